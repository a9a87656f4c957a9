"""Stores observed trips with their source file and line. Unusable ones are kept, with the cause."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coldroute.model.arrays import Flags, Integers, Texts
from coldroute.model.inputs.trips import OFF_THE_MAP, Trips
from coldroute.store.database import Connection, one_row

_IDENTITY = (
    "departure",
    "origin_lon",
    "origin_lat",
    "destination_lon",
    "destination_lat",
    "duration_s",
    "cells",
)
_SAME_TRIP = " AND ".join(f"new.{name} IS NOT DISTINCT FROM old.{name}" for name in _IDENTITY)
_ADD_NEW_TRIPS = f"""
    INSERT INTO trips BY NAME
    SELECT ? AS source, * FROM (
        SELECT * REPLACE (
            to_timestamp(departure) AS departure,
            nullif(set_aside::VARCHAR, '') AS set_aside,
            nullif(cells::VARCHAR, '') AS cells
        ) FROM incoming
    ) AS new
    ANTI JOIN trips AS old ON {_SAME_TRIP}
    QUALIFY row_number() OVER (PARTITION BY {", ".join(_IDENTITY)} ORDER BY line) = 1
    ORDER BY line
"""


@dataclass(frozen=True)
class ClassifiedTrips:
    """A file's rows, with the cause for each that is set aside and the cells of unreadable ones."""

    name: str
    trips: Trips
    lines: Sequence[int]
    set_aside: Texts
    cells: Sequence[str]


def add_trips(db: Connection, batch: ClassifiedTrips) -> tuple[int, dict[str, int]]:
    """Add the rows that are not stored yet. Return the new usable ones, and the rest by cause."""
    trips, source = batch.trips, last_source(db) + 1
    incoming = {
        "line": batch.lines,
        "departure": trips.departure_s,
        "origin_lon": trips.origin[:, 0],
        "origin_lat": trips.origin[:, 1],
        "destination_lon": trips.destination[:, 0],
        "destination_lat": trips.destination[:, 1],
        "duration_s": trips.duration_s,
        "distance_m": trips.distance_m,
        "set_aside": batch.set_aside,
        "cells": batch.cells,
    }
    db.register("incoming", pd.DataFrame(incoming))
    (added,) = one_row(db, _ADD_NEW_TRIPS, source)
    db.unregister("incoming")
    if added:
        db.execute("INSERT INTO sources VALUES (?, 'trips', ?, now())", [source, batch.name])
    return count_by_cause(db, source)


def load_trips(db: Connection, *, off_the_map_too: bool = False) -> tuple[Integers, Trips]:
    """Return the row ids and values of the usable trips, sorted by their values."""
    query = """
        SELECT rowid, epoch(departure), origin_lon, origin_lat, destination_lon, destination_lat,
            duration_s, coalesce(distance_m, 'NaN')
        FROM trips WHERE set_aside IS NULL OR (? AND set_aside = ?) ORDER BY 2, 3, 4, 5, 6, 7
    """
    result = db.execute(query, [off_the_map_too, OFF_THE_MAP]).fetchnumpy()
    rows, departure_s, *ends, duration_s, distance_m = map(np.asarray, result.values())
    origin, destination = np.column_stack(ends[:2]), np.column_stack(ends[2:])
    return rows, Trips(departure_s, origin, destination, duration_s, distance_m)


def mark_off_the_map(db: Connection, rows: Integers, is_off: Flags) -> None:
    """Set aside the trips that new roads do not cover, and restore those that they do."""
    db.register("off_map", pd.DataFrame({"id": rows, "is_off": is_off}))
    query = "UPDATE trips SET set_aside = if(is_off, ?, NULL) FROM off_map WHERE trips.rowid = id"
    db.execute(query, [OFF_THE_MAP])
    db.unregister("off_map")


def last_source(db: Connection) -> int:
    """Return the number of the newest source, or 0."""
    return int(one_row(db, "SELECT coalesce(max(source), 0) FROM sources")[0])


def count_by_cause(db: Connection, source: int | None = None) -> tuple[int, dict[str, int]]:
    """Count the usable trips and those set aside, from one source or from all."""
    query = """
        SELECT set_aside, count(*) FROM trips WHERE source = coalesce(?, source)
        GROUP BY 1 ORDER BY 2 DESC, 1
    """
    counts = dict(db.execute(query, [source]).fetchall())
    return counts.pop(None, 0), counts


def count_by_file(db: Connection) -> dict[str, int]:
    """Count the rows that each file added."""
    query = "SELECT name, count(*) FROM trips JOIN sources USING (source) GROUP BY 1 ORDER BY 1"
    return dict(db.execute(query).fetchall())
