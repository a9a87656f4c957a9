"""Runs annealing episodes and fleet minimisation on all workers, up to a share of the budget."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.solution import duplicate, objectives_of
from coldroute.solvers.hybrid import region_decomposition
from coldroute.solvers.hybrid.elite_solutions import EliteSolutions
from coldroute.solvers.hybrid.search_state import FITTING_ORDERS, AnnealingParameters
from coldroute.solvers.hybrid.worker import Worker
from coldroute.solvers.hybrid.worker_group import WorkerGroup

_RAMP_ENDS_AT = 0.7


def fixed_cost_dominates(worker: Worker, weights: Objectives) -> bool:
    """Return whether one vehicle costs more than all the rest of the worker's plan."""
    fixed = weights.crew_cost * worker.instance.vehicles["fixed_cost"]
    in_use = worker.state.current.routes["size"] > 0
    cost = np.dot(objectives_of(worker.state.current), weights)
    return bool(fixed.min() > cost - fixed[in_use].sum())


class CoolingSchedule:
    """The annealing parameters through one episode. The temperature falls geometrically."""

    def __init__(
        self, worker: Worker, weights: Objectives, initial_temperature: float, ramped: bool
    ) -> None:
        self.weights = weights
        self._tuning = tuning = worker.tuning
        self._initial_temperature = initial_temperature
        self._collect = worker.is_small
        mean_size = worker.instance.order_count / max(worker.vehicles, 1)
        self._first_ramp = mean_size * (tuning.ramp * ramped if worker.is_small else tuning.front_ramp if ramped else tuning.long_ramp * (initial_temperature > .6))

    def at(self, done: float) -> AnnealingParameters:
        """Return the parameters when a share of the episode is done."""
        ratio = self._tuning.final_temperature / self._initial_temperature
        temperature = self._initial_temperature * ratio**done
        ramp = max(self._first_ramp * (1.0 - done / _RAMP_ENDS_AT), 1.0)
        return AnnealingParameters(self.weights, temperature, ramp, collect=self._collect)


def anneal_separately(
    group: WorkerGroup, coolings: Sequence[CoolingSchedule], until: float
) -> None:
    """Run a separate episode on each worker, and keep each one's best solution as an elite."""
    for done in group.rounds(until):
        group.run_round([cooling.at(done) for cooling in coolings])
        for worker in group.workers:
            worker.offer_to_archive()
    for worker, cooling in zip(group.workers, coolings, strict=True):
        found = EliteSolutions([worker])
        worker.keep_elite(found.solution(found.best(cooling.weights)))


def anneal_by_regions(
    group: WorkerGroup, cooling: CoolingSchedule, until: float, random: np.random.Generator
) -> None:
    """Run one episode from the first worker's solution, divided anew by regions in each round."""
    first = group.workers[0]
    whole = duplicate(first.state.current)
    for done in group.rounds(until):
        parts = region_decomposition.divide(first.instance, whole, len(group.workers), random)
        assign_region = partial(region_decomposition.assign_region, group.workers, whole, parts)
        group.run_round([cooling.at(done)] * len(group.workers), prepare=assign_region)
        region_decomposition.gather(group.workers, whole, parts)
        first.offer_to_archive(whole)
    for worker in group.workers:
        worker.start_from(whole, cooling.weights)


def minimise_fleet(
    group: WorkerGroup, weights: Objectives, until: float, min_vehicles: float
) -> None:
    """Insert the unassigned orders. Then remove a route and repeat, down to `min_vehicles`."""
    collect = group.workers[0].is_small
    parameters = AnnealingParameters(weights, aim=FITTING_ORDERS, collect=collect)
    for _ in group.rounds(until):
        if any(worker.unassigned == 0 for worker in group.workers):
            found = EliteSolutions(group.workers)
            if found.vehicles(found.best(weights)) <= min_vehicles:
                return
            for worker in group.workers:
                worker.start_from(found.solution(found.best(weights)), weights)
                worker.remove_smallest_route(weights)
        group.run_round([parameters] * len(group.workers))
        for worker in group.workers:
            worker.offer_to_archive()
