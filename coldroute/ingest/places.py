"""Reads the places to capture travel times between: any table with positions."""

from coldroute.errors import ErrorCollector
from coldroute.ingest import file_limits
from coldroute.ingest.crs import WGS84, Crs, Point
from coldroute.ingest.tables.columns import Column
from coldroute.ingest.tables.reader import DEFAULT_OPTIONS, TableOptions, read_table
from coldroute.ingest.tables.table_input import TableInput

LONGITUDE, LATITUDE = "lon|lng|long|longitude", "lat|latitude"


def position_columns(crs: Crs) -> list[Column]:
    """Return the columns `lon` and `lat`. In a stated system, `x` and `y` mean them too."""
    east, north = ("", "") if crs is WGS84 else ("|x|easting", "|y|northing")
    return [
        Column(name, (words,), words=(f"{words} order|address|coord|coordinate?",), required=True)
        for name, words in (("lon", LONGITUDE + east), ("lat", LATITUDE + north))
    ]


def read_places(data: TableInput, options: TableOptions = DEFAULT_OPTIONS) -> list[Point]:
    """Return every row's position in WGS 84, reporting all of the table's errors together."""
    table = read_table(data, position_columns(options.crs), options, max_rows=file_limits.MAX_STOPS)
    errors, places = ErrorCollector(table.source), []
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
            errors.add(line, str(error))
    errors.raise_if_any()
    return places
