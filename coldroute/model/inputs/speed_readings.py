"""Speeds reported for a stretch of road and an hour."""

from dataclasses import dataclass

from coldroute.model.arrays import Floats, Integers

EVERY = -1
"""A weekday or an hour that stands for all of them."""


@dataclass(frozen=True, eq=False)
class Readings:
    """Columns of equal length. A stretch runs between two OSM nodes."""

    from_node: Integers
    to_node: Integers
    weekday: Integers
    hour: Integers
    speed_kmh: Floats

    def __len__(self) -> int:
        return len(self.speed_kmh)
