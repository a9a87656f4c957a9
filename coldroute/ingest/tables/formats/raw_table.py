"""The rows of text that the reader of every format returns, and the request that it takes."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coldroute.argument_names import argument
from coldroute.errors import InputError, Source, suggest
from coldroute.ingest.tables.headings import Headings

MAX_ROWS_ABOVE_HEADER = 50


@dataclass(frozen=True)
class TableRequest:
    """A table to read, with the headings to look for and the user's options."""

    source: Source
    headings: Headings
    encoding: str | None
    sheet: str | None
    decimal_mark: str
    """What to write numbers with, so that they read like the file's text."""
    max_rows: int

    @property
    def path(self) -> Path:
        """The file, if the source is one."""
        return Path(self.source.name)


@dataclass(frozen=True)
class RawTable:
    """The rows of text from the header on, without empty ones, and the line of each."""

    rows: list[Sequence[str]]
    lines: list[int]
    is_reprojected: bool = False
    """Whether its positions were brought into WGS 84 from a system that the file names."""
    delimiter: str = ""


Fields = list[tuple[str, list[Any]]]
"""Each column's heading and typed values."""


def from_fields(request: TableRequest, fields: Fields, *, is_reprojected: bool = False) -> RawTable:
    """Turn columns into rows of text, numbered from 1. The header has no line of its own."""
    raw = RawTable([[heading for heading, _ in fields]], [0], is_reprojected)
    for line, values in enumerate(zip(*(column for _, column in fields), strict=True), start=1):
        raw.rows.append([to_text(value, request.decimal_mark) for value in values])
        raw.lines.append(line)
    return raw


def header_index(request: TableRequest, rows: Sequence[Sequence[str]]) -> int:
    """Return which of the first rows names the most known columns."""
    counts = [request.headings.count(row) for row in rows[:MAX_ROWS_ABOVE_HEADER]]
    return counts.index(max(counts)) if counts else 0


def choose_sheet(
    request: TableRequest, top_rows: Mapping[str, Sequence[Sequence[str]]], noun: str
) -> str:
    """Pick the sheet or layer that was asked for, or else the only one with the right header."""
    if request.sheet is not None:
        if named := [name for name in top_rows if name.casefold() == request.sheet.casefold()]:
            return named[0]
        hint = suggest(request.sheet, top_rows)
        raise InputError(f"{request.path}: it has no {noun} '{request.sheet}'. {hint}")
    if not top_rows:
        raise InputError(f"{request.path}: it has no {noun} to read. Save it again.")
    needed = {c.name for c in request.headings.columns if c.required and c.default is None}
    found = {
        name: max(map(request.headings.required_in, rows), key=len, default=set())
        for name, rows in top_rows.items()
    }
    scores = {name: (len(found[name]), bool(top_rows[name])) for name in top_rows}
    best = [name for name in top_rows if scores[name] == max(scores.values())]
    if len(best) > 1 and found[best[0]] >= needed:
        listed = " and ".join(f"'{name}'" for name in best)
        fix = argument("sheet", "NAME", flag=f"--{noun}")
        raise InputError(f"{request.path}: {noun}s {listed} could each be meant. Give {fix}.")
    return best[0]


def to_text(value: object, decimal_mark: str = ".") -> str:
    """Return a typed value as the text of a CSV cell. A missing value gives an empty string."""
    match value:
        case str():
            return value
        case _ if value is None or value is pd.NA or value is pd.NaT:
            return ""
        case bool() | np.bool_():
            return str(value).lower()
        case float():
            whole = value.is_integer() and abs(value) < 1e16
            text = str(int(value)) if whole else f"{value:.15g}"
            return "" if text == "nan" else text.replace(".", decimal_mark)
        case np.floating():  # Widened directly, a float32's 0.1 would be 0.100000001.
            return to_text(float(str(value)), decimal_mark)
        case Decimal():
            return "" if value.is_nan() else f"{value:f}".replace(".", decimal_mark)
        case dt.timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case list() | tuple() | np.ndarray():
            return ";".join(to_text(item, decimal_mark) for item in value)
        case set() | frozenset():
            return to_text(sorted(map(str, value)))
    return str(value)
