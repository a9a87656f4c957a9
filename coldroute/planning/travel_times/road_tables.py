"""Times a run's pairs on the roads, with a table for each set of roads that vehicles may use."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from coldroute.errors import InputError
from coldroute.model.arrays import Flags, Floats, Integers
from coldroute.model.network.roads import VAN, VehicleSize
from coldroute.model.problem.pair_table import Leg, Measurements, PairTable
from coldroute.planning.travel_times.horizon import Horizon
from coldroute.roadnet.city_model import CityModel
from coldroute.roadnet.matching.snapping import Snapper
from coldroute.roadnet.matrix.day_paths import DayPaths
from coldroute.roadnet.routing.legal_roads import legal_roads
from coldroute.roadnet.routing.oracle import Oracle

LONGEST_CARRY_M = 100.0
"""A large vehicle cannot serve a place if it has to stop this much farther away than a van."""
_LEAST_WORTH_STORING = 150
_AT_THE_KERB_M = 0.75


class TableCache(Protocol):
    """Keeps measured tables from one run to the next."""

    def load(self, digest: str) -> Measurements | None:
        """Return the table that was saved under a digest, if there is one."""

    def save(self, digest: str, measured: Measurements) -> None:
        """Keep a table under a digest."""


@dataclass(frozen=True)
class RoutingProfile:
    """One set of legal roads."""

    paths: DayPaths
    out_of_reach: Flags
    """For each stop."""
    is_the_vans: bool
    snapper: Snapper


class RoadTables:
    """The layers of one run. Stops share a place if they share a spot in every layer.

    The first `depots` of the positions are depots.
    """

    def __init__(
        self,
        city: CityModel,
        positions: Floats,
        depots: int,
        sizes: Sequence[VehicleSize],
        shift: Horizon,
    ) -> None:
        networks = [legal_roads(city.roads, size) for size in sizes]
        distinct = list(dict.fromkeys(networks))
        self.layer_of_size = [distinct.index(network) for network in networks]
        examples = [sizes[networks.index(network)] for network in distinct]
        for size, network in zip(examples, distinct, strict=True):
            if not network.can_stop.any():
                raise InputError(f"No roads are open to a {size}. Correct the fleet file.")

        vans, van_spots = legal_roads(city.roads, VAN), city.snapper.snap(positions)
        snappers = [
            city.snapper if network is vans else Snapper(city.roads, size)
            for size, network in zip(examples, distinct, strict=True)
        ]
        locations = [van_spots.copy() if s is city.snapper else s.snap(positions) for s in snappers]
        keys = np.column_stack([each[name] for each in locations for name in ("road", "offset_m")])
        _, first, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.place: Integers = place.ravel()
        self.place_count = len(first)
        self.layers = []
        for size, snapper, own in zip(examples, snappers, locations, strict=True):
            too_far = own["gap_m"] > van_spots["gap_m"] + LONGEST_CARRY_M
            own["gap_m"] = 0.0
            own["is_free"] |= np.isin(self.place, self.place[:depots])
            oracle = Oracle(city.roads, city.speeds, city.zone, size)
            paths = DayPaths(
                oracle, own[first], shift.day, shift.opens, shift.closes, shift.slowdowns
            )
            self.layers.append(RoutingProfile(paths, too_far, snapper is city.snapper, snapper))

    def table(
        self, layer: RoutingProfile, cache: TableCache | None, threads: int | None
    ) -> PairTable:
        """Return a layer's table, reusing and extending a stored one."""
        paths = layer.paths
        if cache is None or paths.is_large or self.place_count < _LEAST_WORTH_STORING:
            return paths.table(threads)
        known = cache.load(paths.digest())
        if not paths.are_among(known):
            known = paths.measure(threads, known)
            cache.save(paths.digest(), known)
        return paths.table(threads, known)

    def way_from(
        self, kerbs: Floats, first_row: int, place: int, time: float
    ) -> tuple[int, Floats, float] | None:
        """Find the way to a place from the first of some points that is on a kerb.

        Returns which point that is, the line from it, and the hours that the drive takes.
        """
        layer = self.layers[first_row // self.place_count]
        locations = layer.snapper.snap(kerbs)
        for index in np.flatnonzero(locations["gap_m"] <= _AT_THE_KERB_M)[:1].tolist():
            locations["is_free"] = False
            return index, *layer.paths.way_from(locations[index : index + 1], place, time)
        return None

    def lines(self, legs: Sequence[Leg]) -> list[Floats]:
        """Draw legs of the stacked table."""
        drawn: dict[Leg, Floats] = {}
        for number, layer in enumerate(self.layers):
            own = [leg for leg in legs if leg.origin // self.place_count == number]
            pairs = [leg._replace(origin=leg.origin % self.place_count) for leg in own]
            drawn.update(zip(own, layer.paths.lines(pairs), strict=True))
        return [drawn[leg] for leg in legs]
