"""Reads plans that are to be checked: a plan's folder, a planner's own table, or `solve`'s JSON."""

import datetime as dt
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from coldroute.argument_names import argument
from coldroute.errors import ErrorCollector, InputError
from coldroute.ingest.decoding import read_text
from coldroute.ingest.tables.dates import read_time_on_s
from coldroute.ingest.tables.headings import Column
from coldroute.ingest.tables.reader import DEFAULT_OPTIONS, TableOptions, read_table
from coldroute.ingest.tables.table_input import (
    TableInput,
    TableLike,
    table_input,
)
from coldroute.model.clock import Day
from coldroute.model.inputs.named_plan import NamedPlan, NamedRoute, named_plan_of
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Plan, Route
from coldroute.model.results.run import Run, TimedPlan, run_of
from coldroute.model.results.solved import Solved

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


def read_run_record(folder: Path) -> tuple[int, dt.datetime]:
    """Return the id and the time of the run that wrote a folder."""
    with _parsed(folder / "run.json") as record:
        return int(record["run"]), dt.datetime.fromisoformat(record["created_at"])


def plan_input(value: PlanLike, name: str) -> PlanInput:
    """Classify the value of the argument `name`. A run stands for its first plan."""
    if isinstance(value, Run | TimedPlan):
        return value.plan() if isinstance(value, Run) else value
    table = table_input(value, name)
    if isinstance(table, Path) and not table.exists():
        raise InputError(f"{table}: there is no such plan. Give a plan's folder or a file.")
    return table


def read_plan(plan: PlanInput, day: Day, options: TableOptions = DEFAULT_OPTIONS) -> NamedPlan:
    """Read a plan that the library returned, a plan's folder, or a table of routes."""
    if isinstance(plan, TimedPlan):
        of_run = f" of run {run.id}" if (run := run_of(plan)) else ""
        return named_plan_of(f"plan {plan.number}{of_run}", plan, day)
    if isinstance(plan, Path) and plan.is_dir():
        return read_folder(plan, day)
    return read_route_table(plan, day, options)


def read_folder(folder: Path, day: Day) -> NamedPlan:
    """Read a plan's layers as they are now, with any edits that a planner has made."""
    routes: dict[str, NamedRoute] = {}
    path = folder / "stops.geojson"
    with _parsed(path) as layer:
        stops = list(enumerate(_properties(layer), start=1))
        for number, stop in sorted(stops, key=lambda item: float(item[1]["sequence"])):
            where = f"{path}, feature {number}"
            route = routes.setdefault(str(stop["vehicle"]), NamedRoute(where))
            route.add(str(stop["order_id"]), where, stop.get("reload_at") or "")
    with _parsed(folder / "routes.geojson") as layer:
        for line in _properties(layer):
            if line["vehicle"] in routes:
                route, break_after = routes[line["vehicle"]], line.get("break_after")
                route.departure, route.states_its_break = _hours(line["departure"], day), True
                route.break_after = (
                    None if break_after is None else min(int(break_after), len(route.stops))
                )
    with _parsed(folder / "unassigned.geojson") as layer:
        return NamedPlan(
            routes, [str(order["order_id"]) for order in _properties(layer)], str(folder)
        )


def read_route_table(
    data: TableInput, day: Day, options: TableOptions = DEFAULT_OPTIONS
) -> NamedPlan:
    """Read a row for each stop. A row with no vehicle declares its order unassigned."""
    table = read_table(data, _COLUMNS, options)
    errors, rows = ErrorCollector(table.source), []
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
            errors.add(line, str(error))
    errors.raise_if_any()

    plan = NamedPlan({}, [], table.source.name)
    for _, line, vehicle, order_id, reload_at, hours in sorted(rows):
        if not vehicle:
            plan.unassigned.append(order_id)
            continue
        route = plan.routes.setdefault(vehicle, NamedRoute(table.source.at(line)))
        route.add(order_id, table.source.at(line), reload_at)
        route.departure = hours if route.departure is None else route.departure
    return plan


def read_solved_plans(solved: Path | Solved, problem: Problem) -> list[Plan]:
    """Read what `solve` returned, or the file that it wrote."""
    index = {order.id: i for i, order in enumerate(problem.orders)}
    name = solved if isinstance(solved, Path) else "plan"

    def stops(customers: list[object]) -> tuple[int, ...]:
        if unknown := [customer for customer in customers if str(customer) not in index]:
            raise InputError(
                f"{name}: the instance has no customer {unknown[0]}. Check {argument('instance')}."
            )
        return tuple(index[str(customer)] for customer in customers)

    with _parsed(solved) if isinstance(solved, Path) else nullcontext(asdict(solved)) as document:
        plans = [
            Plan(
                tuple(Route(0, float(r["departure"]), stops(r["stops"])) for r in plan["routes"]),
                stops(plan.get("unassigned", [])),
            )
            for plan in document["plans"]
        ]
    if not plans:
        raise InputError(f"{name}: its list of plans is empty. Write it again with solve.")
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
