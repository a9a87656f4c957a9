"""Estimates, in constant time, what inserting an order would add to a route's cost.

A clock is resumed at the stop before the order, and run to the stop after it. That stop's labels
stand for the rest of the route. The estimate only ranks positions and screens out those that break
a rule: the route is evaluated once the order is in.
"""

import math
from typing import NamedTuple

from coldroute.jit import inline
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints import (
    breaks,
    caps,
    refrigeration,
    reloads,
    soft_limits,
    time_aboard,
    windows,
)
from coldroute.solvers.core.clock import TIME_TOLERANCE, loading_time, new_clock, spend, time_at
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_evaluation import (
    Pauses,
    copy_clock,
    day_charges,
    resume,
    serve,
    travel,
)
from coldroute.solvers.core.solution import NO_RELOAD, Solution
from coldroute.solvers.core.spoilage import loss_from_delay
from coldroute.solvers.core.travel_times import length_of, table_of

_HOPEFUL_PACE = 0.8
"""For a first bound, a new leg takes this share of its route's mean time for a length."""


class Insertion(NamedTuple):
    """One way to insert an order after a node."""

    order: int
    after: int
    reload_before: int
    reload_after: int
    breaks_before: int
    breaks_after: int
    margin: float
    """The time by which the estimate may miss a limit."""


@inline
def detour(instance: Instance, solution: Solution, order: int, after: int) -> float:
    """Return the length that an order would add after a node."""
    visit, place = solution.visits[after], instance.nodes[order].place
    origin, destination = instance.nodes[after].place, instance.nodes[visit.next].place
    table, is_used = table_of(instance, visit.route), solution.routes[visit.route].size > 0
    direct = length_of(table, origin, destination) if is_used else 0.0
    return length_of(table, origin, place) + length_of(table, place, destination) - direct


@inline
def estimate_insertion(
    instance: Instance, solution: Solution, weights: Objectives, insertion: Insertion, bound: float
) -> tuple[float, float]:
    """Return the added cost, without any fixed cost, and the route's new departure.

    The cost is infinite if the insertion breaks a rule, and may be so if it passes `bound`.
    """
    before = solution.labels[insertion.after]
    summary = solution.routes[solution.visits[insertion.after].route]
    has_bound = summary.size > 0 and not insertion.margin
    if has_bound and _hopeful_cost(instance, solution, weights, insertion) >= bound:
        return math.inf, 0.0
    behind, loaded, clock = new_clock(), new_clock(), new_clock()
    resume_before(instance, solution, clock, insertion)
    copy_clock(clock, behind)
    if not reach_order(instance, solution, clock, insertion):
        return math.inf, 0.0
    loaded.work, loaded.opens = clock.loading_work, clock.loading_opens
    cost, departure = price_onwards(instance, solution, weights, insertion, clock, loaded)
    ageing = _age(behind, departure) - _age(before, summary.departure)
    return cost + 0.5 * weights.quality_loss * ageing * before.spoilage_behind, departure


@inline
def resume_before(
    instance: Instance, solution: Solution, clock: Record, insertion: Insertion
) -> None:
    """Resume a clock at the stop before a new order, at the hour when it would then be there."""
    after, stop = insertion.after, instance.nodes[insertion.order]
    route, before = solution.visits[after].route, solution.labels[after]
    departure = max(solution.routes[route].departure, stop.earliest - before.work)
    departure = min(departure, before.closes, stop.latest - before.work)
    resume(instance, solution, clock, after, departure if instance.free_departure else -math.inf)
    if instance.has_route_rules and insertion.reload_before == NO_RELOAD:
        reloads.delay_loading(
            clock, instance.vehicles[route], _release(instance, solution, insertion)
        )


@inline
def reach_order(
    instance: Instance, solution: Solution, clock: Record, insertion: Insertion
) -> bool:
    """Run a clock to the start of a new order's service, and return whether that is in time."""
    release = _release(instance, solution, insertion)
    pauses = Pauses(insertion.breaks_before, insertion.reload_before, release)
    travel(instance, clock, solution.visits[insertion.after].route, pauses, insertion.order)
    windows.wait_for_window(instance, clock, instance.nodes[insertion.order])
    return bool(clock.time_warp <= insertion.margin + TIME_TOLERANCE)


@inline
def _release(instance: Instance, solution: Solution, insertion: Insertion) -> float:
    """Return when the goods of a new order, and of the rest of its trip, are released."""
    own = instance.nodes[insertion.order].release
    ahead = solution.labels[solution.visits[insertion.after].next].release_ahead
    return float(own if insertion.reload_after else max(own, ahead))


