"""Each road's speed in each of the week's hours, kept as a few patterns mixed by hour."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from coldroute.model.arrays import Floats, Singles
from coldroute.model.roads import Roads

WEEK_HOURS = 168
_FASTEST_KMH, _SLOWEST_KMH = 150.0, 1.0


@dataclass(frozen=True, eq=False)
class Speeds:
    """log(seconds per metre) of road r in hour h is `level[h] + mix[h] @ patterns[r]`.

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

    @classmethod
    def from_limits(cls, roads: Roads) -> Self:
        """Drive every road at its limit all week."""
        usual = np.log(3.6 / roads.limit_kmh)[:, None]
        return cls(usual, np.ones((WEEK_HOURS, 1)), np.zeros(WEEK_HOURS))

    def pace_s_per_m(self) -> Singles:
        """Spell the step functions out, as [hour, road]."""
        pace = self.mix.astype(np.float32) @ self.patterns.astype(np.float32).T
        pace += self.level.astype(np.float32)[:, None]
        np.exp(pace, out=pace)
        return np.clip(pace, 3.6 / _FASTEST_KMH, 3.6 / _SLOWEST_KMH, out=pace)
