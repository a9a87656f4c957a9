"""What every format is asked for, and what it gives back."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from coldroute.errors import InputError, suggest
from coldroute.ingest.headings import Headings

MOST_ROWS_ABOVE_HEADER = 50


@dataclass(frozen=True)
class Request:
    """A file to read, with what the reader and the user know of it."""

    path: Path
    headings: Headings
    encoding: str | None
    sheet: str | None
    decimal_mark: str
    """What to write numbers with, so that they read like the file's text."""
    most_rows: int


@dataclass(frozen=True)
class Grid:
    """Rows that are not empty, from the header on, and the line of each."""

    rows: list[Sequence[str]]
    lines: list[int]
    is_reprojected: bool = False
    """Whether its positions were brought into WGS 84 from a system that the file names."""


def header_index(request: Request, rows: Sequence[Sequence[str]]) -> int:
    """Return which of the first rows names the most known columns."""
    counts = [request.headings.count(row) for row in rows[:MOST_ROWS_ABOVE_HEADER]]
    return counts.index(max(counts)) if counts else 0


def choose_sheet(request: Request, tops: Mapping[str, Sequence[Sequence[str]]], noun: str) -> str:
    """Pick the sheet or layer that was asked for, or else the only one with the right header."""
    if request.sheet is not None:
        if named := [name for name in tops if name.casefold() == request.sheet.casefold()]:
            return named[0]
        hint = suggest(request.sheet, tops)
        raise InputError(f"{request.path}: it has no {noun} '{request.sheet}'. {hint}")
    if not tops:
        raise InputError(f"{request.path}: it has no {noun} to read. Save it again.")
    required = {column.name for column in request.headings.columns if column.required}

    def fit(name: str) -> int:
        named = (set(map(request.headings.column_of, row)) for row in tops[name])
        return max((len(required & columns) for columns in named), default=-1)

    best = [name for name in tops if fit(name) == max(map(fit, tops))]
    if len(best) > 1 and fit(best[0]) == len(required):
        listed = " and ".join(f"'{name}'" for name in best)
        raise InputError(
            f"{request.path}: {noun}s {listed} could each be meant. Give --{noun} NAME."
        )
    return best[0]


def to_text(value: object, decimal_mark: str = ".") -> str:
    """Write a typed cell as a person would have typed it."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float():
            whole = value.is_integer() and abs(value) < 1e16
            text = str(int(value)) if whole else f"{value:.15g}"
            return "" if text == "nan" else text.replace(".", decimal_mark)
        case dt.timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case list():
            return ";".join(to_text(item, decimal_mark) for item in value)
    return str(value)
