"""Reads plans that are to be checked: a plan's folder, a planner's own table, or `solve`'s JSON."""

import datetime as dt
import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from coldroute.errors import ErrorCollector, InputError
from coldroute.ingest.decoding import read_text
from coldroute.ingest.tables.columns import Column
from coldroute.ingest.tables.dates import read_time_on_day_s
from coldroute.ingest.tables.reader import DEFAULT_OPTIONS, TableOptions, read_table
from coldroute.ingest.tables.table_input import (
    TableInput,
    TableLike,
    table_input,
)
from coldroute.model.clock import Day
from coldroute.model.inputs.named_plan import NamedPlan, NamedRoute, named_plan_of
from coldroute.model.results.run import Run, TimedPlan, run_of

_log = logging.getLogger(__name__)
_COLUMNS = [
    Column("vehicle", ("vehicle_id", "van", "route"), required=True),
    Column("order_id", ("id", "order"), required=True),
    Column("sequence", ("seq", "stop")),
    Column("depot_departure", ("loaded_at",)),
    Column("reload_at"),
]
ROUTE_COLUMNS = frozenset(column.name for column in _COLUMNS)

PlanLike = TableLike | TimedPlan | Run
"""A city's plan in the public API. A path may be a plan's folder."""
PlanInput = TableInput | TimedPlan


class _StopRow(NamedTuple):
    """One row of a table of routes. Rows sort by their sequence, and then by their line."""

    sequence: float
    line: int
    vehicle: str
    order_id: str
    reload_at: str
    departure: float | None


def read_run_record(folder: Path) -> tuple[int, dt.datetime]:
    """Return the id and the time of the run that wrote a folder."""
    with reading_json(folder / "run.json") as record:
        return int(record["run"]), dt.datetime.fromisoformat(record["created_at"])


def folder_has_orders(folder: Path) -> bool:
    """Return whether a folder holds a plan with any order, served or not."""
    for name in ("stops", "unassigned"):
        with suppress(InputError), reading_json(folder / f"{name}.geojson") as layer:
            if layer["features"]:
                return True
    return False


def plan_input(value: PlanLike, name: str) -> PlanInput:
    """Return the argument `name` as a plan, a path or a table. A run gives its first plan."""
    if isinstance(value, Run | TimedPlan):
        return value.plan() if isinstance(value, Run) else value
    table = table_input(value, name)
    if isinstance(table, Path) and not table.exists():
        raise InputError(f"{table}: there is no such plan. Give a plan's folder or a file.")
    return table


def read_plan(plan: PlanInput, day: Day, options: TableOptions = DEFAULT_OPTIONS) -> NamedPlan:
    """Read a plan that the library returned, a plan's folder, or a table of routes.

    A plan that was made for another date keeps its times of day.
    """
    if isinstance(plan, TimedPlan):
        of_run = f" of run {run.id}" if (run := run_of(plan)) else ""
        named = named_plan_of(f"plan {plan.number}{of_run}", plan, day)
        own_date = run.date if run else _first_date(named, day)
    elif isinstance(plan, Path) and plan.is_dir():
        named = read_folder(plan, day)
        own_date = _folder_date(plan) or _first_date(named, day)
    else:
        named = read_route_table(plan, day, options)
        own_date = _first_date(named, day)
    for route in named.routes.values():
        if own_date != day.date and route.departure is not None:
            route.departure = day.hours(day.moment(route.departure) + (day.date - own_date))
    return named


def _folder_date(folder: Path) -> dt.date | None:
    with suppress(InputError), reading_json(folder / "run.json") as record:
        return dt.date.fromisoformat(record["date"])
    return None


def _first_date(plan: NamedPlan, day: Day) -> dt.date:
    """Return the date of a plan that states none: the day's, unless it leaves on another."""
    departures = [route.departure for route in plan.routes.values() if route.departure is not None]
    if not departures or 0 <= min(departures) < 48:  # A night shift may leave after midnight.
        return day.date
    date = day.moment(min(departures)).date()
    _log.warning("%s: its departures of %s are moved to %s.", plan.name, date, day.date)
    return date


