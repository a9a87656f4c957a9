"""Learns every road's hourly speed from trips of which only the ends and the duration are known.

Two steps alternate: route each trip at the current speeds, then move the speeds so that those
paths take the observed times. The latest days are held back until the last round, to score the fit.

A router favours roads whose speeds were overestimated, so its times for new trips run short. A few
trips are kept out of every round to measure that, and all times are scaled to undo it.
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
from coldroute.roadnet.fitting.loss import Evidence, Model, Settings
from coldroute.roadnet.fitting.validation import recent_days, validate
from coldroute.roadnet.matching.speed_readings import Cells
from coldroute.roadnet.routing.oracle import Oracle

_PROBE_SHARE, _LEAST_PROBES = 0.05, 400


@dataclass(frozen=True)
class Fit:
    """Speeds, and how far to trust them."""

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
    cells: Cells | None = None,
    settings: Settings | None = None,
) -> Fit:
    """Fit to trips, whose snapped origins and destinations are `ends`, and to readings."""
    settings = settings or Settings()
    fitter = _Fitter(Model(roads, settings, cells), roads, zone, trips, ends)
    held, draw = recent_days(fitter.day), np.random.default_rng(0).random(len(trips))
    shares = np.clip(settings.rounds, settings.least_per_round / max(len(trips), 1), 1.0).clip(0, 1)
    probe = (draw > 1 - _PROBE_SHARE) & (len(trips) * _PROBE_SHARE >= _LEAST_PROBES)
    validation, spread = None, Spread.assumed()
    with progress.step("Fitting speeds") as report:
        for share, done in zip(shares, np.cumsum(shares) / (shares.sum() + 1), strict=True):
            fitter.run_round((draw < share) & ~held & ~probe)
            report(done)
        if held.any():
            validation, spread = validate(roads, zone, fitter.speeds, trips, ends, held)
        has_evidence = fitter.run_round(~probe)
    if cells is not None:
        has_evidence[cells.road] = True
    speeds = fitter.calibrated(probe)
    if not len(trips):  # A reading already includes the delays at junctions.
        speeds = Speeds(speeds.patterns, speeds.mix, speeds.level)
    return Fit(speeds, spread, validation, float(has_evidence.mean()))


class _Fitter:
    def __init__(
        self, model: Model, roads: Roads, zone: ZoneInfo, trips: Trips, ends: Records
    ) -> None:
        self._model = model
        self._roads = roads
        self._zone = zone
        self._trips = trips
        self._ends = ends
        self._hour = hour_of_week(trips.departure_s + trips.duration_s / 2, zone)
        self.day = wall_clock_s(trips.departure_s, zone) / DAY_S
        self._parameters = model.first_guess()
        self._drift = Drift()

    @property
    def speeds(self) -> Speeds:
        return replace(self._model.speeds(self._parameters), drift=self._drift)

    def calibrated(self, unseen: Flags) -> Speeds:
        """Return the speeds, scaled so that half of some unseen trips beat their predictions."""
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
        """Route some trips and learn from them. Return which roads their paths use."""
        chosen = np.flatnonzero(wanted)
        chosen = chosen[np.argsort(self._hour[chosen], kind="stable")]  # keeps an hour in the cache
        trips, day, (origins, destinations) = (
            self._trips[chosen],
            self.day[chosen],
            self._ends[:, chosen],
        )
        oracle = Oracle(self._roads, self.speeds, self._zone)
        paths = oracle.route(origins, destinations, trips.departure_s)
        weight, settings = np.ones(len(chosen)), self._model.settings
        if len(chosen):
            weight = 0.5 ** ((day.max() - day) / settings.half_life_days) + settings.least_weight
            weight *= (
                distance_m(trips.origin, trips.destination).clip(100) ** settings.length_emphasis
            )
            weight /= weight.mean()
        evidence = Evidence(
            self._hour[chosen],
            np.log(trips.duration_s),
            self._drift.on(day),
            weight,
            paths.first_piece,
            paths.pieces,
        )
        self._parameters = self._model.improve(self._parameters, evidence)
        if len(chosen):
            unexplained = evidence.drift - self._model.log_errors(self._parameters, evidence)
            shift = np.median(unexplained)  # What all days share is no drift.
            self._parameters = self._parameters._replace(level=self._parameters.level + shift)
            self._drift = learn_drift(day, unexplained - shift)
        return np.bincount(paths.pieces["road"], minlength=len(self._roads)) > 0
