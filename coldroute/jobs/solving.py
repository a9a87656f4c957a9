"""`solve`: plans for a benchmark instance."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from coldroute.errors import InputError, suggest
from coldroute.export.files import require_writable, write_files
from coldroute.ingest.instances import mpmoacs
from coldroute.ingest.text import read_text
from coldroute.jobs.paths import PathLike
from coldroute.jobs.preference import Preference, read_weights
from coldroute.model.checker import Verdict
from coldroute.model.problem import Problem
from coldroute.model.search import Effort, Search
from coldroute.solvers.front import find_front

OBJECTIVES = ("pareto",)


@dataclass(frozen=True, kw_only=True)
class SolvedRoute:
    """A route in the instance's own units, with customers numbered as in published solutions."""

    departure: float
    stops: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class SolvedPlan:
    """One plan for an instance."""

    objectives: Mapping[str, float]
    routes: tuple[SolvedRoute, ...]
    unassigned: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Solved:
    """An instance's plans, best first, and the search that found them."""

    plans: tuple[SolvedPlan, ...]
    effort: Effort


def solve(
    instance: PathLike,
    *,
    objective: str = "pareto",
    out: PathLike | None = None,
    prefer: Preference = None,
    search: Search | None = None,
) -> Solved:
    """Solve a benchmark instance, and write the plans to `out` as JSON."""
    if objective not in OBJECTIVES:
        raise InputError(f"There is no --objective '{objective}'. {suggest(objective, OBJECTIVES)}")
    if out is not None:
        require_writable(Path(out), folder=False, inputs=[Path(instance)])
    problem = read_instance(Path(instance))
    front = find_front(problem, read_weights(prefer), search or Search())
    solved = Solved(plans=tuple(_numbered(problem, v) for v in front.plans), effort=front.effort)
    if out is not None:
        write_files({Path(out): json.dumps({"plans": asdict(solved)["plans"]}) + "\n"})
    return solved


def read_instance(path: Path) -> Problem:
    """Recognise an instance by its content, and read it."""
    text = read_text(path)
    if not mpmoacs.recognises(text):
        raise InputError(f"{path}, line 1: this is no instance format that Coldroute knows.")
    return mpmoacs.read(path, text)


def _numbered(problem: Problem, verdict: Verdict) -> SolvedPlan:
    def numbers(stops: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(int(problem.orders[stop].id) for stop in stops)

    plan = verdict.plan
    return SolvedPlan(
        objectives=verdict.objectives._asdict(),
        routes=tuple(
            SolvedRoute(departure=r.departure, stops=numbers(r.stops)) for r in plan.routes
        ),
        unassigned=numbers(plan.unassigned),
    )
