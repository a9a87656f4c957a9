"""Each road's speed in each of the week's hours, kept as a few patterns mixed by hour."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Self

import numpy as np

from coldroute.model.arrays import Floats, Singles
from coldroute.model.network.roads import Roads

WEEK_HOURS = 168
YEAR_DAYS = 365.2425
_FASTEST_KMH, _SLOWEST_KMH = 150.0, 1.0


class Turn(IntEnum):
    """The kinds of turn, each of which has its own delay."""

    STRAIGHT = 0
    LEFT = 1
    RIGHT = 2
    BACK = 3


@dataclass(frozen=True, eq=False)
class Drift:
    """How much slower than usual each date is, as a log factor: the season and the trend."""

    first_day: int = 0
    """Days since 1970."""
    by_day: Floats = field(default_factory=lambda: np.zeros(1))

    def on(self, day: Floats) -> Floats:
        """Return the drift on some days. Beyond those known, the nearest whole year repeats."""
        offset, last = np.floor(day) - self.first_day, len(self.by_day) - 1
        years = np.ceil(np.maximum(offset - last, 0) / YEAR_DAYS)
        years -= np.ceil(np.maximum(-offset, 0) / YEAR_DAYS)
        return np.take(self.by_day, np.array(offset - years * YEAR_DAYS, np.int64), mode="clip")


@dataclass(frozen=True, eq=False)
class Speeds:
    """log(seconds per metre) of road r in hour h is `level[h] + mix[h] @ patterns[r]`, plus drift.

    Hour 0 starts on Monday at midnight, local time. The first pattern is the road's usual pace:
    its share of the mix is 1 in every hour.
    """

    patterns: Floats
    """[road, pattern]"""
    mix: Floats
    """[hour, pattern]"""
    level: Floats
    """[hour]"""
    trip_overhead_s: float = 0.0
    """What every trip takes beyond its driving: pulling out, and finding a place to stop."""
    turn_s: Floats = field(default_factory=lambda: np.array([0.0, 0.0, 0.0, 20.0]))
    """The delay of each kind of Turn."""
    drift: Drift = field(default_factory=Drift)

    @classmethod
    def from_limits(cls, roads: Roads) -> Self:
        """Return speeds that equal each road's limit in every hour."""
        usual = np.log(3.6 / roads.limit_kmh)[:, None]
        return cls(usual, np.ones((WEEK_HOURS, 1)), np.zeros(WEEK_HOURS))

    def pace_s_per_m(self) -> Singles:
        """Return the pace of each [hour, road], for a date with no drift."""
        pace = self.mix.astype(np.float32) @ self.patterns.astype(np.float32).T
        pace += self.level.astype(np.float32)[:, None]
        np.exp(pace, out=pace)
        return np.clip(pace, 3.6 / _FASTEST_KMH, 3.6 / _SLOWEST_KMH, out=pace)

    def pace_on(self, roads: Roads) -> Singles:
        """Return `pace_s_per_m`, but with each ferry at its timetable's pace in every hour."""
        pace = self.pace_s_per_m()
        pace[:, roads.is_ferry] = 3.6 / roads.limit_kmh[roads.is_ferry]
        return pace
