"""Reads any table: finds the header, and keeps every cell as text with its line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from operator import itemgetter

from coldroute.errors import InputError, Source
from coldroute.ingest import file_limits
from coldroute.ingest.crs import WGS84, Crs
from coldroute.ingest.tables.cells import read_number, uses_decimal_comma
from coldroute.ingest.tables.cleanup import drop_totals_and_headers, normalise_columns
from coldroute.ingest.tables.columns import Column
from coldroute.ingest.tables.formats.dataframes import read_frame
from coldroute.ingest.tables.formats.detection import read_file
from coldroute.ingest.tables.formats.raw_table import RawTable, TableRequest
from coldroute.ingest.tables.formats.records import read_records
from coldroute.ingest.tables.headings import Headings
from coldroute.ingest.tables.table_input import InMemory, TableInput, source_of
from coldroute.ingest.tables.units import own_unit, unit_in
from coldroute.ingest.tables.unused_headings import ProblemFinder, warn_of_unused
from coldroute.model.inputs.address_match import MATCHED_POSITION


@dataclass(frozen=True)
class Table:
    """The rows under a header. None is shorter than the header; a longer one has a stray cell."""

    source: Source
    headings: list[str]
    header_line: int
    positions: dict[str, int]
    """Where each known column is."""
    rows: list[Sequence[str]]
    lines: list[int]
    known: Headings
    guesses: dict[str, int] = field(default_factory=dict)
    """Where further columns seem to be. `read_with_guesses` adds those that fit to `positions`."""
    crs: Crs = WGS84
    """The system that its positions are in."""
    stated_decimal_comma: bool | None = None
    stated_clock_format: str | None = None
    delimiter: str = ""

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def cells(self, column: str) -> list[str]:
        """Return a known column's trimmed cells, which are all empty if the file lacks it."""
        if column not in self:
            return [""] * len(self.rows)
        return list(map(str.strip, map(itemgetter(self.positions[column]), self.rows)))

    def heading(self, column: str) -> str:
        """Return the heading that the file gives a known column."""
        return self.headings[self.positions[column]]

    def unit(self, column: str) -> str | None:
        """Return the unit of a column's numbers: the one in its heading, or else in its name."""
        unit = own_unit(column)
        return (unit_in(self.heading(column), unit) or unit) if unit and column in self else unit

    def number(self, text: str) -> float:
        """Read a cell with the file's decimal mark, or raise ValueError."""
        is_certain = self.stated_decimal_comma is not None
        return read_number(text, self.decimal_comma, is_certain=is_certain)

    def coordinate(self, text: str) -> float:
        """Read one coordinate. Degrees have no thousands, so any mark is a decimal one."""
        return read_number(text, "," in text) if self.crs.in_degrees else self.number(text)

    @cached_property
    def decimal_comma(self) -> bool:
        """Whether the decimal mark is a comma: as the user says, or else as the coordinates do.

        Without coordinates it is a comma where semicolons separate the cells.
        """
        if self.stated_decimal_comma is not None:
            return self.stated_decimal_comma
        east = [position for name, position in self.positions.items() if name.endswith("lon")]
        cells = [cell for row in self.rows[:1000] for i in east if (cell := row[i].strip())]
        if MATCHED_POSITION in self.headings:  # It keeps the mark of the table that was geocoded.
            column = self.headings.index(MATCHED_POSITION)
            if any("," in row[column] for row in self.rows[:1000]):
                return True
        return uses_decimal_comma(cells) if cells else self.delimiter == ";"

    @cached_property
    def other_positions(self) -> list[int]:
        """Where the columns that the reader does not know are."""
        return [i for i in range(len(self.headings)) if i not in self.positions.values()]

    @cached_property
    def unused_headings(self) -> dict[int, str]:
        """The headings of those columns by their positions, apart from the empty columns."""
        filled = (i for i in self.other_positions if any(row[i].strip() for row in self.rows))
        return {position: self.headings[position] for position in filled}

    @cached_property
    def defaults(self) -> dict[str, str]:
        """The text that stands in for each required column that the table lacks."""
        lacking = (c for c in self.known.columns if c.required and c.name not in self)
        return {column.name: column.default or "" for column in lacking}


