"""Ranking-based local search (Algorithm 2): best-cost route crossover within the archive."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel, routine
from coldroute.model.arrays import Integers
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.pareto_archive import (
    ParetoArchive,
    costs_in,
    offer,
    rank_of,
    size_of,
    solution_in,
    trim,
)
from coldroute.solvers.core.random_numbers import RandomState, random_below, shuffle
from coldroute.solvers.core.route_evaluation import evaluate_route
from coldroute.solvers.core.route_repair import price_by_length, refresh
from coldroute.solvers.core.route_timing import can_carry, is_on_time
from coldroute.solvers.core.solution import (
    UNASSIGNED,
    Solution,
    copy,
    link,
    new_solution,
    objectives_of,
    served_prize,
    unlink,
)
from coldroute.solvers.core.travel_times import leave_by, table_of
from coldroute.solvers.mpmoacs.colony import COST_EPSILON

MAX_FAILURES = 10  # maxCnt


class Offspring(NamedTuple):
    """Working arrays for the two children of a crossover."""

    first: Solution
    second: Solution
    to_insert: Integers


class FitnessReference(NamedTuple):
    """What a child is measured against: its parent's objectives, weighted by their ranks (31)."""

    parent: Objectives
    weights: Objectives


def new_offspring(instance: Instance) -> Offspring:
    """Allocate the arrays for two children."""
    to_insert = np.zeros(instance.order_count, np.int64)
    return Offspring(new_solution(instance), new_solution(instance), to_insert)


@kernel
def cross_archive(
    instance: Instance,
    archive: ParetoArchive,
    offspring: Offspring,
    failures: int,
    max_crossovers: int,
    weights: Objectives,
    random_state: RandomState,
) -> int:
    """Continue Algorithm 2 for a bounded number of crossovers. Return the failures so far."""
    for _ in range(max_crossovers):
        slots = archive.ranking[0, : size_of(archive)]
        if failures >= MAX_FAILURES or len(slots) < 2:
            return MAX_FAILURES
        rank = random_below(random_state, len(slots))
        one = slots[rank]
        two = slots[(rank + 1 + random_below(random_state, len(slots) - 1)) % len(slots)]
        first = _cross(
            instance, archive, one, two, offspring.first, offspring.to_insert, weights, random_state
        )
        second = _cross(
            instance,
            archive,
            two,
            one,
            offspring.second,
            offspring.to_insert,
            weights,
            random_state,
        )
        if min(first, second) == 0.0 or max(first, second) <= 1.0 + 1e-9:
            failures += 1
        offer(archive, offspring.first)
        offer(archive, offspring.second)
        trim(archive)
    return failures


@inline
def fitness(reference: FitnessReference, child: Objectives) -> float:
    """Return RF (30), which is over 1 for a child that is better than its parent."""
    total = 0.0
    for o in range(3):
        total += (
            reference.weights[o] * (reference.parent[o] + COST_EPSILON) / (child[o] + COST_EPSILON)
        )
    return total


@inline
def fitness_reference(archive: ParetoArchive, slot: int) -> FitnessReference:
    """Return a member's objectives and weights. Those in which it ranks worst weigh most."""
    a, b, c = rank_of(archive, slot, 0), rank_of(archive, slot, 1), rank_of(archive, slot, 2)
    total = a + b + c + 3
    weights = Objectives((a + 1) / total, (b + 1) / total, (c + 1) / total)
    return FitnessReference(costs_in(archive, slot), weights)


