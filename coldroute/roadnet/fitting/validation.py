"""Scores a fit on days that it has not seen, and measures how far single trips stray."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np

from coldroute.model.arrays import Flags, Floats, Records
from coldroute.model.clock import DAY_S, hour_of_week, wall_clock_s
from coldroute.model.inputs.trips import Trips
from coldroute.model.network.roads import Roads
from coldroute.model.network.speeds import WEEK_HOURS, Speeds
from coldroute.model.network.travel_time_spread import LEVELS, Spread
from coldroute.model.results.city_info import Validation
from coldroute.roadnet.routing.oracle import Oracle

_HELD_SHARE = 0.12
_LEAST_HELD = 100
_MOST_SCORED = 20_000
_TRIPS_PER_GROUP, _MOST_GROUPS = 400, 10
_LEAST_DAYS_FOR_SIGMA = 5


def recent_days(day: Floats) -> Flags:
    """Return the trips to hold back: whole days, the latest eighth or so. None if too few."""
    held = np.floor(day) >= np.floor(np.quantile(day, 1 - _HELD_SHARE)) if len(day) else day > 0
    return np.asarray(held & (_LEAST_HELD <= held.sum() <= len(day) / 2))


def validate(
    roads: Roads, zone: ZoneInfo, speeds: Speeds, trips: Trips, ends: Records, held: Flags
) -> tuple[Validation, Spread]:
    """Predict the held trips, beside baselines that learnt from the same days as the fit."""
    random = np.random.default_rng(0)
    past, new = (
        np.sort(random.permutation(np.flatnonzero(f))[:_MOST_SCORED]) for f in (~held, held)
    )
    limits, hour = (
        Oracle(roads, Speeds.from_limits(roads), zone),
        hour_of_week(trips.departure_s, zone),
    )
    before, after = (
        limits.route(ends[0, i], ends[1, i], trips.departure_s[i]) for i in (past, new)
    )
    pace = trips.duration_s[past] / np.maximum(before.length_m, 1.0)
    by_hour = [
        np.median(own if len(own := pace[hour[past] == h]) else pace) for h in range(WEEK_HOURS)
    ]
    fitted_s = (
        Oracle(roads, speeds, zone)
        .route(ends[0, new], ends[1, new], trips.departure_s[new])
        .duration_s
    )
    predictions = {
        "fitted": fitted_s,
        "speed_for_each_hour": after.length_m * np.array(by_hour)[hour[new]],
        "one_speed": after.length_m * np.median(pace),
        "speed_limits": after.duration_s,
    }
    errors = {name: np.abs(times - trips.duration_s[new]) for name, times in predictions.items()}
    day = wall_clock_s(trips.departure_s[new], zone) // DAY_S
    validation = Validation(
        first_day=dt.date(1970, 1, 1) + dt.timedelta(days=day.min()),
        trips=len(new),
        error_s={name: float(each.mean()) for name, each in errors.items()},
        error_s_by_hour={
            int(h): {name: float(each[hour[new] % 24 == h].mean()) for name, each in errors.items()}
            for h in np.unique(hour[new] % 24)
        },
    )
    moved = fitted_s > 0
    if not moved.any():
        return validation, Spread.assumed()
    return validation, _spread(fitted_s[moved], trips.duration_s[new][moved], day[moved])


def _spread(predicted_s: Floats, actual_s: Floats, day: Floats) -> Spread:
    errors = np.log(actual_s / predicted_s)
    errors -= np.median(errors)  # The last round of the fit learns these days' level.
    count = int(np.clip(len(errors) // _TRIPS_PER_GROUP, 1, _MOST_GROUPS))
    groups = np.array_split(np.argsort(predicted_s, kind="stable"), count)

    which, trips = np.unique(day, return_inverse=True, return_counts=True)[1:]
    means = np.bincount(which, errors) / trips
    by_chance = (errors - means[which]).var() * (1 / trips).mean()
    day_sigma = np.sqrt(max(means.var() - by_chance, 0.0))
    return Spread(
        np.array([np.median(predicted_s[group]) for group in groups]),
        np.array([np.quantile(errors[group], LEVELS) for group in groups]),
        float(day_sigma) if len(trips) >= _LEAST_DAYS_FOR_SIGMA else Spread.assumed().day_sigma,
    )
