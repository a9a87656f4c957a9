"""Lists the ways to insert an order under rules, and estimates each in constant time.

At each position, the vehicle may reload before the order, after it, both or neither.
"""

import math
from typing import Any, NamedTuple

from coldroute.jit import inline, routine
from coldroute.solvers.constraints.constraint_data import NO_RELOAD, ConstraintData
from coldroute.solvers.constraints.scratch_route import ScratchRoute
from coldroute.solvers.core.packed_instance import Instance, PackedTable
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.solution import Solution
from coldroute.solvers.core.travel_times import arrive, length_of, table_of
from coldroute.solvers.hybrid.operators.insertion_cost import added_time_cost
from coldroute.solvers.hybrid.search_state import AnnealingParameters, SearchState, fixed_share

_Record = Any
_RANDOM_DEPOT_PROBABILITY = 0.2
_EXTRA_TRIP_PROBABILITY = 0.25
"""Of considering a further trip where the order would fit without one."""
_ROUNDING_FACTOR = 1.0 + 1e-6
"""Some labels are single precision."""
_PATH_SAVING = 0.8
"""An hour's own path can be shorter than the usual one, so a detour is counted at this share."""


class _Travel(NamedTuple):
    """The travel from one stop to another, directly or through a reload depot."""

    length: float
    driving: float
    arrival: float
    last_leg: float
    """The driving since the reload depot, or all of it."""


@routine
def list_options(
    instance: Instance,
    rules: ConstraintData,
    scratch: ScratchRoute,
    state: SearchState,
    parameters: AnnealingParameters,
    order: int,
    positions: int,
    is_thorough: bool,
    may_be_late: bool,
) -> int:
    """Fill `scratch.options` for the first `positions` listed positions. Return their number."""
    solution, count = state.current, 0
    tries_more_trips = is_thorough or uniform(state.random_state) < _EXTRA_TRIP_PROBABILITY
    for after in state.positions[:positions]:
        route, following = solution.visits[after].route, solution.visits[after].next
        vehicle, summary = instance.vehicles[route], solution.routes[route]
        vehicle_type = rules.vehicle_types[vehicle.vehicle_type]
        if (
            not rules.may_serve[vehicle.vehicle_type, order]
            or summary.size >= vehicle_type.max_stops
        ):
            continue
        reloads_left = (
            vehicle_type.max_reloads
            - summary.reloads
            + (solution.visits[following].reload_depot != NO_RELOAD)
        )
        reload_before = reload_after = NO_RELOAD
        if reloads_left >= 1 and (after != vehicle.start or vehicle_type.is_under_way):
            reload_before = _reload_depot_between(instance, rules, state, route, after, order)
        if reloads_left >= 1 and following != vehicle.end:
            reload_after = _reload_depot_between(instance, rules, state, route, order, following)
        old_reloads = int(solution.visits[following].reload_depot != NO_RELOAD)
        fits_as_it_is = False
        for reloads_in, reloads_out in ((0, 0), (0, 1), (1, 0), (1, 1)):
            reloads = reloads_in + reloads_out
            if reloads_in > reload_before or reloads_out > reload_after or reloads > reloads_left:
                continue
            if reloads > old_reloads and fits_as_it_is and not tries_more_trips:
                continue
            option = scratch.options[count]
            option.after = after
            option.reload_before = reload_before * reloads_in
            option.reload_after = reload_after * reloads_out
            if _has_goods_and_room(instance, rules, solution, order, option):
                fits_as_it_is |= reloads <= old_reloads
                option.estimate = _estimate(
                    instance, rules, solution, parameters, order, option, may_be_late
                )
                count += option.estimate < math.inf
    return count


@inline
def _reload_depot_between(
    instance: Instance, rules: ConstraintData, state: SearchState, route: int, one: int, two: int
) -> int:
    """Return the reload depot with the shortest detour, or sometimes a random one."""
    vehicle_type, table = instance.vehicles[route].vehicle_type, table_of(instance, route)
    if len(rules.reload_depots) > 2 and uniform(state.random_state) < _RANDOM_DEPOT_PROBABILITY:
        reload_depot = 1 + random_below(state.random_state, len(rules.reload_depots) - 1)
        if rules.may_reload_at[vehicle_type, reload_depot]:
            return reload_depot
    nearest, least = NO_RELOAD, math.inf
    for reload_depot in range(1, len(rules.reload_depots)):
        length = _length(
            rules, table, instance.nodes[one].place, reload_depot, instance.nodes[two].place
        )
        if rules.may_reload_at[vehicle_type, reload_depot] and length < least:
            nearest, least = reload_depot, length
    return nearest


@inline
def _has_goods_and_room(
    instance: Instance, rules: ConstraintData, solution: Solution, order: int, option: _Record
) -> bool:
    before = solution.visits[option.after]
    vehicle_type, load = instance.vehicles[before.route].vehicle_type, instance.nodes[order].demand
    release, is_used = rules.orders[order].release, solution.routes[before.route].size > 0
    if option.reload_before == NO_RELOAD and is_used:
        load += before.load_behind
        if release > before.latest_loading * _ROUNDING_FACTOR and rules.leeway == 0.0:
            return False
    if option.reload_before == NO_RELOAD and rules.vehicle_types[vehicle_type].is_under_way:
        is_first_trip = not is_used or before.latest_loading == -math.inf
        if is_first_trip and not (
            rules.orders[order].is_aboard or rules.vehicle_types[vehicle_type].has_stock
        ):
            return False
    if option.reload_after == NO_RELOAD and before.next < instance.order_count:
        load += solution.visits[before.next].load_ahead
    return bool(load <= rules.load_limits[vehicle_type, 0].capacity * _ROUNDING_FACTOR)