@dataclass(frozen=True)
class TableOptions:
    """The user's options for reading a table. What is None is inferred from the table."""

    columns: Mapping[str, str] | None = None
    """The heading of a column, by the column's name."""
    encoding: str | None = None
    sheet: str | None = None
    decimal_comma: bool | None = None
    day_first: bool | None = None
    crs: Crs = WGS84
    clock_format: str | None = None
    """How to read an order's times where they are bare numbers: a key of `CLOCK_FORMATS`."""
    lists_columns: bool = True
    """Whether to log which of the orders' columns was read as what."""


DEFAULT_OPTIONS = TableOptions()


def read_table(
    data: TableInput,
    columns: Sequence[Column],
    options: TableOptions = DEFAULT_OPTIONS,
    *,
    default_headings: Sequence[str] = (),
    max_rows: int | None = None,
) -> Table:
    """Load a table for a reader that uses no guesses, and warn of the columns that it leaves."""
    table = load_table(data, columns, options, default_headings=default_headings, max_rows=max_rows)
    warn_of_unused_columns(table)
    return table


def warn_of_unused_columns(table: Table, problem: ProblemFinder = lambda *_: None) -> None:
    """Warn of each filled column that is not read, but looks like one that could be."""
    place = table.source.at(table.header_line)
    warn_of_unused(place, table.known, table.unused_headings, table.positions, problem, table.rows)


def load_table(
    data: TableInput,
    columns: Sequence[Column],
    options: TableOptions = DEFAULT_OPTIONS,
    *,
    default_headings: Sequence[str] = (),
    max_rows: int | None = None,
) -> Table:
    """Read a DataFrame, a list of dicts, or a file in the format that its content shows.

    `default_headings` are for a format that may have no header. They apply if the first row starts
    with a whole number, or if a DataFrame's columns are only numbered.
    """
    source, known = source_of(data), Headings(columns, options.columns or {})
    max_rows = max_rows or file_limits.MAX_ROWS
    request = TableRequest(
        source=source,
        headings=known,
        encoding=options.encoding,
        sheet=options.sheet,
        decimal_mark="," if options.decimal_comma else ".",
        max_rows=max_rows,
    )
    raw = _read_in_memory(request, data) if isinstance(data, InMemory) else read_file(request)
    rows, lines = raw.rows, raw.lines
    if not rows or not any(rows[0]):
        needed = [c for c in columns if c.required and c.default is None]
        stand_in = "".join(
            {f", or {c.stand_ins[0]} for the position" for c in needed if c.stand_ins}
        )
        wanted = ", ".join(c.name for c in needed) + stand_in
        what = f"{source}: it" if isinstance(data, InMemory) else f"{source.at(1)}: the file"
        raise InputError(f"{what} is empty. It needs a header with: {wanted}.")
    if default_headings and rows[0][0].strip().lstrip("-").isdecimal():
        header_line, headings = 0, list(default_headings)
        if isinstance(data, InMemory) and rows[0][0] == "0":
            del rows[0], lines[0]
    else:
        header_line, headings = lines.pop(0), [heading.strip() for heading in rows.pop(0)]
    file_limits.require_rows(source, len(rows), 0, max_rows)
    normalise_columns(headings, rows)
    positions = known.locate(source, header_line, headings)
    names = (
        next(filter(positions.__contains__, (c.name, *c.stand_ins)), "")
        for c in columns
        if c.required
    )
    required = [positions[name] for name in dict.fromkeys(names) if name]
    drop_totals_and_headers(source, headings, required, rows, lines)
    is_wgs84 = raw.is_reprojected or (isinstance(data, InMemory) and data.is_wgs84)
    is_wgs84 |= MATCHED_POSITION in headings
    table = Table(
        source=source,
        headings=headings,
        header_line=header_line,
        positions=positions,
        rows=rows,
        lines=lines,
        known=known,
        crs=WGS84 if is_wgs84 else options.crs,
        stated_decimal_comma=options.decimal_comma,
        stated_clock_format=options.clock_format,
        delimiter=raw.delimiter,
    )
    return replace(table, guesses=known.guess(table.unused_headings, positions))


def _read_in_memory(request: TableRequest, value: InMemory) -> RawTable:
    """Read a DataFrame or a list of dicts. Empty rows are skipped, as a file's are."""
    data = value.data
    cells = sum(map(len, data)) if isinstance(data, list) else data.size
    file_limits.require_rows(value.source, len(data), cells, request.max_rows)
    raw = read_records(request, data) if isinstance(data, list) else read_frame(request, data)
    keep = [True, *(any(map(str.strip, row)) for row in raw.rows[1:])]
    return replace(raw, rows=[*compress(raw.rows, keep)], lines=[*compress(raw.lines, keep)])
