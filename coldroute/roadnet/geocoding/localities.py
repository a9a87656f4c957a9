"""Finds the towns and postcodes in an address, and picks the streets or places that are in them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from itertools import chain, groupby
from typing import NamedTuple, TypeVar

from rapidfuzz import process
from rapidfuzz.distance import OSA

from coldroute.model.network.gazetteer import AddressPoint, Gazetteer
from coldroute.roadnet.geocoding import vocabulary
from coldroute.roadnet.geocoding.streets import Street
from coldroute.roadnet.geocoding.words import Word, Words, key_of, phrases, short_key

_Candidate = TypeVar("_Candidate", Street, AddressPoint)

_MIN_SHARE = 0.1
"""A locality is in a town that has this share of its addresses. Fewer are slips."""
_CODE = re.compile("[a-z]{1,3}")
"""A word this short, such as NY, is taken for a state or a country."""
_NOT_ON_THE_MAP = "Its town or postcode is not on the map."
_POSTCODE = re.compile(r"\d{4,8}")


class Whereabouts(NamedTuple):
    """What an address says apart from its street and number. Localities are their short keys."""

    names: list[list[str]]
    """For each name in the order of the text, the localities that it may mean."""
    codes: list[str]
    """The localities that a short word such as NY may mean. It is more often a state."""
    postcodes: list[str]
    has_unknown_town: bool
    """Whether words after the street look like a town, and are not on the map."""
    has_unknown_postcode: bool
    unread: list[int]
    """The positions of all the words that are not explained."""

    @property
    def why_elsewhere(self) -> str:
        """A sentence on why no candidate fits."""
        if self.has_unknown_town or self.has_unknown_postcode:
            return _NOT_ON_THE_MAP
        return "It is on the map, but not in that town."


class Localities:
    """A city's towns, districts and postcodes."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        self._known = {key_of(name): set[str]() for name in vocabulary.COUNTRIES}
        for names in gazetteer.localities:
            for name in names.split(";"):
                for key in {key_of(name), key_of(re.sub("(?<=..)[省市区县]$", "", name))}:
                    self._known.setdefault(key, set()).add(key_of(names.partition(";")[0]))
        self._known.pop("", None)
        rows = Counter((row.town, row.localities) for row in gazetteer.rows)
        towns: dict[str, Counter[str]] = defaultdict(Counter)
        for (town, others), count in rows.items():
            for name in filter(None, others.split(";")):
                towns[key_of(name)][town] += count
        # A few tags in thousands do not tell which of several towns a locality is in.
        least = min(10, rows.total() / 200) if len({town for town, _ in rows} - {""}) > 1 else 0
        towns = defaultdict(Counter, {key: n for key, n in towns.items() if n.total() > least})
        for (town, code), count in Counter((p.town, p.postcode) for p in gazetteer.points).items():
            towns[key_of(code)][town] += count
        self._postcodes = {key_of(code) for code in {p.postcode for p in gazetteer.points}} - {""}
        self._towns_of = {
            key: {key_of(town) for town, n in counts.items() if n >= _MIN_SHARE * counts.total()}
            for key, counts in towns.items()
        } | {key_of(town): {key_of(town)} for town, _ in rows}

    def postcode_positions(self, words: Sequence[Word]) -> set[int]:
        """Return the positions of the words that are postcodes on the map."""
        return {
            n for n, word in enumerate(words) if len(word.text) > 3 and word.text in self._postcodes
        }

    def read(self, words: Words, taken: Collection[int]) -> Whereabouts:
        """Find the localities among the words that are not `taken`, the longest first."""
        free, postcodes = set(range(len(words))) - set(taken), []
        named: dict[int, str] = {}
        for span, key, _ in phrases(words):
            if (key in self._postcodes or key in self._known) and free.issuperset(span):
                postcodes += [key] * (key in self._postcodes)
                named[span.start] = key
                free -= set(span)
        has_town = has_postcode = False
        after = [n for n in sorted(free) if n > min(taken, default=-1)]
        for _, part in groupby(after, key=lambda n: words[n].part):
            own = list(part)
            has_postcode |= not postcodes and any(_POSTCODE.fullmatch(words[n].text) for n in own)
            own = [n for n in own if not words[n].text.isdecimal()]
            if (meant := self._misspelt(short_key(words[n] for n in own))) is not None:
                named[own[0]] = meant
                free -= set(own)
            else:
                has_town |= _looks_like_a_town([words[n] for n in own])
        keys = [key for _, key in sorted(named.items()) if self._known.get(key)]
        names = [sorted(self._known[key]) for key in keys if not _CODE.fullmatch(key)]
        codes = [each for key in filter(_CODE.fullmatch, keys) for each in sorted(self._known[key])]
        return Whereabouts(names, codes, postcodes, has_town, has_postcode, sorted(free))

    def is_one(self, words: Words) -> bool:
        """Return whether some words are nothing but localities and postcodes."""
        return not self.read(words, ()).unread

    def choose(self, candidates: list[_Candidate], typed: Whereabouts) -> list[_Candidate]:
        """Return the candidates that best fit the typed localities: none, if all are elsewhere."""
        evidence = self._evidence(typed)

        def town_fits(each: _Candidate) -> int:
            return sum(key_of(each.town) in towns for towns in evidence)

        def district_fits(each: _Candidate) -> int:
            own = map(key_of, f"{each.postcode};{each.localities}".split(";"))
            return len({*chain(*typed.names), *typed.postcodes}.intersection(own))

        if evidence or typed.has_unknown_town:
            candidates = _best([c for c in candidates if town_fits(c) or not c.town], town_fits)
        if typed.has_unknown_postcode and (typed.has_unknown_town or not evidence):
            candidates = [each for each in candidates if not each.postcode]
        # A district's edge is vague, so it only chooses within one town.
        is_one_town = len({each.town for each in candidates}) == 1
        return _best(candidates, district_fits) if candidates[1:] and is_one_town else candidates

    def doubt(self, chosen: Street | AddressPoint, typed: Whereabouts) -> str:
        """Return a sentence if the typed localities do not all bear a choice out, or else ""."""
        evidence = self._evidence(typed)
        if typed.has_unknown_town or (typed.has_unknown_postcode and chosen.postcode):
            return _NOT_ON_THE_MAP
        if not all(key_of(chosen.town) in towns for towns in evidence):
            return "Its town and its postcode do not both fit."
        return "The map cannot confirm its town." if typed.names and not evidence else ""

    def _evidence(self, typed: Whereabouts) -> list[set[str]]:
        """Return the towns that the narrowest typed name allows, and those that the postcode does.

        Of equally narrow names the first counts, as in "Brooklyn, New York".
        """

        def towns_of(keys: list[str]) -> set[str]:
            return {town for key in keys for town in self._towns_of.get(key, ())}

        named = min(filter(None, map(towns_of, typed.names)), key=len, default=None)
        is_unknown = typed.has_unknown_town or typed.has_unknown_postcode
        evidence = [towns for towns in (named, towns_of(typed.postcodes)) if towns]
        return evidence if evidence or is_unknown else [*filter(None, [towns_of(typed.codes)])]

    def _misspelt(self, key: str) -> str | None:
        if len(key) < 5:
            return None
        near = process.extractOne(key, self._known.keys(), scorer=OSA.distance, score_cutoff=1)
        return None if near is None else str(near[0])


def _looks_like_a_town(words: Sequence[Word]) -> bool:
    is_remark = any(word.text in vocabulary.REMARKS or word.is_chinese for word in words)
    has_a_name = not all(_CODE.fullmatch(word.text) for word in words)
    return has_a_name and len(words) <= 3 and not is_remark


def _best(candidates: list[_Candidate], fit: Callable[[_Candidate], int]) -> list[_Candidate]:
    fits = list(map(fit, candidates))
    return [each for each, own in zip(candidates, fits, strict=True) if own == max(fits)]
