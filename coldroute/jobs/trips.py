"""`ingest trips`: timed trips into a city's database."""

import json
import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from coldroute import progress
from coldroute.errors import InputError, name_lines
from coldroute.ingest.tables import Hints
from coldroute.ingest.trips import TripFile, read_trips
from coldroute.jobs.paths import PathLike
from coldroute.model.arrays import Flags
from coldroute.model.trips import OFF_THE_MAP, Trips
from coldroute.roadnet.snapping import Snapper
from coldroute.store import city, database, roads
from coldroute.store.trips import SortedTrips, add_trips

_log = logging.getLogger(__name__)
_FARTHEST_END_M = 200.0
"""A trip that ends farther than this from a road was partly driven on roads that we lack."""


@dataclass(frozen=True, kw_only=True)
class TripsReport:
    """What became of the rows: each is usable, set aside, or a duplicate."""

    rows: int
    usable: int
    set_aside: Mapping[str, int]
    duplicates: int


def ingest_trips(
    *files: PathLike,
    db: PathLike,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    day_first: bool | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
) -> TripsReport:
    """Load tables of trips. A trip that is already stored adds nothing.

    `columns` maps a column's name to its heading in the files. `day_first` settles dates such as
    03/04/2026, and `decimal_comma` numbers such as 1,200. If any file is refused, none is loaded.
    """
    if not files:
        raise InputError("Give at least one file of trips.")
    with database.reading(Path(db)) as connection:
        zone, snapper = city.load_zone(connection), Snapper(roads.load_roads(connection))
    hints, batches = Hints(columns, encoding, sheet, decimal_comma, day_first), []
    with progress.step("Reading trips") as report:
        for path in map(Path, files):
            file = read_trips(path, zone, hints, timed=True)
            batches.append(_sort_out(file, snapper))
            report(len(batches) / len(files))

    usable, set_aside = 0, Counter[str]()
    with database.writing(Path(db)) as connection:
        for batch in batches:
            added, causes = add_trips(connection, batch)
            usable += added
            set_aside.update(causes)
    rows = sum(len(batch.trips) for batch in batches)
    return TripsReport(
        rows=rows,
        usable=usable,
        set_aside=dict(set_aside.most_common()),
        duplicates=rows - usable - set_aside.total(),
    )


def off_the_map(snapper: Snapper, trips: Trips) -> Flags:
    """Return which trips have an end that the roads do not reach."""
    return np.asarray((snapper.snap_trips(trips)["gap_m"] > _FARTHEST_END_M).any(axis=0))


def refuse_swapped(file: TripFile, snapper: Snapper, off: Flags) -> None:
    """Refuse a file in which most rows are off the map only for having lon and lat exchanged."""
    suspects = np.flatnonzero(off & np.isfinite(file.trips.origin).all(axis=1))
    if 2 * len(suspects) > len(off):
        swapped = suspects[snapper.looks_swapped(file.trips.origin[suspects])]
        if 2 * len(swapped) > len(off):
            raise InputError(
                f"{file.table.path}, line {file.table.lines[swapped[0]]}: longitude and latitude "
                f"look swapped, here and in {len(swapped) - 1} more rows. Exchange their headings."
            )


def _sort_out(file: TripFile, snapper: Snapper) -> SortedTrips:
    table, trips, causes = file.table, file.trips, file.dirty()
    clean = np.flatnonzero(causes == "")
    causes[clean[off_the_map(snapper, trips[clean])]] = OFF_THE_MAP
    refuse_swapped(file, snapper, np.isin(causes, [OFF_THE_MAP, "bad_coordinates"]))
    unreadable = (file.unanswerable() != "") | np.isnan(trips.duration_s)
    if len(trips) and unreadable.all():
        raise InputError(
            f"{table.path}, line {table.lines[0]}: neither this row nor any other can be read "
            f"({causes[0]}). Write times as 2026-04-12 08:30:00, positions in degrees and "
            "durations in seconds, or name the right columns with --column."
        )
    for cause in np.unique(causes[unreadable]):
        rows = np.flatnonzero(unreadable & (causes == cause)).tolist()
        lines = name_lines((table.lines[row] for row in rows), most=10)
        _log.warning("%s, %s: set aside as %s.", table.path, lines, cause)
    cells = [""] * len(trips)
    for row in np.flatnonzero(unreadable).tolist():
        cells[row] = json.dumps(table.rows[row])
    return SortedTrips(table.path.name, trips, table.lines, causes, cells)
