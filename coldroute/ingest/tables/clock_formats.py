"""Decides how a table's times of day are to be read where they are bare numbers, such as 900."""

import re
from collections.abc import Sequence
from contextlib import suppress

from coldroute.argument_names import argument
from coldroute.errors import InputError, suggest
from coldroute.ingest.tables.cells import clock_text, serial_days_to_s
from coldroute.ingest.tables.dates import read_time_on_day_s
from coldroute.ingest.tables.reader import Table
from coldroute.ingest.tables.units import SECONDS, unit_in
from coldroute.model.clock import DAY_S, Day

CLOCK_FORMATS = {
    "hhmm": "hours and minutes",
    "hours": "hours after midnight",
    "minutes": "minutes after midnight",
    "seconds": "seconds after midnight",
    "days": "fractions of a day",
}
"""Each format's name, and how a message describes it."""

_UNITS = {"hours": "h", "minutes": "min", "seconds": "s"}
_NUMBER = re.compile(r"\d{1,9}(?:[.,]\d+)?")
_RANGE = r"\d+\s*[-\N{EN DASH}]\s*\d+"
_RANGES = re.compile(rf"{_RANGE}(?:[;,|\s]+{_RANGE})*")


def read_time_s(text: str, clock_format: str | None, day: Day | None) -> float:
    """Read a time as seconds from 00:00. The format applies to a bare number alone."""
    if clock_format is None or not _NUMBER.fullmatch(text):
        return read_time_on_day_s(text, day)
    number = float(text.replace(",", "."))
    if clock_format == "days":
        clock_s = serial_days_to_s(text)
    elif clock_format == "hhmm":
        hour, minute = divmod(number, 100)
        clock_s = 3600 * hour + 60 * minute if minute < 60 and number.is_integer() else -1
    else:
        clock_s = float(round(number * SECONDS[_UNITS[clock_format]]))
    if not 0 <= clock_s <= 2 * DAY_S:
        described = CLOCK_FORMATS[clock_format]
        raise ValueError(f"'{text}' is not a time in {described}. Write it as 08:30.")
    return clock_s


def choose_clock_format(table: Table, columns: Sequence[str], day: Day | None) -> str | None:
    """Return the one format of the columns that hold only numbers, or None if they need none.

    The user's choice comes first, then a unit in the headings, and then the numbers themselves.
    """
    if (stated := table.stated_clock_format) is not None:
        if stated not in CLOCK_FORMATS:
            hint = suggest(stated, CLOCK_FORMATS)
            raise InputError(f"There is no {argument('clock_format')} '{stated}'. {hint}")
        return stated
    numeric = [column for column in columns if holds_only_numbers(table, column)]
    texts = [n for column in numeric for text in set(table.cells(column)) for n in _numbers(text)]
    latest_s = {name: _latest_s(texts, name, day) for name in CLOCK_FORMATS}
    possible = {name: clock_s for name, clock_s in latest_s.items() if clock_s is not None}
    if not possible or _latest_s(texts, None, day) is not None:  # as 0.375 is read anywhere
        return None
    units = {unit_in(table.heading(column), "s") for column in numeric}
    if named := [name for name in possible if {_UNITS.get(name, name)} == units]:
        return named[0]
    likely = [name for name in possible if _is_likely(name, texts)]
    likely = [name for name in likely if possible[name] <= DAY_S] or likely
    if len(likely) == 1:
        return likely[0]
    past_one = [name for name in possible if possible[name] >= SECONDS["h"]]
    raise _ambiguous_error(table, numeric, likely or past_one or list(possible))


def holds_only_numbers(table: Table, column: str) -> bool:
    """Return whether a column has filled cells, and all of them are bare numbers."""
    texts = set(table.cells(column)) - {""}
    return bool(texts) and all(map(_numbers, texts))


def _numbers(text: str) -> list[str]:
    """Return a cell that is a bare number, or the numbers of one such as 0800-1000; 1400-1600."""
    if _RANGES.fullmatch(text):
        return re.findall(r"\d+", text)
    return [text] if _NUMBER.fullmatch(text) else []


def _latest_s(texts: Sequence[str], clock_format: str | None, day: Day | None) -> float | None:
    """Return the latest of the times, or None if there is none or if any cannot be read."""
    with suppress(ValueError):
        return max(read_time_s(text, clock_format, day) for text in texts)
    return None


def _is_likely(clock_format: str, texts: Sequence[str]) -> bool:
    """Return whether numbers that can be read in a format also look as if they were meant so."""
    largest = max(float(text.replace(",", ".")) for text in texts)
    match clock_format:
        case "hhmm":
            return largest >= 100
        case "minutes":  # Up to 48 they may be hours, and 0900 is not a count.
            return largest > 48 and not any(re.match(r"0\d", text) for text in texts)
        case "seconds":  # Up to 48:00 they may be hours and minutes.
            return largest > 4800
        case "days":  # 0.30 and 1.15 may be written for 00:30 and 01:15.
            return not all(re.fullmatch(r"\d(?:[.,][0-5]\d)?", text) for text in texts)
    return False  # As hours, 5 may be in the afternoon and 8.30 may be half past.


def _ambiguous_error(table: Table, columns: Sequence[str], formats: Sequence[str]) -> InputError:
    """Return an error that shows what the first number that is not zero means in each format."""
    cells = [
        (line, column, text)
        for column in columns
        for line, cell in zip(table.lines, table.cells(column), strict=True)
        for text in _numbers(cell)
    ]
    line, column, text = min(cells, key=lambda cell: not cell[2].strip("0.,"))
    choices = (
        f"{argument('clock_format', name)} if it is {clock_text(read_time_s(text, name, None))}"
        for name in formats
    )
    return InputError(
        f"{table.source.at(line)}: {table.heading(column)} '{text}' is ambiguous. "
        f"Give {', or '.join(choices)}."
    )
