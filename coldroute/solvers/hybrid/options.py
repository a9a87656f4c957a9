"""Lists the ways to insert an order under rules, and estimates each in constant time.

At each position, the vehicle may reload before the order, after it, both or neither.
"""

import math
from typing import Any, NamedTuple

from coldroute.jit import inline, routine
from coldroute.solvers.constraints.data import NO_RELOAD, Rules
from coldroute.solvers.constraints.scratch_route import Draft
from coldroute.solvers.core.instance import Instance, Table
from coldroute.solvers.core.random_numbers import below, uniform
from coldroute.solvers.core.route_timing import SLACK
from coldroute.solvers.core.solution import Solution
from coldroute.solvers.core.travel_times import arrive, length_of, table_of
from coldroute.solvers.hybrid.estimate import added_time_cost
from coldroute.solvers.hybrid.walk import Terms, Walk, fixed_share

_Record = Any
_OTHER_DOCK_CHANCE = 0.2
_MORE_TRIPS_CHANCE = 0.25
"""That a further trip is considered where the order would fit without one."""
_ROUGHLY = 1.0 + 1e-6
"""Some labels are single precision."""
_PATH_SAVING = 0.8
"""An hour's own path can be shorter than the usual one, so a detour is counted at this share."""


class _Way(NamedTuple):
    """A drive from one stop to another, perhaps by way of a dock."""

    length: float
    driving: float
    arrival: float
    last_leg: float
    """The driving since the dock, or all of it."""


@routine
def list_options(
    instance: Instance,
    rules: Rules,
    draft: Draft,
    walk: Walk,
    terms: Terms,
    order: int,
    positions: int,
    is_thorough: bool,
    may_be_late: bool,
) -> int:
    """Fill the draft's options for the walk's first positions, and return how many there are."""
    solution, count = walk.now, 0
    tries_more_trips = is_thorough or uniform(walk.random_state) < _MORE_TRIPS_CHANCE
    for after in walk.positions[:positions]:
        route, following = solution.visits[after].route, solution.visits[after].next
        vehicle, state = instance.vehicles[route], solution.routes[route]
        kind = rules.kinds[vehicle.kind]
        if not rules.may_serve[vehicle.kind, order] or state.size >= kind.max_stops:
            continue
        spare = (
            kind.max_reloads
            - state.reloads
            + (solution.visits[following].reload_depot != NO_RELOAD)
        )
        reload_before = reload_after = NO_RELOAD
        if spare >= 1 and (after != vehicle.start or kind.is_under_way):
            reload_before = _dock_between(instance, rules, walk, route, after, order)
        if spare >= 1 and following != vehicle.end:
            reload_after = _dock_between(instance, rules, walk, route, order, following)
        had, fits_as_it_is = int(solution.visits[following].reload_depot != NO_RELOAD), False
        for reloads_in, reloads_out in ((0, 0), (0, 1), (1, 0), (1, 1)):
            reloads = reloads_in + reloads_out
            if reloads_in > reload_before or reloads_out > reload_after or reloads > spare:
                continue
            if reloads > had and fits_as_it_is and not tries_more_trips:
                continue
            option = draft.options[count]
            option.after = after
            option.reload_before, option.reload_after = (
                reload_before * reloads_in,
                reload_after * reloads_out,
            )
            if _has_goods_and_room(instance, rules, solution, order, option):
                fits_as_it_is |= reloads <= had
                option.estimate = _estimate(
                    instance, rules, solution, terms, order, option, may_be_late
                )
                count += option.estimate < math.inf
    return count


@inline
def _dock_between(
    instance: Instance, rules: Rules, walk: Walk, route: int, one: int, two: int
) -> int:
    """Return the dock that is least out of the way, or now and then another."""
    kind, table = instance.vehicles[route].kind, table_of(instance, route)
    if len(rules.reload_depots) > 2 and uniform(walk.random_state) < _OTHER_DOCK_CHANCE:
        reload_depot = 1 + below(walk.random_state, len(rules.reload_depots) - 1)
        if rules.may_reload_at[kind, reload_depot]:
            return reload_depot
    nearest, least = NO_RELOAD, math.inf
    for reload_depot in range(1, len(rules.reload_depots)):
        length = _length(
            rules, table, instance.nodes[one].place, reload_depot, instance.nodes[two].place
        )
        if rules.may_reload_at[kind, reload_depot] and length < least:
            nearest, least = reload_depot, length
    return nearest


@inline
def _has_goods_and_room(
    instance: Instance, rules: Rules, solution: Solution, order: int, option: _Record
) -> bool:
    before = solution.visits[option.after]
    kind, load = instance.vehicles[before.route].kind, instance.nodes[order].demand
    release, is_used = rules.orders[order].release, solution.routes[before.route].size > 0
    if option.reload_before == NO_RELOAD and is_used:
        load += before.load_behind
        if release > before.latest_loading * _ROUGHLY and rules.leeway == 0.0:
            return False
    if option.reload_before == NO_RELOAD and rules.kinds[kind].is_under_way:
        is_first_trip = not is_used or before.latest_loading == -math.inf
        if is_first_trip and not (rules.orders[order].is_aboard or rules.kinds[kind].has_stock):
            return False
    if option.reload_after == NO_RELOAD and before.next < instance.order_count:
        load += solution.visits[before.next].load_ahead
    return bool(load <= rules.room[kind, 0].capacity * _ROUGHLY)


