"""The ways in which a team spends a stretch of its budget walking."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.solution import duplicate, objectives_of
from coldroute.solvers.hybrid import regions
from coldroute.solvers.hybrid.findings import Findings
from coldroute.solvers.hybrid.team import Team
from coldroute.solvers.hybrid.walk import Terms
from coldroute.solvers.hybrid.worker import Worker

_RAMP_ENDS_AT = 0.7


def is_fleet_first(worker: Worker, weights: Objectives) -> bool:
    """Return whether one vehicle costs more than all the rest of the worker's plan."""
    fixed = weights.crew_cost * worker.instance.vehicles["fixed_cost"]
    in_use = worker.walk.now.routes["size"] > 0
    return bool(fixed.min() > np.dot(objectives_of(worker.walk.now), weights) - fixed[in_use].sum())


class Cooling:
    """The terms of one episode, as it goes from hot to cold."""

    def __init__(
        self, worker: Worker, weights: Objectives, first_heat: float, ramped: bool
    ) -> None:
        self.weights = weights
        self._tuning = tuning = worker.tuning
        self._first_heat = first_heat
        self._collect = worker.is_small
        mean_size = worker.instance.order_count / max(worker.vehicles, 1)
        self._first_ramp = tuning.ramp * mean_size * ramped

    def at(self, done: float) -> Terms:
        """Return the terms when a share of the episode is done."""
        heat = self._first_heat * (self._tuning.last_heat / self._first_heat) ** done
        ramp = max(self._first_ramp * (1.0 - done / _RAMP_ENDS_AT), 1.0)
        return Terms(self.weights, heat, ramp, squeeze=False, collect=self._collect)


def cool_apart(team: Team, coolings: Sequence[Cooling], until: float) -> None:
    """Have each worker run an episode of its own."""
    for done in team.rounds(until):
        team.run_round([cooling.at(done) for cooling in coolings])
        for worker in team.workers:
            worker.report()
    for worker, cooling in zip(team.workers, coolings, strict=True):
        own = Findings([worker])
        worker.crown(own.solution(own.best(cooling.weights)))


def cool_together(team: Team, cooling: Cooling, until: float, random: np.random.Generator) -> None:
    """Run one episode from the first worker's solution, divided anew by regions in each round."""
    first = team.workers[0]
    whole = duplicate(first.walk.now)
    for done in team.rounds(until):
        parts = regions.divide(first.instance, whole, len(team.workers), random)
        hand_out = partial(regions.hand_out, team.workers, whole, parts)
        team.run_round([cooling.at(done)] * len(team.workers), prepare=hand_out)
        regions.gather(team.workers, whole, parts)
        first.report(whole)
    for worker in team.workers:
        worker.start_from(whole, cooling.weights)


def squeeze(team: Team, weights: Objectives, until: float, fewest_vehicles: float) -> None:
    """Fit the unassigned orders in, again and again with one vehicle less, down to the fewest."""
    collect = team.workers[0].is_small
    terms = [Terms(weights, 0.0, 1.0, squeeze=True, collect=collect)] * len(team.workers)
    for _ in team.rounds(until):
        if any(worker.unassigned == 0 for worker in team.workers):
            found = Findings(team.workers)
            if found.vehicles(found.best(weights)) <= fewest_vehicles:
                return
            for worker in team.workers:
                worker.start_from(found.solution(found.best(weights)), weights)
                worker.give_up_a_vehicle(weights)
        team.run_round(terms)
        for worker in team.workers:
            worker.report()
