"""Stores runs, each with its inputs, settings and whole front.

The plans of a front share most of their routes and legs, so each of those is stored once.
"""

import datetime as dt
import json
from collections import defaultdict
from dataclasses import asdict, replace
from typing import Any
from zoneinfo import ZoneInfo

from coldroute.argument_names import command
from coldroute.errors import InputError
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.search_settings import Effort, Search
from coldroute.model.problem.plan import Objectives
from coldroute.model.results.run import (
    Baseline,
    Change,
    EvenDays,
    Revision,
    Run,
    RunSummary,
    TimedPause,
    TimedPlan,
    TimedRoute,
    TimedStop,
    Unassigned,
)
from coldroute.store.database import Connection, append_rows, one_row

_SUMMARIES = """
    WITH chosen AS (
        SELECT run, count(*) AS vehicles, sum(quality_loss) AS quality_loss,
            sum(crew_cost) AS crew_cost, sum(transport_cost) AS transport_cost
        FROM (SELECT run, unnest(routes) AS route FROM run_plans WHERE plan = 1)
        JOIN run_routes USING (run, route) GROUP BY run
    )
    SELECT run AS id, created_at, date, orders_file, note,
        settings ->> '$.effort.algorithm' AS algorithm,
        (SELECT count(*) FROM run_plans WHERE run = runs.run) AS plans,
        (SELECT count(*) FROM run_orders WHERE run = runs.run) AS orders,
        (SELECT count(*) FROM run_unassigned WHERE run = runs.run AND plan = 1) AS unassigned,
        (SELECT revises FROM run_revisions WHERE run = runs.run) AS revises,
        coalesce(vehicles, 0) AS vehicles, quality_loss, crew_cost,
        coalesce(transport_cost, 0) + (
            SELECT coalesce(sum(fee), 0) FROM run_unassigned WHERE run = runs.run AND plan = 1
        ) AS transport_cost
    FROM runs LEFT JOIN chosen USING (run) ORDER BY run
"""
_ROUTES_OF_PLAN = "route IN (SELECT unnest(routes) FROM run_plans WHERE run = $1 AND plan = {plan})"
_ONE_PLAN_FILTERS = {
    "plan": "plan = {plan}",
    "route": _ROUTES_OF_PLAN,
    "leg": f"leg IN (SELECT unnest(legs) FROM run_routes WHERE run = $1 AND {_ROUTES_OF_PLAN})",
}


def save_run(db: Connection, run: Run) -> Run:
    """Store a run under the next free id, and return it with that id."""
    run = replace(run, id=one_row(db, "SELECT coalesce(max(run), 0) + 1 FROM runs")[0])
    settings = {
        "prefer": run.prefer,
        "search": asdict(run.search),
        "effort": asdict(run.effort),
        "on_time": run.on_time,
        "baseline": run.baseline and asdict(run.baseline),
        "even_days": run.even_days and asdict(run.even_days),
    }
    db.execute(
        "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [
            *(run.id, run.created_at, run.date, run.timezone, run.orders_file, run.fleet_toml),
            *(json.dumps(settings), run.fitted_at, run.note, run.has_roads),
        ],
    )
    routes: dict[int, int] = {}
    legs: dict[bytes, int] = {}
    rows: dict[str, list[tuple[object, ...]]] = defaultdict(list)
    for plan in run.front:
        for route in plan.routes.values():
            if id(route) not in routes:
                number = routes[id(route)] = len(routes)
                leg_numbers = [legs.setdefault(leg, len(legs)) for leg in route.legs_wkb]
                rows["run_routes"].append(
                    (number, *_route_values(route), leg_numbers, route.end_depot)
                )
                rows["run_pauses"] += [(number, *_pause_values(pause)) for pause in route.pauses]
                rows["run_stops"] += [
                    (number, sequence, *_stop_values(stop))
                    for sequence, stop in enumerate(route.stops, start=1)
                ]
        route_numbers = [routes[id(route)] for route in plan.routes.values()]
        rows["run_plans"].append((plan.number, list(plan.routes), route_numbers))
        rows["run_unassigned"] += [
            (plan.number, u.order_id, u.code, u.reason, u.fee) for u in plan.unassigned
        ]
    rows["run_legs"] = [(number, leg) for leg, number in legs.items()]
    rows["run_orders"] = [(order.id, json.dumps(asdict(order))) for order in run.orders.values()]
    if revision := run.revision:
        changes = json.dumps([asdict(change) for change in revision.changes])
        db.execute(
            "INSERT INTO run_revisions VALUES (?, ?, ?, ?, ?, ?, ?)",
            [
                *(run.id, revision.revises, revision.number, revision.at),
                *(list(revision.events), changes, list(revision.history)),
            ],
        )
    for table, values in rows.items():
        append_rows(db, table, [(run.id, *row) for row in values])
    return run


def find_run(db: Connection, run_id: int | None) -> int:
    """Return the id of a run, or of the latest for None. Raises InputError if there is none."""
    ids = [row[0] for row in db.execute("SELECT run FROM runs ORDER BY run").fetchall()]
    if not ids:
        raise InputError(f"The database holds no runs yet. Make one with: {command('plan')}")
    if run_id is not None and run_id not in ids:
        raise InputError(f"There is no run {run_id}. Give {ids[0]} to {ids[-1]}, or 'latest'.")
    return int(run_id or ids[-1])


