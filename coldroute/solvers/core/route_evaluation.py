"""The evaluator: times and prices a route, as `model.checker.schedule` defines it."""

import math
from typing import NamedTuple

from coldroute.jit import inline, routine
from coldroute.solvers.constraints import (
    breaks,
    caps,
    driver_hours,
    even_days,
    loads,
    pairs,
    refrigeration,
    reloads,
    revision,
    soft_limits,
    stock,
    time_aboard,
    windows,
)
from coldroute.solvers.constraints.eligibility import may_serve
from coldroute.solvers.core.clock import (
    drive,
    loading_time,
    meet_deadline,
    new_clock,
    note_breakpoint,
    spend,
    time_at,
)
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.solution import EARLY_BREAK_BIT, NO_NODE, NO_RELOAD, Solution
from coldroute.solvers.core.spoilage import quality_loss
from coldroute.solvers.core.travel_times import table_of


class Timing(NamedTuple):
    """What an evaluation found besides the costs. The fields are the clock's, at the end."""

    violating_node: int
    lateness: float
    overdue: float
    opens: float
    closes: float
    until_breakpoint: float


class Pauses(NamedTuple):
    """What a vehicle does on the way to a node."""

    breaks: int
    reload_depot: int
    release: float
    """Of the goods that it loads there."""


@routine
def check_untimed(instance: Instance, solution: Solution, route: int) -> int:
    """Return a stop that breaks a rule whatever the timing, or NO_NODE.

    Under rules this comes before `evaluate_route`, as it also tidies the breaks and the reloads.
    """
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    summary.reloads = summary.breaks = position = 0
    node, depot = vehicle.start, vehicle.home
    while node != vehicle.end:
        node = solution.visits[node].next
        breaks.keep_allowed_breaks(solution, vehicle, summary, node)
        reloads.keep_allowed_reload(instance, solution, route, node)
        depot = solution.visits[node].reload_depot or depot
        solution.labels[node].position = position = position + 1
        if node != vehicle.end and not (
            summary.reloads <= vehicle.max_reloads
            and revision.has_goods(vehicle, instance.nodes[node], summary.reloads > 0)
            and may_serve(instance, route, node)
            and stock.is_in_stock(instance, node, depot)
        ):
            return int(node)
    blame = pairs.check_pairs(instance, solution, route) if instance.has_pairs else NO_NODE
    reloads.label_releases(instance, solution, vehicle)
    return loads.check_loads(instance, solution, route) if blame == NO_NODE else blame


@inline
def soonest_departure(instance: Instance, solution: Solution, vehicle: Record) -> float:
    """Return when the shift has begun and the first trip's goods are released."""
    opens: float = instance.nodes[vehicle.start].earliest
    if instance.has_route_rules and not vehicle.is_under_way:
        opens = max(opens, solution.labels[vehicle.start].release_ahead)
    return opens


@inline
def travel(instance: Instance, clock: Record, route: int, pauses: Pauses, node: int) -> None:
    """Advance a clock from the end of one service until the vehicle is ready for the next."""
    stop = instance.nodes[node]
    if not instance.has_route_rules:
        drive(clock, table_of(instance, route), stop.place)
        clock.node = node
        return
    vehicle, table = instance.vehicles[route], table_of(instance, route)
    due, number = int(pauses.breaks), int(pauses.reload_depot)
    while True:  # First to the depot, if there is a reload.
        depot, is_reload = instance.reload_depots[vehicle.vehicle_type, number], number != NO_RELOAD
        place = depot.place if is_reload else stop.place
        loading = reloads.time_to_load(clock, vehicle, depot) if is_reload else 0.0
        if due:
            is_last = node == vehicle.end
            due = breaks.take_breaks_before_leg(instance, clock, route, due, place, is_last)
        if clock.rest_length > 0.0:
            driver_hours.rest_before_leg(clock, vehicle, table, place)
        set_off = clock.now
        drive(clock, table, place)
        clock.parking = 0.0 if clock.is_parked else stop.parking
        if is_reload:
            meet_deadline(clock, depot.closes)
        if due:
            breaks.take_breaks_after_leg(instance, clock, vehicle, due, set_off)
        if clock.rest_length > 0.0 and node != vehicle.end:
            work = loading if is_reload else clock.parking + stop.service
            driver_hours.rest_on_arrival(clock, vehicle, work, due & EARLY_BREAK_BIT != 0)
        if not is_reload:
            break
        ready, slope = clock.now + loading, clock.slope
        reloads.load_trip(instance, clock, route, depot, loading, pauses.release, stop)
        if clock.rest_length > 0.0:
            driver_hours.count_wait(clock, vehicle, clock.now - ready, loading, slope)
        due, number = 0, NO_RELOAD
    spend(clock, clock.parking)
    clock.node, clock.is_parked = node, True


