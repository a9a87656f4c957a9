"""Spends a stretch of the budget on set partitioning over the routes that the walks have seen."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.solution import Solution, duplicate
from coldroute.solvers.hybrid.findings import Findings
from coldroute.solvers.hybrid.partition import Partitioner, gather_columns
from coldroute.solvers.hybrid.team import Team
from coldroute.solvers.hybrid.walk import Terms
from coldroute.solvers.hybrid.weightings import facets, lopsided

_MOVES_PER_ORDER = 5
"""A partitioning counts as this many, so that an iteration limit bounds it, and gets as many."""
_QUESTIONS_PER_BATCH = 100
# Work is counted in routes examined while branching.
_WORK_PER_FACE = 300_000
_WORK_PER_EDGE = 3_000_000
_WORK_PER_MOVE = 150
_WORK_PER_S = 10_000_000


class _Question(NamedTuple):
    """Asks for a better plan than `best` under some weights."""

    weights: Objectives
    vehicles: int | None
    """How many to use. Fixing that keeps the relaxation tight where vehicles have a cost."""
    work: float
    best: Solution
    to_beat: float


def recombine_for(team: Team, weights: Objectives, until: float) -> None:
    """Look for a better plan under some weights."""
    if partitioners := _prepare(team, until):
        questions = list(_near_the_best(team, weights, until))
        team.each(partial(_answer, team, partitioners, questions, until))


def recombine_front(team: Team, asked: set[object], until: float) -> None:
    """Look for better plans all along the front, skipping what is in `asked` and adding to it."""
    is_complete = Findings(team.workers).served == team.workers[0].whole_merit
    partitioners = _prepare(team, until) if is_complete else []
    while partitioners and team.used() < until:
        questions = list(islice(_along_the_front(team, asked), _QUESTIONS_PER_BATCH))
        if not questions:
            asked.clear()  # Next time there will be new routes to answer with.
            return
        questions.sort(key=lambda q: (q.vehicles, q.weights.quality_loss / sum(q.weights)))
        team.each(partial(_answer, team, partitioners, questions, until))


def _prepare(team: Team, until: float) -> list[Partitioner]:
    if team.used() >= until:
        return []
    columns = gather_columns(
        team.workers[0].instance, [worker.walk.shelf for worker in team.workers]
    )
    return [Partitioner(columns) for _ in team.workers] if len(columns.kinds) else []


def _answer(
    team: Team, partitioners: list[Partitioner], questions: list[_Question], until: float, own: int
) -> None:
    """Answer one worker's share, and walk a little from each answer for routes that are missing."""
    worker, size = team.workers[own], -(-len(questions) // len(team.workers))
    moves = _MOVES_PER_ORDER * worker.instance.order_count
    for weights, vehicles, work, best, to_beat in questions[own * size : (own + 1) * size]:
        if (seconds := team.seconds_until(until)) <= 0:
            return
        most_work = int(min(work, _WORK_PER_S * seconds))
        routes = partitioners[own].solve(weights, to_beat, vehicles, seconds, most_work)
        worker.walk.tally["moves"] += moves
        if routes is None:
            worker.start_from(best, weights)
        else:
            worker.start_from_routes(routes, weights)
            worker.crown(worker.walk.now)
            worker.report()
        worker.run(Terms(weights, worker.tuning.last_heat, 1.0, squeeze=False, collect=True), moves)


def _ask(found: Findings, weights: Objectives, vehicles: int | None, work: float) -> _Question:
    best = duplicate(found.solution(found.best(weights)))
    return _Question(weights, vehicles, work, best, found.least_cost(weights))


def _near_the_best(team: Team, weights: Objectives, until: float) -> Iterator[_Question]:
    found = Findings(team.workers)
    work = _WORK_PER_MOVE * team.moves_per_worker * (until - team.used())
    instance = team.workers[0].instance
    if found.served < team.workers[0].whole_merit:  # Then any plan that serves all is better.
        yield _ask(found, weights, None, work)._replace(to_beat=2 * found.least_cost(weights))
    elif instance.vehicles["fixed_cost"].any():
        used = found.vehicles(found.best(weights))
        yield from (
            _ask(found, weights, count, work) for count in (used, used - 1, used + 1) if count
        )
    else:
        yield _ask(found, weights, None, work)


def _along_the_front(team: Team, asked: set[object]) -> Iterator[_Question]:
    """Ask first at the front's edges, which frame the rest, and then at its faces."""
    found = Findings(team.workers)
    edges = [(weights, [found.best(weights)], _WORK_PER_EDGE) for weights in lopsided(found.points)]
    faces = [(weights, list(corners), _WORK_PER_FACE) for weights, corners in facets(found.points)]
    for weights, corners, work in edges + faces:
        direction = tuple(np.log(np.divide(weights, sum(weights))).round(2))
        for vehicles in sorted({found.vehicles(corner) for corner in corners}):
            if (direction, vehicles) not in asked:
                asked.add((direction, vehicles))
                yield _ask(found, weights, vehicles, work)
