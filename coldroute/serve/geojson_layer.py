"""Filters a layer's features by place and time, and caches their GeoJSON."""

import datetime as dt
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import shapely

from coldroute.export.encoding import to_json
from coldroute.model.arrays import Floats, Integers
from coldroute.model.results.layers import Layer
from coldroute.model.results.plan_features import Json

Box = tuple[float, float, float, float]
"""West, south, east and north. West is the greater where it crosses the antimeridian."""
Interval = tuple[dt.datetime | None, dt.datetime | None]

_TIME_COLUMNS = {
    "routes": ("departure", "return"),
    "legs": ("departure", "arrival"),
    "stops": ("arrival", "departure"),
}


class GeoJsonLayer:
    """A layer whose features are each encoded once, however many requests read them."""

    def __init__(self, layer: Layer) -> None:
        self.layer = layer
        self._encoded: dict[int, bytes] = {}

    @cached_property
    def geojson(self) -> bytes:
        """The whole layer as GeoJSON."""
        return self.encode(range(len(self.layer)), {})

    @cached_property
    def extent(self) -> Json:
        """Where and when its features are, in the form of OGC API - Features."""
        if not (box := self.layer.box):
            return {}
        extent: Json = {"spatial": {"bbox": [box]}}
        if self._spans_s is not None:
            ends = self._spans_s.min(), self._spans_s.max()
            interval = [f"{dt.datetime.fromtimestamp(end, dt.UTC):%FT%TZ}" for end in ends]
            extent["temporal"] = {"interval": [interval]}
        return extent

    def select(self, box: Box | None, interval: Interval) -> Integers:
        """Return the indices of the features that touch a box and an interval.

        In a layer that has no times, every feature matches any interval.
        """
        wanted = np.ones(len(self.layer), bool)
        if box:
            west, south, east, north = box
            parts = [(west, east)] if west <= east else [(west, 180), (-180, east)]
            # The hull of a box without area is the point or the line that it really is.
            areas = [shapely.box(w, south, e, north).convex_hull for w, e in parts]
            wanted &= np.any([shapely.intersects(self.layer.shapes, a) for a in areas], axis=0)
        start, end = interval
        if start and self._spans_s is not None:
            wanted &= self._spans_s[1] >= start.timestamp()
        if end and self._spans_s is not None:
            wanted &= self._spans_s[0] <= end.timestamp()
        return np.flatnonzero(wanted)

    def encode(self, indices: Iterable[int], members: Json) -> bytes:
        """Return some features as a GeoJSON collection, with further top-level `members`."""
        head = to_json({"type": "FeatureCollection", **self.layer.about, **members})
        return b'%s,"features":[%s]}' % (head[:-1], b",".join(map(self._feature, indices)))

    def _feature(self, index: int) -> bytes:
        if index not in self._encoded:
            self._encoded[index] = to_json(self.layer.feature(index))
        return self._encoded[index]

    @cached_property
    def _spans_s(self) -> Floats | None:
        """The features' times, as [(start, end), feature], or None if they have none."""
        if self.layer.name not in _TIME_COLUMNS or not len(self.layer):
            return None
        columns = (self.layer.columns[name] for name in _TIME_COLUMNS[self.layer.name])
        return np.array([[dt.datetime.fromisoformat(t).timestamp() for t in c] for c in columns])
