"""`simulate`: a day on which orders keep arriving, for a benchmark instance or a city."""

import datetime as dt
import math
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.export.atomic_files import require_writable, write_files
from coldroute.export.solution_file import to_plans_json
from coldroute.ingest.crs import read_crs
from coldroute.ingest.fleet.reader import FleetLike
from coldroute.ingest.orders.from_deliveries import OrdersLike
from coldroute.ingest.orders.known_at import KNOWN_AT_COLUMN, read_known_at
from coldroute.ingest.tables.reader import TableOptions
from coldroute.jobs.common.arguments import PathLike, Preference, read_search
from coldroute.jobs.common.instances import load_scenario
from coldroute.jobs.common.requests import read_request
from coldroute.jobs.common.stored_runs import require_orders_to_replace_plan, store_and_write
from coldroute.model.clock import Day
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.dispatch import Scenario
from coldroute.model.results.instance_results import (
    Simulated,
    SimulatedRoute,
    SolvedPlan,
)
from coldroute.model.results.run import Run
from coldroute.planning.benchmark_models.scenarios import MODELS, ScenarioOptions, measure_day
from coldroute.planning.dispatch_day import simulate_day
from coldroute.solvers.dispatch.run_dispatcher import DispatchResult, dispatch, dispatcher_name
from coldroute.store import database

_MAX_SLICES = 10_000


def simulate(
    source: OrdersLike,
    *,
    model: str | None = None,
    rules: str = "causal",
    slices: int | None = None,
    slice_time_s: float | None = None,
    out: PathLike | None = None,
    search: Search | None = None,
    without: Collection[str] = (),
    rounding: str = "none",
    arrivals: str = "uniform",
    draw: int = 0,
    fleet: FleetLike | None = None,
    db: PathLike | None = None,
    date: dt.date | str | None = None,
    prefer: Preference = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
    clock_format: str | None = None,
) -> Simulated | Run:
    """Run a day in slices, and tell a dispatcher of each order only once it has arrived.

    Give `model` for a benchmark instance, or `fleet`, `db` and `date` for a city's orders.

    Args:
        source: An instance's file, or orders in any form that `plan` takes, with a column
            `known_at`.
        model: How an instance becomes a day: "dvrptw", "dccl" or "dcvrp".
        rules: "causal", or for dvrptw "published", under which a vehicle may set off for an order
            before it is known.
        slices: How many parts the day has. The default is the model's, or four an hour in a city.
        slice_time_s: Seconds of search for each decision.
        out: A JSON file for an instance, or a plan's folder for a city.
        search: The dispatcher and its seed. A time limit is for the whole day, and iterations are
            for each decision.
        without: Parts of the dispatcher's method to leave out.
        rounding: How each length of an instance is rounded: "none", "nearest", or "tenths", which
            truncates.
        arrivals: How dcvrp draws its reveal times: "uniform", "normal" or "half-normal".
        draw: The seed for reveal times that the instance does not give.
        fleet: A TOML file, a dict with the same keys, or a run's `fleet_toml`.
        db: The city's DuckDB file.
        date: The day, as a date or as "2026-06-02".
        prefer: The weights of the objectives, as in `{"quality_loss": 5}`, a run's `prefer`, or the
            name of the one that matters most. A weight that is not given is 1.
        columns: The heading of a column that is not recognised, as in `{"lon": "X"}`.
        encoding: The code page of a text file, if it is misjudged.
        crs: The system of coordinates that do not name their own: "gcj02", "bd09" or "EPSG:CODE".
            The default is WGS 84. A fleet names its own.
        decimal_comma: Whether 1,200 means 1.2. By default the coordinates decide.
        sheet: The sheet of a workbook, or the layer of a GeoPackage.
        clock_format: What a time that is a bare number means: "hhmm", "days", or "hours",
            "minutes" or "seconds" after midnight. By default the headings and numbers decide.

    Returns:
        The day as it was driven. A city's day is stored, and comes back as a run of one plan.
    """
    search = read_search(search)
    paths = [Path(source)] if isinstance(source, str | os.PathLike) else []
    without = without.split(",") if isinstance(without, str) else without
    _check_budget(search, slices, slice_time_s)
    dispatcher_name(search, without)
    if out is not None:
        require_writable(Path(out), folder=model is None, inputs=paths)
    run_day = partial(dispatch, search=search, slice_time_s=slice_time_s, without=without)
    if model is not None:
        _refuse("a city's day", fleet=fleet, db=db, date=date, prefer=prefer, columns=columns)
        _refuse("a city's day", encoding=encoding, crs=crs, sheet=sheet, clock_format=clock_format)
        if not paths:
            raise InputError(
                f"With {argument('model')}, `source` is the path of an instance. Give that."
            )
        scenario_options = ScenarioOptions(model, rules, slices, rounding, arrivals, draw)
        return _simulate_instance(load_scenario(paths[0], scenario_options), run_day, out)
    if fleet is None or db is None or date is None:
        raise InputError(
            f"Give {argument('model')} ({', '.join(MODELS)}) for a benchmark instance, "
            f"or {argument('fleet')}, {argument('db')} and {argument('date')} for an order file."
        )
    _refuse("instances", rules=rules != "causal", rounding=rounding != "none")
    _refuse("instances", arrivals=arrivals != "uniform", draw=draw)

    order_columns = dict(columns or {})
    heading = order_columns.pop(KNOWN_AT_COLUMN, KNOWN_AT_COLUMN)
    options = TableOptions(
        order_columns, encoding, sheet, decimal_comma, crs=read_crs(crs), clock_format=clock_format
    )
    request = read_request(source, fleet=fleet, db=db, date=date, options=options, prefer=prefer)
    inputs = request.inputs
    day = Day(inputs.date, request.travel_times.zone)
    known_at = read_known_at(inputs.orders_source, inputs.orders, inputs.fleet.depots, day, heading)
    require_orders_to_replace_plan(inputs, out)
    database.require_writable(Path(db))
    run = simulate_day(replace(request, search=search), known_at, slices, run_day)
    return store_and_write(run, db, out)


