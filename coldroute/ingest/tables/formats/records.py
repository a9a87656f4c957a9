"""Reads records whose keys are the headings: a list of dicts, or JSON Lines."""

import json
from collections.abc import Mapping, Sequence

from coldroute.errors import ErrorCollector
from coldroute.ingest.tables.formats.raw_table import RawTable, TableRequest, from_fields, to_text


def read_json_lines(request: TableRequest, text: str) -> RawTable:
    """Read an object from each line. Nested objects are flattened."""
    errors, records, lines = ErrorCollector(request.path), [], []
    for line, line_text in enumerate(text.split("\n"), start=1):
        if not line_text.strip():
            continue
        try:
            record = json.loads(line_text)
        except (json.JSONDecodeError, RecursionError) as error:
            record = getattr(error, "msg", "it is nested too deeply")
        if isinstance(record, dict):
            records.append(record)
            lines.append(line)
        else:
            errors.add(line, f"not a JSON object ({record!s:.60}). Write one on each line.")
    errors.raise_if_any()
    return RawTable(read_records(request, records).rows, [1, *lines])


def read_records(request: TableRequest, records: Sequence[Mapping[str, object]]) -> RawTable:
    """Read a row from each dict. With no dicts, the table has just its required columns."""
    cells = [_cells(request, record) for record in records]
    required = (
        request.headings.heading_for(c.name) for c in request.headings.columns if c.required
    )
    headings = dict.fromkeys((name for row in cells for name in row) if cells else required)
    return from_fields(request, [(name, [row.get(name) for row in cells]) for name in headings])


def _cells(request: TableRequest, record: Mapping[str, object]) -> dict[str, str]:
    """Key the values by their columns' own headings, as each line may spell them its own way.

    An alias beside its column's own name keeps its key, and is an unknown column as in a header.
    """
    headings = request.headings
    scalars = (str(key) for key, value in record.items() if not isinstance(value, Mapping))
    named = {headings.column_of(key) for key in scalars if not headings.is_alias(key)}
    cells: dict[str, str] = {}
    for key, value in record.items():
        if isinstance(value, Mapping):
            cells |= _cells(request, value)
        else:
            column = headings.column_of(str(key))
            is_overruled = column in named and headings.is_alias(str(key))
            heading = headings.heading_for(column) if column and not is_overruled else str(key)
            cells[heading] = to_text(value, request.decimal_mark)
    return cells