@inline
def _estimate(
    instance: Instance,
    rules: Rules,
    solution: Solution,
    terms: Terms,
    order: int,
    option: _Record,
    may_be_late: bool,
) -> float:
    """Estimate what an option would add. Infinity means that it plainly breaks a rule."""
    before, stop = solution.visits[option.after], instance.nodes[order]
    vehicle, state = instance.vehicles[before.route], solution.routes[before.route]
    following, kind = solution.visits[before.next], rules.kinds[vehicle.kind]
    there, onward = _ways(instance, rules, solution, order, option, before.earliest_leave)
    late = max(there.arrival - stop.latest, onward.arrival - following.latest_start, 0.0)
    detour = there.length + onward.length
    if state.size > 0 or kind.is_under_way:
        origin, destination = instance.nodes[option.after].place, instance.nodes[before.next].place
        detour -= _length(
            rules, table_of(instance, before.route), origin, following.reload_depot, destination
        )
    is_too_far = state.length + _PATH_SAVING * detour > kind.max_km + SLACK
    is_too_long = state.work + stop.service > kind.max_duration + SLACK and detour >= 0.0
    if is_too_far or ((late > SLACK or is_too_long) and not may_be_late):
        return math.inf

    weights = terms.weights
    share = fixed_share(terms, state.size + 1) - fixed_share(terms, state.size)
    cost = weights.crew_cost * (vehicle.fixed_cost * share + rules.late_cost * late)
    cost += weights.transport_cost * vehicle.cost_per_km * detour
    if not instance.prices_time:
        return float(cost)
    if state.reloads + option.reload_before + option.reload_after == 0:
        return float(cost + added_time_cost(instance, solution, weights, order, option.after))
    return float(cost + _time_cost_with_reloads(instance, rules, solution, terms, order, option))


@inline
def _time_cost_with_reloads(
    instance: Instance, rules: Rules, solution: Solution, terms: Terms, order: int, option: _Record
) -> float:
    """Estimate wages, driving and spoilage, where goods age only from their own loading."""
    before, stop = solution.visits[option.after], instance.nodes[order]
    vehicle, following = instance.vehicles[before.route], solution.visits[before.next]
    onward_stop, leave = instance.nodes[before.next], min(before.leave, stop.latest)
    there, onward = _ways(instance, rules, solution, order, option, leave)
    start = max(there.arrival, stop.earliest)
    loaded_at = (
        start - there.last_leg if option.reload_before else before.loaded_at + leave - before.leave
    )
    if option.after == vehicle.start and not rules.kinds[vehicle.kind].is_under_way:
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
        terms.weights.quality_loss * loss + terms.weights.crew_cost * vehicle.cost_per_hour * delay
    )
    return float(cost + terms.weights.transport_cost * vehicle.cost_per_driving_hour * driving)


@inline
def _ways(
    instance: Instance, rules: Rules, solution: Solution, order: int, option: _Record, leave: float
) -> tuple[_Way, _Way]:
    """Return the ways to an order and on from it."""
    before, stop = solution.visits[option.after], instance.nodes[order]
    table, kind = (
        table_of(instance, before.route),
        rules.kinds[instance.vehicles[before.route].kind],
    )
    origin, destination = instance.nodes[option.after].place, instance.nodes[before.next].place
    loading = max(kind.reload_time - kind.time_at_depot, 0.0)
    there = _way(rules, table, origin, option.reload_before, stop.place, leave, loading)
    leave = max(there.arrival, stop.earliest) + stop.service
    return there, _way(rules, table, stop.place, option.reload_after, destination, leave, loading)


@inline
def _way(
    rules: Rules,
    table: Table,
    origin: int,
    reload_depot: int,
    destination: int,
    leave: float,
    loading: float,
) -> _Way:
    length, driving = _length(rules, table, origin, reload_depot, destination), 0.0
    if reload_depot != NO_RELOAD:
        driving = arrive(table, origin, rules.reload_depots[reload_depot].place, leave) - leave
        origin, leave = rules.reload_depots[reload_depot].place, leave + driving + loading
    arrival = arrive(table, origin, destination, leave)
    return _Way(length, driving + arrival - leave, arrival, arrival - leave)


@inline
def _length(rules: Rules, table: Table, origin: int, reload_depot: int, destination: int) -> float:
    if reload_depot == NO_RELOAD:
        return length_of(table, origin, destination)
    place = rules.reload_depots[reload_depot].place
    return length_of(table, origin, place) + length_of(table, place, destination)
