"""Records whose keys are the headings: a list of dicts, or JSON Lines."""

import json
from collections.abc import Mapping, Sequence

from coldroute.errors import ErrorCollector
from coldroute.ingest.tables.formats.common import Grid, Request, grid_of, to_text


def read_json_lines(request: Request, text: str) -> Grid:
    """Read the objects. One that is nested in another adds its keys to that one's."""
    errors, records, lines = ErrorCollector(request.path), [], []
    for line, written in enumerate(text.split("\n"), start=1):
        if not written.strip():
            continue
        try:
            record = json.loads(written)
        except (json.JSONDecodeError, RecursionError) as error:
            record = getattr(error, "msg", "it is nested too deeply")
        if isinstance(record, dict):
            records.append(record)
            lines.append(line)
        else:
            errors.add(line, f"not a JSON object ({record!s:.60}). Write one on each line.")
    errors.raise_if_any()
    return Grid(read_records(request, records).rows, [1, *lines])


def read_records(request: Request, records: Sequence[Mapping[str, object]]) -> Grid:
    """Read a row from each dict. With no dicts, the table has just its required columns."""
    cells = [_cells(request, record) for record in records]
    required = (
        request.headings.heading_for(c.name) for c in request.headings.columns if c.required
    )
    headings = dict.fromkeys((name for row in cells for name in row) if cells else required)
    return grid_of(request, [(name, [row.get(name) for row in cells]) for name in headings])


def _cells(request: Request, record: Mapping[str, object]) -> dict[str, str]:
    """Key the values by their columns' own headings, as each line may spell them its own way."""
    cells: dict[str, str] = {}
    for key, value in record.items():
        if isinstance(value, Mapping):
            cells |= _cells(request, value)
        else:
            column = request.headings.column_of(str(key))
            heading = request.headings.heading_for(column) if column else str(key)
            cells[heading] = to_text(value, request.decimal_mark)
    return cells
