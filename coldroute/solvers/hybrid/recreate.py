"""Greedy insertion with blinks: each loose order goes where it seems cheapest, nearly always."""

import math

from coldroute.jit import inline, routine
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.pricing import keep_departure
from coldroute.solvers.core.random_numbers import below, uniform
from coldroute.solvers.core.route_timing import can_carry, is_on_time, retime_around
from coldroute.solvers.core.solution import Solution, link
from coldroute.solvers.core.travel_times import length_of, table_of
from coldroute.solvers.hybrid.estimate import added_time_cost, label
from coldroute.solvers.hybrid.positions import list_all, list_promising
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.walk import Terms, Walk, fixed_share, route_cost, spare_vehicle, touch

_NOWHERE = -1


@routine
def sort_loose(instance: Instance, walk: Walk) -> None:
    """Order the loose orders by a rule drawn at random, in SISR's proportions."""
    rule = below(walk.random_state, 17 if instance.has_deadlines else 11)
    depot = instance.nodes[instance.order_count].place
    for count in range(walk.tally[0].loose):
        order = walk.loose[count]
        stop = instance.nodes[order]
        if rule < 4:
            key = uniform(walk.random_state)
        elif rule < 8:  # The light ones first serves more orders when not all can be served.
            key = stop.demand if rule < 6 and walk.tally[0].pool > 0 else -stop.demand
        elif rule < 11:
            key = instance.table.length[depot, stop.place] * (-1.0 if rule < 10 else 1.0)
        elif rule < 13:
            key = stop.latest - stop.earliest
        else:
            key = stop.earliest if rule < 15 else -stop.latest
        rank = count
        while rank > 0 and walk.keys[rank - 1] > key:
            walk.keys[rank], walk.loose[rank] = walk.keys[rank - 1], walk.loose[rank - 1]
            rank -= 1
        walk.keys[rank], walk.loose[rank] = key, order


@routine
def insert(
    instance: Instance, walk: Walk, tuning: Tuning, terms: Terms, order: int, alone: bool
) -> float:
    """Insert an order and return what it really added, or infinity if it fits nowhere.

    With `alone`, it gets a vehicle of its own if there is one for it.
    """
    after, solution = _own_vehicle(instance, walk, order) if alone else _NOWHERE, walk.now
    if after == _NOWHERE:
        after = _best_position(instance, walk, tuning, terms, order)
    if after == _NOWHERE:
        return math.inf
    route = solution.visits[after].route
    vehicle, state = instance.vehicles[route], solution.routes[route]
    old_cost = route_cost(instance, solution, terms, route)
    detour = _detour(instance, solution, order, after)
    touch(walk, route)
    link(instance, solution, order, after)
    if instance.has_deadlines:
        retime_around(instance, solution, order)
    if instance.prices_time:
        keep_departure(instance, solution, route, terms.weights)
        label(instance, solution, route)
    else:
        state.departure, state.crew_cost = (
            instance.nodes[vehicle.start].earliest,
            vehicle.fixed_cost,
        )
        state.transport_cost += vehicle.cost_per_km * detour
    return route_cost(instance, solution, terms, route) - old_cost


@inline
def _own_vehicle(instance: Instance, walk: Walk, order: int) -> int:
    route = spare_vehicle(walk, below(walk.random_state, len(walk.fleets)))
    if route < 0 or not can_carry(instance, walk.now, route, order):
        return _NOWHERE
    start: int = instance.vehicles[route].start
    return start if is_on_time(instance, walk.now, order, start) else _NOWHERE


@inline
def _best_position(instance: Instance, walk: Walk, tuning: Tuning, terms: Terms, order: int) -> int:
    """Try the promising positions, and all the others only if a new vehicle is the best so far."""
    best, least = _NOWHERE, math.inf
    for everywhere in (False, True):
        if everywhere:
            count = list_all(instance, walk, order)
        else:
            count = list_promising(instance, walk, order)
        for after in walk.positions[:count]:
            cost = _added_cost(instance, walk.now, terms, order, after, least)
            if cost < least and (
                best == _NOWHERE or uniform(walk.random_state) >= tuning.blink_chance
            ):
                best, least = after, cost
        if best != _NOWHERE and walk.now.routes[walk.now.visits[best].route].size > 0:
            break
    return best


@inline
def _added_cost(
    instance: Instance, solution: Solution, terms: Terms, order: int, after: int, bound: float
) -> float:
    """Estimate a position's cost. Infinity means that it is late, or no better than `bound`."""
    route = solution.visits[after].route
    vehicle, size = instance.vehicles[route], solution.routes[route].size
    cost = 0.0
    if vehicle.cost_per_km > 0.0:
        detour = _detour(instance, solution, order, after)
        cost = terms.weights.transport_cost * vehicle.cost_per_km * detour
    if size < terms.ramp:
        share = fixed_share(terms, size + 1) - fixed_share(terms, size)
        cost += terms.weights.crew_cost * vehicle.fixed_cost * share
    if instance.prices_time and cost < bound:
        cost += added_time_cost(instance, solution, terms.weights, order, after)
    return cost if cost < bound and is_on_time(instance, solution, order, after) else math.inf


@inline
def _detour(instance: Instance, solution: Solution, order: int, after: int) -> float:
    visit, place = solution.visits[after], instance.nodes[order].place
    origin, destination = instance.nodes[after].place, instance.nodes[visit.next].place
    table, is_used = table_of(instance, visit.route), solution.routes[visit.route].size > 0
    direct = length_of(table, origin, destination) if is_used else 0.0
    return length_of(table, origin, place) + length_of(table, place, destination) - direct
