"""Warns of headings that are not used, but look like a column that the reader knows."""

import logging
import re
from collections.abc import Callable, Collection, Mapping, Sequence

from coldroute.argument_names import argument
from coldroute.ingest.tables.heading_words import words_of
from coldroute.ingest.tables.headings import Headings
from coldroute.ingest.tables.units import own_unit, unit_in

_log = logging.getLogger(__name__)
_SAMPLE_ROWS = 100
_PAST_EVENTS = {"known", "created", "updated", "modified", "ordered", "order", "placed", "paid"}
"""A heading with one of these says when something happened, not when to deliver."""

ProblemFinder = Callable[[str, int], str | None]
"""Returns the first error, if there is one, in reading a column from a position."""


def warn_of_unused(
    place: str,
    known: Headings,
    unused: Mapping[int, str],
    found: Collection[str],
    problem: ProblemFinder,
    rows: Sequence[Sequence[str]],
) -> None:
    """Warn with the argument that maps each such heading, to a column that its cells fit if any."""
    for position, heading in unused.items():
        cells = {row[position].strip() for row in rows[:_SAMPLE_ROWS]} - {""}
        alike = known.lookalikes(heading, found) or _alike_in_cells(known, heading, cells, found)
        problems = {name: problem(name, position) for name in alike}
        fitting = [name for name, error in problems.items() if error is None]
        if fitting:
            _log.warning("%s: %s", place, _hint(heading, fitting, found))
        elif problems:
            name, error = next(iter(problems.items()))
            message = "%s So '%s' is not used, though it looks like '%s'. Settle that, and give %s."
            _log.warning(message, error, heading, name, argument("columns", {name: heading}))


def _alike_in_cells(
    known: Headings, heading: str, cells: Collection[str], found: Collection[str]
) -> list[str]:
    """Return the columns that some cells look like, if the table has no column of that sort."""
    columns = [column for column in known.columns if column.cells_like]
    if not cells or words_of(heading) & _PAST_EVENTS or any(c.name in found for c in columns):
        return []
    return [c.name for c in columns if all(re.fullmatch(c.cells_like, cell) for cell in cells)]


def _hint(heading: str, names: list[str], found: Collection[str]) -> str:
    name, *others = names
    fix = f"To use it{' instead' * (name in found)}, give {argument('columns', {name: heading})}"
    alternatives = f" (or {', '.join(others)})" if others else ""
    if (unit := own_unit(name)) and not unit_in(heading, unit):
        return f"'{heading}' names no unit, so it is not used. {fix}{alternatives}."
    return f"'{heading}' is not used, but looks like '{name}'. {fix}{alternatives}."
