"""Builds directed roads from OSM ways, and keeps the largest strongly connected component."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from coldroute.errors import InputError
from coldroute.ingest.osm import tags
from coldroute.ingest.osm.turn_restrictions import Restriction, turn_bans
from coldroute.ingest.osm.vehicle_limits import size_limits
from coldroute.model.arrays import Indices
from coldroute.model.network.roads import Access, Roads

Node = tuple[int, float, float]
"""OSM id, longitude, latitude. Id 0 is a point that only gives a road its shape."""


class Way(NamedTuple):
    """An unbroken run of nodes, and its OSM tags."""

    id: int
    nodes: list[Node]
    tags: tags.Tags


@dataclass(frozen=True)
class Extract:
    """The ways, barriers and turn restrictions of a file or a download."""

    ways: Sequence[Way]
    barriers: Mapping[int, tags.Tags] = field(default_factory=dict)
    """The tags of each barrier, by node id."""
    restrictions: Sequence[Restriction] = ()


@dataclass(frozen=True)
class Network:
    """The roads, with counts of the disconnected roads and unreadable speed limits left out."""

    roads: Roads
    cut_off_roads: int
    unread_maxspeeds: dict[str, int]


class _AccessLimits(NamedTuple):
    """The access and the size limits of one direction of a way. The fields are also in `Roads`."""

    van_access: Access
    truck_access: Access
    max_height_m: float
    max_weight_t: float
    max_length_m: float

    def with_barrier(self, barrier: tags.Tags) -> "_AccessLimits":
        """Add a barrier's limits. One that closes the way is a turn ban, so that vans turn back."""
        passing = [tags.barrier_access(barrier, modes) for modes in (tags.VAN, tags.TRUCK)]
        van, truck = (Access.OPEN if each == Access.CLOSED else each for each in passing)
        height_m, weight_t, length_m = size_limits(barrier, "forward")
        return _AccessLimits(
            van_access=max(self.van_access, van),
            truck_access=max(self.truck_access, truck),
            max_height_m=min(self.max_height_m, height_m),
            max_weight_t=min(self.max_weight_t, weight_t),
            max_length_m=min(self.max_length_m, length_m),
        )


class _Road(NamedTuple):
    """One direction of a way between two junctions."""

    street: int
    """A number that it shares only with its opposite direction."""
    way: Way
    nodes: list[Node]
    maxspeed: str | None
    limits: _AccessLimits


def build_network(extract: Extract, source: str) -> Network:
    """Split ways at junctions, make a road for each open direction, and drop disconnected roads."""
    ways = sorted((w for w in extract.ways if len(w.nodes) > 1), key=lambda w: (w.id, w.nodes[0]))
    roads = list(_directed_roads(ways, extract.barriers))
    if not roads:
        raise InputError(
            f"{source}: there are no roads in it that a van may use. "
            "Check that it is complete and holds ways tagged highway=*."
        )
    connected = _largest_component(roads)
    if not connected:
        raise InputError(
            f"{source}: none of its roads can be driven out and back. Use a larger area."
        )
    arrays, way_ids = _to_arrays(connected), {way.id for way in ways}
    bans = turn_bans(arrays, extract.restrictions, extract.barriers, way_ids)
    texts = {(road.way.id, road.maxspeed) for road in connected}
    unread = Counter(text for _, text in texts if text and tags.read_maxspeed(text) is None)
    cut_off = len(roads) - len(connected)
    return Network(replace(arrays, bans=bans), cut_off, dict(sorted(unread.items())))


def _open_directions(way: Way) -> dict[str, _AccessLimits]:
    found = {}
    for direction in ("forward", "backward"):
        van, truck = (tags.access(way.tags, modes, direction) for modes in (tags.VAN, tags.TRUCK))
        if min(van, truck) != Access.CLOSED:
            found[direction] = _AccessLimits(van, truck, *size_limits(way.tags, direction))
    return found


