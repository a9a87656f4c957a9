"""Finds the one house, place or street that an address means, or says why it cannot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely

from coldroute.model.arrays import Floats
from coldroute.model.inputs.address_match import MATCH_KINDS, AddressMatch
from coldroute.model.network.gazetteer import AddressPoint, Gazetteer
from coldroute.roadnet.geocoding import vocabulary
from coldroute.roadnet.geocoding.address_index import AddressIndex
from coldroute.roadnet.geocoding.localities import Localities
from coldroute.roadnet.geocoding.readings import AddressParser, Reading
from coldroute.roadnet.geocoding.streets import SAME_SITE_M, Estimate, Street, distinct_places
from coldroute.roadnet.geocoding.words import Words, phrases, words_of_address

_MAX_CANDIDATES = 5
_CORNER_M = 30.0
_BROKEN_STREET_M = 1000.0
"""Streets of one name and town that come this near are one, broken by a park or a railway."""


class _OnAStreet(NamedTuple):
    street: Street
    estimate: Estimate


class Geocoder:
    """Finds addresses in one city."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        self._is_number_first = gazetteer.country in vocabulary.NUMBER_FIRST_COUNTRIES
        self._index = AddressIndex(gazetteer)
        self._localities = Localities(gazetteer)
        self._parser = AddressParser(self._index.names, self._localities, self._is_number_first)

    def find(self, address: str) -> AddressMatch:
        """Return a match. A mapped house beats a named place, which beats an interpolation."""
        words = words_of_address(address)
        readings = self._parser.readings(words)
        house = self._house(readings[0]) if readings else None
        if house and house.kind == "exact":
            return house
        place = self._place(words, readings)
        if house and house.kind == "interpolated" and not (place and place.position):
            return house
        return place or self._corner(readings) or house or self._not_found(words)

    def _streets(self, reading: Reading) -> list[Street]:
        return [each for key in sorted(reading.street.keys) for each in self._index.streets(key)]

    def _house(self, reading: Reading) -> AddressMatch:
        """Return the match of a reading's street and number."""
        named = self._streets(reading)
        streets = self._localities.choose(named, reading.whereabouts)
        found = [
            _OnAStreet(s, each) for s in streets or named for each in s.locate(reading.numbers)
        ]
        if any(not street.is_stray and each.kind != "street" for street, each in found):
            found = [each for each in found if not each.street.is_stray]
        found.sort(key=lambda each: (MATCH_KINDS.index(each.estimate.kind), each.street.is_stray))
        (street, best), *others = found
        if not streets:
            return ambiguous(reading.whereabouts.why_elsewhere, [*map(self._on_street, found)])
        if rivals := [each for each in others if _is_rival(each, found[0])]:
            return ambiguous("Several addresses fit.", [*map(self._on_street, [found[0], *rivals])])
        notes = [f"Its street was taken to be {street.name}."] * bool(reading.street.typos)
        notes.append(self._localities.doubt(street, reading.whereabouts))
        if best.kind == "street":
            cause = "It has no number"
            if best.number:
                cause = f"The map has no house near {best.number}"
            notes.append(f"{cause}, so only its street was found.")
            best = best._replace(number=None)
        return self._on_street(_OnAStreet(street, best), " ".join(filter(None, notes)))

    def _place(self, words: Words, readings: Sequence[Reading]) -> AddressMatch | None:
        """Return the match of the place that an address names, on its street if it has one."""
        for span, places in self._named_places(words, readings):
            beside = next((each for each in readings if not each.overlaps(span)), None)
            whereabouts = beside.whereabouts if beside else self._localities.read(words, span)
            unread = {*whereabouts.unread} - {*span}
            if any(words[n].part == words[span.start].part for n in unread):
                continue
            if beside and not (places := self._along(places, beside)):
                continue
            chosen = self._localities.choose(places, whereabouts)
            places = chosen or places
            found = [self._at_place(places[i]) for i in distinct_places(self._index.xy(places))]
            if not chosen:
                return ambiguous(whereabouts.why_elsewhere, found)
            if not beside and any(words[n].is_number for n in whereabouts.unread):
                return ambiguous("Its street is not on the map.", found)
            if found[1:]:
                return ambiguous("Several places have that name.", found)
            return replace(found[0], note=self._localities.doubt(places[0], whereabouts))
        return None

    def _named_places(
        self, words: Words, readings: Sequence[Reading]
    ) -> Iterator[tuple[range, list[AddressPoint]]]:
        """Yield the places that the first words of each part name, the longest name first."""
        sure = [
            r.street for r in readings if r.numbers or not (r.street.is_partial or r.street.typos)
        ]
        for span, key, _ in phrases(words):
            own = words[span.start : span.stop]
            is_first = span.start == 0 or words[span.start - 1].part != own[0].part
            is_a_street = any({*span} <= {*street.span} for street in sure)
            if not is_first or is_a_street or self._localities.is_one(own):
                continue
            if places := self._index.places(key, allow_a_typo=not readings):
                yield span, places

    def _along(self, places: list[AddressPoint], reading: Reading) -> list[AddressPoint]:
        """Return the places that are on a reading's street, and near its number if it has one."""
        shapes = [
            street.shape if each.kind == "street" else shapely.Point(each.xy)
            for street in self._streets(reading)
            for each in street.locate(reading.numbers)
        ]
        points = shapely.points(self._index.xy(places))
        is_near = shapely.dwithin(points, shapely.GeometryCollection(shapes), SAME_SITE_M)
        return list(compress(places, np.ravel(is_near)))

    def _corner(self, readings: Sequence[Reading]) -> AddressMatch | None:
        """Return the match of the junction of two streets that are typed without a number."""
        second = next((r for r in readings if not r.overlaps(readings[0].street.span)), None)
        if second is None or readings[0].numbers:
            return None
        # What looked like an unknown town is the second street.
        whereabouts = readings[0].whereabouts._replace(has_unknown_town=False)
        corners = [
            (f"{one.name} & {other.name}", shapely.shortest_line(one.shape, other.shape).centroid)
            for one in self._localities.choose(self._streets(readings[0]), whereabouts)
            for other in self._streets(second)
            if one is not other and shapely.dwithin(one.shape, other.shape, _CORNER_M)
        ]
        xy = shapely.get_coordinates([point for _, point in corners])
        found = [self._match("place", xy[i], corners[i][0]) for i in distinct_places(xy)]
        return ambiguous("Several corners fit.", found) if found[1:] else next(iter(found), None)

    def _not_found(self, words: Words) -> AddressMatch:
        unread = [words[n] for n in self._localities.read(words, ()).unread]
        keys = self._index.names.similar(unread, _MAX_CANDIDATES)
        names = dict.fromkeys(self._index.streets(key)[0].name for key in keys)
        similar = f" Candidates: {'; '.join(names)}." if names else ""
        return AddressMatch(kind="none", note=f"The map has no such street or place.{similar}")

    def _on_street(self, found: _OnAStreet, note: str = "") -> AddressMatch:
        street, (kind, xy, number) = found
        address = self._address(street.name, str(number or ""), street.town)
        return self._match(kind, xy, address, street.name, note)

    def _at_place(self, place: AddressPoint) -> AddressMatch:
        name = place.names.partition(";")[0]
        address = self._address(place.street, place.number, place.town)
        label = f"{name}, {address}" if address else name
        return self._match("place", self._index.xy([place])[0], label, place.street)

    def _match(
        self, kind: str, xy: Floats, address: str, street: str = "", note: str = ""
    ) -> AddressMatch:
        lon, lat = self._index.plane.degrees(xy)
        return AddressMatch(kind=kind, lon=lon, lat=lat, address=address, street=street, note=note)

    def _address(self, street: str, number: str, town: str) -> str:
        line = f"{number} {street}" if self._is_number_first else f"{street} {number}"
        return ", ".join(filter(None, (line.strip(), town)))


def ambiguous(cause: str, candidates: Sequence[AddressMatch]) -> AddressMatch:
    """Return the match that lists some candidates, with the longitude and latitude of each."""
    listed = [f"{c.address} ({c.lon:.5f}, {c.lat:.5f})" for c in candidates[:_MAX_CANDIDATES]]
    more = [f"and {len(candidates) - len(listed)} more"] * (len(candidates) > len(listed))
    return AddressMatch(kind="ambiguous", note=f"{cause} Candidates: {'; '.join(listed + more)}.")


def _is_rival(other: _OnAStreet, first: _OnAStreet) -> bool:
    """Return whether the address could as well be at another estimate as at the best one."""
    (street, estimate), best = other, first.estimate
    if math.dist(estimate.xy, best.xy) <= SAME_SITE_M:
        return False
    if street.is_stray:
        return estimate.kind == "exact"
    if estimate.kind != "street" or best.kind == "street" or not best.number:
        return True
    is_near = shapely.dwithin(street.shape, first.street.shape, _BROKEN_STREET_M)
    is_a_piece = is_near and (street.name, street.town) == (first.street.name, first.street.town)
    return not is_a_piece and street.may_have(best.number)
