"""Fits every road's hourly speed to trips of which only the ends and the duration are known.

Two steps alternate: route each trip at the current speeds, then adjust the speeds so that those
paths take the observed times. The latest days are held out until the last round, to score the fit.

Fastest paths tend to use roads whose speeds were overestimated, so predictions for new trips run
short. A calibration set of trips is kept out of every round to measure that bias, and all times are
scaled to undo it.
"""

from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np

from coldroute import progress
from coldroute.model.arrays import Flags, Records
from coldroute.model.clock import DAY_S, hour_of_week, wall_clock_s
from coldroute.model.geometry import distance_m
from coldroute.model.inputs.trips import Trips
from coldroute.model.network.roads import Roads
from coldroute.model.network.speeds import Drift, Speeds
from coldroute.model.network.travel_time_spread import Spread
from coldroute.model.results.city_info import Validation
from coldroute.roadnet.fitting.drift import learn_drift
from coldroute.roadnet.fitting.loss import FitSettings, RoutedTrips, SpeedModel
from coldroute.roadnet.fitting.validation import hold_out_recent_days, validate
from coldroute.roadnet.matching.speed_readings import RoadHourReadings
from coldroute.roadnet.routing.oracle import Oracle

_CALIBRATION_SHARE, _MIN_CALIBRATION_TRIPS = 0.05, 400


@dataclass(frozen=True)
class FittedSpeeds:
    """Fitted speeds, with the spread of travel times around them and their validation scores."""

    speeds: Speeds
    spread: Spread
    validation: Validation | None
    road_share: float
    """The share of the roads that have a reading or lie on some trip's path."""


def fit_speeds(
    roads: Roads,
    zone: ZoneInfo,
    trips: Trips,
    ends: Records,
    readings: RoadHourReadings | None = None,
    settings: FitSettings | None = None,
) -> FittedSpeeds:
    """Fit speeds to trips and to speed readings.

    `ends` holds the trips' snapped locations, as [(origin, destination), trip].
    """
    settings = settings or FitSettings()
    fitter = _SpeedFitter(SpeedModel(roads, settings, readings), roads, zone, trips, ends)
    held_out = hold_out_recent_days(fitter.day)
    draw = np.random.default_rng(0).random(len(trips))
    shares = np.clip(settings.rounds, settings.min_trips_per_round / max(len(trips), 1), 1.0).clip(
        0, 1
    )
    calibration = (draw > 1 - _CALIBRATION_SHARE) & (
        len(trips) * _CALIBRATION_SHARE >= _MIN_CALIBRATION_TRIPS
    )
    validation, spread = None, Spread.assumed()
    with progress.step("Fitting speeds") as report:
        for share, done in zip(shares, np.cumsum(shares) / (shares.sum() + 1), strict=True):
            fitter.run_round((draw < share) & ~held_out & ~calibration)
            report(done)
        if held_out.any():
            validation, spread = validate(roads, zone, fitter.speeds, trips, ends, held_out)
        is_observed = fitter.run_round(~calibration)
    if readings is not None:
        is_observed[readings.road] = True
    speeds = fitter.calibrated(calibration)
    if not len(trips):  # A reading already includes the delays at junctions.
        speeds = Speeds(speeds.patterns, speeds.mix, speeds.level)
    return FittedSpeeds(speeds, spread, validation, float(is_observed.mean()))


class _SpeedFitter:
    """The parameters and the drift of a fit in progress."""

    def __init__(
        self, model: SpeedModel, roads: Roads, zone: ZoneInfo, trips: Trips, ends: Records
    ) -> None:
        self._model = model
        self._roads = roads
        self._zone = zone
        self._trips = trips
        self._ends = ends
        self._hour = hour_of_week(trips.departure_s + trips.duration_s / 2, zone)
        self.day = wall_clock_s(trips.departure_s, zone) / DAY_S
        self._parameters = model.initial_parameters()
        self._drift = Drift()

    @property
    def speeds(self) -> Speeds:
        return replace(self._model.speeds(self._parameters), drift=self._drift)

    def calibrated(self, unseen: Flags) -> Speeds:
        """Return the speeds, scaled so that the `unseen` trips' median actual / predicted is 1."""
        speeds, trips = self.speeds, self._trips[unseen]
        if not len(trips):
            return speeds
        origins, destinations = self._ends[:, unseen]
        paths = Oracle(self._roads, speeds, self._zone).route(
            origins, destinations, trips.departure_s
        )
        factor = float(np.median(trips.duration_s / paths.duration_s.clip(1.0)))
        return replace(
            speeds,
            level=speeds.level + np.log(factor),
            trip_overhead_s=speeds.trip_overhead_s * factor,
            turn_s=speeds.turn_s * factor,
        )

    def run_round(self, wanted: Flags) -> Flags:
        """Route the `wanted` trips and refit to them. Return which roads their paths use."""
        chosen = np.flatnonzero(wanted)
        chosen = chosen[np.argsort(self._hour[chosen], kind="stable")]  # for the CPU's cache
        trips, day = self._trips[chosen], self.day[chosen]
        origins, destinations = self._ends[:, chosen]
        oracle = Oracle(self._roads, self.speeds, self._zone)
        paths = oracle.route(origins, destinations, trips.departure_s)
        weight, settings = np.ones(len(chosen)), self._model.settings
        if len(chosen):
            weight = 0.5 ** ((day.max() - day) / settings.half_life_days) + settings.min_weight
            weight *= (
                distance_m(trips.origin, trips.destination).clip(100) ** settings.length_emphasis
            )
            weight /= weight.mean()
        routed = RoutedTrips(
            hour=self._hour[chosen],
            log_duration=np.log(trips.duration_s),
            drift=self._drift.on(day),
            weight=weight,
            first_piece=paths.first_piece,
            pieces=paths.pieces,
        )
        self._parameters = self._model.improve(self._parameters, routed)
        if len(chosen):
            residuals = routed.drift - self._model.log_errors(self._parameters, routed)
            shift = np.median(residuals)  # An error common to all days belongs in the level.
            self._parameters = self._parameters._replace(level=self._parameters.level + shift)
            self._drift = learn_drift(day, residuals - shift)
        return np.bincount(paths.pieces["road"], minlength=len(self._roads)) > 0
