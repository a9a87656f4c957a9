"""Lists where an order might be inserted. A position is the node that it would follow.

Under rules a position has up to four variants: the vehicle reloads before the order (bit 0 of the
variant's number), after it (bit 1), both or neither.
"""

from coldroute.jit import inline, routine
from coldroute.solvers.constraints.caps import has_stops_left
from coldroute.solvers.constraints.loads import has_room
from coldroute.solvers.constraints.reloads import choose_depot
from coldroute.solvers.constraints.revision import has_goods
from coldroute.solvers.constraints.stock import depot_of_trip, is_in_stock
from coldroute.solvers.core.clock import time_at
from coldroute.solvers.core.route_timing import TOLERANCE, can_carry
from coldroute.solvers.core.solution import NO_RELOAD
from coldroute.solvers.core.travel_times import prefetch_leg, table_of
from coldroute.solvers.hybrid.search_state import SearchState, any_unused_vehicle, unused_vehicle

NO_NEW_TRIP, TRIP_BETWEEN_TRIPS, TRIP_ANYWHERE = range(3)
"""Where an insertion may add a reload."""
_MAX_ROUTE_ENDS = 8


@inline
def list_unused_vehicle(state: SearchState, order: int) -> int:
    """List the one position in a random unused vehicle."""
    route = any_unused_vehicle(state)
    if route < 0 or not can_carry(state.instance, state.current, route, order):
        return 0
    return _add(state, order, state.instance.vehicles[route].start, 0.0, 0)


@routine
def list_promising(state: SearchState, order: int, margin: float) -> int:
    """List the positions beside neighbours, at changed routes' ends, and in unused vehicles."""
    instance, solution, count, with_room = state.instance, state.current, 0, 0
    for neighbour in state.neighbours[order, : state.tuning.nearest]:
        route, state.with_room[with_room] = solution.visits[neighbour].route, neighbour
        with_room += (route >= 0) & can_carry(instance, solution, max(route, 0), order)
    for neighbour in state.with_room[:with_room]:
        count = _add(state, order, solution.visits[neighbour].previous, margin, count)
        count = _add(state, order, neighbour, margin, count)
    for mark in state.route_marks[: min(state.counters[0].touched, _MAX_ROUTE_ENDS)]:
        vehicle = instance.vehicles[mark.touched]
        if can_carry(instance, solution, mark.touched, order):
            count = _add(state, order, vehicle.start, margin, count)
            count = _add(state, order, solution.visits[vehicle.end].previous, margin, count)
    for vehicle_type in range(len(state.fleets)):
        route = unused_vehicle(state, vehicle_type)
        if route >= 0 and can_carry(instance, solution, route, order):
            count = _add(state, order, instance.vehicles[route].start, margin, count)
    return count


@routine
def list_all(state: SearchState, order: int, margin: float, count: int) -> int:
    """List the other positions: in the routes that are in use, and one unused vehicle of a type."""
    instance, solution = state.instance, state.current
    latest = instance.nodes[order].latest + margin + TOLERANCE
    for vehicle_type, fleet in enumerate(state.fleets):
        unused = unused_vehicle(state, vehicle_type)
        for route in range(fleet.first, max(fleet.used_end, unused + 1)):
            is_open = solution.routes[route].size > 0 and not state.route_marks[route].is_locked
            if (is_open or route == unused) and can_carry(instance, solution, route, order):
                node, end = instance.vehicles[route].start, instance.vehicles[route].end
                while node != end and solution.visits[node].earliest_leave <= latest:
                    count = _add(state, order, node, margin, count)
                    node = solution.visits[node].next
    return count


@inline
def _add(state: SearchState, order: int, after: int, margin: float, count: int) -> int:
    """List a position once, unless the windows rule it out. It is branchless, for speed."""
    is_wanted = state.listed_in[after] != state.counters[0].listings
    if state.instance.has_deadlines:
        visit, stop = state.current.visits[after], state.instance.nodes[order]
        latest_leave = state.current.visits[visit.next].latest_start + margin + TOLERANCE
        is_wanted &= visit.earliest_leave <= stop.latest + margin + TOLERANCE
        is_wanted &= stop.earliest + stop.service <= latest_leave
    state.listed_in[after] = state.counters[0].listings
    state.positions[count].after, state.positions[count].failed_variants = after, 0
    return count + int(is_wanted)


@inline
def allowed_variants(state: SearchState, order: int, after: int, new_trips: int) -> int:
    """Return a bit for each variant of a position that has the reloads, the goods and the room."""
    instance, solution, visit = state.instance, state.current, state.current.visits[after]
    vehicle, summary = instance.vehicles[visit.route], solution.routes[visit.route]
    reloads = int(solution.visits[visit.next].reload_depot != NO_RELOAD)
    is_first, is_last = after == vehicle.start, visit.next == vehicle.end
    needed = TRIP_BETWEEN_TRIPS if reloads or is_first or is_last else TRIP_ANYWHERE
    most, variants = reloads + (new_trips >= needed and summary.reloads < vehicle.max_reloads), 0
    has_goods_at_start = not vehicle.is_under_way and is_in_stock(instance, order, vehicle.home)
    for variant in range(4 if most else 1):
        before, behind = variant & 1 != 0, variant & 2 != 0
        has_reloaded = before or solution.labels[after].loading_work > 0.0
        if (
            before + behind <= most
            and not (before and is_first and has_goods_at_start)
            and (len(instance.in_stock) == 0 or _is_stocked(state, order, after, before))
            and not (behind and is_last)
            and has_goods(vehicle, instance.nodes[order], has_reloaded)
            and has_room(instance, solution, order, after, (before, behind))
        ):
            variants |= 1 << variant
    return variants if has_stops_left(vehicle, summary, instance.nodes[order]) else 0


@routine
def _is_stocked(state: SearchState, order: int, after: int, reloads_first: bool) -> bool:
    """Return whether an order's goods are where its trip would be loaded."""
    instance, route = state.instance, state.current.visits[after].route
    if reloads_first:
        return choose_depot(instance, route, after, order, NO_RELOAD) != NO_RELOAD
    return is_in_stock(instance, order, depot_of_trip(instance, state.current, after))


@inline
def prefetch_legs(state: SearchState, order: int, after: int) -> None:
    """Start to load the two legs that an order would add after a labelled node."""
    nodes, visit, labels = state.instance.nodes, state.current.visits[after], state.current.labels
    leave = time_at(labels[after], state.current.routes[visit.route].departure)
    stop, table = nodes[order], table_of(state.instance, visit.route)
    prefetch_leg(table, nodes[after].place, stop.place, min(leave, stop.latest))
    prefetch_leg(table, stop.place, nodes[visit.next].place, max(leave, stop.earliest))
