"""Reads a fleet file: depots, vehicle types and products, in TOML."""

import datetime as dt
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from coldroute.errors import Complaints, InputError, suggest
from coldroute.ingest.cells import read_clock_s
from coldroute.ingest.crs import Crs, read_crs
from coldroute.ingest.text import read_text
from coldroute.model.clock import DAY_S
from coldroute.model.deliveries import Depot, Fleet, Vehicles
from coldroute.model.problem import Product, VehicleType

_KeyPath = Sequence[str | int]


def _clock_s(value: object) -> float:
    return read_clock_s(value.isoformat() if isinstance(value, dt.time) else str(value))


_Clock = Annotated[float, BeforeValidator(_clock_s)]
_Amount = Annotated[float, Field(ge=0)]
_Name = Annotated[str, Field(min_length=1)]


class _Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, str_strip_whitespace=True
    )


class _Depot(_Section):
    id: _Name
    lon: float
    lat: float
    open: _Clock = 0.0
    close: _Clock = DAY_S


class _Vehicles(_Section):
    id: _Name
    count: int = Field(default=1, ge=0)
    depot: str | None = None
    capacity: _Amount
    fixed_cost: _Amount = VehicleType.fixed_cost
    cost_per_hour: _Amount = VehicleType.cost_per_hour
    cost_per_km: _Amount = VehicleType.cost_per_km
    cost_per_driving_hour: _Amount = VehicleType.cost_per_driving_hour
    skills: tuple[str, ...] = ()
    # The upper bounds catch a figure given in centimetres or kilograms.
    height_m: float = Field(default=0.0, ge=0, le=6)
    weight_t: float = Field(default=0.0, ge=0, le=100)
    length_m: float = Field(default=0.0, ge=0, le=60)


class _Product(_Section):
    value: _Amount = Product.value
    decay_per_hour: _Amount = Product.decay_per_hour
    decay_per_hour_open: _Amount = Product.decay_per_hour_open


class _File(_Section):
    crs: str | None = None
    depots: list[_Depot] = []
    vehicles: list[_Vehicles] = []
    products: dict[str, _Product] = {}


_SECTIONS: dict[object, type[_Section]] = {
    "depots": _Depot,
    "vehicles": _Vehicles,
    "products": _Product,
}


def read_fleet(path: Path) -> Fleet:
    """Read and validate a fleet file."""
    return parse_fleet(read_text(path), str(path))


def parse_fleet(text: str, source: str) -> Fleet:
    """Validate a fleet file's text, reporting all of its faults together."""
    complaints = Complaints(source)
    try:
        file = _File.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{source}: {error}. Write it as TOML, with text and times in quotes: open = "05:00".'
        ) from None
    except ValidationError as invalid:
        for fault in invalid.errors():
            complaints.add(line_of(text, fault["loc"]), _describe(fault))
    else:
        crs = read_crs(file.crs, f"{source}, line {line_of(text, ('crs',))}")
        for keys, message in [*_convert_depots(file, crs), *_broken_references(file)]:
            complaints.add(line_of(text, keys), message)
    complaints.raise_if_any()

    depots = tuple(
        Depot(id=d.id, lon=d.lon, lat=d.lat, open_s=d.open, close_s=_closing_s(d))
        for d in file.depots
    )
    vehicles = tuple(
        Vehicles(**v.model_dump(exclude={"depot"}), depot=v.depot or depots[0].id)
        for v in file.vehicles
    )
    products = {name: Product(**dict(product)) for name, product in file.products.items()}
    return Fleet(depots, vehicles, products, text)


def line_of(text: str, keys: _KeyPath) -> int | None:
    """Find the line of a key such as ("vehicles", 0, "count"), or of the nearest table above it."""
    lines, found, skip = text.splitlines(), -1, 0
    for depth, key in enumerate(keys):
        if isinstance(key, int):
            continue
        following = keys[depth + 1] if depth + 1 < len(keys) else None
        skip = following if isinstance(following, int) else 0
        pattern = re.compile(rf"""\s*(\[+\s*)?([\w-]+\.)?["']?{re.escape(key)}["']?\s*[=.\]]""")
        matches = [i for i in range(max(found, 0), len(lines)) if pattern.match(lines[i])]
        if depth and matches and any(x.lstrip()[:2] == "[[" for x in lines[found + 1 : matches[0]]):
            break
        found = matches[min(skip, len(matches) - 1)] if matches else found
    return found + 1 or None


def _closing_s(depot: _Depot) -> float:
    return depot.close if depot.close > depot.open else depot.close + DAY_S


def _describe(fault: Any) -> str:
    keys, key = fault["loc"], fault["loc"][-1]
    if fault["type"] == "extra_forbidden":
        section = _SECTIONS[keys[0]] if len(keys) > 1 else _File
        return f"unknown key '{key}'. {suggest(key, section.model_fields)}"
    if fault["type"] == "missing":
        return f"this [[{keys[0]}]] table has no '{key}'. Add it."
    if fault["type"] == "value_error":
        return f"{key} {fault['ctx']['error']}"
    if fault["type"] == "list_type":
        return f"write [[{key}]], with double brackets, above each entry."
    return f"{key} is {fault['input']!r}. {fault['msg'].replace('Input', 'It')}."


def _convert_depots(file: _File, crs: Crs) -> list[tuple[_KeyPath, str]]:
    """Move the depots into WGS 84, and return the faults of those that cannot be."""
    faults: list[tuple[_KeyPath, str]] = []
    for index, depot in enumerate(file.depots):
        try:
            depot.lon, depot.lat = crs.to_wgs84(depot.lon, depot.lat)
        except ValueError as error:
            faults.append((("depots", index, "lon"), f"depot '{depot.id}': {error}"))
    return faults


def _broken_references(file: _File) -> list[tuple[_KeyPath, str]]:
    faults: list[tuple[_KeyPath, str]] = []
    depots, vehicles = [d.id for d in file.depots], [v.id for v in file.vehicles]
    if not depots:
        return [((), "there is no depot. Add a [[depots]] table with id, lon and lat.")]
    if not any(v.count for v in file.vehicles):
        message = "there are no vehicles. Add a [[vehicles]] table with a count of 1 or more."
        faults.append((("vehicles", 0, "count"), message))
    for section, ids in (("depots", depots), ("vehicles", vehicles)):
        faults += [
            ((section, index, "id"), f"id '{name}' is used twice. Give each its own.")
            for index, name in enumerate(ids)
            if name in ids[:index]
        ]
    for index, v in enumerate(file.vehicles):
        if v.depot not in depots and (v.depot or len(depots) > 1):
            problem = f"there is no depot '{v.depot}'" if v.depot else f"'{v.id}' needs a depot"
            faults.append(
                (("vehicles", index, "depot"), f"{problem}. {suggest(v.depot or '', depots)}")
            )
    return faults
