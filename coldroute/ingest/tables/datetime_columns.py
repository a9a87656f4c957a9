"""Reads whole columns of dates with times."""

import re
from collections.abc import Mapping, Sequence
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from coldroute.argument_names import argument
from coldroute.errors import ErrorCollector
from coldroute.ingest.tables.dates import read_datetime
from coldroute.ingest.tables.reader import Table
from coldroute.model.arrays import Floats

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?\s?(Z|[-+]\d\d(?::?\d\d)?)?")
_YEARS = (pd.Timestamp("1970-01-02"), pd.Timestamp("2200-01-01"))
_PLAIN, _WITH_OFFSET, _OTHER = range(3)


def read_datetime_columns(
    table: Table,
    columns: Sequence[str],
    zone: ZoneInfo,
    day_first: bool | None,
    errors: ErrorCollector,
) -> dict[str, tuple[Floats, Floats]]:
    """Return the earlier and the later reading of each cell, in seconds since the epoch.

    They differ only for a local time that occurs twice. Both are NaN for a cell that cannot be
    read, and for a local time that the clocks skip.
    """
    cells = {column: table.cells(column) for column in columns}
    forms = {column: _classify(texts) for column, texts in cells.items()}
    non_iso = {
        (column, row): read_datetime(cells[column][row])
        for column in columns
        for row in np.flatnonzero(forms[column] == _OTHER).tolist()
    }
    if day_first is None:
        day_first = _infer_day_first(table, non_iso, errors)
    for column, texts in cells.items():
        if all(len(text) <= 5 for text in texts):  # Serial dates, but with no time of day
            non_iso |= {(column, row): (None, None) for row in range(len(texts))}
    for (column, row), readings in non_iso.items():
        moment = readings[0 if day_first else 1]
        cells[column][row] = moment.isoformat() if moment else ""
        forms[column][row] = _WITH_OFFSET if moment and moment.tzinfo else _PLAIN
    return {column: _from_iso(cells[column], forms[column], zone) for column in columns}


def _classify(texts: list[str]) -> np.ndarray:
    matches = map(_ISO.fullmatch, texts)
    return np.array([_OTHER if m is None else _WITH_OFFSET if m[1] else _PLAIN for m in matches])


def _from_iso(texts: list[str], forms: np.ndarray, zone: ZoneInfo) -> tuple[Floats, Floats]:
    read = pd.to_datetime(
        pd.Index(texts, dtype=object), format="ISO8601", errors="coerce", utc=True, cache=False
    ).tz_localize(None)
    read = pd.DatetimeIndex(read.where((read > _YEARS[0]) & (read < _YEARS[1])))
    local = [
        _epoch_s(read.tz_localize(zone, ambiguous=np.full(len(read), summer), nonexistent="NaT"))
        for summer in (True, False)
    ]
    from_offset = _epoch_s(read.tz_localize("UTC"))
    earlier, later = np.where(forms == _WITH_OFFSET, from_offset, np.sort(local, 0))
    return earlier, later


def _epoch_s(moments: pd.DatetimeIndex) -> Floats:
    return np.array((moments - pd.Timestamp(0, tz="UTC")).total_seconds(), dtype=np.float64)


def _infer_day_first(
    table: Table, readings: Mapping[tuple[str, int], tuple[object, object]], errors: ErrorCollector
) -> bool:
    """Return whether the day comes first, as the unambiguous dates show. If not, add an error."""
    days_first = any(by_day and not by_month for by_day, by_month in readings.values())
    months_first = any(by_month and not by_day for by_day, by_month in readings.values())
    ambiguous = (cell for cell, (by_day, by_month) in readings.items() if by_day != by_month)
    if days_first == months_first and (cell := next(ambiguous, None)):
        column, row = cell
        mixed = "is in a file that has both the day first and the month first"
        errors.add(
            table.lines[row],
            f"{table.heading(column)} '{table.cells(column)[row]}' "
            f"{mixed if days_first else 'could have the day or the month first'}. "
            f"Give {argument('day_first', True)} or {argument('day_first', False)}.",
        )
    return days_first
