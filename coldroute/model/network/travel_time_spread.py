"""The distribution of real travel times around their predictions."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from coldroute.model.arrays import Floats, Integers

LEVELS = np.linspace(0.0025, 0.9975, 200)


@dataclass(frozen=True, eq=False)
class Spread:
    """The distribution of log(actual / predicted), for trips of a few lengths."""

    durations_s: Floats
    """The middle predicted duration of each group of trips, ascending."""
    log_factors: Floats
    """[group, level]: quantiles at LEVELS."""
    day_sigma: float
    """The standard deviation of the part that all of a day's trips share."""

    @classmethod
    def assumed(cls) -> Self:
        """Return the default for too few trips: a deviation of 30% a trip, and 5% a day."""
        normal = np.array([[NormalDist(sigma=0.3).inv_cdf(level) for level in LEVELS]])
        return cls(np.array([600.0]), normal, 0.05)

    def quantile_s(self, predicted_s: Floats, level: float) -> Floats:
        """Return the times within which that share of such trips end."""
        by_group = [np.interp(level, LEVELS, factors) for factors in self.log_factors]
        logs = np.log(np.maximum(predicted_s, 1.0))
        return np.asarray(predicted_s * np.exp(np.interp(logs, np.log(self.durations_s), by_group)))

    def group_of(self, predicted_s: Floats) -> Integers:
        """Return the nearest group of each trip."""
        return np.searchsorted(np.sqrt(self.durations_s[:-1] * self.durations_s[1:]), predicted_s)

    def own_factors(self) -> Floats:
        """Return [group, level] factors for one trip, without the part that its day shares."""
        variance = self.log_factors.var(axis=1, keepdims=True) + 1e-12
        own_share = np.sqrt(np.clip(1 - self.day_sigma**2 / variance, 0.0, 1.0))
        middle = np.median(self.log_factors, axis=1, keepdims=True)
        return np.asarray(np.exp(middle + own_share * (self.log_factors - middle)))