def _check_budget(search: Search, slices: int | None, slice_time_s: float | None) -> None:
    if slices is not None and not 1 <= slices <= _MAX_SLICES:
        raise InputError(f"{argument('slices')} is {slices}. Give 1 to {_MAX_SLICES:,}.")
    if slice_time_s is None:
        return
    if not 0 < slice_time_s < math.inf:
        raise InputError(
            f"{argument('slice_time_s')} is {slice_time_s}. Give a number of seconds over 0."
        )
    if search.time_limit_s is not None or search.iterations is not None:
        raise InputError(
            f"Give only one of {argument('slice_time_s')}, {argument('time_limit_s')} and "
            f"{argument('iterations')}."
        )


def _refuse(only_for: str, **arguments: object) -> None:
    for name, is_given in arguments.items():
        if is_given:
            raise InputError(f"{argument(name)} is only for {only_for}. Drop it.")


def _simulate_instance(
    scenario: Scenario, run_day: Callable[[Scenario], DispatchResult], out: PathLike | None
) -> Simulated:
    day, numbers = run_day(scenario), [int(order.id) for order in scenario.problem.orders]
    routes = (
        SimulatedRoute(
            departure=drive.set_off[0],
            stops=tuple(numbers[stop] for stop in drive.stops),
            set_off=drive.set_off,
            set_off_home=drive.set_off_home,
        )
        for drive in day.outcome.drives
    )
    plan = SolvedPlan(
        objectives=measure_day(scenario, day.evaluation),
        routes=tuple(routes),
        unassigned=tuple(numbers[stop] for stop in day.outcome.unassigned),
    )
    known_at = dict(zip(numbers, scenario.known_at, strict=True))
    simulated = Simulated(plans=(plan,), effort=day.effort, known_at=known_at)
    if out is not None:
        write_files({Path(out): to_plans_json(simulated, known_at=known_at)})
    return simulated
