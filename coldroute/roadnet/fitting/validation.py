"""Scores a fit on held-out days, and measures the spread of single trips' times."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np

from coldroute.model.arrays import Flags, Floats, Integers, Records
from coldroute.model.clock import DAY_S, hour_of_week, wall_clock_s
from coldroute.model.inputs.trips import Trips
from coldroute.model.network.roads import Roads
from coldroute.model.network.speeds import WEEK_HOURS, Speeds
from coldroute.model.network.travel_time_spread import LEVELS, Spread
from coldroute.model.results.city_info import Validation
from coldroute.roadnet.routing.oracle import Oracle, Paths

_HELD_OUT_SHARE = 0.12
_MIN_HELD_OUT_TRIPS = 100
_MAX_SCORED_TRIPS = 20_000
_TRIPS_PER_GROUP, _MAX_GROUPS = 400, 10
_MIN_DAYS_FOR_SIGMA = 5


def hold_out_recent_days(day: Floats) -> Flags:
    """Flag the trips to hold out: whole days, the latest eighth or so. Flag none if too few."""
    held_out = (
        np.floor(day) >= np.floor(np.quantile(day, 1 - _HELD_OUT_SHARE)) if len(day) else day > 0
    )
    return np.asarray(held_out & (_MIN_HELD_OUT_TRIPS <= held_out.sum() <= len(day) / 2))


def validate(
    roads: Roads, zone: ZoneInfo, speeds: Speeds, trips: Trips, ends: Records, held_out: Flags
) -> tuple[Validation, Spread]:
    """Score the speeds on the `held_out` trips, beside baselines fitted to the other trips.

    Returns the scores, and the spread of the actual times around the predicted ones.
    """
    random = np.random.default_rng(0)
    train = np.sort(random.permutation(np.flatnonzero(~held_out))[:_MAX_SCORED_TRIPS])
    test = np.sort(random.permutation(np.flatnonzero(held_out))[:_MAX_SCORED_TRIPS])
    hour = hour_of_week(trips.departure_s, zone)

    def route(oracle: Oracle, some: Integers) -> Paths:
        return oracle.route(ends[0, some], ends[1, some], trips.departure_s[some])

    limits = Oracle(roads, Speeds.from_limits(roads), zone)
    train_paths, test_paths = route(limits, train), route(limits, test)
    pace = trips.duration_s[train] / np.maximum(train_paths.length_m, 1.0)
    paces_by_hour = (pace[hour[train] == h] for h in range(WEEK_HOURS))
    by_hour = [np.median(paces if len(paces) else pace) for paces in paces_by_hour]
    fitted_s = route(Oracle(roads, speeds, zone), test).duration_s
    predictions = {
        "fitted": fitted_s,
        "speed_for_each_hour": test_paths.length_m * np.array(by_hour)[hour[test]],
        "one_speed": test_paths.length_m * np.median(pace),
        "speed_limits": test_paths.duration_s,
    }
    errors = {name: np.abs(times - trips.duration_s[test]) for name, times in predictions.items()}
    day = wall_clock_s(trips.departure_s[test], zone) // DAY_S
    validation = Validation(
        first_day=dt.date(1970, 1, 1) + dt.timedelta(days=day.min()),
        trips=len(test),
        error_s={name: float(each.mean()) for name, each in errors.items()},
        error_s_by_hour={
            int(h): {
                name: float(each[hour[test] % 24 == h].mean()) for name, each in errors.items()
            }
            for h in np.unique(hour[test] % 24)
        },
    )
    moved = fitted_s > 0
    if not moved.any():
        return validation, Spread.assumed()
    return validation, _spread(fitted_s[moved], trips.duration_s[test][moved], day[moved])


def _spread(predicted_s: Floats, actual_s: Floats, day: Floats) -> Spread:
    """Return the log errors' quantiles by trip duration, and their deviation between days."""
    errors = np.log(actual_s / predicted_s)
    errors -= np.median(errors)  # The last round of the fit learns these days' level.
    count = int(np.clip(len(errors) // _TRIPS_PER_GROUP, 1, _MAX_GROUPS))
    groups = np.array_split(np.argsort(predicted_s, kind="stable"), count)

    day_index, trips = np.unique(day, return_inverse=True, return_counts=True)[1:]
    means = np.bincount(day_index, errors) / trips
    sampling_variance = (errors - means[day_index]).var() * (1 / trips).mean()
    day_sigma = np.sqrt(max(means.var() - sampling_variance, 0.0))
    return Spread(
        np.array([np.median(predicted_s[group]) for group in groups]),
        np.array([np.quantile(errors[group], LEVELS) for group in groups]),
        float(day_sigma) if len(trips) >= _MIN_DAYS_FOR_SIGMA else Spread.assumed().day_sigma,
    )
