"""Computes the costs and the cheapest departure of a route, for problems without rules."""

import math

from coldroute.jit import inline, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.solution import Solution
from coldroute.solvers.core.travel_times import (
    arrive,
    is_static,
    leave_by,
    length_of,
    period_at,
    table_of,
)

_TIME_EPSILON = 1e-9
"""Steps a departure past a breakpoint, whatever the rounding."""


@inline
def weighted_cost(costs: Objectives, weights: Objectives) -> float:
    """Return the weighted sum of the three objectives."""
    return costs[0] * weights[0] + costs[1] * weights[1] + costs[2] * weights[2]


@routine
def price_route(
    instance: Instance, solution: Solution, route: int, departure: float
) -> tuple[Objectives, float]:
    """Return a route's objectives for a given departure (MPMOACS equations 2 to 5).

    Also returns how much later it could leave before the next breakpoint, where a leg enters
    another period or a wait ends. `slope` is the derivative of the current time by the departure.
    """
    vehicle, table = instance.vehicles[route], table_of(instance, route)
    node, now, slope, smooth_for = vehicle.start, departure, 1.0, math.inf
    length = driving = doors_open = quality_loss = 0.0
    while node != vehicle.end:
        origin, node = instance.nodes[node].place, solution.visits[node].next
        stop = instance.nodes[node]
        arrival = arrive(table, origin, stop.place, now)
        length += length_of(table, origin, stop.place)
        driving += arrival - now
        if slope > 0.0 and instance.free_departure:
            if not is_static(table):
                row = table.profile[table.first_row + origin, stop.place]
                first, last = period_at(table, now), period_at(table, arrival)
                smooth_for = min(smooth_for, (table.bounds[first + 1] - now) / slope)
                slope *= table.speeds[row, first] / table.speeds[row, last]
                smooth_for = min(smooth_for, (table.bounds[last + 1] - arrival) / slope)
            if arrival < stop.earliest:
                smooth_for, slope = min(smooth_for, (stop.earliest - arrival) / slope), 0.0
        now = max(arrival, stop.earliest)
        if stop.worth > 0.0:
            decay = stop.decay * (now - departure - doors_open)
            decay += stop.decay_open * (doors_open + stop.walk)
            quality_loss += stop.worth * (1.0 - math.exp(-decay))
        doors_open += stop.service
        now += stop.service
    crew_cost = vehicle.fixed_cost + vehicle.cost_per_hour * (now - departure)
    transport_cost = vehicle.cost_per_km * length + vehicle.cost_per_driving_hour * driving
    return Objectives(quality_loss, crew_cost, transport_cost), smooth_for


@inline
def _price_by_length(instance: Instance, solution: Solution, route: int) -> None:
    """Store the costs of a route in a problem where time costs nothing."""
    vehicle, state = instance.vehicles[route], solution.routes[route]
    node, length = vehicle.start, 0.0
    while node != vehicle.end:
        origin, node = instance.nodes[node].place, solution.visits[node].next
        length += length_of(table_of(instance, route), origin, instance.nodes[node].place)
    state.departure = instance.nodes[vehicle.start].earliest
    state.crew_cost, state.transport_cost = vehicle.fixed_cost, vehicle.cost_per_km * length


@routine
def latest_departure(instance: Instance, solution: Solution, node: int, start: float) -> float:
    """Return the latest departure that is on time up to `node`, and serves it by `start`."""
    route = solution.visits[node].route
    table = table_of(instance, route)
    while node != instance.vehicles[route].start:
        place, node = instance.nodes[node].place, solution.visits[node].previous
        stop = instance.nodes[node]
        start = min(stop.latest, leave_by(table, stop.place, place, start) - stop.service)
    return max(start, instance.nodes[node].earliest)


@inline
def _departure_range(
    instance: Instance, solution: Solution, route: int, weights: Objectives
) -> tuple[float, float]:
    """Return the first and last departure worth trying.

    Where wages outweigh driving, that leaves out those that would wait needlessly.
    """
    vehicle = instance.vehicles[route]
    first = last = instance.nodes[vehicle.start].earliest
    if instance.free_departure:
        last = max(last, solution.visits[vehicle.start].latest_start)
        wage = weights.crew_cost * vehicle.cost_per_hour
        if wage > weights.transport_cost * vehicle.cost_per_driving_hour:
            earliest_return = solution.visits[vehicle.end].earliest_leave
            first = min(last, latest_departure(instance, solution, vehicle.end, earliest_return))
    return first, last


@routine
def keep_departure(instance: Instance, solution: Solution, route: int, weights: Objectives) -> None:
    """Price a timed route at its old departure, clamped to the range that is worth trying."""
    if not instance.prices_time:
        _price_by_length(instance, solution, route)
        return
    state = solution.routes[route]
    first, last = _departure_range(instance, solution, route, weights)
    state.departure = min(max(state.departure, first), last)
    costs, _ = price_route(instance, solution, route, state.departure)
    state.quality_loss, state.crew_cost, state.transport_cost = costs


@routine
def choose_departure(
    instance: Instance, solution: Solution, route: int, weights: Objectives
) -> None:
    """Give a timed route its cheapest departure, the earliest of equals, and store its costs.

    Between two breakpoints the weighted cost is concave in the departure, so only breakpoints are
    tried.
    """
    state = solution.routes[route]
    departure, last = _departure_range(instance, solution, route, weights)
    least = math.inf
    while True:
        costs, smooth_for = price_route(instance, solution, route, departure)
        if weighted_cost(costs, weights) < least:
            least = weighted_cost(costs, weights) * (1.0 - 1e-12)
            state.departure = departure
            state.quality_loss, state.crew_cost, state.transport_cost = costs
        if departure >= last or smooth_for == math.inf:
            return
        departure = min(
            last, departure + smooth_for + _TIME_EPSILON * (1.0 + abs(departure) * 1e-3)
        )
