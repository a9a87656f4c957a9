"""Moves in which two routes swap a stretch of stops each: tails, trips or everything.

A stretch may be empty, so these also move a trip, merge two days, split one, and change a route's
vehicle type or depot. They leave the times stale, and repair takes out what then breaks a rule.
"""

from typing import NamedTuple

from coldroute.jit import inline, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.eligibility import may_serve
from coldroute.solvers.constraints.reloads import choose_depot
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.solution import NO_RELOAD, Solution, count_order, unlink
from coldroute.solvers.core.travel_times import arrive, length_of, table_of
from coldroute.solvers.hybrid.search_state import SearchState, touch, unused_vehicle

_TRIES = 8
_PRICE_OF_OVERLOAD = 1e100
_SOME_DEPOT = 1
"""Repair moves a reload to a depot that its vehicle may use."""


class _Segment(NamedTuple):
    """The stops between two nodes of a route."""

    before: int
    after: int


@inline
def _segment(before: int, after: int) -> _Segment:
    return _Segment(before + 0, after + 0)


@routine
def exchange_tails(instance: Instance, state: SearchState, seed: int, spare_room: float) -> bool:
    """Swap tails (2-opt*) so that a neighbour follows the seed, or give its tail a vehicle.

    Returns whether a pair was found that fits, with `spare_room` added to each capacity.
    """
    solution, count = state.current, state.neighbours.shape[1]
    visits, random_state = solution.visits, state.random_state
    for _ in range(_TRIES):
        rank = random_below(random_state, random_below(random_state, count + 1) + 1) - 1
        if rank < 0:
            route = unused_vehicle(state, random_below(random_state, len(state.fleets)))
            other = instance.vehicles[route].start
        else:
            neighbour = visits[state.neighbours[seed, rank]]
            route, other = neighbour.route, neighbour.previous
        if (
            route >= 0
            and route != visits[seed].route
            and _is_in_time(instance, solution, seed, visits[other].next, NO_RELOAD, 0.0)
            and _is_in_time(instance, solution, other, visits[seed].next, NO_RELOAD, 0.0)
            and _has_room(instance, solution, seed, visits[other].next, spare_room)
            and _has_room(instance, solution, other, visits[seed].next, spare_room)
        ):
            own_end, end = instance.vehicles[visits[seed].route].end, instance.vehicles[route].end
            _swap(instance, state, _segment(seed, own_end), _segment(other, end))
            return True
    return False


@routine
def exchange_trips(instance: Instance, state: SearchState, seed: int, margin: float) -> bool:
    """Swap the seed's trip, or its day from there on, for none, one or all later trips of another.

    Returns whether a pair was found that is late by no more than `margin`.
    """
    solution, random_state = state.current, state.random_state
    visits = solution.visits
    own = _trips_from(instance, solution, seed, uniform(random_state) < 0.5)
    first, last = visits[own.before].next, visits[own.after].previous
    for _ in range(_TRIES):
        node = state.movable[random_below(random_state, state.counters[0].movable)]
        if visits[node].route < 0 or visits[node].route == visits[seed].route:
            continue
        kind = random_below(random_state, 4)
        other = _trips_from(instance, solution, node, kind == 0)
        if kind == 2:
            other = _segment(other.before, visits[other.before].next)
        elif kind == 3:
            other = _segment(visits[other.after].previous, other.after)
        theirs, their_last = visits[other.before].next, visits[other.after].previous
        if kind >= 2:
            theirs, their_last = own.after, own.before
        if (
            _is_in_time(instance, solution, other.before, first, _SOME_DEPOT, margin)
            and _is_in_time(instance, solution, last, other.after, _SOME_DEPOT, margin)
            and _is_in_time(instance, solution, own.before, theirs, _SOME_DEPOT, margin)
            and _is_in_time(instance, solution, their_last, own.after, _SOME_DEPOT, margin)
        ):
            for junction in (first + 0, own.after, theirs + 0, other.after):
                visits[junction].reload_depot = visits[junction].reload_depot or _SOME_DEPOT
            _swap(instance, state, own, other)
            return True
    return False


@routine
def exchange_vehicles(instance: Instance, state: SearchState, route: int, other: int) -> None:
    """Swap the whole routes of two vehicles, of which one may be unused."""
    one, two = instance.vehicles[route], instance.vehicles[other]
    state.current.routes[other].departure = state.current.routes[route].departure
    _swap(
        instance,
        state,
        _segment(one.start, one.end),
        _segment(two.start, two.end),
    )


