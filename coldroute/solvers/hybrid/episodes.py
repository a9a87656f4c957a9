"""Runs annealing episodes and fleet minimisation on all workers, up to a share of the budget."""

from collections.abc import Callable, Sequence
from functools import partial

from coldroute.model.arrays import Flags
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.solution import Solution, duplicate
from coldroute.solvers.hybrid import region_decomposition
from coldroute.solvers.hybrid.elite_solutions import EliteSolutions
from coldroute.solvers.hybrid.search_state import FITTING_ORDERS, AnnealingParameters
from coldroute.solvers.hybrid.worker_group import WorkerGroup

_RAMP_ENDS_AT = 0.7
_MIN_ROUTES_PER_REGION = 5


def run_episode(
    group: WorkerGroup,
    weights: Sequence[Objectives],
    temperature: float,
    until: float,
    *,
    afresh: bool = False,
    ramped: bool = False,
) -> None:
    """Cool each worker geometrically from a temperature, under the weights in turn.

    It starts from the best solution so far, or with `afresh` from a new one. If it is `ramped`,
    small routes pay only part of their fixed cost at first. Under one weighting, the workers share
    a large problem's solution by regions.
    """
    if group.used() >= min(until, 1.0):
        return
    workers, first, orders = group.workers, group.workers[0], group.instance.order_count
    own_weights = [weights[number % len(weights)] for number in range(len(workers))]
    for worker, own in zip(workers, own_weights, strict=True):
        if afresh:
            worker.start_from_routes((), own)
            worker.insert_unassigned(own, group.random.permutation(orders))
        else:
            worker.start_from(group.best(own), own)
        worker.offer_to_archive()
    first_ramp = ramped * group.tuning.ramp * orders / max(first.vehicles, 1)
    has_regions = len(weights) == 1 < len(workers) <= first.vehicles / _MIN_ROUTES_PER_REGION
    whole = duplicate(first.state.current) if has_regions and not group.is_small else None
    for done in group.rounds(until):
        cooled = temperature * (group.tuning.final_temperature / temperature) ** done
        ramp = max(first_ramp * (1.0 - done / _RAMP_ENDS_AT), 1.0)
        parameters = [AnnealingParameters(own, cooled, ramp) for own in own_weights]
        if whole:
            parts = region_decomposition.divide(group.instance, whole, len(workers), group.random)
            group.run_round(parameters, partial(region_decomposition.assign, workers, whole, parts))
            region_decomposition.gather(workers, whole, parts)
            first.offer_to_archive(whole)
        else:
            group.run_round(parameters)
            for worker in workers:
                worker.offer_to_archive()
    for worker, own in zip(workers, own_weights, strict=True):
        found = EliteSolutions([first if whole else worker])
        worker.keep_elite(found.solution(found.best(own)))


def minimise_fleet(
    group: WorkerGroup,
    weights: Objectives,
    until: float,
    may_shrink: Callable[[Solution], bool] = lambda solution: False,
    among: Flags | bool = True,
) -> None:
    """Insert the unassigned orders. While the best solution `may_shrink`, remove a route too.

    Only the vehicles that `among` selects are removed.
    """
    for worker in group.workers:
        worker.start_from(group.best(weights), weights)
    for _ in group.rounds(until):
        if any(worker.unassigned == 0 for worker in group.workers):
            if not may_shrink(group.best(weights)):
                return
            for worker in group.workers:
                worker.start_from(group.best(weights), weights)
                worker.remove_smallest_route(weights, among)
        group.run_round([AnnealingParameters(weights, aim=FITTING_ORDERS)] * len(group.workers))
        for worker in group.workers:
            worker.offer_to_archive()
