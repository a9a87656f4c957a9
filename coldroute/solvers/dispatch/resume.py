"""The main search, taken up again from the last decision's plan."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from coldroute.model.plan import Objectives, Plan
from coldroute.model.problem import Problem
from coldroute.solvers.dispatch.packing import pack_slice, solution_of
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.hybrid.episodes import Cooling, cool_apart, cool_together
from coldroute.solvers.hybrid.findings import Findings
from coldroute.solvers.hybrid.neighbours import find_neighbours, new_neighbours
from coldroute.solvers.hybrid.steps import reprice
from coldroute.solvers.hybrid.team import Team
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.walk import Terms, settle
from coldroute.solvers.hybrid.worker import Worker
from coldroute.solvers.solution import UNASSIGNED, Solution

_FIRST_LOOK = 0.03
_SQUEEZE = 0.3
"""Both are shares of the budget."""
_HEAT = 2.0
_MOVES_PER_ORDER_SQUARED = 8
_LEAST_MOVES = 200
_ROUTES_PER_REGION = 5
_SPARE_VEHICLES = 2


class Resumed:
    """One decision's search. Vehicles under way are paid for, so only others are worth saving."""

    def __init__(
        self,
        problem: Problem,
        start: Plan,
        under_way: int,
        weights: Objectives,
        threads: int,
        random: np.random.Generator,
    ) -> None:
        self._under_way, self._weights, self._random = under_way, weights, random
        self.instance = instance = pack_slice(_with_enough_vehicles(problem, start), under_way)
        tuning, seed = Tuning(), int(random.integers(2**31))
        neighbours = new_neighbours(instance, tuning)
        self._workers = [Worker(instance, tuning, neighbours, seed, n) for n in range(threads)]
        first = self._workers[0]
        find_neighbours(instance, tuning, neighbours, 0, instance.order_count, first.walk.keys)
        first.start_from(solution_of(instance, start, weights), weights)
        first.build(Terms(weights, 0.0, 1.0, squeeze=False, collect=False), random)
        first.report()

    def improve(self, budget: SliceBudget, weightings: Sequence[Objectives]) -> Findings:
        """Settle the fleet, and then run an episode under each weighting.

        A problem of a few orders is done with before its budget is.
        """
        tuning = self._workers[0].tuning
        with ThreadPoolExecutor(len(self._workers)) as pool:
            team = Team(self._workers, budget, pool)
            self._episode(team, self._weights, tuning.last_heat, self._until(team, _FIRST_LOOK))
            self._squeeze(team, self._until(team, _SQUEEZE))
            for done, weights in enumerate(weightings):
                share = (1.0 - team.used()) / (len(weightings) - done)
                self._episode(team, weights, _HEAT, self._until(team, share))
        return Findings(self._workers)

    def _until(self, team: Team, share: float) -> float:
        enough = _MOVES_PER_ORDER_SQUARED * self.instance.order_count**2 + _LEAST_MOVES
        return team.used() + min(share, enough / team.moves_per_worker)

    def _best(self, weights: Objectives) -> Solution:
        found = Findings(self._workers)
        return found.solution(found.best(weights))

    def _stand_on_the_best(self, weights: Objectives) -> None:
        for worker in self._workers:
            worker.start_from(self._best(weights), weights)
            # Fixed costs, which may be huge or negative here, say nothing of a move's size.
            routes = worker.walk.now.routes
            running = np.dot([routes[name].sum() for name in Objectives._fields], weights)
            fixed = self.instance.vehicles["fixed_cost"][routes["size"] > 0].sum()
            running = max(running - weights.crew_cost * fixed, 0.0)
            worker.walk.tally["setback"] = 0.1 * running / self.instance.order_count + 1e-12

    def _episode(self, team: Team, weights: Objectives, heat: float, until: float) -> None:
        if team.used() >= min(until, 1.0):
            return
        self._stand_on_the_best(weights)
        first, threads = team.workers[0], len(team.workers)
        coolings = [Cooling(worker, weights, heat, False) for worker in team.workers]
        if first.is_small or threads == 1 or first.vehicles < _ROUTES_PER_REGION * threads:
            cool_apart(team, coolings, until)
        else:
            cool_together(team, coolings[0], until, self._random)

    def _squeeze(self, team: Team, until: float) -> None:
        """Fit the unassigned orders in, and then those of one new vehicle after another."""
        terms = [Terms(self._weights, 0.0, 1.0, squeeze=True, collect=False)] * len(team.workers)
        self._stand_on_the_best(self._weights)
        for _ in team.rounds(until):
            if any(worker.unassigned == 0 for worker in team.workers):
                if not self._could_save_a_vehicle():
                    return
                self._stand_on_the_best(self._weights)
                for worker in team.workers:
                    self._give_up_a_vehicle(worker)
            team.run_round(terms)
            for worker in team.workers:
                worker.report()

    def _could_save_a_vehicle(self) -> bool:
        """Return whether a new vehicle costs more than all the driving, and the rest have room."""
        vehicles, routes = self.instance.vehicles, self._best(self._weights).routes
        fresh = vehicles[self._under_way :][routes["size"][self._under_way :] > 0]
        if len(fresh) == 0 or len(fresh) + self._under_way == 1:
            return False
        room = vehicles["capacity"][: self._under_way].sum() + np.sort(fresh["capacity"])[1:].sum()
        is_dear = (
            self._weights.crew_cost * fresh["fixed_cost"].min()
            > self._weights.transport_cost * routes["transport_cost"].sum()
        )
        return bool(is_dear and room >= routes["load"].sum())

    def _give_up_a_vehicle(self, worker: Worker) -> None:
        walk, sizes = worker.walk, worker.walk.now.routes["size"]
        is_fresh = np.arange(len(sizes)) >= self._under_way
        route = np.where(is_fresh & (sizes > 0), sizes, np.inf).argmin()
        routes_of = walk.now.visits["route"][: self.instance.order_count]
        routes_of[routes_of == route] = UNASSIGNED
        sizes[route] = 0
        walk.marks["is_locked"] = is_fresh & (sizes == 0)
        reprice(self.instance, None, walk.now, self._weights)
        settle(self.instance, walk)


def _with_enough_vehicles(problem: Problem, start: Plan) -> Problem:
    """Cut a large fleet down to what a plan could come to need, as each vehicle takes time."""
    loose = len(problem.orders) - sum(len(route.stops) for route in start.routes)
    most = len(start.routes) + loose + _SPARE_VEHICLES
    fleet = tuple(replace(v, count=min(v.count, most)) for v in problem.vehicle_types)
    return replace(problem, vehicle_types=fleet)
