"""RACO (Su et al. 2021): the colony's main loop, and its response to new orders."""

import numpy as np

from coldroute.model.arrays import Flags, Integers
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState, new_random_state
from coldroute.solvers.core.solution import Solution, copy, duplicate, to_plan
from coldroute.solvers.dispatch.interface import Decision, DispatcherSetup, Situation
from coldroute.solvers.dispatch.kernels.ant_colony_steps import (
    BestSolution,
    neighbours,
    update_pheromone,
)
from coldroute.solvers.dispatch.kernels.array_conversion import pack_slice, plan_of, solution_of
from coldroute.solvers.dispatch.kernels.route_operations import EPSILON, score_of
from coldroute.solvers.dispatch.kernels.two_opt import two_opt
from coldroute.solvers.dispatch.raco.construction import (
    bound_attractiveness,
    build,
    insert_greedily,
    new_colony,
    reassign,
)
from coldroute.solvers.dispatch.raco.pheromone_diversity import variations
from coldroute.solvers.dispatch.slice_budget import SliceBudget

ANTS = 30
EXPLOITATION = 0.1  # q
RHO = 0.5  # the evaporation rate, both local and global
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
        pheromone, without = search.colony.pheromone, self._setup.without
        old = slice(min(len(self._pheromone), len(pheromone)))
        pheromone[old, old] += (1 - FORGETTING) * (self._pheromone - search.tau_0)[old, old]  # (11)
        self._pheromone = pheromone
        is_new = np.array(situation.numbers) >= situation.first_new
        if situation.plan.routes and "insertion" not in without:
            copy(solution_of(instance, situation.plan, situation.weights), search.colony.ant)
            search.add_member()
        if is_new.any() and not is_new.all() and without != set(self.PARTS):
            search.respond(is_new, without)
        search.global_update()
        for _ in budget.generations():
            search.generation()
        return Decision(plan_of(instance, search.best.solution, situation.weights))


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
        self._instance, self._budget = instance, budget
        self._random_state, self._random = random_state, random
        self._all_orders = np.ones(instance.order_count, bool)
        self._length, nearest = neighbours(instance)
        self.colony = colony = new_colony(instance, under_way, self._length, nearest)
        build(
            instance, colony, self._all_orders, 1.0, random_state
        )  # Even pheromone needs no bound.
        greedy = to_plan(instance, colony.ant)
        self._genes = np.array([*(s for r in greedy.routes for s in r.stops), *greedy.unassigned])
        self._population: list[Solution] = []
        self.best = BestSolution(colony.ant, self._fitness)
        self._iteration_best = BestSolution(colony.ant, self._fitness)
        self.tau_0 = 1.0 / (instance.order_count * (self.best.cost[1] + EPSILON))
        colony.pheromone[:] = self.tau_0
        self._bounded_for = None

    def generation(self) -> None:
        """Run the ants, apply 2-opt to the best of them, and update the pheromone (Algorithm 4)."""
        instance, colony, self._iteration_best.cost = self._instance, self.colony, None
        for _ in self._budget.repeat(ANTS):
            build(instance, colony, self._all_orders, EXPLOITATION, self._random_state)
            update_pheromone(instance, colony.ant, colony.pheromone, RHO, self.tau_0, True)  # (9)
            self._iteration_best.offer(colony.ant)
        self._offer(self._iteration_best.solution)
        self.global_update()

    def global_update(self) -> None:
        """Apply equation 10. It lifts edges to RHO of their limit, so one bound serves a best."""
        colony, level = self.colony, 1.0 / (self.best.cost[1] + EPSILON)
        update_pheromone(self._instance, self.best.solution, colony.pheromone, RHO, level, True)
        if self.best.cost != self._bounded_for:
            self._bounded_for = self.best.cost
            bound_attractiveness(self._instance, colony, self.tau_0, 1 / RHO)

    def respond(self, is_new: Flags, without: frozenset[str]) -> None:
        """Build a solution from each of many pheromone matrices, and breed them (Algorithm 3)."""
        instance, colony = self._instance, self.colony
        orders = instance.nodes[: len(is_new)]
        known = self._all_orders if "insertion" in without else ~is_new
        with_room = _with_room(instance, colony.nearest, known)
        ends, factors = np.zeros((2, 0), np.int64), np.ones((ANTS, 0))
        if "diversity" not in without:
            old, new = np.unique(orders["place"][~is_new]), orders["place"][is_new]
            ends, factors = variations(self._length, colony.pheromone, old, new, ANTS, self._random)
        for index in self._budget.repeat(len(factors)):
            before = colony.pheromone[ends, ends[::-1]]  # Both directions.
            colony.pheromone[ends, ends[::-1]] = before * factors[index]
            bound_attractiveness(instance, colony, 0.0, 1.0)
            build(with_room, colony, known, EXPLOITATION, self._random_state)
            colony.pheromone[ends, ends[::-1]] = before
            routes, loads = colony.ant.visits["route"][: len(orders)], colony.ant.routes["load"]
            loads[:] = np.bincount(routes + 1, orders["demand"], len(loads) + 1)[1:]
            self.add_member()
        if len(self._population) > 1 and "ensemble" not in without:
            self._population.sort(key=self._fitness)
            for _ in self._budget.repeat(ANTS):
                self._breed(self._population)

    def add_member(self) -> None:
        """Insert the orders that the ant lacks, and add it to the population (Algorithm 5)."""
        colony = self.colony
        insert_greedily(self._instance, colony)
        update_pheromone(self._instance, colony.ant, colony.pheromone, RHO, self.tau_0, True)
        self._offer(colony.ant)
        self._population.append(duplicate(colony.ant))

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

    def _offer(self, solution: Solution) -> None:
        """Apply 2-opt to a solution, and keep it if it is the best."""
        two_opt(self._instance, solution, self.colony.scratch)
        self.best.offer(solution)

    def _fitness(self, solution: Solution) -> tuple[float, float]:
        score = score_of(self._instance, solution, self.colony.under_way)
        return score.unassigned, score.length


def _with_room(instance: Instance, nearest: Integers, known: Flags) -> Instance:
    """Add each other order's demand to the nearest known one's, so that it will fit beside it."""
    nodes, others = instance.nodes.copy(), np.flatnonzero(~known)
    ranked = nearest[nodes["place"][others]]
    hosts = ranked[np.arange(len(others)), known[ranked].argmax(axis=1)]
    np.add.at(nodes["demand"], hosts, nodes["demand"][others])
    return instance._replace(nodes=nodes)
