"""The first half of a move: rearranges a few routes round a seed, and takes orders out of them."""

from coldroute.jit import inline, routine
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.route_repair import repair_route
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.solution import NO_RELOAD, UNASSIGNED, unlink
from coldroute.solvers.hybrid.operators.segment_exchange import (
    cheapest_vehicle,
    exchange_tails,
    exchange_trips,
    exchange_vehicles,
)
from coldroute.solvers.hybrid.operators.string_removal import remove_strings
from coldroute.solvers.hybrid.search_state import (
    AnnealingParameters,
    SearchState,
    queue_order,
    touch,
    unused_vehicle,
)
from coldroute.solvers.hybrid.tuning import Tuning


@routine
def ruin(
    instance: Instance,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    seed: int,
) -> bool:
    """Ruin and repair some routes, and queue the orders that they lost.

    Returns whether it did more than remove orders.
    """
    solution, counters = state.current, state.counters[0]
    is_free = solution.visits[seed].route >= 0 and not instance.nodes[seed].is_pinned
    rearranged = is_free and _rearrange(instance, state, tuning, parameters, seed)
    if not rearranged or uniform(state.random_state) < tuning.ruin_after_exchange_probability:
        remove_strings(instance, state, tuning, seed)
    for mark in state.route_marks[: counters.touched]:
        if rearranged:
            _unload_excess(instance, state, mark.touched)
        repair_route(instance, solution, mark.touched, parameters.weights, False)
    for mark in state.route_marks[: counters.touched]:
        node = state.backup.visits[instance.vehicles[mark.touched].start].next
        while node < instance.order_count:
            if solution.visits[node].route == UNASSIGNED:
                queue_order(state, node)
            node = state.backup.visits[node].next
    return rearranged


@inline
def _rearrange(
    instance: Instance,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    seed: int,
) -> bool:
    """Sometimes change the seed's route in a way that no string removal could."""
    solution, random_state = state.current, state.random_state
    route, is_mixed = solution.visits[seed].route, len(state.fleets) > 1
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    if vehicle.max_reloads > 0 and uniform(random_state) < tuning.trip_exchange_probability:
        margin = tuning.trip_margin * state.counters[0].work_per_stop * uniform(random_state)
        return exchange_trips(instance, state, seed, margin)
    if summary.reloads > 0 and uniform(random_state) < tuning.trip_merge_probability:
        return _merge_trips(instance, state, seed)
    if is_mixed and uniform(random_state) < tuning.vehicle_change_probability:
        other = unused_vehicle(state, random_below(random_state, len(state.fleets)))
        if other < 0 or uniform(random_state) < 0.5:
            rank = random_below(random_state, state.neighbours.shape[1])
            other = (
                solution.visits[state.neighbours[seed, rank]].route
                if len(state.movable) > 1
                else -1
            )
        if other < 0 or instance.vehicles[other].vehicle_type == vehicle.vehicle_type:
            return False
        exchange_vehicles(instance, state, route, other)
        return True
    if uniform(random_state) * summary.size**2 < tuning.route_removal_rate:
        touch(instance, state, route)
        while summary.size > 0:
            unlink(instance, solution, solution.visits[vehicle.start].next)
        return True
    if uniform(random_state) >= tuning.tail_exchange_probability:
        return False
    refits = is_mixed and uniform(random_state) < tuning.refit_probability
    spare_room = vehicle.capacity if refits else tuning.overload * instance.nodes[seed].demand
    if not exchange_tails(instance, state, seed, spare_room):
        return False
    if refits:
        refit_vehicles(instance, state, parameters, False)
    return True


@routine
def refit_vehicles(
    instance: Instance, state: SearchState, parameters: AnnealingParameters, repairs: bool
) -> bool:
    """Give each changed route its cheapest vehicle. Return whether all keep their orders."""
    routes = state.current.routes
    for mark in state.route_marks[: state.counters[0].touched]:
        route, size = mark.touched, routes[mark.touched].size
        other = cheapest_vehicle(instance, state, route, parameters.weights) if size else route
        if other != route:
            exchange_vehicles(instance, state, route, other)
            for changed in (route, other) if repairs else (route, route):
                if repairs:
                    repair_route(instance, state.current, changed, parameters.weights, False)
            if routes[other].size < size and repairs:
                return False
    return True


@inline
def _merge_trips(instance: Instance, state: SearchState, order: int) -> bool:
    """Drop the reload that starts an order's trip, if it has one and the goods nearly fit."""
    visits, labels = state.current.visits, state.current.labels
    while order < instance.order_count and visits[order].reload_depot == NO_RELOAD:
        order = visits[order].previous
    if order >= instance.order_count:
        return False
    route = visits[order].route
    load = labels[visits[order].previous].load_behind + labels[order].load_ahead
    limits = instance.load_limits[instance.vehicles[route].vehicle_type]
    if load > 1.2 * limits[state.current.routes[route].fullest_load].capacity:
        return False
    touch(instance, state, route)
    visits[order].reload_depot = NO_RELOAD
    return True


@inline
def _unload_excess(instance: Instance, state: SearchState, route: int) -> None:
    """Take consecutive orders out of a route, from a random one on, until the rest fit."""
    solution, vehicle = state.current, instance.vehicles[route]
    summary, node = solution.routes[route], vehicle.start
    if summary.load > vehicle.capacity + TOLERANCE:
        for _ in range(random_below(state.random_state, summary.size)):
            node = solution.visits[node].next
    while summary.load > vehicle.capacity + TOLERANCE and summary.size > 0:
        node = vehicle.start if solution.visits[node].next == vehicle.end else node
        unlink(instance, solution, solution.visits[node].next)
