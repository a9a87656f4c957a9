"""Finds an address in the planners' corrections, on the map, or in Nominatim's stored answers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from coldroute.model.geometry import distance_m, to_cartesian
from coldroute.model.inputs.address_match import CORRECTED, AddressMatch
from coldroute.model.network.gazetteer import Gazetteer
from coldroute.roadnet.geocoding.geocoder import Geocoder, ambiguous
from coldroute.roadnet.geocoding.streets import distinct_places
from coldroute.roadnet.geocoding.words import key_of

Point = tuple[float, float]

SAME_HOUSE_M = 250.0
"""A correction this small moves the door, so it holds for every spelling of the address.

A larger one says that the text meant another house.
"""
_MARGIN_DEGREES = 0.02


class AddressBook:
    """All that a city knows of addresses. `corrections` and `answers` are by typed address."""

    def __init__(
        self,
        gazetteer: Gazetteer,
        corrections: Mapping[str, Point],
        answers: Mapping[str, AddressMatch],
    ) -> None:
        self._gazetteer = gazetteer
        self._geocoder = Geocoder(gazetteer)
        self._answers = {key_of(address): match for address, match in answers.items()}
        self._on_the_map: dict[str, AddressMatch] = {}
        self._corrected: dict[str, AddressMatch] = {}
        self._moved_houses: dict[str, AddressMatch] = {}
        for address, position in corrections.items():
            self.correct(address, position)

    def find(self, address: str) -> AddressMatch:
        """Return an address's match."""
        key = key_of(address) if self._corrected or self._answers else ""
        if corrected := self._corrected.get(key):
            return corrected
        own, answer = self._look_up(address), self._answers.get(key)
        if answer and own.kind in ("none", "street") and answer.kind not in ("none", own.kind):
            return answer if answer.position or not own.position else own
        return self._moved_houses.get(own.address, own)

    def correct(self, address: str, position: Point) -> float:
        """Give an address a position that wins over the map's.

        Return how many metres that is from its house, or 0 if the map is not sure of one.
        """
        own, (lon, lat) = self._look_up(address), position
        match = AddressMatch(kind="exact", lon=lon, lat=lat, address=address, note=CORRECTED)
        self._corrected[key_of(address)] = match
        if own.position is None or own.is_doubtful:
            return 0.0
        if (moved_m := float(distance_m(own.position, position))) <= SAME_HOUSE_M:
            self._moved_houses[own.address] = replace(match, address=own.address)
        return moved_m

    def left_among(self, addresses: Iterable[str]) -> list[str]:
        """Return the distinct addresses with no house found, and no answer from Nominatim yet."""
        left: dict[str, str] = {}
        for address in filter(None, addresses):
            if self.find(address).kind in ("none", "street"):
                left.setdefault(key_of(address), address)
        return [address for key, address in left.items() if key not in self._answers]

    def add_answer(self, address: str, results: Sequence[AddressMatch]) -> AddressMatch:
        """Take in what Nominatim offered for an address, and return the answer to store."""
        results = [each for each in results if each.position and self.covers(each.position)]
        best = [each for each in results if each.kind != "street"] or results[:1]
        places = distinct_places(to_cartesian(np.reshape([m.position for m in best], (-1, 2))))
        answer = best[0] if best else AddressMatch(kind="none")
        if len(places) > 1:
            answer = ambiguous("Nominatim knows several.", [best[index] for index in places])
        self._answers[key_of(address)] = answer
        return answer

    @cached_property
    def box(self) -> tuple[float, ...]:
        """West, south, east and north of the map, with a margin. The world, if it has no names."""
        lines = shapely.from_wkb(np.array([line.wkb for line in self._gazetteer.streets], object))
        points = [
            *shapely.get_coordinates(lines).tolist(),
            *(p[:2] for p in self._gazetteer.points),
        ]
        if not points:
            return -180, -90, 180, 90
        return *np.min(points, axis=0) - _MARGIN_DEGREES, *np.max(points, axis=0) + _MARGIN_DEGREES

    def covers(self, position: Point) -> bool:
        """Return whether a position is in `box`."""
        west, south, east, north = self.box
        return west <= position[0] <= east and south <= position[1] <= north

    def _look_up(self, address: str) -> AddressMatch:
        if address not in self._on_the_map:
            self._on_the_map[address] = self._geocoder.find(address)
        return self._on_the_map[address]
