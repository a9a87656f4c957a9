"""Converts a fleet given as a dict to TOML text, the form that is validated and stored."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import tomlkit

from coldroute.errors import Argument, InputError

_ARRAY_SECTIONS = ("depots", "vehicles")


def fleet_to_toml(fleet: Mapping[str, Any]) -> tuple[str, Argument]:
    """Return the text, and a source that names each line by its key, as in vehicles[0].count."""
    lines = list(_lines(fleet))
    text = "".join(f"{line}\n" for _, line in lines)
    return text, Argument("fleet", "key", [key for key, _ in lines])


def _lines(fleet: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the key path and the text of each line of TOML."""
    yield from _table_lines(
        {k: v for k, v in fleet.items() if k not in (*_ARRAY_SECTIONS, "products")}, ""
    )
    for section in _ARRAY_SECTIONS:
        tables = fleet.get(section, [])
        if not isinstance(tables, list | tuple):
            raise InputError(f"fleet, key {section}: give a list, with a dict for each entry.")
        for index, table in enumerate(tables):
            yield f"{section}[{index}]", f"[[{section}]]"
            yield from _table_lines(table, f"{section}[{index}].")
    for name, table in _as_mapping(fleet.get("products", {}), "products").items():
        yield f"products.{name}", f"[products.{_toml_key(name)}]"
        yield from _table_lines(table, f"products.{name}.")


def _table_lines(table: object, prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in _as_mapping(table, prefix.rstrip(".")).items():
        if value is not None:
            yield f"{prefix}{key}", f"{_toml_key(key)} = {_toml_value(value, f'{prefix}{key}')}"


def _as_mapping(value: object, path: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"fleet, key {path}: give a dict, not this {type(value).__name__}.")
    return value


def _toml_key(key: object) -> str:
    return tomlkit.key(str(key)).as_string()


def _toml_value(value: object, path: str) -> str:
    """Return a value as TOML, on one line."""
    match value:
        case np.generic():
            return _toml_value(value.item(), path)
        case Mapping():
            pairs = (
                f"{_toml_key(k)} = {_toml_value(each, f'{path}.{k}')}" for k, each in value.items()
            )
            return f"{{ {', '.join(pairs)} }}"
        case set() | frozenset():
            return _toml_value(sorted(value, key=str), path)
        case list() | tuple() | np.ndarray():
            return f"[{', '.join(_toml_value(each, path) for each in value)}]"
        case dt.time():
            return _toml_value(value.isoformat(), path)
        case str() | int() | float():
            return tomlkit.item(value).as_string()
    raise InputError(
        f"fleet, key {path}: this {type(value).__name__} cannot stand here. "
        "Give text, a number, a time of day, a list or a dict."
    )
