"""Reads the places to capture travel times between: any table with positions."""

from collections.abc import Mapping
from pathlib import Path

from coldroute.errors import Complaints
from coldroute.ingest.cells import read_number, uses_decimal_comma
from coldroute.ingest.crs import WGS84, Crs, Point
from coldroute.ingest.tables import Column, read_table


def position_columns(crs: Crs) -> list[Column]:
    """Return the columns `lon` and `lat`. In a stated system, `x` and `y` mean them too."""
    east, north = ((), ()) if crs is WGS84 else (("x", "easting"), ("y", "northing"))
    return [
        Column("lon", ("lng", "long", "longitude", *east), required=True),
        Column("lat", ("latitude", *north), required=True),
    ]


def read_places(
    path: Path,
    crs: Crs = WGS84,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> list[Point]:
    """Return every row's position in WGS 84, reporting all of the file's faults together."""
    table = read_table(path, position_columns(crs), columns, encoding)
    complaints, places = Complaints(path), []
    lons, lats = table.cells("lon"), table.cells("lat")
    decimal_comma = uses_decimal_comma(lons)
    for line, row, lon, lat in zip(table.lines, table.rows, lons, lats, strict=True):
        try:
            if len(row) > len(table.headings):
                raise ValueError("it has more cells than the header. Quote text with commas.")
            if not (lon and lat):
                raise ValueError("lon or lat is empty. Fill it in, or remove the row.")
            x, y = read_number(lon, decimal_comma), read_number(lat, decimal_comma)
            if x == y == 0:
                raise ValueError("lon and lat are both 0. Fill them in, or remove the row.")
            places.append(crs.to_wgs84(x, y))
        except ValueError as error:
            complaints.add(line, str(error))
    complaints.raise_if_any()
    return places
