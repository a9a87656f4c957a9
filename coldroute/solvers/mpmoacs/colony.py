"""Ants that build solutions, and the pheromone that guides them."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel, routine
from coldroute.model.arrays import Floats, Integers, Singles
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.pareto_archive import ParetoArchive, offer, size_of, solution_in
from coldroute.solvers.core.random_numbers import RandomState, roulette_wheel, shuffle, uniform
from coldroute.solvers.core.route_repair import refresh
from coldroute.solvers.core.route_timing import TOLERANCE, can_carry, is_on_time, reset
from coldroute.solvers.core.solution import UNASSIGNED, Solution, link, new_solution, objectives_of
from coldroute.solvers.core.travel_times import arrive, length_of, table_of
from coldroute.solvers.mpmoacs.heuristics import NEAREST, NextStop, desirability

ANTS_PER_COLONY = 10
EXPLOITATION = 0.9  # q0
BETA = 2
LOCAL_RATE = 0.1  # rho
GLOBAL_RATE = 0.1  # epsilon
COST_EPSILON = 1e-9
"""Added to an objective before dividing by it."""


class Colonies(NamedTuple):
    """The three pheromone matrices, and one ant's working arrays."""

    pheromone: Singles
    """[colony, from, to]. The last `from` is the depot. No `to` is: returns are not chosen."""
    initial_pheromone: Floats
    hours_per_time: float
    ant: Solution
    waiting: Integers
    attractiveness: Floats
    vehicle_order: Integers


def new_colonies(instance: Instance, in_hours: bool) -> Colonies:
    """Allocate colonies. A day in other units is scaled to the paper's 12 hours."""
    orders, depots = instance.order_count, instance.nodes[instance.order_count :]
    day = float(depots["latest"].max() - depots["earliest"].min())
    return Colonies(
        pheromone=np.ones((3, orders + 1, orders), np.float32),
        initial_pheromone=np.ones(3),
        hours_per_time=12.0 / day if not in_hours and 0 < day < np.inf else 1.0,
        ant=new_solution(instance),
        waiting=np.zeros(orders, np.int64),
        attractiveness=np.zeros(orders),
        vehicle_order=np.arange(len(instance.vehicles)),
    )


def initialise_pheromone(
    instance: Instance,
    colonies: Colonies,
    archive: ParetoArchive,
    weights: Objectives,
    random_state: RandomState,
) -> None:
    """Set the pheromone from the nearest-neighbour solution (27), and archive that solution."""
    run_ants(instance, colonies, archive, NEAREST, 1, weights, random_state)
    greedy = np.array(objectives_of(colonies.ant)) + COST_EPSILON
    colonies.initial_pheromone[:] = 1.0 / ((instance.order_count + 1) * greedy)
    colonies.pheromone[:] = colonies.initial_pheromone[:, None, None]


@kernel
def run_ants(
    instance: Instance,
    colonies: Colonies,
    archive: ParetoArchive,
    colony: int,
    count: int,
    weights: Objectives,
    random_state: RandomState,
) -> None:
    """Build and archive `count` solutions in one colony, with the local pheromone update (28)."""
    for _ in range(count):
        _build(instance, colonies, colony, weights, random_state)
        if colony != NEAREST:
            level = colonies.initial_pheromone[colony]
            _deposit(instance, colonies.pheromone[colony], colonies.ant, LOCAL_RATE, level)
        offer(archive, colonies.ant)


@kernel
def global_update(instance: Instance, colonies: Colonies, archive: ParetoArchive) -> None:
    """Apply the global pheromone update (29) for each archived solution, in each colony."""
    for colony in range(3):
        for slot in archive.ranking[0, : size_of(archive)]:
            level = 1.0 / (archive.objectives[slot, colony] + COST_EPSILON)
            solution = solution_in(archive, slot)
            _deposit(instance, colonies.pheromone[colony], solution, GLOBAL_RATE, level)


@inline
def _deposit(
    instance: Instance, pheromone: Singles, solution: Solution, rate: float, level: float
) -> None:
    for order in range(instance.order_count):
        visit = solution.visits[order]
        if visit.route != UNASSIGNED:
            origin = min(visit.previous, instance.order_count)
            pheromone[origin, order] += rate * (level - pheromone[origin, order])


@routine
def _build(
    instance: Instance,
    colonies: Colonies,
    colony: int,
    weights: Objectives,
    random_state: RandomState,
) -> None:
    """Fill one vehicle after another. Orders that are left when the fleet runs out stay out."""
    ant, waiting, left = colonies.ant, colonies.waiting, instance.order_count
    reset(instance, ant)
    for order in range(left):
        waiting[order] = order
    # The paper has one vehicle type. With more, the vehicles are filled in a random order.
    shuffle(random_state, colonies.vehicle_order)
    for route in colonies.vehicle_order:
        node = instance.vehicles[route].start
        while left > 0:
            choice = _choose_next(instance, colonies, colony, node, left, random_state)
            if choice < 0:
                break
            order, left = waiting[choice], left - 1
            waiting[choice] = waiting[left]
            stop, leave = instance.nodes[order], ant.visits[node].earliest_leave
            arrival = arrive(
                table_of(instance, route), instance.nodes[node].place, stop.place, leave
            )
            link(instance, ant, order, node)
            ant.visits[order].earliest_leave = max(arrival, stop.earliest) + stop.service
            node = order
        if ant.routes[route].size > 0:
            refresh(instance, ant, route, weights)


@inline
def _choose_next(
    instance: Instance,
    colonies: Colonies,
    colony: int,
    node: int,
    left: int,
    random_state: RandomState,
) -> int:
    """Apply the state transition rule (19, 20). Return an index of `waiting`, or -1."""
    ant = colonies.ant
    attractiveness = colonies.attractiveness
    route = colonies.ant.visits[node].route
    pheromone = colonies.pheromone[colony % 3, min(node, instance.order_count)]
    best, total = -1, 0.0
    for index in range(left):
        order, attractiveness[index] = colonies.waiting[index], 0.0
        if (
            ant.visits[node].earliest_leave <= instance.nodes[order].latest + TOLERANCE
            and can_carry(instance, ant, route, order)
            and is_on_time(instance, ant, order, node)
        ):
            eta = desirability(colony, _next_stop(instance, colonies, node, order))
            attractiveness[index] = pheromone[order] * eta**BETA
            total += attractiveness[index]
            if best < 0 or attractiveness[index] > attractiveness[best]:
                best = index
    if best < 0 or colony == NEAREST or uniform(random_state) <= EXPLOITATION:
        return best
    return roulette_wheel(random_state, attractiveness[:left], total, best)


@inline
def _next_stop(instance: Instance, colonies: Colonies, node: int, order: int) -> NextStop:
    visit = colonies.ant.visits[node]
    origin = instance.nodes[node].place
    stop = instance.nodes[order]
    leave, scale = visit.earliest_leave, colonies.hours_per_time
    table = table_of(instance, visit.route)
    arrival = arrive(table, origin, stop.place, leave)
    start = max(arrival, stop.earliest)
    return NextStop(
        km=length_of(table, origin, stop.place),
        driving_h=(arrival - leave) * scale,
        until_service_h=(start - leave) * scale,
        since_opening_h=(start - stop.earliest) * scale,
        until_closing_h=(stop.latest - arrival) * scale,
        demand=stop.demand,
        room=instance.vehicles[visit.route].capacity - colonies.ant.routes[visit.route].load,
    )
