"""The one reader of tables: it finds the header, and keeps every cell as text with its line."""

import csv
import io
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from pathlib import Path

import duckdb

from coldroute.errors import Complaints, InputError, suggest
from coldroute.ingest.text import read_text, require_file

_log = logging.getLogger(__name__)
_DELIMITERS = ",;\t|"
_MOST_ROWS_ABOVE_HEADER = 20

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    """A column that a reader knows, and the other headings that it goes by."""

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = False


@dataclass(frozen=True)
class Table:
    """The rows under a header. None is shorter than the header; a longer one has a stray cell."""

    path: Path
    headings: list[str]
    header_line: int
    positions: dict[str, int]
    """Where each known column is."""
    rows: list[list[str]]
    lines: list[int]

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def cells(self, column: str) -> list[str]:
        """Return a known column's trimmed cells, which are all empty if the file lacks it."""
        if column not in self:
            return [""] * len(self.rows)
        position = self.positions[column]
        return [row[position].strip() for row in self.rows]

    def heading(self, column: str) -> str:
        """Return the heading that the file gives a known column."""
        return self.headings[self.positions[column]]

    @cached_property
    def other_positions(self) -> list[int]:
        """Where the columns that the reader does not know are."""
        return [i for i in range(len(self.headings)) if i not in self.positions.values()]


def read_table(
    path: Path,
    columns: Sequence[Column],
    mapping: Mapping[str, str] | None = None,
    encoding: str | None = None,
    bare_headings: Sequence[str] = (),
) -> Table:
    """Read delimited text or Parquet.

    `mapping` gives the heading of a column outright. `bare_headings` are for a format that may
    have no header: they apply if the first row starts with a whole number.
    """
    known = _known_headings(columns, mapping or {})
    require_file(path)
    with path.open("rb") as file:
        is_parquet = file.read(4) == b"PAR1"
    rows = _parquet_rows(path) if is_parquet else _text_rows(path, read_text(path, encoding), known)
    if not rows:
        wanted = ", ".join(column.name for column in columns if column.required)
        raise InputError(f"{path}, line 1: the file is empty. It needs a header with: {wanted}.")

    if bare_headings and rows[0][1][0].strip().lstrip("-").isdecimal():
        rows.insert(0, (0, list(bare_headings)))
    header_line, headings = rows[0][0], [heading.strip() for heading in rows[0][1]]
    body = [cells for _, cells in rows[1:]]
    while not headings[-1] and not any("".join(row[len(headings) - 1 :]).strip() for row in body):
        headings.pop()
    width = len(headings)
    for cells in body:
        if len(cells) != width and not "".join(cells[width:]).strip():
            cells[:] = (cells + [""] * width)[:width]
    positions = _locate(path, header_line, headings, columns, known, mapping or {})
    return Table(path, headings, header_line, positions, body, [line for line, _ in rows[1:]])


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def _known_headings(columns: Sequence[Column], mapping: Mapping[str, str]) -> dict[str, str]:
    names = [column.name for column in columns]
    for name in mapping:
        if name not in names:
            raise InputError(f"--column: there is no column '{name}'. {suggest(name, names)}")
    usual = {
        _plain(heading): column.name
        for column in columns
        if column.name not in mapping
        for heading in (column.name, *column.aliases)
    }
    return usual | {_plain(heading): name for name, heading in mapping.items()}


def _text_rows(path: Path, text: str, known: Mapping[str, str]) -> list[_Row]:
    """Return the rows from the header on, split by the delimiter that makes the best header."""
    top = text[:50_000]
    choices = [
        (len({known.get(_plain(cell)) for cell in cells} - {None}), -rank, len(cells), delimiter)
        for delimiter in _DELIMITERS
        for rank, (_, cells) in enumerate(
            islice(_split(path, top, delimiter, strict=False), _MOST_ROWS_ABOVE_HEADER)
        )
    ]
    if not choices:
        return []
    *_, negative_rank, _, delimiter = max(choices)
    return list(_split(path, text, delimiter, strict=True))[-negative_rank:]


def _split(path: Path, text: str, delimiter: str, *, strict: bool) -> Iterator[_Row]:
    source = io.StringIO(text, newline="")
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f'{path}, line {line}: {error}. Close each quote, and write one inside a cell as "".'
        ) from None


def _parquet_rows(path: Path) -> list[_Row]:
    try:
        with duckdb.connect() as connection:
            connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
            query = "SELECT coalesce(COLUMNS(*)::VARCHAR, '') FROM read_parquet(?)"
            result = connection.execute(query, [str(path)])
            rows = [[column[0] for column in result.description], *map(list, result.fetchall())]
    except duckdb.Error as error:
        raise InputError(f"{path}: damaged Parquet file ({error}). Copy it again.") from None
    return list(enumerate(rows, start=1))


def _locate(
    path: Path,
    line: int,
    headings: list[str],
    columns: Sequence[Column],
    known: Mapping[str, str],
    mapping: Mapping[str, str],
) -> dict[str, int]:
    """Find each known column. Its own name beats an alias, which is then just another column."""
    complaints = Complaints(path)
    positions = {}
    unknown = {_plain(heading): heading for heading in headings if _plain(heading) not in known}
    for column in columns:
        found = [
            i for i, heading in enumerate(headings) if known.get(_plain(heading)) == column.name
        ]
        found = [i for i in found if _plain(headings[i]) == _plain(column.name)] or found
        near = get_close_matches(_plain(column.name), unknown, n=1, cutoff=0.8)
        fix = f"Correct the header, or give --column {column.name}=HEADING."
        if len(found) == 1:
            positions[column.name] = found[0]
        elif found:
            rivals = " and ".join(f"'{headings[i]}'" for i in found)
            complaints.add(line, f"{rivals} could both be '{column.name}'. {fix}")
        elif column.required or column.name in mapping:
            hint = f"Is it '{unknown[near[0]]}'?" if near else f"It has: {', '.join(headings)}."
            wanted = mapping.get(column.name, column.name)
            complaints.add(line, f"there is no column '{wanted}'. {hint} {fix}")
        elif near:
            message = "%s, line %d: '%s' is not used, but looks like '%s'. %s"
            _log.warning(message, path, line, unknown[near[0]], column.name, fix)
    complaints.raise_if_any()
    return positions
