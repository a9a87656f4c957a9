"""Estimates, in constant time, what inserting an order would add to a route's cost.

A clock is resumed at the stop before the order, and run to the stop after it. That stop's labels
stand for the rest of the route. The estimate only ranks positions and screens out those that break
a rule: the route is evaluated once the order is in.
"""

import math
from typing import NamedTuple

from coldroute.jit import inline
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.breaks import may_owe_break
from coldroute.solvers.constraints.caps import time_over_caps
from coldroute.solvers.constraints.reloads import delay_loading, length_via
from coldroute.solvers.constraints.time_aboard import time_over_aboard
from coldroute.solvers.constraints.windows import wait_for_window
from coldroute.solvers.core.clock import TIME_TOLERANCE, loading_time, new_clock
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_evaluation import Pauses, resume, serve, travel
from coldroute.solvers.core.solution import NO_NODE, NO_RELOAD, Solution
from coldroute.solvers.core.spoilage import loss_from_delay
from coldroute.solvers.core.travel_times import length_of, table_of

_HOPEFUL_PACE = 0.8
"""A new leg is guessed to take this share of its route's mean time for a length."""


class Insertion(NamedTuple):
    """One way to insert an order. The leg that it splits may hold the route's break."""

    after: int
    reload_before: int
    reload_after: int
    break_first: bool


@inline
def detour(instance: Instance, solution: Solution, order: int, after: int) -> float:
    """Return the length that an order would add after a node."""
    visit, place = solution.visits[after], instance.nodes[order].place
    origin, destination = instance.nodes[after].place, instance.nodes[visit.next].place
    table, is_used = table_of(instance, visit.route), solution.routes[visit.route].size > 0
    direct = length_of(table, origin, destination) if is_used else 0.0
    return length_of(table, origin, place) + length_of(table, place, destination) - direct


@inline
def seems_dearer(
    instance: Instance,
    solution: Solution,
    weights: Objectives,
    order: int,
    insertion: Insertion,
    bound: float,
    margin: float,
) -> bool:
    """Return whether even a hopeful guess, from lengths alone, rules an insertion out."""
    visit, stop = solution.visits[insertion.after], instance.nodes[order]
    vehicle, summary = instance.vehicles[visit.route], solution.routes[visit.route]
    if summary.size == 0:
        return False
    before, ahead = solution.labels[insertion.after], solution.labels[visit.next]
    end, old_reload = solution.labels[vehicle.end], solution.visits[visit.next].reload_depot
    length = length_via(instance, visit.route, insertion.after, insertion.reload_before, order)
    length += length_via(instance, visit.route, order, insertion.reload_after, visit.next)
    pace = instance.table.constant_pace or _HOPEFUL_PACE * end.driving / (
        end.length + TIME_TOLERANCE
    )
    driving, length = (
        length * pace - ahead.driving + before.driving,
        length - ahead.length + before.length,
    )
    cost = weights.transport_cost * (
        vehicle.cost_per_km * length + vehicle.cost_per_driving_hour * driving
    )
    reloads = (insertion.reload_before > 0) + (insertion.reload_after > 0) - (old_reload > 0)
    work = driving + stop.service + reloads * vehicle.reload_time
    if instance.prices_time:
        waiting = max(end.opens - summary.departure, 0.0)
        cost += weights.crew_cost * vehicle.cost_per_hour * (work - waiting)
        if old_reload or reloads:  # A new loading can make goods fresher.
            loss = -ahead.spoilage_ahead * (ahead.work - ahead.loading_work)
        else:
            loss = (
                stop.spoilage * (before.work - before.loading_work)
                + stop.open_spoilage * before.doors_open
            )
            loss += stop.service * ahead.open_spoilage_ahead
            loss += ahead.spoilage_ahead * (work - waiting)
        cost += weights.quality_loss * loss
    return bool(cost >= bound or end.work + work > vehicle.max_duration + margin + TIME_TOLERANCE)


