from zoneinfo import ZoneInfo

import numpy as np
import pytest

from coldroute.model.inputs.trips import Trips
from coldroute.model.network.speeds import Speeds
from coldroute.roadnet.fitting.drift import learn_drift
from coldroute.roadnet.fitting.fit import fit_speeds
from coldroute.roadnet.matching.snapping import Snapper
from coldroute.roadnet.routing.oracle import Oracle
from tests.support import at, epoch, grid, roads_of

ZONE = ZoneInfo("America/New_York")
ROADS = roads_of(grid(8, 300))
IS_EAST = ROADS.points[ROADS.first_point[:-1], 0] > at(1000, 0)[0]
IS_RUSH = np.isin(np.arange(168) % 24, (7, 8, 9))
# Invented: all is 1.5 times slower than its limit, and the east twice that in the morning.
TRUTH = Speeds(
    np.column_stack([np.full(len(ROADS), np.log(0.15)), np.log(2) * IS_EAST]),
    np.column_stack([np.ones(168), IS_RUSH]),
    np.zeros(168),
    trip_overhead_s=30.0,
)


def simulate(count, seed, days=7, reach_m=2100):
    random = np.random.default_rng(seed)
    origin, destination = random.uniform(at(0, 0), at(reach_m, reach_m), (2, count, 2))
    departure_s = epoch("2026-06-01", ZONE) + random.uniform(0, days * 86400, count)
    ends = Snapper(ROADS).snap_trips(Trips(departure_s, origin, destination, None, None))
    true_s = Oracle(ROADS, TRUTH, ZONE).route(*ends, departure_s).duration_s
    seen_s = true_s * random.lognormal(0, 0.1, count) * np.where(random.random(count) < 0.03, 8, 1)
    keep = true_s > 60
    return (
        Trips(departure_s, origin, destination, seen_s, seen_s)[keep],
        ends[:, keep],
        true_s[keep],
    )


def error_on_unseen_trips(speeds):
    trips, ends, true_s = simulate(1000, seed=9)
    predicted_s = Oracle(ROADS, speeds, ZONE).route(*ends, trips.departure_s).duration_s
    return np.abs(predicted_s / true_s - 1).mean()


def test_it_finds_a_local_rush_hour_despite_outliers():
    fit = fit_speeds(ROADS, ZONE, *simulate(8000, seed=0)[:2])
    speeds, share = fit.speeds, fit.road_share
    slowdown = speeds.pace_s_per_m()[24 + 8] / speeds.pace_s_per_m()[24 + 14]
    assert share > 0.95
    assert error_on_unseen_trips(speeds) < 0.05
    assert np.median(slowdown[IS_EAST]) > 1.6
    assert np.median(slowdown[~IS_EAST]) < 1.3  # Smoothing lends the west a little of it.


def test_roads_and_days_without_trips_borrow_from_those_with():
    fit = fit_speeds(ROADS, ZONE, *simulate(600, seed=1, days=1, reach_m=700)[:2])
    speeds, share = fit.speeds, fit.road_share
    assert fit.validation is None
    assert share < 0.3
    assert speeds.pace_s_per_m()[3 * 24 + 14] == pytest.approx(0.15, rel=0.15)


def test_a_handful_of_trips_is_already_better_than_the_limits():
    speeds = fit_speeds(ROADS, ZONE, *simulate(5, seed=2)[:2]).speeds
    assert error_on_unseen_trips(speeds) < 0.5 * error_on_unseen_trips(Speeds.from_limits(ROADS))


def test_it_scores_itself_on_the_latest_days_and_its_quantiles_cover_new_trips():
    fit = fit_speeds(ROADS, ZONE, *simulate(8000, seed=3, days=56)[:2])
    scores = fit.validation
    assert (str(scores.first_day), len(scores.error_s_by_hour)) == ("2026-07-20", 24)
    assert scores.error_s["fitted"] < scores.error_s["speed_for_each_hour"]
    assert scores.error_s["speed_for_each_hour"] < scores.error_s["speed_limits"]
    trips, ends, _ = simulate(4000, seed=4, days=56)
    typical_s = Oracle(ROADS, fit.speeds, ZONE).route(*ends, trips.departure_s).duration_s
    for level in (0.5, 0.8, 0.9):
        covered = trips.duration_s <= fit.spread.quantile_s(typical_s, level)
        assert covered.mean() == pytest.approx(level, abs=0.04)


def test_drift_carries_a_season_and_a_trend_into_the_next_year():
    def truth(day):
        return 0.08 * np.sin(2 * np.pi * day / 365.2425) + 0.01 * (day - 20_365) / 365

    random = np.random.default_rng(0)
    day, ahead = random.uniform(20_000, 20_730, 100_000), np.arange(20_730.0, 20_900)
    drift = learn_drift(day, truth(day) + random.normal(0, 0.3, len(day)))
    assert np.abs(drift.on(ahead) - truth(ahead)).mean() < 0.5 * np.abs(truth(ahead)).mean()
    assert np.abs(drift.on(ahead + 20 * 365.2425)).max() < 0.15
