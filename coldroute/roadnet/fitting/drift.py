"""Learns how whole days differ: the trend over the years, and the season.

It is a Gaussian process on each day's median error. Its forecast follows the recent past for some
weeks, then the trend and the same season in earlier years, and falls back to no drift where the
trips say nothing.
"""

import numpy as np

from coldroute.model.arrays import Floats
from coldroute.model.network.speeds import YEAR_DAYS, Drift

# Each part's standard deviation in log time, and how many days it takes to change. They were chosen
# by forecasting 90 days ahead from many cuts of the training trips; a looser trend did worse.
_TREND = (0.03, 2000.0)
_SEASON = (0.02, 15.0)
_SPELL = (0.02, 15.0)
_DAY_SIGMA, _TRIP_SIGMA = 0.05, 0.35
_MOST_KNOTS = 1000
_DAYS_AROUND = 1100


def learn_drift(day: Floats, log_error: Floats) -> Drift:
    """Learn from each trip's local day and its log(actual / predicted without drift)."""
    width = max(1.0, np.ceil(len(np.unique(np.floor(day))) / _MOST_KNOTS))
    order = np.argsort(day, kind="stable")
    knots, first, counts = np.unique(day[order] // width, return_index=True, return_counts=True)
    knots = (knots + 0.5) * width
    errors = np.array([np.median(part) for part in np.split(log_error[order], first[1:])])
    noise = _DAY_SIGMA**2 / width + _TRIP_SIGMA**2 / counts
    weights = np.linalg.solve(_covariance(knots, knots) + np.diag(noise), errors)
    days = np.arange(int(day.min()) - _DAYS_AROUND, int(day.max()) + _DAYS_AROUND)
    parts = np.array_split(days + 0.5, len(days) // 1000)
    return Drift(
        int(days[0]), np.concatenate([_covariance(part, knots) @ weights for part in parts])
    )


def _covariance(these: Floats, those: Floats) -> Floats:
    apart = np.abs(these[:, None] - those)
    slow = np.sqrt(3) * apart / _TREND[1]
    round_the_year = YEAR_DAYS / np.pi * np.abs(np.sin(np.pi * apart / YEAR_DAYS))
    return np.asarray(
        _TREND[0] ** 2 * (1 + slow) * np.exp(-slow)
        + _SEASON[0] ** 2 * np.exp(-round_the_year / _SEASON[1])
        + _SPELL[0] ** 2 * np.exp(-apart / _SPELL[1])
    )
