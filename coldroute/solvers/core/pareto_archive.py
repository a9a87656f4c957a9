"""The Pareto archive: non-dominated solutions, thinned by crowding distance when it is full.

Serving orders comes first, so it holds only solutions with the highest total prize seen so far.
"""

import math
from typing import NamedTuple

import numpy as np

from coldroute.jit import by_reference, inline, kernel, routine
from coldroute.model.arrays import Floats, Integers, Records
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.solution import (
    Solution,
    copy,
    new_solution,
    objectives_of,
    served_prize,
    to_plan,
)

_STATUS = np.dtype([("size", "i8"), ("prize", "i8")])
_SAME_COST = 1e-10
"""Sums of the same costs in another order differ by less than this share."""


@by_reference
class ParetoArchive(NamedTuple):
    """Solutions stored in slots. The first `size` entries of each ranking are the slots in use."""

    visits: Records
    routes: Records
    """[slot, node or vehicle]. Archived solutions have no labels."""
    no_labels: Records
    objectives: Floats
    """[slot, objective]"""
    ranking: Integers
    """[objective, rank]: slots from best to worst, then the free ones."""
    crowding: Floats
    status: Records
    capacity: int


def new_archive(instance: Instance, capacity: int, spare: int) -> ParetoArchive:
    """Allocate an archive that can take `spare` solutions between two calls of `trim`."""
    count, (visits, routes, labels) = capacity + spare, new_solution(instance)
    ranking = np.tile(np.arange(count), (3, 1))
    return ParetoArchive(
        visits=np.zeros((count, len(visits)), visits.dtype),
        routes=np.zeros((count, len(routes)), routes.dtype),
        no_labels=labels[:0],
        objectives=np.zeros((count, 3)),
        ranking=ranking,
        crowding=np.zeros(count),
        status=np.zeros(1, _STATUS),
        capacity=capacity,
    )


def plans_of(instance: Instance, archive: ParetoArchive) -> list[Plan]:
    """Return the archive's solutions as plans."""
    used = archive.ranking[0, : archive.status["size"][0]]
    return [to_plan(instance, solution_in(archive, slot)) for slot in used]


@inline
def size_of(archive: ParetoArchive) -> int:
    """Return the number of members."""
    return int(archive.status[0].size)


@inline
def solution_in(archive: ParetoArchive, slot: int) -> Solution:
    """Return a view of one slot."""
    return Solution(archive.visits[slot], archive.routes[slot], archive.no_labels)


@inline
def costs_in(archive: ParetoArchive, slot: int) -> Objectives:
    """Return one slot's objectives."""
    costs = archive.objectives[slot]
    return Objectives(costs[0], costs[1], costs[2])


@inline
def rank_of(archive: ParetoArchive, slot: int, objective: int) -> int:
    """Return how many members come before a slot in one objective."""
    rank = 0
    while archive.ranking[objective, rank] != slot:
        rank += 1
    return rank


@inline
def _weakly_dominates(a: Objectives, b: Objectives) -> bool:
    return (
        a[0] <= b[0] + _SAME_COST * abs(b[0])
        and a[1] <= b[1] + _SAME_COST * abs(b[1])
        and a[2] <= b[2] + _SAME_COST * abs(b[2])
    )


@kernel
def offer(archive: ParetoArchive, solution: Solution) -> bool:
    """Add a solution unless it is weakly dominated, and return whether it was added."""
    status, prize, costs = archive.status[0], served_prize(solution), objectives_of(solution)
    if prize < status.prize:
        return False
    if prize > status.prize:
        status.size, status.prize = 0, prize
    for slot in archive.ranking[0, : size_of(archive)]:
        if _weakly_dominates(costs_in(archive, slot), costs):
            return False
    for rank in range(status.size - 1, -1, -1):
        if _weakly_dominates(costs, costs_in(archive, archive.ranking[0, rank])):
            _discard(archive, archive.ranking[0, rank])

    slot = archive.ranking[0, status.size]
    copy(solution, solution_in(archive, slot))
    for objective in range(3):
        archive.objectives[slot, objective] = costs[objective]
        ranking, rank = archive.ranking[objective], rank_of(archive, slot, objective)
        while rank > status.size or (
            rank > 0 and archive.objectives[ranking[rank - 1], objective] > costs[objective]
        ):
            ranking[rank], rank = ranking[rank - 1], rank - 1
        ranking[rank] = slot
    status.size += 1
    return True


@routine
def _discard(archive: ParetoArchive, slot: int) -> None:
    last = size_of(archive) - 1
    for objective in range(3):
        ranking = archive.ranking[objective]
        for rank in range(rank_of(archive, slot, objective), last):
            ranking[rank] = ranking[rank + 1]
        ranking[last] = slot
    archive.status[0].size = last


@kernel
def trim(archive: ParetoArchive) -> None:
    """Drop the most crowded members, by NSGA-II's crowding distance, down to the capacity."""
    while size_of(archive) > archive.capacity:
        last = size_of(archive) - 1
        for slot in archive.ranking[0, : size_of(archive)]:
            archive.crowding[slot] = 0.0
        for objective in range(3):
            ranking, values = archive.ranking[objective], archive.objectives[:, objective]
            span = max(values[ranking[last]] - values[ranking[0]], 1e-300)
            archive.crowding[ranking[0]] = archive.crowding[ranking[last]] = math.inf
            for rank in range(1, last):
                gap = values[ranking[rank + 1]] - values[ranking[rank - 1]]
                archive.crowding[ranking[rank]] += gap / span
        most_crowded = archive.ranking[0, 0]
        for slot in archive.ranking[0, : size_of(archive)]:
            if archive.crowding[slot] < archive.crowding[most_crowded]:
                most_crowded = slot
        _discard(archive, most_crowded)


@kernel
def offer_and_trim(archive: ParetoArchive, solution: Solution) -> bool:
    """Offer a solution to an archive that must then be within its capacity."""
    is_added = offer(archive, solution)
    trim(archive)
    return is_added
