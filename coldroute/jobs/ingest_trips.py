"""`ingest trips`: timed trips into a city's database."""

import json
import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from coldroute import progress
from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.ingest.observations.trips import TripFile, read_trips
from coldroute.ingest.tables.reader import TableOptions
from coldroute.ingest.tables.table_input import (
    TableLike,
    table_inputs,
)
from coldroute.jobs.common.arguments import PathLike
from coldroute.jobs.common.trips import refuse_swapped
from coldroute.model.inputs.trips import OFF_THE_MAP
from coldroute.roadnet.matching.snapping import Snapper, trip_snapper, trips_off_the_map
from coldroute.store import city, database, roads
from coldroute.store.trips import ClassifiedTrips, add_trips

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class TripsReport:
    """What became of the rows: each is usable, set aside, or a duplicate."""

    rows: int
    usable: int
    set_aside: Mapping[str, int]
    duplicates: int


def ingest_trips(
    *files: TableLike,
    db: PathLike,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    day_first: bool | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
) -> TripsReport:
    """Load timed trips, for the next `fit`. If any table is refused, none is loaded.

    A trip that is stored already adds nothing. One that is implausible is kept, but set aside.

    Args:
        *files: Tables of trips: files, DataFrames or lists of dicts. A GeoDataFrame's points are
            the origins.
        db: The city's DuckDB file.
        columns: The heading of a column that is not recognised, as in `{"lon": "X"}`.
        encoding: The code page of a text file, if it is misjudged.
        day_first: Whether 03/04/2026 is in April. By default the other dates decide.
        decimal_comma: Whether 1,200 means 1.2. By default the coordinates decide.
        sheet: The sheet of a workbook, or the layer of a GeoPackage.
    """
    if not files:
        raise InputError("Give at least one file of trips.")
    with database.reading(Path(db)) as connection:
        zone, snapper = city.load_zone(connection), trip_snapper(roads.load_roads(connection))
    options, batches = TableOptions(columns, encoding, sheet, decimal_comma, day_first), []
    with progress.step("Reading trips") as report:
        for table in table_inputs(files, "trips"):
            file = read_trips(table, zone, options, timed=True)
            batches.append(_classify(file, snapper))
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


def _classify(file: TripFile, snapper: Snapper) -> ClassifiedTrips:
    """Find the cause for setting each trip aside, and refuse a table with no readable row."""
    table, trips, causes = file.table, file.trips, file.rejection_causes()
    clean = np.flatnonzero(causes == "")
    causes[clean[trips_off_the_map(snapper, trips[clean])]] = OFF_THE_MAP
    refuse_swapped(file, snapper, np.isin(causes, [OFF_THE_MAP, "bad_coordinates"]))
    unreadable = (file.invalid_causes() != "") | np.isnan(trips.duration_s)
    if len(trips) and unreadable.all():
        raise InputError(
            f"{table.source.at(table.lines[0])}: neither this row nor any other can be read "
            f"({causes[0]}). Write times as 2026-04-12 08:30:00, positions in degrees and "
            f"durations in seconds, or name the right columns with {argument('columns')}."
        )
    for cause in np.unique(causes[unreadable]):
        rows = np.flatnonzero(unreadable & (causes == cause)).tolist()
        lines = table.source.places((table.lines[row] for row in rows), limit=10)
        _log.warning("%s, %s: set aside as %s.", table.source, lines, cause)
    cells = [""] * len(trips)
    for row in np.flatnonzero(unreadable).tolist():
        cells[row] = json.dumps(table.rows[row])
    return ClassifiedTrips(table.source.base_name, trips, table.lines, causes, cells)
