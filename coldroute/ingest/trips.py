"""Reads tables of trips, and finds the rows that are not fit to learn from."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from coldroute.errors import InputError
from coldroute.ingest.cells import refuse_thousands, uses_decimal_comma
from coldroute.ingest.moments import read_moments
from coldroute.ingest.tables import Column, Table, read_table
from coldroute.model.arrays import Flags, Floats, Texts
from coldroute.model.geometry import distance_m
from coldroute.model.trips import Trips

_log = logging.getLogger(__name__)

_DURATION_S = (30.0, 4 * 3600.0)
_STRAIGHT_LINE_KMH = (1.0, 130.0)
_SHORTEST_M = 100.0


def _end_columns(name: str, *prefixes: str) -> list[Column]:
    spellings = {"lon": ("lon", "lng", "long", "longitude"), "lat": ("lat", "latitude")}
    return [
        Column(f"{name}_{axis}", tuple(p + w for p in (name, *prefixes) for w in words), True)
        for axis, words in spellings.items()
    ]


def _time_aliases(*prefixes: str) -> tuple[str, ...]:
    return tuple(prefix + word for prefix in prefixes for word in ("time", "datetime", "at"))


_COLUMNS = [
    Column(
        "departure",
        _time_aliases("departure", "pickup", "tpep_pickup", "lpep_pickup", "start", "started"),
        required=True,
    ),
    *_end_columns("origin", "pickup", "start", "from"),
    *_end_columns("destination", "dropoff", "end", "to", "dest"),
    Column("duration_s", ("duration_sec", "duration_seconds", "trip_seconds", "travel_time_s")),
    Column("duration_min", ("duration_minutes",)),
    Column(
        "arrival",
        _time_aliases("arrival", "dropoff", "tpep_dropoff", "lpep_dropoff", "end", "ended"),
    ),
    Column("distance_m", ("distance_meters", "distance_metres")),
    Column("distance_km"),
    Column("distance_mi", ("distance_miles", "trip_miles")),
]


@dataclass(frozen=True)
class TripFile:
    """A table of trips, row for row."""

    table: Table
    trips: Trips
    clock_change: Flags
    """Rows with a local time that occurs twice, and which were read as the first."""

    def unanswerable(self) -> Texts:
        """Return why each row cannot even be timed, or an empty string."""
        trips = self.trips
        ends = np.hstack([trips.origin, trips.destination])
        return _first_cause(
            stray_cells=np.array(
                [len(r) > len(self.table.headings) for r in self.table.rows], bool
            ),
            bad_time=np.isnan(trips.departure_s),
            bad_coordinates=~np.all(np.abs(ends) <= [180, 90, 180, 90], axis=1),
            zero_coordinates=~np.all(np.any(ends.reshape(-1, 2, 2), axis=2), axis=1),
        )

    def dirty(self) -> Texts:
        """Return why each row is unfit to learn from, whatever the roads, or an empty string."""
        duration_s = self.trips.duration_s
        straight_m = distance_m(self.trips.origin, self.trips.destination)
        speed_kmh = 3.6 * straight_m / np.maximum(duration_s, 1.0)
        implausible = _first_cause(
            ambiguous_time=self.clock_change,
            no_duration=np.isnan(duration_s),
            duration_not_positive=duration_s <= 0,
            too_short=(duration_s < _DURATION_S[0]) | (straight_m < _SHORTEST_M),
            too_long=duration_s > _DURATION_S[1],
            too_slow=speed_kmh < _STRAIGHT_LINE_KMH[0],
            too_fast=speed_kmh > _STRAIGHT_LINE_KMH[1],
        )
        unreadable = self.unanswerable()
        return np.where(unreadable != "", unreadable, implausible)


def read_trips(
    path: Path,
    zone: ZoneInfo,
    *,
    timed: bool,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    day_first: bool | None = None,
) -> TripFile:
    """Read every row, with NaN for what is unreadable. `timed` trips must have durations."""
    table = read_table(path, _COLUMNS, columns, encoding)
    if timed and not any(name in table for name in ("duration_s", "duration_min", "arrival")):
        raise InputError(
            f"{path}, line {table.header_line}: there is no column 'duration_s' or 'arrival'. "
            "Add one, or give --column duration_s=HEADING or --column arrival=HEADING."
        )
    decimal_comma = uses_decimal_comma(table.cells("origin_lon"))

    def numbers(column: str) -> Floats:
        return _numbers(table, column, decimal_comma)

    departure_s, latest_s = read_moments(table, "departure", zone, day_first)
    clock_change = latest_s > departure_s
    duration_s = _first_known(numbers("duration_s"), 60 * numbers("duration_min"))
    if timed and "arrival" in table:
        arrival_s, latest_s = read_moments(table, "arrival", zone, day_first)
        clock_change |= np.isnan(duration_s) & (latest_s > arrival_s)
        duration_s = _first_known(duration_s, arrival_s - departure_s)
    trips = Trips(
        departure_s,
        np.column_stack([numbers("origin_lon"), numbers("origin_lat")]),
        np.column_stack([numbers("destination_lon"), numbers("destination_lat")]),
        duration_s,
        _first_known(
            numbers("distance_m"), 1000 * numbers("distance_km"), 1609.344 * numbers("distance_mi")
        ),
    )
    if timed:
        _point_out_distances(table)
    return TripFile(table, trips, clock_change)


def _numbers(table: Table, column: str, decimal_comma: bool) -> Floats:
    if column not in table:
        return np.full(len(table.rows), np.nan)
    cells = table.cells(column)
    if decimal_comma:  # A point would then mark thousands, or be a slip: either way, unreadable.
        cells = [cell.replace(".", "?").replace(",", ".") for cell in cells]
    values = np.array(pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce"), np.float64)
    for row in np.flatnonzero(np.isnan(values)).tolist():  # Setting these aside would bias the fit.
        try:
            refuse_thousands(table.rows[row][table.positions[column]].strip(), decimal_comma)
        except ValueError as error:
            raise InputError(f"{table.path}, line {table.lines[row]}: {column} {error}") from None
    return np.where(np.isfinite(values), values, np.nan)


def _first_known(first: Floats, *others: Floats) -> Floats:
    for other in others:
        first = np.where(np.isnan(first), other, first)
    return first


def _first_cause(**causes: Flags) -> Texts:
    return np.select(list(causes.values()), list(causes), default="").astype(object)


def _point_out_distances(table: Table) -> None:
    for heading in (table.headings[position] for position in table.other_positions):
        if "distance" in heading.lower():
            _log.info(
                "%s: '%s' names no unit, so it is not stored. To keep it, give "
                "--column distance_mi=%s (or distance_km, distance_m).",
                *(table.path, heading, heading),
            )
