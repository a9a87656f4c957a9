"""Reads house numbers, from the map's tags and from beside a typed street."""

import re
from collections.abc import Container, Sequence
from typing import NamedTuple

from coldroute.roadnet.geocoding import vocabulary
from coldroute.roadnet.geocoding.words import Word, fold

_MAX_RANGE = 20
"""Two numbers that differ by more, as in 5-120, are a flat and its house."""
_MAX_DIGITS = 6
_TAGGED = re.compile(
    r"\s*(\d{1,6})\s*(?:-\s*(\d{1,6})|(bis|ter|rear|front|[a-z])\b)?\s*(?:$|[号號])"
)


class HouseNumber(NamedTuple):
    """A number such as 12 or 12a. The suffix of a hyphenated number such as 24-50 is "-50"."""

    value: int
    suffix: str = ""

    def __str__(self) -> str:
        return f"{self.value}{self.suffix}"


class TypedNumber(NamedTuple):
    """The house numbers that some words may mean, the likeliest first, and where they stand."""

    choices: list[HouseNumber]
    span: range


def tagged_numbers(tag: str) -> list[HouseNumber]:
    """Return the numbers in a tag such as "12;14", "2-6" or "4, 5th floor"."""
    if tag.isdecimal():
        return [HouseNumber(int(tag))]
    numbers = []
    for match in filter(None, map(_TAGGED.match, re.split("[;,]", fold(tag)))):
        first = int(match[1])
        numbers += (
            _range(first, int(match[2])) if match[2] else [HouseNumber(first, match[3] or "")]
        )
    if not numbers and (other := re.fullmatch(r"(\d{1,6})\W(.*)", fold(tag))):
        return [HouseNumber(int(other[1]), f" {other[2]}")]
    return numbers


def number_beside(
    words: Sequence[Word], street: range, postcodes: Container[int], is_number_first: bool
) -> TypedNumber | None:
    """Return the house number before a street's words or after them.

    Of two, the one without a comma between wins, and then the country's custom. `postcodes` has
    the positions of the postcodes. One is a house number only in the form "1000 Broadway".
    """
    found = []
    for is_first, edge in ((True, street.start), (False, street.stop - 1)):
        number = _before(words, street.start) if is_first else _after(words, street.stop)
        if number is not None:
            first = words[number.span.start]
            is_apart, is_customary = first.part != words[edge].part, is_first == is_number_first
            if number.span.start not in postcodes or (is_first and is_customary and not is_apart):
                found.append(
                    ((is_apart, not is_first and len(first.text) > 3, not is_customary), number)
                )
    return min(found)[1] if found else None


def _before(words: Sequence[Word], stop: int) -> TypedNumber | None:
    """Read the longest number that ends at `stop`."""
    for start in range(max(stop - 3, 0), stop):
        number = _number_at(words[:stop], start)
        if number and number.span.stop == stop:
            first, *others = number.choices
            if first.suffix.startswith("-") and not others:  # The flat comes first.
                return number._replace(choices=[first, HouseNumber(int(first.suffix[1:]))])
            return number
    return None


def _after(words: Sequence[Word], start: int) -> TypedNumber | None:
    has_word = start < len(words) and words[start].text in vocabulary.NUMBER_WORDS
    number = _number_at(words, start + has_word)
    if number and len(number.choices) == 1 and number.choices[0].suffix.startswith("-"):
        number.choices.append(HouseNumber(number.choices[0].value))
    return number and number._replace(span=range(start, number.span.stop))


def _number_at(words: Sequence[Word], start: int) -> TypedNumber | None:
    if start >= len(words) or not words[start].is_number or len(words[start].text) > _MAX_DIGITS:
        return None
    value, following = int(words[start].text), words[start + 1 : start + 2]
    for word in (each for each in following if each.part == words[start].part):
        both = range(start, start + 2)
        if word.is_number and word.before.strip() in ("-", "\N{EN DASH}"):
            return TypedNumber(_range(value, int(word.text[:_MAX_DIGITS])), both)
        if word.text in vocabulary.NUMBER_WORDS and word.is_chinese:
            return TypedNumber([HouseNumber(value)], both)
        if re.fullmatch("[a-z]", word.text) or word.text in vocabulary.NUMBER_SUFFIXES:
            return TypedNumber([HouseNumber(value, word.text)], both)
    return TypedNumber([HouseNumber(value)], range(start, start + 1))


def _range(first: int, last: int) -> list[HouseNumber]:
    """Return a hyphenated number as it is written, and then its houses if it is a range."""
    houses = range(first, last + 1, 1 + (first % 2 == last % 2))
    is_range = last - first <= _MAX_RANGE
    return [HouseNumber(first, f"-{last}"), *(map(HouseNumber, houses) if is_range else ())]
