"""Converts a fleet file's vehicle types to model values, and finds their conflicting keys."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from coldroute.errors import suggest
from coldroute.ingest.fleet.schema import VehicleKeys
from coldroute.ingest.orders.columns import RESERVED_HEADINGS
from coldroute.model.clock import DAY_S, wrap_past_midnight
from coldroute.model.inputs.fleet import Depot, FleetEntry
from coldroute.model.problem.definition import DEMAND

_BREAK_KEYS = ("break_min", "break_earliest", "break_latest")


def to_fleet_entry(keys: VehicleKeys, depots: Mapping[str, Depot]) -> FleetEntry:
    """Return a vehicle type, with the defaults that come from its depot filled in."""
    home = depots[keys.depot or next(iter(depots))]
    end = depots[keys.end_depot or home.id] if keys.returns_to_depot else None
    shift_s, break_s = _shift_s(keys, home, end), None
    if keys.break_earliest is not None and keys.break_latest is not None:
        latest_s = keys.break_latest + DAY_S * (keys.break_latest < keys.break_earliest)
        offset_s = wrap_past_midnight(latest_s, shift_s) - latest_s
        break_s = keys.break_earliest + offset_s, latest_s + offset_s
    derived: dict[str, Any] = {
        "depot": home.id,
        "end_depot": end.id if end else "",
        "shift_s": shift_s,
        "max_trips": keys.max_trips or (math.inf if keys.reload_at else None),
        "reload_at": keys.reload_at or (home.id,),
        "break_min": keys.break_min or 0.0,
        "break_s": break_s,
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
    break_keys = [key for key in _BREAK_KEYS if getattr(keys, key) is not None]
    if 0 < len(break_keys) < len(_BREAK_KEYS):
        yield (
            break_keys[0],
            f"a break also needs {' and '.join(sorted({*_BREAK_KEYS} - {*break_keys}))}.",
        )
    if 0 < (keys.break_earliest or 0) - (keys.break_latest or DAY_S) < DAY_S / 2:
        yield (
            "break_latest",
            "break_latest is before break_earliest. Write both on the 24-hour clock.",
        )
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
        start_s, end_s = to_fleet_entry(keys, depots).shift_s
        if start_s >= end_s:
            key = "end_depot" if keys.shift_start is None else "shift_start"
            yield key, f"the shift of '{keys.id}' lies outside its depots' hours. Correct either."
