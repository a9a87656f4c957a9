"""Route kernels that the published dispatchers share. The first `under_way` routes have begun."""

import math
from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel, routine
from coldroute.model.arrays import Floats, Integers
from coldroute.solvers.constraints.eligibility import may_serve
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_timing import (
    TOLERANCE,
    can_carry,
    empty_route,
    is_on_time,
    retime,
)
from coldroute.solvers.core.solution import UNASSIGNED, Solution, link, unlink
from coldroute.solvers.core.travel_times import arrive, length_of, table_of

NOT_FOUND = -1
EPSILON = 1e-9
"""A smaller saving is rounding."""


class SolutionScore(NamedTuple):
    """The figures by which the published dispatchers compare solutions."""

    unassigned: int
    vehicles: int
    length: float


class WorkArrays(NamedTuple):
    """Working arrays for the kernels."""

    waiting: Integers
    """Orders that an ant has yet to place."""
    sequence: Integers
    """Routes, in the order that it fills them."""
    path: Integers
    forwards: Floats
    backwards: Floats
    attractiveness: Floats


def new_work_arrays(instance: Instance) -> WorkArrays:
    """Allocate the working arrays for one thread."""
    size = instance.order_count + 2
    return WorkArrays(
        waiting=np.zeros(size, np.int64),
        sequence=np.arange(len(instance.vehicles)),
        path=np.zeros(size, np.int64),
        forwards=np.zeros(size),
        backwards=np.zeros(size),
        attractiveness=np.zeros(size),
    )


@inline
def last_node(instance: Instance, solution: Solution, route: int) -> int:
    """Return a route's last order, or its start."""
    return int(solution.visits[instance.vehicles[route].end].previous)


@inline
def node_distance(instance: Instance, route: int, origin: int, destination: int) -> float:
    """Return the length between two nodes, on one vehicle's roads."""
    nodes = instance.nodes
    return length_of(table_of(instance, route), nodes[origin].place, nodes[destination].place)


@inline
def arrival_time(
    instance: Instance, route: int, origin: int, destination: int, leave: float
) -> float:
    """Return when a vehicle that leaves one node arrives at another."""
    nodes = instance.nodes
    return arrive(table_of(instance, route), nodes[origin].place, nodes[destination].place, leave)


@inline
def fits(instance: Instance, solution: Solution, order: int, after: int) -> bool:
    """Return whether an order can be put after a node."""
    route = solution.visits[after].route
    return can_carry(instance, solution, route, order) and is_on_time(
        instance, solution, order, after
    )


@routine
def append(instance: Instance, solution: Solution, route: int, order: int) -> None:
    """Add an order at the end of a route. Only the times that further appending needs are set."""
    last, stop = last_node(instance, solution, route), instance.nodes[order]
    arrival = arrival_time(instance, route, last, order, solution.visits[last].earliest_leave)
    link(instance, solution, order, last)
    solution.visits[order].earliest_leave = max(arrival, stop.earliest) + stop.service


@routine
def insert_after(instance: Instance, solution: Solution, order: int, after: int) -> None:
    """Put an order after a node, and time its route."""
    link(instance, solution, order, after)
    retime(instance, solution, solution.visits[after].route)


@routine
def remove_order(instance: Instance, solution: Solution, order: int) -> None:
    """Unassign an order if it is on a route, and time that route."""
    route = solution.visits[order].route
    if route != UNASSIGNED:
        unlink(instance, solution, order)
        retime(instance, solution, route)


@routine
def clear(instance: Instance, solution: Solution, waiting: Integers) -> None:
    """Empty every route, and list every order as waiting."""
    for order in range(instance.order_count):
        solution.visits[order].route, waiting[order] = UNASSIGNED, order
    for route in range(len(instance.vehicles)):
        empty_route(instance, solution, route)


@routine
def retime_all(instance: Instance, solution: Solution) -> None:
    """Time every route that is in use."""
    for route in range(len(instance.vehicles)):
        if solution.routes[route].size > 0:
            retime(instance, solution, route)


@routine
def is_redundant_vehicle(instance: Instance, solution: Solution, route: int) -> bool:
    """Return whether a vehicle and the one before it are both unused and of the same type."""
    if route == 0 or solution.routes[route].size + solution.routes[route - 1].size > 0:
        return False
    return bool(instance.vehicles[route].vehicle_type == instance.vehicles[route - 1].vehicle_type)


@routine
def detour(instance: Instance, solution: Solution, order: int, after: int, under_way: int) -> float:
    """Return the length that an order would add after a node."""
    route, following = solution.visits[after].route, solution.visits[after].next
    added = node_distance(instance, route, after, order) + node_distance(
        instance, route, order, following
    )
    is_driven = route < under_way or solution.routes[route].size > 0
    return added - node_distance(instance, route, after, following) if is_driven else added


@kernel
def score_of(instance: Instance, solution: Solution, under_way: int) -> SolutionScore:
    """Score a solution. A vehicle under way counts, and drives home, even without orders."""
    unassigned, vehicles, length = instance.order_count, 0, 0.0
    for route in range(len(instance.vehicles)):
        if route < under_way or solution.routes[route].size > 0:
            unassigned, vehicles = unassigned - solution.routes[route].size, vehicles + 1
            node = instance.vehicles[route].start
            while node != instance.vehicles[route].end:
                length += node_distance(instance, route, node, solution.visits[node].next)
                node = solution.visits[node].next
    return SolutionScore(unassigned, vehicles, length)


@routine
def tail_length(instance: Instance, solution: Solution, head: int, load: float, node: int) -> float:
    """Return the length from `head` home, by way of the orders from `node` on, or infinity.

    `load` is what the vehicle delivers up to `head`.
    """
    route, now, length = solution.visits[head].route, solution.visits[head].earliest_leave, 0.0
    vehicle = instance.vehicles[route]
    while head != vehicle.end:
        node = node if node < instance.order_count else vehicle.end
        stop = instance.nodes[node]
        now = max(arrival_time(instance, route, head, node, now), stop.earliest)
        load = load + stop.demand
        is_barred = node != vehicle.end and not may_serve(instance, route, node)
        if now > stop.latest + TOLERANCE or load > vehicle.capacity + TOLERANCE or is_barred:
            return math.inf
        length += node_distance(instance, route, head, node)
        head, node, now = node, solution.visits[node].next, now + stop.service
    return length
