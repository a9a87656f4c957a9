"""Reads records whose keys are the headings: a list of dicts, or JSON objects."""

import logging
from collections.abc import Iterator, Mapping, Sequence

from coldroute.ingest.tables.formats.raw_table import RawTable, TableRequest, from_fields, to_text

_log = logging.getLogger(__name__)


def read_records(request: TableRequest, records: Sequence[Mapping[str, object]]) -> RawTable:
    """Read a row from each dict. With no dicts, the table has just its required columns."""
    conflicts: dict[tuple[str, str], None] = {}
    cells = [_cells(request, record, conflicts) for record in records]
    for earlier, later in conflicts:
        message = "%s: the keys '%s' and '%s' mean one column, so the later is used. Rename one."
        _log.warning(message, request.source, earlier, later)
    required = (
        request.headings.heading_for(c.name) for c in request.headings.columns if c.required
    )
    headings = dict.fromkeys((name for row in cells for name in row) if cells else required)
    return from_fields(request, [(name, [row.get(name) for row in cells]) for name in headings])


def _cells(
    request: TableRequest, record: Mapping[str, object], conflicts: dict[tuple[str, str], None]
) -> dict[str, str]:
    """Key the values by their columns' own headings, as each record may spell them its own way.

    Of two keys for one column the later wins. If they disagree, they are added to `conflicts`.
    """
    cells: dict[str, str] = {}
    keys: dict[str, str] = {}
    for key, value in flattened(record):
        heading = request.headings.own_heading(key)
        text = to_text(value, request.decimal_mark)
        if cells.get(heading, text) != text:
            conflicts[keys[heading], key] = None
        cells[heading], keys[heading] = text, key
    return cells


def flattened(record: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    """Yield a record's keys and values, with those of any nested record in its place."""
    for key, value in record.items():
        if isinstance(value, Mapping):
            yield from flattened(value)
        else:
            yield str(key), value
