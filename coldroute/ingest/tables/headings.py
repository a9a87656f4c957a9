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
_SHAPEFILE_WIDTH = 10


@dataclass(frozen=True)
class Column:
    """A column that a reader knows, and the other headings that it goes by."""

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = False
    unitless: tuple[str, ...] = ()
    """Headings that would mean it, if only they named their unit."""


class Headings:
    """What a reader looks for in a header. `mapping` gives the heading of a column outright."""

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
            _plain(heading): column.name
            for column in columns
            if column.name not in mapping
            for heading in (column.name, *column.aliases)
        } | {_plain(heading): name for name, heading in mapping.items()}

    def column_of(self, heading: str) -> str | None:
        """Return the name of the column that a heading stands for."""
        return self._known.get(_plain(heading))

    def heading_for(self, name: str) -> str:
        """Return a heading that stands for a column."""
        return self._mapping.get(name, name)

    def count(self, cells: Iterable[str]) -> int:
        """Count the known columns that a row names. The header is the row with the most."""
        return len(set(map(self.column_of, cells)) - {None})

    def in_full(self, heading: str) -> str:
        """Undo a Shapefile's cut to ten letters, where only one column can be meant."""
        if len(heading) < _SHAPEFILE_WIDTH or self.column_of(heading):
            return heading
        meant = {name for known, name in self._known.items() if known.startswith(_plain(heading))}
        return self.heading_for(min(meant)) if len(meant) == 1 else heading

    def locate(self, source: Source, line: int, headings: Sequence[str]) -> dict[str, int]:
        """Find each known column. Its own name beats an alias, which is then any other column."""
        errors, positions = ErrorCollector(source), {}
        unknown = {_plain(heading): heading for heading in headings if not self.column_of(heading)}
        for column in self.columns:
            found = [i for i, text in enumerate(headings) if self.column_of(text) == column.name]
            found = [i for i in found if _plain(headings[i]) == _plain(column.name)] or found
            if len(found) == 1:
                positions[column.name] = found[0]
            elif found:
                rivals = " and ".join(f"'{headings[i]}'" for i in found)
                errors.add(line, f"{rivals} could both be '{column.name}'. {_fix(column.name)}")
            elif column.required or column.name in self._mapping:
                wanted = self.heading_for(column.name)
                near = get_close_matches(_plain(wanted), unknown, n=1, cutoff=0.75)
                has = f"It has: {', '.join(headings)[:500]}."
                hint = f"Is it '{unknown.pop(near[0])}'?" if near else has
                errors.add(line, f"there is no column '{wanted}'. {hint} {_fix(column.name)}")
        for heading in unknown.values():
            if doubt := self._doubt(heading, positions):
                _log.warning("%s: %s", source.at(line), doubt)
        errors.raise_if_any()
        return positions

    def _doubt(self, heading: str, found: Mapping[str, int]) -> str | None:
        """Say why a heading that is not used may have been meant to be."""
        plain = _plain(heading)
        units = [column.name for column in self.columns if plain in map(_plain, column.unitless)]
        if any(name in found for name in units):
            return None
        if units:
            flag = argument("columns", {units[0]: heading})
            others = f" (or {', '.join(units[1:])})" if units[1:] else ""
            return f"'{heading}' names no unit, so it is not used. To use it, give {flag}{others}."
        absent = [known for known, name in self._known.items() if name not in found]
        if near := get_close_matches(plain, absent, n=1, cutoff=0.8):
            name = self._known[near[0]]
            return f"'{heading}' is not used, but looks like '{name}'. {_fix(name)}"
        return None


def column_argument(name: str) -> str:
    """Show how to give a column's heading, for a message."""
    return argument("columns", {name: "HEADING"})


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def _fix(name: str) -> str:
    return f"Correct the header, or give {column_argument(name)}."
