"""BACS (Wu et al. 2022): buffering, and the colony's main loop (Algorithms 1 and 2)."""

import math
from dataclasses import replace

import numpy as np

from coldroute.model.problem.plan import Plan
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.core.solution import UNASSIGNED, Solution, copy, duplicate, to_plan
from coldroute.solvers.dispatch.bacs.construction import (
    BacsColony,
    build,
    build_by_windows,
    cost_of,
    cross,
    new_colony,
)
from coldroute.solvers.dispatch.interface import Decision, DispatcherSetup, Situation
from coldroute.solvers.dispatch.kernels.ant_colony_steps import update_pheromone
from coldroute.solvers.dispatch.kernels.array_conversion import pack_slice, plan_of
from coldroute.solvers.dispatch.kernels.route_operations import EPSILON
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.waiting_strategies import latest_starts, set_off_for

ANTS = 10
EVAPORATION_RATE = 0.1  # rho and epsilon
BUFFER_SLICES = 2  # delta
LEARNING_PERIOD = 15


class Bacs:
    """Least cost of transport, rejections and spoilage. One iteration is one generation."""

    PARTS = ("buffering", "learning")

    def __init__(self, setup: DispatcherSetup) -> None:
        self._without = setup.without
        self._random_state = new_random_state(setup.seed)
        self._rejected: set[int] = set()

    def decide(self, situation: Situation, budget: SliceBudget) -> Decision:
        """Plan the orders that are not buffered. One that is then left out is rejected for good."""
        numbers = situation.numbers
        kept = [index for index, number in enumerate(numbers) if number not in self._rejected]
        may_buffer = situation.until < math.inf and not situation.settings.loaded_to_order
        if kept and may_buffer and "buffering" not in self._without:
            kept = _urgent(situation, kept)
        if not kept:
            return Decision(Plan(()))
        instance, colony = _initial_solution(situation, kept)
        plan = plan_of(instance, self._search(instance, colony, budget), situation.weights)
        self._rejected.update(numbers[kept[index]] for index in plan.unassigned)
        routes = (replace(r, stops=tuple(kept[stop] for stop in r.stops)) for r in plan.routes)
        return Decision(Plan(tuple(routes)))

    def _search(self, instance: Instance, colony: BacsColony, budget: SliceBudget) -> Solution:
        best, recent = _BestSolution(instance, colony), _BestSolution(instance, colony)
        initial_pheromone = 1.0 / (instance.order_count * (best.cost + EPSILON))  # (28)
        colony.pheromone[:], recent.cost = initial_pheromone, math.inf
        for generation, _ in enumerate(budget.generations(), start=1):
            for _ in range(ANTS):
                build(instance, colony, self._random_state)
                cost = cost_of(instance, colony, colony.ant)
                best.offer(colony.ant, cost)
                recent.offer(colony.ant, cost)
                update_pheromone(
                    instance, colony.ant, colony.pheromone, EVAPORATION_RATE, initial_pheromone
                )  # (29)
                if budget.is_spent():
                    break
            if generation % LEARNING_PERIOD == 0 and "learning" not in self._without:
                self._learn(instance, colony, best, recent)
            update_pheromone(
                instance,
                best.solution,
                colony.pheromone,
                EVAPORATION_RATE,
                1.0 / (best.cost + EPSILON),
            )
        return best.solution

    def _learn(
        self, instance: Instance, colony: BacsColony, best: "_BestSolution", recent: "_BestSolution"
    ) -> None:
        """Cross the best solution with the period's best, each way (Algorithm 3)."""
        parents = duplicate(best.solution), recent.solution
        for parent, other in (parents, parents[::-1]):
            copy(parent, colony.ant)
            cross(instance, colony, other, self._random_state)
            best.offer(colony.ant, cost_of(instance, colony, colony.ant))
        recent.cost = math.inf


class _BestSolution:
    """The cheapest solution that was offered, starting from the ant's."""

    def __init__(self, instance: Instance, colony: BacsColony) -> None:
        self.solution, self.cost = duplicate(colony.ant), cost_of(instance, colony, colony.ant)

    def offer(self, solution: Solution, cost: float) -> None:
        if cost < self.cost:
            self.cost = cost
            copy(solution, self.solution)


def _initial_solution(situation: Situation, kept: list[int]) -> tuple[Instance, BacsColony]:
    """Pack some open orders, and return a colony whose ant holds Algorithm S.1's solution."""
    orders = tuple(situation.problem.orders[index] for index in kept)
    instance = pack_slice(replace(situation.problem, orders=orders), len(situation.under_way))
    colony, windows = new_colony(instance, situation), instance.nodes[: len(kept)]
    build_by_windows(instance, colony, np.lexsort((windows["latest"], windows["earliest"])))
    return instance, colony


def _urgent(situation: Situation, kept: list[int]) -> list[int]:
    """Drop the orders that a quick solution serves only after the next two slices.

    Where a leg outlasts a slice, those that must be set off for in this one are kept too.
    """
    instance, colony = _initial_solution(situation, kept)
    visits, settings = colony.ant.visits[: len(kept)], situation.settings
    starts = visits["earliest_leave"] - instance.nodes["service"][: len(kept)]
    horizon = situation.now - settings.lag + BUFFER_SLICES * (situation.until - situation.now)
    is_urgent = (starts < horizon) | (visits["route"] == UNASSIGNED)
    problem = replace(situation.problem, orders=tuple(situation.problem.orders[i] for i in kept))
    for route in to_plan(instance, colony.ant).routes:
        latest_set_off = set_off_for(problem, route, latest_starts(problem, route))
        is_urgent[[stop for stop, time in latest_set_off.items() if time < situation.until]] = True
    return [kept[index] for index in np.flatnonzero(is_urgent)]
