"""Reads points from GeoJSON, GeoPackage and Shapefile. A line is a feature, counted from 1."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyproj
import shapely

from coldroute.argument_names import argument
from coldroute.errors import ErrorCollector, InputError, Source
from coldroute.ingest.code_pages import guess_encoding
from coldroute.ingest.file_limits import read_bytes, require_rows
from coldroute.ingest.tables.formats.raw_table import (
    Fields,
    RawTable,
    TableRequest,
    choose_sheet,
    from_fields,
)

_log = logging.getLogger(__name__)

_POINT_COLUMNS = (("lon", "lat"), ("origin_lon", "origin_lat"))
_MALFORMED = (AttributeError, LookupError, TypeError, ValueError)


def read_geojson(request: TableRequest, text: str) -> RawTable:
    """Read a collection, with the `crs` member that older files have."""
    path = request.path
    require_rows(path, text.count('"Feature"'), text.count(":"), request.max_rows)
    try:
        layer = json.loads(text)
        features = [layer] if layer["type"] == "Feature" else layer["features"]
        records = [feature.get("properties") or {} for feature in features]
        names = list(dict.fromkeys(name for record in records for name in record))
        fields = {name: [record.get(name) for record in records] for name in names}
        if "id" not in map(request.headings.column_of, names) and any("id" in f for f in features):
            fields["id"] = [feature.get("id") for feature in features]
        if not features:
            fields = {column.name: [] for column in request.headings.columns}
        shapes = [f.get("geometry") and shapely.geometry.shape(f["geometry"]) for f in features]
        crs = layer["crs"]["properties"]["name"] if layer.get("crs") else None
    except json.JSONDecodeError as error:
        reason = f"line {error.lineno}: not JSON ({error.msg})"
        raise InputError(f"{path}, {reason}. Save it again.") from None
    except (*_MALFORMED, RecursionError, shapely.errors.ShapelyError) as error:
        reason = f"not a GeoJSON FeatureCollection ({type(error).__name__}: {error})"
        raise InputError(f"{path}: {reason}. Save it again from your GIS.") from None
    return from_fields_and_points(request, [*fields.items()], shapes, crs)


def read_gis_file(
    request: TableRequest, *, is_shapefile: bool, member: str | None = None
) -> RawTable:
    """Read a GeoPackage or a Shapefile, which may be a `member` of a zip file."""
    import pyogrio  # slow to import

    path = request.path.resolve()
    source = f"/vsizip/{{{path}}}/{member}" if member else str(path)
    encoding = request.encoding or (_dbf_encoding(path) if is_shapefile and not member else None)
    try:
        layers = {
            name: pyogrio.read_info(source, layer=name, encoding=encoding)
            for name, _ in pyogrio.list_layers(source)
        }
        top_rows = {name: [_headings_of(request, info)] for name, info in layers.items()}
        name = choose_sheet(request, top_rows, "layer")
        count, key = layers[name]["features"], layers[name]["fid_column"]
        require_rows(request.path, count, count * len(top_rows[name][0]), request.max_rows)
        meta, keys, shapes, values = pyogrio.raw.read(
            source, layer=name, encoding=encoding, return_fids=True, datetime_as_string=True
        )
    except (RuntimeError, UnicodeError, LookupError) as error:
        raise InputError(
            f"{request.path}: cannot be read as a layer ({error}). Save it again from your GIS. "
            f"A Shapefile needs its .shx and .dbf beside it, and may need {argument('encoding')}."
        ) from None
    names = (
        map(request.headings.expand_truncated, meta["fields"]) if is_shapefile else meta["fields"]
    )
    fields = {name: column.tolist() for name, column in zip(names, values, strict=True)}
    if key and request.headings.column_of(key):
        fields[key] = keys.tolist()
    points = [None] * len(keys) if shapes is None else shapely.from_wkb(shapes).tolist()
    return from_fields_and_points(request, [*fields.items()], points, meta["crs"])


def _headings_of(request: TableRequest, info: dict[str, Any]) -> list[str]:
    is_points = "Point" in (info["geometry_type"] or "") or info["geometry_type"] == "Unknown"
    return [info["fid_column"], *info["fields"], *(_point_columns(request) if is_points else ())]


def _dbf_encoding(shp: Path) -> str | None:
    """Guess the code page of a Shapefile that names none, where GDAL would assume Latin-1."""
    siblings = {file.suffix.lower(): file for file in shp.parent.iterdir() if file.stem == shp.stem}
    if ".cpg" in siblings or ".dbf" not in siblings:
        return None
    table = read_bytes(siblings[".dbf"])
    if table[29:30] not in (b"\x00", b"\x57"):  # The header's own mark of a code page
        return None
    records = table[int.from_bytes(table[8:10], "little") :].replace(b"\x00", b" ")
    try:
        records.decode("utf-8")
    except UnicodeDecodeError:
        if guess := guess_encoding(records):
            return guess
        raise InputError(
            f"{shp}: its text is in an unknown code page. Give {argument('encoding')}."
        ) from None
    return "UTF-8"


def _point_columns(request: TableRequest) -> tuple[str, ...]:
    names = {column.name for column in request.headings.columns}
    pair = next((pair for pair in _POINT_COLUMNS if pair[0] in names), ())
    return tuple(map(request.headings.heading_for, pair))


def from_fields_and_points(
    request: TableRequest, fields: Fields, shapes: Sequence[Any], crs: Any
) -> RawTable:
    """Return a table with the points as two columns, replacing such fields, which may be stale."""
    column_of, axes = request.headings.column_of, _point_columns(request)
    transformer, replaced = _transformer(request.source, crs), set(map(column_of, axes))
    has_coordinate_fields = replaced <= {column_of(heading) for heading, _ in fields}
    has_points = any(shape is not None and "Point" in shape.geom_type for shape in shapes)
    if not axes or (has_coordinate_fields and not has_points):
        return from_fields(request, fields)
    if has_coordinate_fields and "origin_lon" in replaced:
        message = "%s: its points are taken as the origins, in place of the columns for those."
        _log.warning(message, request.source)
    points = _points(request.source, shapes, transformer)
    fields = [(heading, values) for heading, values in fields if column_of(heading) not in replaced]
    fields += [(name, [point[axis] for point in points]) for axis, name in enumerate(axes)]
    return from_fields(request, fields, is_reprojected=transformer is not None)


def _points(
    source: Source, shapes: Sequence[Any], transformer: pyproj.Transformer | None
) -> list[tuple[float | None, float | None]]:
    errors = ErrorCollector(source)
    points: list[tuple[float | None, float | None]] = []
    for number, shape in enumerate(shapes, start=1):
        coordinates = shapely.get_coordinates(shape or None).tolist()
        if len(coordinates) > 1:
            errors.add(number, f"it is a {shape.geom_type}. Make it one point, its centroid.")
        elif coordinates and transformer:
            lon, lat = transformer.transform(*coordinates[0])
            points.append((round(lon, 8), round(lat, 8)))
        else:
            points.append(tuple(coordinates[0]) if coordinates else (None, None))
    errors.raise_if_any()
    return points


def _transformer(source: Source, crs: Any) -> pyproj.Transformer | None:
    """Return the transformer to WGS 84, or None if the layer is in it or names no system."""
    try:
        system = pyproj.CRS(crs or 4326)
        if system.equals(4326, ignore_axis_order=True) or system.name.startswith("Undefined"):
            return None
        return pyproj.Transformer.from_crs(system, 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{source}: its coordinate system '{crs!s:.80}' is unknown. Save it in EPSG:4326."
        ) from None
