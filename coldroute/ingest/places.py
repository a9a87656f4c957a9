"""Reads the places to capture travel times between: any table with positions."""

from pathlib import Path

from coldroute.errors import Complaints
from coldroute.ingest import caps
from coldroute.ingest.crs import WGS84, Crs, Point
from coldroute.ingest.tables import NO_HINTS, Column, Hints


def position_columns(crs: Crs) -> list[Column]:
    """Return the columns `lon` and `lat`. In a stated system, `x` and `y` mean them too."""
    east, north = ((), ()) if crs is WGS84 else (("x", "easting"), ("y", "northing"))
    return [
        Column("lon", ("lng", "long", "longitude", *east), required=True),
        Column("lat", ("latitude", *north), required=True),
    ]


def read_places(path: Path, hints: Hints = NO_HINTS) -> list[Point]:
    """Return every row's position in WGS 84, reporting all of the file's faults together."""
    table = hints.read(path, position_columns(hints.crs), most_rows=caps.MOST_STOPS)
    complaints, places = Complaints(path), []
    lons, lats = table.cells("lon"), table.cells("lat")
    for line, row, lon, lat in zip(table.lines, table.rows, lons, lats, strict=True):
        try:
            if len(row) > len(table.headings):
                raise ValueError("it has more cells than the header. Quote text with commas.")
            if not (lon and lat):
                raise ValueError("lon or lat is empty. Fill it in, or remove the row.")
            x, y = table.coordinate(lon), table.coordinate(lat)
            if x == y == 0:
                raise ValueError("lon and lat are both 0. Fill them in, or remove the row.")
            places.append(table.crs.to_wgs84(x, y))
        except ValueError as error:
            complaints.add(line, str(error))
    complaints.raise_if_any()
    return places
