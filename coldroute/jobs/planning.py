"""`plan`: a front of plans for one day in one city."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path

from coldroute.errors import ColdrouteError
from coldroute.export.files import require_writable
from coldroute.export.folder import write_plan_folder
from coldroute.ingest.fleet import read_fleet
from coldroute.ingest.tables import Hints
from coldroute.jobs.city import require_spread
from coldroute.jobs.ground import load_ground
from coldroute.jobs.paths import PathLike
from coldroute.jobs.preference import Preference, read_weights
from coldroute.jobs.timetable import timed_plans
from coldroute.jobs.workday import Demand, build_workday, read_date, read_deliveries
from coldroute.model.clock import Day
from coldroute.model.run import Run
from coldroute.model.search import Search
from coldroute.solvers.front import algorithm_of, find_front, leave_on_whole_seconds
from coldroute.solvers.on_time import Promise, cautious
from coldroute.store import database
from coldroute.store.runs import save_run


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
) -> Run:
    """Plan a day, store the run in the database, and write its first plan into the folder `out`.

    `prefer` weighs the objectives, as in {"quality_loss": 5}, or names the one that matters most.
    `on_time` holds every stop to at least that chance of being on time.
    `crs` names the orders' coordinate system; the fleet file names its own.
    """
    search, weights = search or Search(), read_weights(prefer)
    algorithm_of(search)
    if out is not None:
        require_writable(Path(out), folder=True)
    vehicles = read_fleet(Path(fleet))
    ground = load_ground(Path(db))
    day, hints = Day(read_date(date), ground.zone), Hints(columns, encoding, sheet, decimal_comma)
    deliveries = read_deliveries(Path(orders), vehicles, crs, hints, day)
    demand = Demand(deliveries, str(orders), vehicles, str(fleet), day.date)
    spread = (
        None if on_time is None else require_spread(ground.spread, ground.fit, "--on-time", on_time)
    )
    workday = build_workday(ground, demand, search.threads)

    problem, promise = workday.problem, None
    if on_time and spread and workday.risk:
        promise, stand_in = (
            Promise(problem, workday.risk, on_time, weights),
            cautious(problem, spread, on_time),
        )
        front = find_front(problem, weights, search, stand_in=stand_in, tidy=promise.keep)
    else:
        front = find_front(problem, weights, search, tidy=leave_on_whole_seconds)
    run = Run(
        id=0,
        created_at=dt.datetime.now(dt.UTC),
        date=demand.date,
        timezone=ground.zone.key,
        orders_file=Path(orders).name,
        orders=workday.orders,
        fleet_toml=vehicles.text,
        prefer=weights,
        search=search,
        effort=front.effort,
        fitted_at=ground.fit.fitted_at if ground.fit else None,
        note=ground.note,
        has_roads=ground.has_roads,
        front=timed_plans(workday, front.plans, promise),
        on_time=on_time,
    )
    with database.writing(Path(db)) as connection:
        run = save_run(connection, run)
    if out is not None:
        try:
            write_plan_folder(run, 1, Path(out))
        except OSError as error:
            raise ColdrouteError(
                f"Cannot write {out}: {error.strerror}. The run is stored; get it with: "
                f"coldroute export {run.id} --db {db} --out FOLDER"
            ) from None
    return run
