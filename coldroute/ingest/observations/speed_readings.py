"""Reads speeds per road and hour: Uber Movement's tables, and OSRM's files with no header."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np

from coldroute.argument_names import argument
from coldroute.errors import InputError, Source
from coldroute.ingest.tables.cells import read_clock_s, read_number
from coldroute.ingest.tables.dates import month_number
from coldroute.ingest.tables.headings import Column, column_argument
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
_CREDIBLE_KMH = (0.5, 200.0)


@dataclass(frozen=True)
class ReadingFile:
    """A file's good rows, each with its line and its period, and the lines of the bad ones."""

    source: Source
    readings: Readings
    lines: list[int]
    periods: list[str]
    unreadable: list[int]


def read_when(text: str | None) -> tuple[int, int]:
    """Read an hour, such as "8" or "Mon 8", as a weekday and an hour."""
    if text is None:
        return EVERY, EVERY
    match = re.fullmatch(r"(?:([a-z]{3})[a-z]*\s*)?(\d{1,2})(?::00)?", text.strip().lower())
    if not match or int(match[2]) > 23 or (match[1] and match[1] not in _WEEKDAYS):
        raise InputError(
            f"{argument('hour')} '{text}' cannot be read. Write it as 8, or as 'Mon 8'."
        )
    return _WEEKDAYS.index(match[1]) if match[1] else EVERY, int(match[2])


def read_readings(
    data: TableInput, when: tuple[int, int], options: TableOptions = DEFAULT_OPTIONS
) -> ReadingFile:
    """Read a file. `when` is the weekday and hour of rows that give none."""
    table = read_table(data, _COLUMNS, options, bare_headings=_OSRM_HEADINGS)
    if "speed_kmh" not in table and "speed_mph" not in table:
        raise InputError(
            f"{table.source.at(table.header_line)}: no column gives a speed with its unit. "
            f"Give {column_argument('speed_kmh')} or {column_argument('speed_mph')}."
        )
    good, unreadable = [], []
    for line, *cells in zip(table.lines, *(table.cells(c.name) for c in _COLUMNS), strict=True):
        try:
            good.append((line, *_read_row(cells, when)))
        except (ValueError, OverflowError):
            unreadable.append(line)
    if unreadable and not good:
        raise InputError(
            f"{table.source.at(unreadable[0])}: neither this row nor any other can be read. "
            "Give two OSM node ids, a speed over 0, and an hour from 0 to 23."
        )
    whole = np.array([row[2:6] for row in good], np.int64).reshape(-1, 4).T
    readings = Readings(whole[0], whole[1], whole[2], whole[3], np.array([row[6] for row in good]))
    return ReadingFile(
        table.source, readings, [r[0] for r in good], [r[1] for r in good], unreadable
    )


def _read_row(cells: list[str], when: tuple[int, int]) -> tuple[str, int, int, int, int, float]:
    whole = (cell.removesuffix(".0") for cell in cells)  # as a data frame with gaps writes them
    from_node, to_node, kmh, mph, hour, weekday, year, quarter, month, day = whole
    speed = kmh or mph  # None reaches a thousand, so either mark is a decimal one.
    speed_kmh = read_number(speed, "," in speed) * (1.0 if kmh else 1.609344)
    own_hour, own_day = _hour(hour) if hour else when[1], when[0]
    month = month if month.isdecimal() else month and str(month_number(month))
    if day:
        own_day = dt.date(int(year), int(month), int(day)).weekday()
    elif weekday:
        own_day = _WEEKDAYS.index(weekday[:3].lower())
    if not _CREDIBLE_KMH[0] <= speed_kmh <= _CREDIBLE_KMH[1] or (hour and not 0 <= own_hour < 24):
        raise ValueError
    period = "-".join(filter(None, (year, quarter and f"Q{quarter}", month, day)))
    return period, _node(from_node), _node(to_node), own_day, own_hour, speed_kmh


def _hour(text: str) -> int:
    return int(text) if text.isdecimal() else int(read_clock_s(text) // 3600)


def _node(text: str) -> int:
    """Read an id, which a spreadsheet may have grouped in thousands."""
    is_grouped = not text.isdecimal() and re.fullmatch(r"-?\d{1,3}(?:[.,\s']\d{3})+", text)
    return int(np.int64(re.sub(r"[.,\s']", "", text) if is_grouped else text))