def load_run(db: Connection, run_id: int | None, only_plan: int | None = None) -> Run:
    """Return a run, or the latest for None. With `only_plan`, its front holds just that one."""
    run_id = find_run(db, run_id)
    (run_row,) = _records(db, "SELECT * EXCLUDE (run) FROM runs WHERE run = ?", run_id)
    settings = json.loads(run_row.pop("settings"))
    baseline, even_days = settings.get("baseline"), settings.get("even_days")
    query = "SELECT details FROM run_orders WHERE run = ? ORDER BY order_id"
    details = [json.loads(row["details"]) for row in _records(db, query, run_id)]
    return Run(
        id=run_id,
        orders={d["id"]: Delivery.from_json(d) for d in details},
        prefer=Objectives(*settings["prefer"]),
        on_time=settings["on_time"],
        baseline=baseline
        and Baseline(objectives=Objectives(*baseline.pop("objectives")), **baseline),
        even_days=even_days and EvenDays(**even_days),
        search=Search(**settings["search"]),
        effort=Effort(**settings["effort"]),
        front=_load_front(db, run_id, ZoneInfo(run_row["timezone"]), only_plan),
        revision=_load_revision(db, run_id, ZoneInfo(run_row["timezone"])),
        **run_row,
    )


def last_revision(db: Connection, run_id: int) -> int:
    """Return the id of a run's latest revision, which is its own if it has none."""
    revised_by = dict(db.execute("SELECT revises, run FROM run_revisions").fetchall())
    while run_id in revised_by:
        run_id = revised_by[run_id]
    return run_id


def list_runs(db: Connection) -> list[RunSummary]:
    """Return a summary of each run, oldest first."""
    return [RunSummary(objectives=_pop_objectives(row), **row) for row in _records(db, _SUMMARIES)]


def _route_values(route: TimedRoute) -> tuple[object, ...]:
    times = _utc(route.departure, route.return_time)
    drawing = route.drawn, route.captured_legs
    return route.vehicle_type, route.depot, *times, route.distance_m, *route.objectives, *drawing


def _stop_values(stop: TimedStop) -> tuple[object, ...]:
    times = _utc(stop.loaded_at, stop.arrival, stop.service_start, stop.departure)
    percentiles = [
        moment and moment.astimezone(dt.UTC) for moment in (stop.arrival_p10, stop.arrival_p90)
    ]
    return (
        stop.order_id,
        *times,
        stop.quality_loss,
        *percentiles,
        stop.on_time_probability,
        stop.late_s,
        stop.walk_m,
        stop.walk_s,
    )


def _pause_values(pause: TimedPause) -> tuple[object, ...]:
    times = _utc(pause.start, pause.end)
    return pause.kind, pause.after, *times, pause.lon, pause.lat, pause.depot, pause.window


def _utc(*moments: dt.datetime) -> list[dt.datetime]:
    return [moment.astimezone(dt.UTC) for moment in moments]


def _load_revision(db: Connection, run_id: int, zone: ZoneInfo) -> Revision | None:
    for row in _records(db, "SELECT * FROM run_revisions WHERE run = ?", run_id):
        return Revision(
            revises=row["revises"],
            number=row["number"],
            at=row["at"].astimezone(zone),
            events=tuple(row["events"]),
            changes=tuple(Change(**change) for change in json.loads(row["changes"])),
            history=tuple(row["history"]),
        )
    return None


def _load_front(
    db: Connection, run_id: int, zone: ZoneInfo, only: int | None
) -> tuple[TimedPlan, ...]:
    (plans,) = one_row(db, "SELECT count(*) FROM run_plans WHERE run = ?", run_id)
    if only is not None and not 1 <= only <= plans:
        raise InputError(f"Run {run_id} has no plan {only}. Give 1 to {plans}.")

    def rows(table: str, order: str) -> list[dict[str, Any]]:
        key = order.partition(",")[0]
        wanted = _ONE_PLAN_FILTERS[key].format(plan=int(only)) if only else "true"
        query = f"SELECT * EXCLUDE (run) FROM {table} WHERE run = $1 AND {wanted} ORDER BY {order}"
        return [
            {k: v.astimezone(zone) if isinstance(v, dt.datetime) else v for k, v in row.items()}
            for row in _records(db, query, run_id)
        ]

    legs = {row["leg"]: row["wkb"] for row in rows("run_legs", "leg")}
    stops, pauses, unassigned = defaultdict(list), defaultdict(list), defaultdict(list)
    for row in rows("run_pauses", 'route, "after", start, "end"'):
        pauses[row.pop("route")].append(TimedPause(**row))
    for row in rows("run_stops", "route, sequence"):
        del row["sequence"]
        stops[row.pop("route")].append(TimedStop(**row))
    for row in rows("run_unassigned", "plan, order_id"):
        unassigned[row.pop("plan")].append(Unassigned(**row))
    routes = {
        int(row["route"]): TimedRoute(
            pauses=tuple(pauses[row["route"]]),
            stops=tuple(stops[row.pop("route")]),
            legs_wkb=tuple(legs[leg] for leg in row.pop("legs")),
            objectives=_pop_objectives(row),
            **row,
        )
        for row in rows("run_routes", "route")
    }
    return tuple(
        TimedPlan(
            number=row["plan"],
            routes={
                name: routes[i] for name, i in zip(row["vehicles"], row["routes"], strict=True)
            },
            unassigned=tuple(unassigned[row["plan"]]),
        )
        for row in rows("run_plans", "plan")
    )


def _records(db: Connection, query: str, *parameters: object) -> list[dict[str, Any]]:
    """Run a query, and return each row as a dict by column name."""
    result = db.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def _pop_objectives(row: dict[str, Any]) -> Objectives:
    """Remove the objectives' columns from a row, and return them."""
    return Objectives(*(row.pop(name) or 0.0 for name in Objectives._fields))
