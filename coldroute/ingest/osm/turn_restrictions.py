"""Converts OSM's turn restrictions and barriers into sequences of roads that may not be driven."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from coldroute.ingest.osm import tags
from coldroute.ingest.osm.access_tags import barrier_limits, turn_limits
from coldroute.model.network.access import AccessLimits
from coldroute.model.network.roads import Roads, TurnBan

_Path = tuple[int, ...]


class Restriction(NamedTuple):
    """A relation of type `restriction`. It has either a via node or via ways."""

    from_ways: list[int]
    via_node: int | None
    via_ways: list[int]
    to_ways: list[int]
    tags: tags.Tags


def turn_bans(
    roads: Roads,
    restrictions: Sequence[Restriction],
    barriers: Mapping[int, tags.Tags],
    known_ways: Collection[int],
) -> tuple[TurnBan, ...]:
    """Return the bans. A restriction with a via or to way outside `known_ways` is ignored."""
    index, bans = _OsmIdIndex(roads), set[TurnBan]()
    for restriction in restrictions:
        if all(way in known_ways for way in (*restriction.via_ways, *restriction.to_ways)):
            for value, limits in turn_limits(restriction.tags).items():
                bans.update(TurnBan(path, limits) for path in index.banned_by(restriction, value))
    for node, barrier in barriers.items():
        if paths := list(index.paths_through(node)):
            limits = barrier_limits(barrier)
            bans.update(TurnBan(path, limits) for path in paths)
    return tuple(sorted(ban for ban in bans if ban.limits != AccessLimits()))


class _OsmIdIndex:
    """An index of the roads by their OSM ways and nodes."""

    def __init__(self, roads: Roads) -> None:
        self._way: list[int] = roads.way_id.tolist()
        self._reverse: list[int] = roads.reverse.tolist()
        self._end_node: list[int] = roads.node_id[roads.first_point[1:] - 1].tolist()
        self._roads_of_way: dict[int, list[int]] = defaultdict(list)
        self._leaving: dict[int, list[int]] = defaultdict(list)
        self._arriving: dict[int, list[int]] = defaultdict(list)
        for road, start in enumerate(roads.node_id[roads.first_point[:-1]].tolist()):
            self._roads_of_way[self._way[road]].append(road)
            self._leaving[start].append(road)
            self._arriving[self._end_node[road]].append(road)

    def paths_through(self, node: int) -> Iterator[_Path]:
        """Yield every pair of roads that passes through a node, except U-turns."""
        for road in self._arriving.get(node, ()):
            yield from ((road, out) for out in self._exits(road) if out != self._reverse[road])

    def banned_by(self, restriction: Restriction, value: str) -> Iterator[_Path]:
        """Yield the banned paths: the named turn for no_*, and every other one for only_*."""
        for first in (road for way in restriction.from_ways for road in self._roads_of_way[way]):
            if restriction.via_node not in (None, self._end_node[first]):
                continue
            named = list(self._follow((first,), restriction.via_ways, restriction.to_ways, value))
            if value.startswith("no_"):
                yield from named
            elif value.startswith("only_") and (named or not restriction.via_ways):
                allowed = {path[:size] for path in named for size in range(2, len(path) + 1)}
                for start in {(first,), *allowed} - set(named):
                    yield from {(*start, out) for out in self._exits(start[-1])} - allowed

    def _exits(self, road: int) -> list[int]:
        return self._leaving[self._end_node[road]]

    def _follow(self, path: _Path, via: list[int], to: list[int], value: str) -> Iterator[_Path]:
        """Yield the paths that go on through all the via ways, in any order, onto a to way."""
        passed = {self._way[road] for road in path[1:]}
        for out in self._exits(path[-1]):
            is_u_turn = out == self._reverse[path[-1]]
            is_same_way = self._way[out] == self._way[path[-1]]
            if self._way[out] in to and passed == set(via):
                if (
                    not is_same_way
                    or is_u_turn == value.endswith("u_turn")
                    or len(self._exits(path[-1])) == 1
                ):
                    yield (*path, out)
            elif is_u_turn and len(path) > 1 and value.startswith("no_"):
                yield (*path, out)  # or else two U-turns on the via way would evade the restriction
            elif self._way[out] in via and out not in path and not is_u_turn:
                yield from self._follow((*path, out), via, to, value)
