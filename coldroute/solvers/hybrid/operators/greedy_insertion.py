"""Greedy insertion with blinks (SISR): take the cheapest position, skipping a few at random."""

import math

from coldroute.jit import inline, routine
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.route_costs import keep_departure
from coldroute.solvers.core.route_timing import can_carry, is_on_time, retime_around
from coldroute.solvers.core.solution import Solution, link
from coldroute.solvers.core.travel_times import length_of, table_of
from coldroute.solvers.hybrid.operators.insertion_cost import added_time_cost, label
from coldroute.solvers.hybrid.operators.insertion_positions import (
    NO_POSITION,
    list_all,
    list_promising,
)
from coldroute.solvers.hybrid.search_state import (
    AnnealingParameters,
    SearchState,
    fixed_share,
    route_cost,
    touch,
    unused_vehicle,
)
from coldroute.solvers.hybrid.tuning import Tuning


@routine
def sort_for_insertion(instance: Instance, state: SearchState) -> None:
    """Sort `to_insert` by a criterion drawn at random, in SISR's proportions."""
    criterion = random_below(state.random_state, 17 if instance.has_deadlines else 11)
    depot = instance.nodes[instance.order_count].place
    for count in range(state.counters[0].to_insert):
        order = state.to_insert[count]
        stop = instance.nodes[order]
        if criterion < 4:
            key = uniform(state.random_state)
        elif criterion < 8:  # The light ones first serves more orders when not all can be served.
            key = (
                stop.demand if criterion < 6 and state.counters[0].unassigned > 0 else -stop.demand
            )
        elif criterion < 11:
            key = instance.table.length[depot, stop.place] * (-1.0 if criterion < 10 else 1.0)
        elif criterion < 13:
            key = stop.latest - stop.earliest
        else:
            key = stop.earliest if criterion < 15 else -stop.latest
        rank = count
        while rank > 0 and state.sort_keys[rank - 1] > key:
            state.sort_keys[rank] = state.sort_keys[rank - 1]
            state.to_insert[rank] = state.to_insert[rank - 1]
            rank -= 1
        state.sort_keys[rank], state.to_insert[rank] = key, order


@routine
def insert_greedily(
    instance: Instance,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    order: int,
    alone: bool,
) -> float:
    """Insert an order and return the exact added cost, or infinity if it fits nowhere.

    With `alone`, it gets a vehicle of its own if there is one for it.
    """
    solution = state.current
    after = _own_vehicle(instance, state, order) if alone else NO_POSITION
    if after == NO_POSITION:
        after = _best_position(instance, state, tuning, parameters, order)
    if after == NO_POSITION:
        return math.inf
    route = solution.visits[after].route
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    old_cost = route_cost(instance, solution, parameters, route)
    detour = _detour(instance, solution, order, after)
    touch(state, route)
    link(instance, solution, order, after)
    if instance.has_deadlines:
        retime_around(instance, solution, order)
    if instance.prices_time:
        keep_departure(instance, solution, route, parameters.weights)
        label(instance, solution, route)
    else:
        summary.departure = instance.nodes[vehicle.start].earliest
        summary.crew_cost = vehicle.fixed_cost
        summary.transport_cost += vehicle.cost_per_km * detour
    return route_cost(instance, solution, parameters, route) - old_cost


@inline
def _own_vehicle(instance: Instance, state: SearchState, order: int) -> int:
    route = unused_vehicle(state, random_below(state.random_state, len(state.fleets)))
    if route < 0 or not can_carry(instance, state.current, route, order):
        return NO_POSITION
    start: int = instance.vehicles[route].start
    return start if is_on_time(instance, state.current, order, start) else NO_POSITION


@inline
def _best_position(
    instance: Instance,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    order: int,
) -> int:
    """Try the promising positions, and all the others only if a new vehicle is the best so far."""
    best, least = NO_POSITION, math.inf
    for everywhere in (False, True):
        if everywhere:
            count = list_all(instance, state, order)
        else:
            count = list_promising(instance, state, order)
        for after in state.positions[:count]:
            cost = _added_cost(instance, state.current, parameters, order, after, least)
            if cost < least and (
                best == NO_POSITION or uniform(state.random_state) >= tuning.blink_probability
            ):
                best, least = after, cost
        if best != NO_POSITION and state.current.routes[state.current.visits[best].route].size > 0:
            break
    return best


@inline
def _added_cost(
    instance: Instance,
    solution: Solution,
    parameters: AnnealingParameters,
    order: int,
    after: int,
    bound: float,
) -> float:
    """Estimate a position's cost. Infinity means that it is late, or no better than `bound`."""
    route = solution.visits[after].route
    vehicle, size = instance.vehicles[route], solution.routes[route].size
    cost = 0.0
    if vehicle.cost_per_km > 0.0:
        detour = _detour(instance, solution, order, after)
        cost = parameters.weights.transport_cost * vehicle.cost_per_km * detour
    if size < parameters.ramp:
        share = fixed_share(parameters, size + 1) - fixed_share(parameters, size)
        cost += parameters.weights.crew_cost * vehicle.fixed_cost * share
    if instance.prices_time and cost < bound:
        cost += added_time_cost(instance, solution, parameters.weights, order, after)
    return cost if cost < bound and is_on_time(instance, solution, order, after) else math.inf


@inline
def _detour(instance: Instance, solution: Solution, order: int, after: int) -> float:
    visit, place = solution.visits[after], instance.nodes[order].place
    origin, destination = instance.nodes[after].place, instance.nodes[visit.next].place
    table, is_used = table_of(instance, visit.route), solution.routes[visit.route].size > 0
    direct = length_of(table, origin, destination) if is_used else 0.0
    return length_of(table, origin, place) + length_of(table, place, destination) - direct
