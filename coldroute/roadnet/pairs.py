"""Builds a run's pair table, and draws the legs that the table describes.

Each pair keeps one path all day: the fastest at the day's mean pace. Its speed in an hour is that
path's length over its time in that hour. So a plan's lines, kilometres and times all describe
the same streets, and one search from each place serves every hour.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Floats, Records, Singles
from coldroute.model.clock import HOUR_S, Day, hour_of_week
from coldroute.model.roads import Roads
from coldroute.model.table import PairTable
from coldroute.roadnet import profiles
from coldroute.roadnet.batches import in_batches
from coldroute.roadnet.dijkstra import (
    NO_ROAD,
    Spot,
    Tree,
    approach,
    clear,
    entered_at_m,
    grow,
    new_tree,
)
from coldroute.roadnet.graph import Graph, Traffic
from coldroute.roadnet.oracle import Oracle, Queries, find_paths

_ORIGINS_PER_BATCH = 16
_SAMPLED_ORIGINS = 40


class _Tally(NamedTuple):
    """Paths measured in every hour at once."""

    length_m: Floats
    time_s: Singles
    """[path, hour]"""


class DayPaths:
    """The paths between some spots, for the hours of one day from `opens` to `closes`."""

    def __init__(
        self, oracle: Oracle, spots: Records, day: Day, opens: float, closes: float
    ) -> None:
        self._oracle = oracle
        self._spots = spots
        self._hours = np.arange(math.floor(opens), max(math.ceil(closes), math.floor(opens) + 1))
        rows = hour_of_week(day.midnight_s + HOUR_S * self._hours, day.zone)
        self._pace_by_road = np.ascontiguousarray(oracle.pace_s_per_m[rows].T)
        self._mean = Traffic(self._pace_by_road.mean(axis=1)[None].copy(), np.zeros(1, np.uint8))

    def table(self, threads: int | None = None) -> PairTable:
        """Return the table between all the spots, in kilometres and hours."""
        count, hours = len(self._spots), len(self._hours)
        codebook = self._codebook() if count**2 * hours > profiles.MOST_OWN_VALUES else None
        own = min(profiles.NEAREST, count) if codebook else count
        length_km, profile = np.empty((count, count)), np.empty((count, count), np.int32)
        shared = codebook.rows() if codebook else np.empty((0, hours))
        speed_kmh = np.empty((count * own + len(shared), hours))
        speed_kmh[count * own :] = shared

        def fill(batch: slice) -> None:
            for origin, (lengths, speeds) in enumerate(
                self._rows(range(count)[batch]), batch.start
            ):
                length_km[origin], rows = lengths, np.arange(origin * own, (origin + 1) * own)
                near = np.argpartition(lengths, own - 1)[:own] if codebook else slice(None)
                if codebook:
                    profile[origin] = count * own + codebook.encode(speeds)
                profile[origin, near], speed_kmh[rows] = rows, speeds[near]

        in_batches("Timing all pairs", fill, count, _ORIGINS_PER_BATCH, threads)
        return PairTable(length_km, profile, speed_kmh, tuple(map(float, self._hours[1:])))

    def _rows(self, origins: Iterable[int]) -> Iterator[tuple[Floats, Floats]]:
        """Yield the kilometres from each origin to every spot, and the km/h in each hour."""
        graph, spots, hours = self._oracle.graph, self._spots, len(self._hours)
        tree = new_tree(graph)
        # The spare last junction stays zero: it is index -1, the origin itself.
        junctions, row = _new_tally(len(tree.labels) + 1, hours), _new_tally(len(spots), hours)
        for origin in origins:
            _measure_from(
                graph, self._mean, self._pace_by_road, tree, spots, origin, junctions, row
            )
            length_m = row.length_m[:, None]
            time_s = np.maximum(row.time_s + self._oracle.trip_overhead_s, 1e-9)
            yield row.length_m / 1000, np.where(length_m > 0, 3.6 * length_m / time_s, 1.0)

    def _codebook(self) -> profiles.Codebook:
        origins = np.linspace(0, len(self._spots) - 1, _SAMPLED_ORIGINS).astype(int).tolist()
        far = [speeds[np.argsort(km)[profiles.NEAREST :]] for km, speeds in self._rows(origins)]
        return profiles.Codebook(np.concatenate(far))

    def lines(self, pairs: Sequence[tuple[int, int]]) -> list[Floats]:
        """Return each pair's path as (lon, lat) points. A leg of length 0 repeats its one point."""
        origins, destinations = self._spots[np.array(pairs, np.int64).reshape(-1, 2).T]
        calendars = np.zeros((len(pairs), 1), np.uint8)
        queries = Queries(origins, destinations, np.zeros(len(pairs)), calendars)
        paths = find_paths(self._oracle.graph, self._mean.pace_s_per_m, queries)
        return [
            _draw(self._oracle.roads, origins[leg], paths[leg], destinations[leg])
            for leg in range(len(pairs))
        ]


def _draw(roads: Roads, origin: Spot, pieces: Records, destination: Spot) -> Floats:
    parts = [_point_at(roads, origin)]
    for index, (road, from_m, to_m) in enumerate(pieces.tolist()):
        points = slice(roads.first_point[road] + 1, roads.first_point[road + 1])
        if 0 < index < len(pieces) - 1:
            parts.append(roads.points[points])
            continue
        offset_m = roads.offset_m[points]
        is_last = index == len(pieces) - 1
        passed = (offset_m > from_m) & (offset_m < (to_m - 0.01 if is_last else np.inf))
        parts.append(roads.points[points][passed])
    return np.concatenate([*parts, _point_at(roads, destination)])


def _point_at(roads: Roads, spot: Spot) -> Floats:
    points = slice(roads.first_point[spot["road"]], roads.first_point[spot["road"] + 1])
    offset_m = roads.offset_m[points]
    return np.array([[np.interp(spot["offset_m"], offset_m, a) for a in roads.points[points].T]])


def _new_tally(paths: int, hours: int) -> _Tally:
    return _Tally(np.zeros(paths), np.zeros((paths, hours), np.float32))


@inline
def _extend(
    source: _Tally, before: int, target: _Tally, after: int, length_m: float, pace: Singles
) -> None:
    """Make path `after` of the target: path `before` of the source, and one more stretch."""
    target.length_m[after] = source.length_m[before] + length_m
    so_far_s, time_s, stretch_m = source.time_s[before], target.time_s[after], np.float32(length_m)
    for hour in range(len(pace)):
        time_s[hour] = so_far_s[hour] + stretch_m * pace[hour]


@kernel
def _measure_from(
    graph: Graph,
    mean: Traffic,
    pace_by_road: Singles,
    tree: Tree,
    spots: Records,
    source: int,
    junctions: _Tally,
    row: _Tally,
) -> None:
    """Grow one tree at the mean pace, and measure its path to every spot in every hour."""
    origin = spots[source]
    settled = grow(graph, mean, tree, origin, 0.0, NO_ROAD)
    for junction in tree.settled[:settled]:
        label = tree.labels[junction]
        road = graph.roads[label.road]
        parent = -1 if label.is_first else road.tail
        length_m = (
            0.0 if label.road == NO_ROAD else road.length_m - entered_at_m(graph, label, origin)
        )
        _extend(junctions, parent, junctions, junction, length_m, pace_by_road[label.road])
    for target in range(len(spots)):
        last = approach(graph, mean, tree, origin, 0.0, spots[target])
        length_m = last.to_m - last.from_m
        _extend(junctions, last.junction, row, target, length_m, pace_by_road[last.road])
    clear(tree, settled)
