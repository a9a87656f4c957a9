"""Estimates, in constant time, what inserting an order would add to a route's cost.

A clock is resumed at the stop before the order, and run to the stop after it. That stop's labels
stand for the rest of the route. The estimate only ranks positions and screens out those that break
a rule: the route is evaluated once the order is in.
"""

import math
from typing import NamedTuple

from coldroute.jit import inline
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints import breaks, caps, reloads, time_aboard, windows
from coldroute.solvers.core.clock import TIME_TOLERANCE, loading_time, new_clock, time_at
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_evaluation import Pauses, copy_clock, resume, serve, travel
from coldroute.solvers.core.solution import NO_NODE, NO_RELOAD, Solution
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
    break_first: bool
    """Whether the break comes before the order, if it is on the leg that the order splits."""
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
    order, after, reload_before, reload_after, break_first, margin = insertion
    visit, stop = solution.visits[after], instance.nodes[order]
    route, onward = visit.route, visit.next
    vehicle, summary, labels = instance.vehicles[route], solution.routes[route], solution.labels
    before, ahead, end = labels[after], labels[onward], labels[vehicle.end]
    if (
        summary.size
        and not margin
        and _hopeful_cost(instance, solution, weights, insertion) >= bound
    ):
        return math.inf, 0.0

    # Time the two legs at the hour when they would be driven, and keep the clock at each end.
    behind, own, clock = new_clock(), new_clock(), new_clock()
    departure = max(summary.departure, stop.earliest - before.work)
    departure = min(departure, before.closes, stop.latest - before.work)
    resume(instance, solution, clock, after, departure if instance.free_departure else -math.inf)
    release = stop.release if reload_after else max(stop.release, ahead.release_ahead)
    if instance.has_route_rules and reload_before == NO_RELOAD:
        reloads.delay_loading(clock, vehicle, release)
    copy_clock(clock, behind)
    has_break = solution.visits[onward].break_before
    travel(instance, clock, route, Pauses(has_break and break_first, reload_before, release), order)
    windows.wait_for_window(instance, clock, stop)
    if clock.time_warp > margin + TIME_TOLERANCE:
        return math.inf, 0.0
    copy_clock(clock, own)
    serve(clock, stop)
    pauses = Pauses(has_break and not break_first, reload_after, ahead.release_ahead)
    travel(instance, clock, route, pauses, onward)

    # Join the rest of the route.
    following, old, departure = instance.nodes[onward], summary.departure, summary.departure
    added_work = clock.work + following.service - ahead.work
    opens = max(clock.opens, ahead.opens_ahead - added_work)
    late = max(clock.time_warp, clock.opens + added_work - ahead.closes_ahead)
    if instance.free_departure:
        departure = min(max(old, opens), clock.closes, ahead.closes_ahead - added_work)
    duration = end.work + added_work + max(opens - departure, 0.0)
    length, driving = clock.length - ahead.length, clock.driving - ahead.driving
    delay = (
        max(time_at(clock, departure), following.earliest) + following.service - time_at(ahead, old)
    )
    later_loading, too_old = loading_time(clock, departure) - loading_time(ahead, old), 0.0
    if instance.has_route_rules:
        if summary.break_node == NO_NODE and breaks.may_owe_break(vehicle, departure):
            duration += vehicle.break_length * (departure + duration > vehicle.break_latest)
        late = max(late, caps.time_over_caps(vehicle, duration, end.length + length))
        too_old = time_aboard.time_over_aboard(
            stop, _age(own, departure), ahead, delay - later_loading
        )
    if max(late, too_old) > margin + TIME_TOLERANCE:
        return math.inf, 0.0

    if summary.size > 0 or vehicle.is_under_way:
        duration -= time_at(end, old) - old
    else:
        length, driving = length + end.length, driving + end.driving
    loss = stop.spoilage * _age(own, departure) + stop.open_spoilage * own.doors_open
    loss += 0.5 * (_age(behind, departure) - _age(before, old)) * before.spoilage_behind
    loss += loss_from_delay(labels, onward, delay) - later_loading * ahead.spoilage_ahead
    loss += (clock.doors_open + following.service - ahead.doors_open) * ahead.open_spoilage_ahead
    cost = _weigh(vehicle, weights, loss, duration, length, driving)
    return cost + weights.crew_cost * instance.late_cost * late, departure


@inline
def _hopeful_cost(
    instance: Instance, solution: Solution, weights: Objectives, insertion: Insertion
) -> float:
    """Guess, from lengths alone, the least that an insertion into a route in use would add."""
    order, after, reload_before, reload_after, _, _ = insertion
    visit, stop = solution.visits[after], instance.nodes[order]
    route, onward = visit.route, visit.next
    vehicle, labels = instance.vehicles[route], solution.labels
    before, ahead, end = labels[after], labels[onward], labels[vehicle.end]
    length = reloads.length_via(instance, route, after, reload_before, order)
    length += reloads.length_via(instance, route, order, reload_after, onward)
    pace = instance.table.constant_pace or _HOPEFUL_PACE * end.driving / (end.length + 1e-9)
    driving, had_reload = (
        length * pace - ahead.driving + before.driving,
        solution.visits[onward].reload_depot > 0,
    )
    new_reloads = (reload_before > 0) + (reload_after > 0) - had_reload
    work = driving + stop.service + new_reloads * vehicle.reload_time
    if caps.time_over_caps(vehicle, end.work + work, 0.0) > TIME_TOLERANCE:
        return math.inf
    delay = work - max(end.opens - solution.routes[route].departure, 0.0)
    loss = (
        stop.spoilage * (before.work - before.loading_work) + stop.open_spoilage * before.doors_open
    )
    loss += stop.service * ahead.open_spoilage_ahead + delay * ahead.spoilage_ahead
    if had_reload or new_reloads:  # A new loading can make goods fresher.
        loss = -ahead.spoilage_ahead * (ahead.work - ahead.loading_work)
    return _weigh(vehicle, weights, loss, delay, length - ahead.length + before.length, driving)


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
) -> float:
    transport = vehicle.cost_per_km * length + vehicle.cost_per_driving_hour * driving
    cost = weights.quality_loss * loss + weights.crew_cost * vehicle.cost_per_hour * duration
    return float(cost + weights.transport_cost * transport)