@inline
def estimate_insertion(
    instance: Instance,
    solution: Solution,
    weights: Objectives,
    order: int,
    insertion: Insertion,
    margin: float,
) -> tuple[float, float]:
    """Return the added cost, without any fixed cost, and the route's new departure.

    The cost is infinite if some limit would be missed by more than `margin`, which is a time.
    """
    after, stop, clock = insertion.after, instance.nodes[order], new_clock()
    route, onward = solution.visits[after].route, solution.visits[after].next
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    before, ahead, end = (
        solution.labels[after],
        solution.labels[onward],
        solution.labels[vehicle.end],
    )

    # Time the two legs at the hour when they would be driven.
    departure = max(summary.departure, stop.earliest - before.work)
    departure = min(departure, before.closes, stop.latest - before.work)
    resume(instance, solution, clock, after, departure if instance.free_departure else -math.inf)
    release = stop.release if insertion.reload_after else max(stop.release, ahead.release_ahead)
    if instance.has_route_rules and insertion.reload_before == NO_RELOAD:
        delay_loading(clock, release if _waits_for_goods(vehicle, before) else -math.inf)
    behind_opens, behind_loading_opens = clock.opens, clock.loading_opens
    has_break = solution.visits[onward].break_before
    pauses = Pauses(has_break and insertion.break_first, insertion.reload_before, release)
    travel(instance, clock, route, pauses, order)
    wait_for_window(instance, clock, stop)
    if clock.time_warp > margin + TIME_TOLERANCE:
        return math.inf, 0.0
    own_work, own_opens, own_doors = clock.work - clock.loading_work, clock.opens, clock.doors_open
    own_loading_opens = clock.loading_opens
    serve(clock, stop)
    pauses = Pauses(has_break and not pauses.has_break, insertion.reload_after, ahead.release_ahead)
    travel(instance, clock, route, pauses, onward)

    # Join the rest of the route.
    following = instance.nodes[onward]
    added_work = clock.work + following.service - ahead.work
    opens, closes = (
        max(clock.opens, ahead.opens_ahead - added_work),
        ahead.closes_ahead - added_work,
    )
    late = max(clock.time_warp, clock.opens - closes)
    if late > margin + TIME_TOLERANCE:
        return math.inf, 0.0
    departure = summary.departure
    if instance.free_departure:
        departure = min(max(departure, opens), clock.closes, closes)
    duration = end.work + added_work + max(opens - departure, 0.0)
    added_length, added_driving = clock.length - ahead.length, clock.driving - ahead.driving

    def age(work: float, opens: float, loading_opens: float, departure: float) -> float:
        return work + max(departure, opens) - max(departure, loading_opens)

    own_age = age(own_work, own_opens, own_loading_opens, departure)
    behind_ageing = age(0.0, behind_opens, behind_loading_opens, departure)
    behind_ageing -= age(0.0, before.opens, before.loading_opens, summary.departure)
    delay = max(clock.work + max(departure, clock.opens), following.earliest) + following.service
    delay -= ahead.work + max(summary.departure, ahead.opens)
    later_loading = loading_time(clock, departure) - loading_time(ahead, summary.departure)
    if instance.has_route_rules:
        if summary.break_node == NO_NODE and may_owe_break(vehicle, departure):
            duration += vehicle.break_length * (departure + duration > vehicle.break_latest)
        too_old = time_over_aboard(stop, own_age, ahead, delay - later_loading)
        late = max(late, time_over_caps(vehicle, duration, end.length + added_length))
        if max(late, too_old) > margin + TIME_TOLERANCE:
            return math.inf, 0.0

    if summary.size > 0 or vehicle.is_under_way:
        duration -= end.work + max(end.opens - summary.departure, 0.0)
    else:
        added_length, added_driving = added_length + end.length, added_driving + end.driving
    loss = stop.spoilage * own_age + stop.open_spoilage * own_doors
    loss += 0.5 * behind_ageing * before.spoilage_behind  # The goods behind age by half on average.
    loss += loss_from_delay(solution.labels, onward, delay) - later_loading * ahead.spoilage_ahead
    loss += (clock.doors_open + following.service - ahead.doors_open) * ahead.open_spoilage_ahead
    crew = vehicle.cost_per_hour * duration + instance.late_cost * late
    transport = vehicle.cost_per_km * added_length + vehicle.cost_per_driving_hour * added_driving
    cost = weights.quality_loss * loss + weights.crew_cost * crew
    return cost + weights.transport_cost * transport, departure


@inline
def _waits_for_goods(vehicle: Record, before: Record) -> bool:
    """Return whether a stop's trip is yet to be loaded, unlike the first of a vehicle under way."""
    return bool(not vehicle.is_under_way or before.loading_work > 0.0)
