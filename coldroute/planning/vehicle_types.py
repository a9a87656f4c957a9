"""Converts a fleet's entries into a problem's vehicle types, in hours and table places."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from coldroute.model.clock import Day
from coldroute.model.inputs.fleet import Fleet, FleetEntry
from coldroute.model.problem.definition import DEMAND, Loads, VehicleType
from coldroute.model.problem.driver_rules import Break
from coldroute.model.problem.spans import Span
from coldroute.planning.orders import within_compartment

_MAX_HOURS_AFTER_BREAKS = 6.0
"""Else a route could dodge its break by leaving late. Directive 2002/15/EC allows this long."""


def shift_of(entry: FleetEntry, day: Day) -> Span:
    """Return a shift in hours. Raise ValueError for a time that the clocks skip."""
    return day.elapsed(entry.shift_s[0]), day.elapsed(entry.shift_s[1], last=True)


def breaks_of(entry: FleetEntry, day: Day) -> tuple[Break, ...]:
    """Return the timed breaks in hours. Raise ValueError for a time that the clocks skip."""
    return tuple(
        Break(day.elapsed(earliest_s), day.elapsed(latest_s, last=True), minutes / 60)
        for earliest_s, latest_s, minutes in entry.breaks
    )


def capacities_of(entry: FleetEntry, fleet: Fleet) -> Loads:
    """Return the limits besides `capacity`: in each dimension, and in each compartment."""
    capacities = {p.compartment: 0.0 for p in fleet.products.values() if p.compartment}
    for compartment, limits in entry.compartments.items():
        capacities |= within_compartment(compartment, {DEMAND: entry.capacity, **limits})
    return capacities | dict(entry.capacities)


def build_vehicle_type(
    entry: FleetEntry, fleet: Fleet, day: Day, place_of: Mapping[str, int]
) -> VehicleType:
    """Return a vehicle type. `place_of` has the depots, and "" for the end of an open route."""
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
        capacities=capacities_of(entry, fleet),
        max_duration=(entry.max_duration_min or math.inf) / 60,
        max_stops=entry.max_stops or math.inf,
        max_km=entry.max_km or math.inf,
        max_reloads=(entry.max_trips or 1) - 1,
        reload_depots=tuple(
            n for n, depot in enumerate(fleet.depots) if depot.id in entry.reload_at
        ),
        reload_time=entry.reload_min / 60,
        depot=entry.depot,
        breaks=breaks_of(entry, day),
        max_duration_after_breaks=math.inf if entry.driver_hours else _MAX_HOURS_AFTER_BREAKS,
        driver_hours=entry.driver_hours,
        overtime_after=math.inf
        if entry.overtime_after_min is None
        else entry.overtime_after_min / 60,
        overtime_premium=(entry.overtime_cost_per_hour or entry.cost_per_hour)
        - entry.cost_per_hour,
        cooling_cost_per_hour=entry.cooling_cost_per_hour,
        door_cost_per_hour=entry.cost_per_min_doors_open * 60,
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
