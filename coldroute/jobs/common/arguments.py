"""Parses the arguments that several public functions share."""

import datetime as dt
import math
import os
from collections.abc import Mapping

from coldroute.argument_names import argument, command
from coldroute.errors import InputError, suggest
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives
from coldroute.model.results.run import Run, RunSummary, TimedPlan, run_of

PathLike = str | os.PathLike[str]
Preference = str | Mapping[str, float] | Objectives | None
RunLike = int | str | Run | RunSummary

_TIE_BREAK = 1e-6
_EXAMPLE = "Write it as quality_loss=5,crew_cost=1, or name one objective."


def read_weights(prefer: Preference) -> Objectives:
    """Parse `prefer`. Weights default to 1, and a name alone puts that objective first."""
    if prefer is None:
        return EVEN_WEIGHTS
    if isinstance(prefer, Objectives):
        prefer = prefer._asdict()
    if isinstance(prefer, str) and "=" not in prefer:
        return Objectives(*[_TIE_BREAK] * 3)._replace(**{_objective(prefer): 1.0})
    try:
        pairs = (
            [part.split("=") for part in prefer.split(",")]
            if isinstance(prefer, str)
            else list(prefer.items())
        )
        given = {name: float(weight) for name, weight in pairs}
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"{argument('prefer')} '{prefer}' cannot be read. {_EXAMPLE}") from None
    weights = EVEN_WEIGHTS._replace(**{_objective(name): w for name, w in given.items()})
    if not (all(0 <= weight < math.inf for weight in weights) and any(weights)):
        raise InputError(
            f"{argument('prefer')} '{prefer}': weights must be 0 or more, and not all 0."
        )
    return weights


def _objective(word: str) -> str:
    for name in Objectives._fields:
        if str(word).strip() in (name, name.partition("_")[0]):
            return name
    raise InputError(
        f"{argument('prefer')}: there is no objective '{word}'. "
        f"{suggest(str(word), Objectives._fields)}"
    )


def read_run_id(run: RunLike) -> int | None:
    """Return an id, or None for "latest"."""
    if isinstance(run, Run | RunSummary):
        return run.id
    if isinstance(run, TimedPlan):
        raise InputError(f"This is a plan. Give its run, and the plan as {argument('plan')}.")
    if not str(run).isdecimal() and str(run) != "latest":
        raise InputError(f"'{run}' is not a run. Give an id from {command('runs')}, or 'latest'.")
    return None if run == "latest" else int(run)


def read_plan_number(plan: int | TimedPlan, run: Run) -> int:
    """Return the number of one of a run's plans."""
    if not isinstance(plan, TimedPlan):
        return int(plan)  # A frame's numbers are numpy's.
    if (own := run_of(plan)) is None or own.created_at != run.created_at:
        raise InputError(
            f"{argument('plan')} is not one of run {run.id}'s. Give its own run, or a number."
        )
    return plan.number


def read_date(date: dt.date | str) -> dt.date:
    """Accept a date or its ISO text."""
    try:
        parsed = dt.date.fromisoformat(date) if isinstance(date, str) else date
    except ValueError:
        parsed = None
    if not isinstance(parsed, dt.date):
        raise InputError(f"{argument('date')} '{date}' is not a date. Write it as 2026-04-12.")
    if not 1970 < parsed.year < 2200:
        raise InputError(
            f"{argument('date')} {parsed} is out of range. Give a year from 1971 to 2199."
        )
    return dt.date(parsed.year, parsed.month, parsed.day)


def read_search(search: Search | None) -> Search:
    """Return the search settings, or the default ones."""
    if not isinstance(search, Search | None):
        raise InputError(
            f"`search` is a {type(search).__name__}. Give a coldroute.Search(...), or nothing."
        )
    return search or Search()
