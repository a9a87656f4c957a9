"""A city's directed roads, as plain arrays."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from coldroute.model.arrays import Flags, Floats, Indices, Integers, Texts
from coldroute.model.geometry import pieces_m, to_cartesian

OSM_CREDIT = "Roads (c) OpenStreetMap contributors, ODbL 1.0"


class Access(IntEnum):
    """Who may drive a road, from the most open to the least."""

    OPEN = 0
    ENDS_ONLY = 1
    """At the start or the end of a leg, but never as a way through."""
    CLOSED = 2


class VehicleSize(NamedTuple):
    """A vehicle's height, weight and length. The default is a van that fits everywhere."""

    height_m: float = 0.0
    weight_t: float = 0.0
    length_m: float = 0.0

    @property
    def is_truck(self) -> bool:
        """Whether the rules for heavy goods vehicles apply."""
        return self.weight_t > 3.5


VAN = VehicleSize()


class TurnBan(NamedTuple):
    """Roads that may not be driven one straight after the other, and by whom."""

    roads: tuple[int, ...]
    vans: bool
    trucks: bool


@dataclass(frozen=True, eq=False)
class Roads:
    """A city's network. A road is one direction of a street between two junctions.

    Roads are sorted by the junction that they leave. The points of road `r`, in the direction of
    travel and with both junctions, are `points[first_point[r] : first_point[r + 1]]`.
    """

    tail: Indices
    head: Indices
    reverse: Indices
    """The same street in the other direction, or -1."""
    way_id: Integers
    name: Texts
    highway: Texts
    limit_kmh: Floats
    """The speed limit, or the default for the road's class."""
    can_stop: Flags
    van_access: Integers
    truck_access: Integers
    max_height_m: Floats
    max_weight_t: Floats
    max_length_m: Floats
    first_point: Integers
    points: Floats
    """[point, (lon, lat)]"""
    node_id: Integers
    """Each point's OSM node, or 0 where the source does not say."""
    bans: tuple[TurnBan, ...] = ()

    def __len__(self) -> int:
        return len(self.tail)

    @property
    def junction_count(self) -> int:
        """How many junctions there are. Every one has a road that leaves it."""
        return int(self.tail[-1]) + 1

    @cached_property
    def road_of_point(self) -> Indices:
        """The road that each point belongs to."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.first_point))

    @cached_property
    def offset_m(self) -> Floats:
        """How far along its road each point lies."""
        steps = np.concatenate([[0.0], pieces_m(self.points)])
        steps[self.first_point[:-1]] = 0.0
        running = np.cumsum(steps)
        return np.asarray(running - running[self.first_point[self.road_of_point]])

    @cached_property
    def length_m(self) -> Floats:
        """Each road's length along its shape."""
        return self.offset_m[self.first_point[1:] - 1]

    def shape(self, road: int) -> Floats:
        """Return a road's points."""
        return self.points[self.first_point[road] : self.first_point[road + 1]]

    def access_for(self, size: VehicleSize) -> Integers:
        """Return each road's Access for a size of vehicle."""
        limits = np.column_stack([self.max_height_m, self.max_weight_t, self.max_length_m])
        access = self.truck_access if size.is_truck else self.van_access
        return np.where((limits + 1e-9 >= size).all(axis=1), access, Access.CLOSED)

    def successions(self) -> tuple[Integers, Integers]:
        """Return every pair of roads of which the second starts where the first ends, sorted."""
        first_out = np.searchsorted(self.tail, np.arange(self.junction_count + 1))
        exits = np.diff(first_out)[self.head]
        before = np.repeat(np.arange(len(self)), exits)
        rank = np.arange(len(before)) - np.repeat(np.cumsum(exits) - exits, exits)
        return before, first_out[self.head[before]] + rank

    def bends(self, before: Integers, after: Integers) -> tuple[Floats, Floats]:
        """Return the cosine and sine of the turns between roads. The sine is positive leftwards."""
        start, end = self.first_point[:-1], self.first_point[1:] - 1
        first, second, last_but_one, last = to_cartesian(
            self.points[[start, start + 1, end - 1, end]]
        )
        leaving, arriving, up = (
            v / np.maximum(np.linalg.norm(v, axis=1, keepdims=True), 1e-9)
            for v in (second - first, last - last_but_one, last)
        )
        left = np.cross(up, arriving)
        cosine, sine = ((axis[before] * leaving[after]).sum(axis=1) for axis in (arriving, left))
        return cosine, sine
