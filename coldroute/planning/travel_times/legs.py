"""The stops that a travel-time source is asked about, and the legs that it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from coldroute.model.arrays import Flags, Floats, Integers, Records
from coldroute.model.problem.pair_table import Leg, PairTable
from coldroute.planning.travel_times.road_tables import RoadTables


@dataclass(frozen=True)
class Stops:
    """A run's depots and orders that are on the map."""

    names: Sequence[str]
    positions: Floats
    locations: Records
    """Where the ground's snapper put each."""
    depots: int
    """How many of them, from the first on, are depots."""


class VehicleAccess(NamedTuple):
    """Where one size of vehicle can go."""

    first_row: int
    """Of its part of the table."""
    is_barred: Flags
    """For each stop."""


@dataclass(frozen=True)
class Legs:
    """The ways between a run's places."""

    place: Integers
    """Each stop's place in the table. One address is one place."""
    table: PairTable
    captured: Flags
    """[origin, destination]: whether the pair's times are its own captures."""
    lines: Callable[[Sequence[Leg]], list[Floats]]
    drawn: str
    reaches: Sequence[VehicleAccess]
    """For each size that was asked for."""
    roads: RoadTables | None = None

    @property
    def nowhere(self) -> int:
        """The place at which an open route ends, past the last real one."""
        return int(self.table.length.shape[1])
