"""Matches a file's headings to the columns that a reader knows."""

import logging
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from coldroute.argument_names import argument
from coldroute.errors import ErrorCollector, InputError, Source, suggest

_log = logging.getLogger(__name__)
_SHAPEFILE_NAME_LENGTH = 10


@dataclass(frozen=True)
class Column:
    """A column that a reader knows, and the other headings that are accepted for it."""

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = False
    unitless: tuple[str, ...] = ()
    """Headings that lack its unit. They are not accepted, and cause a warning."""


class Headings:
    """Maps headings to a reader's columns. `mapping` has the user's own heading for a column."""

    def __init__(self, columns: Sequence[Column], mapping: Mapping[str, str]) -> None:
        names = [column.name for column in columns]
        for name in mapping:
            if name not in names:
                raise InputError(
                    f"{argument('columns')}: there is no column '{name}'. {suggest(name, names)}"
                )
        self.columns = columns
        self._mapping = mapping
        self._known = {
            _normalised(heading): column.name
            for column in columns
            if column.name not in mapping
            for heading in (column.name, *column.aliases)
        } | {_normalised(heading): name for name, heading in mapping.items()}

    def column_of(self, heading: str) -> str | None:
        """Return the name of the column that a heading stands for."""
        return self._known.get(_normalised(heading))

    def heading_for(self, name: str) -> str:
        """Return a heading that stands for a column."""
        return self._mapping.get(name, name)

    def count(self, cells: Iterable[str]) -> int:
        """Count the known columns that a row names. The header is the row with the most."""
        return len(set(map(self.column_of, cells)) - {None})

    def expand_truncated(self, heading: str) -> str:
        """Expand a heading that a Shapefile cut to ten letters, if only one column matches it."""
        if len(heading) < _SHAPEFILE_NAME_LENGTH or self.column_of(heading):
            return heading
        matches = {
            name for known, name in self._known.items() if known.startswith(_normalised(heading))
        }
        return self.heading_for(min(matches)) if len(matches) == 1 else heading

    def locate(self, source: Source, line: int, headings: Sequence[str]) -> dict[str, int]:
        """Return each known column's position. An alias is ignored if the name is there too."""
        errors, positions = ErrorCollector(source), {}
        unknown = {
            _normalised(heading): heading for heading in headings if not self.column_of(heading)
        }
        for column in self.columns:
            found = [i for i, text in enumerate(headings) if self.column_of(text) == column.name]
            found = [
                i for i in found if _normalised(headings[i]) == _normalised(column.name)
            ] or found
            if len(found) == 1:
                positions[column.name] = found[0]
            elif found:
                quoted = " and ".join(f"'{headings[i]}'" for i in found)
                errors.add(
                    line, f"{quoted} could both be '{column.name}'. {_fix_hint(column.name)}"
                )
            elif column.required or column.name in self._mapping:
                wanted = self.heading_for(column.name)
                near = get_close_matches(_normalised(wanted), unknown, n=1, cutoff=0.75)
                has = f"It has: {', '.join(headings)[:500]}."
                hint = f"Is it '{unknown.pop(near[0])}'?" if near else has
                errors.add(line, f"there is no column '{wanted}'. {hint} {_fix_hint(column.name)}")
        for heading in unknown.values():
            if warning := self._near_miss_warning(heading, positions):
                _log.warning("%s: %s", source.at(line), warning)
        errors.raise_if_any()
        return positions

    def _near_miss_warning(self, heading: str, found: Mapping[str, int]) -> str | None:
        """Return a warning if an unknown heading resembles a known column that is missing."""
        normalised = _normalised(heading)
        units = [
            column.name
            for column in self.columns
            if normalised in map(_normalised, column.unitless)
        ]
        if any(name in found for name in units):
            return None
        if units:
            example = argument("columns", {units[0]: heading})
            others = f" (or {', '.join(units[1:])})" if units[1:] else ""
            return (
                f"'{heading}' names no unit, so it is not used. To use it, give {example}{others}."
            )
        absent = [known for known, name in self._known.items() if name not in found]
        if near := get_close_matches(normalised, absent, n=1, cutoff=0.8):
            name = self._known[near[0]]
            return f"'{heading}' is not used, but looks like '{name}'. {_fix_hint(name)}"
        return None


def column_argument(name: str) -> str:
    """Return the argument or flag that sets a column's heading, for a message."""
    return argument("columns", {name: "HEADING"})


def _normalised(heading: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def _fix_hint(name: str) -> str:
    return f"Correct the header, or give {column_argument(name)}."