@inline
def _estimate(
    instance: Instance,
    rules: ConstraintData,
    solution: Solution,
    parameters: AnnealingParameters,
    order: int,
    option: _Record,
    may_be_late: bool,
) -> float:
    """Estimate what an option would add. Infinity means that it plainly breaks a rule."""
    before, stop = solution.visits[option.after], instance.nodes[order]
    vehicle, summary = instance.vehicles[before.route], solution.routes[before.route]
    following = solution.visits[before.next]
    vehicle_type = rules.vehicle_types[vehicle.vehicle_type]
    there, onward = _travel_via_order(
        instance, rules, solution, order, option, before.earliest_leave
    )
    late = max(there.arrival - stop.latest, onward.arrival - following.latest_start, 0.0)
    detour = there.length + onward.length
    if summary.size > 0 or vehicle_type.is_under_way:
        origin, destination = instance.nodes[option.after].place, instance.nodes[before.next].place
        detour -= _length(
            rules, table_of(instance, before.route), origin, following.reload_depot, destination
        )
    is_too_far = summary.length + _PATH_SAVING * detour > vehicle_type.max_km + TOLERANCE
    is_too_long = (
        summary.work + stop.service > vehicle_type.max_duration + TOLERANCE and detour >= 0.0
    )
    if is_too_far or ((late > TOLERANCE or is_too_long) and not may_be_late):
        return math.inf

    weights = parameters.weights
    share = fixed_share(parameters, summary.size + 1) - fixed_share(parameters, summary.size)
    cost = weights.crew_cost * (vehicle.fixed_cost * share + rules.late_cost * late)
    cost += weights.transport_cost * vehicle.cost_per_km * detour
    if not instance.prices_time:
        return float(cost)
    if summary.reloads + option.reload_before + option.reload_after == 0:
        return float(cost + added_time_cost(instance, solution, weights, order, option.after))
    return float(
        cost + _time_cost_with_reloads(instance, rules, solution, parameters, order, option)
    )


@inline
def _time_cost_with_reloads(
    instance: Instance,
    rules: ConstraintData,
    solution: Solution,
    parameters: AnnealingParameters,
    order: int,
    option: _Record,
) -> float:
    """Estimate wages, driving and spoilage, where goods age only from their own loading."""
    before, stop = solution.visits[option.after], instance.nodes[order]
    vehicle, following = instance.vehicles[before.route], solution.visits[before.next]
    onward_stop, leave = instance.nodes[before.next], min(before.leave, stop.latest)
    there, onward = _travel_via_order(instance, rules, solution, order, option, leave)
    start = max(there.arrival, stop.earliest)
    loaded_at = (
        start - there.last_leg if option.reload_before else before.loaded_at + leave - before.leave
    )
    if option.after == vehicle.start and not rules.vehicle_types[vehicle.vehicle_type].is_under_way:
        leave = loaded_at = start - there.last_leg
    next_start = max(onward.arrival, onward_stop.earliest)
    delay = max(next_start - max(leave + before.onward_time, onward_stop.earliest), 0.0)
    loss = stop.worth * stop.decay * (start - loaded_at)
    if before.next != vehicle.end:
        age = onward.last_leg if option.reload_after else next_start - loaded_at
        old_age = following.leave - onward_stop.service - following.loaded_at
        loss += following.spoilage_ahead * (age - old_age)
    driving = there.driving + onward.driving - before.onward_time
    cost = (
        parameters.weights.quality_loss * loss
        + parameters.weights.crew_cost * vehicle.cost_per_hour * delay
    )
    return float(cost + parameters.weights.transport_cost * vehicle.cost_per_driving_hour * driving)


@inline
def _travel_via_order(
    instance: Instance,
    rules: ConstraintData,
    solution: Solution,
    order: int,
    option: _Record,
    leave: float,
) -> tuple[_Travel, _Travel]:
    """Return the travel to an order and the travel on from it."""
    before, stop = solution.visits[option.after], instance.nodes[order]
    table = table_of(instance, before.route)
    vehicle_type = rules.vehicle_types[instance.vehicles[before.route].vehicle_type]
    origin, destination = instance.nodes[option.after].place, instance.nodes[before.next].place
    loading = max(vehicle_type.reload_time - vehicle_type.time_at_depot, 0.0)
    there = _travel(rules, table, origin, option.reload_before, stop.place, leave, loading)
    leave = max(there.arrival, stop.earliest) + stop.service
    return there, _travel(
        rules, table, stop.place, option.reload_after, destination, leave, loading
    )


@inline
def _travel(
    rules: ConstraintData,
    table: PackedTable,
    origin: int,
    reload_depot: int,
    destination: int,
    leave: float,
    loading: float,
) -> _Travel:
    length, driving = _length(rules, table, origin, reload_depot, destination), 0.0
    if reload_depot != NO_RELOAD:
        driving = arrive(table, origin, rules.reload_depots[reload_depot].place, leave) - leave
        origin, leave = rules.reload_depots[reload_depot].place, leave + driving + loading
    arrival = arrive(table, origin, destination, leave)
    return _Travel(length, driving + arrival - leave, arrival, arrival - leave)


@inline
def _length(
    rules: ConstraintData, table: PackedTable, origin: int, reload_depot: int, destination: int
) -> float:
    if reload_depot == NO_RELOAD:
        return length_of(table, origin, destination)
    place = rules.reload_depots[reload_depot].place
    return length_of(table, origin, place) + length_of(table, place, destination)
