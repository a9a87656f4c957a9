"""What the fit minimises, and its gradient.

The loss is robust and on log time. Penalties tie a road to its class and its neighbours, and an
hour to the hours around it, so thin data is shared out.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from coldroute.jit import kernel
from coldroute.model.arrays import Floats, Integers, Records, Singles
from coldroute.model.network.roads import Roads
from coldroute.model.network.speeds import WEEK_HOURS, Speeds
from coldroute.roadnet.fitting.smoothing import hour_laplacian, road_laplacian
from coldroute.roadnet.matching.speed_readings import Cells


@dataclass(frozen=True)
class Settings:
    """The defaults were chosen on held-out training trips."""

    patterns: int = 5
    rounds: tuple[float, ...] = (0.15, 0.3, 0.5)
    """The share of the trips that each round but the last routes."""
    least_per_round: int = 20_000
    steps_per_round: int = 50
    noise: float = 0.25
    """The error in log time past which a trip pulls no harder."""
    half_life_days: float = 365.0
    least_weight: float = 0.1
    length_emphasis: float = 0.6
    """A trip's weight grows with this power of its length, as errors are judged in seconds."""
    reading_weight: float = 100.0
    road_smoothing: float = 1.5
    road_shrinkage: float = 0.02
    class_shrinkage: float = 1.0
    hour_smoothing: float = 12.0
    mix_smoothing: float = 4.0
    mix_shrinkage: float = 1.0
    delay_shrinkage: float = 1.0


class Parameters(NamedTuple):
    """What is fitted."""

    road: Floats
    """[road, pattern]: the departure from the road's class."""
    road_class: Floats
    level: Floats
    mix: Floats
    """[hour, pattern], without the usual pace, whose share is always 1."""
    log_delays: Floats
    """Of a trip, then of each Turn but the straight one, whose delay the roads' paces absorb."""


class Evidence(NamedTuple):
    """Routed trips, each counted in the hour of its midpoint."""

    hour: Integers
    log_duration: Floats
    drift: Floats
    weight: Floats
    first_piece: Integers
    pieces: Records


class _Pulls(NamedTuple):
    """What the trips say."""

    pace: Singles
    """[hour, road]: the gradient in log pace."""
    delays: Floats
    log_errors: Floats


