"""Spends the budget: a first plan, then the preferred weights, then the rest of the front.

An episode is one cooling of a walk. On a small problem the workers run many side by side, and set
partitioning recombines their routes. On a large one they share a single episode by regions.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import count, cycle

import numpy as np

from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.constraints.data import pack_rules
from coldroute.solvers.core.budget import Budget
from coldroute.solvers.core.instance import pack
from coldroute.solvers.core.solution import to_plan
from coldroute.solvers.hybrid.episodes import (
    Cooling,
    cool_apart,
    cool_together,
    is_fleet_first,
    squeeze,
)
from coldroute.solvers.hybrid.findings import Findings
from coldroute.solvers.hybrid.neighbours import new_neighbours
from coldroute.solvers.hybrid.recombine import recombine_for, recombine_front
from coldroute.solvers.hybrid.starts import Starts
from coldroute.solvers.hybrid.team import Team
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.weightings import draw_weights, thin
from coldroute.solvers.hybrid.worker import Worker

FRONT_SIZE = 300

# Shares of the budget.
_FIRST_LOOK = 0.01
_SQUEEZE = 0.4
_SQUEEZE_WHEN_OVERLOADED = 0.1
_MOST_FOR_PREFERRED = 0.8
_SHORTEST_EPISODE = 0.004
_LONGEST_SWEEP = 0.17
_SWEEPING = 0.66
"""The last part of the front's share, which goes mostly to set partitioning."""

_LEAST_SIDE_EPISODES = 12
_LEAST_ROUTES_PER_REGION = 5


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
    """Return a front around the best plan for `weights`, or spend everything on that one plan.

    The first plan is `start`, less the orders that make it late and plus those that it leaves out.
    """
    instance, tuning = pack(problem), tuning or Tuning()
    neighbours = new_neighbours(instance, tuning)
    rules = pack_rules(problem)
    workers = [
        Worker(instance, tuning, neighbours, seed, number, rules) for number in range(threads)
    ]
    with ThreadPoolExecutor(threads) as pool:
        hybrid = _Hybrid(Team(workers, budget, pool), weights, seed, problem.in_hours)
        with budget.running():
            hybrid.begin(start or Plan(()))
            hybrid.pursue_preferred(whole_front)
            if whole_front:
                hybrid.spread_front()
    found = Findings(workers)
    if not whole_front:
        return [to_plan(instance, found.solution(found.best(weights)))]
    chosen = thin(found.points, weights, FRONT_SIZE).tolist()
    return [to_plan(instance, found.solution(index)) for index in chosen]


class _Hybrid:
    def __init__(self, team: Team, weights: Objectives, seed: int, in_hours: bool) -> None:
        self._team = team
        self._first = team.workers[0]
        self._tuning = self._first.tuning
        self._orders = self._first.instance.order_count
        self._weights = weights
        self._random = np.random.default_rng(seed)
        self._starts = Starts(team, in_hours, self._random)
        self._first.compile()
        self._starts.compile(weights)

    def begin(self, start: Plan) -> None:
        """Make a first plan, descend briefly to learn the speed, and settle the fleet."""
        self._starts.first_plan(self._weights, start)
        self._episode([self._weights], self._tuning.last_heat, self._team.used() + _FIRST_LOOK)
        demand = self._first.instance.nodes["demand"].sum()
        capacities = self._first.instance.vehicles["capacity"]
        if demand > capacities.sum():
            squeeze(self._team, self._weights, _SQUEEZE_WHEN_OVERLOADED, np.inf)
        elif is_fleet_first(self._first, self._weights):
            fewest = np.ceil(demand / max(capacities.max(), 1e-9) - 1e-9)
            squeeze(self._team, self._weights, _SQUEEZE, max(fewest, 1))
        elif self._first.unassigned:
            squeeze(self._team, self._weights, _SQUEEZE, np.inf)

    def pursue_preferred(self, leave_time_for_front: bool) -> None:
        """Run as many episodes under the preferred weights as suit the budget."""
        team, tuning, weights = self._team, self._tuning, self._weights
        start, episode = team.used(), self._episode_share()
        enough = min(start + tuning.preferred_episodes * episode, _MOST_FOR_PREFERRED)
        until = enough if leave_time_for_front else 1.0
        if not self._first.is_small:
            self._long_episode(until)
            return
        ending = tuning.partition_share * (until - start)
        waves = max(1, round((until - ending - start) / episode))
        may_restart = not is_fleet_first(self._first, weights)
        for wave, end in enumerate(np.linspace(start, until - ending, waves + 1)[1:]):
            afresh = may_restart and wave > 0
            self._episode([weights], tuning.first_heat, end, afresh, afresh and wave % 2 == 1)
        while team.used() < until:
            recombine_for(team, weights, until)
            self._episode([weights], tuning.warm_heat, min(team.used() + ending / 3, until))

    def spread_front(self) -> None:
        """Run short episodes under other weights and, if there is room, recombine their routes."""
        team, tuning, threads = self._team, self._tuning, len(self._team.workers)
        left = 1.0 - team.used()
        longest = left * threads / _LEAST_SIDE_EPISODES
        ideal = tuning.side_episode * self._episode_share()
        is_roomy = self._first.is_small and 2 * ideal < longest
        share = max(ideal if is_roomy else longest, _SHORTEST_EPISODE)
        asked: set[object] = set()
        for wave in count():
            if is_roomy and team.used() >= 1.0 - _SWEEPING * left:
                recombine_front(team, asked, min(team.used() + _LONGEST_SWEEP, 1.0))
            if team.used() >= 1.0:
                return
            points, numbers = (
                Findings(team.workers).points,
                range(wave * threads, (wave + 1) * threads),
            )
            weights = [draw_weights(points, number, self._random) for number in numbers]
            end = min(team.used() + share, 1.0)
            if is_roomy and wave % 3 != 1:
                self._episode(weights, tuning.first_heat, end, afresh=wave % 3 == 2, ramped=True)
            else:
                self._episode(weights, tuning.warm_heat, end)

    def _episode_share(self) -> float:
        moves = self._tuning.moves_per_order_squared * max(self._orders, 20) ** 2
        return max(moves / self._team.moves_per_worker, _SHORTEST_EPISODE)

    def _episode(
        self,
        weights: list[Objectives],
        first_heat: float,
        until: float,
        afresh: bool = False,
        ramped: bool = False,
    ) -> None:
        """Have the workers run an episode each, dealing the weights out among them."""
        if self._team.used() >= min(until, 1.0):
            return
        coolings = []
        for worker, own in zip(self._team.workers, cycle(weights)):
            self._starts.restart(worker, own, afresh)
            coolings.append(Cooling(worker, own, first_heat, ramped))
        cool_apart(self._team, coolings, until)

    def _long_episode(self, until: float) -> None:
        threads, heat = len(self._team.workers), self._tuning.long_heat
        self._starts.restart(self._first, self._weights, afresh=False)
        if threads == 1 or self._first.vehicles < _LEAST_ROUTES_PER_REGION * threads:
            self._episode([self._weights], heat, until)
        else:
            cooling = Cooling(self._first, self._weights, heat, ramped=False)
            cool_together(self._team, cooling, until, self._random)
