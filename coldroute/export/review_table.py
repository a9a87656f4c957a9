"""Writes the table that `geocode` returns, for a spreadsheet or for a GIS."""

from collections.abc import Sequence
from pathlib import Path

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.export.atomic_files import write_bytes
from coldroute.export.driver_sheets_xlsx import table_workbook
from coldroute.export.encoding import to_json, to_sheet_csv
from coldroute.export.field_names import distinct_names
from coldroute.model.network.roads import OSM_CREDIT

Row = Sequence[str | float | None]
_SUFFIXES = (".csv", ".txt", ".xlsx", ".geojson", "")


def require_known_format(out: Path) -> None:
    """Refuse a path whose suffix names a format that is not written."""
    if out.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{out}: give {argument('out')} a .csv, .xlsx or .geojson file.")


def write_review(
    out: Path, headings: Sequence[str], rows: Sequence[Row], decimal_comma: bool
) -> None:
    """Write rows in the format that the suffix names. Only `lon` and `lat` are numbers."""
    if out.suffix.lower() == ".geojson":
        content = to_json(_points(distinct_names(headings), rows))
    elif out.suffix.lower() == ".xlsx":
        content = table_workbook("Addresses", headings, rows)
    else:
        mark, delimiter = (",", ";") if decimal_comma else (".", ",")
        texts = (
            [f"{c:.7f}".replace(".", mark) if isinstance(c, float) else c for c in r] for r in rows
        )
        content = to_sheet_csv([headings, *texts], delimiter).encode()
    write_bytes(out, content)


def _points(headings: Sequence[str], rows: Sequence[Row]) -> dict[str, object]:
    features = []
    for row in rows:
        properties = dict(zip(headings, row, strict=True))
        position = [properties.pop("lon"), properties.pop("lat")]
        point = None if None in position else {"type": "Point", "coordinates": position}
        features.append({"type": "Feature", "geometry": point, "properties": properties})
    return {"type": "FeatureCollection", "attribution": OSM_CREDIT, "features": features}
