"""Reads tables of trips, and finds the rows that speeds must not be fitted to."""

from dataclasses import dataclass
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from coldroute.errors import ErrorCollector
from coldroute.ingest.places import LATITUDE, LONGITUDE
from coldroute.ingest.tables.cells import AmbiguousCellError, read_hms_s
from coldroute.ingest.tables.columns import Column
from coldroute.ingest.tables.datetime_columns import read_datetime_columns
from coldroute.ingest.tables.guesses import read_with_guesses
from coldroute.ingest.tables.headings import column_argument
from coldroute.ingest.tables.reader import DEFAULT_OPTIONS, Table, TableOptions, load_table
from coldroute.ingest.tables.table_input import TableInput
from coldroute.ingest.tables.units import SECONDS, SIZES, without_unit
from coldroute.model.arrays import Flags, Floats, Texts
from coldroute.model.geometry import distance_m
from coldroute.model.inputs.trips import Trips

_PLAUSIBLE_DURATION_S = (30.0, 4 * 3600.0)
_PLAUSIBLE_STRAIGHT_LINE_KMH = (1.0, 130.0)
_MIN_STRAIGHT_LINE_M = 100.0
_ORIGIN = "origin|orig|org|o|pickup|pu|start|started|from|source|src|departure|depart"
_DESTINATION = "destination|dest|dst|d|dropoff|do|end|ended|to|stop|arrival|arrive"
_DURATION = ("duration trip|travel|total?", "trip|travel time?")
_DISTANCE = ("distance|dist|length trip|total?", "trip")
_DURATIONS = ("duration_s", "duration_min")
_DISTANCES = ("distance_m", "distance_km", "distance_mi")


def _endpoint_columns(name: str, prefixes: str, words: str) -> list[Column]:
    return [
        Column(
            f"{name}_{axis}",
            (f"{name}|{prefixes} {spellings}",),
            words=(f"{words} {spellings} trip|centroid|station|point?",),
            required=True,
        )
        for axis, spellings in (("lon", LONGITUDE), ("lat", LATITUDE))
    ]


_COLUMNS = [
    Column(
        "departure",
        ("departure|pickup|tpep_pickup|lpep_pickup|start|started time|datetime|at",),
        words=(f"{_ORIGIN} time|at trip|date|stamp?",),
        required=True,
    ),
    *_endpoint_columns("origin", "pickup|start|from", _ORIGIN),
    *_endpoint_columns("destination", "dropoff|end|to|dest", _DESTINATION),
    Column(
        "duration_s", ("duration sec|seconds", "trip_seconds|travel_time_s"), unitless=_DURATION
    ),
    Column("duration_min", ("duration_minutes",), unitless=_DURATION),
    Column(
        "arrival",
        ("arrival|dropoff|tpep_dropoff|lpep_dropoff|end|ended time|datetime|at",),
        words=(f"{_DESTINATION} time|at trip|date|stamp?",),
    ),
    Column("distance_m", ("distance meters|metres",), unitless=_DISTANCE),
    Column("distance_km", unitless=_DISTANCE),
    Column("distance_mi", ("distance|trip miles",), unitless=_DISTANCE),
]


@dataclass(frozen=True)
class TripFile:
    """A table, and a trip for each of its rows."""

    table: Table
    trips: Trips
    clock_change: Flags
    """Rows with a local time that occurs twice, and which were read as the first."""

    def invalid_causes(self) -> Texts:
        """Return for each row why its departure or positions are invalid, or an empty string."""
        trips = self.trips
        widths = np.fromiter(map(len, self.table.rows), np.int64)
        ends = np.hstack([trips.origin, trips.destination])
        return _first_cause(
            stray_cells=widths > len(self.table.headings),
            bad_time=np.isnan(trips.departure_s),
            bad_coordinates=~np.all(np.abs(ends) <= [180, 90, 180, 90], axis=1),
            zero_coordinates=~np.all(np.any(ends.reshape(-1, 2, 2), axis=2), axis=1),
        )

    def to_dataframe(self, zone: ZoneInfo) -> pd.DataFrame:
        """Return the rows. Departures and numbers are parsed, and all else stays text."""
        table, width = self.table, len(self.table.headings)
        frame = pd.DataFrame([row[:width] for row in table.rows], columns=range(width), dtype=str)
        for column in table.positions.keys() - {"departure", "arrival"}:
            frame[table.positions[column]] = _numbers(table, column, ErrorCollector(table.source))
        departures = pd.to_datetime(self.trips.departure_s, unit="s", utc=True)
        frame[table.positions["departure"]] = departures.tz_convert(zone)
        return frame.set_axis(table.headings, axis="columns")

    def rejection_causes(self) -> Texts:
        """Return for each row why a fit must leave it out on any network, or an empty string."""
        duration_s = self.trips.duration_s
        straight_m = distance_m(self.trips.origin, self.trips.destination)
        speed_kmh = 3.6 * straight_m / np.maximum(duration_s, 1.0)
        implausible = _first_cause(
            ambiguous_time=self.clock_change,
            no_duration=np.isnan(duration_s),
            duration_not_positive=duration_s <= 0,
            too_short=(duration_s < _PLAUSIBLE_DURATION_S[0]) | (straight_m < _MIN_STRAIGHT_LINE_M),
            too_long=duration_s > _PLAUSIBLE_DURATION_S[1],
            too_slow=speed_kmh < _PLAUSIBLE_STRAIGHT_LINE_KMH[0],
            too_fast=speed_kmh > _PLAUSIBLE_STRAIGHT_LINE_KMH[1],
        )
        unreadable = self.invalid_causes()
        return np.where(unreadable != "", unreadable, implausible)


