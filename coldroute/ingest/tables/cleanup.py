"""Removes a table's empty margins, rows of totals and repeated headers."""

import logging
import math
import re
from collections.abc import Sequence

from coldroute.errors import Source
from coldroute.ingest.tables.cells import read_number

_log = logging.getLogger(__name__)
_TOTAL = re.compile(
    r"(?:grand |sub-? ?)?(?:totals?|totale|totaal|sum|summe|summa|suma|gesamt|yhteensä"
    r"|合计|总计|小计)(?:\W.*)?",
    re.IGNORECASE,
)


def normalise_columns(headings: list[str], rows: list[Sequence[str]]) -> None:
    """Drop empty columns at either side, and pad short rows to the header's width, in place."""
    while not headings[-1] and not any("".join(row[len(headings) - 1 :]).strip() for row in rows):
        headings.pop()
    while not headings[0] and not any(row[0].strip() for row in rows):
        headings[:], rows[:] = headings[1:], [row[1:] for row in rows]
    width = len(headings)
    for index, cells in enumerate(rows):
        if len(cells) != width and not "".join(cells[width:]).strip():
            rows[index] = [*cells, *[""] * width][:width]


def drop_totals_and_headers(
    source: Source,
    headings: list[str],
    required: Sequence[int],
    rows: list[Sequence[str]],
    lines: list[int],
) -> None:
    """Remove repeats of the header and rows of totals, in place. Each row of totals is logged."""
    if not rows or not required:
        return
    last = len(rows) - 1
    key = required[:2][-1]  # The first may hold the word Total; this one is then empty.
    candidates = (index for index, row in enumerate(rows) if row[key] in ("", headings[key]))
    for index in sorted({*candidates, last}, reverse=True):
        cells = [cell.strip().lstrip("\ufeff") for cell in rows[index]]
        is_total = _is_total(cells, required, rows[:last] if index == last else [])
        if is_total:
            _log.info("%s: a row of totals is skipped.", source.at(lines[index]))
        if is_total or cells == headings:
            del rows[index], lines[index]


def _is_total(cells: list[str], required: Sequence[int], above: list[Sequence[str]]) -> bool:
    """Return whether a row is a total. The word is not enough: a customer may be called Total."""
    filled = {position: cell for position, cell in enumerate(cells) if cell}
    if not filled:
        return False
    missing = sum(position not in filled for position in required)
    is_incomplete = missing >= min(2, max(len(required) - 1, 1))
    is_labelled = bool(_TOTAL.fullmatch(filled[min(filled)]))
    if is_labelled:
        del filled[min(filled)]
    if is_labelled and is_incomplete:
        return not any(character.isalpha() for cell in filled.values() for character in cell)
    if not (is_labelled or is_incomplete) or len(above) < 2:
        return False
    return all(_is_sum(cell, position, above) for position, cell in filled.items())


def _is_sum(text: str, position: int, rows: list[Sequence[str]]) -> bool:
    try:
        parts = [row[position] for row in rows if row[position].strip()]
        total, *numbers = (read_number(cell, "," in cell) for cell in (text, *parts))
    except (ValueError, IndexError):
        return False
    return math.isclose(total, sum(numbers), rel_tol=1e-3)
