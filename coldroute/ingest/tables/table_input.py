"""The forms in which a caller may pass a table: a path, a DataFrame, or a list of dicts."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from coldroute.errors import Argument, InputError, Source

TableLike = str | os.PathLike[str] | pd.DataFrame | Iterable[Mapping[str, Any]]
"""A table in the public API."""


@dataclass(frozen=True, eq=False)
class InMemory:
    """A table that was passed as a value."""

    source: Argument
    data: pd.DataFrame | list[Mapping[str, Any]]
    is_wgs84: bool = False
    """Whether its positions are known to be in WGS 84, so that the option `crs` does not apply."""
    is_converted: bool = False
    """Whether it was made from orders that were read before, so that nothing is to be guessed."""


TableInput = Path | InMemory


def table_input(value: TableLike, name: str) -> TableInput:
    """Return the argument `name` as a path or an in-memory table, or raise InputError."""
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if isinstance(value, pd.DataFrame):
        return InMemory(Argument(name, "row", value.index), value)
    is_list = isinstance(value, Iterable) and not isinstance(value, Mapping | bytes)
    records = list(value) if is_list else []
    if not is_list or not all(isinstance(record, Mapping) for record in records):
        raise InputError(
            f"{name}: this {type(value).__name__} is not a table. "
            "Give a file's path, a pandas DataFrame, or a list with a dict for each row."
        )
    return InMemory(Argument(name, "item", range(len(records))), records)


def table_inputs(values: Sequence[TableLike], name: str) -> list[TableInput]:
    """Apply `table_input` to several tables. Messages name them trips[0], trips[1] and so on."""
    names = [f"{name}[{index}]" for index in range(len(values))] if len(values) > 1 else [name]
    return list(map(table_input, values, names))


def source_of(table: TableInput) -> Source:
    """Return how messages name a table and its rows."""
    return table.source if isinstance(table, InMemory) else Source(str(table))


def is_converted(table: TableInput) -> bool:
    """Return whether a table was made from orders that were read before."""
    return isinstance(table, InMemory) and table.is_converted
