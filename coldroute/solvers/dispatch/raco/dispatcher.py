"""RACO (Su et al. 2021): the colony's main loop, and its response to new orders."""

from collections.abc import Iterator

import numpy as np

from coldroute.model.arrays import Flags, Integers
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState, new_random_state
from coldroute.solvers.core.solution import Solution, copy, duplicate, to_plan
from coldroute.solvers.dispatch.interface import Decision, DispatcherSetup, Situation
from coldroute.solvers.dispatch.kernels.ant_colony_steps import update_pheromone
from coldroute.solvers.dispatch.kernels.array_conversion import pack_slice, plan_of
from coldroute.solvers.dispatch.kernels.route_operations import EPSILON, score_of
from coldroute.solvers.dispatch.kernels.two_opt import two_opt
from coldroute.solvers.dispatch.raco.construction import (
    build,
    insert_greedily,
    new_colony,
    reassign,
)
from coldroute.solvers.dispatch.raco.pheromone_diversity import PheromoneVariation, variations
from coldroute.solvers.dispatch.slice_budget import SliceBudget

ANTS = 30
EXPLOITATION = 0.1  # q
EVAPORATION_RATE = 0.5  # rho
FORGETTING = 0.3  # gamma_r


class Raco:
    """Least distance. One iteration is one generation."""

    PARTS = ("diversity", "ensemble", "insertion")

    def __init__(self, setup: DispatcherSetup) -> None:
        self._setup = setup
        self._pheromone = np.ones((0, 0))
        self._random_state = new_random_state(setup.seed)
        self._random = np.random.default_rng(setup.seed)

    def decide(self, situation: Situation, budget: SliceBudget) -> Decision:
        """Carry the pheromone over, respond to the new orders, and run the colony (Algorithm 1)."""
        instance = pack_slice(situation.problem, len(situation.under_way))
        search = _RacoSearch(
            instance, len(situation.under_way), self._random_state, self._random, budget
        )
        old, pheromone = len(self._pheromone), search.colony.pheromone
        pheromone[:old, :old] += (1.0 - FORGETTING) * (
            self._pheromone - search.initial_pheromone
        )  # (11)
        self._pheromone = pheromone
        is_new = np.array(situation.numbers) >= situation.first_new
        if is_new.any() and not is_new.all() and self._setup.without != set(self.PARTS):
            search.respond(is_new, self._setup.without)
        for _ in budget.generations():
            search.generation()
        return Decision(plan_of(instance, search.best, situation.weights))


class _RacoSearch:
    """One decision's colony. It starts from the nearest-neighbour solution."""

    def __init__(
        self,
        instance: Instance,
        under_way: int,
        random_state: RandomState,
        random: np.random.Generator,
        budget: SliceBudget,
    ) -> None:
        self._instance = instance
        self._random_state = random_state
        self._random = random
        self._budget = budget
        self._all_orders = np.ones(instance.order_count, bool)
        self.colony = colony = new_colony(instance, under_way)
        build(instance, colony, self._all_orders, 1.0, random_state)
        greedy = to_plan(instance, colony.ant)
        self._genes = np.array([*(s for r in greedy.routes for s in r.stops), *greedy.unassigned])
        self.best, self._best_fitness = duplicate(colony.ant), self._fitness(colony.ant)
        self.initial_pheromone = 1.0 / (instance.order_count * (self._best_fitness[1] + EPSILON))
        colony.pheromone[:] = self.initial_pheromone
        self._iteration_best = duplicate(colony.ant)

    def generation(self) -> None:
        """Run the ants, apply 2-opt to the best of them, and update the pheromone (Algorithm 4)."""
        least = (np.inf, np.inf)
        for _ in self._while_there_is_time():
            self._run_ant(self._all_orders)
            self._local_update()
            if (fitness := self._fitness(self.colony.ant)) < least:
                least = fitness
                copy(self.colony.ant, self._iteration_best)
        self._offer(self._iteration_best)
        self._global_update()

    def respond(self, is_new: Flags, without: frozenset[str]) -> None:
        """Build a solution from each of many pheromone matrices, and breed them (Algorithm 3)."""
        instance, colony, population = self._instance, self.colony, []
        places = instance.nodes["place"][: instance.order_count]
        varied = [PheromoneVariation.none()] * ANTS
        if "diversity" not in without:
            length = instance.table.length
            old, new = np.unique(places[~is_new]), places[is_new]
            varied = variations(length, colony.pheromone, old, new, ANTS, self._random)
        for variation, _ in zip(varied, self._while_there_is_time(), strict=False):
            with variation.applied_to(colony.pheromone):
                self._run_ant(self._all_orders if "insertion" in without else ~is_new)
            insert_greedily(instance, colony)
            self._local_update()
            population.append((self._offer(colony.ant), duplicate(colony.ant)))
        if len(population) > 1 and "ensemble" not in without:
            population.sort(key=lambda member: member[0])
            for _ in self._while_there_is_time():
                self._breed([solution for _, solution in population])
        self._global_update()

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
        """Yield once for each ant until the budget is spent, and at least once."""
        for _ in range(ANTS):
            yield
            if self._budget.is_spent():
                return

    def _run_ant(self, orders: Flags) -> None:
        build(self._instance, self.colony, orders, EXPLOITATION, self._random_state)

    def _local_update(self) -> None:
        """Apply the local pheromone update (9)."""
        update_pheromone(
            self._instance,
            self.colony.ant,
            self.colony.pheromone,
            EVAPORATION_RATE,
            self.initial_pheromone,
        )

    def _global_update(self) -> None:
        """Apply the global pheromone update (10)."""
        level = 1.0 / (self._best_fitness[1] + EPSILON)
        update_pheromone(self._instance, self.best, self.colony.pheromone, EVAPORATION_RATE, level)

    def _offer(self, solution: Solution) -> tuple[float, float]:
        """Apply 2-opt to a solution, keep it if it is the best, and return its fitness."""
        two_opt(self._instance, solution, self.colony.scratch)
        if (fitness := self._fitness(solution)) < self._best_fitness:
            self._best_fitness = fitness
            copy(solution, self.best)
        return fitness

    def _fitness(self, solution: Solution) -> tuple[float, float]:
        score = score_of(self._instance, solution, self.colony.under_way)
        return score.unassigned, score.length
