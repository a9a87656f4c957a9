"""Converts a fleet file's vehicle types to model values, and finds their conflicting keys."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from coldroute.errors import suggest
from coldroute.ingest.fleet.breaks import (
    conflicting_break_keys,
    driver_hours,
    overlapping_breaks,
    timed_breaks,
)
from coldroute.ingest.fleet.schema import VehicleKeys
from coldroute.ingest.orders.columns import RESERVED_HEADINGS
from coldroute.model.clock import DAY_S, wrap_past_midnight
from coldroute.model.inputs.fleet import Depot, FleetEntry
from coldroute.model.problem.definition import DEMAND


def to_fleet_entry(keys: VehicleKeys, depots: Mapping[str, Depot]) -> FleetEntry:
    """Return a vehicle type, with the defaults that come from its depot filled in."""
    home = depots[keys.depot or next(iter(depots))]
    end = depots[keys.end_depot or home.id] if keys.returns_to_depot else None
    shift_s = _shift_s(keys, home, end)
    derived: dict[str, Any] = {
        "depot": home.id,
        "end_depot": end.id if end else "",
        "shift_s": shift_s,
        "max_trips": keys.max_trips or (math.inf if keys.reload_at else None),
        "reload_at": keys.reload_at or (home.id,),
        "breaks": timed_breaks(keys, shift_s),
        "driver_hours": driver_hours(keys),
    }
    return FleetEntry(**keys.model_dump(include=set(FleetEntry.__dataclass_fields__)) | derived)


def _shift_s(keys: VehicleKeys, home: Depot, end: Depot | None) -> tuple[float, float]:
    """Return a shift cut to the depots' hours. One that ends at a customer may end later."""
    opens_s, closes_s = hours_s = home.open_s, (end or home).close_s
    start_s = opens_s if keys.shift_start is None else wrap_past_midnight(keys.shift_start, hours_s)
    if keys.shift_end is None:
        return max(start_s, opens_s), closes_s
    end_s = keys.shift_end + DAY_S * (keys.shift_end <= start_s)
    never_closes = end is None or end.close_s - end.open_s >= DAY_S
    return max(start_s, opens_s), end_s if never_closes else min(end_s, closes_s)


def conflicting_keys(keys: VehicleKeys, depots: Mapping[str, Depot]) -> Iterator[tuple[str, str]]:
    """Yield each key that conflicts with another or names no depot, and its error message."""
    named = [("depot", keys.depot), ("end_depot", keys.end_depot)]
    named += [("reload_at", name) for name in keys.reload_at]
    unknown = [(key, name) for key, name in named if name is not None and name not in depots]
    for key, name in unknown:
        yield key, f"there is no depot '{name}'. {suggest(name, depots)}"
    if keys.depot is None and len(depots) > 1:
        yield "depot", f"'{keys.id}' needs a depot. {suggest('', depots)}"
    if keys.end_depot and not keys.returns_to_depot:
        yield "end_depot", "it has an end_depot, but returns_to_depot is false. Drop one of them."
    yield from conflicting_break_keys(keys)
    if (keys.overtime_after_min is None) != (keys.overtime_cost_per_hour is None):
        given = (
            "overtime_after_min"
            if keys.overtime_cost_per_hour is None
            else "overtime_cost_per_hour"
        )
        yield given, "overtime needs both overtime_after_min and overtime_cost_per_hour."
    if keys.overtime_cost_per_hour is not None and keys.overtime_cost_per_hour < keys.cost_per_hour:
        fix = "Give the whole rate for an hour of overtime, not the surcharge."
        yield "overtime_cost_per_hour", f"overtime_cost_per_hour is less than cost_per_hour. {fix}"
    if DEMAND in keys.capacities:
        yield "capacities", f"the limit on {DEMAND} is the key 'capacity'. Drop it here."
    dimensions = {
        *keys.capacities,
        *(name for limits in keys.compartments.values() for name in limits),
    }
    for name in sorted(dimensions - {DEMAND}):
        if re.sub(r"[\W_]+", "", name.casefold()) in RESERVED_HEADINGS or name in keys.compartments:
            yield "capacities", f"'{name}' is a compartment or a column of the orders. Rename it."
    if not unknown:
        entry = to_fleet_entry(keys, depots)
        yield from overlapping_breaks(entry.breaks)
        start_s, end_s = entry.shift_s
        if start_s >= end_s:
            key = "end_depot" if keys.shift_start is None else "shift_start"
            yield key, f"the shift of '{keys.id}' lies outside its depots' hours. Correct either."
