"""How RACO builds solutions: its ants, greedy insertion, and the decoding of offspring."""

import math
from typing import NamedTuple

import numpy as np

from coldroute.jit import kernel, routine
from coldroute.model.arrays import Flags, Floats, Integers
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState, shuffle
from coldroute.solvers.core.route_timing import can_carry
from coldroute.solvers.core.solution import UNASSIGNED, Solution, new_solution
from coldroute.solvers.dispatch.kernels.ant_colony_steps import choose_next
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
    node_distance,
    remove_order,
    retime_all,
)

BETA = 5
_MIN_LENGTH = 1e-3


class RacoColony(NamedTuple):
    """The pheromone between places, and one ant's working arrays."""

    pheromone: Floats
    closeness: Floats
    """Eta to the power of beta."""
    under_way: int
    ant: Solution
    scratch: WorkArrays


def new_colony(instance: Instance, under_way: int) -> RacoColony:
    """Allocate a colony."""
    length = instance.table.length[: instance.table.length.shape[1]]
    closeness = np.maximum(length, _MIN_LENGTH) ** -BETA
    return RacoColony(
        pheromone=np.ones(length.shape),
        closeness=closeness,
        under_way=under_way,
        ant=new_solution(instance),
        scratch=new_work_arrays(instance),
    )


@kernel
def build(
    instance: Instance,
    colony: RacoColony,
    orders: Flags,
    exploitation: float,
    random_state: RandomState,
) -> None:
    """Route some orders, one vehicle after another. Each goes home when no more fit."""
    ant, scratch, left = colony.ant, colony.scratch, 0
    clear(instance, ant, scratch.waiting)
    for order in range(instance.order_count):
        scratch.waiting[left], left = order, left + orders[order]
    shuffle(random_state, scratch.sequence[: colony.under_way])
    for route in scratch.sequence:
        while left > 0 and not is_redundant_vehicle(instance, ant, route):
            count = _list_steps(instance, colony, route, left)
            if count == 0:
                break
            index = scratch.path[
                choose_next(scratch.attractiveness, count, exploitation, random_state)
            ]
            append(instance, ant, route, scratch.waiting[index])
            left -= 1
            scratch.waiting[index] = scratch.waiting[left]
    retime_all(instance, ant)


@routine
def _list_steps(instance: Instance, colony: RacoColony, route: int, left: int) -> int:
    """List the waiting orders that could come next, each with its attractiveness."""
    ant, scratch, count = colony.ant, colony.scratch, 0
    node = last_node(instance, ant, route)
    here = instance.nodes[node].place
    for index in range(left):
        order = scratch.waiting[index]
        if can_carry(instance, ant, route, order) and (
            not instance.has_deadlines or fits(instance, ant, order, node)
        ):
            there = instance.nodes[order].place
            scratch.attractiveness[count] = (
                colony.pheromone[here, there] * colony.closeness[here, there]
            )
            scratch.path[count], count = index, count + 1
    return count


@kernel
def insert_greedily(instance: Instance, colony: RacoColony) -> None:
    """Put each unassigned order just before or after the nearest one that allows it (Algorithm 5).

    Failing that, it goes wherever a vehicle without orders takes it most cheaply.
    """
    ant = colony.ant
    for order in range(instance.order_count):
        if ant.visits[order].route != UNASSIGNED:
            continue
        best, nearest = NOT_FOUND, math.inf
        for other in range(instance.order_count):
            visit = ant.visits[other]
            if (
                visit.route != UNASSIGNED
                and node_distance(instance, visit.route, other, order) < nearest
            ):
                after = _cheaper(instance, colony, order, NOT_FOUND, visit.previous)
                after = _cheaper(instance, colony, order, after, other)
                if after != NOT_FOUND:
                    best, nearest = after, node_distance(instance, visit.route, other, order)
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
