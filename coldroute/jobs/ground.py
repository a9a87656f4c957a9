"""What a day is planned on: roads, with captured pairs where there are any, or captures alone."""

import datetime as dt
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from coldroute.errors import InputError
from coldroute.jobs.captured import SAME_PLACE_M, CapturedPlaces, Shift
from coldroute.jobs.city import City, load_city
from coldroute.jobs.road_legs import RoadLegs
from coldroute.memory import require_memory
from coldroute.model.arrays import Flags, Floats, Integers, Records
from coldroute.model.city import FitSummary
from coldroute.model.clock import HOUR_S
from coldroute.model.geometry import distance_m
from coldroute.model.roads import VehicleSize
from coldroute.model.spread import Spread
from coldroute.model.table import Leg, PairTable
from coldroute.roadnet import profiles
from coldroute.roadnet.snapping import FARTHEST_STOP_M, Snapper
from coldroute.store import captures, city, database, roads
from coldroute.store.speeds import observed_until

_log = logging.getLogger(__name__)
_OFTEN_ENOUGH = 0.5
"""A pair overrides the roads once it has captures in this share of the shift's hours."""
_NEXT_DOOR_M = 100.0
"""Services give no time between places that they put at one point, so such a pair has no drive."""
_MOST_NAMED = 20
_FRESH_FOR_DAYS = 366
_BYTES_PER_VALUE, _BYTES_PER_PAIR = 21, 16


@dataclass(frozen=True)
class Stops:
    """A run's depots and orders that are on the map."""

    names: Sequence[str]
    positions: Floats
    spots: Records
    """Where the ground's snapper put each."""
    depots: int
    """How many of them, from the first on, are depots."""


class Reach(NamedTuple):
    """Where one size of vehicle can go."""

    first_row: int
    """Of its part of the table."""
    is_barred: Flags
    """For each stop."""


@dataclass(frozen=True)
class Legs:
    """The ways between a run's places."""

    place: Integers
    """Each stop's place in the table. One address is one place."""
    table: PairTable
    captured: Flags
    """[origin, destination]: whether the pair's times are its own captures."""
    lines: Callable[[Sequence[Leg]], list[Floats]]
    drawn: str
    reaches: Sequence[Reach]
    """For each size that was asked for."""
    roads: RoadLegs | None = None

    @property
    def nowhere(self) -> int:
        """The place at which an open route ends, past the last real one."""
        return int(self.table.length.shape[1])


@dataclass(frozen=True)
class OnRoads:
    """A city with roads. Captures change a pair's times, but never its line or its length."""

    zone: ZoneInfo
    note: str
    fit: FitSummary | None
    spread: Spread | None
    db: Path | None
    """The database that pair tables are kept beside, or None to keep none."""
    city: City
    captured: CapturedPlaces | None
    observed_until: dt.date | None

    has_roads: ClassVar[bool] = True
    reach_m: ClassVar[float] = FARTHEST_STOP_M
    depot_fix: ClassVar[str] = "Correct lon and lat, or ingest roads that reach it."

    @property
    def snapper(self) -> Snapper:
        """The index of places to stop."""
        return self.city.snapper

    def describe_gap(self, gap_m: float) -> str:
        """Say why a place is off the map."""
        return f"It is {gap_m / 1000:.1f} km from the nearest road on the map."

    def legs(
        self, stops: Stops, shift: Shift, sizes: Sequence[VehicleSize], threads: int | None
    ) -> Legs:
        """Time all the pairs on the roads, then let those captured often enough use their own.

        Captures are a car's times, so they hold only for vehicles that may use all a van's roads,
        and not for pairs that a slowdown touches.
        """
        roads = RoadLegs(self.city, stops.positions, stops.depots, sizes, shift)
        count, tables = roads.place_count, []
        _require_room(count, len(shift.hours), len(roads.layers))
        captured = np.zeros((len(roads.layers), count, count), bool)
        for layer, is_captured in zip(roads.layers, captured, strict=True):
            table = roads.table(layer, self.db, threads)
            if self.captured is not None and layer.is_the_vans:
                pairs, duration_s = _own_times(self.captured, stops.positions, roads.place, shift)
                moves = (table.length[pairs] > 0) & ~layer.paths.is_slowed(table, *pairs)
                pairs = (pairs[0][moves], pairs[1][moves])
                table, is_captured[pairs] = _retimed(table, pairs, duration_s[moves], shift), True
            tables.append(table)
        reaches = [Reach(n * count, roads.layers[n].out_of_reach) for n in roads.layer_of_size]
        table = PairTable.stacked(tables)
        return Legs(
            roads.place, table, captured.reshape(-1, count), roads.lines, "roads", reaches, roads
        )


