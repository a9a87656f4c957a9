"""The two travel-time sources: roads with any captured pairs laid over them, or captures alone."""

import datetime as dt
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar
from zoneinfo import ZoneInfo

import numpy as np

from coldroute.errors import InputError
from coldroute.memory import require_memory
from coldroute.model.arrays import Floats, Integers
from coldroute.model.clock import HOUR_S
from coldroute.model.geometry import distance_m
from coldroute.model.network.access import VehicleSize
from coldroute.model.network.travel_time_spread import Spread
from coldroute.model.problem.pair_table import PairTable, has_no_path
from coldroute.model.results.city_info import FitSummary
from coldroute.planning.travel_times.captured_places import SAME_PLACE_M, CapturedPlaces
from coldroute.planning.travel_times.horizon import Horizon
from coldroute.planning.travel_times.kerbs import ALL_DAY, Kerbs, Stops
from coldroute.planning.travel_times.legs import Legs, VehicleAccess
from coldroute.planning.travel_times.off_the_map import why_off_the_map
from coldroute.planning.travel_times.road_tables import RoadTables, TableCache
from coldroute.roadnet.city_model import CityModel
from coldroute.roadnet.matching.snapping import MAX_SNAP_M, Snapper
from coldroute.roadnet.matrix import speed_codebook

_log = logging.getLogger(__name__)
_MIN_CAPTURED_SHARE = 0.5
"""A pair overrides the roads once it has captures in this share of the horizon's hours."""
_ADJACENT_M = 100.0
"""A pair this close may lack captures: services give no time within what is one point to them."""
_MAX_PAIRS_LISTED = 20
_BYTES_PER_VALUE, _BYTES_PER_PAIR = 21, 16


@dataclass(frozen=True)
class RoadTravelTimes:
    """A city with roads. Captures change a pair's times, but never its line or its length."""

    zone: ZoneInfo
    note: str
    fit: FitSummary | None
    spread: Spread | None
    cache: TableCache | None
    city: CityModel
    captured: CapturedPlaces | None
    observed_until: dt.date | None

    has_roads: ClassVar[bool] = True
    max_gap_m: ClassVar[float] = MAX_SNAP_M
    depot_fix: ClassVar[str] = "Correct lon and lat, or ingest roads that reach it."

    @property
    def snapper(self) -> Snapper:
        """The index of places to stop."""
        return self.city.snapper

    def off_the_map(
        self, places: Floats, gap_m: Floats, max_walk_m: float
    ) -> dict[int, tuple[str, str]]:
        """Return a code and a reason for each place that no vehicle can come near, by its index."""
        return why_off_the_map(self.city.roads, places, gap_m, max(max_walk_m, MAX_SNAP_M))

    def legs(
        self, stops: Stops, horizon: Horizon, sizes: Sequence[VehicleSize], threads: int | None
    ) -> Legs:
        """Time all the pairs on the roads, then let those captured often enough use their own.

        Captures are a car's times, so they hold only for vehicles that may use all a van's roads,
        and not for pairs that a slowdown touches.
        """
        roads = RoadTables(self.city, stops, sizes, horizon)
        count, tables = roads.place_count, []
        _require_table_memory(
            count, horizon, roads.profiles[0].paths.period_count, len(roads.profiles)
        )
        captured = np.zeros((len(roads.profiles), count, count), bool)
        for profile, is_captured in zip(roads.profiles, captured, strict=True):
            table = roads.table(profile, self.cache, threads)
            if self.captured is not None and profile.is_van_profile:
                pairs, duration_s = _captured_times(
                    self.captured, stops.positions, roads.place, horizon
                )
                moves = (table.length[pairs] > 0) & ~profile.paths.is_slowed(table, *pairs)
                pairs = (pairs[0][moves], pairs[1][moves])
                table, is_captured[pairs] = (
                    _with_durations(table, pairs, duration_s[moves], horizon),
                    True,
                )
            tables.append(table)
        access_by_size = [
            VehicleAccess(n * count, roads.profiles[n].kerbs) for n in roads.profile_of_size
        ]
        table = PairTable.stacked(tables)
        return Legs(
            place=roads.place,
            table=table,
            captured=captured.reshape(-1, count),
            lines=roads.lines,
            drawn="roads",
            access_by_size=access_by_size,
            roads=roads,
        )


