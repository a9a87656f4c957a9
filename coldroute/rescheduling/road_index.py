"""A spatial index that finds the roads which an event names, or which a line runs along."""

import math

import numpy as np
import shapely

from coldroute.model.arrays import Flags, Floats, Integers
from coldroute.model.clock import Day
from coldroute.model.geometry import pieces_m
from coldroute.model.inputs.events import Event
from coldroute.model.network.roads import Roads
from coldroute.rescheduling.activities import Activity
from coldroute.roadnet.matrix.pair_table_builder import Slowdown

_METRES_PER_DEGREE = 111_195.0
_ON_THE_LINE_M = 0.5


class RoadIndex:
    """A city's roads as straight pieces, in metres on a plane."""

    def __init__(self, roads: Roads) -> None:
        self._roads = roads
        self._scale = _METRES_PER_DEGREE * np.array([math.cos(math.radians(roads.points[0, 1])), 1])
        self._first = np.setdiff1d(np.arange(len(roads.points)), roads.first_point[1:] - 1)
        self._ends = roads.points[np.column_stack([self._first, self._first + 1])] * self._scale

    def slowdown(self, event: Event, day: Day) -> Slowdown:
        """Return a road event as the roads that it slows, its factor and its hours."""
        start = day.elapsed(event.time_s)
        end = math.inf if event.minutes is None else start + event.minutes / 60
        return Slowdown(
            self.roads_of(event), 1 / event.factor if event.factor else math.inf, start, end
        )

    def roads_of(self, event: Event) -> Flags:
        """Return the roads that an event names. An area takes in every road that enters it."""
        if event.way_ids:
            return np.isin(self._roads.way_id, event.way_ids)
        if event.box:
            area = shapely.box(*(np.reshape(event.box, (2, 2)) * self._scale).ravel())
        elif event.circle:
            area = shapely.Point(event.circle[:2] * self._scale).buffer(max(event.circle[2], 0.01))
        else:
            return self._of_a_leg(np.array(event.path), is_closed=not event.factor)
        pieces = self._near(area)
        return self._flags(
            pieces[shapely.intersects(shapely.linestrings(self._ends[pieces]), area)]
        )

    def along(self, line: Floats) -> Flags:
        """Return the roads that a line drives along, in its direction."""
        segments = np.stack([line[:-1], line[1:]], axis=1) * self._scale
        segments = segments[
            np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) > 3 * _ON_THE_LINE_M
        ]
        pieces = self._near(shapely.multipoints(line * self._scale).envelope.buffer(1.0))
        segment, found = shapely.STRtree(shapely.linestrings(self._ends[pieces])).query(
            shapely.points(segments.mean(axis=1)), "dwithin", _ON_THE_LINE_M
        )
        heading, own = (
            np.diff(ends, axis=1)[:, 0] for ends in (segments[segment], self._ends[pieces[found]])
        )
        cosine = (heading * own).sum(axis=1) / (
            np.linalg.norm(heading, axis=1) * np.linalg.norm(own, axis=1) + 1e-9
        )
        return self._flags(pieces[found[cosine > 0.99]])

    def turning_points(self, activity: Activity, time: float) -> tuple[Floats, Floats, Floats]:
        """Cut a drive at a moment. Return its line up to there, the line ahead, and its kerbs.

        A kerb is a point just beside the middle of each piece ahead. It snaps onto that piece,
        facing the way that the vehicle is going.
        """
        behind, ahead, _ = activity.split_at(time)
        ahead = ahead[np.append(True, pieces_m(ahead) > 0.01)]
        heading = np.diff(ahead, axis=0) * self._scale
        side = [-1, 1] if self._roads.drives_on_left else [1, -1]
        aside = heading[:, ::-1] * side / np.linalg.norm(heading, axis=1, keepdims=True)
        return behind, ahead, (ahead[:-1] + ahead[1:]) / 2 + _ON_THE_LINE_M * aside / self._scale

    def _of_a_leg(self, line: Floats, is_closed: bool) -> Flags:
        """Return a leg's roads. A closure spares those that its stops are on, if it has others."""
        line = line[np.append(True, pieces_m(line) > 3 * _ON_THE_LINE_M)]
        whole = self.along(line)
        middle = whole & ~self.along(line[:2]) & ~self.along(line[-2:])
        return middle if is_closed and middle.any() else whole

    def _near(self, area: shapely.Geometry) -> Integers:
        low, high = np.reshape(shapely.bounds(area), (2, 2))
        overlaps = (self._ends.max(axis=1) >= low) & (self._ends.min(axis=1) <= high)
        return np.flatnonzero(overlaps.all(axis=1))

    def _flags(self, pieces: Integers) -> Flags:
        return (
            np.bincount(self._roads.road_of_point[self._first[pieces]], minlength=len(self._roads))
            > 0
        )
