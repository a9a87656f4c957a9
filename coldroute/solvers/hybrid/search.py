"""Spends the budget: a first plan, then the preferred weights, then the rest of the front.

An episode is one cooling of a walk. On a small problem the workers run many side by side, and set
partitioning recombines their routes. On a large one they share a single episode by regions.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import count, cycle

import numpy as np

from coldroute.model.plan import Objectives, Plan
from coldroute.model.problem import Problem
from coldroute.solvers.budget import Budget
from coldroute.solvers.hybrid.episodes import (
    Cooling,
    cool_apart,
    cool_together,
    is_fleet_first,
    squeeze,
)
from coldroute.solvers.hybrid.findings import Findings
from coldroute.solvers.hybrid.neighbours import new_neighbours
from coldroute.solvers.hybrid.recombine import recombine
from coldroute.solvers.hybrid.starts import Starts
from coldroute.solvers.hybrid.team import Team
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.weightings import draw_weights, thin
from coldroute.solvers.hybrid.worker import Worker
from coldroute.solvers.instance import pack
from coldroute.solvers.solution import to_plan

FRONT_SIZE = 300

# Shares of the budget.
_FIRST_LOOK = 0.01
_FITTING_IN = 0.1
_FLEET_REDUCTION = 0.4
_MOST_FOR_PREFERRED = 0.8
_SHORTEST_EPISODE = 0.004
_SWEEPS_WITH_LEFT = (0.72, 0.33)
"""When to partition along the front's faces, by how much of the front's share is left."""

_LEAST_SIDE_EPISODES = 12
_LEAST_ROUTES_PER_REGION = 5


def search(
    problem: Problem,
    weights: Objectives,
    budget: Budget,
    seed: int,
    threads: int,
    *,
    whole_front: bool = True,
    tuning: Tuning | None = None,
) -> list[Plan]:
    """Return a front around the best plan for `weights`, or spend everything on that one plan."""
    instance, tuning = pack(problem), tuning or Tuning()
    neighbours = new_neighbours(instance, tuning)
    workers = [Worker(instance, tuning, neighbours, seed, number) for number in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        hybrid = _Hybrid(Team(workers, budget, pool), weights, seed, problem.in_hours)
        with budget.running():
            hybrid.begin()
            hybrid.pursue_preferred(whole_front)
            if whole_front:
                hybrid.spread_front()
    found = Findings(workers)
    chosen = (
        thin(found.points, weights, FRONT_SIZE).tolist() if whole_front else [found.best(weights)]
    )
    return [to_plan(instance, found.solution(index)) for index in chosen]


class _Hybrid:
    def __init__(self, team: Team, weights: Objectives, seed: int, in_hours: bool) -> None:
        self._team = team
        self._first = team.workers[0]
        self._tuning = self._first.tuning
        self._orders = self._first.instance.order_count
        self._is_small = self._orders <= self._tuning.small
        self._weights = weights
        self._random = np.random.default_rng(seed)
        self._starts = Starts(team, in_hours, self._random)
        self._first.compile()
        self._starts.compile(weights)

    def begin(self) -> None:
        """Make a first plan, descend briefly to learn the speed, and settle the fleet."""
        self._starts.first_plan(self._weights)
        self._episode([self._weights], self._tuning.last_heat, self._team.used() + _FIRST_LOOK)
        if is_fleet_first(self._first, self._weights):
            nodes, vehicles = self._first.instance.nodes, self._first.instance.vehicles
            fewest = np.ceil(nodes["demand"].sum() / max(vehicles["capacity"].max(), 1e-9) - 1e-9)
            squeeze(self._team, self._weights, _FLEET_REDUCTION, max(fewest, 1))
        elif self._first.unassigned:
            squeeze(self._team, self._weights, _FITTING_IN, np.inf)

    def pursue_preferred(self, leave_time_for_front: bool) -> None:
        """Run as many episodes under the preferred weights as suit the budget."""
        team, tuning, weights = self._team, self._tuning, self._weights
        start, until = team.used(), 1.0
        if leave_time_for_front:
            until = min(
                _MOST_FOR_PREFERRED, start + tuning.preferred_episodes * self._episode_share()
            )
        if not self._is_small:
            self._long_episode(until)
            return
        walking = until - tuning.partition_share * (until - start)
        waves = max(1, round((walking - start) / self._episode_share()))
        may_restart = not is_fleet_first(self._first, weights)
        for wave, end in enumerate(np.linspace(start, walking, waves + 1)[1:]):
            self._episode([weights], tuning.first_heat, end, afresh=may_restart and wave > 0)
        while team.used() < until:  # What partitioning leaves of its share goes to polishing.
            recombine(team, weights, until)
            self._episode(
                [weights], tuning.warm_heat, min(until, team.used() + 0.3 * (until - walking))
            )

    def spread_front(self) -> None:
        """Run short episodes under other weights, and recombine their routes."""
        team, tuning, threads = self._team, self._tuning, len(self._team.workers)
        share = max(tuning.side_episode * self._episode_share(), _SHORTEST_EPISODE)
        is_roomy = (
            self._is_small and (1.0 - team.used()) * threads > 2 * _LEAST_SIDE_EPISODES * share
        )
        if not is_roomy:
            share = max((1.0 - team.used()) * threads / _LEAST_SIDE_EPISODES, _SHORTEST_EPISODE)
        sweeps = (
            [1.0 - (1.0 - team.used()) * left for left in _SWEEPS_WITH_LEFT] if is_roomy else []
        )
        for wave in count():
            if team.used() >= 1.0:
                return
            if sweeps and team.used() >= sweeps[0]:
                recombine(team, None, (sweeps[0] + 2 * sweeps[1]) / 3 if sweeps[1:] else 1.0)
                sweeps.pop(0)
            points = Findings(team.workers).points
            weights = [
                draw_weights(points, wave * threads + n, self._random) for n in range(threads)
            ]
            heat = tuning.first_heat if is_roomy and wave % 3 != 1 else tuning.warm_heat
            self._episode(weights, heat, min(team.used() + share, 1.0), is_roomy and wave % 3 == 2)

    def _episode_share(self) -> float:
        moves = self._tuning.moves_per_order_squared * max(self._orders, 20) ** 2
        return max(moves / self._team.moves_per_worker, _SHORTEST_EPISODE)

    def _episode(
        self, weights: list[Objectives], first_heat: float, until: float, afresh: bool = False
    ) -> None:
        """Have the workers run an episode each, dealing the weights out among them."""
        if self._team.used() >= min(until, 1.0):
            return
        coolings = []
        for worker, own in zip(self._team.workers, cycle(weights)):
            self._starts.restart(worker, own, afresh)
            coolings.append(Cooling(worker, own, first_heat))
        cool_apart(self._team, coolings, until)

    def _long_episode(self, until: float) -> None:
        threads, heat = len(self._team.workers), self._tuning.long_heat
        self._starts.restart(self._first, self._weights, afresh=False)
        if threads == 1 or self._first.vehicles < _LEAST_ROUTES_PER_REGION * threads:
            self._episode([self._weights], heat, until)
        else:
            cool_together(
                self._team, Cooling(self._first, self._weights, heat), until, self._random
            )
