"""Layers as typed columns, from which GIS files, server replies and frames are made."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from coldroute.model.results.plan_features import LAYERS, Json, feature_collection
from coldroute.model.results.run import Run, TimedPlan


class ColumnType(Enum):
    """What a column holds. A TIME is ISO 8601 text with an offset."""

    TEXT = auto()
    INTEGER = auto()
    REAL = auto()
    BOOLEAN = auto()
    TIME = auto()


_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[+-]\d\d:\d\d", re.ASCII)
_OFTEN_EMPTY = {
    **dict.fromkeys(("window_start", "window_end", "arrival_p10", "arrival_p90"), ColumnType.TIME),
    **dict.fromkeys(("break_start", "break_end"), ColumnType.TIME),
    "break_after": ColumnType.INTEGER,
    **dict.fromkeys(("on_time_probability", "walk_m"), ColumnType.REAL),
}
_EMPTY_LAYERS = {
    "routes": ("LineString", ["vehicle"]),
    "legs": ("LineString", ["vehicle"]),
    "speeds": ("LineString", ["way_id"]),
    "stops": ("Point", ["order_id", "name", "vehicle"]),
    "unassigned": ("Point", ["order_id", "name", "reason", "reason_code"]),
}
"""The geometry type and the columns of a layer that has no feature to show them."""


@dataclass(frozen=True, eq=False)
class Layer:
    """Features of one geometry type. Their ids count from 1."""

    about: Json
    """The collection's own members: its name, and any credit or note."""
    geometry_type: str
    shapes: NDArray[Any]
    """None for an order whose address was not found."""
    columns: Mapping[str, Sequence[Any]]

    @classmethod
    def from_geojson(cls, collection: Json) -> Self:
        """Take a feature collection apart."""
        features = collection["features"]
        geometry_type, names = _EMPTY_LAYERS.get(collection["name"], ("Point", ["name"]))
        if features:
            geometry_type = (features[0]["geometry"] or {"type": "Point"})["type"]
            names = list(dict.fromkeys(name for f in features for name in f["properties"]))
        return cls(
            {key: value for key, value in collection.items() if key not in ("type", "features")},
            geometry_type,
            np.array(
                [f["geometry"] and shapely.geometry.shape(f["geometry"]) for f in features], object
            ),
            {name: [f["properties"].get(name) for f in features] for name in names},
        )

    def __len__(self) -> int:
        return len(self.shapes)

    @property
    def name(self) -> str:
        """The name of its file, table or collection."""
        return str(self.about["name"])

    @property
    def credit(self) -> str:
        """What a file must say about where the layer's data came from."""
        return ". ".join(self.about[k] for k in ("attribution", "data_note") if k in self.about)

    @property
    def box(self) -> list[float] | None:
        """West, south, east and north of its features, or None if none has a position."""
        return shapely.total_bounds(self.shapes).tolist() if any(self.shapes) else None

    @cached_property
    def kinds(self) -> dict[str, ColumnType]:
        """What each column holds."""
        return {name: _kind(name, values) for name, values in self.columns.items()}

    def feature(self, index: int) -> Json:
        """Return one feature as GeoJSON."""
        points = shapely.get_coordinates(self.shapes[index]).tolist()
        coordinates = points and (points[0] if self.geometry_type == "Point" else points)
        return {
            "type": "Feature",
            "id": index + 1,
            "geometry": {"type": self.geometry_type, "coordinates": coordinates}
            if points
            else None,
            "properties": {name: values[index] for name, values in self.columns.items()},
        }

    def feature_collection(self) -> Json:
        """Return the whole layer as GeoJSON."""
        return {"type": "FeatureCollection", **self.about, "features": [*self.features()]}

    def features(self) -> Iterator[Json]:
        """Yield every feature as GeoJSON."""
        return map(self.feature, range(len(self)))


def plan_layer(run: Run, plan: TimedPlan, name: str) -> Layer:
    """Return one layer of a plan."""
    return Layer.from_geojson(feature_collection(run, plan, name))


def plan_layers(run: Run, plan: TimedPlan) -> dict[str, Layer]:
    """Return all the layers of a plan, by name."""
    return {name: plan_layer(run, plan, name) for name in LAYERS}


def _kind(name: str, values: Sequence[Any]) -> ColumnType:
    types = {type(value) for value in values} - {type(None)}
    if not types:
        return _OFTEN_EMPTY.get(name, ColumnType.TEXT)
    if types == {str}:
        return ColumnType.TIME if all(v is None or _is_time(v) for v in values) else ColumnType.TEXT
    if types == {bool}:
        return ColumnType.BOOLEAN
    if types == {int}:
        return ColumnType.INTEGER
    return ColumnType.TEXT if str in types else ColumnType.REAL


def _is_time(text: str) -> bool:
    try:
        return bool(_TIME.fullmatch(text) and dt.datetime.fromisoformat(text))
    except ValueError:
        return False
