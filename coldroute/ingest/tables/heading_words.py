"""Splits a heading into words, and matches those against patterns."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import product

QUALIFIERS = frozenset(
    {"customer", "cust", "client", "recipient", "consignee", "delivery", "shipping", "shipment"}
    | {"stop", "job", "task", "visit", "location", "site", "gps", "geo", "local"}
    | {"liefer", "lieferung", "livraison", "consegna", "entrega"}
    | {"the", "of", "in", "at", "per", "hh", "mm", "ss"}
)
"""Words that any heading may have without changing its meaning."""

_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_TWO_AS_ONE = re.compile(r"\b(pick|drop|line)[\W_]+(up|off|item)\b")
_OFTEN_JOINED = re.compile(r"(time(?:s\b)?|date|windows?|liefer(?!ung))")


def normalised(heading: str) -> str:
    """Return a heading in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


@lru_cache(maxsize=1024)
def words_of(heading: str) -> frozenset[str]:
    """Return a heading's words in lower case. `dropOffTime2` has dropoff, time and 2."""
    text = _WORD_START.sub(" ", unicodedata.normalize("NFKC", heading)).casefold()
    text = _TWO_AS_ONE.sub(r"\1\2", re.sub(r"['\u2019]s\b", "", text).replace("_", " "))
    return frozenset(re.findall(r"\d+|[^\W\d]+", _OFTEN_JOINED.sub(r" \1 ", text)))


class Pattern:
    """The words of a heading, such as "time? window|tw start".

    A bar separates alternatives, and a final question mark makes them optional.
    """

    def __init__(self, text: str) -> None:
        self._parts = [part.removesuffix("?").split("|") for part in text.split()]
        self._is_optional = [part.endswith("?") for part in text.split()]
        self._allowed = QUALIFIERS.union(*self._parts)

    def spellings(self) -> Iterator[str]:
        """Yield each normalised heading that has just these words, in this order."""
        choices = zip(self._parts, self._is_optional, strict=True)
        for words in product(*(part + [""] * is_optional for part, is_optional in choices)):
            yield normalised("".join(words))

    def occurs_in(self, words: Collection[str]) -> bool:
        """Return whether a heading has these words, in any order and among any others."""
        choices = zip(self._parts, self._is_optional, strict=True)
        return all(is_optional or any(w in words for w in part) for part, is_optional in choices)

    def matches(self, words: frozenset[str]) -> bool:
        """Return whether a heading has these words, in any order, and else only qualifiers."""
        return words <= self._allowed and self.occurs_in(words)
