"""CSV, and its kin with semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from coldroute.errors import InputError
from coldroute.ingest.file_limits import require_rows
from coldroute.ingest.tables.formats.common import MOST_ROWS_ABOVE_HEADER, Grid, Request

_DELIMITERS = ",;\t|"
_FILLED_LINE = re.compile(r"[^\s,;|][^\r\n]*")


def read_delimited(request: Request, text: str) -> Grid:
    """Return the rows from the header on, split by the delimiter that makes the best header."""
    path, top = request.path, text[:50_000]
    choices = [
        (request.headings.count(cells), -rank, len(cells), line, delimiter)
        for delimiter in _DELIMITERS
        for rank, (line, cells) in enumerate(
            islice(_split(path, top, delimiter, 1, strict=False), MOST_ROWS_ABOVE_HEADER)
        )
    ]
    grid = Grid([], [])
    if not choices:
        return grid
    *_, header_line, delimiter = max(choices)
    _require_room(request, text, delimiter, header_line)
    for line, cells in _split(path, text, delimiter, header_line, strict=True):
        grid.lines.append(line)
        grid.rows.append(cells)
    return grid


def _require_room(request: Request, text: str, delimiter: str, header_line: int) -> None:
    """Count the rows without splitting them. A spreadsheet may save a million empty ones."""
    rows = max(text.count("\n"), text.count("\r")) - header_line
    if request.most_rows < rows < 2_000_000:
        rows = sum(1 for _ in _FILLED_LINE.finditer(text)) - header_line
    require_rows(request.path, rows, rows + text.count(delimiter), request.most_rows)


def _split(
    path: Path, text: str, delimiter: str, first_line: int, *, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    source = islice(io.StringIO(text, newline=""), first_line - 1, None)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = first_line
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(
            f'{path}, line {line}: {error}. Close each quote, and write one inside a cell as "".'
        ) from None
