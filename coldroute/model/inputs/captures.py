"""Travel times that a map service gave between places."""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple

from coldroute.model.arrays import Flags, Floats, Integers

NO_ROUTE = "no_route"
NO_TRAFFIC = "no_traffic"
IMPLAUSIBLE = "implausible"
NO_ANSWER = "no_answer"
"""The one cause of failure after which it is worth asking for the same cell again."""


class Cell(NamedTuple):
    """The outcome for one pair, by index: a time and a distance, or the cause of failure."""

    origin: int
    destination: int
    duration_s: float | None = None
    distance_m: float | None = None
    failure: str | None = None


@dataclass(frozen=True, kw_only=True)
class Reply:
    """The cells that a map service returned for one request."""

    id: str
    """Unique, so that storing it twice adds nothing."""
    provider: str
    captured_at: dt.datetime
    round_at: dt.datetime
    forecast_for: dt.datetime | None
    """The departure that was asked about, or None for the traffic at that moment."""
    origins: list[tuple[float, float]]
    destinations: list[tuple[float, float]]
    cells: list[Cell]


@dataclass(frozen=True, eq=False)
class HourlyCaptures:
    """All the captured times, with a row for each pair, kind of day and local hour."""

    places: Floats
    """[place, (lon, lat)]"""
    origin: Integers
    destination: Integers
    on_weekend: Flags
    hour: Integers
    samples: Integers
    duration_s: Floats
    """The mean of the samples, as is the distance."""
    distance_m: Floats

    def __len__(self) -> int:
        return len(self.hour)
