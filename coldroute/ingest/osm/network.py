"""Builds directed roads from OSM ways, and keeps those that can be driven to and back."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from coldroute.errors import InputError
from coldroute.ingest.osm import speed_limits, tags
from coldroute.ingest.osm.access_tags import unread_conditions, way_limits
from coldroute.ingest.osm.turn_restrictions import Restriction, turn_bans
from coldroute.ingest.zone_and_country import country_around
from coldroute.model.arrays import Flags, Indices, Records
from coldroute.model.geometry import pieces_m
from coldroute.model.network.access import AccessLimits
from coldroute.model.network.components import components
from coldroute.model.network.roads import CUT_OFF_POINT, FERRY, Roads

_LARGE_SHARE, _LARGE_M = 0.2, 20_000.0
"""A separate network is kept if it is this share of the longest one, or this long."""
_STUB_M = 300.0
_CUT_OFF_SPACING_DEGREES = 0.0002


Node = tuple[int, float, float]
"""OSM id, longitude, latitude. Id 0 is a point that only gives a road its shape."""


class Way(NamedTuple):
    """An unbroken run of nodes, and its OSM tags. One with no nodes marks a gap in its way."""

    id: int
    nodes: list[Node]
    tags: tags.Tags


class Boundary(NamedTuple):
    """An administrative area, and those of its ways that the extract has."""

    tags: tags.Tags
    ways: list[list[Node]]


@dataclass(frozen=True)
class Extract:
    """What a file or a download holds of roads and addresses."""

    ways: Sequence[Way]
    barriers: Mapping[int, tags.Tags] = field(default_factory=dict)
    """The tags of each barrier, by node id."""
    restrictions: Sequence[Restriction] = ()
    landmarks: Sequence[Way] = ()
    """Houses, named places, towns and named paths. A node is a way of one node."""
    boundaries: Sequence[Boundary] = ()


@dataclass(frozen=True)
class Network:
    """The roads, with counts of the disconnected roads and the unreadable tags left out."""

    roads: Roads
    cut_off_roads: int
    unread_maxspeeds: dict[str, int]
    unread_conditions: dict[str, int]


class _Direction(NamedTuple):
    """What a way's tags say about one of its directions."""

    step: int
    """1 in the order of its nodes, and -1 against it."""
    limits: AccessLimits
    highway: str
    can_stop: bool
    limit_kmh: float
    truck_kmh: float
    unread_maxspeed: str | None


class _Road(NamedTuple):
    """One direction of a way between two junctions."""

    street: int
    """A number that it shares only with its opposite direction."""
    way: Way
    nodes: list[Node]
    direction: _Direction


def build_network(extract: Extract, source: str) -> Network:
    """Split ways at junctions, make a road for each open direction, and drop disconnected roads."""
    ways = sorted((w for w in extract.ways if len(w.nodes) > 1), key=lambda w: (w.id, w.nodes[0]))
    country = country_around(np.array([way.nodes[0][1:] for way in ways])) if ways else ""
    roads = list(_directed_roads(ways, extract.barriers, country))
    if not roads:
        raise InputError(
            f"{source}: there are no roads in it that a van may use. "
            "Check that it is complete and holds ways tagged highway=*."
        )
    is_kept, is_detached = _connectivity(roads, _nodes_at_the_edge(extract))
    if not is_kept.any():
        raise InputError(
            f"{source}: none of its roads can be driven out and back. Use a larger area."
        )
    kept, cut_off = list(compress(roads, is_kept)), list(compress(roads, ~is_kept))
    arrays = _to_arrays(kept)
    arrays = replace(
        arrays,
        bans=turn_bans(
            arrays, extract.restrictions, extract.barriers, {way.id for way in extract.ways}
        ),
        cut_off=_points_along(cut_off, is_detached[~is_kept]),
        country=country,
    )
    speeds = {(road.way.id, road.direction.unread_maxspeed) for road in kept}
    on_roads = np.intersect1d(list(extract.barriers), arrays.node_id).tolist()
    tagged = [way.tags for way in ways] + [extract.barriers[node] for node in on_roads]
    tagged += [restriction.tags for restriction in extract.restrictions]
    return Network(
        roads=arrays,
        cut_off_roads=len(cut_off),
        unread_maxspeeds=dict(sorted(Counter(text for _, text in speeds if text).items())),
        unread_conditions=Counter(sorted(t for each in tagged for t in unread_conditions(each))),
    )


def _open_directions(way_tags: tags.Tags, country: str) -> Iterator[_Direction]:
    for step, name in ((1, "forward"), (-1, "backward")):
        limits = way_limits(way_tags, name)
        if limits.admits_anyone:
            text = speed_limits.maxspeed_text(way_tags, name)
            yield _Direction(
                step=step,
                limits=limits,
                highway=tags.road_class(way_tags),
                can_stop=tags.can_stop(way_tags),
                limit_kmh=speed_limits.limit_kmh(way_tags, name, country),
                truck_kmh=speed_limits.truck_kmh(way_tags, name, country),
                unread_maxspeed=None if speed_limits.read_maxspeed(text or "") else text,
            )


def _with_crossing_speed(ferry: Way, direction: _Direction) -> _Direction:
    """Give a ferry the speed at which it takes its `duration`."""
    text = ferry.tags.get("duration", "")
    if seconds := speed_limits.read_duration_s(text):
        length_m = max(pieces_m(np.array([node[1:] for node in ferry.nodes])).sum(), 1.0)
        return direction._replace(limit_kmh=3.6 * length_m / seconds)
    return direction._replace(unread_maxspeed=f"ferry duration={text}")


