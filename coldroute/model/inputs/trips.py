"""Timed trips between two points: the observations that speeds are learnt from."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from coldroute.model.arrays import Flags, Floats, Integers

OFF_THE_MAP = "off_the_map"
"""The one cause for setting a trip aside that depends on the roads, and so changes with them."""


@dataclass(frozen=True, eq=False)
class Trips:
    """Columns of equal length. A value that is missing or could not be read is NaN."""

    departure_s: Floats
    """Seconds since the epoch."""
    origin: Floats
    """[trip, (lon, lat)]"""
    destination: Floats
    duration_s: Floats
    distance_m: Floats

    def __len__(self) -> int:
        return len(self.departure_s)

    def __add__(self, other: Self) -> Self:
        columns = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return type(self)(*map(np.concatenate, columns))

    def __getitem__(self, chosen: Flags | Integers) -> Self:
        return type(self)(*(np.asarray(getattr(self, f.name)[chosen]) for f in fields(self)))
