"""The first half of a move: rearranges a few routes round a seed, and takes orders out of them."""

from coldroute.jit import inline, routine
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.route_repair import repair_route
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.solution import NO_RELOAD, UNASSIGNED, unlink
from coldroute.solvers.hybrid.operators.segment_exchange import exchange_tails, exchange_trips
from coldroute.solvers.hybrid.operators.string_removal import remove_strings
from coldroute.solvers.hybrid.operators.vehicle_choice import change_vehicle, refit_vehicles
from coldroute.solvers.hybrid.search_state import (
    FITTING_ORDERS,
    OTHER_REGION,
    SearchState,
    happens,
    queue_order,
    touch,
)

_MAX_MERGED_LOAD = 1.2
"""Of the capacity, for two trips to be worth merging."""


@routine
def ruin(state: SearchState) -> bool:
    """Ruin and repair some routes, queue the orders lost, and return whether it rearranged any."""
    instance, solution, counters = state.instance, state.current, state.counters[0]
    seed = _draw_seed(state)
    is_free = solution.visits[seed].route >= 0 and not instance.nodes[seed].is_pinned
    rearranged = is_free and _rearrange(state, seed)
    if not rearranged or happens(state, state.tuning.ruin_after_exchange_probability):
        remove_strings(state, seed)
    for mark in state.route_marks[: counters.touched]:
        _unload_excess(state, mark.touched)
        repair_route(instance, solution, mark.touched, state.parameters.weights, False)
    for mark in state.route_marks[: counters.touched]:
        node = state.backup.visits[instance.vehicles[mark.touched].start].next
        while node < instance.order_count:
            if solution.visits[node].route == UNASSIGNED:
                queue_order(state, node)
            node = state.backup.visits[node].next
    return rearranged


@inline
def _draw_seed(state: SearchState) -> int:
    """Draw the order to ruin round. Many in a row are near one centre, to stay in the cache."""
    counters = state.counters[0]
    at_unassigned = 0.5 if state.parameters.aim == FITTING_ORDERS else 0.1
    if counters.to_insert and happens(state, at_unassigned):
        return int(state.to_insert[0])
    neighbours = state.neighbours[counters.centre]
    if len(neighbours) and happens(state, state.tuning.nearby_seed_probability):
        seed = neighbours[random_below(state.random_state, len(neighbours))]
        if state.current.visits[seed].route != OTHER_REGION:
            return int(seed)
    counters.centre = state.movable[random_below(state.random_state, counters.movable)]
    return int(counters.centre)


@inline
def _rearrange(state: SearchState, seed: int) -> bool:
    """Sometimes change the seed's route in a way that no string removal could."""
    tuning, route, is_mixed = state.tuning, state.current.visits[seed].route, len(state.fleets) > 1
    vehicle, summary = state.instance.vehicles[route], state.current.routes[route]
    if vehicle.max_reloads > 0 and happens(state, tuning.trip_exchange_probability):
        margin = tuning.trip_margin * state.counters[0].work_per_stop * uniform(state.random_state)
        return exchange_trips(state, seed, margin)
    if summary.reloads > 0 and happens(state, tuning.trip_merge_probability):
        return _merge_trips(state, seed)
    if is_mixed and happens(state, tuning.vehicle_change_probability):
        return change_vehicle(state, seed)
    if happens(state, tuning.route_removal_rate / summary.size**2):
        touch(state, route)
        while summary.size > 0:
            unlink(state.instance, state.current, state.current.visits[vehicle.start].next)
        return True
    refits = is_mixed and happens(state, tuning.refit_probability)
    swapped = happens(state, tuning.tail_exchange_probability) and exchange_tails(
        state, seed, refits
    )
    if swapped and refits:
        refit_vehicles(state, False)
    return swapped


@inline
def _merge_trips(state: SearchState, order: int) -> bool:
    """Drop the reload that starts an order's trip, if it has one and the goods nearly fit."""
    instance, visits, labels = state.instance, state.current.visits, state.current.labels
    while order < instance.order_count and visits[order].reload_depot == NO_RELOAD:
        order = visits[order].previous
    visit = visits[order]
    load = labels[visit.previous].load_behind + labels[order].load_ahead
    limits = instance.load_limits[instance.vehicles[visit.route].vehicle_type]
    capacity = limits[state.current.routes[visit.route].fullest_load].capacity
    if visit.reload_depot == NO_RELOAD or load > _MAX_MERGED_LOAD * capacity:
        return False
    touch(state, visit.route)
    visit.reload_depot = NO_RELOAD
    return True


@inline
def _unload_excess(state: SearchState, route: int) -> None:
    """Take consecutive orders out of a route, from a random one on, until the rest fit."""
    visits, vehicle = state.current.visits, state.instance.vehicles[route]
    summary, node = state.current.routes[route], vehicle.start
    if summary.load > vehicle.capacity + TOLERANCE:
        for _ in range(random_below(state.random_state, summary.size)):
            node = visits[node].next
    while summary.load > vehicle.capacity + TOLERANCE and summary.size > 0:
        node = vehicle.start if visits[node].next == vehicle.end else node
        unlink(state.instance, state.current, visits[node].next)
