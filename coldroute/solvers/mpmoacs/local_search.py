"""Ranking-based local search (Algorithm 2): best-cost route crossover within the archive."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel, routine
from coldroute.model.arrays import Integers
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.pareto_archive import (
    Archive,
    costs_in,
    offer,
    rank_of,
    size_of,
    solution_in,
    trim,
)
from coldroute.solvers.core.pricing import latest_departure, price
from coldroute.solvers.core.random_numbers import RandomState, below, shuffle
from coldroute.solvers.core.route_timing import can_carry, is_on_time, refresh
from coldroute.solvers.core.solution import (
    UNASSIGNED,
    Solution,
    copy,
    link,
    new_solution,
    objectives_of,
    served_count,
    unlink,
)
from coldroute.solvers.mpmoacs.colony import LEAST_COST

MOST_FAILURES = 10  # maxCnt


class Nursery(NamedTuple):
    """Room for two children."""

    first: Solution
    second: Solution
    loose: Integers


class Yardstick(NamedTuple):
    """What a child is measured against: its parent's objectives, weighted by their ranks (31)."""

    parent: Objectives
    weights: Objectives


def new_nursery(instance: Instance) -> Nursery:
    """Allocate a nursery."""
    loose = np.zeros(instance.order_count, np.int64)
    return Nursery(new_solution(instance), new_solution(instance), loose)


@kernel
def cross_archive(
    instance: Instance,
    archive: Archive,
    nursery: Nursery,
    failures: int,
    most_crossings: int,
    weights: Objectives,
    random_state: RandomState,
) -> int:
    """Go on with Algorithm 2 for a bounded number of crossings. Return the failures so far."""
    for _ in range(most_crossings):
        slots = archive.ranking[0, : size_of(archive)]
        if failures >= MOST_FAILURES or len(slots) < 2:
            return MOST_FAILURES
        rank = below(random_state, len(slots))
        one, two = slots[rank], slots[(rank + 1 + below(random_state, len(slots) - 1)) % len(slots)]
        first = _cross(
            instance, archive, one, two, nursery.first, nursery.loose, weights, random_state
        )
        second = _cross(
            instance, archive, two, one, nursery.second, nursery.loose, weights, random_state
        )
        if min(first, second) == 0.0 or max(first, second) <= 1.0 + 1e-9:
            failures += 1
        offer(archive, nursery.first)
        offer(archive, nursery.second)
        trim(archive)
    return failures


@inline
def fitness(yardstick: Yardstick, child: Objectives) -> float:
    """Return RF (30), which is over 1 for a child that is better than its parent."""
    total = 0.0
    for o in range(3):
        total += yardstick.weights[o] * (yardstick.parent[o] + LEAST_COST) / (child[o] + LEAST_COST)
    return total


@inline
def yardstick_of(archive: Archive, slot: int) -> Yardstick:
    """Weigh most the objectives in which a member ranks worst: they have most room to improve."""
    a, b, c = rank_of(archive, slot, 0), rank_of(archive, slot, 1), rank_of(archive, slot, 2)
    total = a + b + c + 3
    weights = Objectives((a + 1) / total, (b + 1) / total, (c + 1) / total)
    return Yardstick(costs_in(archive, slot), weights)


@routine
def _cross(
    instance: Instance,
    archive: Archive,
    parent: int,
    mate: int,
    child: Solution,
    loose: Integers,
    weights: Objectives,
    random_state: RandomState,
) -> float:
    """Take the orders of one of the mate's routes out of the parent, and put them back well.

    Returns the child's fitness, or 0 if it is infeasible: it serves fewer orders than its parent.
    """
    copy(solution_in(archive, parent), child)
    donor = solution_in(archive, mate)
    _remove_route(instance, child, donor, _random_route(donor, random_state), weights)
    count = 0
    for order in range(instance.order_count):
        if child.visits[order].route == UNASSIGNED:
            loose[count], count = order, count + 1
    shuffle(random_state, loose[:count])
    yardstick = yardstick_of(archive, parent)
    for order in loose[:count]:
        after = _fittest_position(instance, child, order, yardstick)
        if after >= 0:
            link(instance, child, order, after)
            refresh(instance, child, child.visits[order].route, weights)
    if served_count(child) < archive.status[0].served:
        return 0.0
    return fitness(yardstick, objectives_of(child))


@inline
def _remove_route(
    instance: Instance, child: Solution, donor: Solution, given: int, weights: Objectives
) -> None:
    for route in range(len(child.routes)):
        size, node = child.routes[route].size, child.visits[instance.vehicles[route].start].next
        while node < instance.order_count:
            if donor.visits[node].route == given:
                unlink(instance, child, node)
            node = child.visits[node].next
        if child.routes[route].size < size:
            refresh(instance, child, route, weights)


@inline
def _random_route(solution: Solution, random_state: RandomState) -> int:
    while True:
        route = below(random_state, len(solution.routes))
        if solution.routes[route].size > 0:
            return route


@inline
def _fittest_position(instance: Instance, child: Solution, order: int, yardstick: Yardstick) -> int:
    """Return the node to put an order after, or -1. A new vehicle is the last resort."""
    costs, best, best_fitness = objectives_of(child), -1, 0.0
    for wants_new in (False, True):
        for route in range(len(child.routes)):
            state, vehicle = child.routes[route], instance.vehicles[route]
            if (state.size == 0) != wants_new or not can_carry(instance, child, route, order):
                continue
            after = vehicle.start
            while after != vehicle.end:
                if is_on_time(instance, child, order, after):
                    new = _price_with(instance, child, order, after)
                    changed = Objectives(
                        costs.quality_loss - state.quality_loss + new.quality_loss,
                        costs.crew_cost - state.crew_cost + new.crew_cost,
                        costs.transport_cost - state.transport_cost + new.transport_cost,
                    )
                    if fitness(yardstick, changed) > best_fitness:
                        best, best_fitness = after, fitness(yardstick, changed)
                after = child.visits[after].next
        if best >= 0:
            break
    return best


@inline
def _price_with(instance: Instance, child: Solution, order: int, after: int) -> Objectives:
    """Price a route with one more order. If it may choose, it leaves as late as it can."""
    route, following = child.visits[after].route, child.visits[after].next
    departure = instance.nodes[instance.vehicles[route].start].earliest
    link(instance, child, order, after)
    if instance.free_departure:
        departure = latest_departure(
            instance, child, following, child.visits[following].latest_start
        )
    costs, _ = price(instance, child, route, departure)
    unlink(instance, child, order)
    return costs
