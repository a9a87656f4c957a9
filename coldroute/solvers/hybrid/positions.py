"""Lists where an order might be inserted. A position is the node that it would follow."""

from coldroute.jit import inline
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.route_timing import SLACK, can_carry
from coldroute.solvers.hybrid.walk import Walk, spare_vehicle


@inline
def list_promising(instance: Instance, walk: Walk, order: int) -> int:
    """List the positions beside neighbours, at changed routes' ends, and in spare vehicles."""
    solution, count = walk.now, 0
    walk.tally[0].insertions += 1
    for neighbour in walk.neighbours[order]:
        visit = solution.visits[neighbour]
        if visit.route >= 0 and can_carry(instance, solution, visit.route, order):
            count = _list(instance, walk, order, visit.previous, count)
            count = _list(instance, walk, order, neighbour, count)
    for mark in walk.marks[: min(walk.tally[0].touched, 8)]:
        vehicle = instance.vehicles[mark.touched]
        if can_carry(instance, solution, mark.touched, order):
            count = _list(instance, walk, order, vehicle.start, count)
            count = _list(instance, walk, order, solution.visits[vehicle.end].previous, count)
    for kind in range(len(walk.fleets)):
        route = spare_vehicle(walk, kind)
        if route >= 0 and can_carry(instance, solution, route, order):
            count = _list(instance, walk, order, instance.vehicles[route].start, count)
    return count


@inline
def list_all(instance: Instance, walk: Walk, order: int) -> int:
    """List the other positions in the routes that are in use."""
    solution, count, latest = walk.now, 0, instance.nodes[order].latest + SLACK
    for route in range(len(walk.marks)):
        if solution.routes[route].size == 0 or walk.marks[route].is_locked:
            continue
        if can_carry(instance, solution, route, order):
            node, end = instance.vehicles[route].start, instance.vehicles[route].end
            while node != end and solution.visits[node].earliest_leave <= latest:
                count = _list(instance, walk, order, node, count)
                node = solution.visits[node].next
    return count


@inline
def _list(instance: Instance, walk: Walk, order: int, after: int, count: int) -> int:
    """List a position once, unless the windows alone rule it out. There is no branch to miss."""
    visit, stop = walk.now.visits[after], instance.nodes[order]
    too_late = visit.earliest_leave > stop.latest + SLACK
    too_soon = stop.earliest + stop.service > walk.now.visits[visit.next].latest_start + SLACK
    is_new = walk.tried[after] != walk.tally[0].insertions
    walk.tried[after], walk.positions[count] = walk.tally[0].insertions, after
    return count + int(is_new & ~((too_late | too_soon) & instance.has_deadlines))
