"""`simulate`: a day on which orders keep arriving, for a benchmark instance or a city."""

import datetime as dt
import json
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

from coldroute.errors import InputError
from coldroute.export.files import require_writable, write_files
from coldroute.ingest.known_at import COLUMN, read_known_at
from coldroute.jobs.ground import load_ground
from coldroute.jobs.live_day import city_scenario, timed_day
from coldroute.jobs.paths import PathLike
from coldroute.jobs.planning import Assignment, as_run, prepare, store_run, write_first_plan
from coldroute.jobs.preference import Preference
from coldroute.jobs.scenarios import MODELS, Model, measure_day, stage
from coldroute.jobs.solving import Solved, SolvedPlan, SolvedRoute
from coldroute.jobs.workday import build_workday
from coldroute.model.clock import Day
from coldroute.model.dispatch import Scenario
from coldroute.model.run import Run
from coldroute.model.search import Search
from coldroute.solvers.dispatch.day import Dispatched, dispatch, dispatcher_of
from coldroute.store import database

_MOST_SLICES = 10_000


@dataclass(frozen=True, kw_only=True)
class SimulatedRoute(SolvedRoute):
    """A route as it was driven."""

    set_off: tuple[float, ...]
    """For each stop, when the vehicle left for it."""
    set_off_home: float


@dataclass(frozen=True, kw_only=True)
class Simulated(Solved):
    """An instance's day. Its one plan is made of `SimulatedRoute`s."""

    known_at: Mapping[int, float]
    """When each customer was revealed."""


def simulate(
    source: PathLike,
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
    fleet: PathLike | None = None,
    db: PathLike | None = None,
    date: dt.date | str | None = None,
    prefer: Preference = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
) -> Simulated | Run:
    """Run a day in slices, telling a dispatcher of each order only once it has arrived.

    With `model`, `source` is a benchmark instance, and `out` a JSON file. With `fleet`, `db` and
    `date`, it is an order file with a `known_at` column; the day is stored as a run, and `out` is
    a plan's folder. `without` names parts of the dispatcher's method to leave out.
    """
    path, search = Path(source), search or Search()
    without = without.split(",") if isinstance(without, str) else without
    _check_budget(search, slices, slice_time_s)
    dispatcher_of(search, without)
    if out is not None:
        require_writable(Path(out), folder=model is None, inputs=[path])
    run_day = partial(dispatch, search=search, slice_time_s=slice_time_s, without=without)
    if model is not None:
        _refuse("a city's day", fleet=fleet, db=db, date=date, prefer=prefer, column=columns)
        _refuse("a city's day", encoding=encoding, crs=crs, sheet=sheet)
        wanted = Model(model, rules, slices, rounding, arrivals, draw)
        return _simulate_instance(stage(path, wanted), run_day, out)
    if fleet is None or db is None or date is None:
        raise InputError(
            f"Give --model ({', '.join(MODELS)}) for a benchmark instance, "
            "or --fleet, --db and --date for an order file."
        )
    _refuse("instances", rules=rules != "causal", rounding=rounding != "none")
    _refuse("instances", arrivals=arrivals != "uniform", draw=draw)

    usual = dict(columns or {})
    heading = usual.pop(COLUMN, COLUMN)
    assignment = prepare(
        load_ground,
        orders=path,
        fleet=fleet,
        db=db,
        date=date,
        prefer=prefer,
        columns=usual,
        encoding=encoding,
        crs=crs,
        decimal_comma=decimal_comma,
        sheet=sheet,
    )
    run = _simulate_city(replace(assignment, search=search), heading, slices, run_day)
    with database.writing(Path(db)) as connection:
        run = store_run(connection, run)
    if out is not None:
        write_first_plan(run, Path(db), Path(out))
    return run


def _check_budget(search: Search, slices: int | None, slice_time_s: float | None) -> None:
    if slices is not None and not 1 <= slices <= _MOST_SLICES:
        raise InputError(f"--slices is {slices}. Give 1 to {_MOST_SLICES:,}.")
    if slice_time_s is None:
        return
    if not 0 < slice_time_s < math.inf:
        raise InputError(f"--slice-time is {slice_time_s}. Give a number of seconds over 0.")
    if search.time_limit_s is not None or search.iterations is not None:
        raise InputError("Give only one of --slice-time, --time-limit and --iterations.")


def _refuse(only_for: str, **flags: object) -> None:
    for flag, is_given in flags.items():
        if is_given:
            raise InputError(f"--{flag} is only for {only_for}. Drop it.")


def _simulate_instance(
    scenario: Scenario, run_day: Callable[[Scenario], Dispatched], out: PathLike | None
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
        objectives=measure_day(scenario, day.verdict),
        routes=tuple(routes),
        unassigned=tuple(numbers[stop] for stop in day.outcome.unassigned),
    )
    known_at = dict(zip(numbers, scenario.known_at, strict=True))
    if out is not None:
        write_files({Path(out): json.dumps({"plans": [asdict(plan)], "known_at": known_at}) + "\n"})
    return Simulated(plans=(plan,), effort=day.effort, known_at=known_at)


def _simulate_city(
    assignment: Assignment, heading: str, slices: int | None, run_day: Callable[..., Dispatched]
) -> Run:
    ground, demand = assignment.ground, assignment.demand
    path, day = Path(demand.orders_file), Day(demand.date, ground.zone)
    known_at = read_known_at(path, demand.orders, demand.fleet.depots, day, heading)
    workday = build_workday(ground, demand, assignment.search.threads)
    scenario = city_scenario(workday, known_at, slices)
    driven = run_day(scenario, weights=assignment.weights)
    front = (timed_day(workday, scenario, driven.verdict),)
    return as_run(assignment, workday, driven.effort, front)
