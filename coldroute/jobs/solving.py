"""`solve`: plans for a benchmark instance."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from coldroute.errors import InputError
from coldroute.export.files import require_writable, write_files
from coldroute.jobs.objectives import measure, pose
from coldroute.jobs.paths import PathLike
from coldroute.jobs.preference import Preference, read_weights
from coldroute.model.checker import Verdict
from coldroute.model.problem import Problem
from coldroute.model.search import Effort, Search
from coldroute.solvers.front import find_front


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
    rounding: str = "none",
    out: PathLike | None = None,
    prefer: Preference = None,
    search: Search | None = None,
) -> Solved:
    """Solve a benchmark instance, and write the plans to `out` as JSON.

    `objective` is pareto, which gives a front, or distance, duration or vehicles, which give one
    plan. `rounding` applies to each length: none, nearest, or tenths, which truncates.
    """
    if out is not None:
        require_writable(Path(out), folder=False, inputs=[Path(instance)])
    problem, is_pareto = pose(Path(instance), objective, rounding), objective == "pareto"
    if prefer is not None and not is_pareto:
        raise InputError("--prefer weighs three objectives. Drop it, or use --objective pareto.")
    front = find_front(problem, read_weights(prefer), search or Search(), whole_front=is_pareto)
    plans = tuple(_numbered(problem, verdict, objective) for verdict in front.plans)
    solved = Solved(plans=plans, effort=front.effort)
    if out is not None:
        write_files({Path(out): json.dumps({"plans": asdict(solved)["plans"]}) + "\n"})
    return solved


def _numbered(problem: Problem, verdict: Verdict, objective: str) -> SolvedPlan:
    def numbers(stops: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(int(problem.orders[stop].id) for stop in stops)

    plan = verdict.plan
    return SolvedPlan(
        objectives=measure(verdict, objective),
        routes=tuple(
            SolvedRoute(departure=r.departure, stops=numbers(r.stops)) for r in plan.routes
        ),
        unassigned=numbers(plan.unassigned),
    )