@dataclass(frozen=True)
class OnCaptures:
    """A city without roads. Lengths are the services' own, and lines are straight."""

    zone: ZoneInfo
    note: str
    snapper: CapturedPlaces
    db: Path
    observed_until: dt.date | None

    fit: ClassVar[None] = None
    spread: ClassVar[Spread] = Spread.assumed()
    has_roads: ClassVar[bool] = False
    reach_m: ClassVar[float] = SAME_PLACE_M
    depot_fix: ClassVar[str] = "Give capture this file with --fleet, or correct lon, lat and crs."

    def describe_gap(self, gap_m: float) -> str:
        """Say why a place is off the map."""
        return f"It has no captured times: the nearest place that has is {gap_m:,.0f} m away."

    def legs(
        self, stops: Stops, shift: Shift, sizes: Sequence[VehicleSize], threads: int | None
    ) -> Legs:
        """Build the table from the pairs' step functions, refusing to guess a missing pair."""
        chosen, first, place = np.unique(
            stops.spots["place"], return_index=True, return_inverse=True
        )
        points, steps = self.snapper.captures.places[chosen], self.snapper.between(chosen, shift)
        pairs, size = (steps.origin, steps.destination), (len(chosen),) * 2
        _require_room(len(chosen), len(shift.hours), 1)
        length_km, speed_kmh = np.zeros(size), np.ones((*size, len(shift.hours)))
        length_km[pairs] = steps.distance_m / 1000
        speed_kmh[pairs] = 3.6 * steps.distance_m[:, None] / steps.duration_s
        captured = length_km > 0
        missing = ~captured & (distance_m(points[:, None], points[None]) > _NEXT_DOOR_M)
        self._refuse(np.argwhere(missing), [stops.names[stop] for stop in first])
        if not steps.captured.all():
            _log.warning(
                "%.0f%% of the pairs' hours in this shift have no capture, and are filled in.",
                max(100 * (1 - steps.captured.mean()), 1),
            )
        table = PairTable.per_pair(length_km, speed_kmh, shift.hours[1:].tolist())
        reaches = [Reach(0, np.zeros(len(place), bool))] * len(sizes)
        return Legs(
            place,
            table,
            captured,
            lambda legs: [points[list(leg[:2])] for leg in legs],
            "straight",
            reaches,
        )

    def _refuse(self, missing: Integers, names: Sequence[str]) -> None:
        if len(missing):
            listed = [f"  from {names[a]} to {names[b]}" for a, b in missing[:_MOST_NAMED]]
            more = [f"  ... and {len(missing) - _MOST_NAMED:,} more"] * (len(missing) > _MOST_NAMED)
            fault = (
                f"{self.db} has no roads, and no captured time for {len(missing):,} of the pairs:"
            )
            fix = "Capture these places together, leave their orders out, or ingest roads."
            raise InputError("\n".join([fault, *listed, *more, fix]))


Ground = OnRoads | OnCaptures


def load_ground(path: Path) -> Ground:
    """Load all that a city knows about travel times."""
    with database.reading(path, needs="data") as db:
        zone, note = city.load_zone(db), city.load_note(db)
        hourly, has_roads = captures.load_hourly(db, zone), roads.load_digest(db) is not None
        until = observed_until(db)
    captured = CapturedPlaces(hourly) if len(hourly) else None
    if captured is not None and not has_roads:
        return OnCaptures(zone, note, captured, path, until)
    loaded = load_city(path)
    return OnRoads(zone, note, loaded.fit, loaded.spread, path, loaded, captured, until)


def warn_if_dated(ground: Ground, date: dt.date) -> None:
    """Say so if all that is known of the traffic is from long before the day."""
    if ground.observed_until and (date - ground.observed_until).days > _FRESH_FOR_DAYS:
        _log.warning(
            "The newest trip or capture is from %s, over a year before %s, so the speeds may be "
            "stale. Load newer ones, and fit again.",
            *(ground.observed_until, date),
        )


def _require_room(places: int, hours: int, layers: int) -> None:
    """Refuse tables that will not fit. Each value is held as a time, a speed and twice a length."""
    values = places**2 * hours
    if values > profiles.MOST_OWN_VALUES:
        values = places * profiles.NEAREST * hours
    joined = 2 if layers > 1 else 1
    require_memory(
        joined * layers * (_BYTES_PER_VALUE * values + _BYTES_PER_PAIR * places**2),
        f"A table of {places:,} places and {hours} hours",
        "Plan fewer orders at a time, or use a machine with more.",
    )


def _own_times(
    captured: CapturedPlaces, positions: Floats, place: Integers, shift: Shift
) -> tuple[tuple[Integers, Integers], Floats]:
    """Return the pairs of places that are captured often enough, and their seconds by hour."""
    matches = captured.snap(positions)
    near = np.flatnonzero(matches["gap_m"] <= SAME_PLACE_M)
    if not len(near):
        return (near, near), np.zeros((0, len(shift.hours)))
    near = near[np.argsort(matches["gap_m"][near], kind="stable")]
    places, nearest = np.unique(place[near], return_index=True)
    chosen, rank = np.unique(matches["place"][near[nearest]], return_inverse=True)
    steps = captured.between(chosen, shift)
    often = np.flatnonzero(steps.captured.mean(axis=1) >= _OFTEN_ENOUGH)
    row = np.full((len(chosen),) * 2, -1)
    row[steps.origin[often], steps.destination[often]] = often
    row = row[np.ix_(rank, rank)]
    origin, destination = np.nonzero(row >= 0)
    return (places[origin], places[destination]), steps.duration_s[row[origin, destination]]


def _retimed(
    table: PairTable, pairs: tuple[Integers, Integers], duration_s: Floats, shift: Shift
) -> PairTable:
    """Give some pairs the speeds at which their own lengths take these times in each hour."""
    if not len(duration_s):
        return table
    starts = np.array([shift.opens, *table.changes])
    hour = np.clip(np.searchsorted(shift.hours, starts, side="right") - 1, 0, None)
    speeds = table.length[pairs][:, None] / (duration_s[:, hour] / HOUR_S)
    profile = table.profile.copy()
    profile[pairs] = len(table.speeds) + np.arange(len(speeds))
    return replace(table, profile=profile, speeds=np.concatenate([table.speeds, speeds]))
