"""The hours that a day's pair table covers."""

from collections.abc import Sequence
from dataclasses import dataclass

from coldroute.model.arrays import Integers
from coldroute.model.clock import Day
from coldroute.roadnet.matrix.pair_table_builder import Slowdown, whole_hours


@dataclass(frozen=True)
class Horizon:
    """The hours of one day from `opens` to `closes`."""

    day: Day
    opens: float
    closes: float
    slowdowns: Sequence[Slowdown] = ()

    @property
    def hours(self) -> Integers:
        """The whole hours since midnight at which its periods start."""
        return whole_hours(self.opens, self.closes)
