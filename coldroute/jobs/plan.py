"""`plan`: a front of plans for one day in one city."""

import datetime as dt
import logging
from collections.abc import Mapping
from pathlib import Path

from coldroute.export.atomic_files import require_writable
from coldroute.ingest.crs import read_crs
from coldroute.ingest.fleet.reader import FleetLike
from coldroute.ingest.orders.from_deliveries import OrdersLike
from coldroute.ingest.tables.reader import TableOptions
from coldroute.jobs.common.arguments import PathLike, Preference
from coldroute.jobs.common.requests import StartLike, read_request
from coldroute.jobs.common.stored_runs import require_orders_to_replace_plan, store_and_write
from coldroute.model.inputs.search_settings import Search
from coldroute.model.results.run import Run
from coldroute.planning.planner import plan_day
from coldroute.store import database

_log = logging.getLogger(__name__)


def plan(
    orders: OrdersLike,
    *,
    fleet: FleetLike,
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
    clock_format: str | None = None,
    start: StartLike | None = None,
) -> Run:
    """Plan a day's deliveries, and store the run in the database.

    Args:
        orders: A file, a DataFrame, a GeoDataFrame in any CRS, a list of dicts, or a run's
            `orders`.
        fleet: A TOML file, a dict with the same keys, or a run's `fleet_toml`.
        db: The city's DuckDB file.
        date: The day, as a date or as "2026-06-02".
        out: A folder to write the first plan into, with its map page.
        prefer: The weights of the objectives, as in `{"quality_loss": 5}`, a run's `prefer`, or the
            name of the one that matters most. A weight that is not given is 1.
        on_time: The least chance of being on time that every stop must have, such as 0.9.
        search: The algorithm, its budget and its seed.
        columns: The heading of a column that is not recognised, as in `{"lon": "X"}`.
        encoding: The code page of a text file, if it is misjudged.
        crs: The system of coordinates that do not name their own: "gcj02", "bd09" or "EPSG:CODE".
            The default is WGS 84. A fleet names its own.
        decimal_comma: Whether 1,200 means 1.2. By default the coordinates decide.
        sheet: The sheet of a workbook, or the layer of a GeoPackage.
        clock_format: What a time that is a bare number means: "hhmm", "days", or "hours",
            "minutes" or "seconds" after midnight. By default the headings and numbers decide.
        start: A plan to improve on: a run, its id or one of its plans, a plan's folder, or a table
            of routes.

    Returns:
        The run, with its whole front. `run.plan()` is the plan with the least weighted cost.
    """
    if out is not None:
        require_writable(Path(out), folder=True)
    request = read_request(
        orders,
        fleet=fleet,
        db=db,
        date=date,
        options=TableOptions(
            columns, encoding, sheet, decimal_comma, crs=read_crs(crs), clock_format=clock_format
        ),
        prefer=prefer,
        on_time=on_time,
        search=search,
        start=start,
    )
    require_orders_to_replace_plan(request.inputs, out)
    database.require_writable(Path(db))
    return store_and_write(plan_day(request), db, out, takes_start=True)
