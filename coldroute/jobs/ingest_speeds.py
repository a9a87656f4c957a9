"""`ingest speeds`: speeds per road and hour into a city's database."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from coldroute import progress
from coldroute.errors import InputError
from coldroute.ingest.observations.speed_readings import read_speed_readings, read_weekday_and_hour
from coldroute.ingest.tables.reader import TableOptions
from coldroute.ingest.tables.table_input import TableLike, table_inputs
from coldroute.jobs.common.arguments import PathLike
from coldroute.roadnet.matching.speed_readings import match_readings
from coldroute.store import database, roads
from coldroute.store.speed_readings import add_readings

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class SpeedsReport:
    """What became of the rows: each is matched, unmatched or unreadable."""

    rows: int
    matched: int
    unmatched: int
    """These are stored too, in case later roads have their nodes."""
    unreadable: int
    duplicates: int
    """How many of the readable rows were stored already."""


def ingest_speeds(
    *files: TableLike,
    db: PathLike,
    hour: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> SpeedsReport:
    """Load speeds per road and hour, for the next `fit`.

    Args:
        *files: Uber Movement tables or OSRM speed files, as files, DataFrames or lists of dicts.
        db: The city's DuckDB file.
        hour: When rows that give no hour hold, such as 8 or "Mon 8". The default is always.
        columns: The heading of a column that is not recognised, as in `{"lon": "X"}`.
        encoding: The code page of a text file, if it is misjudged.
        sheet: The sheet of a workbook, or the layer of a GeoPackage.
    """
    if not files:
        raise InputError("Give at least one file of speeds.")
    options = TableOptions(columns, encoding, sheet)
    when = read_weekday_and_hour(None if hour is None else str(hour))
    with database.reading(Path(db)) as connection:
        network = roads.load_roads(connection)
    with progress.step("Reading speeds"):
        read = [
            read_speed_readings(table, when, options) for table in table_inputs(files, "speeds")
        ]
        matched = sum(
            int(match_readings(network, f.readings)[1].sum()) for f in read if len(f.readings)
        )
    for file in read:
        if file.unreadable:
            message = "%s, %s: no usable nodes, speed or hour. %d such rows are left out."
            _log.warning(
                message, file.source, file.source.places(file.unreadable), len(file.unreadable)
            )
    with database.writing(Path(db)) as connection:
        added = sum(
            add_readings(connection, f.source.base_name, f.readings, f.lines, f.periods)
            for f in read
        )
    readable, unreadable = sum(len(f.readings) for f in read), sum(len(f.unreadable) for f in read)
    return SpeedsReport(
        rows=readable + unreadable,
        matched=matched,
        unmatched=readable - matched,
        unreadable=unreadable,
        duplicates=readable - added,
    )
