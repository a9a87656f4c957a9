"""Fits the drift: how travel times change from date to date, by trend and by season.

It is a Gaussian process on each day's median error. Its forecast follows the recent past for some
weeks, then the trend and the same season in earlier years, and falls back to no drift far from any
observed day.
"""

import numpy as np

from coldroute.model.arrays import Floats
from coldroute.model.network.speeds import YEAR_DAYS, Drift

# Each component's standard deviation in log time, and its length scale in days. They were chosen by
# forecasting 90 days ahead from many cuts of the training trips; a looser trend did worse.
_TREND_SIGMA, _TREND_DAYS = 0.03, 2000.0
_SEASON_SIGMA, _SEASON_DAYS = 0.02, 15.0
_SHORT_TERM_SIGMA, _SHORT_TERM_DAYS = 0.02, 15.0
_DAY_SIGMA, _TRIP_SIGMA = 0.05, 0.35
_MAX_KNOTS = 1000
_EXTRAPOLATED_DAYS = 1100


def learn_drift(day: Floats, log_error: Floats) -> Drift:
    """Fit the drift to each trip's local day and its log(actual / predicted without drift)."""
    knot_days = max(1.0, np.ceil(len(np.unique(np.floor(day))) / _MAX_KNOTS))
    order = np.argsort(day, kind="stable")
    knots, first, counts = np.unique(day[order] // knot_days, return_index=True, return_counts=True)
    knots = (knots + 0.5) * knot_days
    errors = np.array([np.median(part) for part in np.split(log_error[order], first[1:])])
    noise = _DAY_SIGMA**2 / knot_days + _TRIP_SIGMA**2 / counts
    weights = np.linalg.solve(_covariance(knots, knots) + np.diag(noise), errors)
    days = np.arange(int(day.min()) - _EXTRAPOLATED_DAYS, int(day.max()) + _EXTRAPOLATED_DAYS)
    parts = np.array_split(days + 0.5, len(days) // 1000)
    return Drift(
        int(days[0]), np.concatenate([_covariance(part, knots) @ weights for part in parts])
    )


def _covariance(days: Floats, other_days: Floats) -> Floats:
    """Return the Gaussian process's covariance matrix between two sets of days."""
    lag_days = np.abs(days[:, None] - other_days)
    trend_lag = np.sqrt(3) * lag_days / _TREND_DAYS
    seasonal_lag_days = YEAR_DAYS / np.pi * np.abs(np.sin(np.pi * lag_days / YEAR_DAYS))
    return np.asarray(
        _TREND_SIGMA**2 * (1 + trend_lag) * np.exp(-trend_lag)
        + _SEASON_SIGMA**2 * np.exp(-seasonal_lag_days / _SEASON_DAYS)
        + _SHORT_TERM_SIGMA**2 * np.exp(-lag_days / _SHORT_TERM_DAYS)
    )
