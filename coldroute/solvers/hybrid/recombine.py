"""Spends a stretch of the budget on set partitioning over the routes that the walks have seen."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from coldroute.model.plan import Objectives
from coldroute.solvers.hybrid.findings import Findings
from coldroute.solvers.hybrid.partition import Partitioner, gather_columns
from coldroute.solvers.hybrid.team import Team
from coldroute.solvers.hybrid.weightings import facets, lopsided

_MOVES_PER_ORDER = 10
"""What a partitioning counts as, so that an iteration limit bounds these too."""
_FACES_PER_HULL = 60
# Work is counted in routes examined while branching.
_WORK_PER_FACE = 3e5
_WORK_PER_MOVE = 500
_WORK_PER_S = 2e7

_Question = tuple[Objectives, int | None]
"""Weights, and how many vehicles to use. Fixing that keeps the relaxation tight."""


def recombine(team: Team, weights: Objectives | None, until: float) -> None:
    """Look for a better plan for some weights or, with none, beyond each face of the front."""
    instance = team.workers[0].instance
    if Findings(team.workers).served < instance.order_count or team.used() >= until:
        return
    columns = gather_columns(instance, [worker.walk.shelf for worker in team.workers])
    partitioners = [Partitioner(columns) for _ in team.workers]

    work_each = _WORK_PER_FACE
    if weights is not None:
        work_each = _WORK_PER_MOVE * team.moves_per_worker * (until - team.used()) / 3

    def answer(number: int) -> None:
        worker = team.workers[number]
        size = -(-len(questions) // len(team.workers))
        for own, vehicles in questions[number * size : (number + 1) * size]:
            to_beat = found.least_cost(own)
            seconds = team.seconds_until(until)
            if seconds <= 0:
                return
            work = min(work_each, _WORK_PER_S * seconds / 2)
            chosen = partitioners[number].solve(own, to_beat, vehicles, seconds, int(work))
            worker.walk.tally["moves"] += _MOVES_PER_ORDER * instance.order_count
            if chosen is not None:
                worker.start_from_routes(
                    ((columns.kinds[c], columns.stops(c)) for c in chosen), own
                )
                worker.crown(worker.walk.now)
                worker.report()

    asked: set[object] = set()
    while team.used() < until:
        found = Findings(team.workers)
        fresh = (
            _along_the_front(found, asked)
            if weights is None
            else _near_the_best(team, found, weights)
        )
        questions = list(islice(fresh, _FACES_PER_HULL))
        questions.sort(key=lambda question: (question[1] or 0, question[0][0] / sum(question[0])))
        team.each(answer)
        if weights is not None or not questions:
            return


def _near_the_best(team: Team, found: Findings, weights: Objectives) -> Iterator[_Question]:
    if not team.workers[0].instance.vehicles["fixed_cost"].any():
        yield weights, None
        return
    vehicles = found.vehicles(found.best(weights))
    yield from ((weights, count) for count in (vehicles, vehicles - 1, vehicles + 1) if count)


def _along_the_front(found: Findings, asked: set[object]) -> Iterator[_Question]:
    """Ask first at the front's edges, which frame the rest, and then at its faces."""
    edges = [(weights, np.array([found.best(weights)])) for weights in lopsided(found.points)]
    for weights, corners in [*edges, *facets(found.points)]:
        direction = tuple(np.log(np.divide(weights, sum(weights))).round(2))
        for vehicles in sorted({found.vehicles(corner) for corner in corners}):
            if (direction, vehicles) not in asked:
                asked.add((direction, vehicles))
                yield weights, vehicles
