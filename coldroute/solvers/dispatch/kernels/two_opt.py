"""2-opt within each route, for tables that may be asymmetric and routes that have deadlines."""

from coldroute.jit import kernel, routine
from coldroute.model.arrays import Integers
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_timing import TOLERANCE, retime
from coldroute.solvers.core.solution import Solution
from coldroute.solvers.dispatch.kernels.route_operations import (
    EPSILON,
    WorkArrays,
    arrival_time,
    node_distance,
)


@kernel
def two_opt(instance: Instance, solution: Solution, scratch: WorkArrays) -> None:
    """Reverse stretches of each route for as long as that shortens it, and time it."""
    path = scratch.path
    for route in range(len(instance.vehicles)):
        size = solution.routes[route].size
        if size == 0:
            continue
        path[0] = instance.vehicles[route].start
        for index in range(size + 1):
            path[index + 1] = solution.visits[path[index]].next
        while _sweep(instance, scratch, route, size):
            pass
        for index in range(size + 1):
            solution.visits[path[index]].next = path[index + 1]
            solution.visits[path[index + 1]].previous = path[index]
        retime(instance, solution, route)


@routine
def _sweep(instance: Instance, scratch: WorkArrays, route: int, size: int) -> bool:
    """Try every stretch once, and return whether any was reversed."""
    path, forwards, backwards, improved = scratch.path, scratch.forwards, scratch.backwards, False
    _add_up(instance, scratch, route, 0, size)
    for first in range(1, size):
        for last in range(first + 1, size + 1):
            old = forwards[last + 1] - forwards[first - 1]
            new = node_distance(instance, route, path[first - 1], path[last])
            new += backwards[last] - backwards[first]
            if new >= old:  # As for most stretches, without reading the second new arc.
                continue
            if new + node_distance(instance, route, path[first], path[last + 1]) < old - EPSILON:
                _reverse(path, first, last)
                if instance.has_deadlines and _is_late(instance, path, route, size):
                    _reverse(path, first, last)
                else:
                    _add_up(instance, scratch, route, first - 1, size)
                    improved = True
    return improved


@routine
def _add_up(instance: Instance, scratch: WorkArrays, route: int, start: int, size: int) -> None:
    """Total the lengths along the path, and against it, from one index on."""
    forwards, backwards = scratch.forwards, scratch.backwards
    for index in range(start, size + 1):
        here, onward = scratch.path[index], scratch.path[index + 1]
        forwards[index + 1] = forwards[index] + node_distance(instance, route, here, onward)
        backwards[index + 1] = backwards[index] + node_distance(instance, route, onward, here)


@routine
def _reverse(path: Integers, first: int, last: int) -> None:
    while first < last:
        path[first], path[last] = path[last], path[first]
        first, last = first + 1, last - 1


@routine
def _is_late(instance: Instance, path: Integers, route: int, size: int) -> bool:
    now = instance.nodes[path[0]].earliest
    for index in range(size + 1):
        stop = instance.nodes[path[index + 1]]
        now = max(arrival_time(instance, route, path[index], path[index + 1], now), stop.earliest)
        if now > stop.latest + TOLERANCE:
            return True
        now += stop.service
    return False
