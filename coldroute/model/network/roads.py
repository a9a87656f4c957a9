"""A city's directed roads, as plain arrays."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from coldroute.model.arrays import Flags, Floats, Indices, Integers, Records, Texts
from coldroute.model.geometry import pieces_m, to_cartesian
from coldroute.model.network.access import AccessLimits, VehicleSize, timed_access
from coldroute.model.network.components import components

OSM_CREDIT = "Roads (c) OpenStreetMap contributors, ODbL 1.0"
FERRY = "ferry"
"""The `highway` of a ferry's route."""
CUT_OFF_POINT = np.dtype([("lon", "f8"), ("lat", "f8"), ("is_detached", "?")])
"""A point on a road that was left out. If it `is_detached`, no road at all joins it to the rest."""

_LEFT_HAND_COUNTRIES = frozenset(
    [
        "AG",
        "AI",
        "AU",
        "BB",
        "BD",
        "BM",
        "BN",
        "BS",
        "BT",
        "BW",
        "CC",
        "CK",
        "CX",
        "CY",
        "DM",
        "FJ",
        "FK",
        "GB",
        "GD",
        "GG",
        "GY",
        "HK",
        "ID",
        "IE",
        "IM",
        "IN",
        "JE",
        "JM",
        "JP",
        "KE",
        "KI",
        "KN",
        "KY",
        "LC",
        "LK",
        "LS",
        "MO",
        "MS",
        "MT",
        "MU",
        "MV",
        "MW",
        "MY",
        "MZ",
        "NA",
        "NF",
        "NP",
        "NR",
        "NU",
        "NZ",
        "PG",
        "PK",
        "PN",
        "SB",
        "SC",
        "SG",
        "SH",
        "SR",
        "SZ",
        "TC",
        "TH",
        "TK",
        "TL",
        "TO",
        "TT",
        "TV",
        "TZ",
        "UG",
        "VC",
        "VG",
        "VI",
        "WS",
        "ZA",
        "ZM",
        "ZW",
    ]
)


class TurnBan(NamedTuple):
    """Roads that a restriction or a barrier forbids, or limits, one straight after the other."""

    roads: tuple[int, ...]
    limits: AccessLimits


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
    """The speed limit, or the default for the road's class. For a ferry, its speed."""
    truck_kmh: Floats
    """A lower limit for trucks, or infinity."""
    can_stop: Flags
    limits: tuple[AccessLimits, ...]
    limits_of: Integers
    """Each road's index into `limits`."""
    first_point: Integers
    points: Floats
    """[point, (lon, lat)]"""
    node_id: Integers
    """Each point's OSM node, or 0 where the source does not say."""
    bans: tuple[TurnBan, ...] = ()
    cut_off: Records = field(default_factory=lambda: np.zeros(0, CUT_OFF_POINT))
    """Points along the roads that cannot be driven to and back."""
    country: str = ""
    """Its ISO 3166 code, or empty if that is not known."""
    driving_side: str = ""
    """Either "left" or "right", or empty for the country's side."""

    def __len__(self) -> int:
        return len(self.tail)

    @property
    def junction_count(self) -> int:
        """How many junctions there are. Every one has a road that leaves it."""
        return int(self.tail[-1]) + 1

    @property
    def drives_on_left(self) -> bool:
        """Whether traffic keeps left."""
        if self.driving_side:
            return self.driving_side == "left"
        return self.country in _LEFT_HAND_COUNTRIES

    @cached_property
    def is_ferry(self) -> Flags:
        """Which roads are ferry crossings."""
        return np.asarray(self.highway == FERRY)

    @cached_property
    def landmass(self) -> Indices:
        """A number for each road. Roads that are joined without a ferry have the same one."""
        on_land, count = ~self.is_ferry, self.junction_count
        return components(self.tail[on_land], self.head[on_land], "weak", count)[self.tail]

    @cached_property
    def middle(self) -> tuple[float, float]:
        """The median longitude and latitude."""
        lon, lat = np.median(self.points, axis=0).tolist()
        return lon, lat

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
        """Return each road's Access for a size of vehicle, at the hours when it is most open."""
        best = [min(timed_access(limits, size).by_case) for limits in self.limits]
        return np.array(best, np.int64)[self.limits_of]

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