@dataclass(frozen=True)
class CapturedTravelTimes:
    """A city without roads. Lengths are the services' own, and lines are straight."""

    zone: ZoneInfo
    note: str
    snapper: CapturedPlaces
    city_name: str
    """What messages call the city."""
    observed_until: dt.date | None

    fit: ClassVar[None] = None
    spread: ClassVar[Spread] = Spread.assumed()
    has_roads: ClassVar[bool] = False
    max_gap_m: ClassVar[float] = SAME_PLACE_M
    depot_fix: ClassVar[str] = "Capture with this fleet too, or correct lon, lat and crs."

    def off_the_map(
        self, places: Floats, gap_m: Floats, max_walk_m: float
    ) -> dict[int, tuple[str, str]]:
        """Return a code and a reason for each place that has no captures, by its index."""
        reason = "It has no captured times: the nearest place that has is {:,.0f} m away."
        far = np.flatnonzero(gap_m > SAME_PLACE_M).tolist()
        return {place: ("off_the_map", reason.format(gap_m[place])) for place in far}

    def legs(
        self, stops: Stops, horizon: Horizon, sizes: Sequence[VehicleSize], threads: int | None
    ) -> Legs:
        """Build the table from the pairs' step functions, refusing to guess a missing pair."""
        chosen, first, place = np.unique(
            stops.locations["place"], return_index=True, return_inverse=True
        )
        points, steps = self.snapper.captures.places[chosen], self.snapper.between(chosen, horizon)
        pairs, size = (steps.origin, steps.destination), (len(chosen),) * 2
        _require_table_memory(len(chosen), horizon, len(horizon.hours), 1)
        length_km, speed_kmh = np.zeros(size), np.ones((*size, len(horizon.hours)))
        length_km[pairs] = steps.distance_m / 1000
        speed_kmh[pairs] = 3.6 * steps.distance_m[:, None] / steps.duration_s
        captured = length_km > 0
        missing = ~captured & (distance_m(points[:, None], points[None]) > _ADJACENT_M)
        self._refuse_missing_pairs(np.argwhere(missing), [stops.names[stop] for stop in first])
        if not steps.captured.all():
            _log.warning(
                "%.0f%% of the pairs' hours in this shift have no capture, and are filled in.",
                max(100 * (1 - steps.captured.mean()), 1),
            )
        table = PairTable.per_pair(length_km, speed_kmh, horizon.hours[1:].tolist())
        no_m = np.zeros(len(place))
        kerbs = Kerbs(no_m, no_m, np.zeros_like(place), [ALL_DAY] * len(place))
        access_by_size = [VehicleAccess(0, kerbs)] * len(sizes)
        return Legs(
            place=place,
            table=table,
            captured=captured,
            lines=lambda legs: [points[list(leg[:2])] for leg in legs],
            drawn="straight",
            access_by_size=access_by_size,
        )

    def _refuse_missing_pairs(self, missing: Integers, names: Sequence[str]) -> None:
        if len(missing):
            listed = [f"  from {names[a]} to {names[b]}" for a, b in missing[:_MAX_PAIRS_LISTED]]
            more = [f"  ... and {len(missing) - _MAX_PAIRS_LISTED:,} more"] * (
                len(missing) > _MAX_PAIRS_LISTED
            )
            summary = (
                f"{self.city_name} has no roads, and no captured time for {len(missing):,} "
                "of the pairs:"
            )
            fix = "Capture these places together, leave their orders out, or ingest roads."
            raise InputError("\n".join([summary, *listed, *more, fix]))


TravelTimeSource = RoadTravelTimes | CapturedTravelTimes


def _require_table_memory(places: int, horizon: Horizon, periods: int, profiles: int) -> None:
    """Refuse tables that will not fit. Each value is held as a time, a speed and twice a length."""
    values = places**2 * periods
    if values > speed_codebook.MAX_UNCOMPRESSED_SPEEDS:
        values = places * speed_codebook.OWN_ROWS_PER_PLACE * periods
    joined = 2 if profiles > 1 else 1
    require_memory(
        joined * profiles * (_BYTES_PER_VALUE * values + _BYTES_PER_PAIR * places**2),
        f"A table of {places:,} places and {len(horizon.hours)} hours",
        "Plan fewer orders at a time, or use a machine with more.",
    )


def _captured_times(
    captured: CapturedPlaces, positions: Floats, place: Integers, horizon: Horizon
) -> tuple[tuple[Integers, Integers], Floats]:
    """Return the pairs of places that are captured often enough, and their seconds by hour."""
    matches = captured.snap(positions)
    near = np.flatnonzero(matches["gap_m"] <= SAME_PLACE_M)
    if not len(near):
        return (near, near), np.zeros((0, len(horizon.hours)))
    near = near[np.argsort(matches["gap_m"][near], kind="stable")]
    places, nearest = np.unique(place[near], return_index=True)
    chosen, rank = np.unique(matches["place"][near[nearest]], return_inverse=True)
    steps = captured.between(chosen, horizon)
    often = np.flatnonzero(steps.captured.mean(axis=1) >= _MIN_CAPTURED_SHARE)
    row = np.full((len(chosen),) * 2, -1)
    row[steps.origin[often], steps.destination[often]] = often
    row = row[np.ix_(rank, rank)]
    origin, destination = np.nonzero(row >= 0)
    return (places[origin], places[destination]), steps.duration_s[row[origin, destination]]


def _with_durations(
    table: PairTable, pairs: tuple[Integers, Integers], duration_s: Floats, horizon: Horizon
) -> PairTable:
    """Give some pairs the speeds at which their own lengths take these times in each hour.

    A period in which a timed ban leaves a pair no path stays so.
    """
    if not len(duration_s):
        return table
    starts = np.array([horizon.opens, *table.changes])
    hour = np.clip(np.searchsorted(horizon.hours, starts, side="right") - 1, 0, None)
    speeds = table.length[pairs][:, None] / (duration_s[:, hour] / HOUR_S)
    own = table.speeds[table.profile[pairs]]
    speeds = np.where(has_no_path(table.length[pairs], own), own, speeds)
    profile = table.profile.copy()
    profile[pairs] = len(table.speeds) + np.arange(len(speeds))
    return replace(table, profile=profile, speeds=np.concatenate([table.speeds, speeds]))
