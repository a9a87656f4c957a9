"""ACS-KM (Teng et al. 2024): the controller, and the colony's main loop (Algorithms 1 and 2)."""

import numpy as np

from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.core.solution import Solution, copy, new_solution
from coldroute.solvers.dispatch.acs_km.construction import (
    AcsKmColony,
    build,
    insert_waiting,
    new_colony,
)
from coldroute.solvers.dispatch.acs_km.local_search import match_halves, relocate_and_exchange
from coldroute.solvers.dispatch.interface import Decision, DispatcherSetup, Situation
from coldroute.solvers.dispatch.kernels.ant_colony_steps import update_pheromone
from coldroute.solvers.dispatch.kernels.array_conversion import pack_slice, plan_of, solution_of
from coldroute.solvers.dispatch.kernels.route_operations import EPSILON, SolutionScore, score_of
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.waiting_strategies import just_in_time

ANTS = 10
EXPLOITATION = 0.9  # q0
EVAPORATION_RATE = 0.9  # rho, both local and global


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
        best = solution_of(instance, situation.plan, weights)
        iteration_best = new_solution(instance)
        if situation.first_new == 0:  # The time-oriented nearest neighbour is a greedy ant.
            build(instance, colony, instance.order_count, 1.0, self._random_state)
            copy(colony.ant, best)
        insert_waiting(instance, best, under_way, len(instance.vehicles))
        best_score = score_of(instance, best, under_way)
        initial_pheromone = 1.0 / (instance.order_count * (best_score.length + EPSILON))  # (13)
        has_changed = situation.numbers != self._open or situation.first_new < len(situation.known)
        colony.pheromone[:] = initial_pheromone if has_changed else self._pheromone
        self._pheromone, self._open = colony.pheromone, situation.numbers

        for _ in budget.generations():
            self._run_ants(instance, colony, iteration_best, initial_pheromone, budget)
            if "moves" not in self._without:
                relocate_and_exchange(instance, iteration_best, under_way)
            if "matching" not in self._without:
                match_halves(instance, iteration_best, under_way, budget)
            if (score := score_of(instance, iteration_best, under_way)) < best_score:
                best_score = score
                copy(iteration_best, best)
            update_pheromone(
                instance,
                best,
                colony.pheromone,
                EVAPORATION_RATE,
                1.0 / (best_score.length + EPSILON),
            )  # (17)
        plan = plan_of(instance, best, weights)
        return Decision(plan, just_in_time(situation.problem, plan))

    def _run_ants(
        self,
        instance: Instance,
        colony: AcsKmColony,
        iteration_best: Solution,
        level: float,
        budget: SliceBudget,
    ) -> None:
        """Run one generation of ants, and copy its best solution to `iteration_best`."""
        least: SolutionScore | None = None
        for _ in range(ANTS):
            build(instance, colony, colony.candidates, EXPLOITATION, self._random_state)
            update_pheromone(
                instance, colony.ant, colony.pheromone, EVAPORATION_RATE, level
            )  # (16)
            score = score_of(instance, colony.ant, colony.under_way)
            if least is None or score < least:
                least = score
                copy(colony.ant, iteration_best)
            if budget.is_spent():
                return