def read_folder(folder: Path, day: Day) -> NamedPlan:
    """Read the GeoJSON layers of a plan's folder, with any edits that a planner has made."""
    routes: dict[str, NamedRoute] = {}
    path = folder / "stops.geojson"
    with reading_json(path) as layer:
        stops = list(enumerate(_properties(layer), start=1))
        for number, stop in sorted(stops, key=lambda item: float(item[1]["sequence"])):
            where = f"{path}, feature {number}"
            route = routes.setdefault(str(stop["vehicle"]), NamedRoute(where))
            route.add(str(stop["order_id"]), where, stop.get("reload_at") or "")
    with reading_json(folder / "routes.geojson") as layer:
        for line in _properties(layer):
            if line["vehicle"] in routes:
                route = routes[line["vehicle"]]
                route.departure, route.states_its_breaks = _read_hours(line["departure"], day), True
                route.breaks = _read_breaks(line, len(route.stops))
    with reading_json(folder / "unassigned.geojson") as layer:
        return NamedPlan(
            routes, [str(order["order_id"]) for order in _properties(layer)], str(folder)
        )


def _read_breaks(line: dict[str, Any], stops: int) -> tuple[tuple[int, int], ...]:
    """Read a route's `break_places`, or else the `break_after` of its one break."""
    places = [] if line.get("break_after") is None else [(line["break_after"], 1)]
    if text := line.get("break_places"):
        places = [each.split(":") for each in text.split(";") if text != "none"]
    return tuple((min(int(after), stops), int(window) - 1) for after, window in places)


def read_route_table(
    data: TableInput, day: Day, options: TableOptions = DEFAULT_OPTIONS
) -> NamedPlan:
    """Read a row for each stop. A row with no vehicle declares its order unassigned."""
    table = read_table(data, _COLUMNS, options)
    errors, rows = ErrorCollector(table.source), []
    cells = zip(table.lines, *(table.cells(column.name) for column in _COLUMNS), strict=True)
    for line, vehicle, order_id, sequence, departure, reload_at in cells:
        try:
            row = _StopRow(
                sequence=table.number(sequence) if sequence else float(line),
                line=line,
                vehicle=vehicle,
                order_id=order_id,
                reload_at=reload_at,
                departure=_read_hours(departure, day) if departure else None,
            )
            rows.append(row)
        except ValueError as error:
            errors.add(line, str(error))
    errors.raise_if_any()

    plan = NamedPlan({}, [], table.source.name)
    for row in sorted(rows):
        if not row.vehicle:
            plan.unassigned.append(row.order_id)
            continue
        where = table.source.at(row.line)
        route = plan.routes.setdefault(row.vehicle, NamedRoute(where))
        route.add(row.order_id, where, row.reload_at)
        if route.departure is None:
            route.departure = row.departure
    return plan


def _read_hours(text: str, day: Day) -> float:
    """Read a time of day or an ISO date and time, as hours since the day began."""
    if not re.match(r"2\d{3}-\d\d-\d\d|19[7-9]\d-\d\d-\d\d", text):
        return day.elapsed(read_time_on_day_s(text, day))
    moment = dt.datetime.fromisoformat(text)
    return day.hours(moment if moment.tzinfo else moment.replace(tzinfo=day.zone))


def _properties(layer: Any) -> list[dict[str, Any]]:
    return [feature["properties"] for feature in layer["features"]]


@contextmanager
def reading_json(path: Path) -> Iterator[Any]:
    """Yield a file's JSON. A missing key or bad value inside the block becomes an InputError."""
    text, fix = read_text(path), "Correct it, or write the plan again."
    try:
        yield json.loads(text)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg}). {fix}") from None
    except KeyError as error:
        raise InputError(f"{path}: {error} is missing. {fix}") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: a value is wrong ({error}). {fix}") from None
