"""Lets threads improve one solution together: each takes the routes of one region for a while."""

from collections.abc import Sequence

import numpy as np

from coldroute.model.arrays import Integers
from coldroute.model.problem.plan import EVEN_WEIGHTS
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.solution import Solution, copy
from coldroute.solvers.hybrid.search_state import OTHER_REGION, RESUMING, AnnealingParameters
from coldroute.solvers.hybrid.worker import Worker


def divide(
    instance: Instance, solution: Solution, parts: int, random: np.random.Generator
) -> tuple[Integers, Integers]:
    """Return a region for each route and each node, with about as many orders in each.

    Routes are ranked by how much nearer they are to one random order than to another, so each
    call draws its borders somewhere else.
    """
    orders, sizes = instance.order_count, solution.routes["size"]
    places, route_of = instance.nodes["place"][:orders], solution.visits["route"]
    one, other = instance.table.lengths()[random.choice(places, 2)][:, places]
    served = route_of[:orders] >= 0
    nearness = np.bincount(route_of[:orders][served], (one - other)[served], len(sizes))
    ranked = np.argsort(nearness / np.maximum(sizes, 1), kind="stable")
    middle = np.cumsum(sizes[ranked]) - sizes[ranked] / 2
    region = np.empty(len(sizes), np.int64)
    region[ranked] = parts * middle / (sizes.sum() + 1)
    region[sizes == 0] = (np.arange((sizes == 0).sum()) + random.integers(parts)) % parts
    if_unassigned = random.integers(parts, size=len(route_of))
    if_unassigned[:orders] = if_unassigned[
        np.minimum(instance.nodes["partner"][:orders], range(orders))
    ]
    return region, np.where(route_of >= 0, region[route_of], if_unassigned)


def assign(
    workers: Sequence[Worker],
    whole: Solution,
    regions: tuple[Integers, Integers],
    number: int,
) -> None:
    """Copy the whole solution to one worker, and lock everything outside its region."""
    state = workers[number].state
    copy(whole, state.current)
    state.route_marks["is_locked"] = regions[0] != number
    state.current.visits["route"][regions[1] != number] = OTHER_REGION
    workers[number].run(AnnealingParameters(EVEN_WEIGHTS, aim=RESUMING), 0)


def gather(workers: Sequence[Worker], whole: Solution, regions: tuple[Integers, Integers]) -> None:
    """Put each worker's region back into the whole."""
    for number, worker in enumerate(workers):
        routes, nodes = (np.flatnonzero(region == number) for region in regions)
        own = nodes, routes, nodes[: len(whole.labels)]
        for part, source, rows in zip(whole, worker.state.current, own, strict=True):
            raw = f"V{part.itemsize}"  # numpy would otherwise copy field by field.
            part.view(raw)[rows] = source.view(raw)[rows]