@routine
def _cross(
    instance: Instance,
    archive: ParetoArchive,
    parent: int,
    mate: int,
    child: Solution,
    to_insert: Integers,
    weights: Objectives,
    random_state: RandomState,
) -> float:
    """Remove the orders of one of the mate's routes from the parent, and reinsert them greedily.

    Returns the child's fitness, or 0 if it is infeasible: it serves fewer orders than its parent.
    """
    copy(solution_in(archive, parent), child)
    donor = solution_in(archive, mate)
    _remove_route(instance, child, donor, _random_route(donor, random_state), weights)
    count = 0
    for order in range(instance.order_count):
        if child.visits[order].route == UNASSIGNED:
            to_insert[count], count = order, count + 1
    shuffle(random_state, to_insert[:count])
    reference = fitness_reference(archive, parent)
    for order in to_insert[:count]:
        after = _fittest_position(instance, child, order, reference)
        if after >= 0:
            link(instance, child, order, after)
            refresh(instance, child, child.visits[order].route, weights)
    if served_prize(child) < archive.status[0].prize:
        return 0.0
    return fitness(reference, objectives_of(child))


@inline
def _remove_route(
    instance: Instance, child: Solution, donor: Solution, donor_route: int, weights: Objectives
) -> None:
    for route in range(len(child.routes)):
        size, node = child.routes[route].size, child.visits[instance.vehicles[route].start].next
        while node < instance.order_count:
            if donor.visits[node].route == donor_route:
                unlink(instance, child, node)
            node = child.visits[node].next
        if child.routes[route].size < size:
            refresh(instance, child, route, weights)


@inline
def _random_route(solution: Solution, random_state: RandomState) -> int:
    while True:
        route = random_below(random_state, len(solution.routes))
        if solution.routes[route].size > 0:
            return route


@inline
def _fittest_position(
    instance: Instance, child: Solution, order: int, reference: FitnessReference
) -> int:
    """Return the node to put an order after, or -1. A new vehicle is the last resort."""
    costs, best, best_fitness = objectives_of(child), -1, 0.0
    for wants_new in (False, True):
        for route in range(len(child.routes)):
            summary, vehicle = child.routes[route], instance.vehicles[route]
            if (summary.size == 0) != wants_new or not can_carry(instance, child, route, order):
                continue
            after = vehicle.start
            while after != vehicle.end:
                if is_on_time(instance, child, order, after):
                    new = _price_with(instance, child, order, after)
                    changed = Objectives(
                        costs.quality_loss - summary.quality_loss + new.quality_loss,
                        costs.crew_cost - summary.crew_cost + new.crew_cost,
                        costs.transport_cost - summary.transport_cost + new.transport_cost,
                    )
                    if fitness(reference, changed) > best_fitness:
                        best, best_fitness = after, fitness(reference, changed)
                after = child.visits[after].next
        if best >= 0:
            break
    return best


@inline
def _price_with(instance: Instance, child: Solution, order: int, after: int) -> Objectives:
    """Price a route with one more order. If it may choose, it leaves as late as it can."""
    route, following = child.visits[after].route, child.visits[after].next
    summary, departure = (
        child.routes[route],
        instance.nodes[instance.vehicles[route].start].earliest,
    )
    old = summary.departure, summary.quality_loss, summary.crew_cost, summary.transport_cost
    link(instance, child, order, after)
    if instance.free_departure:
        departure = _latest_departure(instance, child, following)
    if instance.is_scheduled:
        evaluate_route(instance, child, route, departure, 0.0)
    else:
        price_by_length(instance, child, route)
    costs = Objectives(summary.quality_loss, summary.crew_cost, summary.transport_cost)
    unlink(instance, child, order)
    summary.departure, summary.quality_loss, summary.crew_cost, summary.transport_cost = old
    return costs


@inline
def _latest_departure(instance: Instance, child: Solution, node: int) -> float:
    """Return the latest departure that is on time, given the latest start at one node."""
    route, start = child.visits[node].route, child.visits[node].latest_start
    table = table_of(instance, route)
    while node != instance.vehicles[route].start:
        place, node = instance.nodes[node].place, child.visits[node].previous
        stop = instance.nodes[node]
        start = min(stop.latest, leave_by(table, stop.place, place, start) - stop.service)
    return float(max(start, instance.nodes[node].earliest))
