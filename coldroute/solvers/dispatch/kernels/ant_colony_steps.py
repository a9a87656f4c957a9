"""What the ant colony dispatchers share: neighbour lists, the transition rule and the pheromone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coldroute.jit import kernel, routine
from coldroute.model.arrays import Floats, Integers
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState, roulette_wheel, uniform
from coldroute.solvers.core.solution import Solution, copy, duplicate
from coldroute.solvers.core.travel_times import length_of, table_of


class BestSolution:
    """A copy of the cheapest solution offered. With a `cost` of None, the next one replaces it."""

    def __init__(self, solution: Solution, cost_of: Callable[[Solution], Any]) -> None:
        self.solution, self.cost, self.cost_of = duplicate(solution), cost_of(solution), cost_of

    def offer(self, solution: Solution) -> bool:
        """Keep a solution if it is cheaper, and return whether it was."""
        cost = self.cost_of(solution)
        if is_cheaper := self.cost is None or cost < self.cost:
            self.cost = cost
            copy(solution, self.solution)
        return is_cheaper


def neighbours(instance: Instance) -> tuple[Floats, Integers]:
    """Return the lengths between places, and for each node's place the orders from near to far."""
    places, origins = instance.nodes["place"], np.unique(instance.nodes["place"])
    length = np.zeros((origins[-1] + 1, origins[-1] + 1))
    _fill_lengths(instance, origins, length)
    nearest = np.zeros((len(length), instance.order_count), np.int64)
    nearest[origins] = length[origins][:, places[: instance.order_count]].argsort(kind="stable")
    return length, nearest


@kernel
def _fill_lengths(instance: Instance, places: Integers, length: Floats) -> None:
    for origin in places:
        for destination in places:
            length[origin, destination] = length_of(table_of(instance, 0), origin, destination)


@routine
def choose_next(
    attractiveness: Floats, count: int, exploitation: float, random_state: RandomState
) -> int:
    """Apply the ant colony system's transition rule, and return the index chosen.

    With probability `exploitation` it is the most attractive one, and otherwise a roulette wheel
    draws it.
    """
    best, total = 0, 0.0
    for index in range(count):
        total += attractiveness[index]
        if attractiveness[index] > attractiveness[best]:
            best = index
    if uniform(random_state) >= exploitation:
        return roulette_wheel(random_state, attractiveness[:count], total, best)
    return best


@kernel
def update_pheromone(
    instance: Instance,
    solution: Solution,
    pheromone: Floats,
    rate: float,
    level: float,
    both_ways: bool,
) -> None:
    """Move the pheromone on a solution's arcs towards a level."""
    for route in range(len(instance.vehicles)):
        node, size = instance.vehicles[route].start, solution.routes[route].size
        for _ in range(size + 1 if size else 0):
            here, node = instance.nodes[node].place, solution.visits[node].next
            there = instance.nodes[node].place
            pheromone[here, there] += rate * (level - pheromone[here, there])
            if both_ways:
                pheromone[there, here] = pheromone[here, there]
