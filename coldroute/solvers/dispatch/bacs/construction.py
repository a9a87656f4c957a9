"""How BACS builds, prices and crosses solutions."""

import math
from typing import NamedTuple

import numpy as np

from coldroute.jit import kernel, routine
from coldroute.model.arrays import Floats, Integers, Records
from coldroute.model.problem.definition import Product
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState, random_below, shuffle
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.solution import UNASSIGNED, Solution, link, new_solution, unlink
from coldroute.solvers.core.spoilage import quality_loss
from coldroute.solvers.dispatch.interface import Situation
from coldroute.solvers.dispatch.kernels.ant_colony_steps import choose_next
from coldroute.solvers.dispatch.kernels.route_operations import (
    NOT_FOUND,
    WorkArrays,
    append,
    arrival_time,
    clear,
    fits,
    insert_after,
    is_redundant_vehicle,
    last_node,
    new_work_arrays,
    node_distance,
    remove_order,
    retime_all,
)

EXPLOITATION = 0.9  # q0
BETA = 2
_FLOOR = 1e-3
"""For the times and demands of equation 33."""
_NEVER_REJECT = 1e9
_ABOARD = np.dtype([("departure", "f8"), ("doors_open", "f8"), ("fixed_cost", "f8")])


class BacsColony(NamedTuple):
    """The pheromone between places, the prices that an instance lacks, and one ant's arrays."""

    pheromone: Floats
    under_way: int
    aboard: Records
    """For each vehicle: its departure, how long its doors have been open, and its fixed cost."""
    rejection_cost: float
    stock_value: float
    stock_decay: float
    stock_decay_open: float
    ant: Solution
    scratch: WorkArrays


def new_colony(instance: Instance, situation: Situation) -> BacsColony:
    """Allocate a colony. Where rejections have no price, serving orders comes first."""
    places, stock = instance.nodes["place"].max() + 1, situation.settings.leftovers or Product(0.0)
    aboard = np.zeros(len(instance.vehicles), _ABOARD)
    aboard["departure"] = instance.nodes["earliest"][instance.vehicles["start"]]
    aboard["fixed_cost"] = instance.vehicles["fixed_cost"]
    for route, past in enumerate(situation.under_way):
        aboard[route] = past.departure, past.doors_open, past.fixed_cost
    return BacsColony(
        pheromone=np.ones((places, places)),
        under_way=len(situation.under_way),
        aboard=aboard,
        rejection_cost=situation.settings.rejection_cost or _NEVER_REJECT,
        stock_value=stock.value,
        stock_decay=stock.decay_per_hour,
        stock_decay_open=stock.decay_per_hour_open,
        ant=new_solution(instance),
        scratch=new_work_arrays(instance),
    )


@kernel
def cost_of(instance: Instance, colony: BacsColony, solution: Solution) -> float:
    """Return a solution's fitness (12)."""
    cost, rejected = 0.0, instance.order_count
    for route in range(len(instance.vehicles)):
        cost += _route_cost(instance, colony, solution, route)
        rejected -= solution.routes[route].size
    return cost + rejected * colony.rejection_cost


@routine
def _route_cost(instance: Instance, colony: BacsColony, solution: Solution, route: int) -> float:
    """Price a route up to its last order, with the stock that is left there (3, 5 to 11)."""
    vehicle = instance.vehicles[route]
    summary = solution.routes[route]
    aboard = colony.aboard[route]
    if route >= colony.under_way and summary.size == 0:
        return 0.0
    node, doors_open = vehicle.start, aboard.doors_open
    now = began = instance.nodes[node].earliest
    cost = aboard.fixed_cost
    for _ in range(summary.size):
        origin, node = node, solution.visits[node].next
        stop, arrival = instance.nodes[node], arrival_time(instance, route, origin, node, now)
        cost += vehicle.cost_per_km * node_distance(instance, route, origin, node)
        cost += vehicle.cost_per_driving_hour * (arrival - now)
        now = max(arrival, stop.earliest)
        cost += quality_loss(instance, stop, now - aboard.departure, doors_open)
        now, doors_open = now + stop.service, doors_open + stop.service
    decay = colony.stock_decay * (now - aboard.departure - doors_open)
    decay += colony.stock_decay_open * doors_open
    cost += (vehicle.capacity - summary.load) * colony.stock_value * (1.0 - math.exp(-decay))
    return float(cost + vehicle.cost_per_hour * (now - began))


