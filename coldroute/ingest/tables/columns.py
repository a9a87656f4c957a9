"""Declares a column that a reader knows, with the headings that stand for it."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

from coldroute.ingest.tables.heading_words import Pattern, normalised, words_of
from coldroute.ingest.tables.units import UNIT_WORDS, own_unit, unit_in


@dataclass(frozen=True)
class Column:
    """A column that a reader knows. Each of its tuples holds the texts of `Pattern`s.

    A heading that is its name or an alias is certain: a bad cell under it is an error. One that
    only has its words is a guess: it also passes through, and is not used if its cells do not fit.
    So a new way to write a heading belongs in `words`, where it cannot get a file refused.
    """

    name: str
    aliases: tuple[str, ...] = ()
    """Its other names, in any case and spacing."""
    _: KW_ONLY
    words: tuple[str, ...] = ()
    """What its heading says, in any order and with any qualifiers. An earlier pattern wins."""
    unitless: tuple[str, ...] = ()
    """The `words` of a column that has a unit. They count only if the heading names a unit too."""
    resembles: tuple[str, ...] = ()
    """Words that get an unused heading a warning, whatever else it says."""
    cells_like: str = ""
    """A regular expression. An unused column whose cells all match it gets a warning too."""
    required: bool = False
    default: str | None = None
    """The text of every cell, if the column is required and the table lacks it."""
    stand_ins: tuple[str, ...] = ()
    """A table that has one of these columns need not have this required one."""
    is_text: bool = False
    """Whether any cell fits it, so a heading with its words is used at once. It passes through."""
    always_guessed: bool = False
    """Whether even its name is only a guess, because files have it for purposes of their own."""

    @cached_property
    def spellings(self) -> list[str]:
        """The normalised headings that are certain to mean it."""
        aliases = [spelling for text in self.aliases for spelling in Pattern(text).spellings()]
        return [normalised(self.name)] * (not self.always_guessed) + aliases

    def rank(self, heading: str) -> int | None:
        """Return the position of the first pattern that a heading matches, or None."""
        words = words_of(heading)
        if unit := own_unit(self.name):
            return self.rank_without_unit(heading) if unit_in(heading, unit) else None
        return next((n for n, pattern in enumerate(self._words) if pattern.matches(words)), None)

    def rank_without_unit(self, heading: str) -> int | None:
        """Return the same for the `unitless` patterns, whether or not the heading has a unit."""
        words = words_of(heading) - UNIT_WORDS
        return next((n for n, pattern in enumerate(self._unitless) if pattern.matches(words)), None)

    def is_resembled_by(self, heading: str) -> bool:
        """Return whether a heading has the words of any pattern in `resembles`."""
        return any(Pattern(text).occurs_in(words_of(heading)) for text in self.resembles)

    @cached_property
    def _words(self) -> list[Pattern]:
        return list(map(Pattern, self.words))

    @cached_property
    def _unitless(self) -> list[Pattern]:
        return list(map(Pattern, self.unitless))
