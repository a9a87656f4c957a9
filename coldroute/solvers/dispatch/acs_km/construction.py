"""How ACS-KM builds solutions: its ants, and Solomon's insertion."""

import math
from typing import NamedTuple

import numpy as np

from coldroute.jit import kernel, routine
from coldroute.model.arrays import Floats, Integers
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.solution import UNASSIGNED, Solution, new_solution
from coldroute.solvers.dispatch.kernels.ant_colony_steps import choose_next, neighbours
from coldroute.solvers.dispatch.kernels.route_operations import (
    EPSILON,
    NOT_FOUND,
    append,
    arrival_time,
    clear,
    fits,
    insert_after,
    is_redundant_vehicle,
    last_node,
    retime_all,
)

CANDIDATES = 20  # cl
_MAX_LEFT_FOR_INSERTION = 10
"""With no more orders left than this, an ant tries insertion before it takes another vehicle."""


class AcsKmColony(NamedTuple):
    """The pheromone between places, and one ant's working arrays."""

    pheromone: Floats
    nearest: Integers
    """[place, rank]: the orders, from near to far."""
    candidates: int
    under_way: int
    ant: Solution
    attractiveness: Floats
    routes: Integers
    orders: Integers
    """These three list the steps that the ant could take."""


def new_colony(instance: Instance, under_way: int) -> AcsKmColony:
    """Allocate a colony."""
    count, (length, nearest) = instance.order_count, neighbours(instance)
    steps = count * (under_way + 1)
    return AcsKmColony(
        pheromone=np.ones(length.shape),
        nearest=nearest,
        candidates=min(CANDIDATES, count),
        under_way=under_way,
        ant=new_solution(instance),
        attractiveness=np.zeros(steps),
        routes=np.zeros(steps, np.int64),
        orders=np.zeros(steps, np.int64),
    )


@kernel
def build(
    instance: Instance,
    colony: AcsKmColony,
    candidates: int,
    exploitation: float,
    random_state: RandomState,
) -> None:
    """Build a solution, drawing each next vehicle and order together (14, 15).

    A vehicle is added when no order fits on those in use.
    """
    ant, left = colony.ant, instance.order_count
    clear(instance, ant, colony.orders)
    first, stop = 0, max(colony.under_way, 1)
    while left > 0:
        count = _list_steps(instance, colony, first, stop, candidates)
        if count == 0:
            count = _list_steps(instance, colony, first, stop, instance.order_count)
        if count > 0:
            step = choose_next(colony.attractiveness, count, exploitation, random_state)
            append(instance, ant, colony.routes[step], colony.orders[step])
            left -= 1
            continue
        if left <= _MAX_LEFT_FOR_INSERTION:
            retime_all(instance, ant)
            left = insert_waiting(instance, ant, colony.under_way, stop)
        if stop == len(instance.vehicles):
            break
        first, stop = stop, stop + 1
    retime_all(instance, ant)


@routine
def _list_steps(
    instance: Instance, colony: AcsKmColony, first: int, stop: int, candidates: int
) -> int:
    """List the nearest orders that some routes could serve next, each with its attractiveness."""
    ant, count = colony.ant, 0
    for route in range(first, stop):
        node = last_node(instance, ant, route)
        here, leave = instance.nodes[node].place, ant.visits[node].earliest_leave
        for rank in range(candidates):
            order = colony.nearest[here, rank]
            goal = instance.nodes[order]
            if ant.visits[order].route != UNASSIGNED or leave > goal.latest + TOLERANCE:
                continue
            if fits(instance, ant, order, node):
                arrival = arrival_time(instance, route, node, order, leave)
                urgency = goal.latest - arrival if goal.latest < math.inf else 0.0
                until_service = max(arrival, goal.earliest) - leave
                metric = 0.4 * (arrival - leave) + 0.4 * until_service + 0.2 * urgency  # (10)
                colony.attractiveness[count] = colony.pheromone[here, goal.place] / max(
                    metric, EPSILON
                )
                colony.routes[count], colony.orders[count] = route, order
                count += 1
    return count


@kernel
def insert_waiting(instance: Instance, solution: Solution, under_way: int, routes: int) -> int:
    """Insert unassigned orders into the first few routes (11). Return how many are left.

    A new vehicle is taken only when no order fits anywhere else.
    """
    depot, may_open = instance.vehicles[routes - 1].start, False
    while True:
        left, chosen, position, most = 0, NOT_FOUND, NOT_FOUND, -math.inf
        for order in range(instance.order_count):
            if solution.visits[order].route == UNASSIGNED:
                left += 1
                after, cost = _best_position(instance, solution, order, under_way, routes, may_open)
                opens = instance.nodes[depot].earliest
                value = (
                    2.0 * (arrival_time(instance, routes - 1, depot, order, opens) - opens) - cost
                )
                if value > most:
                    chosen, position, most = order, after, value
        if chosen != NOT_FOUND:
            insert_after(instance, solution, chosen, position)
        elif may_open or left == 0:
            return left
        may_open = chosen == NOT_FOUND


@routine
def _best_position(
    instance: Instance, solution: Solution, order: int, under_way: int, routes: int, may_open: bool
) -> tuple[int, float]:
    """Return the node to follow that adds the least driving and delay (12), and that figure."""
    best, least, stop = NOT_FOUND, math.inf, instance.nodes[order]
    for route in range(routes):
        is_unused = route >= under_way and solution.routes[route].size == 0
        if is_unused != may_open or is_redundant_vehicle(instance, solution, route):
            continue
        node = instance.vehicles[route].start
        while node != instance.vehicles[route].end:
            following, leave = solution.visits[node].next, solution.visits[node].earliest_leave
            if fits(instance, solution, order, node):
                opens = instance.nodes[following].earliest
                old = arrival_time(instance, route, node, following, leave)
                arrival = arrival_time(instance, route, node, order, leave)
                served = max(arrival, stop.earliest) + stop.service
                new = arrival_time(instance, route, order, following, served)
                added_driving = arrival + new - served - old
                delay = max(new, opens) - max(old, opens)
                cost = 0.1 * added_driving + 0.9 * delay
                if cost < least:
                    best, least = node, cost
            node = following
    return best, least
