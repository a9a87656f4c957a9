"""Reads any table with positions or addresses: the places to capture between, or to geocode."""

import math
import re
from typing import NamedTuple

from coldroute.errors import ErrorCollector
from coldroute.ingest import file_limits
from coldroute.ingest.addresses import (
    ADDRESS_COLUMNS,
    JOINED_ADDRESS,
    STAND_INS,
    address_in,
    with_one_address,
)
from coldroute.ingest.crs import WGS84, Crs, Point
from coldroute.ingest.tables.columns import Column
from coldroute.ingest.tables.reader import DEFAULT_OPTIONS, Table, TableOptions, read_table
from coldroute.ingest.tables.table_input import TableInput, is_converted
from coldroute.model.geometry import distance_m
from coldroute.model.inputs.address_match import MATCHED_POSITION

LONGITUDE, LATITUDE = "lon|lng|long|longitude", "lat|latitude"
_SAME_POINT_M = 2.0


class GivenPlace(NamedTuple):
    """What one row says about where it is."""

    line: int | None
    address: str
    position: Point | None
    matched_position: str | None = None
    """Its cell of that name, or None if the table did not come from `geocode`."""

    @property
    def is_as_matched(self) -> bool:
        """Whether it still has the position that `geocode` gave it, perhaps with fewer decimals."""
        cell = re.search(
            r"\((-?\d+\.\d+) (-?\d+\.\d+)\)", (self.matched_position or "").replace(",", ".")
        )
        lon, lat = map(float, cell.groups()) if cell else (math.nan, math.nan)
        rounded = [(round(lon, decimals), round(lat, decimals)) for decimals in (3, 4)]
        return self.position in rounded or is_same_point(self.position, (lon, lat))


def is_same_point(one: Point | None, other: Point | None) -> bool:
    """Return whether two positions differ only as a spreadsheet or a GIS may round them."""
    return bool(one and other and distance_m(one, other) <= _SAME_POINT_M)


def place_columns(crs: Crs, *, is_converted: bool = False) -> list[Column]:
    """Return `lon`, `lat` and an address's columns. In a stated system, `x` and `y` work too."""
    east, north = ("", "") if crs is WGS84 else ("|x|easting", "|y|northing")
    return [
        Column(
            name,
            (words,),
            words=(f"{words} order|address|coord|coordinate?",),
            required=True,
            stand_ins=STAND_INS,
        )
        for name, words in (("lon", LONGITUDE + east), ("lat", LATITUDE + north))
    ] + ([JOINED_ADDRESS] if is_converted else ADDRESS_COLUMNS)


def read_places(
    data: TableInput, options: TableOptions = DEFAULT_OPTIONS
) -> tuple[Table, list[GivenPlace]]:
    """Return a table and each row's place in WGS 84, reporting all of its errors together."""
    columns = place_columns(options.crs, is_converted=is_converted(data))
    table = with_one_address(read_table(data, columns, options, max_rows=file_limits.MAX_STOPS))
    errors, places = ErrorCollector(table.source), []
    for line, row in zip(table.lines, table.rows, strict=True):
        cells = {name: row[position].strip() for name, position in table.positions.items()}
        try:
            if len(row) > len(table.headings):
                raise ValueError("it has more cells than the header. Quote text with commas.")
            address = address_in(table, cells)
            position = _position(table, cells.get("lon", ""), cells.get("lat", ""))
            matched = dict(zip(table.headings, row, strict=True)).get(MATCHED_POSITION)
            places.append(GivenPlace(line, address, position, matched))
        except ValueError as error:
            errors.add(line, str(error))
    errors.raise_if_any()
    return table, places


def has_addresses(table: Table) -> bool:
    """Return whether a table's rows may leave out their coordinates."""
    return any(name in table for name in STAND_INS)


def _position(table: Table, lon: str, lat: str) -> Point | None:
    if lon and lat and any(point := (table.coordinate(lon), table.coordinate(lat))):
        return table.crs.to_wgs84(*point)
    if has_addresses(table) and bool(lon) == bool(lat):
        return None
    if lon and lat:
        raise ValueError("lon and lat are both 0. Fill them in, or remove the row.")
    raise ValueError("lon or lat is empty. Fill it in, or remove the row.")