def _directed_roads(
    ways: list[Way], barriers: Mapping[int, tags.Tags], country: str
) -> Iterator[_Road]:
    @cache  # Most ways have the same tags as many others.
    def directions_for(items: tuple[tuple[str, str], ...]) -> list[_Direction]:
        return list(_open_directions(dict(items), country))

    def directions_of(way: Way) -> list[_Direction]:
        items = (item for item in way.tags.items() if item[0].startswith(tags.READ_KEYS))
        found = directions_for(tuple(items))
        return [_with_crossing_speed(way, d) if d.highway == FERRY else d for d in found]

    drivable = [(way, directions) for way in ways if (directions := directions_of(way))]
    uses = Counter(node[0] for way, _ in drivable for node in way.nodes if node[0])
    uses.update(barriers.keys())
    street = 0
    for way, directions in drivable:
        inner = (i for i in range(1, len(way.nodes) - 1) if uses[way.nodes[i][0]] > 1)
        for start, end in pairwise([0, *inner, len(way.nodes) - 1]):
            street += 1
            for direction in directions:
                yield _Road(street, way, way.nodes[start : end + 1][:: direction.step], direction)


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


def _nodes_at_the_edge(extract: Extract) -> set[int]:
    """Return the ends of the ways that lack some of their nodes."""
    clipped = {way.id for way in extract.ways if not way.nodes}
    return {n[0] for w in extract.ways if w.id in clipped for n in (*w.nodes[:1], *w.nodes[-1:])}


def _connectivity(roads: list[_Road], edge: set[int]) -> tuple[Flags, Flags]:
    """Return which roads are in a large network, and which are streets that no road joins to one.

    In a network every road can be reached from every other. A service road or a path that stands
    apart is usually joined by a footway, and a stub at the edge of the map by what lies beyond. So
    neither counts as detached.
    """
    tail, head = _junctions(roads)
    network = components(tail, head, "strong")
    inside = network[tail] == network[head]
    # From each end to the middle: this is rough, but holds for a ring too.
    marks = np.array([r.nodes[i][1:] for r in roads for i in (0, len(r.nodes) // 2, -1)])
    rough_m = np.append(pieces_m(marks), 0).reshape(-1, 3)[:, :2].sum(axis=1)
    length_m = np.bincount(network[tail], inside * rough_m)
    is_large = length_m >= min(_LARGE_SHARE * length_m.max(), _LARGE_M)
    is_kept = inside & is_large[network[tail]]
    part = components(tail, head, "weak")[tail]
    is_street = [road.direction.highway not in ("service", *tags.BY_TAG_KMH) for road in roads]
    is_at_the_edge = np.array(
        [not edge.isdisjoint((road.nodes[0][0], road.nodes[-1][0])) for road in roads]
    )
    is_stub = is_at_the_edge & (np.bincount(part, rough_m)[part] < _STUB_M)
    return is_kept, np.isin(part, np.setdiff1d(part[is_street], part[is_kept | is_stub]))


def _points_along(roads: list[_Road], is_detached: Flags) -> Records:
    """Return points at most about 20 m apart along some roads, apart from ferries."""
    chosen = {r.street: n for n, r in enumerate(roads) if r.direction.highway != FERRY}.values()
    lines = [shapely.linestrings([node[1:] for node in roads[n].nodes]) for n in chosen]
    dense = shapely.segmentize(np.array(lines, object), _CUT_OFF_SPACING_DEGREES)
    places, line = shapely.get_coordinates(dense, return_index=True)
    points = np.zeros(len(places), CUT_OFF_POINT)
    points["lon"], points["lat"], points["is_detached"] = *places.T, is_detached[[*chosen]][line]
    return points


def _to_arrays(roads: list[_Road]) -> Roads:
    """Return the roads as arrays, sorted by their tail junction."""
    tail, head = _junctions(roads)
    order = np.argsort(tail, kind="stable")
    roads = [roads[i] for i in order]
    reverse = np.full(len(roads), -1, np.int32)
    first_seen: dict[int, int] = {}
    for index, road in enumerate(roads):
        other = first_seen.setdefault(road.street, index)
        if other != index:
            reverse[index], reverse[other] = other, index
    nodes, directions = [n for road in roads for n in road.nodes], [r.direction for r in roads]
    limits: dict[AccessLimits, int] = {}
    limits_of = [limits.setdefault(each.limits, len(limits)) for each in directions]
    return Roads(
        tail=tail[order],
        head=head[order],
        reverse=reverse,
        way_id=np.array([road.way.id for road in roads], np.int64),
        name=np.array([road.way.tags.get("name", "") for road in roads], object),
        highway=np.array([each.highway for each in directions], object),
        limit_kmh=np.array([each.limit_kmh for each in directions]),
        truck_kmh=np.array([each.truck_kmh for each in directions]),
        can_stop=np.array([each.can_stop for each in directions]),
        limits=tuple(limits),
        limits_of=np.array(limits_of),
        first_point=np.cumsum([0, *(len(road.nodes) for road in roads)]),
        points=np.array([node[1:] for node in nodes], np.float64),
        node_id=np.array([node[0] for node in nodes], np.int64),
    )
