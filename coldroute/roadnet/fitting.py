"""Learns every road's hourly speed from trips of which only the ends and the duration are known.

Two steps alternate: route each trip at the current speeds, then move the speeds so that those
paths take the observed times. The loss is robust and on log time. Penalties tie a road to its
class and its neighbours, and an hour to the hours around it, so thin data is shared out.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from scipy.optimize import minimize

from coldroute import progress
from coldroute.jit import kernel
from coldroute.model.arrays import Floats, Integers, Records, Singles
from coldroute.model.clock import hour_of_week
from coldroute.model.roads import Roads
from coldroute.model.speeds import WEEK_HOURS, Speeds
from coldroute.model.trips import Trips
from coldroute.roadnet.oracle import Oracle
from coldroute.roadnet.smoothing import hour_laplacian, road_laplacian


@dataclass(frozen=True)
class Settings:
    """The defaults were chosen on held-out training trips."""

    patterns: int = 5
    rounds: tuple[float, ...] = (0.15, 0.3, 0.5, 1.0)
    """The share of the trips that each round routes. Early rounds only need to be roughly right."""
    least_per_round: int = 20_000
    steps_per_round: int = 50
    noise: float = 0.25
    """The error in log time past which a trip pulls no harder."""
    road_smoothing: float = 3.0
    road_shrinkage: float = 0.02
    class_shrinkage: float = 1.0
    hour_smoothing: float = 30.0
    mix_smoothing: float = 10.0
    mix_shrinkage: float = 1.0
    overhead_shrinkage: float = 1.0


class _Parameters(NamedTuple):
    road: Floats
    """[road, pattern]: the departure from the road's class."""
    road_class: Floats
    level: Floats
    mix: Floats
    """[hour, pattern], without the usual pace, whose share is always 1."""
    log_overhead: Floats


class _Evidence(NamedTuple):
    """Routed trips, each counted in the hour of its midpoint."""

    hour: Integers
    log_duration: Floats
    first_piece: Integers
    pieces: Records


_LOG_OVERHEAD_PRIOR = np.log(30.0)


def fit_speeds(
    roads: Roads, zone: ZoneInfo, trips: Trips, ends: Records, settings: Settings | None = None
) -> tuple[Speeds, float]:
    """Return the speeds, and the share of the roads that some trip's path uses.

    `ends` holds the trips' snapped origins and destinations, as [2, trip].
    """
    settings = settings or Settings()
    model = _Model(roads, settings)
    parameters = model.first_guess()
    hour = hour_of_week(trips.departure_s + trips.duration_s / 2, zone)
    draw = np.random.default_rng(0).random(len(trips))
    shares = np.clip(settings.rounds, settings.least_per_round / len(trips), 1.0)
    with progress.step("Fitting speeds") as report:
        for share, done in zip(shares, np.cumsum(shares) / shares.sum(), strict=True):
            chosen = np.flatnonzero(draw < share)
            chosen = chosen[np.argsort(hour[chosen], kind="stable")]  # keeps an hour in the cache
            oracle = Oracle(roads, model.speeds(parameters), zone)
            paths = oracle.route(ends[0, chosen], ends[1, chosen], trips.departure_s[chosen])
            log_duration = np.log(trips.duration_s[chosen])
            evidence = _Evidence(hour[chosen], log_duration, paths.first_piece, paths.pieces)
            parameters = model.improve(parameters, evidence)
            report(done)
    return model.speeds(parameters), len(np.unique(paths.pieces["road"])) / len(roads)


