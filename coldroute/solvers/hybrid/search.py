"""Runs the hybrid search's phases: an initial solution, the preferred weights, then the front.

An episode is one run of simulated annealing, from a high temperature to a low one. On a small
problem the workers run many in parallel, and set partitioning recombines their routes. On a large
one they share a single episode by regions.
"""

import logging
import math
from concurrent.futures import ThreadPoolExecutor
from itertools import count, cycle

import numpy as np

from coldroute.argument_names import argument
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.core.budget import Budget
from coldroute.solvers.core.packing import pack
from coldroute.solvers.core.solution import to_plan
from coldroute.solvers.hybrid.elite_solutions import EliteSolutions
from coldroute.solvers.hybrid.episodes import (
    CoolingSchedule,
    anneal_by_regions,
    anneal_separately,
    fixed_cost_dominates,
    minimise_fleet,
)
from coldroute.solvers.hybrid.initial_solutions import InitialSolutions
from coldroute.solvers.hybrid.objective_weights import draw_weights, stepped_weights, thin_front
from coldroute.solvers.hybrid.set_partitioning.recombination import recombine_for, recombine_front
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.worker import Worker
from coldroute.solvers.hybrid.worker_group import WorkerGroup

_log = logging.getLogger(__name__)
FRONT_SIZE = 300
_NOTABLE_OVERRUN_S = 1.0

# Shares of the budget.
_FIRST_DESCENT = 0.01
_FLEET_MINIMISATION = 0.4
_FLEET_MINIMISATION_WHEN_OVERLOADED = 0.1
_MAX_FOR_PREFERRED = 0.8
_LARGE_FOR_PREFERRED = 0.6
_MIN_EPISODE = 0.004
_MAX_RECOMBINATION = 0.17
_FRONT_RECOMBINATION = 0.66
"""The last part of the front's share, which goes mostly to set partitioning."""

_MIN_FRONT_EPISODES = 12
_MIN_ROUTES_PER_REGION = 5


def search(
    problem: Problem,
    weights: Objectives,
    budget: Budget,
    seed: int,
    threads: int,
    whole_front: bool = True,
    tuning: Tuning | None = None,
    start: Plan | None = None,
) -> list[Plan]:
    """Return a front around the best plan for `weights`. Without `whole_front`, only that plan.

    The initial solution is `start`, less the orders that make it late, plus those it leaves out.
    """
    instance, tuning = pack(problem), tuning or Tuning()
    orders = instance.order_count
    neighbours = np.zeros((orders, min(tuning.neighbours, orders - 1)), np.uint32)
    workers = [Worker(instance, tuning, neighbours, seed, draw) for draw in range(threads)]
    with ThreadPoolExecutor(threads) as executor:
        group = WorkerGroup(workers, budget, executor)
        hybrid = _HybridSearch(group, weights, seed, problem)
        with budget.running():
            hybrid.begin(start or Plan(()))
            hybrid.optimise_preferred(whole_front)
            if whole_front:
                hybrid.extend_front()
    found = EliteSolutions(workers)
    if not whole_front:
        return [to_plan(instance, found.solution(found.best(weights)))]
    chosen = thin_front(found.points, weights, FRONT_SIZE).tolist()
    return [to_plan(instance, found.solution(index)) for index in chosen]


