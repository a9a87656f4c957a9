"""The one reader of tables: it finds the header, and keeps every cell as text with its line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from pathlib import Path

from coldroute.errors import InputError
from coldroute.ingest import caps
from coldroute.ingest.cells import read_number, uses_decimal_comma
from coldroute.ingest.crs import WGS84, Crs
from coldroute.ingest.formats.common import Request
from coldroute.ingest.formats.detection import read_grid
from coldroute.ingest.headings import Column, Headings
from coldroute.ingest.tidying import drop_summaries, square_off

__all__ = ["NO_HINTS", "Column", "Hints", "Table", "read_table"]


@dataclass(frozen=True)
class Table:
    """The rows under a header. None is shorter than the header; a longer one has a stray cell."""

    path: Path
    headings: list[str]
    header_line: int
    positions: dict[str, int]
    """Where each known column is."""
    rows: list[Sequence[str]]
    lines: list[int]
    crs: Crs = WGS84
    """The system that its positions are in."""
    stated_decimal_comma: bool | None = None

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

    def number(self, text: str) -> float:
        """Read a cell with the file's decimal mark, or raise ValueError."""
        is_certain = self.stated_decimal_comma is not None
        return read_number(text, self.decimal_comma, is_certain=is_certain)

    def coordinate(self, text: str) -> float:
        """Read one half of a position. Degrees have no thousands, so any mark is a decimal one."""
        return read_number(text, "," in text) if self.crs.in_degrees else self.number(text)

    @cached_property
    def decimal_comma(self) -> bool:
        """Whether the decimal mark is a comma: as the user says, or else as the coordinates do."""
        if self.stated_decimal_comma is not None:
            return self.stated_decimal_comma
        east = [position for name, position in self.positions.items() if name.endswith("lon")]
        return uses_decimal_comma([row[i].strip() for row in self.rows[:1000] for i in east])

    @cached_property
    def other_positions(self) -> list[int]:
        """Where the columns that the reader does not know are."""
        return [i for i in range(len(self.headings)) if i not in self.positions.values()]


def read_table(
    path: Path,
    columns: Sequence[Column],
    mapping: Mapping[str, str] | None = None,
    encoding: str | None = None,
    *,
    sheet: str | None = None,
    decimal_comma: bool | None = None,
    crs: Crs = WGS84,
    bare_headings: Sequence[str] = (),
    most_rows: int | None = None,
) -> Table:
    """Read delimited text, a workbook, Parquet or a point layer, whatever the file's name.

    `mapping` gives the heading of a column outright. `bare_headings` are for a format that may
    have no header: they apply if the first row starts with a whole number.
    """
    known, mark = Headings(columns, mapping or {}), "," if decimal_comma else "."
    grid = read_grid(Request(path, known, encoding, sheet, mark, most_rows or caps.MOST_ROWS))
    rows, lines = grid.rows, grid.lines
    if not rows or not rows[0]:
        wanted = ", ".join(column.name for column in columns if column.required)
        raise InputError(f"{path}, line 1: the file is empty. It needs a header with: {wanted}.")
    if bare_headings and rows[0][0].strip().lstrip("-").isdecimal():
        header_line, headings = 0, list(bare_headings)
    else:
        header_line, headings = lines.pop(0), [heading.strip() for heading in rows.pop(0)]
    caps.require_rows(path, len(rows), 0, most_rows or caps.MOST_ROWS)
    square_off(headings, rows)
    positions = known.locate(path, header_line, headings)
    required = [positions[column.name] for column in columns if column.required]
    drop_summaries(path, headings, required, rows, lines)
    system = WGS84 if grid.is_reprojected else crs
    return Table(path, headings, header_line, positions, rows, lines, system, decimal_comma)


@dataclass(frozen=True)
class Hints:
    """What the user says of a table, to settle what the file leaves open."""

    columns: Mapping[str, str] | None = None
    encoding: str | None = None
    sheet: str | None = None
    decimal_comma: bool | None = None
    day_first: bool | None = None
    crs: Crs = WGS84

    def read(
        self,
        path: Path,
        known: Sequence[Column],
        bare_headings: Sequence[str] = (),
        most_rows: int | None = None,
    ) -> Table:
        """Read a table with these hints."""
        return read_table(
            *(path, known, self.columns, self.encoding),
            sheet=self.sheet,
            decimal_comma=self.decimal_comma,
            crs=self.crs,
            bare_headings=bare_headings,
            most_rows=most_rows,
        )


NO_HINTS = Hints()