def _directed_roads(ways: list[Way], barriers: Mapping[int, tags.Tags]) -> Iterator[_Road]:
    drivable = [(way, directions) for way in ways if (directions := _open_directions(way))]
    uses = Counter(node[0] for way, _ in drivable for node in way.nodes if node[0])
    uses.update(barriers.keys())
    street = 0
    for way, directions in drivable:
        inner = (i for i in range(1, len(way.nodes) - 1) if uses[way.nodes[i][0]] > 1)
        for start, end in pairwise([0, *inner, len(way.nodes) - 1]):
            street += 1
            for direction, limits in directions.items():
                nodes = way.nodes[start : end + 1][:: 1 if direction == "forward" else -1]
                barrier = barriers.get(nodes[0][0])
                road_limits = limits.with_barrier(barrier) if barrier else limits
                yield _Road(
                    street, way, nodes, tags.maxspeed_text(way.tags, direction), road_limits
                )


def _junctions(roads: list[_Road]) -> tuple[Indices, Indices]:
    """Give the junctions numbers, and return each road's tail and head.

    The numbers follow a Z-order (Morton) curve, which keeps a search within the CPU's cache.
    """
    ends = [node for road in roads for node in (road.nodes[0], road.nodes[-1])]
    _, first, junction = np.unique([n[0] for n in ends], return_index=True, return_inverse=True)
    x, y = (np.array([ends[i][1:] for i in first]) * 1000 + 180_000).astype(np.int64).T
    z_order = sum(((x >> bit & 1) | (y >> bit & 1) << 1) << 2 * bit for bit in range(19))
    numbers = np.argsort(np.argsort(z_order, kind="stable"))[junction].astype(np.int32)
    return numbers[::2].copy(), numbers[1::2].copy()


def _largest_component(roads: list[_Road]) -> list[_Road]:
    tail, head = _junctions(roads)
    size = int(max(tail.max(), head.max())) + 1
    links = coo_array((np.ones(len(roads)), (tail, head)), shape=(size, size))
    component = connected_components(links, connection="strong")[1]
    inside = component[tail] == component[head]
    largest = np.bincount(component[tail[inside]], minlength=1).argmax()
    return [roads[i] for i in np.flatnonzero(inside & (component[tail] == largest))]


def _to_arrays(roads: list[_Road]) -> Roads:
    """Return the roads as arrays, sorted by their tail junction."""
    roads = [roads[i] for i in np.argsort(_junctions(roads)[0], kind="stable")]
    reverse = np.full(len(roads), -1, np.int32)
    first_seen: dict[int, int] = {}
    for index, road in enumerate(roads):
        other = first_seen.setdefault(road.street, index)
        if other != index:
            reverse[index], reverse[other] = other, index
    tail, head = _junctions(roads)
    nodes = [node for road in roads for node in road.nodes]
    columns = map(np.array, zip(*(road.limits for road in roads), strict=True))
    limits: dict[str, Any] = dict(zip(_AccessLimits._fields, columns, strict=True))
    return Roads(
        tail=tail,
        head=head,
        reverse=reverse,
        way_id=np.array([road.way.id for road in roads], np.int64),
        name=np.array([road.way.tags.get("name", "") for road in roads], object),
        highway=np.array([road.way.tags["highway"] for road in roads], object),
        limit_kmh=np.array([_limit_kmh(road) for road in roads]),
        can_stop=np.array([tags.can_stop(road.way.tags) for road in roads]),
        **limits,
        first_point=np.cumsum([0, *(len(road.nodes) for road in roads)]),
        points=np.array([node[1:] for node in nodes], np.float64),
        node_id=np.array([node[0] for node in nodes], np.int64),
    )


def _limit_kmh(road: _Road) -> float:
    tagged = tags.read_maxspeed(road.maxspeed) if road.maxspeed else None
    return tagged or tags.DEFAULT_KMH[road.way.tags["highway"]]
