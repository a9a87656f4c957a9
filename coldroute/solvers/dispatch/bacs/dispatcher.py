"""BACS (Wu et al. 2022): buffering, and the colony's main loop (Algorithms 1 and 2)."""

import math
from dataclasses import replace
from functools import partial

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
from coldroute.solvers.dispatch.kernels.ant_colony_steps import BestSolution, update_pheromone
from coldroute.solvers.dispatch.kernels.array_conversion import pack_slice, plan_of
from coldroute.solvers.dispatch.kernels.route_operations import EPSILON
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.waiting_strategies import latest_starts, set_off_for

ANTS = 10
RHO = 0.1  # the evaporation rate, both local and global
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
        price = partial(cost_of, instance, colony)
        best, recent = BestSolution(colony.ant, price), BestSolution(colony.ant, price)
        initial_pheromone = 1.0 / (instance.order_count * (best.cost + EPSILON))  # (28)
        pheromone, ant = colony.pheromone, colony.ant
        pheromone[:], recent.cost = initial_pheromone, None
        for generation, _ in enumerate(budget.generations(), start=1):
            for _ in budget.repeat(ANTS):
                build(instance, colony, self._random_state)
                if recent.offer(ant):
                    best.offer(ant)
                update_pheromone(instance, ant, pheromone, RHO, initial_pheromone, False)  # (29)
            if generation % LEARNING_PERIOD == 0 and "learning" not in self._without:
                parents, recent.cost = (duplicate(best.solution), recent.solution), None
                for parent, other in (parents, parents[::-1]):  # Algorithm 3
                    copy(parent, ant)
                    cross(instance, colony, other, self._random_state)
                    best.offer(ant)
            level = 1.0 / (best.cost + EPSILON)
            update_pheromone(instance, best.solution, pheromone, RHO, level, False)
        return best.solution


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
