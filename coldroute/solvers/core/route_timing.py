"""Each stop's earliest and latest times without rules, which test an insertion in constant time."""

from coldroute.jit import inline, kernel, routine
from coldroute.solvers.constraints.eligibility import may_serve
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.solution import NO_RELOAD, UNASSIGNED, Solution, unlink
from coldroute.solvers.core.travel_times import arrive, leave_by, table_of

TOLERANCE = 1e-9
"""The rounding error allowed in a time or a load: far less than the checker allows."""


@kernel
def reset(instance: Instance, solution: Solution) -> None:
    """Empty every route."""
    for order in range(instance.order_count):
        solution.visits[order].route = UNASSIGNED
    for route in range(len(instance.vehicles)):
        empty_route(instance, solution, route)


@inline
def empty_route(instance: Instance, solution: Solution, route: int) -> None:
    """Join a vehicle's start to its end. An unused vehicle costs nothing."""
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    start, end = solution.visits[vehicle.start], solution.visits[vehicle.end]
    start.next, end.previous = vehicle.end, vehicle.start
    start.route = end.route = route
    start.earliest_leave = instance.nodes[vehicle.start].earliest
    end.latest_start = instance.nodes[vehicle.end].latest
    end.breaks, end.reload_depot = 0, NO_RELOAD
    summary.size = summary.prize = summary.reloads = summary.breaks = 0
    summary.load = summary.fees = 0.0
    summary.quality_loss = summary.crew_cost = summary.transport_cost = 0.0


@routine
def retime(instance: Instance, solution: Solution, route: int) -> None:
    """Time a route that has changed, and take out the orders that are then late."""
    while solution.routes[route].size > 0:
        if not instance.has_deadlines:
            return
        late = time_forwards(instance, solution, route)
        if late == UNASSIGNED:
            time_backwards(instance, solution, route)
            return
        unlink(instance, solution, late)
    empty_route(instance, solution, route)


@inline
def time_forwards(instance: Instance, solution: Solution, route: int) -> int:
    """Set each `earliest_leave`. Return the order to remove if the route is late, or UNASSIGNED."""
    vehicle, table = instance.vehicles[route], table_of(instance, route)
    node, now = vehicle.start, solution.visits[vehicle.start].earliest_leave
    while node != vehicle.end:
        previous, node = node, solution.visits[node].next
        stop = instance.nodes[node]
        now = max(arrive(table, instance.nodes[previous].place, stop.place, now), stop.earliest)
        if now > stop.latest + 10 * TOLERANCE:
            return int(previous if node == vehicle.end else node)
        now += stop.service
        solution.visits[node].earliest_leave = now
    return UNASSIGNED


@inline
def time_backwards(instance: Instance, solution: Solution, route: int) -> None:
    """Set each `latest_start`."""
    vehicle, table = instance.vehicles[route], table_of(instance, route)
    node, start = vehicle.end, solution.visits[vehicle.end].latest_start
    while node != vehicle.start:
        place, node = instance.nodes[node].place, solution.visits[node].previous
        stop = instance.nodes[node]
        start = min(stop.latest, leave_by(table, stop.place, place, start) - stop.service)
        solution.visits[node].latest_start = start


@inline
def retime_around(instance: Instance, solution: Solution, order: int) -> None:
    """Propagate the times from an order that was inserted on time, until they stop changing."""
    node, table = order, table_of(instance, solution.visits[order].route)
    while True:
        visit, stop = solution.visits[node], instance.nodes[node]
        origin = instance.nodes[visit.previous].place
        now = solution.visits[visit.previous].earliest_leave
        leave = max(arrive(table, origin, stop.place, now), stop.earliest) + stop.service
        settled = node != order and leave == visit.earliest_leave
        visit.earliest_leave = leave
        if settled or node >= instance.order_count:
            break
        node = visit.next
    node = order
    while True:
        visit, stop = solution.visits[node], instance.nodes[node]
        onward, by = instance.nodes[visit.next].place, solution.visits[visit.next].latest_start
        start = min(stop.latest, leave_by(table, stop.place, onward, by) - stop.service)
        settled = node != order and start == visit.latest_start
        visit.latest_start = start
        if settled or node >= instance.order_count:
            break
        node = visit.previous


@inline
def can_carry(instance: Instance, solution: Solution, route: int, order: int) -> bool:
    """Return whether a vehicle may serve one more order, and has room for it over all its trips."""
    load = solution.routes[route].load + instance.nodes[order].demand
    return bool(load <= instance.vehicles[route].capacity + TOLERANCE) & may_serve(
        instance, route, order
    )


@inline
def is_on_time(instance: Instance, solution: Solution, order: int, after: int) -> bool:
    """Return whether an order fits after a node with nobody late. FIFO makes this test exact."""
    if not instance.has_deadlines:
        return True
    before, stop = solution.visits[after], instance.nodes[order]
    table = table_of(instance, before.route)
    arrival = arrive(table, instance.nodes[after].place, stop.place, before.earliest_leave)
    start = max(arrival, stop.earliest)
    if start > stop.latest + TOLERANCE:
        return False
    onward = arrive(table, stop.place, instance.nodes[before.next].place, start + stop.service)
    return bool(onward <= solution.visits[before.next].latest_start + TOLERANCE)
