"""The pair table: how far and how fast from every place of a run to every other."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from coldroute.model.arrays import Flags, Floats, Indices, Lengths, Records, Singles
from coldroute.model.problem.spans import Span, union


class Measurements(NamedTuple):
    """The paths between some snapped locations, from which a pair table is made."""

    locations: Records
    length_m: Singles
    time_s: Singles
    """Both are [origin, destination, lane]. The usual path comes first, then each hour's."""


USUAL = -1
MIN_NO_PATH_H = 24.0
"""In a city, a pair takes at least this long at the speed of a period in which it has no path."""


def has_no_path(length_km: Floats, speed_kmh: Floats) -> Flags:
    """Return in which [pair, period] of a city's table a ban, or the sea, leaves no path."""
    return np.asarray(speed_kmh * MIN_NO_PATH_H < 1.01 * length_km[..., None])


class Leg(NamedTuple):
    """The path that a pair takes in one period, or its USUAL one."""

    origin: int
    destination: int
    period: int = USUAL


@dataclass(frozen=True, eq=False)
class PairTable:
    """A length and a step function of speed for each ordered pair of places.

    A vehicle uses up the length period by period, so leaving later never means arriving earlier
    (FIFO). The table is asymmetric and need not obey the triangle inequality.
    """

    length: Lengths
    """[origin, destination]. A large table of whole numbers under 2^24 may be float32."""
    profile: Indices
    """[origin, destination]: a row of `speeds`. Pairs may share a row."""
    speeds: Floats
    """[row, period], all positive."""
    changes: tuple[float, ...]
    """The times at which one period gives way to the next. The first and last are open-ended."""
    driven: Singles = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    """[row, period]: the length of the path taken then. With no row, or 0, it is `length`."""

    @classmethod
    def per_pair(
        cls,
        length: ArrayLike,
        speeds: ArrayLike,
        changes: Sequence[float],
        driven: Singles | None = None,
    ) -> Self:
        """Build a table from speeds indexed by [origin, destination, period]."""
        lengths = np.ascontiguousarray(length, dtype=np.float64)
        profile = np.arange(lengths.size, dtype=np.int32).reshape(lengths.shape)
        rows = np.ascontiguousarray(speeds, dtype=np.float64).reshape(-1, len(changes) + 1)
        paths = np.zeros(0, np.float32) if driven is None else driven
        return cls(
            lengths, profile, rows, tuple(map(float, changes)), paths.reshape(-1, rows.shape[1])
        )

    @classmethod
    def constant(cls, length: ArrayLike, speed: float = 1.0) -> Self:
        """Build a table with one speed for all pairs at all times. Lengths in float32 stay so.

        Its `profile` takes no memory as long as nothing writes to it or copies it.
        """
        is_single = np.asarray(length).dtype == np.float32
        lengths = np.ascontiguousarray(length, dtype=np.float32 if is_single else np.float64)
        return cls(lengths, np.zeros(lengths.shape, np.int32), np.full((1, 1), float(speed)), ())

    @classmethod
    def stacked(cls, tables: Sequence[Self]) -> Self:
        """Join tables over the same places and periods, each one's origins after the last one's."""
        if len(tables) == 1:
            return tables[0]
        firsts = np.cumsum([0, *(len(table.speeds) for table in tables)], dtype=np.int32)
        driven = np.zeros((firsts[-1], tables[0].speeds.shape[1]), np.float32)
        for table, first in zip(tables, firsts, strict=False):
            driven[first:].flat[: table.driven.size] = table.driven
        return cls(
            np.vstack([table.length for table in tables]),
            np.vstack(
                [table.profile + first for table, first in zip(tables, firsts, strict=False)]
            ),
            np.vstack([table.speeds for table in tables]),
            tables[0].changes,
            driven,
        )

    def with_open_end(self) -> Self:
        """Add a last destination at distance 0 from every place, for routes that do not return."""
        rows = np.arange(len(self.length))
        standing_still = self.profile[rows, rows % self.length.shape[1]]
        length = np.column_stack([self.length, np.zeros(len(rows))])
        return replace(self, length=length, profile=np.column_stack([self.profile, standing_still]))

    def leg(self, origin: int, destination: int, departure: float) -> Leg:
        """Return the path that a vehicle takes if it leaves at `departure`."""
        row, period = self.profile[origin, destination], bisect_right(self.changes, departure)
        has_its_own = row < len(self.driven) and self.driven[row, period] > 0
        return Leg(origin, destination, period if has_its_own else USUAL)

    def length_of(self, leg: Leg) -> float:
        """Return a path's length."""
        if leg.period == USUAL:
            return float(self.length[leg[:2]])
        return float(self.driven[self.profile[leg[:2]], leg.period])

    def standstills(self, origin: int, destination: int) -> list[Span]:
        """Return the times in which a pair of a city's places has no path."""
        speeds, bounds = (
            self.speeds[self.profile[origin, destination]],
            (-math.inf, *self.changes, math.inf),
        )
        periods = np.flatnonzero(has_no_path(self.length[origin, destination], speeds))
        return union((bounds[period], bounds[period + 1]) for period in periods)

    def arrive(self, origin: int, destination: int, departure: float) -> float:
        """Return when a vehicle that leaves at `departure` arrives."""
        remaining = float(self.length[origin, destination])
        speeds: list[float] = self.speeds[self.profile[origin, destination]].tolist()
        period, now = bisect_right(self.changes, departure), departure
        while True:
            end = self.changes[period] if period < len(self.changes) else math.inf
            reach = speeds[period] * (end - now)
            if remaining <= reach:
                return now + remaining / speeds[period]
            remaining, now, period = remaining - reach, end, period + 1

    def leave_by(self, origin: int, destination: int, arrival: float) -> float:
        """Return the latest departure that arrives by `arrival`: the inverse of `arrive`."""
        remaining = float(self.length[origin, destination])
        speeds: list[float] = self.speeds[self.profile[origin, destination]].tolist()
        period, now = bisect_left(self.changes, arrival), arrival
        while True:
            start = self.changes[period - 1] if period else -math.inf
            reach = speeds[period] * (now - start)
            if remaining <= reach:
                return now - remaining / speeds[period]
            remaining, now, period = remaining - reach, start, period - 1
