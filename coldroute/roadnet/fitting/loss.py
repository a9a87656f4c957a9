"""The speed model's loss function, its gradient, and its minimisation.

The loss is robust and on log time. Penalties keep a road close to its class and its neighbours, and
an hour close to the hours around it, so that roads and hours with little data get sensible speeds.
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
from coldroute.roadnet.matching.speed_readings import RoadHourReadings


@dataclass(frozen=True)
class FitSettings:
    """The fit's hyperparameters. The defaults were chosen on held-out training trips."""

    patterns: int = 5
    rounds: tuple[float, ...] = (0.15, 0.3, 0.5)
    """The share of the trips that each round but the last routes."""
    min_trips_per_round: int = 20_000
    steps_per_round: int = 50
    huber_delta: float = 0.25
    """The error in log time past which the loss is about linear."""
    half_life_days: float = 365.0
    min_weight: float = 0.1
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


class SpeedParameters(NamedTuple):
    """The fitted variables, or a gradient with respect to them. See `Speeds` for the model."""

    road: Floats
    """[road, pattern]: the difference from the road's class."""
    road_class: Floats
    level: Floats
    mix: Floats
    """[hour, pattern], without the usual pace, whose share is always 1."""
    log_delays: Floats
    """Of a trip, then of each Turn but the straight one, whose delay the roads' paces absorb."""


class RoutedTrips(NamedTuple):
    """Routed trips, each counted in the hour of its midpoint."""

    hour: Integers
    log_duration: Floats
    drift: Floats
    weight: Floats
    first_piece: Integers
    pieces: Records
    """The trips' paths, as in `Paths`."""


class _DataGradient(NamedTuple):
    """The gradient of the loss without its penalties, and each trip's error."""

    pace: Singles
    """[hour, road]: the gradient in log pace."""
    delays: Floats
    """The gradient in `SpeedParameters.log_delays`."""
    log_errors: Floats
    """Each trip's log(predicted / actual)."""


_PRIOR_LOG_DELAYS = np.log([20.0, 8.0, 5.0, 30.0])
_NO_READINGS = RoadHourReadings(
    np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
)


