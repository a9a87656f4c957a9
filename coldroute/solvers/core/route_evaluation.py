"""The evaluator: times and prices a route, as `model.checker.schedule` defines it."""

import math
from typing import NamedTuple

from coldroute.jit import inline, routine
from coldroute.solvers.constraints import (
    breaks,
    caps,
    loads,
    reloads,
    revision,
    time_aboard,
    windows,
)
from coldroute.solvers.constraints.eligibility import may_serve
from coldroute.solvers.core.clock import drive, loading_time, new_clock, spend, time_at
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.solution import NO_NODE, NO_RELOAD, Solution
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

    has_break: bool
    reload_depot: int
    release: float
    """Of the goods that it loads there."""


@routine
def check_untimed(instance: Instance, solution: Solution, route: int) -> int:
    """Return a stop that breaks a rule whatever the timing, or NO_NODE.

    Under rules this comes before `evaluate_route`, as it also tidies the breaks and the reloads.
    """
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    summary.reloads, summary.break_node, node = 0, NO_NODE, vehicle.start
    while node != vehicle.end:
        node = solution.visits[node].next
        breaks.keep_one_break(solution, vehicle, summary, node)
        reloads.keep_allowed_reload(instance, solution, route, node)
        if node != vehicle.end and not (
            summary.reloads <= vehicle.max_reloads
            and revision.has_goods(vehicle, instance.nodes[node], summary.reloads > 0)
            and may_serve(instance, route, node)
        ):
            return int(node)
    reloads.label_releases(instance, solution, vehicle)
    return loads.check_loads(instance, solution, route)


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
    if pauses.has_break:
        breaks.take_break(clock, instance.vehicles[route])
    if pauses.reload_depot != NO_RELOAD:
        reloads.reload(instance, clock, route, pauses.reload_depot, pauses.release, stop)
    drive(clock, table_of(instance, route), stop.place)
    if instance.has_route_rules:
        windows.park(clock, stop)
    clock.node = node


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
        pauses = Pauses(visit.break_before, visit.reload_depot, labels.release_ahead)
        travel(instance, clock, route, pauses, node)
        before.opens_ahead, before.closes_ahead = clock.step_opens, clock.step_closes
        clock.step_opens, clock.step_closes = -math.inf, math.inf
        windows.wait_for_window(instance, clock, stop)
        age, doors_open = clock.now - loading_time(clock, departure), clock.doors_open
        if stop.is_aboard:
            age, doors_open = clock.now - stop.loaded_at, clock.all_doors_open + stop.doors_open
        if instance.has_route_rules and node != vehicle.end:
            time_aboard.check_time_aboard(clock, stop, labels, age)
        if stop.worth > 0.0:
            clock.quality_loss += quality_loss(instance, stop, age, doors_open)
        spoilage = stop.spoilage + (spoilage if visit.reload_depot == NO_RELOAD else 0.0)
        serve(clock, stop)
    before.opens_ahead, before.closes_ahead = clock.step_opens, clock.step_closes

    summary.departure, summary.quality_loss = departure, clock.quality_loss
    summary.crew_cost = vehicle.fixed_cost + vehicle.cost_per_hour * (clock.now - departure)
    summary.transport_cost = vehicle.cost_per_km * clock.length - summary.fees
    summary.transport_cost += vehicle.cost_per_driving_hour * clock.driving
    if instance.has_route_rules:
        if summary.break_node == NO_NODE:
            breaks.check_no_break_is_owed(clock, vehicle, slope)
        caps.check_caps(clock, vehicle, summary.size, slope)
        summary.crew_cost += revision.charges(instance, solution, vehicle, clock.lateness)
        summary.crew_cost -= vehicle.idle_crew
        summary.transport_cost -= vehicle.idle_transport
    return Timing(
        violating_node=clock.violating_node,
        lateness=clock.lateness,
        overdue=clock.overdue,
        opens=clock.opens,
        closes=clock.closes,
        until_breakpoint=clock.until_breakpoint,
    )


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
    clock.is_parked = node != vehicle.start or vehicle.is_parked != 0.0


@inline
def copy_clock(source: Record, target: Record) -> None:
    """Copy the fields that a clock and a stop's labels share."""
    target.work, target.length, target.driving = source.work, source.length, source.driving
    target.opens, target.closes, target.trip_closes = (
        source.opens,
        source.closes,
        source.trip_closes,
    )
    target.loading_opens, target.loading_work = source.loading_opens, source.loading_work
    target.doors_open = source.doors_open


@inline
def _start(
    instance: Instance, solution: Solution, clock: Record, vehicle: Record, departure: float
) -> None:
    start = instance.nodes[vehicle.start]
    clock.node, clock.place, clock.is_parked = vehicle.start, start.place, vehicle.is_parked != 0.0
    clock.departure = clock.now = departure
    clock.opens = clock.loading_opens = soonest_departure(instance, solution, vehicle)
    clock.closes = clock.trip_closes = clock.step_closes = max(start.latest, clock.opens)
    clock.step_opens, clock.until_breakpoint = -math.inf, math.inf
    clock.leeway, clock.violating_node = instance.leeway, NO_NODE
    if vehicle.has_stock:
        clock.loading_work, clock.doors_open = vehicle.loaded_at - departure, vehicle.doors_open
