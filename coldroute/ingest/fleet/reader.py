"""Reads a fleet file: depots, vehicle types and products, in TOML."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from coldroute.errors import ErrorCollector, InputError, Source, invisible_hint, suggest
from coldroute.ingest.addresses import join_address
from coldroute.ingest.crs import Crs, read_crs
from coldroute.ingest.decoding import read_text
from coldroute.ingest.fleet.from_dict import fleet_to_toml
from coldroute.ingest.fleet.schema import SECTIONS, BreakKeys, FileKeys, ProductKeys
from coldroute.ingest.fleet.vehicle_types import conflicting_keys, to_fleet_entry
from coldroute.ingest.toml import parse_toml
from coldroute.model.clock import DAY_S
from coldroute.model.inputs.fleet import Depot, Fleet
from coldroute.model.problem.definition import Product
from coldroute.model.results.run import Run

FleetLike = str | os.PathLike[str] | Mapping[str, Any]
"""A fleet in the public API: a file, its text, or a dict with the same keys."""

_KeyPath = Sequence[str | int]


def read_fleet(fleet: FleetLike) -> Fleet:
    """Read and validate a fleet."""
    if isinstance(fleet, Mapping):
        return parse_fleet(*fleet_to_toml(fleet))
    if isinstance(fleet, str) and "\n" in fleet.strip():
        return parse_fleet(fleet, Source("fleet"))
    if not isinstance(fleet, str | os.PathLike):
        raise InputError(
            f"fleet: this {type(fleet).__name__} is not a fleet. Give a TOML file's path, or a "
            "dict with 'depots' and 'vehicles'."
        )
    return parse_fleet(read_text(Path(fleet)), Source(str(fleet)))


def fleet_of(run: Run) -> Fleet:
    """Return the fleet that a run was planned with."""
    return parse_fleet(run.fleet_toml, Source(f"the fleet of run {run.id}"))


def parse_fleet(text: str, source: Source) -> Fleet:
    """Validate a fleet file's text, reporting all of its errors together."""
    errors = ErrorCollector(source)
    try:
        file = FileKeys.model_validate(parse_toml(text, source))
    except ValidationError as invalid:
        for details in invalid.errors():
            errors.add(line_of(text, details["loc"]), _describe(details))
    else:
        crs = read_crs(file.crs, source.at(line_of(text, ("crs",))))
        for keys, message in [*_convert_depots(file, crs), *_consistency_errors(file)]:
            errors.add(line_of(text, keys), message)
    errors.raise_if_any()

    depots = _depots(file)
    return Fleet(
        depots=tuple(
            replace(depot, line=line_of(text, ("depots", index)))
            for index, depot in enumerate(depots.values())
        ),
        vehicles=tuple(
            replace(to_fleet_entry(keys, depots), line=line_of(text, ("vehicles", index)))
            for index, keys in enumerate(file.vehicles)
        ),
        products={name: _product(keys) for name, keys in file.products.items()},
        text=text,
        source=source,
        **file.model_dump(exclude={"crs", *map(str, SECTIONS)}),
    )


def line_of(text: str, keys: _KeyPath) -> int | None:
    """Find the line of a key such as ("vehicles", 0, "count"), or of the nearest table above it."""
    lines, found, skip = text.split("\n"), -1, 0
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


def _depots(file: FileKeys) -> dict[str, Depot]:
    return {
        d.id: Depot(
            id=d.id,
            lon=math.nan if d.lon is None else d.lon,
            lat=math.nan if d.lat is None else d.lat,
            address=join_address(d.model_dump()) if d.lon is None else "",
            open_s=d.open,
            close_s=d.close + DAY_S * (d.close <= d.open),
        )
        for d in file.depots
    }


def _product(keys: ProductKeys) -> Product:
    max_aboard = (keys.max_aboard_min or math.inf) / 60
    return Product(**keys.model_dump(exclude={"max_aboard_min"}), max_aboard=max_aboard)


