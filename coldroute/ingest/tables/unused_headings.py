"""Warns of headings that are not used, but look like a column that the reader knows."""

import logging
from collections.abc import Callable, Collection, Mapping

from coldroute.argument_names import argument
from coldroute.ingest.tables.headings import Headings
from coldroute.ingest.tables.units import own_unit, unit_in

_log = logging.getLogger(__name__)

ProblemFinder = Callable[[str, int], str | None]
"""Returns the first error, if there is one, in reading a column from a position."""


def warn_of_unused(
    place: str,
    known: Headings,
    unused: Mapping[int, str],
    found: Collection[str],
    problem: ProblemFinder,
) -> None:
    """Warn with the argument that maps each such heading, to a column that its cells fit if any."""
    for position, heading in unused.items():
        problems = {name: problem(name, position) for name in known.lookalikes(heading, found)}
        fitting = [name for name, error in problems.items() if error is None]
        if fitting:
            _log.warning("%s: %s", place, _hint(heading, fitting, found))
        elif problems:
            name, error = next(iter(problems.items()))
            message = "%s So '%s' is not used, though it looks like '%s'. Settle that, and give %s."
            _log.warning(message, error, heading, name, argument("columns", {name: heading}))


def _hint(heading: str, names: list[str], found: Collection[str]) -> str:
    name, *others = names
    fix = f"To use it{' instead' * (name in found)}, give {argument('columns', {name: heading})}"
    if (unit := own_unit(name)) and not unit_in(heading, unit):
        alternatives = f" (or {', '.join(others)})" if others else ""
        return f"'{heading}' names no unit, so it is not used. {fix}{alternatives}."
    return f"'{heading}' is not used, but looks like '{name}'. {fix}."