@routine
def cheapest_vehicle(
    instance: Instance, state: SearchState, route: int, weights: Objectives
) -> int:
    """Return the vehicle with room that seems cheapest for a route: its own, or an unused one."""
    solution, own = state.current, instance.vehicles[route]
    first = instance.nodes[solution.visits[own.start].next].place
    last = instance.nodes[solution.visits[own.end].previous].place
    between = (solution.routes[route].transport_cost + solution.routes[route].fees) / max(
        own.cost_per_km, TOLERANCE
    )
    if instance.is_scheduled:
        between = solution.labels[own.end].length
    between -= _length_of_ends(instance, route, first, last)
    cheapest, least = route, 0.0
    for vehicle_type in range(-1, len(state.fleets)):
        other = route if vehicle_type < 0 else unused_vehicle(state, vehicle_type)
        vehicle = instance.vehicles[other]
        if other >= 0:
            length = between + _length_of_ends(instance, other, first, last)
            cost = weights.crew_cost * vehicle.fixed_cost
            cost += weights.transport_cost * vehicle.cost_per_km * length
            if solution.routes[route].load > vehicle.capacity + TOLERANCE:
                cost = _PRICE_OF_OVERLOAD * (solution.routes[route].load - vehicle.capacity)
            if vehicle_type < 0 or cost < least:
                cheapest, least = other, cost
    return cheapest


@inline
def _length_of_ends(instance: Instance, route: int, first: int, last: int) -> float:
    vehicle, table = instance.vehicles[route], table_of(instance, route)
    there = length_of(table, instance.nodes[vehicle.start].place, first)
    return there + length_of(table, last, instance.nodes[vehicle.end].place)


@routine
def _trips_from(instance: Instance, solution: Solution, order: int, to_the_end: bool) -> _Segment:
    """Return the trip that holds an order, and with `to_the_end` all those after it."""
    visits, first, after = solution.visits, order, solution.visits[order].next
    while visits[first].reload_depot == NO_RELOAD and visits[first].previous < instance.order_count:
        first = visits[first].previous
    while after < instance.order_count and (to_the_end or visits[after].reload_depot == NO_RELOAD):
        after = visits[after].next
    return _segment(visits[first].previous, after)


@routine
def _is_in_time(
    instance: Instance, solution: Solution, head: int, node: int, depot: int, margin: float
) -> bool:
    """Screen a leg from one route to another by their present times, with or without a reload."""
    if not instance.has_deadlines:
        return True
    route, visits = solution.visits[head].route, solution.visits
    vehicle, table = instance.vehicles[route], table_of(instance, route)
    place, now = instance.nodes[head].place, visits[head].earliest_leave
    depot = depot or visits[node].reload_depot
    if depot and max(head, node) < instance.order_count:
        depot = choose_depot(instance, route, head, node, depot)
        if depot == NO_RELOAD:
            return False
        via = instance.reload_depots[vehicle.vehicle_type, depot].place
        place, now = via, arrive(table, place, via, now) + vehicle.reload_time
    arrival = arrive(table, place, instance.nodes[node].place, now)
    return bool(arrival <= visits[node].latest_start + margin + TOLERANCE)


@routine
def _has_room(instance: Instance, solution: Solution, head: int, node: int, spare: float) -> bool:
    """Return whether the trip at `head` can take on the orders from `node` to their trip's end."""
    visits, route, load = solution.visits, solution.visits[head].route, 0.0
    while node < instance.order_count and visits[node].reload_depot == NO_RELOAD:
        if not may_serve(instance, route, node):
            return False
        load, node = load + instance.nodes[node].demand, visits[node].next
    while head < instance.order_count:
        load += instance.nodes[head].demand
        head = visits[head].previous if visits[head].reload_depot == NO_RELOAD else len(visits)
    capacity = instance.load_limits[instance.vehicles[route].vehicle_type, 0].capacity
    return bool(load <= capacity + spare + TOLERANCE)


@routine
def _swap(instance: Instance, state: SearchState, one: _Segment, two: _Segment) -> None:
    solution = state.current
    first_of_one, first_of_two = solution.visits[one.before].next, solution.visits[two.before].next
    touch(instance, state, solution.visits[one.before].route)
    touch(instance, state, solution.visits[two.before].route)
    _fill(instance, solution, one, first_of_two, two.after)
    _fill(instance, solution, two, first_of_one, one.after)
    for segment in (one, two):
        route, node = solution.visits[segment.before].route, solution.visits[segment.before].next
        while len(instance.may_serve) and node != segment.after:
            if not may_serve(instance, route, node):
                unlink(instance, solution, node)
            node = solution.visits[node].next


@inline
def _fill(instance: Instance, solution: Solution, gap: _Segment, node: int, stop: int) -> None:
    """Put the orders from `node` up to `stop` in the place of a segment's own."""
    visits, head = solution.visits, gap.before
    while node != stop:
        visits[head].next, visits[node].previous = node, head
        count_order(instance, solution, node, -1)
        visits[node].route = visits[head].route
        count_order(instance, solution, node, 1)
        head, node = node, visits[node].next
    visits[head].next, visits[gap.after].previous = gap.after, head
