"""What a travel-time source returns for a run's stops."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from coldroute.model.arrays import Flags, Floats, Integers
from coldroute.model.problem.pair_table import Leg, PairTable
from coldroute.planning.travel_times.kerbs import Kerbs
from coldroute.planning.travel_times.road_tables import RoadTables


class VehicleAccess(NamedTuple):
    """Where one size of vehicle can go."""

    first_row: int
    """The first row of its part of the pair table."""
    kerbs: Kerbs


@dataclass(frozen=True)
class Legs:
    """The pair table between a run's places, and the means to draw its legs."""

    place: Integers
    """Each stop's place in the table. One address is one place."""
    table: PairTable
    captured: Flags
    """[origin, destination]: whether the pair's times are its own captures."""
    lines: Callable[[Sequence[Leg]], list[Floats]]
    drawn: str
    """Either "roads" or "straight"."""
    access_by_size: Sequence[VehicleAccess]
    """For each vehicle size that was asked for, in that order."""
    roads: RoadTables | None = None

    @property
    def open_end(self) -> int:
        """The place at which an open route ends, past the last real one."""
        return int(self.table.length.shape[1])
