"""Times a run's pairs on the roads, with a table for each set of roads that vehicles may use."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from coldroute.errors import InputError
from coldroute.model.arrays import Floats, Integers, Records
from coldroute.model.network.access import VehicleSize
from coldroute.model.problem.pair_table import Leg, Measurements, PairTable
from coldroute.planning.travel_times.horizon import Horizon
from coldroute.planning.travel_times.kerbs import Kerbs, Stops, choose_kerbs
from coldroute.roadnet.city_model import CityModel
from coldroute.roadnet.matching.snapping import Snapper
from coldroute.roadnet.matching.street_turns import allow_street_turns
from coldroute.roadnet.matrix.ban_periods import BanPeriods
from coldroute.roadnet.matrix.pair_table_builder import PairTableBuilder
from coldroute.roadnet.routing.legal_roads import legal_roads
from coldroute.roadnet.routing.oracle import Oracle

_MIN_PLACES_TO_CACHE = 150
_MAX_KERB_GAP_M = 0.75


class TableCache(Protocol):
    """Keeps measured tables from one run to the next."""

    def load(self, digest: str) -> Measurements | None:
        """Return the table that was saved under a digest, if there is one."""

    def save(self, digest: str, measured: Measurements) -> None:
        """Keep a table under a digest."""


@dataclass(frozen=True)
class RoutingProfile:
    """The paths over one set of legal roads, which several vehicle sizes may share."""

    paths: PairTableBuilder
    kerbs: Kerbs
    is_van_profile: bool
    snapper: Snapper
    bans: BanPeriods

    def first_on_a_road(self, kerbs: Floats) -> tuple[int, Records] | None:
        """Return which of some points is the first that is on a kerb, and its snapped location."""
        locations = self.snapper.snap(kerbs)
        locations["is_free"] = False
        for index in np.flatnonzero(locations["gap_m"] <= _MAX_KERB_GAP_M)[:1].tolist():
            return index, locations[index : index + 1]
        return None


class _Approach(NamedTuple):
    """How one size of vehicle comes to a run's stops, before they are grouped into places."""

    size: VehicleSize
    oracle: Oracle
    snapper: Snapper
    bans: BanPeriods
    locations: Records
    kerbs: Kerbs


def _approach(city: CityModel, size: VehicleSize, stops: Stops, horizon: Horizon) -> _Approach:
    oracle = Oracle(city.roads, city.speeds, city.zone, size)
    if not oracle.legal.can_stop.any():
        raise InputError(f"No roads are open to a {size}. Correct the fleet file.")
    snapper = city.snapper if oracle.legal is city.snapper.legal else Snapper(city.roads, size)
    bans = BanPeriods(oracle, horizon.day, horizon.hours)
    return _Approach(
        size, oracle, snapper, bans, *choose_kerbs(city.roads, size, snapper, stops, bans)
    )


class RoadTables:
    """The routing profiles of one run, and their pair tables.

    Stops share a place if they snap to the same location in every profile.
    """

    def __init__(
        self, city: CityModel, stops: Stops, sizes: Sequence[VehicleSize], horizon: Horizon
    ) -> None:
        networks = [legal_roads(city.roads, size) for size in sizes]
        distinct = list(dict.fromkeys(networks))
        self.profile_of_size = [distinct.index(network) for network in networks]
        by_weight = sorted(sizes, key=lambda size: size.weight_t)
        heaviest = {legal_roads(city.roads, size): size for size in by_weight}
        approaches = [_approach(city, heaviest[network], stops, horizon) for network in distinct]

        keys = [each.locations[name] for each in approaches for name in ("road", "offset_m")]
        _, first, place = np.unique(
            np.transpose(keys), axis=0, return_index=True, return_inverse=True
        )
        self.place: Integers = place.ravel()
        self.place_count = len(first)
        self.profiles = []
        hours = horizon.day, horizon.opens, horizon.closes
        cuts = np.concatenate([each.bans.starts for each in approaches])
        for size, oracle, snapper, bans, locations, kerbs in approaches:
            own = locations[first]
            own["gap_m"], own["is_free"][self.place[: stops.depot_count]] = 0.0, True
            allow_street_turns(city.roads, size, own)
            paths = PairTableBuilder(oracle, own, *hours, horizon.slowdowns, bans, cuts)
            self.profiles.append(
                RoutingProfile(paths, kerbs, snapper is city.snapper, snapper, bans)
            )

    def table(
        self, profile: RoutingProfile, cache: TableCache | None, threads: int | None
    ) -> PairTable:
        """Return a profile's pair table, reusing and extending a cached one."""
        paths = profile.paths
        if cache is None or paths.is_large or self.place_count < _MIN_PLACES_TO_CACHE:
            return paths.table(threads)
        known = cache.load(paths.digest())
        if not paths.is_covered_by(known):
            known = paths.measure(threads, known)
            cache.save(paths.digest(), known)
        return paths.table(threads, known)

    def profile_at(self, first_row: int) -> RoutingProfile:
        """Return the profile whose rows of the stacked table start at some row."""
        return self.profiles[first_row // self.place_count]

    def lines(self, legs: Sequence[Leg]) -> list[Floats]:
        """Draw legs of the stacked table."""
        drawn: dict[Leg, Floats] = {}
        for number, profile in enumerate(self.profiles):
            own = [leg for leg in legs if leg.origin // self.place_count == number]
            pairs = [leg._replace(origin=leg.origin % self.place_count) for leg in own]
            drawn.update(zip(own, profile.paths.lines(pairs), strict=True))
        return [drawn[leg] for leg in legs]
