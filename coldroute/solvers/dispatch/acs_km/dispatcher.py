"""ACS-KM (Teng et al. 2024): the controller, and the colony's main loop (Algorithms 1 and 2)."""

import numpy as np

from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.core.solution import copy
from coldroute.solvers.dispatch.acs_km.construction import build, insert_waiting, new_colony
from coldroute.solvers.dispatch.acs_km.local_search import match_halves, relocate_and_exchange
from coldroute.solvers.dispatch.interface import Decision, DispatcherSetup, Situation
from coldroute.solvers.dispatch.kernels.ant_colony_steps import BestSolution, update_pheromone
from coldroute.solvers.dispatch.kernels.array_conversion import pack_slice, plan_of, solution_of
from coldroute.solvers.dispatch.kernels.route_operations import EPSILON, score_of
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.waiting_strategies import just_in_time

ANTS = 10
EXPLOITATION = 0.9  # q0
RHO = 0.9  # the evaporation rate, both local and global


class AcsKm:
    """Fewest vehicles, then least distance. One iteration is one generation."""

    PARTS = ("matching", "moves")

    def __init__(self, setup: DispatcherSetup) -> None:
        self._without = setup.without
        self._random_state = new_random_state(setup.seed)
        self._pheromone = np.ones((0, 0))
        self._open: tuple[int, ...] = ()

    def decide(self, situation: Situation, budget: SliceBudget) -> Decision:
        """Insert the new orders into the last plan, and then run the colony to improve on it."""
        under_way, weights = len(situation.under_way), situation.weights
        instance = pack_slice(situation.problem, under_way)
        colony = new_colony(instance, under_way)
        ant, pheromone = colony.ant, colony.pheromone
        copy(solution_of(instance, situation.plan, weights), ant)
        if situation.first_new == 0:  # The time-oriented nearest neighbour is a greedy ant.
            build(instance, colony, instance.order_count, 1.0, self._random_state)
        insert_waiting(instance, ant, under_way, len(instance.vehicles))
        best = BestSolution(ant, lambda solution: score_of(instance, solution, under_way))
        iteration_best = BestSolution(ant, best.cost_of)
        initial_pheromone = 1.0 / (instance.order_count * (best.cost.length + EPSILON))  # (13)
        has_changed = situation.numbers != self._open or situation.first_new < len(situation.known)
        size = len(pheromone)
        pheromone[:] = initial_pheromone if has_changed else self._pheromone[:size, :size]
        self._pheromone, self._open = pheromone, situation.numbers

        for _ in budget.generations():
            iteration_best.cost = None
            for _ in budget.repeat(ANTS):
                build(instance, colony, colony.candidates, EXPLOITATION, self._random_state)
                update_pheromone(instance, ant, pheromone, RHO, initial_pheromone, False)  # (16)
                iteration_best.offer(ant)
            if "moves" not in self._without:
                relocate_and_exchange(instance, iteration_best.solution, under_way)
            if "matching" not in self._without:
                match_halves(instance, iteration_best.solution, under_way, budget)
            best.offer(iteration_best.solution)
            level = 1.0 / (best.cost.length + EPSILON)
            update_pheromone(instance, best.solution, pheromone, RHO, level, False)  # (17)
        plan = plan_of(instance, best.solution, weights)
        return Decision(plan, just_in_time(situation.problem, plan))
