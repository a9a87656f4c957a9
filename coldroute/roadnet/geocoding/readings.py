"""Lists the ways to take an address's words as a street, a house number and localities."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from coldroute.roadnet.geocoding import vocabulary
from coldroute.roadnet.geocoding.house_numbers import HouseNumber, number_beside
from coldroute.roadnet.geocoding.localities import Localities, Whereabouts
from coldroute.roadnet.geocoding.street_names import NameHit, StreetNames
from coldroute.roadnet.geocoding.words import Word, Words


class Reading(NamedTuple):
    """One way to take an address."""

    street: NameHit
    numbers: Sequence[HouseNumber]
    """What its house number may be, the likeliest first. Empty if it has none."""
    whereabouts: Whereabouts
    has_stray_words: bool
    """Whether it leaves words unexplained that no comma separates from the street."""

    @property
    def rank(self) -> tuple[int, ...]:
        """The lowest is the likeliest."""
        street, unread = self.street, len(self.whereabouts.unread)
        return not self.numbers, unread, street.typos, -len(street.span), street.is_partial

    def overlaps(self, span: range) -> bool:
        """Return whether its street has any of some words."""
        return bool(set(self.street.span) & set(span))


class AddressParser:
    """Reads addresses by the names that a city has, so it needs no grammar for each country."""

    def __init__(self, names: StreetNames, localities: Localities, is_number_first: bool) -> None:
        self._names = names
        self._localities = localities
        self._is_number_first = is_number_first

    def readings(self, words: Words) -> list[Reading]:
        """Return the readings that name a street, the likeliest first."""
        postcodes = self._localities.postcode_positions(words)

        def read(hits: Iterable[NameHit]) -> Iterator[Reading]:
            return filter(None, (self._read(words, hit, postcodes) for hit in hits))

        readings = []
        for each in read(self._names.find(words)):
            if each.numbers and not (each.whereabouts.unread or each.street.is_partial):
                return [each]  # It explains every word, and the longest names come first.
            readings.append(each)
        if not any(each.numbers and not each.has_stray_words for each in readings):
            readings += read(self._names.find_misspelt(words))
        return sorted(readings, key=lambda each: each.rank)

    def _read(self, words: Words, hit: NameHit, postcodes: set[int]) -> Reading | None:
        """Read the rest of an address. Return None if that shows the hit to be no street."""
        span = hit.span
        if (hit.is_partial or hit.typos) and self._localities.is_one(words[span.start : span.stop]):
            return None  # New York is not short for New York Plaza.
        number = number_beside(words, span, postcodes, self._is_number_first)
        whereabouts = self._localities.read(words, [*span, *(number.span if number else ())])
        stray = {n for n in whereabouts.unread if words[n].part == words[span.start].part}
        beside = stray & {span.start - 1, span.stop}
        is_weak = hit.is_partial or bool(hit.typos and not number)
        if any(_continues_a_name(words[n], is_weak, is_before=n < span.start) for n in beside):
            return None
        if (
            not number
            and span.start - 1 in stray
            and any(words[n].is_number for n in stray if n < span.start)
        ):
            return None  # A word between the number and the name is part of the name.
        return Reading(hit, number.choices if number else (), whereabouts, bool(stray))


def _continues_a_name(word: Word, is_weak: bool, *, is_before: bool) -> bool:
    """Return whether a word beside a street's name makes it another's, as in New Bond Street.

    Any word does so if the evidence for the name `is_weak`.
    """
    if word.is_chinese:
        return is_before and word.text not in vocabulary.CHINESE_DIVISIONS
    if is_weak:
        return word.text.isalpha() and word.text not in vocabulary.CORNER_WORDS
    return word.is_type or word.is_direction or word.text in vocabulary.QUALIFIERS
