"""Converts a fleet's entries into a problem's vehicle types, in hours and table places."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from coldroute.model.clock import Day
from coldroute.model.inputs.fleet import Fleet, FleetEntry
from coldroute.model.problem.definition import DEMAND, Break, VehicleType
from coldroute.planning.orders import Span, within_compartment


def shift_of(vehicles: FleetEntry, day: Day) -> Span:
    """Return a shift in hours. A time that the clocks skip is a ValueError."""
    return day.elapsed(vehicles.shift_s[0]), day.elapsed(vehicles.shift_s[1], last=True)


def break_of(vehicles: FleetEntry, day: Day) -> Break | None:
    """Return the driver's break in hours. A time that the clocks skip is a ValueError."""
    if vehicles.break_s is None:
        return None
    earliest_s, latest_s = vehicles.break_s
    return Break(day.elapsed(earliest_s), day.elapsed(latest_s, last=True), vehicles.break_min / 60)


def build_vehicle_type(
    vehicles: FleetEntry, fleet: Fleet, day: Day, place_of: Mapping[str, int]
) -> VehicleType:
    """Return a vehicle type. `place_of` has the depots, and "" for the end of an open route."""
    capacities = {p.compartment: 0.0 for p in fleet.products.values() if p.compartment}
    for compartment, room in vehicles.compartments.items():
        capacities |= within_compartment(compartment, {DEMAND: vehicles.capacity, **room})
    return VehicleType(
        *(vehicles.id, vehicles.count, vehicles.capacity, *shift_of(vehicles, day)),
        start=place_of[vehicles.depot],
        end=place_of[vehicles.end_depot],
        fixed_cost=vehicles.fixed_cost,
        cost_per_hour=vehicles.cost_per_hour,
        cost_per_km=vehicles.cost_per_km,
        cost_per_driving_hour=vehicles.cost_per_driving_hour,
        skills=frozenset(vehicles.skills),
        capacities=capacities | dict(vehicles.capacities),
        max_duration=(vehicles.max_duration_min or math.inf) / 60,
        max_stops=vehicles.max_stops or math.inf,
        max_km=vehicles.max_km or math.inf,
        max_reloads=(vehicles.max_trips or 1) - 1,
        reload_depots=tuple(
            n for n, depot in enumerate(fleet.depots) if depot.id in vehicles.reload_at
        ),
        reload_time=vehicles.reload_min / 60,
        driver_break=break_of(vehicles, day),
    )


def split_off_named_vehicles(kind: VehicleType, names: Collection[str]) -> Iterator[VehicleType]:
    """Give each vehicle of a type that is named a type of its own, after that of the others."""
    others = tuple(name for name in kind.all_names if name not in names)
    if len(others) == kind.count:
        yield kind
        return
    if others:
        yield replace(kind, count=len(others), names=others)
    yield from (replace(kind, count=1, names=(name,)) for name in kind.all_names if name in names)
