"""One thread's search state, with the bookkeeping that lets a move be undone."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import by_reference, inline, routine
from coldroute.model.arrays import Floats, Integers, Records, UnsignedIndices
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.pareto_archive import ParetoArchive, new_archive
from coldroute.solvers.core.random_numbers import RandomState, random_below, uniform
from coldroute.solvers.core.solution import (
    UNASSIGNED,
    Solution,
    copy,
    copy_route,
    new_solution,
    weighted_cost,
)
from coldroute.solvers.hybrid.set_partitioning.route_pool import RoutePool, new_route_pool
from coldroute.solvers.hybrid.tuning import Tuning

OTHER_REGION = -2
"""The route of an order that belongs to another thread's region."""
LOWERING_COST, FITTING_ORDERS, CONSTRUCTING, RESUMING = range(4)
"""The aims of a batch of moves. The second ignores costs, and ends when no order is left out.

The last only takes up a solution that was copied in with its labels."""

_ARCHIVED_VISITS, _ARCHIVE_SIZES = 80_000, (20, 2000)
_COUNTERS = np.dtype(
    [
        # The lengths of the state's lists.
        ("movable", "i8"),
        ("unassigned", "i8"),
        ("to_insert", "i8"),
        ("touched", "i8"),
        # Running totals.
        ("moves", "i8"),
        ("listings", "i8"),  # of positions
        ("typical_worsening", "f8"),  # what a worsening move typically adds to the cost
        ("cost_per_stop", "f8"),  # the unit of its upper limit
        ("work_per_stop", "f8"),  # the unit of margins on times
        # The current move.
        ("centre", "i8"),  # the order that its seed is drawn near
        ("scans_all", "?"),  # whether it tries every position before it opens a route or fails
        ("is_promising", "?"),  # whether it was accepted, or nearly
    ],
    align=True,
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
_POSITION = np.dtype([("after", "u4"), ("failed_variants", "i4"), ("cost", "f8")])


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


@by_reference
class SearchState(NamedTuple):
    """All that one thread's kernels use. Its lists are arrays, with their lengths in `counters`."""

    instance: Instance
    tuning: Tuning
    parameters: AnnealingParameters
    is_small: bool
    """Whether it archives every accepted solution, pools routes, and times each one thoroughly."""
    neighbours: UnsignedIndices
    current: Solution
    backup: Solution
    """The solution as it was before the current move."""
    archive: ParetoArchive
    route_pool: RoutePool
    movable: Integers
    """The orders that this thread may move."""
    unassigned: Integers
    """Those of them that are unassigned, apart from those with a fee."""
    to_insert: Integers
    """The orders that the current move has to insert."""
    sort_keys: Floats
    absences: Integers
    """For each order, how many moves of fleet minimisation have left it out."""
    with_room: UnsignedIndices
    """Those of the current insertion's neighbours whose vehicles can carry it."""
    positions: Records
    """The nodes that the current insertion might follow."""
    listed_in: Integers
    """For each node, the last listing that had the position after it."""
    route_marks: Records
    fleets: Records
    """For each vehicle type, the range of its vehicles."""
    counters: Records
    random_state: RandomState


def new_search_state(
    instance: Instance, tuning: Tuning, neighbours: UnsignedIndices, random_state: RandomState
) -> SearchState:
    """Allocate a search state."""
    orders, count = instance.order_count, np.bincount(instance.vehicles["vehicle_type"])
    first, is_small = np.cumsum(count) - count, orders <= tuning.max_small_orders
    archive_size = int(np.clip(_ARCHIVED_VISITS // orders, *_ARCHIVE_SIZES))
    return SearchState(
        instance=instance,
        tuning=tuning,
        parameters=AnnealingParameters(EVEN_WEIGHTS),
        is_small=is_small,
        neighbours=neighbours,
        current=new_solution(instance),
        backup=new_solution(instance),
        archive=new_archive(instance, archive_size, spare=1),
        route_pool=new_route_pool(is_small),
        movable=np.zeros(orders, np.int64),
        unassigned=np.zeros(orders, np.int64),
        to_insert=np.zeros(orders, np.int64),
        sort_keys=np.zeros(orders),
        absences=np.zeros(orders, np.int64),
        with_room=np.zeros(neighbours.shape[1], neighbours.dtype),
        positions=np.zeros(len(instance.nodes), _POSITION),
        listed_in=np.zeros(len(instance.nodes), np.int64),
        route_marks=np.zeros(len(instance.vehicles), _ROUTE_MARKS),
        fleets=np.array(list(zip(first, first + count, first, first, strict=True)), _FLEET),
        counters=np.zeros(1, _COUNTERS),
        random_state=random_state,
    )


@routine
def initialise_state(state: SearchState) -> None:
    """Rebuild the lists and the backup from `current`, whose routes must be up to date."""
    counters = state.counters[0]
    counters.movable = counters.unassigned = 0
    for order in range(state.instance.order_count):
        if state.current.visits[order].route != OTHER_REGION:
            state.movable[counters.movable] = order
            counters.movable += 1
        if state.current.visits[order].route == UNASSIGNED:
            _note_unassigned(state, order)
    for fleet in state.fleets:
        fleet.first_unused = fleet.used_end = fleet.first
        for route in range(fleet.first, fleet.end):
            fleet.used_end = route + 1 if state.current.routes[route].size else fleet.used_end
    copy(state.current, state.backup)


@inline
def _note_unassigned(state: SearchState, order: int) -> None:
    state.unassigned[state.counters[0].unassigned] = order
    state.counters[0].unassigned += state.instance.nodes[order].prize > 0


@inline
def happens(state: SearchState, probability: float) -> bool:
    """Draw whether something happens."""
    return uniform(state.random_state) < probability


@inline
def queue_order(state: SearchState, order: int) -> None:
    """Add an order to those that the current move has to insert. A drop-off brings its pickup."""
    state.to_insert[state.counters[0].to_insert] = order
    state.counters[0].to_insert += not state.instance.nodes[order].is_pickup


@inline
def touch(state: SearchState, route: int) -> None:
    """Note that the current move changes a route."""
    if not state.route_marks[route].is_touched:
        state.route_marks[route].is_touched = True
        state.route_marks[state.counters[0].touched].touched = route
        state.counters[0].touched += 1
        fleet = state.fleets[state.instance.vehicles[route].vehicle_type]
        fleet.used_end = max(fleet.used_end, route + 1)


@inline
def discount(state: SearchState, route: int, size: int) -> float:
    """Return what the ramp and the route credit take off the weighted cost of a route's size."""
    tuning, weights, ramp = state.tuning, state.parameters.weights, state.parameters.ramp
    heat = max(state.parameters.temperature - tuning.final_temperature, 0.0)
    credit = tuning.route_credit * heat * state.counters[0].typical_worsening
    credit *= min(size / tuning.credited_size, 1.0)
    if 0 < size < ramp:
        credit += weights.crew_cost * state.instance.vehicles[route].fixed_cost * (1 - size / ramp)
    return float(credit)


@inline
def cost_change(state: SearchState) -> float:
    """Return what the current move has added so far, net of discounts."""
    change, weights = 0.0, state.parameters.weights
    for mark in state.route_marks[: state.counters[0].touched]:
        for solution, sign in ((state.current, 1.0), (state.backup, -1.0)):
            route, size = mark.touched, solution.routes[mark.touched].size
            change += sign * (
                weighted_cost(solution, route, weights) - discount(state, route, size)
            )
    return change


@routine
def finish_move(state: SearchState, drawn: int, keep: bool) -> None:
    """Keep or undo the current move, which drew the last `drawn` unassigned orders."""
    counters = state.counters[0]
    source, target = (state.current, state.backup) if keep else (state.backup, state.current)
    for mark in state.route_marks[: counters.touched]:
        copy_route(state.instance, source, target, mark.touched)
        state.route_marks[mark.touched].is_touched = False
        if source.routes[mark.touched].size == 0:
            fleet = state.fleets[state.instance.vehicles[mark.touched].vehicle_type]
            fleet.first_unused = min(fleet.first_unused, mark.touched)
    counters.unassigned -= drawn
    for order in state.to_insert[: counters.to_insert]:
        if source.visits[order].route == UNASSIGNED:
            target.visits[order].route = UNASSIGNED
            target.visits[state.instance.nodes[order].partner].route = UNASSIGNED
            _note_unassigned(state, order)
    counters.touched = counters.to_insert = 0


@inline
def unused_vehicle(state: SearchState, vehicle_type: int) -> int:
    """Return an unused vehicle of a type, or -1."""
    fleet = state.fleets[vehicle_type]
    for route in range(fleet.first_unused, fleet.end):
        if state.current.routes[route].size == 0 and not state.route_marks[route].is_locked:
            return route
        fleet.first_unused += 1
    return -1


@routine
def any_unused_vehicle(state: SearchState) -> int:
    """Return an unused vehicle of a random type, or -1."""
    return unused_vehicle(state, random_below(state.random_state, len(state.fleets)))
