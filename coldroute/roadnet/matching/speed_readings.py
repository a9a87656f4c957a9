"""Matches speed readings, which name two OSM nodes, to roads and hours of the week."""

from collections import defaultdict
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from coldroute.model.arrays import Flags, Floats, Integers
from coldroute.model.inputs.speed_readings import EVERY, Readings
from coldroute.model.network.roads import Roads
from coldroute.model.network.speeds import WEEK_HOURS

_MAX_ROADS_PER_STRETCH = 30


class RoadHourReadings(NamedTuple):
    """Speed readings, averaged for each road and hour of the week that has any."""

    hour: Integers
    road: Integers
    log_pace: Floats
    """The mean of the readings."""
    count_of_readings: Floats


def match_readings(roads: Roads, readings: Readings) -> tuple[RoadHourReadings, Flags]:
    """Return the readings averaged by road and hour, and which readings matched a road."""
    nodes = np.column_stack([readings.from_node, readings.to_node])
    stretches, stretch = np.unique(nodes, axis=0, return_inverse=True)
    follower = _WayFollower(roads, stretches[:, 0])
    paths = [follower.between(*ends) for ends in stretches.tolist()]
    sizes = np.array([len(path) for path in paths], np.int64)
    on_roads = np.repeat(np.arange(len(paths)), sizes), np.fromiter(chain(*paths), np.int64)
    covers = coo_array((np.ones(sizes.sum()), on_roads), shape=(len(paths), len(roads)))

    times, time = np.unique(
        np.column_stack([readings.weekday, readings.hour]), axis=0, return_inverse=True
    )
    week = np.column_stack(np.divmod(np.arange(WEEK_HOURS), 24))[:, None]
    spans = coo_array(((times == week) | (times == EVERY)).all(axis=2).astype(float))

    def total(values: Floats) -> Floats:
        by_time = coo_array(
            (values, (time.ravel(), stretch.ravel())), shape=(len(times), len(paths))
        )
        return np.asarray((spans @ (by_time @ covers)).toarray())

    count = total(np.ones(len(readings)))
    hour, road = np.nonzero(count)
    log_pace = total(np.log(3.6 / readings.speed_kmh))[hour, road] / count[hour, road]
    return RoadHourReadings(hour, road, log_pace, count[hour, road]), sizes[stretch.ravel()] > 0


class _WayFollower:
    """Follows an OSM way from one of its nodes to another, which need not be the next."""

    def __init__(self, roads: Roads, starts: Integers) -> None:
        self._roads = roads
        self._first_out = np.searchsorted(roads.tail, np.arange(roads.junction_count + 1))
        is_start = np.isin(roads.node_id, starts) & (roads.node_id != 0)
        is_start[roads.first_point[1:] - 1] = False
        self._points: dict[int, list[int]] = defaultdict(list)
        for point in np.flatnonzero(is_start).tolist():
            self._points[int(roads.node_id[point])].append(point)

    def between(self, from_node: int, to_node: int) -> list[int]:
        """Return the fewest roads that lead from one node to the other, or [] if none do."""
        paths = (self._follow(point, to_node) for point in self._points[from_node])
        return min(filter(None, paths), key=len, default=[]) if to_node else []

    def _follow(self, point: int, to_node: int) -> list[int]:
        roads, path = self._roads, [int(self._roads.road_of_point[point])]
        while len(path) <= _MAX_ROADS_PER_STRETCH:
            road = path[-1]
            if to_node in roads.node_id[point + 1 : roads.first_point[road + 1]]:
                return path
            exits = range(*self._first_out[roads.head[road] : roads.head[road] + 2])
            same_way = [
                e
                for e in exits
                if roads.way_id[e] == roads.way_id[road] and e != roads.reverse[road]
            ]
            if not same_way:
                break
            path.append(same_way[0])
            point = roads.first_point[same_way[0]]
        return []
