"""One thread's search state, with the bookkeeping that lets a move be undone."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Floats, Integers, Records
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState
from coldroute.solvers.core.route_costs import weighted_cost
from coldroute.solvers.core.solution import UNASSIGNED, Solution, copy, copy_route, new_solution
from coldroute.solvers.hybrid.set_partitioning.route_pool import RoutePool, new_route_pool

OTHER_REGION = -2
"""The route of an order that belongs to another thread's region."""

_COUNTERS = np.dtype(
    [
        # The lengths of the state's lists.
        ("movable", "i8"),
        ("unassigned", "i8"),
        ("to_insert", "i8"),
        ("touched", "i8"),
        # Running totals.
        ("moves", "i8"),
        ("insertions", "i8"),
        ("typical_worsening", "f8"),  # what a worsening move typically adds to the cost
        ("is_promising", "i8"),  # whether the current move was accepted, or nearly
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


class AnnealingParameters(NamedTuple):
    """The parameters of one batch of moves."""

    weights: Objectives
    temperature: float = 0.0
    ramp: float = 1.0
    """A route with fewer orders than this pays only that share of its fixed cost.

    Without it, no small move could open or close a route, because of the jump in fixed cost.
    """
    minimises_fleet: bool = False
    """Whether to ignore costs, and only try to fit the unassigned orders in."""
    collect: bool = False
    """Whether to offer every accepted solution to the archive, and pool its new routes."""


class SearchState(NamedTuple):
    """One thread's mutable state. Its lists are fixed arrays, with their lengths in `counters`."""

    current: Solution
    backup: Solution
    """The solution as it was before the current move."""
    neighbours: Integers
    movable: Integers
    """The orders that this thread may move."""
    unassigned: Integers
    """Those of them that are unassigned."""
    to_insert: Integers
    """The orders that the current move has to insert."""
    sort_keys: Floats
    absences: Integers
    """For each order, how many moves of fleet minimisation have left it out."""
    tried: Integers
    """For each node, the last insertion that tried the position after it."""
    positions: Integers
    """The nodes that the current insertion might follow."""
    route_marks: Records
    fleets: Records
    """For each vehicle type: its vehicles, and where an unused one was last seen."""
    route_pool: RoutePool
    counters: Records
    random_state: RandomState


def new_search_state(
    instance: Instance, neighbours: Integers, random_state: RandomState, *, has_route_pool: bool
) -> SearchState:
    """Allocate a search state. Fill `current`, then call `initialise_state`."""
    count = np.bincount(instance.vehicles["vehicle_type"])
    first = np.cumsum(count) - count
    return SearchState(
        current=new_solution(instance),
        backup=new_solution(instance),
        neighbours=neighbours,
        movable=np.zeros(instance.order_count, np.int64),
        unassigned=np.zeros(instance.order_count, np.int64),
        to_insert=np.zeros(instance.order_count, np.int64),
        sort_keys=np.zeros(instance.order_count),
        absences=np.zeros(instance.order_count, np.int64),
        tried=np.zeros(len(instance.nodes), np.int64),
        positions=np.zeros(len(instance.nodes), np.int64),
        route_marks=np.zeros(len(instance.vehicles), _ROUTE_MARKS),
        fleets=np.array(list(zip(first, count, first, strict=True)), _FLEET),
        route_pool=new_route_pool(has_route_pool),
        counters=np.zeros(1, _COUNTERS),
        random_state=random_state,
    )


@kernel
def initialise_state(instance: Instance, state: SearchState) -> None:
    """Rebuild the lists and the backup from `current`, whose routes must be up to date."""
    counters = state.counters[0]
    counters.movable = counters.unassigned = 0
    for order in range(instance.order_count):
        if state.current.visits[order].route != OTHER_REGION:
            state.movable[counters.movable] = order
            counters.movable += 1
        if state.current.visits[order].route == UNASSIGNED:
            state.unassigned[counters.unassigned] = order
            counters.unassigned += 1
    copy(state.current, state.backup)


@inline
def touch(state: SearchState, route: int) -> None:
    """Note that the current move changes a route."""
    if not state.route_marks[route].is_touched:
        state.route_marks[route].is_touched = True
        state.route_marks[state.counters[0].touched].touched = route
        state.counters[0].touched += 1


@inline
def fixed_share(parameters: AnnealingParameters, size: int) -> float:
    """Return how much of its fixed cost a route of some size pays."""
    return min(size / parameters.ramp, 1.0)


@inline
def route_cost(
    instance: Instance, solution: Solution, parameters: AnnealingParameters, route: int
) -> float:
    """Return a route's weighted cost, with only its ramped share of the fixed cost."""
    summary = solution.routes[route]
    if summary.size == 0:
        return 0.0
    relief = instance.vehicles[route].fixed_cost * (1.0 - fixed_share(parameters, summary.size))
    costs = Objectives(summary.quality_loss, summary.crew_cost - relief, summary.transport_cost)
    return weighted_cost(costs, parameters.weights)


@inline
def cost_change(instance: Instance, state: SearchState, parameters: AnnealingParameters) -> float:
    """Return what the current move has added so far."""
    change = 0.0
    for mark in state.route_marks[: state.counters[0].touched]:
        change += route_cost(instance, state.current, parameters, mark.touched)
        change -= route_cost(instance, state.backup, parameters, mark.touched)
    return change


@inline
def finish_move(instance: Instance, state: SearchState, drawn: int, keep: bool) -> None:
    """Keep or undo the current move, which drew the last `drawn` unassigned orders."""
    counters = state.counters[0]
    source, target = (state.current, state.backup) if keep else (state.backup, state.current)
    for mark in state.route_marks[: counters.touched]:
        copy_route(instance, source, target, mark.touched)
        state.route_marks[mark.touched].is_touched = False
    counters.unassigned -= drawn
    for order in state.to_insert[: counters.to_insert]:
        if source.visits[order].route == UNASSIGNED:
            target.visits[order].route = UNASSIGNED
            state.unassigned[counters.unassigned] = order
            counters.unassigned += 1
    counters.touched = counters.to_insert = 0


@inline
def unused_vehicle(state: SearchState, vehicle_type: int) -> int:
    """Return an unused vehicle of a type, or -1."""
    fleet = state.fleets[vehicle_type]
    for _ in range(fleet.count):
        if (
            state.current.routes[fleet.spare].size == 0
            and not state.route_marks[fleet.spare].is_locked
        ):
            return int(fleet.spare)
        fleet.spare = (
            fleet.spare + 1 if fleet.spare + 1 < fleet.first + fleet.count else fleet.first
        )
    return -1