@inline
def price_onwards(
    instance: Instance,
    solution: Solution,
    weights: Objectives,
    insertion: Insertion,
    clock: Record,
    loaded: Record,
) -> tuple[float, float]:
    """Serve the order that a clock has reached, and join the rest of the route.

    `loaded` is the clock at the loading of its goods. Returns the added cost and the departure.
    """
    visit, stop = solution.visits[insertion.after], instance.nodes[insertion.order]
    route, onward, labels, own = visit.route, visit.next, solution.labels, new_clock()
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    ahead, end, following = labels[onward], labels[vehicle.end], instance.nodes[onward]
    copy_clock(clock, own)
    serve(clock, stop)
    spend(clock, ahead.rests * vehicle.rest_length if instance.has_route_rules else 0.0)
    pauses = Pauses(insertion.breaks_after, insertion.reload_after, ahead.release_ahead)
    travel(instance, clock, route, pauses, onward)

    old = departure = summary.departure
    added_work = clock.work + following.service - ahead.work
    opens = max(clock.opens, ahead.opens_ahead - added_work)
    late = max(clock.time_warp, clock.opens + added_work - ahead.closes_ahead)
    if instance.free_departure:
        departure = min(max(old, opens), clock.closes, ahead.closes_ahead - added_work)
    charges = 0.0
    if instance.has_late_costs:
        delayed = soft_limits.Delay(int(onward), added_work, clock.opens)
        charges, departure = _late_charges(instance, solution, stop, own, delayed, departure)
    duration = end.work + added_work + max(opens - departure, 0.0)
    length, driving = clock.length - ahead.length, clock.driving - ahead.driving
    start = max(time_at(clock, departure), following.earliest)
    delay = start + following.service - time_at(ahead, old)
    later_loading = loading_time(clock, departure) - loading_time(ahead, old)
    age, too_old = time_at(own, departure) - time_at(loaded, departure), 0.0
    is_out = summary.size > 0 or vehicle.is_under_way
    old_duration = time_at(end, old) - old if is_out else 0.0
    if instance.has_route_rules:
        back = departure + duration
        duration += breaks.time_for_further_breaks(
            instance, vehicle, summary.breaks, departure, back
        )
        over = caps.time_over_caps(vehicle, duration, end.length + length, end.driving + driving)
        late = max(late, over)
        too_old = time_aboard.time_over_aboard(stop, age, ahead, delay - later_loading)
        charges += day_charges(vehicle, duration, summary.size + 1 + stop.is_drop_off)
        charges -= day_charges(vehicle, old_duration, summary.size)
    if max(late, too_old) > insertion.margin + TIME_TOLERANCE:
        return math.inf, 0.0

    if not is_out:
        length, driving = length + end.length, driving + end.driving
    loss = stop.spoilage * age + stop.open_spoilage * (own.doors_open - loaded.doors_open)
    loss += loss_from_delay(labels, onward, delay) - later_loading * ahead.spoilage_ahead
    loss += (clock.doors_open + following.service - ahead.doors_open) * ahead.open_spoilage_ahead
    cost = _weigh(vehicle, weights, loss, duration - old_duration, length, driving, stop.service)
    return cost + weights.crew_cost * (charges + instance.late_cost * late), departure


@inline
def _late_charges(
    instance: Instance,
    solution: Solution,
    stop: Record,
    own: Record,
    delay: soft_limits.Delay,
    departure: float,
) -> tuple[float, float]:
    """Return the added price of lateness and the departure, which is earlier if that helps."""
    charges, last = soft_limits.estimate_lateness(instance, solution, delay, departure)
    if stop.late_cost > 0.0:
        last = min(last, soft_limits.last_due_departure(stop, own.work, own.opens))
    if instance.free_departure and last < departure:
        charges, departure = soft_limits.estimate_lateness(instance, solution, delay, last)[0], last
    return charges + soft_limits.late_charge(stop, time_at(own, departure)), departure


@inline
def _hopeful_cost(
    instance: Instance, solution: Solution, weights: Objectives, insertion: Insertion
) -> float:
    """Guess, from lengths alone, the least that an insertion into a route in use would add."""
    order, after, reload_before, reload_after, _, _, _ = insertion
    visit, stop = solution.visits[after], instance.nodes[order]
    route, onward = visit.route, visit.next
    vehicle, labels = instance.vehicles[route], solution.labels
    before, ahead, end = labels[after], labels[onward], labels[vehicle.end]
    length = reloads.length_via(instance, route, after, reload_before, order)
    length += reloads.length_via(instance, route, order, reload_after, onward)
    driving = length * _hopeful_pace(instance, end) - ahead.driving + before.driving
    had_reload = solution.visits[onward].reload_depot > 0
    new_reloads = (reload_before > 0) + (reload_after > 0) - had_reload
    work = driving + stop.service + new_reloads * vehicle.reload_time
    if caps.time_over_caps(vehicle, end.work + work, 0.0, 0.0) > TIME_TOLERANCE:
        return math.inf
    delay = work - max(end.opens - solution.routes[route].departure, 0.0)
    loss = (
        stop.spoilage * (before.work - before.loading_work) + stop.open_spoilage * before.doors_open
    )
    loss += stop.service * ahead.open_spoilage_ahead + delay * ahead.spoilage_ahead
    if had_reload or new_reloads:  # A new loading can make goods fresher.
        loss = -ahead.spoilage_ahead * (ahead.work - ahead.loading_work)
    length -= ahead.length - before.length
    return _weigh(vehicle, weights, loss, delay, length, driving, stop.service)


@inline
def hopeful_length_price(instance: Instance, vehicle: Record, end: Record) -> float:
    """Guess the least that a length adds to the transport cost of a route with this end."""
    return float(vehicle.cost_per_km + vehicle.cost_per_driving_hour * _hopeful_pace(instance, end))


@inline
def _hopeful_pace(instance: Instance, end: Record) -> float:
    return float(instance.table.constant_pace or _HOPEFUL_PACE * end.driving / (end.length + 1e-9))


@inline
def _age(clock: Record, departure: float) -> float:
    return time_at(clock, departure) - loading_time(clock, departure)


@inline
def _weigh(
    vehicle: Record,
    weights: Objectives,
    loss: float,
    duration: float,
    length: float,
    driving: float,
    doors_open: float,
) -> float:
    transport = vehicle.cost_per_km * length + vehicle.cost_per_driving_hour * driving
    transport += refrigeration.cost(vehicle, duration, doors_open)
    cost = weights.quality_loss * loss + weights.crew_cost * vehicle.cost_per_hour * duration
    return float(cost + weights.transport_cost * transport)
