"""Recombines the pooled routes by set partitioning, up to a share of the budget."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.solution import Solution, duplicate
from coldroute.solvers.hybrid.elite_solutions import EliteSolutions
from coldroute.solvers.hybrid.objective_weights import extreme_weights, hull_faces
from coldroute.solvers.hybrid.search_state import AnnealingParameters
from coldroute.solvers.hybrid.set_partitioning.exact_cover import OrderSets, cheapest_cover
from coldroute.solvers.hybrid.set_partitioning.linear_relaxation import (
    LinearProgram,
    optimise,
    slack_basis,
)
from coldroute.solvers.hybrid.set_partitioning.partitioner import Partitioner, gather_columns
from coldroute.solvers.hybrid.worker_group import WorkerGroup

_MOVES_PER_ORDER = 5
"""The moves that a partitioning counts as under an iteration limit, and that follow it."""
_SUBPROBLEMS_PER_BATCH = 100
# Work is counted in routes examined while branching.
_WORK_PER_FACE = 300_000
_WORK_PER_EDGE = 3_000_000
_WORK_PER_MOVE = 150
_WORK_PER_S = 10_000_000


class _Subproblem(NamedTuple):
    """One set partitioning problem: find a better plan than `best` under some weights."""

    weights: Objectives
    vehicles: int | None
    """How many to use. Fixing that keeps the relaxation tight where vehicles have a cost."""
    work: float
    best: Solution
    to_beat: float


def compile_kernels() -> None:
    """Call each kernel with no work to do, so that compiling takes none of the budget."""
    one = np.arange(2, dtype=np.uint32)
    optimise(LinearProgram(one, one, np.zeros(1)), slack_basis(1, np.ones(1)), 0)
    cheapest_cover(OrderSets.of(csr_array(np.ones((1, 1)))), np.zeros(1), 1.0, None, 0)


def recombine_for(group: WorkerGroup, weights: Objectives, until: float) -> None:
    """Look for a better plan under some weights."""
    if partitioners := _prepare(group, until):
        subproblems = list(_near_the_best(group, weights, until))
        group.each(partial(_solve_share, group, partitioners, subproblems, until))


def recombine_front(group: WorkerGroup, tried: set[object], until: float) -> None:
    """Look for better plans all along the front, skipping and extending the set `tried`."""
    is_complete = EliteSolutions(group.workers).prize == group.instance.nodes["prize"].sum()
    partitioners = _prepare(group, until) if is_complete else []
    while partitioners and group.used() < until:
        subproblems = list(islice(_along_the_front(group, tried), _SUBPROBLEMS_PER_BATCH))
        if not subproblems:
            tried.clear()  # Next time there will be new routes in the pools.
            return
        subproblems.sort(key=lambda q: (q.vehicles, q.weights.quality_loss / sum(q.weights)))
        group.each(partial(_solve_share, group, partitioners, subproblems, until))


def _prepare(group: WorkerGroup, until: float) -> list[Partitioner]:
    if group.used() >= until:
        return []
    columns = gather_columns(group.instance, [worker.state.route_pool for worker in group.workers])
    return [Partitioner(columns) for _ in group.workers] if len(columns.vehicle_types) else []


def _solve_share(
    group: WorkerGroup,
    partitioners: list[Partitioner],
    subproblems: list[_Subproblem],
    until: float,
    number: int,
) -> None:
    """Solve one worker's share of the problems, and anneal briefly from each to find new routes."""
    worker, size = group.workers[number], -(-len(subproblems) // len(group.workers))
    moves = _MOVES_PER_ORDER * worker.instance.order_count
    for weights, vehicles, work, best, to_beat in subproblems[number * size : (number + 1) * size]:
        if (seconds := group.seconds_until(until)) <= 0:
            return
        max_work = int(min(work, _WORK_PER_S * seconds))
        routes = partitioners[number].solve(weights, to_beat, vehicles, seconds, max_work)
        worker.state.counters["moves"] += moves
        if routes is None:
            worker.start_from(best, weights)
        else:
            worker.start_from_routes(routes, weights)
            worker.keep_elite(worker.state.current)
            worker.offer_to_archive()
        worker.run(AnnealingParameters(weights, group.tuning.final_temperature), moves)


def _subproblem(
    found: EliteSolutions, weights: Objectives, vehicles: int | None, work: float
) -> _Subproblem:
    best = duplicate(found.solution(found.best(weights)))
    return _Subproblem(weights, vehicles, work, best, found.least_cost(weights))


def _near_the_best(group: WorkerGroup, weights: Objectives, until: float) -> Iterator[_Subproblem]:
    found = EliteSolutions(group.workers)
    work = _WORK_PER_MOVE * group.moves_per_worker * (until - group.used())
    if found.prize < group.instance.nodes["prize"].sum():  # Then any that serves all is better.
        subproblem = _subproblem(found, weights, None, work)
        yield subproblem._replace(to_beat=2 * subproblem.to_beat)
    elif group.instance.vehicles["fixed_cost"].any():
        used = found.vehicles(found.best(weights))
        for count in (used, used - 1, used + 1):
            if count:
                yield _subproblem(found, weights, count, work)
    else:
        yield _subproblem(found, weights, None, work)


def _along_the_front(group: WorkerGroup, tried: set[object]) -> Iterator[_Subproblem]:
    """Yield problems for the front's extremes first, and then for the faces of its hull."""
    found = EliteSolutions(group.workers)
    edges = [
        (weights, [found.best(weights)], _WORK_PER_EDGE)
        for weights in extreme_weights(found.points)
    ]
    faces = [
        (weights, list(corners), _WORK_PER_FACE) for weights, corners in hull_faces(found.points)
    ]
    for weights, corners, work in edges + faces:
        direction = tuple(np.log(np.divide(weights, sum(weights))).round(2))
        for vehicles in sorted({found.vehicles(corner) for corner in corners}):
            if (direction, vehicles) not in tried:
                tried.add((direction, vehicles))
                yield _subproblem(found, weights, vehicles, work)
