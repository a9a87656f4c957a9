"""Reads plans that are to be checked: a plan's folder, a planner's own table, or `solve`'s JSON."""

import datetime as dt
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coldroute.errors import Complaints, InputError
from coldroute.ingest.dates import read_time_on_s
from coldroute.ingest.tables import NO_HINTS, Column, Hints
from coldroute.ingest.text import read_text
from coldroute.model.clock import Day
from coldroute.model.plan import Plan, Route
from coldroute.model.problem import Problem
from coldroute.model.run import TimedPlan

_COLUMNS = [
    Column("vehicle", ("vehicle_id", "van", "route"), required=True),
    Column("order_id", ("id", "order"), required=True),
    Column("sequence", ("seq", "stop")),
    Column("depot_departure", ("loaded_at",)),
    Column("reload_at"),
]
ROUTE_COLUMNS = frozenset(column.name for column in _COLUMNS)


@dataclass
class GivenRoute:
    """A route by names. `where` and each stop's second half say where it stands in its file."""

    where: str
    departure: float | None = None
    stops: list[tuple[str, str]] = field(default_factory=list)
    reloads: dict[int, str] = field(default_factory=dict)
    """Each one's depot, by how many stops come before it."""
    rest_after: int | None = None
    states_its_break: bool = False

    def add(self, order_id: str, where: str, reload_at: str) -> None:
        """Add a stop, and the reload before it if there is one."""
        if reload_at:
            self.reloads[len(self.stops)] = reload_at
        self.stops.append((order_id, where))


@dataclass(frozen=True)
class GivenPlan:
    """Routes by vehicle name, and the ids of the orders that are declared unassigned."""

    routes: dict[str, GivenRoute]
    unassigned: list[str]


def read_run_record(folder: Path) -> tuple[int, dt.datetime]:
    """Return the id and the time of the run that wrote a folder."""
    with _parsed(folder / "run.json") as record:
        return int(record["run"]), dt.datetime.fromisoformat(record["created_at"])


def read_plan(path: Path, day: Day, hints: Hints = NO_HINTS) -> GivenPlan:
    """Read a plan's folder or a table of routes."""
    if not path.exists():
        raise InputError(f"{path}: there is no such plan. Give a plan's folder or a file.")
    if path.is_dir():
        return read_folder(path, day)
    return read_route_table(path, day, hints)


def given_by(source: str, plan: TimedPlan) -> GivenPlan:
    """Return a stored plan's sequences."""
    routes = {}
    for vehicle, route in plan.routes.items():
        stops = [(stop.order_id, source) for stop in route.stops]
        reloads = {
            p.after: p.depot for p in route.pauses if p.kind == "reload" and p.after < len(stops)
        }
        routes[vehicle] = GivenRoute(source, stops=stops, reloads=reloads)
    return GivenPlan(routes, [order.order_id for order in plan.unassigned])


def read_folder(folder: Path, day: Day) -> GivenPlan:
    """Read a plan's layers as they are now, with any edits that a planner has made."""
    routes: dict[str, GivenRoute] = {}
    path = folder / "stops.geojson"
    with _parsed(path) as layer:
        stops = list(enumerate(_properties(layer), start=1))
        for number, stop in sorted(stops, key=lambda item: float(item[1]["sequence"])):
            where = f"{path}, feature {number}"
            route = routes.setdefault(str(stop["vehicle"]), GivenRoute(where))
            route.add(str(stop["order_id"]), where, stop.get("reload_at") or "")
    with _parsed(folder / "routes.geojson") as layer:
        for line in _properties(layer):
            if line["vehicle"] in routes:
                route, rest_after = routes[line["vehicle"]], line.get("break_after")
                route.departure, route.states_its_break = _hours(line["departure"], day), True
                route.rest_after = (
                    None if rest_after is None else min(int(rest_after), len(route.stops))
                )
    with _parsed(folder / "unassigned.geojson") as layer:
        return GivenPlan(routes, [str(order["order_id"]) for order in _properties(layer)])


def read_route_table(path: Path, day: Day, hints: Hints = NO_HINTS) -> GivenPlan:
    """Read a row for each stop. A row with no vehicle declares its order unassigned."""
    table, complaints = hints.read(path, _COLUMNS), Complaints(path)
    rows = []
    cells = zip(table.lines, *(table.cells(column.name) for column in _COLUMNS), strict=True)
    for line, vehicle, order_id, sequence, departure, reload_at in cells:
        try:
            place = table.number(sequence) if sequence else float(line)
            rows.append(
                (
                    place,
                    line,
                    vehicle,
                    order_id,
                    reload_at,
                    _hours(departure, day) if departure else None,
                )
            )
        except ValueError as error:
            complaints.add(line, str(error))
    complaints.raise_if_any()

    plan = GivenPlan({}, [])
    for _, line, vehicle, order_id, reload_at, hours in sorted(rows):
        if not vehicle:
            plan.unassigned.append(order_id)
            continue
        route = plan.routes.setdefault(vehicle, GivenRoute(f"{path}, line {line}"))
        route.add(order_id, f"{path}, line {line}", reload_at)
        route.departure = hours if route.departure is None else route.departure
    return plan


def read_solved_plans(path: Path, problem: Problem) -> list[Plan]:
    """Read the file that `solve` writes."""
    index = {order.id: i for i, order in enumerate(problem.orders)}

    def stops(customers: list[object]) -> tuple[int, ...]:
        if unknown := [customer for customer in customers if str(customer) not in index]:
            raise InputError(
                f"{path}: the instance has no customer {unknown[0]}. Check --instance."
            )
        return tuple(index[str(customer)] for customer in customers)

    with _parsed(path) as document:
        plans = [
            Plan(
                tuple(Route(0, float(r["departure"]), stops(r["stops"])) for r in plan["routes"]),
                stops(plan.get("unassigned", [])),
            )
            for plan in document["plans"]
        ]
    if not plans:
        raise InputError(f"{path}: its list of plans is empty. Write it again with solve.")
    return plans


def _hours(text: str, day: Day) -> float:
    if not re.match(r"2\d{3}-\d\d-\d\d|19[7-9]\d-\d\d-\d\d", text):
        return day.elapsed(read_time_on_s(text, day))
    moment = dt.datetime.fromisoformat(text)
    return day.hours(moment if moment.tzinfo else moment.replace(tzinfo=day.zone))


def _properties(layer: Any) -> list[dict[str, Any]]:
    return [feature["properties"] for feature in layer["features"]]


@contextmanager
def _parsed(path: Path) -> Iterator[Any]:
    """Parse JSON, and blame the file for whatever the block cannot find in it."""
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
