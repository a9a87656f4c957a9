"""Detects a table's format from its content. Rarer formats' libraries load only when needed."""

import re

from coldroute.argument_names import command
from coldroute.errors import InputError
from coldroute.ingest.decoding import read_text
from coldroute.ingest.file_limits import require_file, zip_members
from coldroute.ingest.tables.formats.delimited import read_delimited
from coldroute.ingest.tables.formats.json_objects import is_vroom, opening_bracket, read_json
from coldroute.ingest.tables.formats.parquet import read_parquet
from coldroute.ingest.tables.formats.raw_table import RawTable, TableRequest

_SHAPEFILE = b"\x00\x00\x27\x0a"
_GEOJSON = re.compile(r'"type"\s*:\s*"Feature|"(?:features|coordinates)"\s*:')


def read_file(request: TableRequest) -> RawTable:
    """Read a file in whichever format it has."""
    require_file(request.path)
    with request.path.open("rb") as file:
        start = file.read(16)
    if start.startswith(b"PAR1"):
        return read_parquet(request)
    if start.startswith(b"PK\x03\x04"):
        return _read_zipped(request)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        from coldroute.ingest.tables.formats.workbooks import read_other_workbook

        return read_other_workbook(request)
    if start.startswith((_SHAPEFILE, b"SQLite format 3")):
        from coldroute.ingest.tables.formats.point_layers import read_gis_file

        return read_gis_file(request, is_shapefile=start.startswith(_SHAPEFILE))
    text = read_text(request.path, request.encoding, is_table=True)
    if is_vroom(text):
        solve = command("solve", str(request.path), out="answer.json")
        raise InputError(f"{request.path}: this is a VROOM problem, and no table. Run: {solve}")
    bracket = opening_bracket(text)
    if bracket == "{" and _GEOJSON.search(text):
        from coldroute.ingest.tables.formats.point_layers import read_geojson

        return read_geojson(request, text)
    return read_json(request, text) if bracket else read_delimited(request, text)


def _read_zipped(request: TableRequest) -> RawTable:
    members = zip_members(request.path)
    if "content.xml" in members or any(name.startswith("xl/") for name in members):
        from coldroute.ingest.tables.formats.workbooks import read_other_workbook, read_xlsx

        return (read_xlsx if "xl/workbook.xml" in members else read_other_workbook)(request)
    shapes = [name for name in members if name.lower().endswith(".shp") and "__MACOSX" not in name]
    if len(shapes) != 1:
        raise InputError(f"{request.path}: this is an archive. Unpack it, and give the file in it.")
    from coldroute.ingest.tables.formats.point_layers import read_gis_file

    return read_gis_file(request, is_shapefile=True, member=shapes[0])