class _Model:
    """The loss and its gradient."""

    def __init__(self, roads: Roads, settings: Settings) -> None:
        self._settings = settings
        self._limit_pace = np.log(3.6 / roads.limit_kmh)
        self._class_of = np.unique(roads.highway.astype(str), return_inverse=True)[1]
        self._road_ties, self._hour_ties = road_laplacian(roads), hour_laplacian()

    def first_guess(self) -> _Parameters:
        """Start from the limits, with daily waves in the mix so that the patterns can part."""
        count = self._settings.patterns
        angle = 2 * np.pi * np.arange(WEEK_HOURS) / 24
        waves = [np.cos(angle * (k // 2 + 1) + np.pi / 2 * (k % 2)) for k in range(count)]
        return _Parameters(
            road=np.zeros((len(self._class_of), count + 1)),
            road_class=np.zeros((self._class_of.max() + 1, count + 1)),
            level=np.zeros(WEEK_HOURS),
            mix=0.5 * np.column_stack(waves),
            log_overhead=np.array([_LOG_OVERHEAD_PRIOR]),
        )

    def speeds(self, parameters: _Parameters) -> Speeds:
        patterns = parameters.road + parameters.road_class[self._class_of]
        patterns[:, 0] += self._limit_pace
        mix = np.column_stack([np.ones(WEEK_HOURS), parameters.mix])
        return Speeds(patterns, mix, parameters.level, float(np.exp(parameters.log_overhead[0])))

    def improve(self, start: _Parameters, evidence: _Evidence) -> _Parameters:
        """Run L-BFGS on variables scaled so that the loss curves about alike in all of them."""
        scale = _flatten(self._curvature(start, evidence)) ** -0.5

        def scaled_loss(x: Floats) -> tuple[float, Floats]:
            loss, gradient = self._loss(_unflatten(x * scale, start), evidence)
            return loss, _flatten(gradient) * scale

        options = {"maxiter": self._settings.steps_per_round}
        x = _flatten(start) / scale
        best = minimize(scaled_loss, x, jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
        return _unflatten(best.x * scale, start)

    def _loss(self, parameters: _Parameters, evidence: _Evidence) -> tuple[float, _Parameters]:
        s, speeds = self._settings, self.speeds(parameters)
        pace = speeds.pace_s_per_m()
        pull = np.zeros_like(pace)
        loss, overhead_pull = _misfit(evidence, pace, speeds.trip_overhead_s, s.noise, pull)
        by_road = (pull.T @ speeds.mix.astype(np.float32)).astype(np.float64)
        by_class = np.column_stack([np.bincount(self._class_of, column) for column in by_road.T])
        by_mix = pull @ speeds.patterns[:, 1:].astype(np.float32)
        data = _Parameters._make([by_road, by_class, pull.sum(axis=1), by_mix, overhead_pull])

        road, road_class, level, mix, log_overhead = parameters
        offsets = parameters._replace(log_overhead=log_overhead - _LOG_OVERHEAD_PRIOR)
        penalty = _Parameters(  # the gradient of a quadratic form, from which its value follows
            road=s.road_smoothing * (self._road_ties @ road) + s.road_shrinkage * road,
            road_class=s.class_shrinkage * road_class,
            level=s.hour_smoothing * (self._hour_ties @ level),
            mix=s.mix_smoothing * (self._hour_ties @ mix) + s.mix_shrinkage * mix,
            log_overhead=s.overhead_shrinkage * offsets.log_overhead,
        )
        loss += 0.5 * sum(float((a * b).sum()) for a, b in zip(offsets, penalty, strict=True))
        return loss, _Parameters(*(a + b for a, b in zip(data, penalty, strict=True)))

    def _curvature(self, parameters: _Parameters, evidence: _Evidence) -> _Parameters:
        """Estimate the Hessian's diagonal from how much of the trips each variable touches."""
        s, sizes = self._settings, np.diff(evidence.first_piece)
        shares = np.repeat(1.0 / np.maximum(sizes, 1), sizes)
        by_road = np.bincount(evidence.pieces["road"], shares, len(self._class_of))
        by_hour = np.bincount(evidence.hour, minlength=WEEK_HOURS)
        road_penalty = s.road_smoothing * self._road_ties.diagonal() + s.road_shrinkage
        diagonal: tuple[Any, ...] = (
            (0.25 * by_road + road_penalty)[:, None],
            (np.bincount(self._class_of, by_road) + s.class_shrinkage)[:, None],
            by_hour + 2 * s.hour_smoothing,
            (0.1 * by_hour + 2 * s.mix_smoothing + s.mix_shrinkage)[:, None],
            0.05 * len(sizes) + s.overhead_shrinkage,
        )
        return _Parameters._make(map(np.broadcast_to, diagonal, (p.shape for p in parameters)))


def _flatten(parameters: _Parameters) -> Floats:
    return np.concatenate([part.ravel() for part in parameters])


def _unflatten(x: Floats, like: _Parameters) -> _Parameters:
    parts = np.split(x, np.cumsum([part.size for part in like])[:-1])
    return _Parameters(*(a.reshape(b.shape) for a, b in zip(parts, like, strict=True)))


@kernel
def _misfit(
    evidence: _Evidence, pace: Singles, overhead_s: float, noise: float, pull: Singles
) -> tuple[float, float]:
    """Return the pseudo-Huber loss and its gradient in log overhead; add the rest to `pull`."""
    loss = overhead_pull = 0.0
    for trip in range(len(evidence.hour)):
        path = evidence.pieces[evidence.first_piece[trip] : evidence.first_piece[trip + 1]]
        paces, pulls = pace[evidence.hour[trip]], pull[evidence.hour[trip]]
        time_s = overhead_s
        for piece in path:
            time_s += (piece.to_m - piece.from_m) * paces[piece.road]
        error = np.log(time_s) - evidence.log_duration[trip]
        root = np.sqrt(1.0 + (error / noise) ** 2)
        loss += noise**2 * (root - 1.0)
        slope = error / root / time_s
        overhead_pull += slope * overhead_s
        for piece in path:
            pulls[piece.road] += slope * (piece.to_m - piece.from_m) * paces[piece.road]
    return loss, overhead_pull
