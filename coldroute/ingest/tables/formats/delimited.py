"""Reads text that is delimited by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from coldroute.errors import InputError
from coldroute.ingest.file_limits import require_rows
from coldroute.ingest.tables.formats.raw_table import MAX_ROWS_ABOVE_HEADER, RawTable, TableRequest
from coldroute.memory import require_memory

_BUFFER_BYTES_PER_CHARACTER = 4
_DELIMITERS = ",;\t|"
_FILLED_LINE = re.compile(r"[^\s,;|][^\r\n]*")


def read_delimited(request: TableRequest, text: str) -> RawTable:
    """Return the rows from the header on, split by the delimiter that makes the best header."""
    path, top = request.path, text[:50_000]
    choices = [
        (request.headings.count(cells), -rank, len(cells), line, delimiter)
        for delimiter in _DELIMITERS
        for rank, (line, cells) in enumerate(
            islice(_parse_rows(path, top, delimiter, 1, strict=False), MAX_ROWS_ABOVE_HEADER)
        )
    ]
    raw = RawTable([], [])
    if not choices:
        return raw
    *_, header_line, delimiter = max(choices)
    raw = replace(raw, delimiter=delimiter)
    _require_row_limit(request, text, delimiter, header_line)
    require_memory(_BUFFER_BYTES_PER_CHARACTER * len(text), f"{path}: reading it", "Split it.")
    for line, cells in _parse_rows(path, text, delimiter, header_line, strict=True):
        raw.lines.append(line)
        raw.rows.append(cells)
    return raw


def _require_row_limit(request: TableRequest, text: str, delimiter: str, header_line: int) -> None:
    """Check the row limit before parsing. A spreadsheet may save a million empty rows."""
    rows = max(text.count("\n"), text.count("\r")) - header_line
    if request.max_rows < rows < 2_000_000:
        rows = sum(1 for _ in _FILLED_LINE.finditer(text)) - header_line
    require_rows(request.path, rows, rows + text.count(delimiter), request.max_rows)


def _parse_rows(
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