def _section_hint(key: str) -> str | None:
    """Return where to move a misplaced key, if only one part of the file takes it."""
    places = [
        "under [products.NAME]" if name == "products" else f"under [[{name}]]"
        for name, section in SECTIONS.items()
        if key in section.model_fields
    ]
    if key in FileKeys.model_fields and key not in SECTIONS:
        places.append("to the top of the file, above the first table")
    return places[0] if len(places) == 1 else None


def _describe(error: Any) -> str:
    """Return the message for one of pydantic's errors."""
    keys = error["loc"]
    key = keys[-1] if len(keys) <= 3 else ".".join(map(str, keys[2:]))
    if keys[2:3] == ("breaks",) and len(keys) == 5:
        key = f"{keys[4]} of break {keys[3] + 1}"
    if error["type"] == "extra_forbidden":
        section = SECTIONS[keys[0]] if len(keys) > 1 else FileKeys
        section = BreakKeys if keys[2:3] == ("breaks",) else section
        if place := _section_hint(key):
            return f"'{key}' is in the wrong place. Move it {place}."
        return f"unknown key '{key}'. {suggest(key, section.model_fields)}"
    if error["type"] == "missing":
        return f"this [[{keys[0]}]] table has no '{key}'. Add it."
    if isinstance(error["input"], str) and (hint := invisible_hint(error["input"])):
        return f"{key} is {error['input']!r}. {hint}"
    if error["type"] == "value_error":
        return f"{key} {error['ctx']['error']}"
    if error["type"] == "list_type" and len(keys) == 1:
        return f"write [[{key}]], with double brackets, above each entry."
    return f"{key} is {error['input']!r}. {error['msg'].replace('Input', 'It')}."


def _convert_depots(file: FileKeys, crs: Crs) -> list[tuple[_KeyPath, str]]:
    """Convert the depots to WGS 84 in place, and return an error for each that cannot be."""
    errors: list[tuple[_KeyPath, str]] = []
    for index, depot in enumerate(file.depots):
        try:
            if depot.lon is not None and depot.lat is not None:
                depot.lon, depot.lat = crs.to_wgs84(depot.lon, depot.lat)
            elif (depot.lon, depot.lat) != (None, None) or not (depot.address or depot.street):
                lacking = "lon" if depot.lon is None else "lat"
                raise ValueError(f"it has no '{lacking}'. Give lon and lat, or an address.")
        except ValueError as error:
            errors.append((("depots", index, "lon"), f"depot '{depot.id}': {error}"))
    return errors


def _consistency_errors(file: FileKeys) -> Iterator[tuple[_KeyPath, str]]:
    """Yield the key and message of each missing table, repeated id, unknown name or conflict."""
    depots, vehicles = [d.id for d in file.depots], [v.id for v in file.vehicles]
    if not depots:
        yield (), "there is no depot. Add a [[depots]] table with id, and lon and lat or address."
        return
    if not any(v.count for v in file.vehicles):
        message = "there are no vehicles. Add a [[vehicles]] table with a count of 1 or more."
        yield ("vehicles", 0, "count"), message
    for section, ids in (("depots", depots), ("vehicles", vehicles)):
        for index, name in enumerate(ids):
            if name in ids[:index]:
                yield (section, index, "id"), f"id '{name}' is used twice. Give each its own."
    for index, keys in enumerate(file.vehicles):
        yield from (
            (("vehicles", index, key), text) for key, text in conflicting_keys(keys, _depots(file))
        )
    compartments = {name for keys in file.vehicles for name in keys.compartments}
    for name, product in file.products.items():
        if product.compartment not in ("", *compartments):
            fix = f"Give a vehicle type: compartments = {{ {product.compartment} = 300 }}."
            hint = suggest(product.compartment, compartments, fix)
            message = f"no vehicle has a compartment '{product.compartment}'. {hint}"
            yield ("products", name, "compartment"), message
