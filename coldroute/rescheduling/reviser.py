"""Revises one run: applies new events, plans the residual problem, and lists the changes."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from coldroute.errors import Source
from coldroute.model.checker.evaluation import vehicle_names
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.inputs.events import Event
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.inputs.search_settings import Effort, Search
from coldroute.model.problem.plan import Objectives, total
from coldroute.model.results.run import Revision, Run, TimedPlan
from coldroute.planning.chance_constraint import buffered_problem
from coldroute.planning.travel_times.source import TravelTimeSource
from coldroute.rescheduling.changes import list_changes
from coldroute.rescheduling.day_state import DayState
from coldroute.rescheduling.reoptimisation import Margins, reoptimise
from coldroute.rescheduling.replay import current_plan, replay_events


def revise_run(
    travel_times: TravelTimeSource,
    run: Run,
    fleet: Fleet,
    events: Sequence[Event],
    source: Source,
    weights: Objectives | None,
    search: Search,
) -> Run:
    """Return the run that follows from new events. It has no id until it is stored."""
    (old,) = run.front
    state = replay_events(travel_times, run, old, fleet, events, source, search.threads)
    margins = None
    if run.on_time and travel_times.spread:
        margins = partial(buffered_problem, spread=travel_times.spread, probability=run.on_time)
    effort = _replan(state, old, weights or run.prefer, search, margins)
    new = current_plan(state, old)
    return replace(
        run,
        id=0,
        created_at=dt.datetime.now(dt.UTC),
        orders=dict(sorted(state.deliveries.items())),
        prefer=weights or run.prefer,
        search=search,
        effort=effort,
        fitted_at=travel_times.fit.fitted_at if travel_times.fit else None,
        front=(new,),
        baseline=None,
        even_days=None,
        revision=Revision(
            revises=run.id,
            number=run.revision.number + 1 if run.revision else 1,
            at=state.day_problem.day.moment(state.now),
            events=tuple(event.describe() for event in events),
            changes=list_changes(old, new),
            history=tuple(event.to_json() for event in state.history),
        ),
    )


def _replan(
    state: DayState, old: TimedPlan, weights: Objectives, search: Search, margins: Margins | None
) -> Effort:
    """Search the residual problem, and give the vehicles their new routes."""
    residual = state.residual_problem()
    problem = residual.problem
    remaining = total(
        schedule_route(problem, route).objectives for route in residual.unchanged.routes
    )
    spent = Objectives(
        *(max(whole - part, 0.0) for whole, part in zip(old.objectives, remaining, strict=True))
    )
    result = reoptimise(problem, residual.unchanged, weights, search, spent, margins)
    plan = result.evaluation.plan
    schedules = zip(vehicle_names(problem, plan), result.evaluation.schedules, strict=True)
    state.replace_futures(problem, dict(schedules))
    for stop in plan.unassigned:
        code, reason = state.day_problem.why_unassigned(problem, stop)
        if result.effort.algorithm == "two-opt" and stop in residual.unchanged.unassigned:
            code = "two_opt"
            reason = "two-opt only reorders each vehicle's stops. Use the default search."
        state.unassign(problem.orders[stop].id, code, reason)
    return result.effort
