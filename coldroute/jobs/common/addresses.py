"""Gives orders, depots, events and places the positions of their addresses."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from coldroute.argument_names import command
from coldroute.errors import ErrorCollector, InputError, Source
from coldroute.ingest.crs import Point
from coldroute.ingest.places import GivenPlace, is_same_point
from coldroute.model.inputs.address_match import MATCHED_POSITION, REVIEW_COLUMNS, AddressMatch
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.events import Event
from coldroute.model.inputs.fleet import Fleet
from coldroute.roadnet.geocoding.address_book import SAME_HOUSE_M, AddressBook
from coldroute.roadnet.geocoding.words import key_of
from coldroute.store import addresses, database

_log = logging.getLogger(__name__)
_MAX_LISTED = 5


class Locator:
    """Looks up the addresses of one job. It reads the city only if there are any."""

    def __init__(self, db: Path) -> None:
        self._db = db
        self._corrections: dict[str, Point] = {}

    @cached_property
    def book(self) -> AddressBook | None:
        """The city's addresses, or None if it has none."""
        if database.is_blank(self._db):
            return None
        with database.reading(self._db, needs="nothing") as db:
            if (gazetteer := addresses.load_gazetteer(db)) is None:
                return None
            return AddressBook(
                gazetteer, addresses.load_corrections(db), addresses.load_answers(db)
            )

    def locate(self, source: Source, places: Sequence[GivenPlace]) -> list[AddressMatch | None]:
        """Return each place's match, or None for one that keeps its own position.

        A position that `geocode` wrote is looked up again. One that a planner changed is taken as
        a correction, which holds at once and which `remember` stores.
        """
        reviewed = [
            p for p in places if p.address and p.position and p.matched_position is not None
        ]
        if reviewed and self.book:
            self._learn(source, [p for p in reviewed if not p.is_as_matched], self.book)
        return [self._match(source, place) for place in places]

    def remember(self) -> None:
        """Store the corrections that the places had."""
        if self._corrections:
            with database.writing(self._db) as db:
                addresses.save_corrections(db, self._corrections)
            _log.info(
                "Corrected addresses, which the city now remembers: %d.", len(self._corrections)
            )
            self._corrections = {}

    def orders(self, source: Source, orders: Sequence[Delivery]) -> tuple[Delivery, ...]:
        """Return orders with their positions, and warn of those that are doubtful or have none."""
        places = list(map(_place_of, orders))
        matches = self.locate(source, places)
        warn_of_doubts(source, places, matches)
        return tuple(map(_with_match, orders, matches))

    def fleet(self, fleet: Fleet) -> Fleet:
        """Return a fleet with its depots' positions, or raise if one is not found."""
        depots = list(fleet.depots)
        wanted = {n: (d.line, d.address) for n, d in enumerate(depots) if d.address}
        for n, (position, street) in self._required(fleet.source, wanted).items():
            depots[n] = replace(depots[n], lon=position[0], lat=position[1], street=street)
        return replace(fleet, depots=tuple(depots))

    def events(self, source: Source, given: Sequence[Event]) -> list[Event]:
        """Return events with the positions of their new orders and their circles."""
        orders = iter(self.orders(source, [event.order for event in given if event.order]))
        events = [replace(each, order=next(orders)) if each.order else each for each in given]
        wanted = {n: (each.line, each.address) for n, each in enumerate(events) if each.address}
        for n, (position, _) in self._required(source, wanted).items():
            events[n] = replace(events[n], circle=(*position, events[n].circle[2]))
        return events

    def _required(
        self, source: Source, wanted: Mapping[int, tuple[int | None, str]]
    ) -> dict[int, tuple[Point, str]]:
        """Return the position and street of each (line, address), all of which must be found."""
        places = [GivenPlace(line, address, None) for line, address in wanted.values()]
        errors, found, matches = ErrorCollector(source), {}, self.locate(source, places)
        for key, place, match in zip(wanted, places, matches, strict=True):
            if match and match.position:
                found[key] = match.position, match.street
            elif match:
                fix = "Correct the address, or give lon and lat."
                errors.add(place.line, f"'{place.address}': {match.note} {fix}")
        errors.raise_if_any()
        warn_of_doubts(source, places, matches)
        return found

    def _match(self, source: Source, place: GivenPlace) -> AddressMatch | None:
        if not place.address:
            return None if place.position else AddressMatch(kind="none", note="It has no address.")
        if place.position and (place.matched_position is None or self.book is None):
            return None
        if self.book is None:
            load = command("ingest_osm", "FILE", db=str(self._db))
            raise InputError(
                f"{source.at(place.line)}: it has only an address, and {self._db} has none to look "
                f"it up in. Give lon and lat, or run: {load}"
            )
        match = self.book.find(place.address)
        is_the_citys = place.is_as_matched or is_same_point(match.position, place.position)
        return match if place.position is None or is_the_citys else None

    def _learn(self, source: Source, moved: Sequence[GivenPlace], book: AddressBook) -> None:
        """Take each changed position as a correction, unless it is off the map or contradicted."""
        by_address = defaultdict(list)
        for place in moved:
            by_address[key_of(place.address)].append(place)
        for first, *others in by_address.values():
            assert first.position
            where = source.at(first.line)
            if not book.covers(first.position):
                _log.warning("%s: its position is off the map, so it is not remembered.", where)
            elif not all(is_same_point(other.position, first.position) for other in others):
                message = "%s: '%s' has other positions on other rows, so none is remembered."
                _log.warning(message, where, first.address)
            elif not is_same_point(book.find(first.address).position, first.position):
                self._corrections[first.address] = first.position
                if (moved_m := book.correct(first.address, first.position)) > SAME_HOUSE_M:
                    undo = command("geocode", "FILE", db=str(self._db), out="new.csv", forget=True)
                    _log.warning(
                        "%s: '%s' is moved %.0f m from where the map has it. To undo that, run: %s",
                        *(where, first.address, moved_m, undo),
                    )


def warn_of_doubts(
    source: Source, places: Sequence[GivenPlace], matches: Sequence[AddressMatch | None]
) -> None:
    """Warn of the first few addresses that have no position, and of the first doubtful ones."""
    pairs = sorted(zip(places, matches, strict=True), key=lambda pair: pair[0].line or 0)
    doubts = [(place, match) for place, match in pairs if match and match.is_doubtful]
    for is_placed, outcome in ((False, "has no position"), (True, "is doubtful")):
        group = [(place, match) for place, match in doubts if bool(match.position) == is_placed]
        for place, match in group[:_MAX_LISTED]:
            name = f"'{place.address}'" if place.address else "it"
            _log.warning("%s: %s %s. %s", source.at(place.line), name, outcome, match.note)
        if lines := [place.line or 0 for place, _ in group[_MAX_LISTED:]]:
            _log.warning(
                "%s, %s: each of these %s, too.", source, source.places(lines, 20), outcome
            )


def _place_of(order: Delivery) -> GivenPlace:
    position = None if order.lon is None else order.position
    return GivenPlace(
        order.line, order.address, position, order.other_columns.get(MATCHED_POSITION)
    )


def _with_match(order: Delivery, match: AddressMatch | None) -> Delivery:
    if MATCHED_POSITION in order.other_columns:
        own = {h: text for h, text in order.other_columns.items() if h not in REVIEW_COLUMNS}
        order = replace(order, other_columns=own)
    return replace(order, lon=match.lon, lat=match.lat, match=match) if match else order
