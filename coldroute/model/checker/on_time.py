"""Estimates each stop's probability of being on time, by Monte Carlo simulation.

Each simulated day scales all its legs by one shared factor, and each leg by its own. Delays add up
along a route, and waiting for a window or for the end of a ban absorbs them.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from coldroute.model.arrays import Floats
from coldroute.model.checker.driver import Pause
from coldroute.model.checker.schedule import Schedule, Visit
from coldroute.model.clock import HOUR_S
from coldroute.model.network.travel_time_spread import LEVELS, Spread
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.spans import TOLERANCE

_SIMULATED_DAYS = 2000


class ArrivalForecast(NamedTuple):
    """A stop's range of arrival times, and its probability of being on time."""

    early: float
    late: float
    """Eight arrivals in ten fall between `early` and `late`."""
    on_time: float


class OnTimeSimulator:
    """Simulates schedules in hours. All share the same random days, so they compare fairly."""

    def __init__(self, spread: Spread, table: PairTable | None = None) -> None:
        self._table = table
        self._spread = spread
        self._own = spread.own_factors()
        shared = [
            NormalDist().inv_cdf((day + 0.5) / _SIMULATED_DAYS) for day in range(_SIMULATED_DAYS)
        ]
        self._shared = np.exp(spread.day_sigma * np.array(shared))
        self._factors: dict[tuple[int, int], Floats] = {}

    def forecasts(self, schedule: Schedule) -> list[ArrivalForecast]:
        """Return the forecast for each stop."""
        since_departure, after_waiting = self._simulate(schedule)
        arrivals = np.maximum(schedule.route.departure + since_departure, after_waiting)
        on_time = (arrivals <= _deadlines(schedule)).mean(axis=1)
        early, late = np.sort(arrivals, axis=1)[
            :, [_SIMULATED_DAYS // 10, -_SIMULATED_DAYS // 10]
        ].T
        return list(map(ArrivalForecast, early.tolist(), late.tolist(), on_time.tolist()))

    def latest_departures(self, schedule: Schedule, probability: float) -> Floats:
        """Return, for each stop, the latest departure that is on time with that probability."""
        since_departure, after_waiting = self._simulate(schedule)
        deadlines = _deadlines(schedule)
        latest = np.where(after_waiting <= deadlines, deadlines - since_departure, -np.inf)
        return np.sort(latest, axis=1)[
            :, _SIMULATED_DAYS - math.ceil(probability * _SIMULATED_DAYS - 1e-9)
        ]

    def _simulate(self, schedule: Schedule) -> tuple[Floats, Floats]:
        """Return [stop, day] times, of which an arrival is the later.

        They are the time since the departure if there is no waiting, and the arrival that earlier
        windows force however early the vehicle leaves.
        """
        since_departure, after_waiting = np.empty((2, len(schedule.visits), _SIMULATED_DAYS))
        work, forced = np.zeros(_SIMULATED_DAYS), np.full(_SIMULATED_DAYS, -np.inf)
        stop, left, legs = 0, schedule.route.departure, list(reversed(schedule.legs))
        for number, call in enumerate(schedule.calls()):
            for start, end in self._table.standstills(*legs[-1][:2]) if self._table else ():
                if start < call.arrival and left < end < call.arrival:  # It waits for a ban.
                    forced, left = np.maximum(forced, end), end
            if isinstance(call, Visit) or call.reload_depot:
                legs.pop()
            leg = max(call.arrival - left, 0.0)  # After a break on arrival there is none.
            driving = leg * self._factors_of(
                number, int(self._spread.group_of(np.array(leg * HOUR_S)))
            )
            work, forced, left = work + driving, forced + driving, call.departure
            if isinstance(call, Visit):
                since_departure[stop], after_waiting[stop] = work, forced
                stop += 1
            before, opens, after = _timing(call)
            work, forced = work + before + after, np.maximum(forced + before, opens) + after
        return since_departure, after_waiting

    def _factors_of(self, position: int, group: int) -> Floats:
        if (position, group) not in self._factors:
            levels = np.random.default_rng(position).permutation(_SIMULATED_DAYS) % len(LEVELS)
            self._factors[position, group] = self._shared * self._own[group, levels]
        return self._factors[position, group]


def _timing(call: Visit | Pause) -> tuple[float, float, float]:
    """Return the work before any wait, the time that the wait ends, and the work after it."""
    if isinstance(call, Visit):
        return call.parking, call.order.window_at(call.service_start)[0], call.order.service
    return 0.0, call.start if call.start > call.arrival else -np.inf, call.departure - call.start


def _deadlines(schedule: Schedule) -> Floats:
    """Return the latest arrivals that still meet the windows that were planned for."""
    ends = [
        min(visit.order.window_at(visit.service_start)[1], visit.order.due) - visit.parking
        for visit in schedule.visits
    ]
    return np.asarray(np.reshape(ends, (-1, 1)) + TOLERANCE)
