"""`reschedule` itself."""

import datetime as dt
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from coldroute.errors import InputError
from coldroute.export.files import require_writable
from coldroute.ingest.crs import read_crs
from coldroute.ingest.events import read_events
from coldroute.ingest.fleet import parse_fleet
from coldroute.ingest.tables import Hints
from coldroute.jobs.ground import Ground, OnRoads, load_ground
from coldroute.jobs.paths import PathLike
from coldroute.jobs.planning import store_run, write_first_plan
from coldroute.jobs.preference import Preference, read_weights
from coldroute.jobs.records import load_run
from coldroute.jobs.revising import news
from coldroute.jobs.revising.changes import list_changes
from coldroute.jobs.revising.day import LiveDay
from coldroute.jobs.revising.steps import timetable_of
from coldroute.jobs.revising.streets import Streets
from coldroute.jobs.workday import Demand, Workday, build_workday
from coldroute.model.checker import vehicle_names
from coldroute.model.clock import Day
from coldroute.model.deliveries import Fleet
from coldroute.model.events import ON_THE_ROADS, Event
from coldroute.model.plan import Objectives, total
from coldroute.model.reasons import why_unassigned
from coldroute.model.run import Revision, Run, TimedPlan, TimedRoute
from coldroute.model.schedule import schedule_route
from coldroute.model.search import Effort, Search
from coldroute.solvers.revise import algorithm_of, revise
from coldroute.store import database, runs

_log = logging.getLogger(__name__)
_TIME_LIMIT_S = 1.0
_ROUNDING_S = 1.0


def reschedule(
    run: int | str,
    events: PathLike,
    *,
    db: PathLike,
    out: PathLike | None = None,
    plan: int = 1,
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
    is known already, that revision comes back and nothing is stored. The search takes a second
    unless it is told otherwise, and weighs the objectives as the run did.
    """
    search, weights = search or Search(), None if prefer is None else read_weights(prefer)
    algorithm_of(search)
    if search.time_limit_s is None and search.iterations is None:
        search = replace(search, time_limit_s=_TIME_LIMIT_S)
    if out is not None:
        require_writable(Path(out), folder=True)
    last = _last_revision(load_run(run, db=db), Path(db))
    fleet = parse_fleet(last.fleet_toml, f"the fleet of run {last.id}")
    hints = Hints(columns, encoding, sheet, decimal_comma, crs=read_crs(crs))
    reported = read_events(Path(events), fleet, Day(last.date, ZoneInfo(last.timezone)), hints)
    if not news.new_events(reported, last):
        _log.info("%s holds no new event, so run %d stands.", events, last.id)
    while fresh := news.new_events(reported, last):  # Another job may revise the day meanwhile.
        old = last.plan(1 if last.revision else plan)
        revised = _revised(
            load_ground(Path(db)), last, old, fleet, fresh, str(events), weights, search
        )
        with database.writing(Path(db)) as connection:
            newest = runs.last_revision(connection, last.id)
            last = (
                store_run(connection, revised)
                if newest == last.id
                else runs.load_run(connection, newest)
            )
    if out is not None:
        write_first_plan(last, Path(db), Path(out))
    return last


def _last_revision(run: Run, db: Path) -> Run:
    with database.reading(db, needs="data") as connection:
        newest = runs.last_revision(connection, run.id)
        return run if newest == run.id else runs.load_run(connection, newest)


def _revised(
    ground: Ground,
    run: Run,
    old: TimedPlan,
    fleet: Fleet,
    events: Sequence[Event],
    source: str,
    weights: Objectives | None,
    search: Search,
) -> Run:
    day, history = Day(run.date, ground.zone), news.history_of(run)
    streets = Streets(ground.city.roads) if isinstance(ground, OnRoads) else None
    events = news.checked(events, run, old, streets, day, source)
    deliveries = {**run.orders, **{e.order_id: e.order for e in events if e.order}}
    in_play = [deliveries[i] for i in sorted(news.orders_in_play(run, old, events, day))]
    on_roads = [event for event in (*history, *events) if event.kind in ON_THE_ROADS]
    slowdowns = [streets.slowdown(event, day) for event in on_roads] if streets else []
    demand = Demand(in_play, source, fleet, f"the fleet of run {run.id}", run.date)
    workday = build_workday(ground, demand, search.threads, slowdowns)
    _require_the_same_map(workday, run)

    live = LiveDay(workday, old, deliveries, history, streets)
    for event in events:
        live.apply(event)
    effort = _decide(live, old, weights or run.prefer, search)
    new = _timetable(live, workday, old)
    return replace(
        run,
        id=0,
        created_at=dt.datetime.now(dt.UTC),
        orders=dict(sorted((deliveries | workday.orders).items())),
        prefer=weights or run.prefer,
        search=search,
        effort=effort,
        fitted_at=ground.fit.fitted_at if ground.fit else None,
        front=(new,),
        on_time=None,
        baseline=None,
        revision=Revision(
            revises=run.id,
            number=run.revision.number + 1 if run.revision else 1,
            at=day.moment(live.now),
            events=tuple(event.describe() for event in events),
            changes=list_changes(old, new),
            history=tuple(event.to_json() for event in live.history),
        ),
    )


def _require_the_same_map(workday: Workday, run: Run) -> None:
    lost = {left.order_id for left in workday.off_the_map} & run.orders.keys()
    if lost - {left.order_id for left in run.plan().unassigned}:
        raise InputError(
            f"Order '{min(lost)}' of run {run.id} is off the city's map. Plan the day again."
        )


def _decide(live: LiveDay, old: TimedPlan, weights: Objectives, search: Search) -> Effort:
    """Search what is left of the day, and give the vehicles what is found."""
    left = live.remainder()
    problem = left.problem
    ahead = total(schedule_route(problem, route).objectives for route in left.unchanged.routes)
    spent = Objectives(
        *(max(whole - part, 0.0) for whole, part in zip(old.objectives, ahead, strict=True))
    )
    revised = revise(problem, left.unchanged, weights, search, spent)
    plan = revised.verdict.plan
    for vehicle in live.vehicles.values():
        vehicle.future = []
    live.follow(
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


def _timetable(live: LiveDay, workday: Workday, old: TimedPlan) -> TimedPlan:
    routes = {}
    for vehicles in workday.fleet.vehicles:
        for name in vehicles.names:
            if name in live.vehicles and (steps := live.vehicles[name].steps):
                route = timetable_of(steps, vehicles, workday.legs.drawn, workday.day)
                routes[name] = (
                    old.routes[name] if _is_as_before(route, old.routes.get(name)) else route
                )
    left_out = tuple(left for _, left in sorted(live.left_out.items()))
    return TimedPlan(number=1, routes=routes, unassigned=left_out)


def _is_as_before(route: TimedRoute, old: TimedRoute | None) -> bool:
    """Return whether two timetables differ only by rounding."""

    def times(each: TimedRoute) -> list[tuple[str, float]]:
        marks = [
            ("", each.departure),
            ("", each.return_time),
            *((p.depot, p.end) for p in each.pauses),
        ]
        marks += [(s.order_id, time) for s in each.stops for time in (s.arrival, s.departure)]
        return [(name, time.timestamp()) for name, time in marks]

    if (
        old is None
        or len(times(old)) != len(times(route))
        or abs(old.distance_m - route.distance_m) > 1
    ):
        return False
    pairs = zip(times(old), times(route), strict=True)
    return all(a == b and abs(one - other) <= _ROUNDING_S for (a, one), (b, other) in pairs)
