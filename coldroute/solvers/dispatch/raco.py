"""RACO (Su et al. 2021): the colony's main loop, and its response to new orders."""

from collections.abc import Iterator

import numpy as np

from coldroute.model.arrays import Flags, Integers
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.random_numbers import RandomState, new_random_state
from coldroute.solvers.core.solution import Solution, copy, duplicate, to_plan
from coldroute.solvers.dispatch.interface import Decision, Setup, Situation
from coldroute.solvers.dispatch.packing import pack_slice, plan_of
from coldroute.solvers.dispatch.raco_ants import build, insert_greedily, new_colony, reassign
from coldroute.solvers.dispatch.raco_diversity import Variation, variations
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.tours import GAIN, deposit, score_of
from coldroute.solvers.dispatch.two_opt import two_opt

ANTS = 30
EXPLOITATION = 0.1  # q
RATE = 0.5  # rho
FORGETTING = 0.3  # gamma_r


class Raco:
    """Least distance. One iteration is one generation."""

    PARTS = ("diversity", "ensemble", "insertion")

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._pheromone = np.ones((0, 0))
        self._dice, self._random = new_random_state(setup.seed), np.random.default_rng(setup.seed)

    def decide(self, situation: Situation, budget: SliceBudget) -> Decision:
        """Carry the pheromone over, respond to the new orders, and run the colony (Algorithm 1)."""
        instance = pack_slice(situation.problem, len(situation.under_way))
        search = _Search(instance, len(situation.under_way), self._dice, self._random, budget)
        old, pheromone = len(self._pheromone), search.colony.pheromone
        pheromone[:old, :old] += (1.0 - FORGETTING) * (self._pheromone - search.first_level)  # (11)
        self._pheromone = pheromone
        is_new = np.array(situation.numbers) >= situation.first_new
        if is_new.any() and not is_new.all() and self._setup.without != set(self.PARTS):
            search.respond(is_new, self._setup.without)
        for _ in budget.generations():
            search.generation()
        return Decision(plan_of(instance, search.best, situation.weights))


class _Search:
    """One decision's colony. It starts from the nearest-neighbour solution."""

    def __init__(
        self,
        instance: Instance,
        under_way: int,
        random_state: RandomState,
        random: np.random.Generator,
        budget: SliceBudget,
    ) -> None:
        self._instance, self._dice, self._random, self._budget = (
            instance,
            random_state,
            random,
            budget,
        )
        self._everyone = np.ones(instance.order_count, bool)
        self.colony = colony = new_colony(instance, under_way)
        build(instance, colony, self._everyone, 1.0, random_state)
        greedy = to_plan(instance, colony.ant)
        self._genes = np.array([*(s for r in greedy.routes for s in r.stops), *greedy.unassigned])
        self.best, self._record = duplicate(colony.ant), self._fitness(colony.ant)
        self.first_level = 1.0 / (instance.order_count * (self._record[1] + GAIN))
        colony.pheromone[:] = self.first_level
        self._leader = duplicate(colony.ant)

    def generation(self) -> None:
        """Send the ants, give the best of them 2-opt, and lay pheromone (Algorithm 4)."""
        least = (np.inf, np.inf)
        for _ in self._while_there_is_time():
            self._send_ant(self._everyone)
            self._wear_down()
            if (fitness := self._fitness(self.colony.ant)) < least:
                least = fitness
                copy(self.colony.ant, self._leader)
        self._offer(self._leader)
        self._reinforce()

    def respond(self, is_new: Flags, without: frozenset[str]) -> None:
        """Build a solution from each of many pheromone matrices, and breed them (Algorithm 3)."""
        instance, colony, population = self._instance, self.colony, []
        places = instance.nodes["place"][: instance.order_count]
        varied = [Variation.none()] * ANTS
        if "diversity" not in without:
            length = instance.table.length
            old, new = np.unique(places[~is_new]), places[is_new]
            varied = variations(length, colony.pheromone, old, new, ANTS, self._random)
        for variation, _ in zip(varied, self._while_there_is_time(), strict=False):
            with variation.applied_to(colony.pheromone):
                self._send_ant(self._everyone if "insertion" in without else ~is_new)
            insert_greedily(instance, colony)
            self._wear_down()
            population.append((self._offer(colony.ant), duplicate(colony.ant)))
        if len(population) > 1 and "ensemble" not in without:
            population.sort(key=lambda member: member[0])
            for _ in self._while_there_is_time():
                self._breed([solution for _, solution in population])
        self._reinforce()

    def _breed(self, ranked: list[Solution]) -> None:
        """Cross the vehicles that two parents give the orders, and swap two (Baker and Ayechew)."""
        random, count = self._random, self._instance.order_count
        first = int(random.integers(len(ranked), size=2).min())  # Binary tournaments.
        second = int(random.integers(len(ranked) - 1, size=2).min())
        mother, father = ranked[first], ranked[second + (second >= first)]
        wanted: Integers = mother.visits["route"][:count].copy()
        stretch = self._genes[slice(*np.sort(random.integers(count + 1, size=2)))]
        wanted[stretch] = father.visits["route"][stretch]
        pair = random.integers(count, size=2)
        wanted[pair] = wanted[pair[::-1]]
        copy(mother, self.colony.ant)
        reassign(self._instance, self.colony, wanted)
        insert_greedily(self._instance, self.colony)
        self._offer(self.colony.ant)

    def _while_there_is_time(self) -> Iterator[None]:
        """Yield once for each ant. There is always time for one."""
        for _ in range(ANTS):
            yield
            if self._budget.is_spent():
                return

    def _send_ant(self, orders: Flags) -> None:
        build(self._instance, self.colony, orders, EXPLOITATION, self._dice)

    def _wear_down(self) -> None:
        """Apply equation 9."""
        deposit(self._instance, self.colony.ant, self.colony.pheromone, RATE, self.first_level)

    def _reinforce(self) -> None:
        """Apply equation 10."""
        level = 1.0 / (self._record[1] + GAIN)
        deposit(self._instance, self.best, self.colony.pheromone, RATE, level)

    def _offer(self, solution: Solution) -> tuple[float, float]:
        """Give a solution 2-opt, keep it if it is the best, and return its fitness."""
        two_opt(self._instance, solution, self.colony.scratch)
        if (fitness := self._fitness(solution)) < self._record:
            self._record = fitness
            copy(solution, self.best)
        return fitness

    def _fitness(self, solution: Solution) -> tuple[float, float]:
        score = score_of(self._instance, solution, self.colony.under_way)
        return score.unassigned, score.length
