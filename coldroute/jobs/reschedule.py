"""`reschedule`: a stored plan, revised for what has happened since."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from coldroute.argument_names import argument
from coldroute.export.atomic_files import require_writable
from coldroute.ingest.crs import read_crs
from coldroute.ingest.events import read_events
from coldroute.ingest.fleet.reader import fleet_of
from coldroute.ingest.tables.reader import TableOptions
from coldroute.ingest.tables.table_input import (
    TableLike,
    source_of,
    table_input,
)
from coldroute.jobs.common.addresses import Locator
from coldroute.jobs.common.arguments import (
    PathLike,
    Preference,
    RunLike,
    read_plan_number,
    read_search,
    read_weights,
)
from coldroute.jobs.common.city import load_travel_times
from coldroute.jobs.common.stored_runs import find_stored_run, store_run, storing, write_first_plan
from coldroute.jobs.runs import load_run
from coldroute.model.clock import Day
from coldroute.model.inputs.search_settings import Search
from coldroute.model.results.run import Run, TimedPlan
from coldroute.rescheduling import event_validation
from coldroute.rescheduling.event_parts import events_by_part
from coldroute.rescheduling.reoptimisation import ALGORITHMS
from coldroute.rescheduling.reviser import revise_run
from coldroute.solvers.run_search import algorithm_name
from coldroute.store import database, runs

_log = logging.getLogger(__name__)
_TIME_LIMIT_S = 0.5


def reschedule(
    run: RunLike,
    events: TableLike,
    *,
    db: PathLike,
    out: PathLike | None = None,
    plan: int | TimedPlan = 1,
    dry_run: bool = False,
    prefer: Preference = None,
    search: Search | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
    clock_format: str | None = None,
) -> Run:
    """Revise a planned day for what has happened since, and store the revision.

    It follows on from the run's latest revision, if it has one.

    Args:
        run: A stored run, its id, or "latest".
        events: A list of dicts, a DataFrame, a GeoDataFrame in any CRS, or a file.
        db: The city's DuckDB file.
        out: A folder to write the revised plan into, with its list of changes.
        plan: The plan of the front that is being driven, or its number.
        dry_run: Store nothing. The revision then has the id 0.
        prefer: The weights of the objectives, as for `plan`. The default is the run's own.
        search: The algorithm, "hybrid" or "two-opt", and its budget. The default is half a second.
        columns: The heading of a column that is not recognised, as in `{"lon": "X"}`.
        encoding: The code page of a text file, if it is misjudged.
        crs: The system of coordinates that do not name their own: "gcj02", "bd09" or "EPSG:CODE".
            The default is WGS 84. A fleet names its own.
        decimal_comma: Whether 1,200 means 1.2. By default the coordinates decide.
        sheet: The sheet of a workbook, or the layer of a GeoPackage.
        clock_format: What a time that is a bare number means: "hhmm", "days", or "hours",
            "minutes" or "seconds" after midnight. By default the headings and numbers decide.

    Returns:
        The revision, as a run of one plan. If no event is new, it is the run as it stands.
    """
    search, weights = read_search(search), None if prefer is None else read_weights(prefer)
    algorithm_name(search, ALGORITHMS)
    if search.time_limit_s is None and search.iterations is None:
        search = replace(search, time_limit_s=_TIME_LIMIT_S)
    if out is not None:
        require_writable(Path(out), folder=True)
    with database.reading(Path(db), needs="data") as connection:
        given = find_stored_run(connection, run)
        if isinstance(plan, TimedPlan):
            plan = read_plan_number(plan, runs.load_run(connection, given, only_plan=1))
        newest = runs.last_revision(connection, given)
        last = runs.load_run(connection, newest, only_plan=plan if newest == given else 1)
    if plan != 1 and newest != given:
        message = "%s is not used: the day follows on from its revision, run %d."
        _log.info(message, argument("plan"), newest)
    locator = Locator(Path(db))
    fleet = locator.fleet(fleet_of(last))
    options = TableOptions(
        columns, encoding, sheet, decimal_comma, crs=read_crs(crs), clock_format=clock_format
    )
    table = table_input(events, "events")
    reported = read_events(table, fleet, Day(last.date, ZoneInfo(last.timezone)), options)
    reported = locator.events(source_of(table), reported)
    reported = events_by_part(reported, last, fleet, source_of(table))
    if not event_validation.new_events(reported, last):
        _log.info("%s holds no new event, so run %d stands.", source_of(table), last.id)
        last = load_run(last.id, db=db)
    elif not dry_run:
        database.require_writable(Path(db))
    while fresh := event_validation.new_events(reported, last):
        revised = revise_run(
            load_travel_times(Path(db)), last, fleet, fresh, source_of(table), weights, search
        )
        if dry_run:
            last = revised
            break
        with storing(revised, Path(db), out) as connection:
            if (newest := runs.last_revision(connection, last.id)) == last.id:
                last = store_run(connection, revised)
            else:  # Another job has revised the day meanwhile, so follow on from that.
                last = runs.load_run(connection, newest)
    if out is not None:
        write_first_plan(last, Path(db), Path(out))
    return last