_USUAL_LOG_DELAYS = np.log([20.0, 8.0, 5.0, 30.0])
_NO_CELLS = Cells(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class Model:
    """One city's parameters, and how to improve them."""

    def __init__(self, roads: Roads, settings: Settings, cells: Cells | None) -> None:
        self.settings = settings
        self._cells = cells or _NO_CELLS
        self._cell_weight = settings.reading_weight * np.sqrt(self._cells.count_of_readings)
        self._limit_pace = np.log(3.6 / roads.limit_kmh)
        self._class_of = np.unique(roads.highway.astype(str), return_inverse=True)[1]
        self._road_ties, self._hour_ties = road_laplacian(roads), hour_laplacian()

    def first_guess(self) -> Parameters:
        """Start from the limits, with daily waves in the mix so that the patterns can part."""
        count = self.settings.patterns
        angle = 2 * np.pi * np.arange(WEEK_HOURS) / 24
        waves = [np.cos(angle * (k // 2 + 1) + np.pi / 2 * (k % 2)) for k in range(count)]
        return Parameters(
            road=np.zeros((len(self._class_of), count + 1)),
            road_class=np.zeros((self._class_of.max() + 1, count + 1)),
            level=np.zeros(WEEK_HOURS),
            mix=0.5 * np.column_stack(waves),
            log_delays=_USUAL_LOG_DELAYS,
        )

    def speeds(self, parameters: Parameters) -> Speeds:
        """Return the speeds that some parameters stand for."""
        patterns = parameters.road + parameters.road_class[self._class_of]
        patterns[:, 0] += self._limit_pace
        mix = np.column_stack([np.ones(WEEK_HOURS), parameters.mix])
        overhead_s, *turn_s = np.exp(parameters.log_delays).tolist()
        return Speeds(patterns, mix, parameters.level, overhead_s, np.array([0.0, *turn_s]))

    def improve(self, start: Parameters, evidence: Evidence) -> Parameters:
        """Run L-BFGS on variables scaled so that the loss curves about alike in all of them."""
        scale = _flatten(self._curvature(start, evidence)) ** -0.5

        def scaled_loss(x: Floats) -> tuple[float, Floats]:
            loss, gradient = self._loss(_unflatten(x * scale, start), evidence)
            return loss, _flatten(gradient) * scale

        options = {"maxiter": self.settings.steps_per_round}
        x = _flatten(start) / scale
        best = minimize(scaled_loss, x, jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
        return _unflatten(best.x * scale, start)

    def log_errors(self, parameters: Parameters, evidence: Evidence) -> Floats:
        """Return each trip's log(predicted / actual)."""
        return self._data_loss(self.speeds(parameters), evidence)[1].log_errors

    def _data_loss(self, speeds: Speeds, evidence: Evidence) -> tuple[float, _Pulls]:
        pace, cells = speeds.pace_s_per_m(), self._cells
        delays_s = np.array([speeds.trip_overhead_s, *speeds.turn_s[1:]])
        pulls = _Pulls(np.zeros_like(pace), np.zeros(4), np.zeros(len(evidence.hour)))
        loss = _misfit(evidence, pace, delays_s, self.settings.noise, pulls)
        errors = np.log(pace[cells.hour, cells.road]) - cells.log_pace
        pulls.pace[cells.hour, cells.road] += self._cell_weight * errors
        return loss + 0.5 * float((self._cell_weight * errors**2).sum()), pulls

    def _loss(self, parameters: Parameters, evidence: Evidence) -> tuple[float, Parameters]:
        s, speeds = self.settings, self.speeds(parameters)
        loss, (pull, delay_pull, _) = self._data_loss(speeds, evidence)
        by_road = (pull.T @ speeds.mix.astype(np.float32)).astype(np.float64)
        by_class = np.column_stack([np.bincount(self._class_of, column) for column in by_road.T])
        by_mix = pull @ speeds.patterns[:, 1:].astype(np.float32)
        data = Parameters._make([by_road, by_class, pull.sum(axis=1), by_mix, delay_pull])

        road, road_class, level, mix, log_delays = parameters
        offsets = parameters._replace(log_delays=log_delays - _USUAL_LOG_DELAYS)
        penalty = Parameters(  # the gradient of a quadratic form, from which its value follows
            road=s.road_smoothing * (self._road_ties @ road) + s.road_shrinkage * road,
            road_class=s.class_shrinkage * road_class,
            level=s.hour_smoothing * (self._hour_ties @ level),
            mix=s.mix_smoothing * (self._hour_ties @ mix) + s.mix_shrinkage * mix,
            log_delays=s.delay_shrinkage * offsets.log_delays,
        )
        loss += 0.5 * sum(float((a * b).sum()) for a, b in zip(offsets, penalty, strict=True))
        return loss, Parameters(*(a + b for a, b in zip(data, penalty, strict=True)))

    def _curvature(self, parameters: Parameters, evidence: Evidence) -> Parameters:
        """Estimate the Hessian's diagonal from how much of the trips each variable touches."""
        s, sizes = self.settings, np.diff(evidence.first_piece)
        shares = np.repeat(1.0 / np.maximum(sizes, 1), sizes)
        by_road = np.bincount(evidence.pieces["road"], shares, len(self._class_of))
        by_hour = np.bincount(evidence.hour, minlength=WEEK_HOURS)
        by_road = by_road + 4 * np.bincount(self._cells.road, self._cell_weight, len(by_road))
        by_hour = by_hour + np.bincount(self._cells.hour, self._cell_weight, WEEK_HOURS)
        road_penalty = s.road_smoothing * self._road_ties.diagonal() + s.road_shrinkage
        diagonal: tuple[Any, ...] = (
            (0.25 * by_road + road_penalty)[:, None],
            (np.bincount(self._class_of, by_road) + s.class_shrinkage)[:, None],
            by_hour + 2 * s.hour_smoothing,
            (0.1 * by_hour + 2 * s.mix_smoothing + s.mix_shrinkage)[:, None],
            len(sizes) * np.array([0.01, 0.002, 0.002, 0.0005]) + s.delay_shrinkage,
        )
        return Parameters._make(map(np.broadcast_to, diagonal, (p.shape for p in parameters)))


def _flatten(parameters: Parameters) -> Floats:
    return np.concatenate([part.ravel() for part in parameters])


def _unflatten(x: Floats, like: Parameters) -> Parameters:
    parts = np.split(x, np.cumsum([part.size for part in like])[:-1])
    return Parameters(*(a.reshape(b.shape) for a, b in zip(parts, like, strict=True)))


@kernel
def _misfit(
    evidence: Evidence, pace: Singles, delays_s: Floats, noise: float, pulls: _Pulls
) -> float:
    """Return the trips' pseudo-Huber loss, and add its gradient to `pulls`."""
    loss = 0.0
    for trip in range(len(evidence.hour)):
        path = evidence.pieces[evidence.first_piece[trip] : evidence.first_piece[trip + 1]]
        paces, pull = pace[evidence.hour[trip]], pulls.pace[evidence.hour[trip]]
        time_s, drift = delays_s[0], np.exp(evidence.drift[trip])
        for piece in path:
            time_s += (piece.to_m - piece.from_m) * paces[piece.road] * drift
            time_s += delays_s[piece.turn] * (piece.turn > 0)
        error = pulls.log_errors[trip] = np.log(time_s) - evidence.log_duration[trip]
        root = np.sqrt(1.0 + (error / noise) ** 2)
        loss += evidence.weight[trip] * noise**2 * (root - 1.0)
        slope = evidence.weight[trip] * error / root / time_s
        pulls.delays[0] += slope * delays_s[0]
        for piece in path:
            pull[piece.road] += slope * (piece.to_m - piece.from_m) * paces[piece.road] * drift
            if piece.turn > 0:
                pulls.delays[piece.turn] += slope * delays_s[piece.turn]
    return loss
