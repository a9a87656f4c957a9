"""The travel times of a VROOM problem, as a pair table: from its matrices, or from a city."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from coldroute.argument_names import argument
from coldroute.errors import InputError, RoutingError
from coldroute.model.arrays import Floats
from coldroute.model.clock import DAY_S, HOUR_S, Day
from coldroute.model.inputs.vroom import VroomPlace, VroomProblem, VroomVehicle
from coldroute.model.network.access import VAN
from coldroute.model.problem.pair_table import Leg, PairTable
from coldroute.planning.travel_times.horizon import Horizon
from coldroute.planning.travel_times.kerbs import Stops
from coldroute.planning.travel_times.source import TravelTimeSource

_MAX_HOURS = 7 * 24
_TINY = 1e-12
"""A pair that takes time needs some length, and one that has a length some time."""


@dataclass(frozen=True)
class VroomNetwork:
    """A pair table with a block of rows for each kind of vehicle, and the units of its problem."""

    table: PairTable
    place: Mapping[VroomPlace | None, int]
    """None, which is no start or no end, has a last place at no distance from any other."""
    first_row: Mapping[int, int]
    """By vehicle id."""
    origin_s: float
    unit_s: float
    """A time of the problem is so many seconds, counted from `origin_s`."""
    unit_m: float
    metres: Callable[[VroomVehicle, Leg], float | None]
    lines: Callable[[Sequence[Leg]], list[Floats]] | None = None
    """Draws legs, if there are roads."""

    def time(self, seconds: float) -> float:
        """Convert one of VROOM's times."""
        return (seconds - self.origin_s) / self.unit_s

    def seconds(self, time: float) -> int:
        """Convert a time back."""
        return round(self.origin_s + time * self.unit_s)


def _slowness(vehicle: VroomVehicle) -> float:
    """Return the factor on a vehicle's durations, which VROOM rounds to hundredths."""
    return round(100 / vehicle.speed_factor) / 100


def matrix_network(vroom: VroomProblem) -> VroomNetwork:
    """Build the table. Its lengths are what has a price: costs, distances, or else durations."""
    indices = sorted({place.location_index or 0 for place in vroom.places})
    kinds = list(dict.fromkeys((each.profile, _slowness(each)) for each in vroom.vehicles))

    def used(rows: list[list[int]]) -> Floats:
        return np.pad(np.array(rows, float)[np.ix_(indices, indices)], (0, 1))

    durations = np.vstack([used(vroom.profiles[name].durations) * slow for name, slow in kinds])
    lengths, size = durations.copy(), len(indices) + 1
    for (name, _), block in zip(kinds, np.split(lengths, len(kinds)), strict=True):
        if (rows := priced_matrix(vroom, name)) is not None:
            block[:] = used(rows)
    table = PairTable.constant(durations)
    if (lengths != durations).any():
        lengths = np.where(durations > 0, np.maximum(lengths, _TINY), lengths)
        speeds = np.maximum(lengths, _TINY) / np.maximum(durations, _TINY)
        table = PairTable.per_pair(lengths, speeds, ())

    def metres(vehicle: VroomVehicle, leg: Leg) -> float | None:
        origin, rows = leg.origin % size, vroom.profiles[vehicle.profile].distances
        if rows is None:
            return None
        is_driven = len(indices) not in (origin, leg.destination)
        return rows[indices[origin]][indices[leg.destination]] if is_driven else 0.0

    # Timestamps are too large for exact sums, so times count from when a day could first begin.
    work = sum(task.visit.setup + task.visit.service + durations.max() for task in vroom.tasks)
    first_s = min((start for start, _ in vroom.windows), default=0)
    rank = {index: number for number, index in enumerate(indices)}
    return VroomNetwork(
        table=table,
        place={None: len(indices), **{p: rank[p.location_index or 0] for p in vroom.places}},
        first_row={v.id: size * kinds.index((v.profile, _slowness(v))) for v in vroom.vehicles},
        origin_s=max(first_s - int(work) - 1, 0),
        unit_s=1.0,
        unit_m=1.0,
        metres=metres,
    )


