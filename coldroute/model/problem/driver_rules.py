"""The rules on a driver's day: breaks by the clock, breaks for hours worked, and a fair share."""

import math
from typing import NamedTuple

from coldroute.model.problem.spans import TOLERANCE, Span, window_at

MAX_BREAKS = 7
"""With clock windows, for one vehicle."""
TIE = TOLERANCE / 2
"""Two times that differ by less count as equal, where they decide when a break is taken."""


class Break(NamedTuple):
    """A break with a window for its start. It is owed on a route that is under way at `latest`.

    It is planned for a leg. If its window is open, the driver rests before the leg. Otherwise the
    driver rests on arrival, unless that would be too late.
    """

    earliest: float
    latest: float
    length: float
    gaps: tuple[Span, ...] = ()
    """Spans in which it may not start, ascending."""
    is_mandatory: bool = False
    """Whether every route owes it, and may take it anywhere on a leg."""

    def window_at(self, time: float) -> Span:
        """Return the first window that has not ended by some time, or else the last."""
        return window_at(self.earliest, self.gaps, self.latest, time)


class DriverHours(NamedTuple):
    """A break of some length is owed before the driver exceeds so much driving, or so much work.

    Work is all but waiting and breaks. A wait or another break that is long enough serves as one.
    """

    length: float
    max_driving: float = math.inf
    max_work: float = math.inf


class FairShare(NamedTuple):
    """The hours or the stops of an even day. A search charges `price` for the excess, squared."""

    price: float
    hours: float = math.inf
    stops: float = math.inf
