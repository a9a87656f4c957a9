"""One thread's search state, with the bookkeeping that lets a move be undone."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import by_reference, inline, kernel, routine
from coldroute.model.arrays import Floats, Integers, Neighbours, Records
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState
from coldroute.solvers.core.solution import (
    UNASSIGNED,
    Solution,
    copy,
    copy_route,
    new_solution,
    weighted_cost,
)

OTHER_REGION = -2
"""The route of an order that belongs to another thread's region."""
LOWERING_COST, FITTING_ORDERS, CONSTRUCTING = range(3)
"""The aims of a batch of moves. The second ignores costs, and ends when no order is left out."""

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
        ("work_per_stop", "f8"),  # the unit of margins on times
        # The current move.
        ("centre", "i8"),  # the order that its seed is drawn near
        ("scans_all", "i8"),  # whether it tries every position before it opens a route
        ("is_promising", "i8"),  # whether it was accepted, or nearly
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
_FLEET = np.dtype(
    [
        ("first", "i8"),
        ("end", "i8"),
        ("first_unused", "i8"),  # none before it is
        ("used_end", "i8"),  # none from it on is in use
    ]
)
_POSITION = np.dtype([("after", "u4"), ("failed", "i4"), ("cost", "f8")])  # a bit for each variant


@by_reference
class AnnealingParameters(NamedTuple):
    """The parameters of one batch of moves."""

    weights: Objectives
    temperature: float = 0.0
    ramp: float = 1.0
    """A route with fewer orders than this pays only that share of its fixed cost.

    Without it, no small move could open or close a route, because of the jump in fixed cost.
    """
    aim: int = LOWERING_COST
    collect: bool = False
    """Whether to offer every accepted solution to the archive, and pool its new routes."""


@by_reference
class SearchState(NamedTuple):
    """One thread's mutable state. Its lists are fixed arrays, with their lengths in `counters`."""

    current: Solution
    backup: Solution
    """The solution as it was before the current move."""
    neighbours: Neighbours
    movable: Integers
    """The orders that this thread may move."""
    unassigned: Integers
    """Those of them that are unassigned, apart from those with a fee."""
    to_insert: Integers
    """The orders that the current move has to insert."""
    sort_keys: Floats
    absences: Integers
    """For each order, how many moves of fleet minimisation have left it out."""
    listed_in: Integers
    """For each node, the last insertion that listed the position after it."""
    with_room: Neighbours
    """Those of the current insertion's neighbours whose vehicles can carry it."""
    positions: Records
    """The nodes that the current insertion might follow."""
    route_marks: Records
    fleets: Records
    """For each vehicle type: the range of its vehicles."""
    counters: Records
    random_state: RandomState


def new_search_state(
    instance: Instance, neighbours: Neighbours, random_state: RandomState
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
        listed_in=np.zeros(len(instance.nodes), np.int64),
        with_room=np.zeros(neighbours.shape[1], neighbours.dtype),
        positions=np.zeros(len(instance.nodes), _POSITION),
        route_marks=np.zeros(len(instance.vehicles), _ROUTE_MARKS),
        fleets=np.array(list(zip(first, first + count, first, first, strict=True)), _FLEET),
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
            _note_unassigned(instance, state, order)
    for fleet in state.fleets:
        fleet.first_unused = fleet.used_end = fleet.first
        for route in range(fleet.first, fleet.end):
            fleet.used_end = route + 1 if state.current.routes[route].size else fleet.used_end
    copy(state.current, state.backup)


@inline
def _note_unassigned(instance: Instance, state: SearchState, order: int) -> None:
    state.unassigned[state.counters[0].unassigned] = order
    state.counters[0].unassigned += instance.nodes[order].prize > 0


@inline
def queue_order(state: SearchState, order: int) -> None:
    """Add an order to those that the current move has to insert."""
    state.to_insert[state.counters[0].to_insert] = order
    state.counters[0].to_insert += 1


@inline
def touch(instance: Instance, state: SearchState, route: int) -> None:
    """Note that the current move changes a route."""
    if not state.route_marks[route].is_touched:
        state.route_marks[route].is_touched = True
        state.route_marks[state.counters[0].touched].touched = route
        state.counters[0].touched += 1
        fleet = state.fleets[instance.vehicles[route].vehicle_type]
        fleet.used_end = max(fleet.used_end, route + 1)


@inline
def added_fixed_cost(
    instance: Instance, solution: Solution, parameters: AnnealingParameters, route: int
) -> float:
    """Return how much more of its weighted fixed cost a route would pay with one more order."""
    size = solution.routes[route].size
    if size >= parameters.ramp:
        return 0.0
    share = min(1.0, parameters.ramp - size) / parameters.ramp
    return float(parameters.weights.crew_cost * instance.vehicles[route].fixed_cost * share)


@inline
def _ramped_cost(
    instance: Instance, solution: Solution, parameters: AnnealingParameters, route: int
) -> float:
    """Return a route's weighted cost, with only its ramped share of the fixed cost."""
    cost, size = weighted_cost(solution, route, parameters.weights), solution.routes[route].size
    if 0 < size < parameters.ramp:
        fixed = parameters.weights.crew_cost * instance.vehicles[route].fixed_cost
        cost -= fixed * (1.0 - size / parameters.ramp)
    return cost


@inline
def cost_change(instance: Instance, state: SearchState, parameters: AnnealingParameters) -> float:
    """Return what the current move has added so far."""
    change = 0.0
    for mark in state.route_marks[: state.counters[0].touched]:
        change += _ramped_cost(instance, state.current, parameters, mark.touched)
        change -= _ramped_cost(instance, state.backup, parameters, mark.touched)
    return change


@routine
def finish_move(instance: Instance, state: SearchState, drawn: int, keep: bool) -> None:
    """Keep or undo the current move, which drew the last `drawn` unassigned orders."""
    counters = state.counters[0]
    source, target = (state.current, state.backup) if keep else (state.backup, state.current)
    for mark in state.route_marks[: counters.touched]:
        copy_route(instance, source, target, mark.touched)
        state.route_marks[mark.touched].is_touched = False
        fleet = state.fleets[instance.vehicles[mark.touched].vehicle_type]
        if source.routes[mark.touched].size == 0:
            fleet.first_unused = min(fleet.first_unused, mark.touched)
    counters.unassigned -= drawn
    for order in state.to_insert[: counters.to_insert]:
        if source.visits[order].route == UNASSIGNED:
            target.visits[order].route = UNASSIGNED
            _note_unassigned(instance, state, order)
    counters.touched = counters.to_insert = 0


@inline
def unused_vehicle(state: SearchState, vehicle_type: int) -> int:
    """Return a vehicle of a type that is unused, or -1. Few of those that a move empties count."""
    fleet, routes = state.fleets[vehicle_type], state.current.routes
    for route in range(fleet.first_unused, fleet.end):
        if routes[route].size == 0 and not state.route_marks[route].is_locked:
            return int(route)
        fleet.first_unused += 1
    return -1
