"""A city's directed roads, as plain arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coldroute.model.arrays import Flags, Floats, Indices, Integers, Texts
from coldroute.model.geometry import distance_m

OSM_CREDIT = "Roads (c) OpenStreetMap contributors, ODbL 1.0"


@dataclass(frozen=True, eq=False)
class Roads:
    """A strongly connected network. A road is one direction of a street between two junctions.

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
    first_point: Integers
    points: Floats
    """[point, (lon, lat)]"""
    node_id: Integers
    """Each point's OSM node, or 0 where the source does not say."""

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
        steps = np.concatenate([[0.0], distance_m(self.points[:-1], self.points[1:])])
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
