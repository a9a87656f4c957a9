"""The formats that GDAL writes: GeoPackage, FlatGeobuf and Shapefile."""

import datetime as dt
import logging
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyogrio import errors, raw

from coldroute.argument_names import argument
from coldroute.errors import ColdrouteError
from coldroute.export.atomic_files import staging_folder
from coldroute.export.encoding import to_sheet_csv
from coldroute.export.field_names import distinct_names
from coldroute.model.results.layers import ColumnType, Layer

_log = logging.getLogger(__name__)
_DTYPES = {ColumnType.INTEGER: np.int64, ColumnType.REAL: np.float64, ColumnType.BOOLEAN: np.bool_}
_DBF_NAME_LENGTH, _DBF_TEXT_BYTES, _DBF_FIELDS = 10, 254, 255
_SHORT_NAMES = {
    "arrival_p10": "arr_p10",
    "arrival_p90": "arr_p90",
    "captured_legs": "capt_legs",
    "on_time_probability": "on_time",
    "quality_loss": "qual_loss",
    "reason_code": "code",
    "service_min": "svc_min",
    "service_start": "svc_start",
    "transport_cost": "trans_cost",
    "vehicle_type": "veh_type",
    "window_end": "win_end",
    "window_start": "win_start",
}


def write_geopackage(layers: Iterable[Layer], path: Path) -> None:
    """Write all the layers into one file. The standard keeps its times in UTC."""
    with staging_folder(path.parent) as staged:
        staged_file = staged / "layers.gpkg"  # GDAL insists on the suffix.
        for layer in layers:
            names = distinct_names(layer.columns, reserved=("fid", "geom"))
            _write(layer, staged_file, "GPKG", names, DESCRIPTION=layer.credit)
        staged_file.rename(staged / path.name)


def write_flatgeobuf(layers: Iterable[Layer], folder: Path) -> None:
    """Write a file for each layer. There is no spatial index, as it would reorder the features."""
    with staging_folder(folder) as staged:
        for layer in layers:
            path, names = staged / f"{layer.name}.fgb", distinct_names(layer.columns)
            _write(layer, path, "FlatGeobuf", names, SPATIAL_INDEX="NO", DESCRIPTION=layer.credit)


def write_shapefiles(layers: Sequence[Layer], folder: Path) -> None:
    """Write a Shapefile for each layer, with a key to its shortened field names."""
    with staging_folder(folder) as staged:
        for layer in layers:
            if len(layer.columns) > _DBF_FIELDS:
                raise ColdrouteError(
                    f"A Shapefile holds {_DBF_FIELDS} fields. Use {argument('format', 'gpkg')}."
                )
            names = distinct_names(layer.columns, shorten=_dbf_name)
            path = staged / f"{layer.name}.shp"
            _write(_as_dbf(layer), path, "ESRI Shapefile", names)
            key = to_sheet_csv([("field", "column"), *zip(names, layer.columns, strict=True)])
            path.with_suffix(".fields.csv").write_text(key, encoding="utf-8-sig", newline="")
            path.with_suffix(".txt").write_text(f"{layer.credit}\n", encoding="utf-8")
    for layer in layers:
        for index in ("qix", "sbn", "sbx"):  # A GIS's index of an older export would be wrong.
            (folder / f"{layer.name}.{index}").unlink(missing_ok=True)


def _dbf_name(name: str, suffix_length: int) -> str:
    plain = re.sub(r"\W+", "_", _SHORT_NAMES.get(name, name), flags=re.ASCII).strip("_")
    return plain[: _DBF_NAME_LENGTH - suffix_length]


def _as_dbf(layer: Layer) -> Layer:
    """Return the layer with its text cut to what a DBF field holds, between characters."""
    columns = dict(layer.columns)
    for name in (name for name, kind in layer.kinds.items() if kind is ColumnType.TEXT):
        whole = [value and str(value) for value in columns[name]]
        columns[name] = [v and v.encode()[:_DBF_TEXT_BYTES].decode(errors="ignore") for v in whole]
        if columns[name] != whole:
            message = "%s.shp: cut '%s' to the %d bytes that a Shapefile holds. gpkg keeps it all."
            _log.warning(message, layer.name, name, _DBF_TEXT_BYTES)
    return Layer(layer.about, layer.geometry_type, layer.shapes, columns)


def _write(
    layer: Layer,
    path: Path,
    driver: str,
    names: list[str],
    **options: str,
) -> None:
    fields, offsets = [], {}
    for name, (column, kind) in zip(names, layer.kinds.items(), strict=True):
        values = layer.columns[column]
        if kind is ColumnType.TIME and driver != "ESRI Shapefile":  # It has dates, but no times.
            field, offsets[name] = _times(values, in_utc=driver == "GPKG")
        elif kind in _DTYPES:
            field = np.array([value or 0 for value in values], _DTYPES[kind])
        else:
            field = np.array([value if value is None else str(value) for value in values], object)
        fields.append(field)
    try:
        raw.write(
            path,
            shapely.to_wkb(layer.shapes),
            fields,
            names,
            field_mask=[np.array([v is None for v in c], bool) for c in layer.columns.values()],
            layer=layer.name,
            driver=driver,
            geometry_type=layer.geometry_type,
            crs="EPSG:4326",
            encoding="UTF-8",
            promote_to_multi=False,
            dataset_options={"VERSION": "1.2"} if driver == "GPKG" else {},  # old GIS warn on 1.4
            layer_options=options,
            gdal_tz_offsets=offsets,
        )
    except (errors.DataSourceError, errors.DataLayerError) as error:
        raise ColdrouteError(f"Cannot write the layer '{layer.name}': {error}") from None


def _times(texts: Sequence[str | None], *, in_utc: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return times as naive datetimes and GDAL's offset codes, 100 plus quarter hours."""
    moments = [dt.datetime.fromisoformat(text) if text else None for text in texts]
    if in_utc:  # Not by GDAL's DATETIME_FORMAT=UTC, which in 3.12 shifts the wrong way.
        moments = [moment and moment.astimezone(dt.UTC) for moment in moments]
    naive = np.array([m and m.replace(tzinfo=None) for m in moments], "datetime64[ms]")
    offsets = [moment.utcoffset() if moment else None for moment in moments]
    quarters = [offset // dt.timedelta(minutes=15) if offset else 0 for offset in offsets]
    return naive, 100 + np.array(quarters, np.int64)
