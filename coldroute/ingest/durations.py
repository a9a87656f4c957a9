"""Reads durations, such as 30m or 3d."""

import datetime as dt
import re

from coldroute.errors import InputError

DurationLike = dt.timedelta | str

_UNIT_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_PART = re.compile(r"(\d+(?:\.\d+)?)\s*(min|[smhdw])\s*")
_MAX_DURATION_S = 100 * 365 * 86_400


def read_duration_s(duration: DurationLike, label: str) -> float:
    """Return a positive duration in seconds. Parts add up, as in 1h30m.

    `label` is how an error names the argument.
    """
    if isinstance(duration, dt.timedelta):
        seconds = duration.total_seconds()
    else:
        text = str(duration).strip().lower()
        parts = [] if _PART.sub("", text) else _PART.findall(text)
        seconds = sum(float(count) * _UNIT_S[unit] for count, unit in parts)
    if not 0.001 <= seconds <= _MAX_DURATION_S:
        raise InputError(
            f"{label} '{duration}' is not a length of time. Write it as 30m, 12h or 3d."
        )
    return seconds