def read_trips(
    data: TableInput, zone: ZoneInfo, options: TableOptions = DEFAULT_OPTIONS, *, timed: bool
) -> TripFile:
    """Read every row, with NaN for what is unreadable. `timed` trips must have durations."""
    read = partial(_read_rows, zone=zone, day_first=options.day_first, timed=timed)
    _, file = read_with_guesses(load_table(data, _COLUMNS, options), read)
    return file


def _read_rows(table: Table, zone: ZoneInfo, day_first: bool | None, timed: bool) -> TripFile:
    errors = ErrorCollector(table.source)
    if timed and not any(name in table for name in (*_DURATIONS, "arrival")):
        errors.add(
            table.header_line,
            "there is no column 'duration_s' or 'arrival'. Add one, or give "
            f"{column_argument('duration_s')} (or duration_min, arrival).",
        )

    def numbers(column: str) -> Floats:
        return _numbers(table, column, errors)

    def measure(columns: tuple[str, ...]) -> Floats:
        """Read seconds or metres from the first of these columns that a row fills in."""
        given = (name for name in table.positions if name in columns)
        converted = (SIZES[table.unit(name) or ""] * numbers(name) for name in given)
        return _coalesce(np.full(len(table.rows), np.nan), *converted)

    times = ["departure", "arrival"] if timed and "arrival" in table else ["departure"]
    datetimes = read_datetime_columns(table, times, zone, day_first, errors)
    departure_s, latest_s = datetimes["departure"]
    clock_change = latest_s > departure_s
    duration_s = measure(_DURATIONS)
    if "arrival" in datetimes:
        arrival_s, latest_s = datetimes["arrival"]
        clock_change |= np.isnan(duration_s) & (latest_s > arrival_s)
        duration_s = _coalesce(duration_s, arrival_s - departure_s)
    trips = Trips(
        departure_s=departure_s,
        origin=np.column_stack([numbers("origin_lon"), numbers("origin_lat")]),
        destination=np.column_stack([numbers("destination_lon"), numbers("destination_lat")]),
        duration_s=duration_s,
        distance_m=measure(_DISTANCES),
    )
    errors.raise_if_any()
    return TripFile(table, trips, clock_change)


def _numbers(table: Table, column: str, errors: ErrorCollector) -> Floats:
    """Read the plain numbers of a column at once, and the other cells one by one."""
    plain = cells = table.cells(column)
    if table.decimal_comma:
        plain = ["" if "." in cell else cell.replace(",", ".") for cell in cells]
    values = np.array(pd.to_numeric(pd.Series(plain, dtype=object), errors="coerce"), np.float64)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        try:
            values[row] = _number(table, column, cells[row]) if cells[row] else np.nan
        except AmbiguousCellError as error:  # Rejecting these rows would bias the fit.
            errors.add(table.lines[row], f"{column} {error}")
        except ValueError:
            continue
    return np.where(np.isfinite(values), values, np.nan)


def _number(table: Table, column: str, text: str) -> float:
    unit = table.unit(column)
    if unit in SECONDS and (duration_s := read_hms_s(text)) is not None:
        return duration_s / SECONDS[unit]
    if column.endswith(("lon", "lat")):
        return table.coordinate(text)
    return table.number(without_unit(text, unit))


def _coalesce(first: Floats, *others: Floats) -> Floats:
    for other in others:
        first = np.where(np.isnan(first), other, first)
    return first


def _first_cause(**causes: Flags) -> Texts:
    """Return for each row the name of the first flag that is set, or an empty string."""
    first = np.select(list(causes.values()), range(len(causes)), default=-1)
    return np.take(np.array([*causes, ""], object), first)
