"""How RACO builds solutions: its ants, greedy insertion, and the decoding of offspring."""

import math
from typing import NamedTuple

import numpy as np

from coldroute.jit import kernel, routine
from coldroute.model.arrays import Flags, Floats, Integers
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.random_numbers import RandomState
from coldroute.solvers.core.route_timing import can_carry
from coldroute.solvers.core.solution import UNASSIGNED, Solution, new_solution
from coldroute.solvers.dispatch.tours import (
    NOWHERE,
    Scratch,
    append,
    clear,
    detour,
    draw,
    fits,
    gap,
    is_spare_twin,
    last_node,
    new_scratch,
    place,
    retime_all,
    shuffle_under_way,
    take_out,
)

BETA = 5
_SHORTEST = 1e-3


class Colony(NamedTuple):
    """The pheromone between places, and room for one ant to work in."""

    pheromone: Floats
    closeness: Floats
    """Eta to the power of beta."""
    under_way: int
    ant: Solution
    scratch: Scratch


def new_colony(instance: Instance, under_way: int) -> Colony:
    """Allocate a colony."""
    length = instance.table.length[: instance.table.length.shape[1]]
    closeness = np.maximum(length, _SHORTEST) ** -BETA
    return Colony(
        np.ones(length.shape), closeness, under_way, new_solution(instance), new_scratch(instance)
    )


@kernel
def build(
    instance: Instance,
    colony: Colony,
    orders: Flags,
    exploitation: float,
    random_state: RandomState,
) -> None:
    """Route some orders, one vehicle after another. Each goes home when no more fit."""
    ant, scratch, left = colony.ant, colony.scratch, 0
    clear(instance, ant, scratch.waiting)
    for order in range(instance.order_count):
        scratch.waiting[left], left = order, left + orders[order]
    shuffle_under_way(scratch.sequence, colony.under_way, random_state)
    for route in scratch.sequence:
        while left > 0 and not is_spare_twin(instance, ant, route):
            count = _list_steps(instance, colony, route, left)
            if count == 0:
                break
            index = scratch.path[draw(scratch.appeal, count, exploitation, random_state)]
            append(instance, ant, route, scratch.waiting[index])
            left -= 1
            scratch.waiting[index] = scratch.waiting[left]
    retime_all(instance, ant)


@routine
def _list_steps(instance: Instance, colony: Colony, route: int, left: int) -> int:
    """List the waiting orders that could come next, each with its appeal."""
    ant, scratch, count = colony.ant, colony.scratch, 0
    node = last_node(instance, ant, route)
    here = instance.nodes[node].place
    for index in range(left):
        order = scratch.waiting[index]
        if can_carry(instance, ant, route, order) and (
            not instance.has_deadlines or fits(instance, ant, order, node)
        ):
            there = instance.nodes[order].place
            scratch.appeal[count] = colony.pheromone[here, there] * colony.closeness[here, there]
            scratch.path[count], count = index, count + 1
    return count


@kernel
def insert_greedily(instance: Instance, colony: Colony) -> None:
    """Put each unassigned order just before or after the nearest one that allows it (Algorithm 5).

    Failing that, it goes wherever a vehicle without orders takes it most cheaply.
    """
    ant = colony.ant
    for order in range(instance.order_count):
        if ant.visits[order].route != UNASSIGNED:
            continue
        best, nearest = NOWHERE, math.inf
        for other in range(instance.order_count):
            visit = ant.visits[other]
            if visit.route != UNASSIGNED and gap(instance, visit.route, other, order) < nearest:
                after = _cheaper(instance, colony, order, NOWHERE, visit.previous)
                after = _cheaper(instance, colony, order, after, other)
                if after != NOWHERE:
                    best, nearest = after, gap(instance, visit.route, other, order)
        for route in range(len(instance.vehicles) if best == NOWHERE else 0):
            if ant.routes[route].size == 0 and not is_spare_twin(instance, ant, route):
                best = _cheaper(instance, colony, order, best, instance.vehicles[route].start)
        if best != NOWHERE:
            place(instance, ant, order, best)


@kernel
def reassign(instance: Instance, colony: Colony, wanted: Integers) -> None:
    """Move each order to the cheapest position on the route that is wanted for it, if it fits."""
    ant = colony.ant
    for order in range(instance.order_count):
        if ant.visits[order].route != wanted[order]:
            take_out(instance, ant, order)
    for order in range(instance.order_count):
        if ant.visits[order].route == UNASSIGNED and wanted[order] != UNASSIGNED:
            vehicle = instance.vehicles[wanted[order]]
            best, node = NOWHERE, vehicle.start
            while node != vehicle.end:
                best, node = _cheaper(instance, colony, order, best, node), ant.visits[node].next
            if best != NOWHERE:
                place(instance, ant, order, best)


@routine
def _cheaper(instance: Instance, colony: Colony, order: int, best: int, after: int) -> int:
    """Return `after` if the order fits there, with less of a detour than after `best`."""
    ant, under_way = colony.ant, colony.under_way
    if not fits(instance, ant, order, after):
        return best
    if best == NOWHERE:
        return after
    added = detour(instance, ant, order, after, under_way)
    return after if added < detour(instance, ant, order, best, under_way) else best
