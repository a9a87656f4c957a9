"""`geocode`: a table's addresses as positions, for a planner to review."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import pandas as pd

from coldroute import progress
from coldroute.errors import ColdrouteError, InputError
from coldroute.export.atomic_files import require_writable
from coldroute.export.review_table import Row, require_known_format, write_review
from coldroute.ingest.crs import read_crs
from coldroute.ingest.places import GivenPlace, has_addresses, read_places
from coldroute.ingest.tables.headings import column_argument
from coldroute.ingest.tables.reader import Table, TableOptions
from coldroute.ingest.tables.table_input import InMemory, TableInput, TableLike, table_input
from coldroute.jobs.common.addresses import Locator, warn_of_doubts
from coldroute.jobs.common.arguments import PathLike
from coldroute.model.inputs.address_match import (
    MATCH_KINDS,
    MATCHED_POSITION,
    REVIEW_COLUMNS,
    AddressMatch,
    position_text,
)
from coldroute.roadnet.geocoding.address_book import AddressBook
from coldroute.roadnet.geocoding.words import key_of
from coldroute.store import addresses, database

_log = logging.getLogger(__name__)
_OWN_POSITION = "It keeps its own position."


@dataclass(frozen=True, kw_only=True)
class GeocodeReport:
    """A match for each row, in order."""

    matches: tuple[AddressMatch, ...] = field(repr=False)
    counts: Mapping[str, int]
    """The number of rows with each kind of match."""
    _rows: ClassVar[pd.DataFrame | None] = None
    """The rows with their matches, which `geocode` sets. It is no field, so `asdict` ignores it."""

    def to_dataframe(self) -> pd.DataFrame:
        """Return the rows with the columns that `geocode` adds. `plan` takes it as it is."""
        return pd.DataFrame(self._rows, copy=True)


def geocode(
    places: TableLike,
    *,
    db: PathLike,
    out: PathLike | None = None,
    nominatim: str | None = None,
    forget: bool = False,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
) -> GeocodeReport:
    """Find the position of each address in a table, on the city's own map.

    A row that has a position as well as an address is a correction, which the city remembers.

    Args:
        places: A file, a DataFrame or a list of dicts, with `address` or its parts.
        db: The city's DuckDB file.
        out: A .csv, .xlsx or .geojson file for the same rows, plus `lon`, `lat`,
            `matched_address`, `match`, `match_note` and `matched_position`.
        nominatim: The URL of a Nominatim server, which is sent the addresses that are left.
        forget: Drop these addresses' corrections and Nominatim's answers, and look them up again.
        columns: The heading of a column that is not recognised, as in `{"address": "Ship to"}`.
        encoding: The code page of a text file, if it is misjudged.
        crs: The system of any coordinates in the table. The result is always in WGS 84.
        decimal_comma: Whether 1,200 means 1.2. By default the coordinates decide.
        sheet: The sheet of a workbook, or the layer of a GeoPackage.

    Returns:
        The matches. `to_dataframe()` gives them beside the table's own columns.
    """
    data, path = table_input(places, "places"), Path(db)
    if out is not None:
        inputs = [path, data] if isinstance(data, Path) else [path]
        require_writable(Path(out), folder=False, inputs=inputs)
        require_known_format(Path(out))
    options = TableOptions(columns, encoding, sheet, decimal_comma, crs=read_crs(crs))
    table, given = read_places(data, options)
    if not has_addresses(table):
        raise InputError(f"{table.source}: it has no addresses. Give {column_argument('address')}.")
    given = [place._replace(matched_position=place.matched_position or "") for place in given]
    if forget:
        given = _without_corrections(given, path)
    locator = Locator(path)
    found = locator.locate(table.source, given)
    if nominatim is not None and locator.book:
        _ask_nominatim(
            nominatim,
            [p.address for p, m in zip(given, found, strict=True) if m],
            locator.book,
            path,
        )
        found = locator.locate(table.source, given)
    locator.remember()
    warn_of_doubts(table.source, given, found)
    added = [_added_cells(*each, table.decimal_comma) for each in zip(given, found, strict=True)]
    kept = _kept_columns(table)
    rows = [[*(cells[n] for n in kept), *new] for cells, new in zip(table.rows, added, strict=True)]
    headings = [*kept.values(), *REVIEW_COLUMNS]
    if out is not None:
        write_review(Path(out), headings, rows, table.decimal_comma)
    matches = tuple(map(_match_of, given, found))
    counts = Counter(match.kind for match in matches)
    report = GeocodeReport(matches=matches, counts={k: counts[k] for k in MATCH_KINDS if counts[k]})
    object.__setattr__(report, "_rows", _frame(data, table, headings, rows))
    return report


def _without_corrections(given: Sequence[GivenPlace], db: Path) -> list[GivenPlace]:
    """Delete the corrections of some places' addresses, and return the places without positions."""
    keys = {key_of(place.address) for place in given}
    database.require_writable(db)
    with database.writing(db) as connection:
        stored = [each for each in addresses.load_corrections(connection) if key_of(each) in keys]
        addresses.delete_corrections(connection, stored)
        answered = (each for each in addresses.load_answers(connection) if key_of(each) in keys)
        addresses.delete_answers(connection, answered)
    _log.info("Corrections forgotten: %d.", len(stored))
    return [place._replace(position=None) if place.address else place for place in given]


