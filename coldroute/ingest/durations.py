"""Reads lengths of time, such as 30m or 3d."""

import datetime as dt
import re

from coldroute.errors import InputError

Span = dt.timedelta | str

_UNIT_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_PART = re.compile(r"(\d+(?:\.\d+)?)\s*(min|[smhdw])\s*")
_LONGEST_S = 100 * 365 * 86_400


def read_span_s(span: Span, option: str) -> float:
    """Return a positive span in seconds. Parts add up, as in 1h30m."""
    if isinstance(span, dt.timedelta):
        seconds = span.total_seconds()
    else:
        text = str(span).strip().lower()
        parts = [] if _PART.sub("", text) else _PART.findall(text)
        seconds = sum(float(count) * _UNIT_S[unit] for count, unit in parts)
    if not 0.001 <= seconds <= _LONGEST_S:
        raise InputError(f"{option} '{span}' is not a length of time. Write it as 30m, 12h or 3d.")
    return seconds
