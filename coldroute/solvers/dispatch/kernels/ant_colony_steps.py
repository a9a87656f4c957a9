"""The transition rule and the pheromone update that the ant colony dispatchers share."""

from coldroute.jit import kernel, routine
from coldroute.model.arrays import Floats
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState, roulette_wheel, uniform
from coldroute.solvers.core.solution import UNASSIGNED, Solution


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
    instance: Instance, solution: Solution, pheromone: Floats, rate: float, level: float
) -> None:
    """Move the pheromone between a solution's places towards a level."""
    for order in range(instance.order_count):
        visit, here = solution.visits[order], instance.nodes[order].place
        if visit.route != UNASSIGNED:
            origin, onward = instance.nodes[visit.previous].place, instance.nodes[visit.next].place
            pheromone[origin, here] += rate * (level - pheromone[origin, here])
            if visit.next >= instance.order_count:
                pheromone[here, onward] += rate * (level - pheromone[here, onward])