@kernel
def build_by_windows(instance: Instance, colony: BacsColony, ranked: Integers) -> None:
    """Append each order in turn to the route whose end is nearest (Algorithm S.1)."""
    ant = colony.ant
    clear(instance, ant, colony.scratch.waiting)
    for order in ranked:
        best, least = NOT_FOUND, math.inf
        for route in range(len(instance.vehicles)):
            node = last_node(instance, ant, route)
            if node_distance(instance, route, node, order) < least and fits(
                instance, ant, order, node
            ):
                best, least = route, node_distance(instance, route, node, order)
        if best != NOT_FOUND:
            append(instance, ant, best, order)
    retime_all(instance, ant)


@kernel
def build(instance: Instance, colony: BacsColony, random_state: RandomState) -> None:
    """Fill one vehicle after another, those under way first (31, 32)."""
    ant, scratch, left = colony.ant, colony.scratch, instance.order_count
    clear(instance, ant, scratch.waiting)
    shuffle(random_state, scratch.sequence[: colony.under_way])
    for route in scratch.sequence:
        while left > 0 and not is_redundant_vehicle(instance, ant, route):
            node, count = last_node(instance, ant, route), 0
            leave = ant.visits[node].earliest_leave
            for index in range(left):
                order = scratch.waiting[index]
                is_open = leave <= instance.nodes[order].latest + TOLERANCE
                if is_open and fits(instance, ant, order, node):
                    scratch.attractiveness[count] = _attractiveness(instance, colony, node, order)
                    scratch.path[count], count = index, count + 1
            if count == 0:
                break
            index = scratch.path[
                choose_next(scratch.attractiveness, count, EXPLOITATION, random_state)
            ]
            left = left - 1
            append(instance, ant, route, scratch.waiting[index])
            scratch.waiting[index] = scratch.waiting[left]
    retime_all(instance, ant)


@routine
def _attractiveness(instance: Instance, colony: BacsColony, node: int, order: int) -> float:
    """Favour an order that can start soon, is urgent, and is large (33)."""
    visit, stop = colony.ant.visits[node], instance.nodes[order]
    arrival = arrival_time(instance, visit.route, node, order, visit.earliest_leave)
    start = max(arrival, stop.earliest)
    eta = (1.0 + math.exp(arrival - stop.latest)) / max(start - visit.earliest_leave, _FLOOR)
    eta *= max(stop.demand, _FLOOR) / max(start - colony.aboard[visit.route].departure, _FLOOR)
    return float(colony.pheromone[instance.nodes[node].place, stop.place] * eta**BETA)


@kernel
def cross(
    instance: Instance, colony: BacsColony, other: Solution, random_state: RandomState
) -> None:
    """Remove the orders of a random route of `other` from the ant, and reinsert at least cost."""
    ant, used = colony.ant, 0
    for route in range(len(instance.vehicles)):
        if other.routes[route].size > 0:
            colony.scratch.path[used], used = route, used + 1
    chosen = colony.scratch.path[random_below(random_state, used)]
    for order in range(instance.order_count):
        if used > 0 and other.visits[order].route == chosen:
            remove_order(instance, ant, order)
    for order in range(instance.order_count):
        if ant.visits[order].route == UNASSIGNED:
            after = _cheapest_position(instance, colony, order)
            if after != NOT_FOUND:
                insert_after(instance, ant, order, after)


@routine
def _cheapest_position(instance: Instance, colony: BacsColony, order: int) -> int:
    ant, best, least = colony.ant, NOT_FOUND, math.inf
    for route in range(len(instance.vehicles)):
        if is_redundant_vehicle(instance, ant, route):
            continue
        node, before = instance.vehicles[route].start, _route_cost(instance, colony, ant, route)
        while node != instance.vehicles[route].end:
            if fits(instance, ant, order, node):
                link(instance, ant, order, node)
                added = _route_cost(instance, colony, ant, route) - before
                unlink(instance, ant, order)
                if added < least:
                    best, least = node, added
            node = ant.visits[node].next
    return best
