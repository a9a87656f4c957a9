"""Reads numbers and times of day from cells. Each failure is a ValueError that gives the fix."""

import math
import re
import unicodedata

from coldroute.model.clock import DAY_S

_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.h](\d\d)(?::(\d\d)(?:\.0+)?)?)?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE
)
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d+,\d+")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,\s'])\d{3}(?:[.,]\d+)?")


def uses_decimal_comma(coordinates: list[str]) -> bool:
    """Tell a file's decimal mark from its coordinates, which always have one."""
    sample = coordinates[:1000]
    return sum(bool(_DECIMAL_COMMA.fullmatch(cell)) for cell in sample) > sum(
        "." in cell for cell in sample
    )


def refuse_thousands(text: str, decimal_comma: bool) -> None:
    """Refuse a number whose separator is not the file's decimal mark, and could mark thousands."""
    match = _THOUSANDS.fullmatch(text)
    if match and match[1] != ("," if decimal_comma else "."):
        raise ValueError(f"'{text}' is ambiguous. Write it without a thousands separator.")


def read_number(text: str, decimal_comma: bool) -> float:
    """Read a finite number, in ordinary or full-width digits."""
    text = unicodedata.normalize("NFKC", text)
    refuse_thousands(text, decimal_comma)
    try:
        number = float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"'{text}' is not a number. Write digits only, such as 12 or 12.5.")
    return number


def read_clock_s(text: str) -> float:
    """Read a time of day as seconds from 00:00. Hours from 24 on are on the next day."""
    text = unicodedata.normalize("NFKC", text).strip()
    match = _CLOCK.fullmatch(text)
    if match and (match[4] or (match[2] and "." not in text)):
        hour, minute, second = (int(part or 0) for part in match.groups()[:3])
        if match[4]:
            hour = hour % 12 + 12 * (match[4].lower() == "p") if 1 <= hour <= 12 else 99
        clock_s = hour * 3600.0 + minute * 60 + second
        if minute < 60 and second < 60 and clock_s <= 2 * DAY_S:
            return clock_s
    raise ValueError(f"'{text}' is not a time of day. Write it as 08:30 or 8:30 AM.")
