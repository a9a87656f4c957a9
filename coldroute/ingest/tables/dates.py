"""Reads one date with its time, in the spellings that people and spreadsheets use."""

import datetime as dt
import re
import unicodedata
from contextlib import suppress
from zoneinfo import ZoneInfo

from coldroute.argument_names import argument
from coldroute.ingest.tables.cells import read_clock_s, serial_days_to_s
from coldroute.model.clock import DAY_S, Day

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME = (
    r"(?P<hour>\d{1,2}):(?P<rest>\d\d(?::\d\d(?:[.,]\d+)?)?)\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*(?P<offset>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?"
)
_PART = r"(\d{1,4}(?:st|nd|rd|th)?|[a-z]{3,9})"
_DATED = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+)?{_PART}[-/.,\s年]+{_PART}[-/.,\s月]+(\d{{1,4}})"
    rf"(?:[日.,t\s]|at)+{_TIME}"
)
_ZONED_CLOCK = re.compile(rf"t?{_TIME}")
_COMPACT = re.compile(r"\d{8}t\d{4}(?:\d\d)?(?:z|[-+]\d\d(?:\d\d)?)?")
_SERIAL = re.compile(r"[2-9]\d{4}(?:[.,]\d+)?")
_UNIX = re.compile(r"(\d{10})(?:\.\d+|\d{3})?")
_SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)


def month_number(text: str) -> int:
    """Read a month as a number, or as its English name cut to three letters or more."""
    name = text.lower().rstrip(".")
    named = [n for n, month in enumerate(_MONTHS, 1) if len(name) > 2 and month.startswith(name)]
    return named[0] if named else int(text)


def read_datetime(text: str) -> tuple[dt.datetime | None, dt.datetime | None]:
    """Parse a date and time with the day first, and with the month first. None means invalid.

    The two differ only for a date such as 03/04/2026. A result with no offset is naive.
    """
    text = unicodedata.normalize("NFKC", text).strip().lower()
    if match := _DATED.fullmatch(text):
        first, second, third = (re.sub(r"(?<=\d)\D+", "", part) for part in match.groups()[:3])
        if len(first) == 4 and first.isdecimal():
            return (_datetime(first, second, third, match),) * 2
        year = third if len(third) == 4 else f"20{third:0>2}"
        day_first, month_first = (
            _datetime(year, month, day, match) for day, month in ((first, second), (second, first))
        )
        if first.isdecimal() and second.isdecimal():
            return day_first, month_first
        return (day_first or month_first,) * 2
    with suppress(ValueError):
        if _COMPACT.fullmatch(text):
            return (dt.datetime.fromisoformat(text.upper()),) * 2
    if _SERIAL.fullmatch(text):
        return (_SPREADSHEET_EPOCH + dt.timedelta(seconds=serial_days_to_s(text)),) * 2
    if unix := _UNIX.fullmatch(text):
        return (dt.datetime.fromtimestamp(int(unix[1]), dt.UTC),) * 2
    return None, None


def read_dates(text: str, zone: ZoneInfo) -> set[dt.date]:
    """Return each local date that a cell may mean, with or without a time after it."""
    return {(m.astimezone(zone) if m.tzinfo else m).date() for m in _moments(text)}


def is_date_alone(text: str) -> bool:
    """Return whether a cell is a written date with no time, or with a spreadsheet's 00:00."""
    at_midnight = (m.time() == dt.time() for m in _moments(text))
    return not _SERIAL.fullmatch(text) and any(at_midnight)


def _moments(text: str) -> list[dt.datetime]:
    """Return a cell's readings, apart from the years that databases write for "no date"."""
    spellings = (text, f"{text} 00:00", f"{text}T0000")
    return [
        m for each in spellings for m in read_datetime(each) if m and 1900 < m.year < dt.MAXYEAR
    ]


def read_time_on_day_s(text: str, day: Day | None) -> float:
    """Read a time, with or without a date and an offset, as the wall clock's seconds from 00:00.

    A date must be the day's own or the next. That settles 03/04/2026.
    """
    clock = _ZONED_CLOCK.fullmatch(text.lower())
    is_zoned = day is not None and clock is not None and clock["offset"] is not None
    dated = f"{day.date} {text.lstrip('Tt')}" if day and is_zoned else text
    moments = [moment for moment in read_datetime(dated) if moment and moment.year < dt.MAXYEAR]
    if not moments:
        return read_clock_s(text)
    if moments[0].year <= 1900:  # A spreadsheet's bare time, on the day that it counts from
        return read_clock_s(f"{moments[0]:%H:%M:%S}")
    if day is None:
        raise ValueError(f"'{text}' has a date. Write the time alone, as 08:30.")
    for moment in moments:
        local = moment.astimezone(day.zone).replace(tzinfo=None) if moment.tzinfo else moment
        clock_s = (local - dt.datetime.combine(day.date, dt.time())).total_seconds()
        if is_zoned or 0 <= clock_s <= 2 * DAY_S:
            return float(round(clock_s % DAY_S if is_zoned else clock_s))
    raise ValueError(
        f"'{text}' is not on {day.date} or the day after. Correct it, or {argument('date')}."
    )


def _datetime(year: str, month: str, day: str, time: re.Match[str]) -> dt.datetime | None:
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + 12 * (time["half"] == "p") if hour <= 12 else 99
    offset = re.sub("z|utc|gmt", "Z", time["offset"] or "")
    try:
        date = dt.date(int(year), month_number(month), int(day))
        if hour == 24 and not time["rest"].strip("0:"):
            date, hour = date + dt.timedelta(days=1), 0
        return dt.datetime.fromisoformat(f"{date}T{hour:02}:{time['rest']}{offset}")
    except (ValueError, OverflowError):
        return None