class _HybridSearch:
    """The three phases of the search. Each `until` is a share of the budget."""

    def __init__(
        self, group: WorkerGroup, weights: Objectives, seed: int, problem: Problem
    ) -> None:
        self._group = group
        self._first_worker = group.workers[0]
        self._tuning = self._first_worker.tuning
        self._orders = self._first_worker.instance.order_count
        self._weights = weights
        self._random = np.random.default_rng(seed)
        self._initial_solutions = InitialSolutions(group, problem, self._random)
        self._first_worker.compile()
        self._initial_solutions.compile(weights)

    def begin(self, start: Plan) -> None:
        """Build the initial solution, measure moves a second briefly, and size the fleet."""
        self._initial_solutions.build_first(self._weights, start)
        if (overrun := -self._group.seconds_until(1.0)) > _NOTABLE_OVERRUN_S:
            _log.warning(
                "The first plan alone took %.0f s longer than the time limit, and was not "
                "improved. "
                "Raise %s.",
                *(math.ceil(overrun), argument("time_limit_s")),
            )
        self._episode(
            [self._weights], self._tuning.final_temperature, self._group.used() + _FIRST_DESCENT
        )
        demand = self._first_worker.instance.nodes["demand"].sum()
        capacities = self._first_worker.instance.vehicles["capacity"]
        if demand > capacities.sum():
            minimise_fleet(self._group, self._weights, _FLEET_MINIMISATION_WHEN_OVERLOADED, np.inf)
        elif fixed_cost_dominates(self._first_worker, self._weights):
            fewest = np.ceil(demand / max(capacities.max(), 1e-9) - 1e-9)
            minimise_fleet(self._group, self._weights, _FLEET_MINIMISATION, max(fewest, 1))
        elif self._first_worker.unassigned:
            minimise_fleet(self._group, self._weights, _FLEET_MINIMISATION, np.inf)

    def optimise_preferred(self, leave_time_for_front: bool) -> None:
        """Run as many episodes under the preferred weights as suit the budget."""
        group, tuning, weights = self._group, self._tuning, self._weights
        start, episode = group.used(), self._episode_share()
        enough = min(start + tuning.preferred_episodes * episode, _MAX_FOR_PREFERRED)
        until = enough if leave_time_for_front else 1.0
        if not self._first_worker.is_small:
            self._long_episode(_LARGE_FOR_PREFERRED if leave_time_for_front else 1.0)
            return
        partitioning = tuning.partition_share * (until - start)
        episodes = max(1, round((until - partitioning - start) / episode))
        may_restart = not fixed_cost_dominates(self._first_worker, weights)
        for number, end in enumerate(np.linspace(start, until - partitioning, episodes + 1)[1:]):
            afresh = may_restart and number > 0
            self._episode(
                [weights], tuning.initial_temperature, end, afresh, afresh and number % 2 == 1
            )
        while group.used() < until:
            recombine_for(group, weights, until)
            self._episode(
                [weights], tuning.refining_temperature, min(group.used() + partitioning / 3, until)
            )

    def extend_front(self) -> None:
        """Run short episodes under other weights and, if time allows, recombine their routes."""
        group, tuning, threads = self._group, self._tuning, len(self._group.workers)
        if not self._first_worker.is_small:
            self._walk_the_front()
            return
        left = 1.0 - group.used()
        longest = left * threads / _MIN_FRONT_EPISODES
        ideal = tuning.front_episode * self._episode_share()
        has_time = 2 * ideal < longest
        share = max(ideal if has_time else longest, _MIN_EPISODE)
        tried: set[object] = set()
        for number in count():
            if has_time and group.used() >= 1.0 - _FRONT_RECOMBINATION * left:
                recombine_front(group, tried, min(group.used() + _MAX_RECOMBINATION, 1.0))
            if group.used() >= 1.0:
                return
            points = EliteSolutions(group.workers).points
            draws = range(number * threads, (number + 1) * threads)
            weights = [draw_weights(points, draw, self._random) for draw in draws]
            end = min(group.used() + share, 1.0)
            if has_time and number % 3 != 1:
                self._episode(
                    weights, tuning.initial_temperature, end, afresh=number % 3 == 2, ramped=True
                )
            else:
                self._episode(weights, tuning.refining_temperature, end)

    def _walk_the_front(self) -> None:
        """Move the weights away from the preferred ones in small steps, refining a plan at each."""
        group, threads = self._group, len(self._group.workers)
        found = EliteSolutions(group.workers)
        steps = stepped_weights(found.points[found.best(self._weights)], self._weights)
        ends = np.linspace(group.used(), 1.0, 1 + -(-len(steps) // threads))
        for number, end in enumerate(ends[1:]):
            own_steps = steps[number * threads :][:threads]
            self._episode(own_steps, self._tuning.front_temperature, end, ramped=True)

    def _episode_share(self) -> float:
        moves = self._tuning.moves_per_order_squared * max(self._orders, 20) ** 2
        return max(moves / self._group.moves_per_worker, _MIN_EPISODE)

    def _episode(
        self,
        weights: list[Objectives],
        initial_temperature: float,
        until: float,
        afresh: bool = False,
        ramped: bool = False,
    ) -> None:
        """Run one episode on each worker, assigning the weights to them in turn.

        It starts from the best solution so far, or with `afresh` from a new one. If it is `ramped`,
        small routes pay only part of their fixed cost at first.
        """
        if self._group.used() >= min(until, 1.0):
            return
        coolings = []
        for worker, own_weights in zip(self._group.workers, cycle(weights)):
            self._initial_solutions.restart(worker, own_weights, afresh)
            coolings.append(CoolingSchedule(worker, own_weights, initial_temperature, ramped))
        anneal_separately(self._group, coolings, until)

    def _long_episode(self, until: float) -> None:
        threads, temperature = len(self._group.workers), self._tuning.long_episode_temperature
        self._initial_solutions.restart(self._first_worker, self._weights, afresh=False)
        if threads == 1 or self._first_worker.vehicles < _MIN_ROUTES_PER_REGION * threads:
            self._episode([self._weights], temperature, until)
        else:
            cooling = CoolingSchedule(self._first_worker, self._weights, temperature, ramped=False)
            anneal_by_regions(self._group, cooling, until, self._random)
