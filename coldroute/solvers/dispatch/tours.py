"""Route kernels that the published dispatchers share. The first `under_way` routes have begun."""

import math
from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel, routine
from coldroute.model.arrays import Floats, Integers
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.random_numbers import RandomState, below, uniform
from coldroute.solvers.core.route_timing import SLACK, can_carry, empty, is_on_time, retime
from coldroute.solvers.core.solution import UNASSIGNED, Solution, link, unlink
from coldroute.solvers.core.travel_times import arrive, length_of, table_of

NOWHERE = -1
GAIN = 1e-9
"""A smaller saving is rounding."""


class Score(NamedTuple):
    """What the published dispatchers compare solutions by."""

    unassigned: int
    vehicles: int
    length: float


class Scratch(NamedTuple):
    """Room for kernels to work in."""

    waiting: Integers
    """Orders that an ant has yet to place."""
    sequence: Integers
    """Routes, in the order that it fills them."""
    path: Integers
    forwards: Floats
    backwards: Floats
    appeal: Floats


def new_scratch(instance: Instance) -> Scratch:
    """Allocate room for one thread."""
    size = instance.order_count + 2
    waiting, path = np.zeros(size, np.int64), np.zeros(size, np.int64)
    sequence = np.arange(len(instance.vehicles))
    return Scratch(waiting, sequence, path, np.zeros(size), np.zeros(size), np.zeros(size))


@inline
def last_node(instance: Instance, solution: Solution, route: int) -> int:
    """Return a route's last order, or its start."""
    return int(solution.visits[instance.vehicles[route].end].previous)


@inline
def gap(instance: Instance, route: int, origin: int, destination: int) -> float:
    """Return the length between two nodes, on one vehicle's roads."""
    nodes = instance.nodes
    return length_of(table_of(instance, route), nodes[origin].place, nodes[destination].place)


@inline
def reach(instance: Instance, route: int, origin: int, destination: int, leave: float) -> float:
    """Return when a vehicle that leaves one node arrives at another."""
    nodes = instance.nodes
    return arrive(table_of(instance, route), nodes[origin].place, nodes[destination].place, leave)


@routine
def fits(instance: Instance, solution: Solution, order: int, after: int) -> bool:
    """Return whether an order can be put after a node."""
    route = solution.visits[after].route
    return can_carry(instance, solution, route, order) and is_on_time(
        instance, solution, order, after
    )


@routine
def append(instance: Instance, solution: Solution, route: int, order: int) -> None:
    """End a route with an order. Only the times that further appending needs are kept up."""
    last, stop = last_node(instance, solution, route), instance.nodes[order]
    arrival = reach(instance, route, last, order, solution.visits[last].earliest_leave)
    link(instance, solution, order, last)
    solution.visits[order].earliest_leave = max(arrival, stop.earliest) + stop.service


@routine
def place(instance: Instance, solution: Solution, order: int, after: int) -> None:
    """Put an order after a node, and time its route."""
    link(instance, solution, order, after)
    retime(instance, solution, solution.visits[after].route)


@routine
def take_out(instance: Instance, solution: Solution, order: int) -> None:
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
        empty(instance, solution, route)


@routine
def retime_all(instance: Instance, solution: Solution) -> None:
    """Time every route that is in use."""
    for route in range(len(instance.vehicles)):
        if solution.routes[route].size > 0:
            retime(instance, solution, route)


@routine
def is_spare_twin(instance: Instance, solution: Solution, route: int) -> bool:
    """Return whether a vehicle is unused, and so is the like one before it."""
    if route == 0 or solution.routes[route].size + solution.routes[route - 1].size > 0:
        return False
    return bool(instance.vehicles[route].kind == instance.vehicles[route - 1].kind)


@routine
def detour(instance: Instance, solution: Solution, order: int, after: int, under_way: int) -> float:
    """Return the length that an order would add after a node."""
    route, following = solution.visits[after].route, solution.visits[after].next
    added = gap(instance, route, after, order) + gap(instance, route, order, following)
    is_driven = route < under_way or solution.routes[route].size > 0
    return added - gap(instance, route, after, following) if is_driven else added


@kernel
def score_of(instance: Instance, solution: Solution, under_way: int) -> Score:
    """Score a solution. A vehicle under way counts, and drives home, even without orders."""
    unassigned, vehicles, length = instance.order_count, 0, 0.0
    for route in range(len(instance.vehicles)):
        if route < under_way or solution.routes[route].size > 0:
            unassigned, vehicles = unassigned - solution.routes[route].size, vehicles + 1
            node = instance.vehicles[route].start
            while node != instance.vehicles[route].end:
                length += gap(instance, route, node, solution.visits[node].next)
                node = solution.visits[node].next
    return Score(unassigned, vehicles, length)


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
        now, load = max(reach(instance, route, head, node, now), stop.earliest), load + stop.demand
        is_barred = stop.skills & ~vehicle.skills != 0
        if now > stop.latest + SLACK or load > vehicle.capacity + SLACK or is_barred:
            return math.inf
        length += gap(instance, route, head, node)
        head, node, now = node, solution.visits[node].next, now + stop.service
    return length


@routine
def draw(appeal: Floats, count: int, exploitation: float, random_state: RandomState) -> int:
    """Apply the ant colony system's rule: take the most appealing, or spin a roulette wheel."""
    best, total = 0, 0.0
    for index in range(count):
        total += appeal[index]
        if appeal[index] > appeal[best]:
            best = index
    if uniform(random_state) >= exploitation:
        ball = uniform(random_state) * total
        for index in range(count):
            ball -= appeal[index]
            if ball < 0.0:
                return index
    return best


@routine
def shuffle_under_way(sequence: Integers, under_way: int, random_state: RandomState) -> None:
    """Put the vehicles under way in a random order, ahead of the others."""
    for last in range(under_way - 1, 0, -1):
        other = below(random_state, last + 1)
        sequence[last], sequence[other] = sequence[other], sequence[last]


@kernel
def deposit(
    instance: Instance, solution: Solution, pheromone: Floats, rate: float, level: float
) -> None:
    """Move the pheromone between a solution's places towards a level."""
    for order in range(instance.order_count):
        visit, here = solution.visits[order], instance.nodes[order].place
        if visit.route != UNASSIGNED:
            origin, onward = instance.nodes[visit.previous].place, instance.nodes[visit.next].place
            pheromone[origin, here] += rate * (level - pheromone[origin, here])
            if visit.next >= instance.order_count:
                pheromone[here, onward] += rate * (level - pheromone[here, onward])
