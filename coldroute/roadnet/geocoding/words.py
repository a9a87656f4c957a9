"""Splits an address or a name into words that compare equal however they were typed."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce
from typing import NamedTuple

from coldroute.roadnet.geocoding import vocabulary

_MAX_LETTERS, _MAX_PHRASE_WORDS = 300, 12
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
_CAPITAL_INSIDE = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")
_UMLAUT_E = re.compile(r"e(?<=[ao]e)|e(?<=(?<![qg])ue)(?=[a-z])")
_MARKED_FORMS = (
    (re.compile(r"\b(?:d|l|dell|dall|all)['\u2019]\s?"), "de "),
    (re.compile(r"\b(p)\.(z?z?a|z?le)\b|\b([cvl])\.(so|le|lo|go)\b"), r"\1\2\3\4"),
    (re.compile(r"\bp\.?°"), "paseo "),
    (re.compile(r"['\u2019]|\bn\.?\s?°"), ""),
)
"""Words with a mark inside, such as d'Armes, c.so and nº, and what replaces each."""


def fold(text: str) -> str:
    """Drop capitals and accents. Ä, Ae and A become the same."""
    text = _CAPITAL_INSIDE.sub(" ", text)
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", re.sub("[ºª]", "°", text)).casefold()
        text = "".join(c for c in letters.translate(_LETTERS) if not unicodedata.combining(c))
    return _UMLAUT_E.sub("", text.lower())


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


class Phrase(NamedTuple):
    """A run of words, with its `short_key` and its `full_key`."""

    span: range
    short: str
    full: str


Words = tuple[Word, ...]


@lru_cache(maxsize=100_000)
def words_of_name(name: str) -> Words:
    """Split a name from the map."""
    return tuple(_split(fold(name)))


def words_of_address(address: str) -> Words:
    """Split a typed address, without its flat or floor."""
    text = re.sub(rf"[{_CHINESE_DIGITS}十百]+(?=[号號])", _to_digits, fold(address[:_MAX_LETTERS]))
    text = _UNIT.sub(",", re.sub(r"(?<=\d)\s*1[/\u2044]2\b", "", text))
    return tuple(_split(_FLOOR.sub(r"\1,", text)))


@lru_cache(maxsize=100_000)
def key_of(text: str) -> str:
    """Return a text that is the same whatever a name's case, accents and abbreviations."""
    return short_key(words_of_name(text))


def short_key(words: Iterable[Word]) -> str:
    """Join some words, abbreviated and without particles."""
    return join(word.short for word in words)


def full_key(words: Iterable[Word]) -> str:
    """Join some words as they are spelt."""
    return join(word.text for word in words)


def join(texts: Iterable[str]) -> str:
    """Join texts without spaces, except between two numbers."""
    return reduce(_append, texts, "")


@lru_cache(maxsize=16)
def phrases(words: Words) -> list[Phrase]:
    """Return each run of words that no comma breaks and no particle ends, the longest first."""
    found = []
    for start, first in enumerate(words):
        short = full = ""
        for stop, last in enumerate(words[start : start + _MAX_PHRASE_WORDS], start + 1):
            if last.part != first.part:
                break
            short, full = _append(short, last.short), _append(full, last.text)
            if last.short:
                found.append(Phrase(range(start, stop), short, full))
    return sorted(found, key=lambda phrase: -len(phrase.span))


def _append(key: str, text: str) -> str:
    return f"{key} {text}" if text[:1].isdecimal() and key[-1:].isdecimal() else key + text


def _split(text: str) -> Iterator[Word]:
    for pattern, plain in _MARKED_FORMS if re.search("[.'\u2019°]", text) else ():
        text = pattern.sub(plain, text)
    part = end = 0
    for token in _TOKEN.finditer(text):
        before, end = text[end : token.start()], token.end()
        if token.lastgroup == "comma":
            part += 1
        elif number := token["ordinal"] or _spelt_number(token[0]):
            yield Word(number, number, part, before, is_ordinal=True)
        else:
            for word in _without_joined_type(vocabulary.CARDINALS.get(token[0], token[0])):
                short = "" if word in vocabulary.PARTICLES else _SHORT.get(word, word)
                yield Word(word, short, part, before)
                before = ""


def _without_joined_type(word: str) -> tuple[str, ...]:
    """Split a word such as "hauptstr" in two."""
    if word.endswith(vocabulary.JOINED_TYPES) and word not in _SHORT:
        ending = next(filter(word.endswith, vocabulary.JOINED_TYPES))
        return word.removesuffix(ending), ending
    return (word,)


def _spelt_number(word: str) -> str:
    """Return the digits of a word such as "fifth" or "xx", or "". One letter is no numeral."""
    if len(word) < 2 or word[0] not in "ivx" or not (match := _ROMAN.fullmatch(word)):
        return str(vocabulary.ORDINALS.get(word, ""))
    ones = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
    return str(10 * len(match[1]) + ones.index(match[2]))


def _to_digits(match: re.Match[str]) -> str:
    """Convert a Chinese numeral below 1,000, or one that is spelt digit by digit."""
    total = digits = 0
    for character in match[0]:
        if character in _CHINESE_DIGITS:
            digits = 10 * digits + _CHINESE_DIGITS.index(character)
        else:
            total, digits = total + (digits or 1) * (10 if character == "十" else 100), 0
    return str(total + digits)
