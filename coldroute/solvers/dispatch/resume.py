"""The main search, taken up again from the last decision's plan."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.constraints.data import pack_rules
from coldroute.solvers.core.solution import UNASSIGNED, Solution, duplicate
from coldroute.solvers.dispatch.packing import pack_slice, plan_of
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.hybrid.episodes import Cooling, cool_apart, cool_together
from coldroute.solvers.hybrid.findings import Findings
from coldroute.solvers.hybrid.neighbours import find_neighbours, new_neighbours
from coldroute.solvers.hybrid.steps import reprice
from coldroute.solvers.hybrid.team import Team
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.walk import Terms, settle
from coldroute.solvers.hybrid.worker import Worker

_FIRST_LOOK = 0.03
_SQUEEZE = 0.3
"""Both are shares of the budget."""
_HEAT = 2.0
_MOST_EPISODES = 3
_LEAST_MOVES = 200
_ROUTES_PER_REGION = 5
_SPARE_VEHICLES = 2


class Resumed:
    """One decision's search. Only a vehicle with a fixed cost, so none under way, can be saved."""

    def __init__(
        self,
        problem: Problem,
        start: Plan,
        under_way: int,
        weights: Objectives,
        threads: int,
        random: np.random.Generator,
    ) -> None:
        self._weights, self._random = weights, random
        problem = _with_enough_vehicles(problem, start)
        self._instance = instance = pack_slice(problem, under_way)
        tuning, seed = Tuning(), int(random.integers(2**31))
        neighbours, rules = new_neighbours(instance, tuning), pack_rules(problem)
        self._workers = [
            Worker(instance, tuning, neighbours, seed, n, rules) for n in range(threads)
        ]
        first = self._workers[0]
        find_neighbours(instance, tuning, neighbours, 0, instance.order_count, first.walk.keys)
        first.start_from_routes(start.routes, weights)
        first.build(Terms(weights, 0.0, 1.0, squeeze=False, collect=False), random)
        first.report()

    def improve(self, budget: SliceBudget) -> Plan:
        """Settle the fleet, run some episodes, and return the best plan.

        A problem of a few orders is done with before its budget is.
        """
        with ThreadPoolExecutor(len(self._workers)) as pool:
            team = Team(self._workers, budget, pool)
            self._episode(team, team.workers[0].tuning.last_heat, self._until(team, _FIRST_LOOK))
            self._squeeze(team, self._until(team, _SQUEEZE))
            fit = (1.0 - team.used()) / self._ideal_share(team)
            for left in range(min(max(round(fit), 1), _MOST_EPISODES), 0, -1):
                self._episode(team, _HEAT, self._until(team, (1.0 - team.used()) / left))
        return plan_of(self._instance, duplicate(self._best()), self._weights)

    def _ideal_share(self, team: Team) -> float:
        """Return the share of the budget for one episode, as the main search would have it."""
        per_pair = team.workers[0].tuning.moves_per_order_squared
        return (per_pair * self._instance.order_count**2 + _LEAST_MOVES) / team.moves_per_worker

    def _until(self, team: Team, share: float) -> float:
        return team.used() + min(share, 2 * self._ideal_share(team))

    def _best(self) -> Solution:
        found = Findings(self._workers)
        return found.solution(found.best(self._weights))

    def _stand_on_the_best(self) -> None:
        for worker in self._workers:
            worker.start_from(self._best(), self._weights)
            # Fixed costs, which may be huge or negative here, say nothing of a move's size.
            routes = worker.walk.now.routes
            running = np.dot([routes[name].sum() for name in Objectives._fields], self._weights)
            fixed = self._instance.vehicles["fixed_cost"][routes["size"] > 0].sum()
            running = max(running - self._weights.crew_cost * fixed, 0.0)
            worker.walk.tally["setback"] = 0.1 * running / self._instance.order_count + 1e-12

    def _episode(self, team: Team, heat: float, until: float) -> None:
        if team.used() >= min(until, 1.0):
            return
        self._stand_on_the_best()
        first, threads = team.workers[0], len(team.workers)
        coolings = [Cooling(worker, self._weights, heat, False) for worker in team.workers]
        if first.is_small or threads == 1 or first.vehicles < _ROUTES_PER_REGION * threads:
            cool_apart(team, coolings, until)
        else:
            cool_together(team, coolings[0], until, self._random)

    def _squeeze(self, team: Team, until: float) -> None:
        """Fit the unassigned orders in, and then those of one new vehicle after another."""
        terms = [Terms(self._weights, 0.0, 1.0, squeeze=True, collect=False)] * len(team.workers)
        self._stand_on_the_best()
        for _ in team.rounds(until):
            if any(worker.unassigned == 0 for worker in team.workers):
                if not self._could_save_a_vehicle():
                    return
                self._stand_on_the_best()
                for worker in team.workers:
                    self._give_up_a_vehicle(worker)
            team.run_round(terms)
            for worker in team.workers:
                worker.report()

    def _could_save_a_vehicle(self) -> bool:
        """Return whether a new vehicle costs more than all the driving, and the rest have room."""
        vehicles, routes = self._instance.vehicles, self._best().routes
        is_paid_for = vehicles["fixed_cost"] <= 0
        fresh = vehicles[~is_paid_for & (routes["size"] > 0)]
        if len(fresh) == 0 or len(fresh) + is_paid_for.sum() == 1:
            return False
        room = vehicles["capacity"][is_paid_for].sum() + np.sort(fresh["capacity"])[1:].sum()
        is_dear = (
            self._weights.crew_cost * fresh["fixed_cost"].min()
            > self._weights.transport_cost * routes["transport_cost"].sum()
        )
        return bool(is_dear and room >= routes["load"].sum())

    def _give_up_a_vehicle(self, worker: Worker) -> None:
        walk, sizes = worker.walk, worker.walk.now.routes["size"]
        is_fresh = self._instance.vehicles["fixed_cost"] > 0
        route = np.where(is_fresh & (sizes > 0), sizes, np.inf).argmin()
        routes_of = walk.now.visits["route"][: self._instance.order_count]
        routes_of[routes_of == route] = UNASSIGNED
        sizes[route] = 0
        walk.marks["is_locked"] = is_fresh & (sizes == 0)
        reprice(self._instance, worker.ruling, walk.now, self._weights)
        settle(self._instance, walk)


def _with_enough_vehicles(problem: Problem, start: Plan) -> Problem:
    """Cut a large fleet down to what a plan could come to need, as each vehicle takes time."""
    loose = len(problem.orders) - sum(len(route.stops) for route in start.routes)
    most = len(start.routes) + loose + _SPARE_VEHICLES
    fleet = tuple(replace(v, count=min(v.count, most)) for v in problem.vehicle_types)
    return replace(problem, vehicle_types=fleet)
