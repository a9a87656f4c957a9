"""Splits an address or a name into words that compare equal however they were typed."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from coldroute.roadnet.geocoding import vocabulary

_MAX_LETTERS = 300
_CHINESE = "\u3400-\u9fff"
_CHINESE_DIGITS = "零一二三四五六七八九"
_LETTERS = str.maketrans({"ø": "o", "æ": "a", "œ": "o", "ł": "l", "đ": "d", "ı": "i"})  # noqa: RUF001
_TOKEN = re.compile(
    rf"(?P<ordinal>\d+)(?:°|(?:\s?(?:th|nd)|(?<=1)st|(?<=3)rd|er|ere|eme)\b)|\d+"
    rf"|[{_CHINESE}]|[^\W\d_{_CHINESE}]+|(?P<comma>[,;|&\n()]|(?<=[a-z][a-z])\s*/\s*(?=[a-z][a-z])|\s-\s(?!\d)|(?<!\d)\s-\s)"
)
_UNIT = re.compile(
    rf"\b(?:{vocabulary.UNITS}|{vocabulary.FLOORS})[\s.:#]*(?:\d+[a-z]?|(?<=\s)[a-z]\d*(?=\s*(,|$)))\b"
    rf"|\d+(?:st|nd|rd|th|e|er|eme|\.|°)\s*(?:{vocabulary.FLOORS})\b"
)
_FLOOR = re.compile(rf"(\d\D+?)\d+\s*(?:{vocabulary.FLOORS})(?![a-z])")
"""A bare number before "floor" may be the house's, unless another comes before it."""
_ROMAN = re.compile(r"(x{0,3})(ix|iv|v?i{0,3})")


def fold(text: str) -> str:
    """Drop capitals and accents. Ä, Ae and A become the same."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", re.sub("[ºª]", "°", text))
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_LETTERS)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"(?<=[ao])e|(?<=(?<![qg])u)e(?=[a-z])", "", plain)


def _short_forms(*groups: list[str]) -> dict[str, str]:
    return {fold(word): group[0] for group in groups for word in group}


_TYPES, _DIRECTIONS = _short_forms(*vocabulary.STREET_TYPES), _short_forms(*vocabulary.DIRECTIONS)
_SHORT = _TYPES | _DIRECTIONS | _short_forms(*vocabulary.TITLES)


class Word(NamedTuple):
    """A run of letters, a number, or one Chinese character."""

    text: str
    short: str
    """Its usual abbreviation, or empty for a particle such as "de"."""
    part: int
    """How many commas come before it."""
    before: str = ""
    """The spaces and marks between it and the word before."""
    is_ordinal: bool = False

    @property
    def is_number(self) -> bool:
        """Whether it could be a house number or a postcode."""
        return self.text.isdecimal() and not self.is_ordinal

    @property
    def is_type(self) -> bool:
        """Whether it is a kind of street, such as "avenue"."""
        return self.text in _TYPES

    @property
    def is_direction(self) -> bool:
        """Whether it is a point of the compass."""
        return self.text in _DIRECTIONS

    @property
    def is_chinese(self) -> bool:
        """Whether it is a Chinese character."""
        return "\u3400" <= self.text <= "\u9fff"


@lru_cache(maxsize=100_000)
def words_of_name(name: str) -> tuple[Word, ...]:
    """Split a name from the map."""
    return tuple(_split(fold(name)))


def words_of_address(address: str) -> tuple[Word, ...]:
    """Split a typed address, without its flat or floor."""
    text = re.sub(rf"[{_CHINESE_DIGITS}十百]+(?=[号號])", _to_digits, fold(address[:_MAX_LETTERS]))
    text = _UNIT.sub(",", re.sub(r"(?<=\d)\s*1[/\u2044]2\b", "", text))
    return tuple(_split(_FLOOR.sub(r"\1,", text)))


def short_key(words: Iterable[Word]) -> str:
    """Join some words, abbreviated and without particles."""
    return join(word.short for word in words)


def full_key(words: Iterable[Word]) -> str:
    """Join some words as they are spelt."""
    return join(word.text for word in words)


def join(texts: Iterable[str]) -> str:
    """Join texts without spaces, except between two numbers."""
    key = ""
    for text in texts:
        key += f" {text}" if key[-1:].isdecimal() and text[:1].isdecimal() else text
    return key


def _split(text: str) -> Iterator[Word]:
    text = re.sub(r"\b(?:d|l|dell|dall|all)['\u2019]\s?", "de ", text)
    text = re.sub(r"\b(p)\.(z?z?a|z?le)\b|\b([cvl])\.(so|le|lo|go)\b", r"\1\2\3\4", text)
    text = re.sub(r"\bp\.?°", "paseo ", text)
    text = re.sub(r"['\u2019]|\bn\.?\s?°", "", text)
    part = end = 0
    for token in _TOKEN.finditer(text):
        before, end = text[end : token.start()], token.end()
        if token["comma"]:
            part += 1
        elif number := token["ordinal"] or vocabulary.ORDINALS.get(token[0]) or _roman(token[0]):
            yield Word(str(number), str(number), part, before, is_ordinal=True)
        else:
            for word in _without_joined_type(token[0]):
                short = "" if word in vocabulary.PARTICLES else _SHORT.get(word, word)
                yield Word(word, short, part, before)
                before = ""


def _without_joined_type(word: str) -> tuple[str, ...]:
    """Split a word such as "hauptstr" in two."""
    if word.endswith(vocabulary.JOINED_TYPES) and word not in _SHORT:
        ending = next(filter(word.endswith, vocabulary.JOINED_TYPES))
        return word.removesuffix(ending), ending
    return (word,)


def _roman(word: str) -> int:
    """Return a Roman numeral's value. Any other word gives 0, and so does a single letter."""
    if len(word) < 2 or not (match := _ROMAN.fullmatch(word.removesuffix("er"))):
        return 0
    ones = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
    return 10 * len(match[1]) + ones.index(match[2])


def _to_digits(match: re.Match[str]) -> str:
    """Convert a Chinese numeral below 1,000, or one that is spelt digit by digit."""
    total = digits = 0
    for character in match[0]:
        if character in _CHINESE_DIGITS:
            digits = 10 * digits + _CHINESE_DIGITS.index(character)
        else:
            total, digits = total + (digits or 1) * (10 if character == "十" else 100), 0
    return str(total + digits)
