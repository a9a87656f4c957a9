"""How RACO builds solutions: its ants, greedy insertion, and the decoding of offspring."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel, routine
from coldroute.model.arrays import Flags, Floats, Integers
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState, shuffle, uniform
from coldroute.solvers.core.solution import UNASSIGNED, Solution, new_solution
from coldroute.solvers.dispatch.kernels.route_operations import (
    NOT_FOUND,
    WorkArrays,
    append,
    clear,
    detour,
    fits,
    insert_after,
    is_redundant_vehicle,
    last_node,
    new_work_arrays,
    remove_order,
    retime_all,
)

BETA = 5
_MIN_LENGTH = 1e-3


class RacoColony(NamedTuple):
    """The pheromone between places, and one ant's working arrays."""

    pheromone: Floats
    origins: Integers
    """The places that an ant can be at."""
    nearest: Integers
    """[place, rank]: the orders, from near to far."""
    closeness: Floats
    """[place, rank]: eta to the power of beta."""
    beyond: Floats
    """[place, rank]: an upper bound on the total attractiveness of all later ranks."""
    under_way: int
    ant: Solution
    scratch: WorkArrays


def new_colony(instance: Instance, under_way: int, length: Floats, nearest: Integers) -> RacoColony:
    """Allocate a colony. `length` and `nearest` are those of `neighbours`."""
    ranked = np.take_along_axis(length, instance.nodes["place"][nearest], axis=1)
    return RacoColony(
        pheromone=np.ones(length.shape),
        origins=np.unique(instance.nodes["place"]),
        nearest=nearest,
        closeness=np.maximum(ranked, _MIN_LENGTH) ** -BETA,
        beyond=np.zeros(nearest.shape),
        under_way=under_way,
        ant=new_solution(instance),
        scratch=new_work_arrays(instance),
    )


@kernel
def bound_attractiveness(instance: Instance, colony: RacoColony, floor: float, rise: float) -> None:
    """Set `beyond`, for as long as no pheromone exceeds both `floor` and `rise` times its own."""
    for here in colony.origins:
        total = 0.0
        for rank in range(instance.order_count - 1, -1, -1):
            colony.beyond[here, rank] = total
            pheromone = colony.pheromone[here, instance.nodes[colony.nearest[here, rank]].place]
            total += max(rise * pheromone, floor) * colony.closeness[here, rank]


@kernel
def build(
    instance: Instance,
    colony: RacoColony,
    orders: Flags,
    exploitation: float,
    random_state: RandomState,
) -> None:
    """Route some orders, one vehicle after another. Each goes home when no more fit."""
    ant, scratch, left = colony.ant, colony.scratch, orders.sum()
    clear(instance, ant, scratch.waiting)
    for order in range(instance.order_count):
        scratch.waiting[order] = orders[order]  # A flag for each order, in place of the list.
    shuffle(random_state, scratch.sequence[: colony.under_way])
    for route in scratch.sequence:
        while left > 0 and not is_redundant_vehicle(instance, ant, route):
            is_greedy = uniform(random_state) < exploitation
            order = _next_order(instance, colony, route, is_greedy, uniform(random_state))
            if order == NOT_FOUND:
                break
            append(instance, ant, route, order)
            scratch.waiting[order], left = False, left - 1
    retime_all(instance, ant)


@inline
def _next_order(
    instance: Instance, colony: RacoColony, route: int, is_greedy: bool, draw: float
) -> int:
    """Return the most attractive order that fits next, or the one at `draw` on the roulette wheel.

    Orders are tried from near to far, until the rest could not change the choice.
    """
    ant, listed, totals = colony.ant, colony.scratch.path, colony.scratch.attractiveness
    node, count, chosen, total, most = last_node(instance, ant, route), 0, 0, 0.0, 0.0
    here = instance.nodes[node].place
    for rank in range(instance.order_count):
        order = colony.nearest[here, rank]
        if not (colony.scratch.waiting[order] and fits(instance, ant, order, node)):
            continue
        weight = colony.pheromone[here, instance.nodes[order].place] * colony.closeness[here, rank]
        total += weight
        listed[count], totals[count] = order, total
        if is_greedy and weight > most:
            chosen, most = count, weight
        while not is_greedy and totals[chosen] < draw * total:
            chosen += 1
        count, rest = count + 1, colony.beyond[here, rank]
        if most >= rest if is_greedy else totals[chosen] >= draw * (total + rest):
            break
    return int(listed[chosen]) if count else NOT_FOUND


@kernel
def insert_greedily(instance: Instance, colony: RacoColony) -> None:
    """Put each unassigned order just before or after the nearest one that allows it (Algorithm 5).

    Failing that, it goes wherever a vehicle without orders takes it most cheaply.
    """
    ant = colony.ant
    for order in range(instance.order_count):
        if ant.visits[order].route != UNASSIGNED:
            continue
        best = NOT_FOUND
        for other in colony.nearest[instance.nodes[order].place]:
            if ant.visits[other].route != UNASSIGNED:
                best = _cheaper(instance, colony, order, best, ant.visits[other].previous)
                best = _cheaper(instance, colony, order, best, other)
                if best != NOT_FOUND:
                    break
        for route in range(len(instance.vehicles) if best == NOT_FOUND else 0):
            if ant.routes[route].size == 0 and not is_redundant_vehicle(instance, ant, route):
                best = _cheaper(instance, colony, order, best, instance.vehicles[route].start)
        if best != NOT_FOUND:
            insert_after(instance, ant, order, best)


@kernel
def reassign(instance: Instance, colony: RacoColony, wanted: Integers) -> None:
    """Move each order to the cheapest position on the route that is wanted for it, if it fits."""
    ant = colony.ant
    for order in range(instance.order_count):
        if ant.visits[order].route != wanted[order]:
            remove_order(instance, ant, order)
    for order in range(instance.order_count):
        if ant.visits[order].route == UNASSIGNED and wanted[order] != UNASSIGNED:
            vehicle = instance.vehicles[wanted[order]]
            best, node = NOT_FOUND, vehicle.start
            while node != vehicle.end:
                best, node = _cheaper(instance, colony, order, best, node), ant.visits[node].next
            if best != NOT_FOUND:
                insert_after(instance, ant, order, best)


@routine
def _cheaper(instance: Instance, colony: RacoColony, order: int, best: int, after: int) -> int:
    """Return `after` if the order fits there, with less of a detour than after `best`."""
    ant, under_way = colony.ant, colony.under_way
    if not fits(instance, ant, order, after):
        return best
    if best == NOT_FOUND:
        return after
    added = detour(instance, ant, order, after, under_way)
    return after if added < detour(instance, ant, order, best, under_way) else best
