"""Turns a job's settings into a call of `prepare`, whose signature says which there are."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_args, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from coldroute.ingest.batches import FLEET_SECTIONS, Check, Job, vary_fleet
from coldroute.jobs.ground import Ground
from coldroute.jobs.planning import Assignment, prepare
from coldroute.model.search import Search

_PLAN_KEYS = {
    key: kind
    for key, kind in get_type_hints(prepare).items()
    if key not in ("load", "search", "return")
}
_SEARCH_FIELDS = {name.removesuffix("_s"): name for name in get_type_hints(Search)}
_PATH_KEYS = [key for key, kind in _PLAN_KEYS.items() if os.PathLike[str] in get_args(kind)]
_SHAPEFILE_PARTS = (".shp", ".dbf", ".prj", ".cpg")


def known_keys() -> dict[str, Check]:
    """Return each key that a job may have, with the check of its type."""
    search = {key: get_type_hints(Search)[name] for key, name in _SEARCH_FIELDS.items()}
    return {key: partial(_require, kind) for key, kind in (_PLAN_KEYS | search).items()}


def with_paths(job: Job, folder: Path) -> dict[str, Any]:
    """Return a job's settings, with `{date}` filled in and paths taken from the file's folder."""
    settings = {"threads": 1, "seed": 0, **job.settings}
    settings["date"] = str(settings["date"])
    for key in _PATH_KEYS:
        if isinstance(text := settings.get(key), str):
            path = folder / Path(text.replace("{date}", settings["date"])).expanduser()
            may_be_a_name = type(None) in get_args(_PLAN_KEYS[key]) and not path.exists()
            settings[key] = text if may_be_a_name else path
    return settings


def digest_of(settings: Mapping[str, Any], city_stamp: str) -> str:
    """Sum up all that a plan depends on. Files count by their content, not by their names."""
    parts = [
        (key, _content(value) if isinstance(value, Path) else value)
        for key, value in sorted(settings.items())
        if key != "db"
    ]
    return hashlib.sha256(repr((city_stamp, parts)).encode()).hexdigest()


def assignment_of(settings: Mapping[str, Any], load: Callable[[Path], Ground]) -> Assignment:
    """Read a job's files."""
    search = {name: settings[key] for key, name in _SEARCH_FIELDS.items() if key in settings}
    options = {key: value for key, value in settings.items() if key in _PLAN_KEYS}
    assignment = prepare(load, search=Search(**search), **options)
    changes = {k: value for k, value in settings.items() if k.partition(".")[0] in FLEET_SECTIONS}
    if not changes:
        return assignment
    demand = assignment.demand
    fleet = vary_fleet(demand.fleet, changes, demand.fleet_file)
    return replace(assignment, demand=replace(demand, fleet=fleet))


def _require(kind: Any, value: object) -> None:
    adapter = TypeAdapter(kind, config=ConfigDict(strict=True, arbitrary_types_allowed=True))
    try:
        adapter.validate_python(value)
    except ValidationError as invalid:
        raise ValueError(f"{invalid.errors()[0]['msg'].replace('Input', 'It')}.") from None


def _content(path: Path) -> list[str]:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    if path.suffix == ".shp":
        files = [path.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS]
    digests = []
    for file in filter(Path.is_file, files):
        with file.open("rb") as opened:
            digests.append(hashlib.file_digest(opened, "sha256").hexdigest())
    return digests
