"""Each captured pair's own step function (MPMOACS paper, section II-A, equation 1).

A pair's time in an hour of the day is the mean of the times captured for departures in that hour.
"""

from dataclasses import dataclass

import numpy as np

from coldroute.model.arrays import Flags, Floats, Integers
from coldroute.model.inputs.captures import HourlyCaptures

_HOURS = np.arange(24)
_FIRST_WEEKEND_HOUR = 120
_CURVE_STEPS = 30


@dataclass(frozen=True, eq=False)
class StepFunctions:
    """The captured pairs among some places, over some hours."""

    origin: Integers
    destination: Integers
    distance_m: Floats
    duration_s: Floats
    """[pair, hour]"""
    captured: Flags
    """[pair, hour]: False where the time was filled in."""


def step_functions(
    captures: HourlyCaptures, label: Integers, hours_of_week: Integers
) -> StepFunctions:
    """Pool the captures by the `label` of their places, leaving out places labelled -1.

    An hour uses the captures of its own kind of day, weekday or weekend, or else the other kind's.
    """
    ends = np.column_stack([label[captures.origin], label[captures.destination]])
    rows = np.flatnonzero((ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1]))
    pairs, pair = np.unique(ends[rows], axis=0, return_inverse=True)
    slot = (pair.ravel(), captures.on_weekend[rows].astype(np.int64), captures.hour[rows])
    samples, total_s, total_m = np.zeros((3, len(pairs), 2, 24))
    np.add.at(samples, slot, captures.samples[rows])
    np.add.at(total_s, slot, (captures.samples * captures.duration_s)[rows])
    np.add.at(total_m, slot, (captures.samples * captures.distance_m)[rows])

    mean_s = np.divide(total_s, samples, out=np.full_like(total_s, np.nan), where=samples > 0)
    mean_s = np.where(samples > 0, mean_s, mean_s[:, ::-1])
    kind, hour = (hours_of_week >= _FIRST_WEEKEND_HOUR).astype(np.int64), hours_of_week % 24
    captured = ~np.isnan(mean_s[:, kind, hour])
    if not captured.all():
        curve = city_curve(captures)
        for day in mean_s.reshape(-1, 24):
            _fill(day, curve)
    distance_m = total_m.sum(axis=(1, 2)) / samples.sum(axis=(1, 2))
    return StepFunctions(pairs[:, 0], pairs[:, 1], distance_m, mean_s[:, kind, hour], captured)


def city_curve(captures: HourlyCaptures) -> Floats:
    """Return how the log of a travel time moves over the day's 24 hours, in the city as a whole.

    It fits log time = pair + hour, so an hour in which only long pairs were captured is not slow.
    """
    key = captures.origin * len(captures.places) + captures.destination
    pair, log_s = np.unique(key, return_inverse=True)[1], np.log(captures.duration_s)
    rows_of_pair, rows_of_hour = np.bincount(pair), np.bincount(captures.hour, minlength=24)
    curve = np.zeros(24)
    for _ in range(_CURVE_STEPS):
        level = np.bincount(pair, log_s - curve[captures.hour]) / rows_of_pair
        curve = np.bincount(captures.hour, log_s - level[pair], 24) / np.maximum(rows_of_hour, 1)
    seen = rows_of_hour > 0
    return np.asarray(np.interp(_HOURS, _HOURS[seen], curve[seen], period=24))


def _fill(day_s: Floats, curve: Floats) -> None:
    """Follow the curve through each gap, moving from the level before it to the level after."""
    gaps = np.isnan(day_s)
    if gaps.any():
        level = np.interp(_HOURS[gaps], _HOURS[~gaps], (np.log(day_s) - curve)[~gaps], period=24)
        day_s[gaps] = np.exp(level + curve[gaps])
