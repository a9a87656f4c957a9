"""Reads a batch's TOML file, and expands its lists of values into a job for each combination."""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import tomlkit

from coldroute.errors import ErrorCollector, InputError, Source, suggest
from coldroute.ingest.decoding import read_text
from coldroute.ingest.fleet.reader import line_of, parse_fleet
from coldroute.ingest.toml import parse_toml
from coldroute.model.inputs.fleet import Fleet

MAX_JOBS = 10_000
FLEET_SECTIONS = ("vehicles", "depots", "products")

_REQUIRED = ("db", "orders", "fleet", "date")
_SEARCH_LIMITS = ("time_limit", "iterations")

TypeCheck = Callable[[Any], object]
"""A function that raises ValueError for a value of the wrong type."""


@dataclass(frozen=True)
class BatchJob:
    """One plan to make."""

    entry: str
    """The name of its [[jobs]] table."""
    settings: Mapping[str, Any]
    """Its value for each key. Fleet changes have dotted keys, such as `vehicles.van.count`."""
    varied: Mapping[str, str]
    """The settings for which its table lists several values, with this job's value as text."""

    @property
    def name(self) -> str:
        """The entry's name and the varied settings, which together are unique in the batch."""
        return " ".join([self.entry, *(f"{key}={value}" for key, value in self.varied.items())])


def read_jobs(path: Path, keys: Mapping[str, TypeCheck]) -> list[BatchJob]:
    """Return every job, or raise with all of the file's errors. Top-level keys apply to all."""
    text, errors = read_text(path), ErrorCollector(path)
    shared = parse_toml(text, Source(str(path)))
    entries = shared.pop("jobs", [{}])
    if not (entries and isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
        raise InputError(f"{path}: write [[jobs]], with double brackets, above each entry.")
    for key, message in _key_errors(shared, keys):
        errors.add(line_of(text, (key,)), message)

    choices: dict[str, dict[str, list[Any]]] = {}
    for index, entry in enumerate(entries):
        name, line = str(entry.pop("name", f"job-{index + 1}")), line_of(text, ("jobs", index))
        for key, message in _key_errors(entry, keys):
            errors.add(line_of(text, ("jobs", index, key)), message)
        if name in choices:
            errors.add(line, f"the name '{name}' is used twice. Give each its own.")
        choices[name] = _merged_settings(shared, entry)
        if missing := [key for key in _REQUIRED if key not in choices[name]]:
            errors.add(line, f"'{name}' has no {' or '.join(missing)}. Add it, here or on top.")
    count = sum(math.prod(map(len, lists.values())) for lists in choices.values())
    if count > MAX_JOBS:
        errors.add(None, f"it makes {count:,} jobs, and the limit is {MAX_JOBS:,}. Split it.")
    errors.raise_if_any()
    return [job for name, lists in choices.items() for job in _combinations(name, lists)]


def vary_fleet(fleet: Fleet, changes: Mapping[str, Any]) -> Fleet:
    """Return the fleet with some dotted keys changed. Its TOML is edited, as a run stores that."""
    document: Any = tomlkit.parse(fleet.text)
    for dotted, value in changes.items():
        section, _, rest = dotted.partition(".")
        name, _, key = rest.rpartition(".")
        found = document.get(section, {})
        tables = {str(t["id"]): t for t in found} if isinstance(found, list) else found
        if name not in tables:
            raise InputError(
                f"{dotted}: {fleet.source} has no '{name}' there. {suggest(name, tables)}"
            )
        tables[name][key] = value
    return parse_fleet(tomlkit.dumps(document), Source(f"{fleet.source} with the job's changes"))


def _flattened(table: Mapping[str, Any]) -> Iterator[tuple[str, list[Any]]]:
    """Yield each key with a list of its values. Nested fleet keys become dotted ones."""
    for key, value in table.items():
        if isinstance(value, dict) and key.partition(".")[0] in FLEET_SECTIONS:
            yield from _flattened({f"{key}.{inner}": each for inner, each in value.items()})
        else:
            yield key, value if isinstance(value, list) else [value]


def _key_errors(
    table: Mapping[str, Any], keys: Mapping[str, TypeCheck]
) -> Iterator[tuple[str, str]]:
    """Yield the key and the message of each error in a table."""
    for key, values in _flattened(table):
        section = key.partition(".")[0]
        if not values:
            yield section, f"{key} is an empty list. Give it a value."
        elif len(set(map(_as_text, values))) < len(values):
            yield section, f"{key} lists a value twice. Remove one."
        elif section in FLEET_SECTIONS:
            if key.count(".") < 2:
                yield section, f"{key} names too little. Write it as vehicles.van.count = [8, 10]."
        elif key not in keys:
            yield key, f"unknown key '{key}'. {suggest(key, [*keys, *FLEET_SECTIONS])}"
        else:
            for value in values:
                try:
                    keys[key](value)
                except ValueError as error:
                    yield key, f"{key} is {value!r}. {error}"


def _merged_settings(shared: Mapping[str, Any], entry: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Merge an entry into the shared keys. If it has a search limit, it inherits neither one."""
    replaced = _SEARCH_LIMITS if any(key in entry for key in _SEARCH_LIMITS) else ()
    inherited = {key: values for key, values in _flattened(shared) if key not in replaced}
    return inherited | dict(_flattened(entry))


def _combinations(name: str, lists: Mapping[str, list[Any]]) -> Iterator[BatchJob]:
    for values in product(*lists.values()):
        settings = dict(zip(lists, values, strict=True))
        varied = {key: _as_text(value) for key, value in settings.items() if len(lists[key]) > 1}
        yield BatchJob(entry=name, settings=settings, varied=varied)


def _as_text(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}={each}" for key, each in value.items())
    return f"{value:%H:%M}" if isinstance(value, dt.time) and not value.second else str(value)
