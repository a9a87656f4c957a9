"""Converts between a city's local time and the elapsed hours that problems use."""

import datetime as dt
import math
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from coldroute.model.arrays import Floats, Integers
from coldroute.model.network.speeds import WEEK_HOURS

HOUR_S = 3600.0
DAY_S = 86_400.0
_EPOCH_HOUR_OF_WEEK = 72  # 1 January 1970 was a Thursday.


@dataclass(frozen=True)
class Day:
    """One date in one city. Its times are the hours that have really passed since its midnight."""

    date: dt.date
    zone: ZoneInfo

    @cached_property
    def midnight_s(self) -> float:
        """The start of the day, in seconds since the epoch."""
        return dt.datetime.combine(self.date, dt.time(), self.zone).timestamp()

    def elapsed(self, clock_s: float, *, last: bool = False) -> float:
        """Convert a reading of the wall clock, in seconds from 00:00; 25:00 is on the next day.

        A reading that occurs twice means its first time, unless `last` is set. One that the
        clocks skip raises ValueError.
        """
        reading = dt.datetime.combine(self.date, dt.time()) + dt.timedelta(seconds=clock_s)
        moment = reading.replace(tzinfo=self.zone, fold=int(last))
        if moment.astimezone(dt.UTC).astimezone(self.zone).replace(tzinfo=None) != reading:
            raise ValueError(
                f"{reading:%H:%M} does not exist on {reading:%Y-%m-%d} in {self.zone.key}, "
                "because the clocks go forward. Use a time before or after the change."
            )
        return self.hours(moment)

    def hours(self, moment: dt.datetime) -> float:
        """Convert a moment with a time zone."""
        return (moment.timestamp() - self.midnight_s) / HOUR_S

    def moment(self, hours: float) -> dt.datetime:
        """Return the local time, to the nearest second."""
        return dt.datetime.fromtimestamp(round(self.midnight_s + hours * HOUR_S), self.zone)


def wall_clock_s(epoch_s: Floats, zone: ZoneInfo) -> Floats:
    """Add the zone's offset at each moment, so that hours and days fall as they do locally."""
    whole = np.floor(epoch_s).astype(np.int64)
    moments = pd.DatetimeIndex(whole.ravel().astype("datetime64[s]"), tz="UTC")
    local = moments.tz_convert(zone).tz_localize(None).to_numpy().astype(np.int64)
    return np.asarray(epoch_s + (local.reshape(whole.shape) - whole))


def hour_of_week(epoch_s: Floats, zone: ZoneInfo) -> Integers:
    """Return the local hour of the week, from 0 on Monday at midnight."""
    hours = (wall_clock_s(epoch_s, zone) // HOUR_S).astype(np.int64)
    return (hours + _EPOCH_HOUR_OF_WEEK) % WEEK_HOURS


def floor_to_second(hours: float) -> float:
    """Round a time in hours down to a whole second, allowing for floating-point error."""
    return math.floor(hours * HOUR_S + 1e-6) / HOUR_S


def wrap_past_midnight(clock_s: float, hours_s: tuple[float, float]) -> float:
    """Move a time of day to the next day, if it falls within `hours_s` only then."""
    return clock_s + DAY_S if clock_s < hours_s[0] and clock_s + DAY_S <= hours_s[1] else clock_s
