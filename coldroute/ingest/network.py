"""Joins ways, from any source, into the largest network in which every road reaches every other."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from coldroute.errors import InputError
from coldroute.ingest import tags
from coldroute.model.roads import Roads

Node = tuple[int, float, float]
"""OSM id, longitude, latitude. Id 0 is a point that only gives a road its shape."""


class Way(NamedTuple):
    """An unbroken run of nodes, and its OSM tags."""

    id: int
    nodes: list[Node]
    tags: tags.Tags


@dataclass(frozen=True)
class Network:
    """Roads, and what was passed over to make them."""

    roads: Roads
    cut_off_roads: int
    unread_maxspeeds: dict[str, int]


class _Road(NamedTuple):
    street: int
    way: Way
    nodes: list[Node]
    maxspeed: str | None


def build_network(ways: Iterable[Way], source: str) -> Network:
    """Split ways at junctions, give each open direction a road, and drop what is cut off."""
    drivable = [way for way in ways if len(way.nodes) > 1 and any(tags.open_directions(way.tags))]
    if not drivable:
        raise InputError(
            f"{source}: there are no roads in it that a van may use. "
            "Check that it is complete and holds ways tagged highway=*."
        )
    roads = list(_directed_roads(drivable))
    connected = _largest_component(roads)
    if not connected:
        raise InputError(
            f"{source}: none of its roads can be driven out and back. Use a larger area."
        )
    texts = {(road.way.id, road.maxspeed) for road in connected}
    unread = Counter(text for _, text in texts if text and tags.read_maxspeed(text) is None)
    return Network(_pack(connected), len(roads) - len(connected), dict(sorted(unread.items())))


def _directed_roads(ways: list[Way]) -> Iterator[_Road]:
    uses = Counter(node[0] for way in ways for node in way.nodes if node[0])
    street = 0
    for way in sorted(ways, key=lambda way: (way.id, way.nodes[0])):
        forward, backward = tags.open_directions(way.tags)
        inner = (i for i in range(1, len(way.nodes) - 1) if uses[way.nodes[i][0]] > 1)
        for start, end in pairwise([0, *inner, len(way.nodes) - 1]):
            nodes = way.nodes[start : end + 1]
            street += 1
            if forward:
                yield _Road(street, way, nodes, tags.maxspeed_text(way.tags, "forward"))
            if backward:
                yield _Road(street, way, nodes[::-1], tags.maxspeed_text(way.tags, "backward"))


def _junctions(roads: list[_Road]) -> tuple[np.ndarray, np.ndarray]:
    """Give the junctions numbers from 0, and return each road's tail and head."""
    ends = np.array([(road.nodes[0][0], road.nodes[-1][0]) for road in roads])
    numbers = np.unique(ends, return_inverse=True)[1].reshape(-1, 2).astype(np.int32)
    return numbers[:, 0].copy(), numbers[:, 1].copy()


def _largest_component(roads: list[_Road]) -> list[_Road]:
    tail, head = _junctions(roads)
    size = int(max(tail.max(), head.max())) + 1
    links = coo_array((np.ones(len(roads)), (tail, head)), shape=(size, size))
    component = connected_components(links, connection="strong")[1]
    inside = component[tail] == component[head]
    largest = np.bincount(component[tail[inside]], minlength=1).argmax()
    return [roads[i] for i in np.flatnonzero(inside & (component[tail] == largest))]


def _pack(roads: list[_Road]) -> Roads:
    roads = sorted(roads, key=lambda road: road.nodes[0][0])
    reverse = np.full(len(roads), -1, np.int32)
    first_seen: dict[int, int] = {}
    for index, road in enumerate(roads):
        other = first_seen.setdefault(road.street, index)
        if other != index:
            reverse[index], reverse[other] = other, index
    tail, head = _junctions(roads)
    nodes = [node for road in roads for node in road.nodes]
    return Roads(
        tail=tail,
        head=head,
        reverse=reverse,
        way_id=np.array([road.way.id for road in roads], np.int64),
        name=np.array([road.way.tags.get("name", "") for road in roads], object),
        highway=np.array([road.way.tags["highway"] for road in roads], object),
        limit_kmh=np.array([_limit_kmh(road) for road in roads]),
        can_stop=np.array([tags.can_stop(road.way.tags) for road in roads]),
        first_point=np.cumsum([0, *(len(road.nodes) for road in roads)]),
        points=np.array([node[1:] for node in nodes], np.float64),
        node_id=np.array([node[0] for node in nodes], np.int64),
    )


def _limit_kmh(road: _Road) -> float:
    tagged = tags.read_maxspeed(road.maxspeed) if road.maxspeed else None
    return tagged or tags.DEFAULT_KMH[road.way.tags["highway"]]
