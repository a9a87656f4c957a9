"""Matches a file's headings to the columns that a reader knows."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches

from coldroute.argument_names import argument
from coldroute.errors import ErrorCollector, InputError, Source, suggest
from coldroute.ingest.tables.columns import Column
from coldroute.ingest.tables.heading_words import normalised

_SHAPEFILE_NAME_LENGTH = 10
_MAX_HEADING_LENGTH = 80
"""A longer cell is not searched for words: it is a title or a remark."""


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
        self._unmapped = [column for column in columns if column.name not in mapping]
        self._known = {
            spelling: column.name for column in self._unmapped for spelling in column.spellings
        } | {normalised(heading): name for name, heading in mapping.items()}

    def column_of(self, heading: str) -> str | None:
        """Return the name of the column that a heading is certain to stand for."""
        return self._known.get(normalised(heading))

    def heading_for(self, name: str) -> str:
        """Return a heading that stands for a column."""
        return self._mapping.get(name, name)

    def own_heading(self, heading: str) -> str:
        """Return the one heading that replaces all that are certain to mean the same column."""
        own = self.heading_for(self.column_of(heading) or "")
        return own if self.column_of(own) else heading

    def count(self, cells: Sequence[str]) -> int:
        """Score a row as the header: 2 for each column that it names, and 1 for each guess."""
        certain = set(map(self.column_of, cells)) - {None}
        return 2 * len(certain) + sum(
            bool(self._best_by_words(column, dict(enumerate(cells))))
            for column in self._unmapped
            if column.name not in certain
        )

    def required_in(self, cells: Sequence[str]) -> set[str]:
        """Return the required columns that a row has, by any heading or through a stand-in."""
        named, headings = set(map(self.column_of, cells)), dict(enumerate(cells))
        named |= {c.name for c in self._unmapped if self._best_by_words(c, headings)}
        return {c.name for c in self.columns if c.required and named & {c.name, *c.stand_ins}}

    def expand_truncated(self, heading: str) -> str:
        """Expand a heading that a Shapefile cut to ten letters, if only one column matches it."""
        if len(heading) < _SHAPEFILE_NAME_LENGTH or self.column_of(heading):
            return heading
        matches = {
            name for known, name in self._known.items() if known.startswith(normalised(heading))
        }
        return self.heading_for(min(matches)) if len(matches) == 1 else heading

    def locate(self, source: Source, line: int, headings: Sequence[str]) -> dict[str, int]:
        """Return the position of each column that is certain, or that the table must have.

        An alias is ignored if the name is there too.
        """
        errors, positions = ErrorCollector(source), {}
        unknown = {i: heading for i, heading in enumerate(headings) if not self.column_of(heading)}
        for column in sorted(self.columns, key=lambda each: bool(each.stand_ins)):
            name, is_needed = column.name, column.required and column.default is None
            found = [i for i, text in enumerate(headings) if self.column_of(text) == name]
            found = [i for i in found if normalised(headings[i]) == normalised(name)] or found
            if not found and (is_needed or column.is_text) and name not in self._mapping:
                found = self._best_by_words(column, unknown)
            if len(found) == 1:
                positions[name] = found[0]
            elif column.is_text and name not in self._mapping:
                continue
            elif found:
                quoted = " and ".join(f"'{headings[i]}'" for i in found)
                errors.add(line, f"{quoted} could both be '{name}'. {_fix_hint(name)}")
            elif (is_needed and not positions.keys() & column.stand_ins) or name in self._mapping:
                message = self._missing_message(name, headings, unknown.values())
                errors.add(line, message + _stand_in_hint(column))
        errors.raise_if_any()
        return positions

    def guess(self, unused: Mapping[int, str], found: Collection[str]) -> dict[str, int]:
        """Return the position of each further column whose words just one heading matches best."""
        guesses, free = {}, {i: text for i, text in unused.items() if not self.column_of(text)}
        for column in self._unmapped:
            if column.name not in found and len(best := self._best_by_words(column, free)) == 1:
                guesses[column.name] = best[0]
                del free[best[0]]
        return guesses

    def lookalikes(self, heading: str, found: Collection[str]) -> list[str]:
        """Return the columns that an unused heading may be meant for, the likeliest first."""
        if self.column_of(heading) or len(heading) > _MAX_HEADING_LENGTH:
            return []
        alike = [
            column
            for column in self.columns
            if column.rank(heading) is not None or column.rank_without_unit(heading) is not None
        ]
        if any(column.name in found for column in alike):  # A second name or id is no loss.
            names = [column.name for column in alike if column.resembles]
        elif alike:
            names = [column.name for column in alike]
        else:
            near = get_close_matches(normalised(heading), self._known, n=1, cutoff=0.8)
            names = [self._known[text] for text in near if self._known[text] not in found]
            names += [column.name for column in self.columns if column.is_resembled_by(heading)]
        return [] if names and names[0] in self._mapping else list(dict.fromkeys(names))

    def _best_by_words(self, column: Column, headings: Mapping[int, str]) -> list[int]:
        """Return the positions of the headings that match the column's earliest pattern."""
        ranks = {
            position: rank
            for position, text in headings.items()
            if len(text) <= _MAX_HEADING_LENGTH and (rank := column.rank(text)) is not None
        }
        return [position for position, rank in ranks.items() if rank == min(ranks.values())]

    def _missing_message(self, name: str, headings: Sequence[str], unknown: Iterable[str]) -> str:
        """Say that a column is missing. Offer a near heading, unless it looks like another one."""
        wanted, alike = self.heading_for(name), {h: self.lookalikes(h, ()) for h in unknown}
        free = {normalised(heading): heading for heading, names in alike.items() if not names}
        near = [heading for heading, names in alike.items() if name in names] or [
            free[text] for text in get_close_matches(normalised(wanted), free, cutoff=0.75)
        ]
        hint = f"It has: {', '.join(headings)[:500]}. {_fix_hint(name)}"
        if near:
            hint = f"Is it '{near[0]}'? Then give {argument('columns', {name: near[0]})}."
        return f"there is no column '{wanted}'. {hint}"


def column_argument(name: str) -> str:
    """Return the argument or flag that sets a column's heading, for a message."""
    return argument("columns", {name: "HEADING"})


def _stand_in_hint(column: Column) -> str:
    if not column.stand_ins:
        return ""
    return f" With {column_argument(column.stand_ins[0])} it is not needed."


def _fix_hint(name: str) -> str:
    return f"Correct the header, or give {column_argument(name)}."
