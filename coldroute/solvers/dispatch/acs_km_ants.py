"""How ACS-KM builds solutions: its ants, and Solomon's insertion."""

import math
from typing import NamedTuple

import numpy as np

from coldroute.jit import kernel, routine
from coldroute.model.arrays import Floats, Integers
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.random_numbers import RandomState
from coldroute.solvers.core.route_timing import SLACK
from coldroute.solvers.core.solution import UNASSIGNED, Solution, new_solution
from coldroute.solvers.dispatch.tours import (
    GAIN,
    NOWHERE,
    append,
    clear,
    draw,
    fits,
    is_spare_twin,
    last_node,
    place,
    reach,
    retime_all,
)

CANDIDATES = 20  # cl
_FEW = 10
"""With no more orders left than this, an ant tries insertion before it takes another vehicle."""


class Colony(NamedTuple):
    """The pheromone between places, and room for one ant to work in."""

    pheromone: Floats
    nearest: Integers
    """[place, rank]: the orders, from near to far."""
    candidates: int
    under_way: int
    ant: Solution
    appeal: Floats
    routes: Integers
    orders: Integers
    """These three list the steps that the ant could take."""


def new_colony(instance: Instance, under_way: int) -> Colony:
    """Allocate a colony."""
    count, places = instance.order_count, instance.table.length.shape[1]
    nearest = instance.table.length[:places, instance.nodes["place"][:count]].argsort(kind="stable")
    steps = count * (under_way + 1)
    return Colony(
        *(np.ones((places, places)), np.ascontiguousarray(nearest), min(CANDIDATES, count)),
        *(under_way, new_solution(instance), np.zeros(steps)),
        *(np.zeros(steps, np.int64), np.zeros(steps, np.int64)),
    )


@kernel
def build(
    instance: Instance,
    colony: Colony,
    candidates: int,
    exploitation: float,
    random_state: RandomState,
) -> None:
    """Have the vehicles compete for each next order (14, 15). One is added when all are stuck."""
    ant, left = colony.ant, instance.order_count
    clear(instance, ant, colony.orders)
    first, stop = 0, max(colony.under_way, 1)
    while left > 0:
        count = _list_steps(instance, colony, first, stop, candidates)
        if count == 0:
            count = _list_steps(instance, colony, first, stop, instance.order_count)
        if count > 0:
            step = draw(colony.appeal, count, exploitation, random_state)
            append(instance, ant, colony.routes[step], colony.orders[step])
            left -= 1
            continue
        if left <= _FEW:
            retime_all(instance, ant)
            left = insert_waiting(instance, ant, colony.under_way, stop)
        if stop == len(instance.vehicles):
            break
        first, stop = stop, stop + 1
    retime_all(instance, ant)


@routine
def _list_steps(instance: Instance, colony: Colony, first: int, stop: int, candidates: int) -> int:
    """List the nearest orders that some routes could serve next, each with its appeal."""
    ant, count = colony.ant, 0
    for route in range(first, stop):
        node = last_node(instance, ant, route)
        here, leave = instance.nodes[node].place, ant.visits[node].earliest_leave
        for rank in range(candidates):
            order = colony.nearest[here, rank]
            goal = instance.nodes[order]
            if ant.visits[order].route != UNASSIGNED or leave > goal.latest + SLACK:
                continue
            if fits(instance, ant, order, node):
                arrival = reach(instance, route, node, order, leave)
                urgency = goal.latest - arrival if goal.latest < math.inf else 0.0
                until_service = max(arrival, goal.earliest) - leave
                metric = 0.4 * (arrival - leave) + 0.4 * until_service + 0.2 * urgency  # (10)
                colony.appeal[count] = colony.pheromone[here, goal.place] / max(metric, GAIN)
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
        left, chosen, position, most = 0, NOWHERE, NOWHERE, -math.inf
        for order in range(instance.order_count):
            if solution.visits[order].route == UNASSIGNED:
                left += 1
                after, cost = _best_position(instance, solution, order, under_way, routes, may_open)
                opens = instance.nodes[depot].earliest
                value = 2.0 * (reach(instance, routes - 1, depot, order, opens) - opens) - cost
                if value > most:
                    chosen, position, most = order, after, value
        if chosen != NOWHERE:
            place(instance, solution, chosen, position)
        elif may_open or left == 0:
            return left
        may_open = chosen == NOWHERE


@routine
def _best_position(
    instance: Instance, solution: Solution, order: int, under_way: int, routes: int, may_open: bool
) -> tuple[int, float]:
    """Return the node to follow that adds the least driving and delay (12), and that figure."""
    best, least, stop = NOWHERE, math.inf, instance.nodes[order]
    for route in range(routes):
        is_unused = route >= under_way and solution.routes[route].size == 0
        if is_unused != may_open or is_spare_twin(instance, solution, route):
            continue
        node = instance.vehicles[route].start
        while node != instance.vehicles[route].end:
            following, leave = solution.visits[node].next, solution.visits[node].earliest_leave
            if fits(instance, solution, order, node):
                opens = instance.nodes[following].earliest
                old = reach(instance, route, node, following, leave)
                arrival = reach(instance, route, node, order, leave)
                served = max(arrival, stop.earliest) + stop.service
                new = reach(instance, route, order, following, served)
                cost = 0.1 * (arrival + new - served - old) + 0.9 * (
                    max(new, opens) - max(old, opens)
                )
                if cost < least:
                    best, least = node, cost
            node = following
    return best, least
