"""Reads and validates the inputs of `plan`, which `simulate`, `check` and `batch` share."""

import datetime as dt
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import cast

from coldroute.argument_names import argument
from coldroute.ingest.crs import WGS84
from coldroute.ingest.fleet.reader import FleetLike, line_of, read_fleet
from coldroute.ingest.orders.from_deliveries import OrdersLike, orders_input
from coldroute.ingest.orders.reader import read_orders
from coldroute.ingest.plans import PlanLike, plan_input, read_plan
from coldroute.ingest.tables.reader import DEFAULT_OPTIONS, TableOptions
from coldroute.ingest.tables.table_input import (
    source_of,
)
from coldroute.jobs.common.addresses import Locator
from coldroute.jobs.common.arguments import (
    PathLike,
    Preference,
    RunLike,
    read_date,
    read_search,
    read_weights,
)
from coldroute.jobs.common.city import load_travel_times, require_spread, warn_if_stale
from coldroute.jobs.runs import load_run
from coldroute.model.clock import Day
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.inputs.named_plan import NamedPlan, named_plan_of
from coldroute.model.inputs.search_settings import Search
from coldroute.model.results.run import Run, RunSummary
from coldroute.planning.order_parts import split_and_pair
from coldroute.planning.planner import PlanRequest
from coldroute.planning.problem_builder import DayInputs
from coldroute.planning.travel_times.source import TravelTimeSource
from coldroute.solvers.run_search import algorithm_name

_log = logging.getLogger(__name__)


StartLike = PlanLike | RunLike


def read_day_inputs(
    orders: OrdersLike,
    fleet: Fleet,
    day: Day,
    locator: Locator,
    options: TableOptions = DEFAULT_OPTIONS,
) -> DayInputs:
    """Read the orders, and find their addresses and the depots'."""
    has_coordinates = not all(depot.address for depot in fleet.depots)
    if options.crs is not WGS84 and has_coordinates and line_of(fleet.text, ("crs",)) is None:
        _log.warning(
            f"{argument('crs')} is for the orders, so the depots are read as WGS 84. If they are "
            'not, put crs = "%s" at the top of the fleet.',
            options.crs.name,
        )
    table, fleet = orders_input(orders), locator.fleet(fleet)
    located = locator.orders(source_of(table), read_orders(table, fleet, options, day))
    planned = split_and_pair(located, fleet, source_of(table))
    return DayInputs(planned, source_of(table), fleet, day.date)


def read_request(
    orders: OrdersLike,
    *,
    fleet: FleetLike,
    db: PathLike,
    date: dt.date | str,
    options: TableOptions,
    prefer: Preference = None,
    on_time: float | None = None,
    search: Search | None = None,
    start: StartLike | None = None,
    load: Callable[[Path], TravelTimeSource] = load_travel_times,
) -> PlanRequest:
    """Read and validate the arguments of `plan`. A batch gives `load`, to reuse a city."""
    search, weights = read_search(search), read_weights(prefer)
    algorithm_name(search)
    parsed_fleet, parsed_date = read_fleet(fleet), read_date(date)
    travel_times = load(Path(db))
    day = Day(parsed_date, travel_times.zone)
    locator = Locator(Path(db))
    inputs = read_day_inputs(orders, parsed_fleet, day, locator, options)
    if on_time is not None:
        require_spread(travel_times.spread, travel_times.fit, "on_time", on_time)
        on_time = float(on_time)
    warn_if_stale(travel_times, parsed_date)
    initial = None if start is None else _read_start(start, db, day, options.encoding)
    locator.remember()
    return PlanRequest(travel_times, inputs, weights, search, on_time, initial)


def _read_start(start: StartLike, db: PathLike, day: Day, encoding: str | None) -> NamedPlan:
    """Read the plan to improve on. A path that exists beats a run's id that is spelt the same."""
    if isinstance(start, str | os.PathLike | Integral):
        text = os.fspath(start) if isinstance(start, os.PathLike) else str(start)
        is_run = not Path(text).exists() and (text.isdecimal() or text == "latest")
        start = load_run(text, db=db) if is_run else text
    elif isinstance(start, RunSummary):
        start = load_run(start, db=db)
    if isinstance(start, Run):
        return named_plan_of(f"run {start.id}", start.plan())
    plan = read_plan(
        plan_input(cast(PlanLike, start), "start"), day, TableOptions(encoding=encoding)
    )
    return replace(plan, name=Path(plan.name).name)
