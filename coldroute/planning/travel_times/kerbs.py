"""Chooses where one size of vehicle stops for each place, and finds the hours when it can."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from coldroute.model.arrays import Flags, Floats, Integers, Records, Texts
from coldroute.model.network.access import VAN, VehicleSize
from coldroute.model.network.opening_hours import spans_where
from coldroute.model.network.roads import Roads
from coldroute.model.problem.definition import Order
from coldroute.model.problem.spans import Span, intersection
from coldroute.roadnet.matching.snapping import Snapper, across_the_street
from coldroute.roadnet.matrix.ban_periods import BanPeriods
from coldroute.roadnet.routing.graph import reachable_roads
from coldroute.roadnet.routing.legal_roads import LegalRoads, legal_roads

ALL_DAY: Sequence[Span] = ((-math.inf, math.inf),)
_PATHS = ("pedestrian", "footway", "path", "cycleway", "bridleway", "track")
_SHORT_WALK_M = 50.0
"""A road that is open all day is preferred to a nearer one that is not, up to this far away."""
_DRIVE_OFF_H = 3 / 60
"""A stop ends this long before its street closes."""


@dataclass(frozen=True)
class Stops:
    """A run's depots and orders that are on the map. The depots come first."""

    names: Sequence[str]
    positions: Floats
    locations: Records
    """Where the travel-time source snapped each."""
    orders: Sequence[Order]
    """Their windows begin no sooner than a vehicle could bring the goods."""
    max_walk_m: float
    streets: Texts
    """The name of the street that each one's address is in, or "" if it came with a position."""

    @property
    def depot_count(self) -> int:
        """How many of the stops are depots."""
        return len(self.names) - len(self.orders)


@dataclass(frozen=True)
class Kerbs:
    """Where and when one size of vehicle can stop, for each of a run's stops."""

    walk_m: Floats
    extra_m: Floats
    """How much farther away its nearest road is than the nearest street that a van may use."""
    network: Integers
    """Stops with different numbers cannot be reached from each other. None reaches -1."""
    hours: Sequence[Sequence[Span]]

    def windows(self, stop: int, order: Order) -> list[Span]:
        """Return the parts of an order's windows that let the vehicle leave its street in time."""
        return _windows_within(self.hours[stop], order)


def choose_kerbs(
    roads: Roads, size: VehicleSize, snapper: Snapper, stops: Stops, bans: BanPeriods
) -> tuple[Records, Kerbs]:
    """Return each stop's snapped location, and what follows from it.

    The vehicle stops in an address's own street, not in a nearer one behind it. An order whose
    street is closed throughout its windows is walked to from one that never closes.
    """
    legal, locations, vans = snapper.legal, snapper.snap(stops.positions), stops.locations
    extra_m, hours = _beyond_a_van_m(roads, stops, locations["gap_m"]), [ALL_DAY] * len(locations)
    if any(stops.streets):
        own = snapper.snap(stops.positions, streets=stops.streets)
        is_joined = legal.networks.of_road[own["road"]] == legal.networks.of_road[locations["road"]]
        locations = np.where(is_joined & (own["gap_m"] <= stops.max_walk_m), own, locations)
    is_timed = ~legal.can_always_stop[locations["road"]]
    is_timed[: stops.depot_count] = False
    if is_timed.any():
        is_open = _open_roads(legal, bans, locations["road"][: stops.depot_count])
        bounds, all_day = (
            np.array([-np.inf, *bans.starts[1:], np.inf]),
            np.asarray(is_open.all(axis=0)),
        )
        all_day_snapper = Snapper(roads, size, all_day if all_day.any() else None)
        others = all_day_snapper.snap(stops.positions[is_timed])
        opposites = across_the_street(roads, locations[is_timed])

        def hours_at(location: Records) -> list[Span]:
            return [(a, b) for a, b in spans_where(is_open[:, location["road"]], bounds).tolist()]

        def time_to_serve(order: Order, location: Records) -> float:
            """Return the length of the order's windows there, or -1 if it has none."""
            windows = _windows_within(hours_at(location), order)
            return sum(end - start for start, end in windows) if windows else -1.0

        for n, stop in enumerate(np.flatnonzero(is_timed).tolist()):
            time_at = partial(time_to_serve, stops.orders[stop - stops.depot_count])
            best, other = max(locations[stop], opposites[n], key=time_at), others[n]
            most_m = min(_SHORT_WALK_M if time_at(best) >= 0 else np.inf, stops.max_walk_m)
            is_on_the_same_land = roads.landmass[other["road"]] == roads.landmass[best["road"]]
            locations[stop] = other if other["gap_m"] <= most_m and is_on_the_same_land else best
            hours[stop] = hours_at(locations[stop])
    is_ashore = roads.landmass[locations["road"]] == roads.landmass[vans["road"]]
    network = np.where(is_ashore, legal.networks.of_road[locations["road"]], -1)
    return locations, Kerbs(locations["gap_m"].copy(), extra_m, network, hours)


def _beyond_a_van_m(roads: Roads, stops: Stops, gap_m: Floats) -> Floats:
    """Return `Kerbs.extra_m`. Paths and pedestrian streets do not count: people walk there."""
    van_m, is_path = stops.locations["gap_m"].copy(), np.isin(roads.highway, _PATHS)
    again = is_path[stops.locations["road"]] & (gap_m > van_m)
    if again.any() and (streets := legal_roads(roads, VAN).can_stop & ~is_path).any():
        van_m[again] = Snapper(roads, only=streets).snap(stops.positions[again])["gap_m"]
    return np.asarray(gap_m - van_m)


def _open_roads(legal: LegalRoads, bans: BanPeriods, depot_roads: Integers) -> Flags:
    """Return whether a vehicle may stand on each [period, road].

    Delivery hours hold for the whole zone behind them. Behind any other timed link, such as a
    bridge or a ferry, a vehicle that has come in time may stay.
    """
    origins, in_force = np.append(legal.networks.hubs, depot_roads), bans.in_force(bans.starts).T

    def reached(holding: Flags) -> Flags:
        distinct, period = np.unique(holding, axis=0, return_inverse=True)
        return np.array([reachable_roads(legal.graph, each, origins) for each in distinct])[period]

    now = reached(in_force)
    in_its_hours = reached(in_force & [ban.is_delivery_hours for ban in legal.timed_bans])
    may_stay = np.logical_or.accumulate(now) & in_its_hours & ~legal.is_timed
    return np.asarray((now | may_stay) & legal.can_stop)


def _windows_within(hours: Sequence[Span], order: Order) -> list[Span]:
    return intersection(order.windows, [(a, b - order.service - _DRIVE_OFF_H) for a, b in hours])