@inline
def serve(clock: Record, stop: Record) -> None:
    """Spend a stop's service time, with the doors open."""
    spend(clock, stop.service)
    clock.doors_open += stop.service
    clock.all_doors_open += stop.service


@routine
def evaluate_route(
    instance: Instance, solution: Solution, route: int, departure: float, slope: float
) -> Timing:
    """Store a route's costs for one departure, and label each node with the clock there.

    With a `slope` of 1 it also finds the next breakpoint, and with 0 it does not.
    """
    vehicle, summary, clock = instance.vehicles[route], solution.routes[route], new_clock()
    _start(instance, solution, clock, vehicle, departure)
    clock.slope = clock.loading_slope = slope
    node, spoilage = vehicle.start, 0.0
    while True:
        before = solution.labels[node]
        copy_clock(clock, before)
        before.spoilage_behind = spoilage
        if node == vehicle.end:
            break
        node = solution.visits[node].next
        visit, labels, stop = solution.visits[node], solution.labels[node], instance.nodes[node]
        pauses = Pauses(int(visit.breaks), int(visit.reload_depot), labels.release_ahead)
        travel(instance, clock, route, pauses, node)
        before.opens_ahead, before.closes_ahead = clock.step_opens, clock.step_closes
        clock.step_opens, clock.step_closes = -math.inf, math.inf
        _start_service(instance, solution, clock, vehicle)
        spoilage = stop.spoilage + (spoilage if visit.reload_depot == NO_RELOAD else 0.0)
        serve(clock, stop)
    before.opens_ahead, before.closes_ahead = clock.step_opens, clock.step_closes

    duration = clock.now - departure
    summary.departure, summary.quality_loss = departure, clock.quality_loss
    summary.crew_cost = vehicle.fixed_cost + vehicle.cost_per_hour * duration
    summary.transport_cost = vehicle.cost_per_km * clock.length - summary.fees
    summary.transport_cost += vehicle.cost_per_driving_hour * clock.driving
    summary.transport_cost += refrigeration.cost(vehicle, duration, clock.all_doors_open)
    if instance.has_route_rules:
        breaks.check_no_break_is_owed(instance, clock, vehicle, slope)
        driver_hours.check_hours(clock, 0.0)
        caps.check_caps(clock, vehicle, summary.size, slope)
        note_breakpoint(clock, vehicle.overtime_after - duration, clock.slope - slope)
        summary.crew_cost += clock.late_charges + day_charges(vehicle, duration, summary.size)
        summary.crew_cost += revision.charges(instance, solution, vehicle, clock.lateness)
        summary.crew_cost -= vehicle.idle_crew
        summary.transport_cost -= vehicle.idle_transport
    return Timing(
        violating_node=clock.violating_node,
        lateness=clock.lateness,
        overdue=clock.overdue,
        opens=clock.opens,
        closes=min(clock.closes, clock.due_closes),
        until_breakpoint=clock.until_breakpoint,
    )


@inline
def _start_service(instance: Instance, solution: Solution, clock: Record, vehicle: Record) -> None:
    """Wait for the window of the node that a clock has reached, and count what its goods lost."""
    stop, labels = instance.nodes[clock.node], solution.labels[clock.node]
    ready, slope = clock.now, clock.slope
    windows.wait_for_window(instance, clock, stop)
    age, doors_open = clock.now - loading_time(clock, clock.departure), clock.doors_open
    if instance.has_route_rules:
        labels.rests, labels.slope, clock.rests = clock.rests, clock.slope, 0
        if clock.node == vehicle.end:
            return
        if clock.rest_length > 0.0:
            driver_hours.count_wait(clock, vehicle, clock.now - ready, clock.parking, slope)
        slope = clock.slope - clock.loading_slope
        if stop.is_aboard:
            age, doors_open = clock.now - stop.loaded_at, clock.all_doors_open + stop.doors_open
        elif stop.is_drop_off:
            age, doors_open, slope = pairs.ageing_since(clock, solution.labels[stop.partner])
        time_aboard.check_time_aboard(clock, stop, labels, age, slope)
        soft_limits.charge_lateness(clock, stop)
    if stop.worth > 0.0:
        clock.quality_loss += quality_loss(instance, stop, age, doors_open)


