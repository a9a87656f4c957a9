"""One thread's walk through solutions, and the bookkeeping that lets a move be undone."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Floats, Integers, Records
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.pricing import weigh
from coldroute.solvers.core.random_numbers import RandomState
from coldroute.solvers.core.solution import UNASSIGNED, Solution, copy, copy_route, new_solution
from coldroute.solvers.hybrid.shelf import Shelf, new_shelf

ELSEWHERE = -2
"""The route of an order that belongs to another thread's region."""

_TALLY = np.dtype(
    [
        *((name, "i8") for name in ("own", "pool", "loose", "touched", "moves", "insertions")),
        ("setback", "f8"),  # what a move that makes things worse typically adds
        ("is_close", "i8"),  # whether the move in hand was kept, or nearly
    ]
)
_ROUTE_MARKS = np.dtype(
    [
        ("touched", "i8"),  # a list of routes; the other fields are by route
        ("cut_in", "i8"),  # the last move that cut a string from it
        ("is_touched", "?"),
        ("is_locked", "?"),
    ],
    align=True,
)
_FLEET = np.dtype([("first", "i8"), ("count", "i8"), ("spare", "i8")])


class Terms(NamedTuple):
    """What a walk is asked to do for now."""

    weights: Objectives
    heat: float
    ramp: float
    """A route with fewer orders than this pays only that share of its fixed cost.

    Without it, the fixed cost would be a wall that no small move crosses, in either direction.
    """
    squeeze: bool
    """Whether to ignore costs, and only try to fit the unassigned orders in."""
    collect: bool
    """Whether to offer every accepted solution to the archive, and shelve its new routes."""


class Walk(NamedTuple):
    """The lists are fixed arrays, and `tally` holds their lengths."""

    now: Solution
    before: Solution
    """The solution as it was before the move in hand."""
    neighbours: Integers
    own: Integers
    """The orders that this walk may move."""
    pool: Integers
    """Those of them that are unassigned."""
    loose: Integers
    """The orders that the move in hand has to insert."""
    keys: Floats
    absences: Integers
    """For each order, how many moves of a squeeze have left it out."""
    tried: Integers
    """For each node, the last insertion that tried the position after it."""
    positions: Integers
    """The nodes that the insertion in hand might follow."""
    marks: Records
    fleets: Records
    """For each vehicle type: its vehicles, and where an unused one was last seen."""
    shelf: Shelf
    tally: Records
    random_state: RandomState


def new_walk(
    instance: Instance, neighbours: Integers, random_state: RandomState, *, has_shelf: bool
) -> Walk:
    """Allocate a walk. Fill `now`, then call `settle`."""
    own, pool, loose, absences = (np.zeros(instance.order_count, np.int64) for _ in range(4))
    count = np.bincount(instance.vehicles["kind"])
    first = np.cumsum(count) - count
    return Walk(
        *(new_solution(instance), new_solution(instance), neighbours, own, pool, loose),
        keys=np.zeros(instance.order_count),
        absences=absences,
        tried=np.zeros(len(instance.nodes), np.int64),
        positions=np.zeros(len(instance.nodes), np.int64),
        marks=np.zeros(len(instance.vehicles), _ROUTE_MARKS),
        fleets=np.array(list(zip(first, count, first, strict=True)), _FLEET),
        shelf=new_shelf(has_shelf),
        tally=np.zeros(1, _TALLY),
        random_state=random_state,
    )


@kernel
def settle(instance: Instance, walk: Walk) -> None:
    """Take `now`, whose routes must be up to date, as the walk's starting point."""
    tally = walk.tally[0]
    tally.own = tally.pool = 0
    for order in range(instance.order_count):
        if walk.now.visits[order].route != ELSEWHERE:
            walk.own[tally.own] = order
            tally.own += 1
        if walk.now.visits[order].route == UNASSIGNED:
            walk.pool[tally.pool] = order
            tally.pool += 1
    copy(walk.now, walk.before)


@inline
def touch(walk: Walk, route: int) -> None:
    """Note that the move in hand changes a route."""
    if not walk.marks[route].is_touched:
        walk.marks[route].is_touched = True
        walk.marks[walk.tally[0].touched].touched = route
        walk.tally[0].touched += 1


@inline
def fixed_share(terms: Terms, size: int) -> float:
    """Return how much of its fixed cost a route of some size pays."""
    return min(size / terms.ramp, 1.0)


@inline
def route_cost(instance: Instance, solution: Solution, terms: Terms, route: int) -> float:
    """Return what a route costs on these terms."""
    state = solution.routes[route]
    if state.size == 0:
        return 0.0
    relief = instance.vehicles[route].fixed_cost * (1.0 - fixed_share(terms, state.size))
    costs = Objectives(state.quality_loss, state.crew_cost - relief, state.transport_cost)
    return weigh(costs, terms.weights)


@inline
def cost_change(instance: Instance, walk: Walk, terms: Terms) -> float:
    """Return what the move in hand has added so far."""
    change = 0.0
    for mark in walk.marks[: walk.tally[0].touched]:
        change += route_cost(instance, walk.now, terms, mark.touched)
        change -= route_cost(instance, walk.before, terms, mark.touched)
    return change


@inline
def finish_move(instance: Instance, walk: Walk, drawn: int, keep: bool) -> None:
    """Keep or undo the move in hand, which drew the last `drawn` orders of the pool."""
    tally = walk.tally[0]
    source, target = (walk.now, walk.before) if keep else (walk.before, walk.now)
    for mark in walk.marks[: tally.touched]:
        copy_route(instance, source, target, mark.touched)
        walk.marks[mark.touched].is_touched = False
    tally.pool -= drawn
    for order in walk.loose[: tally.loose]:
        if source.visits[order].route == UNASSIGNED:
            target.visits[order].route = UNASSIGNED
            walk.pool[tally.pool] = order
            tally.pool += 1
    tally.touched = tally.loose = 0


@inline
def spare_vehicle(walk: Walk, kind: int) -> int:
    """Return an unused vehicle of a type, or -1."""
    fleet = walk.fleets[kind]
    for _ in range(fleet.count):
        if walk.now.routes[fleet.spare].size == 0 and not walk.marks[fleet.spare].is_locked:
            return int(fleet.spare)
        fleet.spare = (
            fleet.spare + 1 if fleet.spare + 1 < fleet.first + fleet.count else fleet.first
        )
    return -1
