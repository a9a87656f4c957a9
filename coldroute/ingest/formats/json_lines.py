"""JSON Lines: an object on each line, whose keys are the headings."""

import json

from coldroute.errors import Complaints
from coldroute.ingest.formats.common import Grid, Request, to_text


def read_json_lines(request: Request, text: str) -> Grid:
    """Read the objects. One that is nested in another adds its keys to that one's."""
    complaints, records, lines = Complaints(request.path), [], []
    for line, written in enumerate(text.split("\n"), start=1):
        if not written.strip():
            continue
        try:
            record = json.loads(written)
        except (json.JSONDecodeError, RecursionError) as error:
            record = getattr(error, "msg", "it is nested too deeply")
        if isinstance(record, dict):
            records.append(_cells(request, record))
            lines.append(line)
        else:
            complaints.add(line, f"not a JSON object ({record!s:.60}). Write one on each line.")
    complaints.raise_if_any()
    headings = list(dict.fromkeys(heading for record in records for heading in record))
    rows = [[record.get(heading, "") for heading in headings] for record in records]
    return Grid([headings, *rows], [1, *lines])


def _cells(request: Request, record: dict[str, object]) -> dict[str, str]:
    """Key the values by their columns' own headings, as each line may spell them its own way."""
    cells: dict[str, str] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            cells |= _cells(request, value)
        else:
            column = request.headings.column_of(key)
            heading = request.headings.heading_for(column) if column else key
            cells[heading] = to_text(value, request.decimal_mark)
    return cells
