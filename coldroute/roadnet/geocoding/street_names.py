"""Finds the names of a city's streets among the words of an address."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA

from coldroute.roadnet.geocoding import vocabulary
from coldroute.roadnet.geocoding.words import Word, Words, fold, full_key, join, phrases, short_key

_MIN_LETTERS_FOR_TYPOS = (5, 9)
"""The letters that a name needs, apart from its type, for one typo to be allowed, and for two."""
_MIN_SIMILARITY = 75
_REPEATS = re.compile(r"(?<=(.))\1")
_SPELLINGS = {group[0]: [*map(fold, group)] for group in vocabulary.STREET_TYPES}
_SPELLINGS |= {name: [*_SPELLINGS[name], name[0]] for name in vocabulary.CUT_TO_A_LETTER}


class NameHit(NamedTuple):
    """Some words of an address, and the streets that they name."""

    span: range
    keys: frozenset[str]
    """The short keys of those streets' names."""
    is_partial: bool = False
    """Whether the words lack the street's type, its direction or a first name."""
    typos: int = 0


class StreetNames:
    """The names of a city's streets, under every spelling that counts as the same."""

    def __init__(self) -> None:
        self._words: dict[str, Words] = {}
        self._whole: dict[str, set[str]] = defaultdict(set)
        self._partial: dict[str, set[str]] = defaultdict(set)

    def add(self, key: str, words: Words) -> None:
        """Add a name under its short key, unless one has that key already."""
        if key not in self._words:
            self._words[key] = words
            for spelling in (key, *_spellings(words)):
                self._whole[spelling].add(key)
            for part in _shortened(words):
                self._partial[short_key(part)].add(key)

    def find(self, words: Words) -> Iterator[NameHit]:
        """Yield each run of words that is a street's name, or a usual part, the longest first."""
        named: set[int] = set()
        for span, short, full in phrases(words):
            if keys := self._whole.get(short) or self._whole.get(full):
                named.update(span)
                yield NameHit(span, frozenset(keys))
            elif (keys := self._partial.get(short)) and not named.issuperset(span):
                yield NameHit(span, frozenset(keys), is_partial=True)

    def find_misspelt(self, words: Words) -> Iterator[NameHit]:
        """Yield each run of words that is a typo or two from a street's name."""
        for span, short, _ in phrases(words):
            typed = words[span.start : span.stop]
            if any(word.is_chinese for word in typed) or not _stem(typed):
                continue
            near = defaultdict(set)
            for text in {short, _with_short_directions(typed)}:
                for spelling, typos, _index in process.extract(
                    text, self._for_typos[_numbers(typed)], scorer=OSA.distance, score_cutoff=2
                ):
                    for key in self._whole[spelling]:
                        if _may_be_misspelt(self._words[key], typed, int(typos)):
                            near[int(typos)].add(key)
            if near:
                yield NameHit(span, frozenset(near[min(near)]), typos=min(near))

    def similar(self, words: Sequence[Word], count: int) -> list[str]:
        """Return the keys of the names that most resemble some part of an address."""
        found = [
            (-score, key)
            for part in {word.part for word in words}
            for key, score, _ in process.extract(
                short_key(w for w in words if w.part == part and not w.is_number),
                self._words.keys(),
                scorer=fuzz.ratio,
                score_cutoff=_MIN_SIMILARITY,
            )
        ]
        return [*dict.fromkeys(key for _, key in sorted(found))][:count]

    @cached_property
    def _for_typos(self) -> dict[tuple[str, ...], list[str]]:
        """The spellings to compare with, by the numbers in them: 44th is no typo for 45th."""
        spellings: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for key, words in self._words.items():
            spellings[_numbers(words)] += {key, _with_short_directions(words)}
        return spellings


def _with_short_directions(words: Sequence[Word]) -> str:
    return join(word.short if word.is_direction else word.text for word in words)


def _spellings(words: Sequence[Word]) -> Iterator[str]:
    """Yield a name as it reads without spaces, with each way to write its type."""
    yield from (full_key(words), _with_short_directions(words))
    texts = [word.text for word in words]
    for position in {0, len(words) - 1}:
        if words[position].is_type and len(words) > 1:
            for spelling in _SPELLINGS[words[position].short]:
                yield join([*texts[:position], spelling, *texts[position + 1 :]])


def _shortened(words: Sequence[Word]) -> Iterator[Sequence[Word]]:
    """Yield a name without its type or its direction, and with its first names cut or left out."""
    words = [word for word in words if word.short]
    if not words:
        return
    first, *middle, last = words if len(words) > 1 else words * 2
    typeless = [words[1:]] * first.is_type + [words[:-1]] * last.is_type
    for name in (*typeless, words):
        undirected = [word for word in name if not word.is_direction]
        if _stem(name) or any(word.is_ordinal or word.is_number for word in name):
            yield from (each for each in (name, undirected) if len(each) > 1 or _stem(each))
    if first.is_type and middle and _stem([last]):
        yield [first, last]
        yield [first, *(word._replace(short=word.text[0]) for word in middle), last]


def _numbers(words: Sequence[Word]) -> tuple[str, ...]:
    return tuple(word.text for word in words if word.text.isdecimal())


def _is_fixed(word: Word) -> bool:
    """Return whether a word with another letter would be another word, and no typo."""
    is_letter = len(word.text) == 1 and not word.is_chinese
    return word.is_type or word.is_direction or word.text.isdecimal() or is_letter


def _stem(words: Sequence[Word]) -> str:
    """Return a name's letters without its type, its direction and its numbers."""
    return "".join(word.text for word in words if word.short and not _is_fixed(word))


def _may_be_misspelt(name: Sequence[Word], typed: Sequence[Word], typos: int) -> bool:
    """Return whether some words are a name with typos, and not a name of their own."""
    fixed = {word.short for word in name if _is_fixed(word)}
    if any(_is_fixed(word) and word.short not in fixed for word in typed):
        return False
    stem = _stem(name)
    lacks_its_type = sum(word.is_type for word in typed) < sum(word.is_type for word in name)
    is_in_the_type = lacks_its_type and stem in _stem(typed) and len(_stem(typed)) > len(stem) + 1
    is_a_repeat = _REPEATS.sub("", stem) == _REPEATS.sub("", _stem(typed))
    allowed = sum(len(stem) >= least for least in _MIN_LETTERS_FOR_TYPOS)
    return typos <= max(allowed, is_in_the_type or is_a_repeat)
