"""Turns OSM's opening-hours expressions into spans of time in one city."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from opening_hours import OpeningHours, State, UnknownCountryError  # type: ignore[attr-defined]

from coldroute.model.arrays import Flags, Floats
from coldroute.model.network.access import Access, TimedAccess

_BLOCK_S = 28 * 86_400
"""Expressions are evaluated, and kept, for blocks of time this long."""


@dataclass(frozen=True)
class CityCalendar:
    """What gives opening hours their meaning: the clock, the public holidays and the sun."""

    zone: ZoneInfo
    country: str
    lon: float
    lat: float

    def closed_spans(
        self, access: TimedAccess, most: Access, start_s: float, end_s: float
    ) -> Floats:
        """Return the [span, (start, end)] in which an access is stricter than `most`.

        Times are seconds since the epoch. Spans are sorted, apart, and cut to the given times.
        """
        blocks = range(int(start_s // _BLOCK_S), int(end_s // _BLOCK_S) + 1)
        changes = [
            np.concatenate([_changes_s(self, hours, block) for block in blocks])
            for hours in access.hours
        ]
        times = np.unique(np.concatenate([[start_s, end_s], *changes]).clip(start_s, end_s))
        case = np.zeros(len(times) - 1, np.int64)
        for bit, own in enumerate(changes):
            case |= np.searchsorted(own, times[:-1], side="right") % 2 << bit
        return spans_where(np.array(access.by_case)[case] > most, times)


def spans_where(holds: Flags, bounds: Floats) -> Floats:
    """Join the periods between some bounds in which something holds, as [span, (start, end)]."""
    return bounds[np.diff(holds, prepend=False, append=False)].reshape(-1, 2)


@lru_cache(maxsize=50_000)
def _changes_s(calendar: CityCalendar, hours: str, block: int) -> Floats:
    """Return when an expression starts and stops holding, in turn, within one block of time."""
    start, end = (
        dt.datetime.fromtimestamp(n * _BLOCK_S, calendar.zone) for n in (block, block + 1)
    )
    spans = _parsed(calendar, hours).intervals(start, end)
    times = [t.timestamp() for *span, state, _ in spans if state != State.CLOSED for t in span]
    return np.maximum.accumulate(np.clip(times, block * _BLOCK_S, (block + 1) * _BLOCK_S))


@lru_cache(maxsize=5000)
def _parsed(calendar: CityCalendar, hours: str) -> OpeningHours:
    place = calendar.lat, calendar.lon
    try:
        return OpeningHours(hours, calendar.zone, calendar.country, place)
    except UnknownCountryError:  # Its public holidays are not known, so there are none.
        return OpeningHours(hours, calendar.zone, coords=place, auto_country=False)
