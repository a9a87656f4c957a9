"""Converts a fleet's entries into a problem's vehicle types, in hours and table places."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from coldroute.model.clock import Day
from coldroute.model.inputs.fleet import Fleet, FleetEntry
from coldroute.model.problem.definition import DEMAND, Break, VehicleType
from coldroute.model.problem.spans import Span
from coldroute.planning.orders import within_compartment


def shift_of(entry: FleetEntry, day: Day) -> Span:
    """Return a shift in hours. Raise ValueError for a time that the clocks skip."""
    return day.elapsed(entry.shift_s[0]), day.elapsed(entry.shift_s[1], last=True)


def break_of(entry: FleetEntry, day: Day) -> Break | None:
    """Return the driver's break in hours. Raise ValueError for a time that the clocks skip."""
    if entry.break_s is None:
        return None
    earliest_s, latest_s = entry.break_s
    return Break(day.elapsed(earliest_s), day.elapsed(latest_s, last=True), entry.break_min / 60)


def build_vehicle_type(
    entry: FleetEntry, fleet: Fleet, day: Day, place_of: Mapping[str, int]
) -> VehicleType:
    """Return a vehicle type. `place_of` has the depots, and "" for the end of an open route."""
    capacities = {p.compartment: 0.0 for p in fleet.products.values() if p.compartment}
    for compartment, limits in entry.compartments.items():
        capacities |= within_compartment(compartment, {DEMAND: entry.capacity, **limits})
    opens, closes = shift_of(entry, day)
    return VehicleType(
        id=entry.id,
        count=entry.count,
        capacity=entry.capacity,
        opens=opens,
        closes=closes,
        start=place_of[entry.depot],
        end=place_of[entry.end_depot],
        fixed_cost=entry.fixed_cost,
        cost_per_hour=entry.cost_per_hour,
        cost_per_km=entry.cost_per_km,
        cost_per_driving_hour=entry.cost_per_driving_hour,
        skills=frozenset(entry.skills),
        capacities=capacities | dict(entry.capacities),
        max_duration=(entry.max_duration_min or math.inf) / 60,
        max_stops=entry.max_stops or math.inf,
        max_km=entry.max_km or math.inf,
        max_reloads=(entry.max_trips or 1) - 1,
        reload_depots=tuple(
            n for n, depot in enumerate(fleet.depots) if depot.id in entry.reload_at
        ),
        reload_time=entry.reload_min / 60,
        driver_break=break_of(entry, day),
    )


def split_off_named_vehicles(
    vehicle_type: VehicleType, names: Collection[str]
) -> Iterator[VehicleType]:
    """Yield the type without the vehicles in `names`, and then a type for each of those.

    An order can be pinned only to a type, so a vehicle that has pinned orders needs its own.
    """
    others = tuple(name for name in vehicle_type.all_names if name not in names)
    if len(others) == vehicle_type.count:
        yield vehicle_type
        return
    if others:
        yield replace(vehicle_type, count=len(others), names=others)
    yield from (
        replace(vehicle_type, count=1, names=(name,))
        for name in vehicle_type.all_names
        if name in names
    )