class SpeedModel:
    """One city's speed model: turns parameters into speeds, and fits them to observations."""

    def __init__(
        self, roads: Roads, settings: FitSettings, readings: RoadHourReadings | None
    ) -> None:
        self.settings = settings
        self._readings = readings or _NO_READINGS
        self._reading_weight = settings.reading_weight * np.sqrt(self._readings.count_of_readings)
        self._limit_log_pace = np.log(3.6 / roads.limit_kmh)
        self._class_of = np.unique(roads.highway.astype(str), return_inverse=True)[1]
        self._road_laplacian, self._hour_laplacian = road_laplacian(roads), hour_laplacian()

    def initial_parameters(self) -> SpeedParameters:
        """Return the speed limits, with daily waves in the mix to break the patterns' symmetry."""
        count = self.settings.patterns
        angle = 2 * np.pi * np.arange(WEEK_HOURS) / 24
        waves = [np.cos(angle * (k // 2 + 1) + np.pi / 2 * (k % 2)) for k in range(count)]
        return SpeedParameters(
            road=np.zeros((len(self._class_of), count + 1)),
            road_class=np.zeros((self._class_of.max() + 1, count + 1)),
            level=np.zeros(WEEK_HOURS),
            mix=0.5 * np.column_stack(waves),
            log_delays=_PRIOR_LOG_DELAYS,
        )

    def speeds(self, parameters: SpeedParameters) -> Speeds:
        """Return the speeds that some parameters stand for."""
        patterns = parameters.road + parameters.road_class[self._class_of]
        patterns[:, 0] += self._limit_log_pace
        mix = np.column_stack([np.ones(WEEK_HOURS), parameters.mix])
        overhead_s, *turn_s = np.exp(parameters.log_delays).tolist()
        return Speeds(patterns, mix, parameters.level, overhead_s, np.array([0.0, *turn_s]))

    def improve(self, start: SpeedParameters, routed: RoutedTrips) -> SpeedParameters:
        """Return parameters with a lower loss, by L-BFGS with a diagonal preconditioner."""
        scale = _flatten(self._hessian_diagonal(start, routed)) ** -0.5

        def scaled_loss(x: Floats) -> tuple[float, Floats]:
            loss, gradient = self._loss(_unflatten(x * scale, start), routed)
            return loss, _flatten(gradient) * scale

        options = {"maxiter": self.settings.steps_per_round}
        x = _flatten(start) / scale
        best = minimize(scaled_loss, x, jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
        return _unflatten(best.x * scale, start)

    def log_errors(self, parameters: SpeedParameters, routed: RoutedTrips) -> Floats:
        """Return each trip's log(predicted / actual)."""
        return self._data_loss(self.speeds(parameters), routed)[1].log_errors

    def _data_loss(self, speeds: Speeds, routed: RoutedTrips) -> tuple[float, _DataGradient]:
        """Return the loss on the trips and the readings, and its gradient."""
        pace, readings = speeds.pace_s_per_m(), self._readings
        delays_s = np.array([speeds.trip_overhead_s, *speeds.turn_s[1:]])
        gradient = _DataGradient(np.zeros_like(pace), np.zeros(4), np.zeros(len(routed.hour)))
        loss = _trip_loss(routed, pace, delays_s, self.settings.huber_delta, gradient)
        errors = np.log(pace[readings.hour, readings.road]) - readings.log_pace
        gradient.pace[readings.hour, readings.road] += self._reading_weight * errors
        return loss + 0.5 * float((self._reading_weight * errors**2).sum()), gradient

    def _loss(
        self, parameters: SpeedParameters, routed: RoutedTrips
    ) -> tuple[float, SpeedParameters]:
        """Return the loss with its penalties, and its gradient."""
        s, speeds = self.settings, self.speeds(parameters)
        loss, (pace_gradient, delay_gradient, _) = self._data_loss(speeds, routed)
        by_road = (pace_gradient.T @ speeds.mix.astype(np.float32)).astype(np.float64)
        by_class = np.column_stack([np.bincount(self._class_of, column) for column in by_road.T])
        by_mix = pace_gradient @ speeds.patterns[:, 1:].astype(np.float32)
        by_hour = pace_gradient.sum(axis=1)
        data = SpeedParameters._make([by_road, by_class, by_hour, by_mix, delay_gradient])

        road, road_class, level, mix, log_delays = parameters
        offsets = parameters._replace(log_delays=log_delays - _PRIOR_LOG_DELAYS)
        penalty = SpeedParameters(  # the gradient of a quadratic form, from which its value follows
            road=s.road_smoothing * (self._road_laplacian @ road) + s.road_shrinkage * road,
            road_class=s.class_shrinkage * road_class,
            level=s.hour_smoothing * (self._hour_laplacian @ level),
            mix=s.mix_smoothing * (self._hour_laplacian @ mix) + s.mix_shrinkage * mix,
            log_delays=s.delay_shrinkage * offsets.log_delays,
        )
        loss += 0.5 * sum(float((a * b).sum()) for a, b in zip(offsets, penalty, strict=True))
        return loss, SpeedParameters(*(a + b for a, b in zip(data, penalty, strict=True)))

    def _hessian_diagonal(
        self, parameters: SpeedParameters, routed: RoutedTrips
    ) -> SpeedParameters:
        """Estimate the Hessian's diagonal from how much of the data each variable affects."""
        s, sizes = self.settings, np.diff(routed.first_piece)
        shares = np.repeat(1.0 / np.maximum(sizes, 1), sizes)
        by_road = np.bincount(routed.pieces["road"], shares, len(self._class_of))
        by_hour = np.bincount(routed.hour, minlength=WEEK_HOURS)
        by_road = by_road + 4 * np.bincount(self._readings.road, self._reading_weight, len(by_road))
        by_hour = by_hour + np.bincount(self._readings.hour, self._reading_weight, WEEK_HOURS)
        road_penalty = s.road_smoothing * self._road_laplacian.diagonal() + s.road_shrinkage
        diagonal: tuple[Any, ...] = (
            (0.25 * by_road + road_penalty)[:, None],
            (np.bincount(self._class_of, by_road) + s.class_shrinkage)[:, None],
            by_hour + 2 * s.hour_smoothing,
            (0.1 * by_hour + 2 * s.mix_smoothing + s.mix_shrinkage)[:, None],
            len(sizes) * np.array([0.01, 0.002, 0.002, 0.0005]) + s.delay_shrinkage,
        )
        return SpeedParameters._make(map(np.broadcast_to, diagonal, (p.shape for p in parameters)))


def _flatten(parameters: SpeedParameters) -> Floats:
    return np.concatenate([part.ravel() for part in parameters])


def _unflatten(x: Floats, like: SpeedParameters) -> SpeedParameters:
    parts = np.split(x, np.cumsum([part.size for part in like])[:-1])
    return SpeedParameters(*(a.reshape(b.shape) for a, b in zip(parts, like, strict=True)))


@kernel
def _trip_loss(
    routed: RoutedTrips,
    pace: Singles,
    delays_s: Floats,
    huber_delta: float,
    gradient: _DataGradient,
) -> float:
    """Return the trips' pseudo-Huber loss, and add its gradient to `gradient`."""
    loss = 0.0
    for trip in range(len(routed.hour)):
        path = routed.pieces[routed.first_piece[trip] : routed.first_piece[trip + 1]]
        paces, pace_gradient = pace[routed.hour[trip]], gradient.pace[routed.hour[trip]]
        time_s, drift = delays_s[0], np.exp(routed.drift[trip])
        for piece in path:
            time_s += (piece.to_m - piece.from_m) * paces[piece.road] * drift
            time_s += delays_s[piece.turn] * (piece.turn > 0)
        error = gradient.log_errors[trip] = np.log(time_s) - routed.log_duration[trip]
        root = np.sqrt(1.0 + (error / huber_delta) ** 2)
        loss += routed.weight[trip] * huber_delta**2 * (root - 1.0)
        slope = routed.weight[trip] * error / root / time_s
        gradient.delays[0] += slope * delays_s[0]
        for piece in path:
            pace_gradient[piece.road] += (
                slope * (piece.to_m - piece.from_m) * paces[piece.road] * drift
            )
            if piece.turn > 0:
                gradient.delays[piece.turn] += slope * delays_s[piece.turn]
    return loss
