"""`plan`: a front of plans for one day in one city.

It has three steps, so that `batch` can send the middle one elsewhere: `prepare` reads every file,
`work_out` touches none, and the last stores the run.
"""

import datetime as dt
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from coldroute.errors import ColdrouteError
from coldroute.export.files import require_writable
from coldroute.export.folder import write_plan_folder
from coldroute.ingest.fleet import read_fleet
from coldroute.ingest.plans import GivenPlan, given_by, read_plan
from coldroute.ingest.tables import Hints
from coldroute.jobs.city import require_spread
from coldroute.jobs.given import starting_point
from coldroute.jobs.ground import Ground, load_ground, warn_if_dated
from coldroute.jobs.paths import PathLike
from coldroute.jobs.preference import Preference, read_weights
from coldroute.jobs.records import load_run, load_streets
from coldroute.jobs.timetable import timed_plans
from coldroute.jobs.workday import Demand, Workday, build_workday, read_date, read_deliveries
from coldroute.model.clock import Day
from coldroute.model.plan import Objectives
from coldroute.model.run import Run, TimedPlan
from coldroute.model.search import Effort, Search
from coldroute.solvers.departures import WholeSeconds, with_time_to_round
from coldroute.solvers.front import algorithm_of, find_front
from coldroute.solvers.on_time import Promise, cautious
from coldroute.store import database, speeds
from coldroute.store.runs import save_run

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Assignment:
    """All that planning a day needs. It can be pickled, and worked out on another machine."""

    ground: Ground
    demand: Demand
    weights: Objectives
    search: Search
    on_time: float | None
    start: GivenPlan | None = None
    start_name: str = ""


def plan(
    orders: PathLike,
    *,
    fleet: PathLike,
    db: PathLike,
    date: dt.date | str,
    out: PathLike | None = None,
    prefer: Preference = None,
    on_time: float | None = None,
    search: Search | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
    start: PathLike | int | None = None,
) -> Run:
    """Plan a day, store the run in the database, and write its first plan into the folder `out`.

    `prefer` weighs the objectives, as in {"quality_loss": 5}, or names the one that matters most.
    `on_time` holds every stop to at least that chance of being on time.
    `crs` names the orders' coordinate system; the fleet file names its own.
    `start` is a plan to improve on: a run's id, a plan's folder, or a table of routes.
    """
    if out is not None:
        require_writable(Path(out), folder=True)
    assignment = prepare(
        load_ground,
        orders=orders,
        fleet=fleet,
        db=db,
        date=date,
        prefer=prefer,
        on_time=on_time,
        search=search,
        columns=columns,
        encoding=encoding,
        crs=crs,
        decimal_comma=decimal_comma,
        sheet=sheet,
        start=start,
    )
    run = work_out(assignment)
    with database.writing(Path(db)) as connection:
        run = store_run(connection, run)
    if out is not None:
        write_first_plan(run, Path(db), Path(out))
    return run


def prepare(
    load: Callable[[Path], Ground],
    /,
    *,
    orders: PathLike,
    fleet: PathLike,
    db: PathLike,
    date: dt.date | str,
    prefer: Preference = None,
    on_time: float | None = None,
    search: Search | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
    start: PathLike | int | None = None,
) -> Assignment:
    """Read and check the inputs. These keywords are `plan`'s, and the keys of a batch's jobs."""
    search, weights = search or Search(), read_weights(prefer)
    algorithm_of(search)
    vehicles, on = read_fleet(Path(fleet)), read_date(date)
    ground = load(Path(db))
    hints = Hints(columns, encoding, sheet, decimal_comma)
    deliveries = read_deliveries(Path(orders), vehicles, crs, hints, Day(on, ground.zone))
    if on_time is not None:
        require_spread(ground.spread, ground.fit, "--on-time", on_time)
    warn_if_dated(ground, on)
    demand = Demand(deliveries, str(orders), vehicles, str(fleet), on)
    if start is None:
        return Assignment(ground, demand, weights, search, on_time)
    if not Path(str(start)).exists() and (str(start).isdecimal() or start == "latest"):
        earlier = load_run(str(start), db=db)
        name = f"run {earlier.id}"
        given = given_by(name, earlier.plan())
    else:
        name, given = (
            Path(str(start)).name,
            read_plan(Path(str(start)), Day(on, ground.zone), Hints(encoding=encoding)),
        )
    return Assignment(ground, demand, weights, search, on_time, given, name)


def work_out(assignment: Assignment) -> Run:
    """Time the pairs and search. The run that comes back has no id yet."""
    ground, demand, on_time = assignment.ground, assignment.demand, assignment.on_time
    weights, search = assignment.weights, assignment.search
    workday = build_workday(ground, demand, search.threads)

    problem, promise, start, baseline = workday.problem, None, None, None
    if assignment.start:
        start, baseline = starting_point(workday, assignment.start, weights, assignment.start_name)
    stand_in = with_time_to_round(problem)
    if on_time and ground.spread and workday.risk:
        promise = Promise(problem, workday.risk, on_time, weights)
        stand_in = cautious(stand_in, ground.spread, on_time)
    tidy = promise.keep if promise else WholeSeconds(problem)
    front = find_front(problem, weights, search, stand_in=stand_in, start=start, tidy=tidy)
    run = as_run(assignment, workday, front.effort, timed_plans(workday, front.plans, promise))
    return replace(run, baseline=baseline)


def as_run(
    assignment: Assignment, workday: Workday, effort: Effort, front: tuple[TimedPlan, ...]
) -> Run:
    """Put plans together with all that they were made from."""
    ground, demand = assignment.ground, assignment.demand
    return Run(
        id=0,
        created_at=dt.datetime.now(dt.UTC),
        date=demand.date,
        timezone=ground.zone.key,
        orders_file=Path(demand.orders_file).name,
        orders=workday.orders,
        fleet_toml=demand.fleet.text,
        prefer=assignment.weights,
        search=assignment.search,
        effort=effort,
        fitted_at=ground.fit.fitted_at if ground.fit else None,
        note=ground.note,
        has_roads=ground.has_roads,
        front=front,
        on_time=assignment.on_time,
    )


def store_run(connection: database.Connection, run: Run) -> Run:
    """Store a run, and return it with its id. The search held no lock, so speeds may be newer."""
    fit = speeds.load_summary(connection)
    if run.fitted_at != (fit.fitted_at if fit else None):
        _log.warning("The city's speeds changed during the search. Plan again to use the new ones.")
    return save_run(connection, run)


def write_first_plan(run: Run, db: Path, out: Path) -> None:
    """Write the folder of a run that is stored."""
    try:
        write_plan_folder(run, 1, out, load_streets(db))
    except OSError as error:
        raise ColdrouteError(
            f"Cannot write {out}: {error.strerror}. The run is stored; get it with: "
            f"coldroute export {run.id} --db {db} --out FOLDER"
        ) from None
