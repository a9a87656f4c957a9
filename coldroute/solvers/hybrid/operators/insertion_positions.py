"""Lists where an order might be inserted. A position is the node that it would follow."""

from coldroute.jit import inline
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_timing import TOLERANCE, can_carry
from coldroute.solvers.hybrid.search_state import SearchState, unused_vehicle

NO_POSITION = -1


@inline
def list_promising(instance: Instance, state: SearchState, order: int) -> int:
    """List the positions beside neighbours, at changed routes' ends, and in unused vehicles."""
    solution, count = state.current, 0
    state.counters[0].insertions += 1
    for neighbour in state.neighbours[order]:
        visit = solution.visits[neighbour]
        if visit.route >= 0 and can_carry(instance, solution, visit.route, order):
            count = _list(instance, state, order, visit.previous, count)
            count = _list(instance, state, order, neighbour, count)
    for mark in state.route_marks[: min(state.counters[0].touched, 8)]:
        vehicle = instance.vehicles[mark.touched]
        if can_carry(instance, solution, mark.touched, order):
            count = _list(instance, state, order, vehicle.start, count)
            count = _list(instance, state, order, solution.visits[vehicle.end].previous, count)
    for vehicle_type in range(len(state.fleets)):
        route = unused_vehicle(state, vehicle_type)
        if route >= 0 and can_carry(instance, solution, route, order):
            count = _list(instance, state, order, instance.vehicles[route].start, count)
    return count


@inline
def list_all(instance: Instance, state: SearchState, order: int) -> int:
    """List the other positions in the routes that are in use."""
    solution, count, latest = state.current, 0, instance.nodes[order].latest + TOLERANCE
    for route in range(len(state.route_marks)):
        if solution.routes[route].size == 0 or state.route_marks[route].is_locked:
            continue
        if can_carry(instance, solution, route, order):
            node, end = instance.vehicles[route].start, instance.vehicles[route].end
            while node != end and solution.visits[node].earliest_leave <= latest:
                count = _list(instance, state, order, node, count)
                node = solution.visits[node].next
    return count


@inline
def _list(instance: Instance, state: SearchState, order: int, after: int, count: int) -> int:
    """List a position once, unless the windows rule it out. It is branchless, for speed."""
    visit, stop = state.current.visits[after], instance.nodes[order]
    too_late = visit.earliest_leave > stop.latest + TOLERANCE
    too_soon = (
        stop.earliest + stop.service > state.current.visits[visit.next].latest_start + TOLERANCE
    )
    is_new = state.tried[after] != state.counters[0].insertions
    state.tried[after], state.positions[count] = state.counters[0].insertions, after
    return count + int(is_new & ~((too_late | too_soon) & instance.has_deadlines))