@inline
def day_charges(vehicle: Record, duration: float, stops: int) -> float:
    """Return what a route pays for overtime and for exceeding its fair share."""
    return soft_limits.overtime_pay(vehicle, duration) + even_days.charge(vehicle, duration, stops)


@routine
def label_backwards(instance: Instance, solution: Solution, route: int) -> None:
    """Complete the labels of a route that has just been evaluated, with what lies ahead of each."""
    vehicle, departure = instance.vehicles[route], solution.routes[route].departure
    node, opens, closes = vehicle.end, -math.inf, math.inf
    spoilage, open_spoilage, next_wait, spare_aboard = 0.0, 0.0, NO_NODE, math.inf
    solution.labels[node].spare_aboard = math.inf
    while True:
        visit, labels, stop = solution.visits[node], solution.labels[node], instance.nodes[node]
        labels.opens_ahead = opens = max(opens, labels.opens_ahead)
        labels.closes_ahead = closes = min(closes, labels.closes_ahead)
        visit.earliest_leave = labels.opens + labels.work
        visit.latest_start = closes + labels.work - stop.service
        if node == vehicle.start:
            return
        labels.spoilage_ahead = spoilage = spoilage + stop.spoilage
        labels.open_spoilage_ahead = open_spoilage = open_spoilage + stop.open_spoilage
        labels.next_wait, opened = next_wait, solution.labels[visit.previous].opens
        labels.wait = max(labels.opens - max(departure, opened), 0.0)
        next_wait = node if labels.wait > 0.0 else next_wait
        labels.spare_aboard = min(labels.spare_aboard, spare_aboard)
        spare_aboard = labels.spare_aboard + labels.wait
        if visit.reload_depot != NO_RELOAD:
            spoilage, open_spoilage, next_wait, spare_aboard = 0.0, 0.0, NO_NODE, math.inf
        node = visit.previous


@inline
def resume(instance: Instance, solution: Solution, clock: Record, node: int, leave: float) -> None:
    """Set a new clock to the end of service at a labelled node, on a route that left at `leave`."""
    vehicle = instance.vehicles[solution.visits[node].route]
    copy_clock(solution.labels[node], clock)
    clock.node, clock.place, clock.now = node, instance.nodes[node].place, time_at(clock, leave)
    clock.is_parked = node != vehicle.start or _starts_parked(instance, vehicle)


@inline
def copy_clock(source: Record, target: Record) -> None:
    """Copy the fields that a clock and a stop's labels share."""
    target.work, target.length, target.driving = source.work, source.length, source.driving
    target.opens, target.closes = source.opens, source.closes
    target.loading_opens, target.loading_work = source.loading_opens, source.loading_work
    target.trip_closes, target.doors_open = source.trip_closes, source.doors_open


@inline
def _starts_parked(instance: Instance, vehicle: Record) -> bool:
    return bool(vehicle.is_parked or instance.waits_before_parking)


@inline
def _start(
    instance: Instance, solution: Solution, clock: Record, vehicle: Record, departure: float
) -> None:
    start = instance.nodes[vehicle.start]
    clock.node, clock.place = vehicle.start, start.place
    clock.is_parked = _starts_parked(instance, vehicle)
    clock.departure = clock.now = departure
    clock.opens = clock.loading_opens = soonest_departure(instance, solution, vehicle)
    clock.closes = clock.trip_closes = clock.step_closes = max(start.latest, clock.opens)
    clock.step_opens, clock.due_closes, clock.until_breakpoint = -math.inf, math.inf, math.inf
    clock.leeway, clock.violating_node = instance.leeway, NO_NODE
    driver_hours.start_counting(clock, vehicle)
    if vehicle.has_stock:
        clock.loading_work, clock.doors_open = vehicle.loaded_at - departure, vehicle.doors_open
