"""Lists where an order might be inserted. A position is the node that it would follow.

Under rules a position has up to four variants: the vehicle reloads before the order (bit 0 of the
variant's number), after it (bit 1), both or neither.
"""

from coldroute.jit import inline, routine
from coldroute.solvers.constraints.caps import has_stop_left
from coldroute.solvers.constraints.loads import has_room
from coldroute.solvers.constraints.revision import has_goods
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_timing import TOLERANCE, can_carry
from coldroute.solvers.core.solution import NO_RELOAD, Solution
from coldroute.solvers.core.travel_times import prefetch_leg, table_of
from coldroute.solvers.hybrid.search_state import SearchState, unused_vehicle

NO_NEW_TRIP, TRIP_BETWEEN_TRIPS, TRIP_ANYWHERE, ONLY_NEW_TRIP = range(4)
"""Where an insertion may add a reload."""
_MAX_ROUTE_ENDS = 8


@routine
def list_promising(
    instance: Instance, state: SearchState, order: int, nearest: int, margin: float
) -> int:
    """List the positions beside neighbours, at changed routes' ends, and in unused vehicles."""
    solution, count, with_room = state.current, 0, 0
    for neighbour in state.neighbours[order, :nearest]:
        route = solution.visits[neighbour].route
        state.with_room[with_room] = neighbour
        with_room += (route >= 0) & can_carry(instance, solution, max(route, 0), order)
    for neighbour in state.with_room[:with_room]:
        previous = solution.visits[neighbour].previous
        count = add_position(instance, state, order, previous, margin, count)
        count = add_position(instance, state, order, neighbour, margin, count)
    for mark in state.route_marks[: min(state.counters[0].touched, _MAX_ROUTE_ENDS)]:
        vehicle = instance.vehicles[mark.touched]
        if can_carry(instance, solution, mark.touched, order):
            last = solution.visits[vehicle.end].previous
            count = add_position(instance, state, order, vehicle.start, margin, count)
            count = add_position(instance, state, order, last, margin, count)
    for vehicle_type in range(len(state.fleets)):
        route = unused_vehicle(state, vehicle_type)
        if route >= 0 and can_carry(instance, solution, route, order):
            start = instance.vehicles[route].start
            count = add_position(instance, state, order, start, margin, count)
    return count


@routine
def list_all(instance: Instance, state: SearchState, order: int, margin: float, count: int) -> int:
    """List the other positions: in the routes that are in use, and one unused vehicle of a type."""
    solution, latest = state.current, instance.nodes[order].latest + margin + TOLERANCE
    for vehicle_type, fleet in enumerate(state.fleets):
        unused = unused_vehicle(state, vehicle_type)
        for route in range(fleet.first, max(fleet.used_end, unused + 1)):
            is_open = solution.routes[route].size > 0 and not state.route_marks[route].is_locked
            if (is_open or route == unused) and can_carry(instance, solution, route, order):
                node, end = instance.vehicles[route].start, instance.vehicles[route].end
                while node != end and solution.visits[node].earliest_leave <= latest:
                    count = add_position(instance, state, order, node, margin, count)
                    node = solution.visits[node].next
    return count


@inline
def add_position(
    instance: Instance, state: SearchState, order: int, after: int, margin: float, count: int
) -> int:
    """List a position once, unless the windows rule it out. It is branchless, for speed."""
    is_wanted = state.listed_in[after] != state.counters[0].insertions
    if instance.has_deadlines:
        visit, stop = state.current.visits[after], instance.nodes[order]
        latest_leave = state.current.visits[visit.next].latest_start + margin + TOLERANCE
        is_wanted &= visit.earliest_leave <= stop.latest + margin + TOLERANCE
        is_wanted &= stop.earliest + stop.service <= latest_leave
    state.listed_in[after] = state.counters[0].insertions
    state.positions[count].after, state.positions[count].failed = after, 0
    return count + int(is_wanted)


@inline
def allowed_variants(
    instance: Instance, solution: Solution, order: int, after: int, new_trips: int
) -> int:
    """Return a bit for each variant of a position that has the reloads, the goods and the room."""
    visit = solution.visits[after]
    vehicle, summary = instance.vehicles[visit.route], solution.routes[visit.route]
    reloads = int(solution.visits[visit.next].reload_depot != NO_RELOAD)
    is_first, is_last = after == vehicle.start, visit.next == vehicle.end
    is_between_trips = reloads or is_first or is_last
    may_add = new_trips == TRIP_ANYWHERE or (new_trips != NO_NEW_TRIP and is_between_trips)
    most = reloads + (may_add and summary.reloads < vehicle.max_reloads)
    least = reloads + 1 if new_trips == ONLY_NEW_TRIP else 0
    variants = 0
    for variant in range(4 if most else 1):
        before, behind = variant & 1 != 0, variant & 2 != 0
        has_reloaded = before or solution.labels[after].loading_work > 0.0
        if (
            least <= before + behind <= most
            and not (before and is_first and not vehicle.is_under_way)
            and not (behind and is_last)
            and has_goods(vehicle, instance.nodes[order], has_reloaded)
            and has_room(instance, solution, order, after, (before, behind))
        ):
            variants |= 1 << variant
    return variants if has_stop_left(vehicle, summary) else 0


@inline
def prefetch_legs(instance: Instance, solution: Solution, order: int, after: int) -> None:
    """Start to load the two legs that an order would add after a node."""
    visit, stop = solution.visits[after], instance.nodes[order]
    table, leave = table_of(instance, visit.route), stop.earliest
    if instance.is_scheduled:
        labels = solution.labels[after]
        leave = labels.work + max(solution.routes[visit.route].departure, labels.opens)
        leave = min(max(leave, stop.earliest), stop.latest)
    prefetch_leg(table, instance.nodes[after].place, stop.place, leave)
    prefetch_leg(table, stop.place, instance.nodes[visit.next].place, leave)
