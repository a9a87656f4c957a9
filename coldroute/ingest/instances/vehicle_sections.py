"""Reads VRPLIB's vehicles: capacities, costs, depots, limits and allowed customers."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from coldroute.model.problem.definition import VehicleType

_NUMBERS = {
    "capacity": "capacity",
    "vehicles_fixed_cost": "fixed_cost",
    "vehicles_unit_distance_cost": "cost_per_km",
    "vehicles_max_duration": "max_duration",
    "vehicles_max_distance": "max_km",
    "vehicles_max_reloads": "max_reloads",
}
"""The field that each key sets. A key holds one number for all vehicles, or one for each."""
_LISTS = ("vehicles_reload_depot", "vehicles_allowed_clients")
COST_KEYS = {"vehicles_fixed_cost", "vehicles_unit_distance_cost"}
VEHICLE_KEYS = {"vehicles", "vehicles_depot", *_NUMBERS, *_LISTS}


def read_vehicle_types(
    data: Mapping[str, Any], text: str, count: int, depot_hours: list[list[float]]
) -> tuple[VehicleType, ...]:
    """Group the vehicles that are alike, or raise ValueError. Each is named by its number."""
    depots, size = range(len(depot_hours)), int(data["dimension"])
    values = {field: _each(data, key, count) for key, field in _NUMBERS.items() if key in data}
    homes = _each(data, "vehicles_depot", count) if "vehicles_depot" in data else [1] * count
    reloads, allowed = (_nodes_by_vehicle(text, key, count) for key in _LISTS)
    defaults = {"fixed_cost": 0.0} if COST_KEYS & data.keys() else {}
    names: dict[tuple[Any, ...], list[str]] = defaultdict(list)
    for index in range(count):
        home, reload_at = int(homes[index]) - 1, reloads.get(index, ())
        if not {home, *reload_at} <= {*depots}:
            raise ValueError(f"vehicle {index + 1} names a depot that DEPOT_SECTION does not")
        barred = {*range(len(depots), size)} - {*allowed[index]} if index in allowed else ()
        fields = {
            **defaults,
            **dict(zip(("opens", "closes"), depot_hours[home], strict=True)),
            "start": home,
            "end": home,
            "reload_depots": reload_at,
            "max_reloads": math.inf if reload_at else 0,
            "out_of_reach": frozenset(map(str, barred)),
            **{field: each[index] for field, each in values.items()},
        }
        names[tuple(fields.items())].append(str(index + 1))
    types = [
        VehicleType(f"vehicle {numbers[0]}", len(numbers), names=tuple(numbers), **dict(fields))
        for fields, numbers in names.items()
    ]
    return tuple(types) if types[1:] else (replace(types[0], id="vehicle", names=()),)


def _each(data: Mapping[str, Any], key: str, count: int) -> list[float]:
    values = np.asarray(data[key], float)
    if values.shape not in ((), (count,)):
        raise ValueError(f"{key.upper()} needs one number, or one for each of {count} vehicles")
    if not (values >= 0).all():
        raise ValueError(f"{key.upper()} must be 0 or more")
    return list(np.broadcast_to(values, count).tolist())


def _nodes_by_vehicle(text: str, key: str, count: int) -> dict[int, tuple[int, ...]]:
    """Return a section's nodes by vehicle, both from 0. A vehicle may have no line."""
    section = re.search(rf"^\s*{key}_SECTION\b\s*:?([\d\s]*)", text, re.I | re.M)
    rows = (
        [[int(n) - 1 for n in line.split()] for line in section[1].splitlines()] if section else []
    )
    nodes = {row[0]: tuple(row[1:]) for row in rows if row}
    if not nodes.keys() <= {*range(count)}:
        raise ValueError(f"{key.upper()}_SECTION names a vehicle beyond the {count} that there are")
    return nodes
