"""GeoParquet 1.1, written by DuckDB so that it needs no Arrow."""

import json
from collections.abc import Iterable
from pathlib import Path

import duckdb
import pandas as pd
import shapely

from coldroute.errors import ColdrouteError
from coldroute.export.atomic_files import staging_folder
from coldroute.export.field_names import distinct_names
from coldroute.model.results.layers import ColumnType, Layer

_TYPES = {
    ColumnType.TEXT: "VARCHAR",
    ColumnType.INTEGER: "BIGINT",
    ColumnType.REAL: "DOUBLE",
    ColumnType.BOOLEAN: "BOOLEAN",
    ColumnType.TIME: "TIMESTAMPTZ",
}


def write_geoparquet(layers: Iterable[Layer], folder: Path) -> None:
    """Write a file for each layer. Times become instants, since Parquet keeps no offset."""
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False
    }
    with staging_folder(folder) as staged, duckdb.connect(config=config) as db:
        for layer in layers:
            try:
                _write(db, layer, staged / f"{layer.name}.parquet")
            except duckdb.IOException as error:
                raise ColdrouteError(f"Cannot write in {folder}: {error}") from None


def _write(db: duckdb.DuckDBPyConnection, layer: Layer, path: Path) -> None:
    # As text, every column is read alike whatever its first rows hold. The casts restore it.
    texts = [[v if v is None else str(v) for v in values] for values in layer.columns.values()]
    table = {f"c{index}": column for index, column in enumerate(texts)}
    table["wkb"] = shapely.to_wkb(layer.shapes, hex=True).tolist()
    db.register("layer", pd.DataFrame(table, dtype=object))
    names = [name.replace('"', '""') for name in distinct_names(layer.columns, ["geometry"])]
    selected = ", ".join(
        f'c{index}::VARCHAR::{_TYPES[kind]} AS "{name}"'
        for index, (name, kind) in enumerate(zip(names, layer.kinds.values(), strict=True))
    )
    db.execute(
        f"COPY (SELECT {selected}, unhex(wkb::VARCHAR) AS geometry FROM layer) TO $path "
        "(FORMAT parquet, COMPRESSION zstd, KV_METADATA {geo: $geo, description: $credit})",
        {"path": str(path), "geo": json.dumps(_metadata(layer)), "credit": layer.credit},
    )


def _metadata(layer: Layer) -> dict[str, object]:
    box = {"bbox": layer.box} if layer.box else {}
    geometry = {"encoding": "WKB", "geometry_types": [layer.geometry_type], **box}
    return {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": geometry}}
