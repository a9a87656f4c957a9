"""The query parameters of OGC API - Features. Any other is refused, as the standard asks."""

import datetime as dt
import math
import re
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from coldroute.errors import InputError
from coldroute.serve.geojson_layer import Box, Interval
from coldroute.serve.resource_cache import RUN_PATTERN

MAX_ITEMS, DEFAULT_ITEMS = 10_000, 1000


class PlanQuery(BaseModel):
    """Which plan and hour to show. GIS tools repeat these, so every endpoint accepts them."""

    model_config = ConfigDict(extra="forbid")

    run: str = Field("latest", pattern=RUN_PATTERN, description="A run's id, or `latest`.")
    plan: int = Field(1, description="A plan's number in the run's front.")
    hour: str | None = Field(
        None, description="For `speeds`: `8` on the run's date, or `Sat 8` in a typical week."
    )
    f: Literal["json", "geojson"] = Field("json", description="Either gives JSON.")


class ItemsQuery(PlanQuery):
    """Which features of a collection to return."""

    limit: int = Field(DEFAULT_ITEMS, ge=1, description=f"More than {MAX_ITEMS} means that many.")
    offset: int = Field(0, ge=0, description="How many features to skip.")
    bbox: str | None = Field(None, description="West, south, east and north, in degrees.")
    datetime: str | None = Field(
        None,
        description="An RFC 3339 time, or `start/end` with `..` for an open end. "
        "For `speeds`, it picks the hour.",
    )


def read_box(text: str | None) -> Box | None:
    """Read `bbox`. Heights are allowed, and ignored."""
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.split(",")]
        west, south, east, north = numbers[:2] + numbers[3:5] if len(numbers) == 6 else numbers
    except ValueError:
        raise InputError(f"bbox '{text}' cannot be read. Give west,south,east,north.") from None
    if not all(map(math.isfinite, numbers)) or south > north:
        raise InputError(f"bbox '{text}' is not a box. Give west,south,east,north in degrees.")
    return west, south, east, north


def read_interval(text: str | None, zone: dt.tzinfo) -> Interval:
    """Read `datetime`. A time without an offset is the city's, and a date is its whole day."""
    if text is None:
        return None, None
    try:
        first, last = text.split("/") if "/" in text else (text, text)
        if first.startswith("0000-01-01"):  # QGIS's open start. Python has no year 0.
            first = ".."
        start, end = _moment(first, zone, dt.time.min), _moment(last, zone, dt.time.max)
    except ValueError:
        start = end = None
    if not (start or end) or (start and end and start.timestamp() > end.timestamp()):
        raise InputError(
            f"datetime '{text}' cannot be read. Write a time as 2026-06-02T08:00:00Z, and an "
            "interval as START/END, with the earlier first and .. for an open end."
        )
    return start, end


def _moment(text: str, zone: dt.tzinfo, default_time: dt.time) -> dt.datetime | None:
    """Parse one end of an interval: None if it is open. A bare date takes `default_time`."""
    if text in ("", ".."):
        return None
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return dt.datetime.combine(dt.date.fromisoformat(text), default_time, zone)
    # A plus that was typed into a URL arrives as a space.
    moment = dt.datetime.fromisoformat(re.sub(r"(T\S+) (?=\d\d:?\d\d$)", r"\1+", text.upper()))
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)
