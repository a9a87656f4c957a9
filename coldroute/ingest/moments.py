"""Reads whole columns of dates with times."""

import re
from collections.abc import Iterable
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from coldroute.errors import InputError
from coldroute.ingest.tables import Table
from coldroute.model.arrays import Floats

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?\s?(Z|[-+]\d\d(?::?\d\d)?)?")
_OTHER = re.compile(
    r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4}),?[T\s]+(\d{1,2}):(\d\d(?::\d\d(?:\.\d+)?)?)"
    r"\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_YEARS = (pd.Timestamp("1970-01-02"), pd.Timestamp("2200-01-01"))


def read_moments(
    table: Table, column: str, zone: ZoneInfo, day_first: bool | None
) -> tuple[Floats, Floats]:
    """Return the earlier and the later reading of each cell, in seconds since the epoch.

    They differ only for a local time that occurs twice. Both are NaN for a cell that cannot be
    read, and for a local time that the clocks skip.
    """
    cells = table.cells(column)
    iso = [_ISO.fullmatch(cell) for cell in cells]
    others = {row: _OTHER.fullmatch(cells[row]) for row, match in enumerate(iso) if not match}
    dated = {row: match for row, match in others.items() if match}
    if day_first is None:
        day_first = _settle_day_first(table, column, dated)
    for row, match in dated.items():
        iso[row] = _ISO.fullmatch(_to_iso(match, day_first))

    has_offset = np.array([bool(match and match[1]) for match in iso], dtype=bool)
    texts = pd.Index([match[0] if match else "" for match in iso], dtype=object)
    read = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True).tz_localize(None)
    read = pd.DatetimeIndex(read.where((read > _YEARS[0]) & (read < _YEARS[1])))
    readings = [
        _epoch_s(read.tz_localize(zone, ambiguous=np.full(len(read), summer), nonexistent="NaT"))
        for summer in (True, False)
    ]
    earlier, later = np.where(has_offset, _epoch_s(read.tz_localize("UTC")), np.sort(readings, 0))
    return earlier, later


def _epoch_s(moments: pd.DatetimeIndex) -> Floats:
    return np.array((moments - pd.Timestamp(0, tz="UTC")).total_seconds(), dtype=np.float64)


def _settle_day_first(table: Table, column: str, dated: dict[int, re.Match[str]]) -> bool:
    year_last = {row: match for row, match in dated.items() if len(match[1]) <= 2}

    def over_twelve(matches: Iterable[re.Match[str]], part: int) -> bool:
        return any(int(match[part]) > 12 for match in matches)

    days_first, months_first = (over_twelve(year_last.values(), part) for part in (1, 2))
    open_rows = [row for row, match in year_last.items() if int(match[1]) != int(match[2])]
    if days_first == months_first and open_rows:
        row = open_rows[0]
        raise InputError(
            f"{table.path}, line {table.lines[row]}: in {table.heading(column)} "
            f"'{dated[row][0]}', the day or the month could be first. "
            "Give --day-first or --month-first."
        )
    return days_first


def _to_iso(match: re.Match[str], day_first: bool) -> str:
    first, second, third, hour, rest, half, offset = match.groups()
    if len(first) == 4:
        year, month, day = first, second, third
    else:
        year = third if len(third) == 4 else f"20{third}"
        month, day = (second, first) if day_first else (first, second)
    if half:
        hour = str(int(hour) % 12 + 12 * (half.lower() == "p"))
    offset = (offset or "").upper().replace("UTC", "Z")
    return f"{year}-{month:0>2}-{day:0>2} {hour:0>2}:{rest}{offset}"