def _ask_nominatim(url: str, typed: Sequence[str], book: AddressBook, db: Path) -> None:
    """Ask for each address that is left, and store each answer as it comes."""
    from coldroute.ingest.osm.nominatim import Nominatim  # requests is slow to import

    server = Nominatim(url, book.box)
    if left := book.left_among(typed):
        database.require_writable(db)
        _log.info("Addresses to send to Nominatim, at one a second: %d.", len(left))
    with progress.step("Asking Nominatim") as report:
        for done, address in enumerate(left):
            try:
                answer = book.add_answer(address, server.search(address))
            except ColdrouteError as error:
                _log.warning("%s Addresses not asked for: %d.", error, len(left) - done)
                return
            with database.writing(db) as connection:
                addresses.save_answers(connection, {address: answer})
            report((done + 1) / len(left))


def _match_of(place: GivenPlace, match: AddressMatch | None) -> AddressMatch:
    lon, lat = place.position or (None, None)
    return match or AddressMatch(kind="exact", lon=lon, lat=lat, note=_OWN_POSITION)


def _added_cells(place: GivenPlace, found: AddressMatch | None, decimal_comma: bool) -> Row:
    """Return a row's cells of REVIEW_COLUMNS."""
    match = _match_of(place, found)
    matched = position_text(found.position if found else None)
    matched = matched.replace(".", ",") if decimal_comma else matched
    return match.lon, match.lat, match.address, match.kind, match.note, matched


def _kept_columns(table: Table) -> dict[int, str]:
    """Return the headings by position, without the coordinates and what an earlier run added.

    A column of the user's with the heading of an added one is kept, as `input_...`.
    """
    is_reviewed = MATCHED_POSITION in table.headings
    coordinates = table.positions.get("lon"), table.positions.get("lat")
    return {
        position: f"input_{heading}" if heading in REVIEW_COLUMNS else heading
        for position, heading in enumerate(table.headings)
        if position not in coordinates and not (is_reviewed and heading in REVIEW_COLUMNS)
    }


def _frame(
    data: TableInput, table: Table, headings: list[str], rows: Sequence[Row]
) -> pd.DataFrame:
    """Return the rows as a frame. Those of a DataFrame keep their index and their types."""
    frame = pd.DataFrame(rows, columns=pd.Index(headings)).astype({"lon": float, "lat": float})
    if not (isinstance(data, InMemory) and isinstance(data.data, pd.DataFrame)):
        return frame
    own = pd.DataFrame(data.data).iloc[[line - 1 for line in table.lines]]
    frame = frame.set_axis(own.index).drop(columns=own.index.names, errors="ignore")
    typed = (name for name in own if name in headings and name not in REVIEW_COLUMNS)
    return frame.assign(**{str(name): own[name].array for name in typed})
