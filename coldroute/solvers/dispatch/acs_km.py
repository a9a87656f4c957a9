"""ACS-KM (Teng et al. 2024): the controller, and the colony's main loop (Algorithms 1 and 2)."""

import numpy as np

from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.core.solution import Solution, copy, new_solution
from coldroute.solvers.dispatch.acs_km_ants import Colony, build, insert_waiting, new_colony
from coldroute.solvers.dispatch.acs_km_moves import match_halves, relocate_and_exchange
from coldroute.solvers.dispatch.interface import Decision, Setup, Situation
from coldroute.solvers.dispatch.packing import pack_slice, plan_of, solution_of
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.tours import GAIN, Score, deposit, score_of
from coldroute.solvers.dispatch.waiting import just_in_time

ANTS = 10
EXPLOITATION = 0.9  # q0
RATE = 0.9  # rho, both local and global


class AcsKm:
    """Fewest vehicles, then least distance. One iteration is one generation."""

    PARTS = ("matching", "moves")

    def __init__(self, setup: Setup) -> None:
        self._without = setup.without
        self._dice = new_random_state(setup.seed)
        self._pheromone = np.ones((0, 0))
        self._open: tuple[int, ...] = ()

    def decide(self, situation: Situation, budget: SliceBudget) -> Decision:
        """Insert the new orders into the best plan, and then let the colony try to beat it."""
        under_way, weights = len(situation.under_way), situation.weights
        instance = pack_slice(situation.problem, under_way)
        colony = new_colony(instance, under_way)
        best, leader = solution_of(instance, situation.plan, weights), new_solution(instance)
        if situation.first_new == 0:  # The time-oriented nearest neighbour is a greedy ant.
            build(instance, colony, instance.order_count, 1.0, self._dice)
            copy(colony.ant, best)
        insert_waiting(instance, best, under_way, len(instance.vehicles))
        record = score_of(instance, best, under_way)
        first_level = 1.0 / (instance.order_count * (record.length + GAIN))  # (13)
        has_changed = situation.numbers != self._open or situation.first_new < len(situation.known)
        colony.pheromone[:] = first_level if has_changed else self._pheromone
        self._pheromone, self._open = colony.pheromone, situation.numbers

        for _ in budget.generations():
            self._send_ants(instance, colony, leader, first_level, budget)
            if "moves" not in self._without:
                relocate_and_exchange(instance, leader, under_way)
            if "matching" not in self._without:
                match_halves(instance, leader, under_way, budget)
            if (score := score_of(instance, leader, under_way)) < record:
                record = score
                copy(leader, best)
            deposit(instance, best, colony.pheromone, RATE, 1.0 / (record.length + GAIN))  # (17)
        plan = plan_of(instance, best, weights)
        return Decision(plan, just_in_time(situation.problem, plan))

    def _send_ants(
        self,
        instance: Instance,
        colony: Colony,
        leader: Solution,
        level: float,
        budget: SliceBudget,
    ) -> None:
        """Leave a generation's best solution in `leader`."""
        least: Score | None = None
        for _ in range(ANTS):
            build(instance, colony, colony.candidates, EXPLOITATION, self._dice)
            deposit(instance, colony.ant, colony.pheromone, RATE, level)  # (16)
            score = score_of(instance, colony.ant, colony.under_way)
            if least is None or score < least:
                least = score
                copy(colony.ant, leader)
            if budget.is_spent():
                return
