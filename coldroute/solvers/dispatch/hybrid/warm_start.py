"""The hybrid search, warm-started from the last decision's plan."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.core.solution import Solution, to_plan
from coldroute.solvers.dispatch.kernels.array_conversion import pack_slice
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.hybrid.elite_solutions import EliteSolutions
from coldroute.solvers.hybrid.episodes import CoolingSchedule, anneal_by_regions, anneal_separately
from coldroute.solvers.hybrid.operators.neighbours import find_neighbours
from coldroute.solvers.hybrid.search_state import FITTING_ORDERS, AnnealingParameters
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.worker import Worker
from coldroute.solvers.hybrid.worker_group import WorkerGroup

_FIRST_DESCENT = 0.03
_FLEET_MINIMISATION = 0.3
"""Both are shares of the budget."""
_INITIAL_TEMPERATURE = 2.0
_MAX_EPISODES = 3
_MIN_MOVES = 200
_ROUTES_PER_REGION = 5
_SPARE_VEHICLES = 2


class WarmStartedSearch:
    """One decision's search. Only vehicles with a fixed cost, so none under way, are removed."""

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
        neighbours = find_neighbours(instance, tuning, 0, instance.order_count)
        self._workers = [Worker(instance, tuning, neighbours, seed, n) for n in range(threads)]
        first = self._workers[0]
        first.start_from_routes(start.routes, weights)
        first.insert_unassigned(weights, random.permutation(instance.order_count))
        first.offer_to_archive()

    def improve(self, budget: SliceBudget) -> Plan:
        """Minimise the fleet, run some episodes, and return the best plan.

        A problem of a few orders finishes before its budget is spent.
        """
        with ThreadPoolExecutor(len(self._workers)) as executor:
            group = WorkerGroup(self._workers, budget, executor)
            self._episode(
                group, group.workers[0].tuning.final_temperature, self._until(group, _FIRST_DESCENT)
            )
            self._minimise_fleet(group, self._until(group, _FLEET_MINIMISATION))
            fit = (1.0 - group.used()) / self._ideal_share(group)
            for left in range(min(max(round(fit), 1), _MAX_EPISODES), 0, -1):
                self._episode(
                    group, _INITIAL_TEMPERATURE, self._until(group, (1.0 - group.used()) / left)
                )
        self._workers[0].start_from(self._best(), self._weights)
        return to_plan(self._instance, self._workers[0].state.current)

    def _ideal_share(self, group: WorkerGroup) -> float:
        """Return the share of the budget that the hybrid search would give one episode."""
        per_pair = group.workers[0].tuning.moves_per_order_squared
        return (per_pair * self._instance.order_count**2 + _MIN_MOVES) / group.moves_per_worker

    def _until(self, group: WorkerGroup, share: float) -> float:
        return group.used() + min(share, 2 * self._ideal_share(group))

    def _best(self) -> Solution:
        found = EliteSolutions(self._workers)
        return found.solution(found.best(self._weights))

    def _start_from_best(self) -> None:
        for worker in self._workers:
            worker.start_from(self._best(), self._weights)
            # Fixed costs, which may be huge or negative here, say nothing of a move's size.
            routes = worker.state.current.routes
            running = np.dot([routes[name].sum() for name in Objectives._fields], self._weights)
            fixed = self._instance.vehicles["fixed_cost"][routes["size"] > 0].sum()
            running = max(running - self._weights.crew_cost * fixed, 0.0)
            worker.state.counters["typical_worsening"] = (
                0.1 * running / self._instance.order_count + 1e-12
            )

    def _episode(self, group: WorkerGroup, temperature: float, until: float) -> None:
        if group.used() >= min(until, 1.0):
            return
        self._start_from_best()
        first, threads = group.workers[0], len(group.workers)
        coolings = [
            CoolingSchedule(worker, self._weights, temperature, False) for worker in group.workers
        ]
        if first.is_small or threads == 1 or first.vehicles < _ROUTES_PER_REGION * threads:
            anneal_separately(group, coolings, until)
        else:
            anneal_by_regions(group, coolings[0], until, self._random)

    def _minimise_fleet(self, group: WorkerGroup, until: float) -> None:
        """Insert the unassigned orders, and then try to remove one new vehicle after another."""
        parameters = [AnnealingParameters(self._weights, aim=FITTING_ORDERS)] * len(group.workers)
        has_fixed_cost = self._instance.vehicles["fixed_cost"] > 0
        self._start_from_best()
        for _ in group.rounds(until):
            if any(worker.unassigned == 0 for worker in group.workers):
                if not self._could_save_a_vehicle():
                    return
                self._start_from_best()
                for worker in group.workers:
                    worker.remove_smallest_route(self._weights, among=has_fixed_cost)
            group.run_round(parameters)
            for worker in group.workers:
                worker.offer_to_archive()

    def _could_save_a_vehicle(self) -> bool:
        """Return whether a new vehicle costs more than all the driving, and the rest have room."""
        vehicles, routes = self._instance.vehicles, self._best().routes
        is_paid_for = vehicles["fixed_cost"] <= 0
        fresh = vehicles[~is_paid_for & (routes["size"] > 0)]
        if len(fresh) == 0 or len(fresh) + is_paid_for.sum() == 1:
            return False
        room = vehicles["capacity"][is_paid_for].sum() + np.sort(fresh["capacity"])[1:].sum()
        is_costly = (
            self._weights.crew_cost * fresh["fixed_cost"].min()
            > self._weights.transport_cost * routes["transport_cost"].sum()
        )
        return bool(is_costly and room >= routes["load"].sum())


def _with_enough_vehicles(problem: Problem, start: Plan) -> Problem:
    """Cut a large fleet down to what a plan could come to need, as each vehicle takes time."""
    to_insert = len(problem.orders) - sum(len(route.stops) for route in start.routes)
    limit = len(start.routes) + to_insert + _SPARE_VEHICLES
    fleet = tuple(replace(v, count=min(v.count, limit)) for v in problem.vehicle_types)
    return replace(problem, vehicle_types=fleet)
