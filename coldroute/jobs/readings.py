"""`ingest speeds`: speeds per road and hour into a city's database."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from coldroute import progress
from coldroute.errors import InputError, name_lines
from coldroute.ingest.readings import read_readings, read_when
from coldroute.ingest.tables import Hints
from coldroute.jobs.paths import PathLike
from coldroute.roadnet.matching import match
from coldroute.store import database, roads
from coldroute.store.readings import add_readings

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
    *files: PathLike,
    db: PathLike,
    hour: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> SpeedsReport:
    """Load Uber Movement tables or OSRM speed files, for the next `fit`.

    `hour`, such as 8 or "Mon 8", is for rows that give none. Without it they hold at all hours.
    """
    if not files:
        raise InputError("Give at least one file of speeds.")
    when = read_when(None if hour is None else str(hour))
    with database.reading(Path(db)) as connection:
        network = roads.load_roads(connection)
    with progress.step("Reading speeds"):
        read = [read_readings(Path(file), when, Hints(columns, encoding, sheet)) for file in files]
        matched = sum(int(match(network, f.readings)[1].sum()) for f in read if len(f.readings))
    for file in read:
        if file.unreadable:
            message = "%s, %s: no usable nodes, speed or hour. %d such rows are left out."
            _log.warning(message, file.name, name_lines(file.unreadable), len(file.unreadable))
    with database.writing(Path(db)) as connection:
        added = sum(add_readings(connection, f.name, f.readings, f.lines, f.periods) for f in read)
    readable, unreadable = sum(len(f.readings) for f in read), sum(len(f.unreadable) for f in read)
    return SpeedsReport(
        rows=readable + unreadable,
        matched=matched,
        unmatched=readable - matched,
        unreadable=unreadable,
        duplicates=readable - added,
    )
