"""Moves that give a whole route another vehicle, and so another size, price or depot."""

import math

from coldroute.jit import inline, routine
from coldroute.solvers.core.random_numbers import random_below
from coldroute.solvers.core.route_repair import repair_route, route_length
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.travel_times import length_of, table_of
from coldroute.solvers.hybrid.operators.segment_exchange import swap_segments
from coldroute.solvers.hybrid.search_state import (
    SearchState,
    any_unused_vehicle,
    happens,
    unused_vehicle,
)


@inline
def change_vehicle(state: SearchState, seed: int) -> bool:
    """Try to swap the seed's vehicle for one of another type: an unused one, or a neighbour's."""
    visits, vehicles = state.current.visits, state.instance.vehicles
    route, other, neighbours = visits[seed].route, any_unused_vehicle(state), state.neighbours[seed]
    if len(neighbours) and (other < 0 or happens(state, 0.5)):
        other = visits[neighbours[random_below(state.random_state, len(neighbours))]].route
    if other < 0 or vehicles[other].vehicle_type == vehicles[route].vehicle_type:
        return False
    _swap_vehicles(state, route, other)
    return True


@routine
def refit_vehicles(state: SearchState, repairs: bool) -> bool:
    """Give each changed route its cheapest vehicle. Return whether all keep their orders."""
    routes, weights = state.current.routes, state.parameters.weights
    for mark in state.route_marks[: state.counters[0].touched]:
        route, size = mark.touched, routes[mark.touched].size
        other = _cheapest_vehicle(state, route) if size else route
        if other != route:
            _swap_vehicles(state, route, other)
            if repairs:
                repair_route(state.instance, state.current, route, weights, False)
                repair_route(state.instance, state.current, other, weights, False)
            if routes[other].size < size:
                return False
    return True


@inline
def _swap_vehicles(state: SearchState, route: int, other: int) -> None:
    one, two = state.instance.vehicles[route], state.instance.vehicles[other]
    swap_segments(state, one.start, one.end, two.start, two.end)
    state.current.routes[other].departure = state.current.routes[route].departure


@inline
def _cheapest_vehicle(state: SearchState, route: int) -> int:
    """Return a route's own vehicle or an unused one: the least overloaded, then the cheapest."""
    instance, weights = state.instance, state.parameters.weights
    between = route_length(instance, state.current, route) - _end_legs(state, route, route)
    cheapest, least = route, (math.inf, math.inf)
    for vehicle_type in range(-1, len(state.fleets)):
        other = route if vehicle_type < 0 else unused_vehicle(state, vehicle_type)
        if other >= 0:
            vehicle, length = instance.vehicles[other], between + _end_legs(state, route, other)
            overload = max(state.current.routes[route].load - vehicle.capacity, TOLERANCE)
            cost = weights.transport_cost * vehicle.cost_per_km * length
            cost += weights.crew_cost * vehicle.fixed_cost
            if (overload, cost) < least:
                cheapest, least = other, (overload, cost)
    return cheapest


@inline
def _end_legs(state: SearchState, route: int, other: int) -> float:
    """Return the length of a route's first and last legs, if another vehicle drove it."""
    nodes, visits = state.instance.nodes, state.current.visits
    table = table_of(state.instance, other)
    own, vehicle = state.instance.vehicles[route], state.instance.vehicles[other]
    there = length_of(table, nodes[vehicle.start].place, nodes[visits[own.start].next].place)
    return there + length_of(table, nodes[visits[own.end].previous].place, nodes[vehicle.end].place)
