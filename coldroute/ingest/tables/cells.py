"""Reads numbers and times of day from cells. Each failure is a ValueError that gives the fix."""

import math
import re
import unicodedata

from coldroute.argument_names import argument
from coldroute.model.clock import DAY_S

_CLOCK = re.compile(
    r"T?(\d{1,2})(?:[:.h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?)?\s*(?:([ap])\.?\s?m\.?)?", re.IGNORECASE
)
_DAY_FRACTION = re.compile(r"[01][.,](\d{3,})|0(?:[.,](?:0|00|25|5|50|75))?")
"""A spreadsheet's time without its format. 0.30 and 1.25 are left out: they may be clock times."""
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d+,\d+")
_WITH_THOUSANDS = re.compile(
    r"[-+]?[1-9]\d{0,2}([.,\s'\u2019])\d{3}((?:\1\d{3})*(?:(?!\1)[.,]\d+)?)"
)


class AmbiguousCellError(ValueError):
    """A cell has two readings, and only the user can tell which is meant."""


def uses_decimal_comma(coordinates: list[str]) -> bool:
    """Return whether most coordinates have a decimal comma. They always have a decimal mark."""
    sample = coordinates[:1000]
    with_comma = sum(bool(_DECIMAL_COMMA.fullmatch(cell)) for cell in sample)
    return with_comma > sum("." in cell for cell in sample)


def read_number(text: str, decimal_comma: bool, *, is_certain: bool = False) -> float:
    """Read a finite number, in ordinary or full-width digits.

    In `1,200` a mark other than the file's decimal one may group thousands or be a typo, so it is
    refused unless the decimal mark `is_certain`.
    """
    digits = unicodedata.normalize("NFKC", text).strip().replace("\u2212", "-")
    if grouped := _WITH_THOUSANDS.fullmatch(digits):
        mark = grouped[1]
        could_be_decimal = mark in ".," and not grouped[2]
        if not could_be_decimal or mark != ("," if decimal_comma else "."):
            if could_be_decimal and not is_certain:
                raise _ambiguous_error(digits, mark)
            digits = digits.replace(mark, "")
    try:
        number = math.nan if "_" in digits else float(digits.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"'{text}' is not a number. Write digits only, such as 12 or 12.5.")
    return number


def _ambiguous_error(text: str, mark: str) -> AmbiguousCellError:
    if_thousands = argument("decimal_comma", mark == ".")
    if_decimal = argument("decimal_comma", mark == ",")
    return AmbiguousCellError(
        f"'{text}' is ambiguous. Give {if_thousands} if it is {text.replace(mark, '')}, "
        f"or {if_decimal} if it is {float(text.replace(mark, '.')):g}."
    )


def read_clock_s(text: str) -> float:
    """Read a time of day as seconds from 00:00. Hours from 24 on are on the next day."""
    text = unicodedata.normalize("NFKC", text).strip()
    if _DAY_FRACTION.fullmatch(text):
        return serial_days_to_s(text)
    match = _CLOCK.fullmatch(text)
    if match and (match[4] or (match[2] and text[match.end(1)] != ".")):
        hour, minute, second = (int(part or 0) for part in match.groups()[:3])
        if match[4]:
            hour = hour % 12 + 12 * (match[4].lower() == "p") if 1 <= hour <= 12 else 99
        clock_s = hour * 3600.0 + minute * 60 + second
        if minute < 60 and second < 60 and clock_s <= 2 * DAY_S:
            return clock_s
    raise ValueError(f"'{text}' is not a time of day. Write it as 08:30 or 8:30 AM.")


def clock_text(clock_s: float) -> str:
    """Write seconds from 00:00 as a time such as 08:30, or 32:00 on the next day."""
    return f"{int(clock_s // 3600):02}:{int(clock_s % 3600 // 60):02}"


def serial_days_to_s(days: str) -> float:
    """Convert a spreadsheet's days to seconds: a whole minute, if its digits can mean one."""
    whole, _, decimals = days.replace(",", ".").partition(".")
    seconds = DAY_S * float(f"{whole}.{decimals}")
    minute_s = 60.0 * round(seconds / 60)
    is_a_minute = abs(minute_s - seconds) <= DAY_S * 0.5 * 0.1 ** len(decimals)
    return minute_s if is_a_minute else float(round(seconds))


def read_hms_s(text: str) -> float | None:
    """Read a duration such as 0:05:30 in seconds. Return None for any other form."""
    match = re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", text)
    return None if match is None else 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3])
