"""Reads speeds per road and hour: Uber Movement's tables, and OSRM's files with no header."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coldroute.argument_names import argument
from coldroute.errors import InputError, Source
from coldroute.ingest.tables.cells import read_clock_s, read_number
from coldroute.ingest.tables.columns import Column
from coldroute.ingest.tables.dates import month_number
from coldroute.ingest.tables.headings import column_argument
from coldroute.ingest.tables.reader import DEFAULT_OPTIONS, TableOptions, read_table
from coldroute.ingest.tables.table_input import TableInput
from coldroute.model.inputs.speed_readings import EVERY, Readings

_COLUMNS = [
    Column("from_node", ("osm_start_node_id", "from_osm_id"), required=True),
    Column("to_node", ("osm_end_node_id", "to_osm_id"), required=True),
    Column("speed_kmh", ("speed_kph_mean", "speed_kph", "kmh", "kph")),
    Column("speed_mph", ("speed_mph_mean", "mph")),
    Column("hour", ("hour_of_day",)),
    *map(Column, ("weekday", "year", "quarter", "month", "day")),
]
_OSRM_HEADINGS = ["from_node", "to_node", "speed_kmh", "rate", "comment"]
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_PLAUSIBLE_KMH = (0.5, 200.0)


@dataclass(frozen=True)
class ReadingFile:
    """A table's valid rows, each with its line and its period, and the lines of the others."""

    source: Source
    readings: Readings
    lines: list[int]
    periods: list[str]
    unreadable: list[int]


class _Reading(NamedTuple):
    """One valid row."""

    line: int
    period: str
    """Its year, quarter, month and day, as far as it gives them."""
    from_node: int
    to_node: int
    weekday: int
    hour: int
    speed_kmh: float


def read_weekday_and_hour(text: str | None) -> tuple[int, int]:
    """Read an hour, such as "8" or "Mon 8", as a weekday and an hour."""
    if text is None:
        return EVERY, EVERY
    match = re.fullmatch(r"(?:([a-z]{3})[a-z]*\s*)?(\d{1,2})(?::00)?", text.strip().lower())
    if not match or int(match[2]) > 23 or (match[1] and match[1] not in _WEEKDAYS):
        raise InputError(
            f"{argument('hour')} '{text}' cannot be read. Write it as 8, or as 'Mon 8'."
        )
    return _WEEKDAYS.index(match[1]) if match[1] else EVERY, int(match[2])


def read_speed_readings(
    data: TableInput, default_time: tuple[int, int], options: TableOptions = DEFAULT_OPTIONS
) -> ReadingFile:
    """Read a table of speeds. `default_time` is the weekday and hour of rows that give none."""
    table = read_table(data, _COLUMNS, options, default_headings=_OSRM_HEADINGS)
    if "speed_kmh" not in table and "speed_mph" not in table:
        raise InputError(
            f"{table.source.at(table.header_line)}: no column gives a speed with its unit. "
            f"Give {column_argument('speed_kmh')} or {column_argument('speed_mph')}."
        )
    valid, unreadable = [], []
    for line, *cells in zip(table.lines, *(table.cells(c.name) for c in _COLUMNS), strict=True):
        try:
            valid.append(_read_row(line, cells, default_time))
        except (ValueError, OverflowError):
            unreadable.append(line)
    if unreadable and not valid:
        raise InputError(
            f"{table.source.at(unreadable[0])}: neither this row nor any other can be read. "
            "Give two OSM node ids, a speed over 0, and an hour from 0 to 23."
        )
    readings = Readings(
        from_node=np.array([row.from_node for row in valid], np.int64),
        to_node=np.array([row.to_node for row in valid], np.int64),
        weekday=np.array([row.weekday for row in valid], np.int64),
        hour=np.array([row.hour for row in valid], np.int64),
        speed_kmh=np.array([row.speed_kmh for row in valid]),
    )
    return ReadingFile(
        source=table.source,
        readings=readings,
        lines=[row.line for row in valid],
        periods=[row.period for row in valid],
        unreadable=unreadable,
    )


def _read_row(line: int, cells: list[str], default_time: tuple[int, int]) -> _Reading:
    """Parse cells in the order of `_COLUMNS`, or raise ValueError."""
    texts = (cell.removesuffix(".0") for cell in cells)  # as a data frame with gaps writes them
    from_node, to_node, kmh, mph, hour, weekday, year, quarter, month, day = texts
    speed = kmh or mph  # No speed reaches a thousand, so a comma is a decimal mark.
    speed_kmh = read_number(speed, "," in speed) * (1.0 if kmh else 1.609344)
    row_hour, row_weekday = _read_hour(hour) if hour else default_time[1], default_time[0]
    if month and not month.isdecimal():
        month = str(month_number(month))
    if day:
        row_weekday = dt.date(int(year), int(month), int(day)).weekday()
    elif weekday:
        row_weekday = _WEEKDAYS.index(weekday[:3].lower())
    if not _PLAUSIBLE_KMH[0] <= speed_kmh <= _PLAUSIBLE_KMH[1] or (hour and not 0 <= row_hour < 24):
        raise ValueError
    period = "-".join(filter(None, (year, quarter and f"Q{quarter}", month, day)))
    return _Reading(
        line=line,
        period=period,
        from_node=_read_node_id(from_node),
        to_node=_read_node_id(to_node),
        weekday=row_weekday,
        hour=row_hour,
        speed_kmh=speed_kmh,
    )


def _read_hour(text: str) -> int:
    return int(text) if text.isdecimal() else int(read_clock_s(text) // 3600)


def _read_node_id(text: str) -> int:
    """Read an id, which a spreadsheet may have grouped in thousands."""
    is_grouped = not text.isdecimal() and re.fullmatch(r"-?\d{1,3}(?:[.,\s']\d{3})+", text)
    return int(np.int64(re.sub(r"[.,\s']", "", text) if is_grouped else text))