def priced_matrix(vroom: VroomProblem, profile: str) -> list[list[int]] | None:
    """Return the matrix that a profile's lengths are, unless they are its durations."""
    is_needed = any(each.needs_distances for each in vroom.vehicles if each.profile == profile)
    matrices = vroom.profiles[profile]
    return matrices.costs or (matrices.distances if is_needed else None)


def city_network(
    vroom: VroomProblem, travel_times: TravelTimeSource, date: dt.date | None, threads: int | None
) -> VroomNetwork:
    """Time a van between all the places, hour by hour."""
    day, origin_s = _day_of(vroom, travel_times, date)
    names, positions = list(vroom.places.values()), np.array([p.location for p in vroom.places])
    locations = travel_times.snapper.snap(positions)
    for number, (_, reason) in travel_times.off_the_map(positions, locations["gap_m"], 0).items():
        raise RoutingError(f"{names[number]} at {positions[number].tolist()}: {reason}")
    stops = Stops(names, positions, locations, [], 0.0, np.full(len(names), "", object))
    legs = travel_times.legs(stops, _horizon(vroom, day, origin_s), [VAN], threads)
    networks = legs.access_by_size[0].kerbs.network
    for number in np.flatnonzero(networks != np.sort(networks)[len(networks) // 2]).tolist():
        raise RoutingError(f"{names[number]}: no road or car ferry joins it to the other places.")
    table, nowhere = legs.table.with_open_end(), legs.open_end
    standing_still = np.full(nowhere + 1, table.profile[0, 0])
    table = replace(
        table,
        length=np.pad(table.length, ((0, 1), (0, 0))),
        profile=np.vstack([table.profile, standing_still]),
    )
    kinds = sorted(set(map(_slowness, vroom.vehicles)))
    table = PairTable.stacked([replace(table, speeds=table.speeds / slow) for slow in kinds])

    def lines(driven: Sequence[Leg]) -> list[Floats]:
        unstacked = (leg._replace(origin=leg.origin % (nowhere + 1)) for leg in driven)
        return legs.lines([leg for leg in unstacked if nowhere not in leg[:2]])

    return VroomNetwork(
        table=table,
        place={None: nowhere, **dict(zip(vroom.places, legs.place.tolist(), strict=True))},
        first_row={v.id: (nowhere + 1) * kinds.index(_slowness(v)) for v in vroom.vehicles},
        origin_s=origin_s,
        unit_s=HOUR_S,
        unit_m=1000.0,
        metres=lambda _, leg: table.length_of(leg) * 1000,
        lines=lines,
    )


def _day_of(
    vroom: VroomProblem, travel_times: TravelTimeSource, date: dt.date | None
) -> tuple[Day, float]:
    """Return the day, and the time in the problem's own seconds at which it begins."""
    zone = travel_times.zone
    if not vroom.timestamps:
        if date is None:
            raise InputError(
                f"Its times count from a midnight. Say which, with {argument('date')}."
            )
        return Day(date, zone), 0.0
    day = Day(dt.datetime.fromtimestamp(min(vroom.timestamps), zone).date(), zone)
    if date not in (None, day.date):
        raise InputError(
            f"Its timestamps begin on {day.date}. Correct {argument('date')}, or drop it."
        )
    return day, day.midnight_s


def _horizon(vroom: VroomProblem, day: Day, origin_s: float) -> Horizon:
    """Return the hours of the shifts. With no end to one, they last a day past the last opening."""
    last_s = max([origin_s, *(start for start, _ in vroom.windows)]) + DAY_S
    shifts = [vehicle.time_window or (origin_s, last_s) for vehicle in vroom.vehicles]
    opens = max(min(start for start, _ in shifts) - origin_s, 0.0) / HOUR_S
    closes = (min(max(end for _, end in shifts), last_s) - origin_s) / HOUR_S
    if closes > _MAX_HOURS:
        raise InputError("Its windows span more than a week. Solve a day at a time.")
    return Horizon(day, opens, max(closes, opens))
