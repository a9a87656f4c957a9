"""Layers as typed columns, which every GIS format and the server are written from."""

import datetime as dt
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from coldroute.export import geojson
from coldroute.export.geojson import Json
from coldroute.model.geometry import from_wkb, pieces_m
from coldroute.model.run import Run, TimedPlan


class Kind(Enum):
    """What a column holds. A TIME is ISO 8601 text with an offset."""

    TEXT = auto()
    INTEGER = auto()
    REAL = auto()
    BOOLEAN = auto()
    TIME = auto()


_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[+-]\d\d:\d\d", re.ASCII)
_OFTEN_EMPTY = {
    **dict.fromkeys(("window_start", "window_end", "arrival_p10", "arrival_p90"), Kind.TIME),
    **dict.fromkeys(("break_start", "break_end"), Kind.TIME),
    "break_after": Kind.INTEGER,
    "on_time_probability": Kind.REAL,
}
_BARE = {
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
    columns: Mapping[str, Sequence[Any]]

    @classmethod
    def from_geojson(cls, collection: Json) -> Self:
        """Take a feature collection apart."""
        features = collection["features"]
        geometry_type, names = _BARE.get(collection["name"], ("Point", ["name"]))
        if features:
            geometry_type = features[0]["geometry"]["type"]
            names = list(dict.fromkeys(name for f in features for name in f["properties"]))
        return cls(
            {key: value for key, value in collection.items() if key not in ("type", "features")},
            geometry_type,
            np.array([shapely.geometry.shape(f["geometry"]) for f in features], object),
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

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        """What each column holds."""
        return {name: _kind(name, values) for name, values in self.columns.items()}

    def feature(self, index: int) -> Json:
        """Return one feature as GeoJSON."""
        points = shapely.get_coordinates(self.shapes[index]).tolist()
        coordinates = points[0] if self.geometry_type == "Point" else points
        return {
            "type": "Feature",
            "id": index + 1,
            "geometry": {"type": self.geometry_type, "coordinates": coordinates},
            "properties": {name: values[index] for name, values in self.columns.items()},
        }

    def features(self) -> Iterator[Json]:
        """Yield every feature as GeoJSON."""
        return map(self.feature, range(len(self)))

    def to_geojson(self) -> bytes:
        """Encode the whole collection."""
        return to_json({"type": "FeatureCollection", **self.about, "features": [*self.features()]})


def plan_layers(run: Run, plan: TimedPlan) -> dict[str, Layer]:
    """Return the layers of a plan's folder, and its legs."""
    collections = geojson.layers(run, plan)
    legs = collections["routes"] | {"name": "legs", "features": list(_legs(run, plan))}
    collections = {"routes": collections["routes"], "legs": legs} | collections
    return {name: Layer.from_geojson(collection) for name, collection in collections.items()}


def to_json(value: object) -> bytes:
    """Encode as compact UTF-8."""
    return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()


def distinct_names(
    names: Iterable[str], reserved: Iterable[str] = (), fit: Callable[[str, int], str] | None = None
) -> list[str]:
    """Add numbers to the names that would clash where case is ignored.

    `fit` shortens a name so as to leave room for so many more characters.
    """
    taken, chosen = {name.casefold() for name in reserved}, []
    for name in names:
        for number in range(1, len(taken) + 2):
            ending = f"_{number}" if number > 1 else ""
            candidate = ((fit(name, len(ending)) if fit else name) or "field") + ending
            if candidate.casefold() not in taken:
                break
        taken.add(candidate.casefold())
        chosen.append(candidate)
    return chosen


def _legs(run: Run, plan: TimedPlan) -> Iterator[Json]:
    for vehicle, route in plan.routes.items():
        starts = [(None, route.departure), *((s.order_id, s.departure) for s in route.stops)]
        ends = [*((s.order_id, s.arrival) for s in route.stops), (None, route.return_time)]
        for index, wkb in enumerate(route.legs_wkb):
            (origin, departure), (destination, arrival) = starts[index], ends[index]
            points = from_wkb(wkb)
            properties = {
                "vehicle": vehicle,
                "sequence": index + 1,
                "from_order": origin,
                "to_order": destination,
                "departure": departure.isoformat(),
                "arrival": arrival.isoformat(),
                "duration_s": arrival.timestamp() - departure.timestamp(),
                "length_m": round(float(pieces_m(points).sum()), 2),
                "drawn": route.drawn,
                **({"data_note": run.note} if run.note else {}),
            }
            line = {"type": "LineString", "coordinates": points.round(7).tolist()}
            yield {"geometry": line, "properties": properties}


def _kind(name: str, values: Sequence[Any]) -> Kind:
    types = {type(value) for value in values} - {type(None)}
    if not types:
        return _OFTEN_EMPTY.get(name, Kind.TEXT)
    if types == {str}:
        return Kind.TIME if all(v is None or _is_time(v) for v in values) else Kind.TEXT
    if types == {bool}:
        return Kind.BOOLEAN
    if types == {int}:
        return Kind.INTEGER
    return Kind.TEXT if str in types else Kind.REAL


def _is_time(text: str) -> bool:
    try:
        return bool(_TIME.fullmatch(text) and dt.datetime.fromisoformat(text))
    except ValueError:
        return False
