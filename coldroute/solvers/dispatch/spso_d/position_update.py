"""S-PSO-D's position update, and the route merging that refines its result."""

import math

from coldroute.jit import kernel, routine
from coldroute.model.arrays import Flags, Singles
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState, random_below, uniform
from coldroute.solvers.core.route_timing import empty_route
from coldroute.solvers.core.solution import UNASSIGNED, Solution
from coldroute.solvers.dispatch.kernels.route_operations import (
    NOT_FOUND,
    WorkArrays,
    append,
    clear,
    fits,
    is_redundant_vehicle,
    last_node,
    node_distance,
    retime_all,
    tail_length,
)

NEAREST_PROBABILITY = 0.9  # Pcg


@routine
def _vertex(instance: Instance, node: int, route: int, under_way: int) -> int:
    if node < instance.order_count:
        return node
    is_vehicle = route < under_way and node == instance.vehicles[route].start
    return instance.order_count + (1 + route) * is_vehicle


@kernel
def update_position(
    instance: Instance,
    solution: Solution,
    scratch: WorkArrays,
    position: Flags,
    velocity: Singles,
    random_state: RandomState,
) -> None:
    """Build the routes one after another, starting with the vehicles under way (Figure 5)."""
    left = instance.order_count
    clear(instance, solution, scratch.waiting)
    for route in range(len(instance.vehicles)):
        while left > 0 and not is_redundant_vehicle(instance, solution, route):
            count = _list_next(instance, solution, scratch, position, velocity, route, random_state)
            here, choice = last_node(instance, solution, route), 0
            if uniform(random_state) >= NEAREST_PROBABILITY:  # (25)
                choice = random_below(random_state, count)
            else:
                least = math.inf
                for index in range(count):
                    length = node_distance(instance, route, here, scratch.path[index])
                    if length < least:
                        choice, least = index, length
            if count == 0 or scratch.path[choice] >= instance.order_count:
                break
            append(instance, solution, route, scratch.path[choice])
            left -= 1
    retime_all(instance, solution)


@routine
def _list_next(
    instance: Instance,
    solution: Solution,
    scratch: WorkArrays,
    position: Flags,
    velocity: Singles,
    route: int,
    random_state: RandomState,
) -> int:
    """List the nodes that may come next: from the velocity's cut (24), the position, or all."""
    depot, node = instance.order_count, last_node(instance, solution, route)
    here = _vertex(instance, node, route, len(position) - depot - 1)
    cut = 1.0 - uniform(random_state)
    may_return = here != depot and route + 1 < len(instance.vehicles)
    count = 0
    for source in range(3):
        for vertex in range(depot + may_return):
            if (source == 0 and velocity[here, vertex] < cut) or (
                source == 1 and not position[here, vertex]
            ):
                continue
            if vertex == depot:
                scratch.path[count], count = instance.vehicles[route].end, count + 1
            elif solution.visits[vertex].route == UNASSIGNED and fits(
                instance, solution, vertex, node
            ):
                scratch.path[count], count = vertex, count + 1
        if count > 0:
            break
    return count


@kernel
def mark_arcs(instance: Instance, solution: Solution, position: Flags) -> None:
    """Add a solution's arcs to a position, each in both directions (14, 15)."""
    under_way = len(position) - instance.order_count - 1
    for route in range(len(instance.vehicles)):
        node = instance.vehicles[route].start
        if route < under_way or solution.routes[route].size > 0:
            while node != instance.vehicles[route].end:
                origin = _vertex(instance, node, route, under_way)
                node = solution.visits[node].next
                onward = _vertex(instance, node, route, under_way)
                position[origin, onward] = position[onward, origin] = True


@kernel
def merge_routes(instance: Instance, solution: Solution, under_way: int) -> None:
    """Join the lightest new route to the lightest under way, then to a new one (Algorithm 1)."""
    fleet = len(instance.vehicles)
    for among_new in range(2):
        first, stop = (under_way, fleet) if among_new else (0, under_way)
        while True:
            source = target = NOT_FOUND
            for route in range(under_way, fleet):
                if _is_lighter(instance, solution, route, source, under_way):
                    source = route
            for route in range(first, stop):
                if route != source and _is_lighter(instance, solution, route, target, under_way):
                    target = route
            if source == NOT_FOUND or target == NOT_FOUND:
                break
            node = solution.visits[instance.vehicles[source].start].next
            head, load = last_node(instance, solution, target), solution.routes[target].load
            if tail_length(instance, solution, head, load, node) == math.inf:
                break
            while node < instance.order_count:
                order, node = node, solution.visits[node].next
                append(instance, solution, target, order)
            empty_route(instance, solution, source)


@routine
def _is_lighter(
    instance: Instance, solution: Solution, route: int, other: int, under_way: int
) -> bool:
    """Return whether a route is in use, and has more room left than another."""
    if route >= under_way and solution.routes[route].size == 0:
        return False
    if other == NOT_FOUND:
        return True
    room = instance.vehicles[route].capacity - solution.routes[route].load
    return bool(room > instance.vehicles[other].capacity - solution.routes[other].load)
