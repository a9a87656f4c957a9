"""Indexes a gazetteer's streets and places by name. Geometry is built for the names asked for."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TypeVar

import numpy as np
import shapely
from rapidfuzz import process
from rapidfuzz.distance import OSA

from coldroute.model.arrays import Floats
from coldroute.model.geometry import from_wkb
from coldroute.model.network.gazetteer import AddressPoint, Gazetteer, StreetLine
from coldroute.roadnet.geocoding.street_names import StreetNames
from coldroute.roadnet.geocoding.streets import LocalPlane, Street, separate_streets
from coldroute.roadnet.geocoding.words import Words, short_key, words_of_name

_Row = TypeVar("_Row")
_BESIDE_M = 80.0
"""A house under another name of a way belongs to it up to this far away."""
_MIN_LETTERS_FOR_A_TYPO = 8


class AddressIndex:
    """A gazetteer's streets and places, by the short keys of their names."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        self._points = gazetteer.points
        lats = [p.lat for p in gazetteer.points[:1]] + [
            from_wkb(line.wkb)[0, 1] for line in gazetteer.streets[:1]
        ]
        self.plane = LocalPlane(lats[0] if lats else 0.0)
        self._lines: dict[str, list[StreetLine]] = defaultdict(list)
        self._houses: dict[str, list[AddressPoint]] = defaultdict(list)
        self._streets: dict[str, list[Street]] = {}
        self.names = StreetNames()
        for names, lines in _grouped(gazetteer.streets, lambda line: line.names).items():
            for key, words in _names(names).items():
                self._lines[key] += lines
                self.names.add(key, words)
        for tag, houses in _grouped(gazetteer.points, lambda p: p.number and p.street).items():
            for key, words in _names(tag).items():
                # A mapper may have left out a word, as in "West 45th".
                hits = (hit.keys for hit in self.names.find(words) if len(hit.span) == len(words))
                meant = [each for each in next(hits, ()) if each in self._lines]
                key = meant[0] if len(meant) == 1 else key
                self._houses[key] += houses
                self.names.add(key, words)

    def streets(self, key: str) -> list[Street]:
        """Return the streets of one name."""
        if key not in self._streets:
            lines, houses = self._lines.get(key, []), list(self._houses.get(key, []))
            shapes = [shapely.LineString(self.plane.metres(from_wkb(each.wkb))) for each in lines]
            aliases = {alias for names in {each.names for each in lines} for alias in _names(names)}
            if others := [
                h for alias in sorted(aliases - {key}) for h in self._houses.get(alias, [])
            ]:
                points = shapely.points(self.xy(others))
                near = shapely.STRtree(shapes).query(points, "dwithin", _BESIDE_M)[0]
                houses += [others[index] for index in np.unique(near)]
            self._streets[key] = list(separate_streets(lines, shapes, houses, self.xy(houses)))
        return self._streets[key]

    def places(self, key: str, *, allow_a_typo: bool) -> list[AddressPoint]:
        """Return the places of one name."""
        if key not in self._places and allow_a_typo and len(key) >= _MIN_LETTERS_FOR_A_TYPO:
            near = process.extract(key, self._places.keys(), scorer=OSA.distance, score_cutoff=1)
            digits = [c for c in key if c.isdecimal()]
            same = [each for each, *_ in near if [c for c in each if c.isdecimal()] == digits]
            return [place for each in same for place in self._places[each]]
        return self._places.get(key, [])

    def xy(self, points: list[AddressPoint]) -> Floats:
        """Return some points' positions in metres."""
        return self.plane.metres(np.reshape([point[:2] for point in points], (-1, 2)))

    @cached_property
    def _places(self) -> dict[str, list[AddressPoint]]:
        places: dict[str, list[AddressPoint]] = defaultdict(list)
        for names, points in _grouped(self._points, lambda point: point.names).items():
            for key in _names(names):
                places[key] += points
        return places


def _grouped(rows: Iterable[_Row], text_of: Callable[[_Row], str]) -> dict[str, list[_Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[text_of(row)].append(row)
    return groups


def _names(text: str) -> dict[str, Words]:
    """Return the words of each name in a list with semicolons, by its short key."""
    names = map(words_of_name, text.split(";")) if text else ()
    return {key: words for words in names if (key := short_key(words))}
