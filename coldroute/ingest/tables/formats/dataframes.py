"""Reads DataFrames and GeoDataFrames. Row `n`, counted from 1, stands for line `n`."""

from typing import Any

import pandas as pd

from coldroute.ingest.tables.formats.raw_table import RawTable, TableRequest, from_fields


def read_frame(request: TableRequest, frame: pd.DataFrame) -> RawTable:
    """Read the columns, a named index, and a GeoDataFrame's points in any coordinate system."""
    columns = [
        (name, frame.index.get_level_values(level).to_series())
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    columns += frame.items()
    geometries = [name for name, column in columns if column.dtype.name == "geometry"]
    active = getattr(frame, "active_geometry_name", None)
    if active not in geometries:  # `rename` leaves the active name as it was.
        active = next(iter(geometries), None)
    fields = [(_heading(name), list(column.array)) for name, column in columns if name != active]
    if active is None:
        return from_fields(request, fields)
    from coldroute.ingest.tables.formats.point_layers import from_fields_and_points  # loads pyproj

    shapes: Any = frame[active].array
    return from_fields_and_points(request, fields, list(shapes), shapes.crs)


def _heading(name: object) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
