"""Moves in which two routes swap a segment each: the stops between two nodes, `(before, after)`.

A segment may be empty, so these also move a trip, merge two days and split one. They leave the
times stale, and repair takes out what then breaks a rule.
"""

from coldroute.jit import inline, routine
from coldroute.solvers.constraints.eligibility import may_serve
from coldroute.solvers.constraints.reloads import choose_depot
from coldroute.solvers.core.random_numbers import random_below
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.solution import NO_RELOAD, count_order, unlink
from coldroute.solvers.core.travel_times import arrive, table_of
from coldroute.solvers.hybrid.search_state import SearchState, any_unused_vehicle, happens, touch

_TRIES = 8
_SOME_DEPOT = 1
"""Repair moves a reload to a depot that its vehicle may use."""


@routine
def exchange_tails(state: SearchState, seed: int, may_overload: bool) -> bool:
    """Swap tails (2-opt*) so that a neighbour follows the seed, or give its tail a vehicle.

    Returns whether a pair was found that fits.
    """
    vehicles, visits = state.instance.vehicles, state.current.visits
    own, count, random_state = visits[seed], state.neighbours.shape[1], state.random_state
    for _ in range(_TRIES):
        rank = random_below(random_state, random_below(random_state, count + 1) + 1) - 1
        if rank < 0:
            route = any_unused_vehicle(state)
            other = vehicles[route].start
        else:
            neighbour = visits[state.neighbours[seed, rank]]
            route, other = neighbour.route, neighbour.previous
        if (
            0 <= route != own.route
            and _is_in_time(state, seed, visits[other].next, NO_RELOAD, 0.0)
            and _is_in_time(state, other, own.next, NO_RELOAD, 0.0)
            and (may_overload or _has_room(state, seed, visits[other].next))
            and (may_overload or _has_room(state, other, own.next))
        ):
            swap_segments(state, seed, vehicles[own.route].end, other, vehicles[route].end)
            return True
    return False


@routine
def exchange_trips(state: SearchState, seed: int, margin: float) -> bool:
    """Swap the seed's trip, or its day from there on, for none, one or all later trips of another.

    Returns whether a pair was found that seems late by no more than `margin`.
    """
    visits, movable = state.current.visits, state.movable[: state.counters[0].movable]
    before, after = _trips_from(state, seed, happens(state, 0.5))
    first, last = visits[before].next, visits[after].previous
    for _ in range(_TRIES):
        node = movable[random_below(state.random_state, len(movable))]
        if not 0 <= visits[node].route != visits[seed].route:
            continue
        head, tail = _trips_from(state, node, happens(state, 0.5))
        their_first, their_last = visits[head].next, visits[tail].previous
        if happens(state, 0.5):  # Take nothing back: go before those trips, or after them.
            head, tail = (head, their_first) if happens(state, 0.5) else (their_last, tail)
            their_first, their_last = after, before
        if (
            _is_in_time(state, head, first, _SOME_DEPOT, margin)
            and _is_in_time(state, last, tail, _SOME_DEPOT, margin)
            and _is_in_time(state, before, their_first, _SOME_DEPOT, margin)
            and _is_in_time(state, their_last, after, _SOME_DEPOT, margin)
        ):
            for junction in (visits[first], visits[after], visits[their_first], visits[tail]):
                junction.reload_depot = junction.reload_depot or _SOME_DEPOT
            swap_segments(state, before, after, head, tail)
            return True
    return False


@routine
def _trips_from(state: SearchState, order: int, to_the_end: bool) -> tuple[int, int]:
    """Return the segment of an order's trip, and with `to_the_end` of all those after it."""
    visits, orders = state.current.visits, state.instance.order_count
    before, after = visits[order].previous, visits[order].next
    while before < orders and visits[visits[before].next].reload_depot == NO_RELOAD:
        before = visits[before].previous
    while after < orders and (to_the_end or visits[after].reload_depot == NO_RELOAD):
        after = visits[after].next
    return before, after


@routine
def _is_in_time(state: SearchState, head: int, node: int, depot: int, margin: float) -> bool:
    """Screen a leg from one route to another by their present times, with or without a reload."""
    instance, visits = state.instance, state.current.visits
    if not instance.has_deadlines:
        return True
    route, place, now = visits[head].route, instance.nodes[head].place, visits[head].earliest_leave
    vehicle, table = instance.vehicles[route], table_of(instance, route)
    if (depot or visits[node].reload_depot) and max(head, node) < instance.order_count:
        depot = choose_depot(instance, route, head, node, visits[node].reload_depot)
        if depot == NO_RELOAD:
            return False
        via = instance.reload_depots[vehicle.vehicle_type, depot].place
        place, now = via, arrive(table, place, via, now) + vehicle.reload_time
    arrival = arrive(table, place, instance.nodes[node].place, now)
    return bool(arrival <= visits[node].latest_start + margin + TOLERANCE)


@routine
def _has_room(state: SearchState, head: int, node: int) -> bool:
    """Return whether the trip at `head` can take on the orders from `node` to their trip's end."""
    instance, visits, load = state.instance, state.current.visits, 0.0
    route = visits[head].route
    while node < instance.order_count and visits[node].reload_depot == NO_RELOAD:
        if not may_serve(instance, route, node):
            return False
        load, node = load + instance.nodes[node].demand, visits[node].next
    while head < instance.order_count:
        load += instance.nodes[head].demand
        head = visits[head].previous if visits[head].reload_depot == NO_RELOAD else len(visits)
    limit = instance.load_limits[instance.vehicles[route].vehicle_type, 0]
    return bool(load <= limit.capacity + TOLERANCE)


@routine
def swap_segments(state: SearchState, before: int, after: int, head: int, tail: int) -> None:
    """Swap two routes' segments, and unassign the orders that their new vehicles may not serve."""
    visits = state.current.visits
    first, their_first = visits[before].next, visits[head].next
    _fill(state, before, after, their_first, tail)
    _fill(state, head, tail, first, after)


@inline
def _fill(state: SearchState, before: int, after: int, node: int, stop: int) -> None:
    """Make the orders from `node` up to `stop` the ones between two nodes."""
    instance, solution, visits = state.instance, state.current, state.current.visits
    route, head = visits[before].route, before
    touch(state, route)
    while node != stop:
        visits[head].next, visits[node].previous = node, head
        count_order(instance, solution, node, -1)
        visits[node].route = route
        count_order(instance, solution, node, 1)
        head, node = node, visits[node].next
    visits[head].next, visits[after].previous = after, head
    while len(instance.may_serve) and head != before:
        node, head = head, visits[head].previous
        if not may_serve(instance, route, node):
            unlink(instance, solution, node)
