"""Revises one run: applies new events, plans the residual problem, and lists the changes."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from coldroute.errors import Source
from coldroute.model.checker.evaluation import vehicle_names
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.checker.unassigned_reasons import unassigned_reason
from coldroute.model.inputs.events import Event
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.inputs.search import Effort, Search
from coldroute.model.problem.plan import Objectives, total
from coldroute.model.results.run import Revision, Run, TimedPlan
from coldroute.planning.chance_constraint import buffered_problem
from coldroute.planning.travel_times.source import TravelTimeSource
from coldroute.rescheduling.changes import list_changes
from coldroute.rescheduling.day_state import DayState
from coldroute.rescheduling.reoptimisation import Margins, reoptimise
from coldroute.rescheduling.replay import replay_events, timetable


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
    live = replay_events(travel_times, run, old, fleet, events, source, search.threads)
    margins = None
    if run.on_time and travel_times.spread:
        margins = partial(buffered_problem, spread=travel_times.spread, chance=run.on_time)
    effort = _decide(live, old, weights or run.prefer, search, margins)
    new = timetable(live, old)
    return replace(
        run,
        id=0,
        created_at=dt.datetime.now(dt.UTC),
        orders=dict(sorted(live.deliveries.items())),
        prefer=weights or run.prefer,
        search=search,
        effort=effort,
        fitted_at=travel_times.fit.fitted_at if travel_times.fit else None,
        front=(new,),
        baseline=None,
        revision=Revision(
            revises=run.id,
            number=run.revision.number + 1 if run.revision else 1,
            at=live.day_problem.day.moment(live.now),
            events=tuple(event.describe() for event in events),
            changes=list_changes(old, new),
            history=tuple(event.to_json() for event in live.history),
        ),
    )


def _decide(
    live: DayState, old: TimedPlan, weights: Objectives, search: Search, margins: Margins | None
) -> Effort:
    """Search what is left of the day, and give the vehicles what is found."""
    left = live.remainder()
    problem = left.problem
    ahead = total(schedule_route(problem, route).objectives for route in left.unchanged.routes)
    spent = Objectives(
        *(max(whole - part, 0.0) for whole, part in zip(old.objectives, ahead, strict=True))
    )
    revised = reoptimise(problem, left.unchanged, weights, search, spent, margins)
    plan = revised.evaluation.plan
    live.follow_only(
        problem, dict(zip(vehicle_names(problem, plan), revised.evaluation.schedules, strict=True))
    )
    for stop in plan.unassigned:
        code, reason = unassigned_reason(problem, stop)
        if revised.effort.algorithm == "two-opt" and stop in left.unchanged.unassigned:
            code, reason = (
                "two_opt",
                "two-opt only reorders each vehicle's stops. Use the default search.",
            )
        live.leave_out(problem.orders[stop].id, code, reason)
    return revised.effort
