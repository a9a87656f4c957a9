"""`reschedule` itself."""

import datetime as dt
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

from coldroute.export.files import require_writable
from coldroute.ingest.crs import read_crs
from coldroute.ingest.events import read_events
from coldroute.ingest.fleet import parse_fleet
from coldroute.ingest.tables import Hints
from coldroute.jobs.ground import Ground, load_ground
from coldroute.jobs.paths import PathLike
from coldroute.jobs.planning import store_run, write_first_plan
from coldroute.jobs.preference import Preference, read_weights
from coldroute.jobs.records import load_run, read_run_id
from coldroute.jobs.revising import news
from coldroute.jobs.revising.changes import list_changes
from coldroute.jobs.revising.day import LiveDay
from coldroute.jobs.revising.resume import resume, timetable
from coldroute.model.checker import vehicle_names
from coldroute.model.clock import Day
from coldroute.model.deliveries import Fleet
from coldroute.model.events import Event
from coldroute.model.plan import Objectives, total
from coldroute.model.reasons import why_unassigned
from coldroute.model.run import Revision, Run, TimedPlan
from coldroute.model.schedule import schedule_route
from coldroute.model.search import Effort, Search
from coldroute.solvers.front import algorithm_of
from coldroute.solvers.on_time import cautious
from coldroute.solvers.revise import ALGORITHMS, Margins, revise
from coldroute.store import database, runs

_log = logging.getLogger(__name__)
_TIME_LIMIT_S = 0.5


def reschedule(
    run: int | str,
    events: PathLike,
    *,
    db: PathLike,
    out: PathLike | None = None,
    plan: int = 1,
    dry_run: bool = False,
    prefer: Preference = None,
    search: Search | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
) -> Run:
    """Revise a run's day for some events, store the revision, and write it into the folder `out`.

    It follows on from the run's latest revision, or else from `plan` of its front. If every event
    is known already, that revision comes back and nothing is stored. The search takes half a
    second unless it is told otherwise, and weighs the objectives as the run did. A `dry_run`
    stores nothing either, and its revision has the id 0.
    """
    search, weights = search or Search(), None if prefer is None else read_weights(prefer)
    algorithm_of(search, ALGORITHMS)
    if search.time_limit_s is None and search.iterations is None:
        search = replace(search, time_limit_s=_TIME_LIMIT_S)
    if out is not None:
        require_writable(Path(out), folder=True)
    with database.reading(Path(db), needs="data") as connection:
        given = runs.find_run(connection, read_run_id(run))
        newest = runs.last_revision(connection, given)
        last = runs.load_run(connection, newest, only_plan=plan if newest == given else 1)
    if plan != 1 and newest != given:
        _log.info("--plan is not used: the day follows on from its revision, run %d.", newest)
    fleet = parse_fleet(last.fleet_toml, f"the fleet of run {last.id}")
    hints = Hints(columns, encoding, sheet, decimal_comma, crs=read_crs(crs))
    reported = read_events(Path(events), fleet, Day(last.date, ZoneInfo(last.timezone)), hints)
    if not news.new_events(reported, last):
        _log.info("%s holds no new event, so run %d stands.", events, last.id)
        last = load_run(last.id, db=db)
    while fresh := news.new_events(reported, last):
        revised = _revised(load_ground(Path(db)), last, fleet, fresh, str(events), weights, search)
        if dry_run:
            last = revised
            break
        with database.writing(Path(db)) as connection:
            if (newest := runs.last_revision(connection, last.id)) == last.id:
                last = store_run(connection, revised)
            else:  # Another job has revised the day meanwhile, so follow on from that.
                last = runs.load_run(connection, newest)
    if out is not None:
        write_first_plan(last, Path(db), Path(out))
    return last


def _revised(
    ground: Ground,
    run: Run,
    fleet: Fleet,
    events: Sequence[Event],
    source: str,
    weights: Objectives | None,
    search: Search,
) -> Run:
    (old,) = run.front
    live = resume(ground, run, old, fleet, events, source, search.threads)
    margins = None
    if run.on_time and ground.spread:
        margins = partial(cautious, spread=ground.spread, chance=run.on_time)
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
        fitted_at=ground.fit.fitted_at if ground.fit else None,
        front=(new,),
        baseline=None,
        revision=Revision(
            revises=run.id,
            number=run.revision.number + 1 if run.revision else 1,
            at=live.workday.day.moment(live.now),
            events=tuple(event.describe() for event in events),
            changes=list_changes(old, new),
            history=tuple(event.to_json() for event in live.history),
        ),
    )


def _decide(
    live: LiveDay, old: TimedPlan, weights: Objectives, search: Search, margins: Margins | None
) -> Effort:
    """Search what is left of the day, and give the vehicles what is found."""
    left = live.remainder()
    problem = left.problem
    ahead = total(schedule_route(problem, route).objectives for route in left.unchanged.routes)
    spent = Objectives(
        *(max(whole - part, 0.0) for whole, part in zip(old.objectives, ahead, strict=True))
    )
    revised = revise(problem, left.unchanged, weights, search, spent, margins)
    plan = revised.verdict.plan
    live.follow_only(
        problem, dict(zip(vehicle_names(problem, plan), revised.verdict.schedules, strict=True))
    )
    for stop in plan.unassigned:
        code, reason = why_unassigned(problem, stop)
        if revised.effort.algorithm == "two-opt" and stop in left.unchanged.unassigned:
            code, reason = (
                "two_opt",
                "two-opt only reorders each vehicle's stops. Use the default search.",
            )
        live.leave_out(problem.orders[stop].id, code, reason)
    return revised.effort
