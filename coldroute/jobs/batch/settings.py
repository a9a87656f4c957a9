"""The keys that a batch's jobs may have, and how a job becomes a request to plan a day."""

import datetime as dt
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from coldroute.ingest.batch_file import FLEET_SECTIONS, BatchJob, TypeCheck, vary_fleet
from coldroute.ingest.crs import read_crs
from coldroute.ingest.tables.reader import TableOptions
from coldroute.jobs.common.addresses import Locator
from coldroute.jobs.common.requests import read_request
from coldroute.model.inputs.search_settings import Search
from coldroute.planning.planner import PlanRequest
from coldroute.planning.travel_times.source import TravelTimeSource

_PLAN_KEYS: dict[str, Any] = {
    **dict.fromkeys(("orders", "fleet", "db"), str),
    "date": dt.date | str,
    "prefer": str | dict[str, float],
    "on_time": float,
    "start": str | int,
}
_TABLE_KEYS: dict[str, Any] = {
    **dict.fromkeys(("encoding", "crs", "sheet", "clock_format"), str),
    "columns": dict[str, str],
    "decimal_comma": bool,
}
_SEARCH_FIELDS = {name.removesuffix("_s"): name for name in get_type_hints(Search)}
_PATH_KEYS = ("orders", "fleet", "db", "start")
_SHAPEFILE_PARTS = (".shp", ".dbf", ".prj", ".cpg")


def known_keys() -> dict[str, TypeCheck]:
    """Return each key that a job may have, with the check of its type."""
    search = {key: get_type_hints(Search)[name] for key, name in _SEARCH_FIELDS.items()}
    return {
        key: partial(_require_type, expected_type)
        for key, expected_type in (_PLAN_KEYS | _TABLE_KEYS | search).items()
    }


def resolve_settings(job: BatchJob, folder: Path) -> dict[str, Any]:
    """Return a job's settings, with `{date}` filled in and paths taken from the file's folder."""
    settings = {"threads": 1, "seed": 0, **job.settings}
    settings["date"] = str(settings["date"])
    for key in _PATH_KEYS:
        if isinstance(text := settings.get(key), str):
            path = folder / Path(text.replace("{date}", settings["date"])).expanduser()
            may_name_a_run = key == "start" and not path.exists()
            settings[key] = text if may_name_a_run else path
    return settings


def digest_of(settings: Mapping[str, Any], city_stamp: str) -> str:
    """Return a hash of all that a plan depends on, with files' contents in place of their names.

    Databases store it, so any change to the hashed text makes finished jobs run again.
    """
    parts = [
        (key, _file_digests(value) if isinstance(value, Path) else value)
        for key, value in sorted(settings.items())
        if key != "db"
    ]
    return hashlib.sha256(repr((city_stamp, parts)).encode()).hexdigest()


def request_of(
    settings: Mapping[str, Any], load: Callable[[Path], TravelTimeSource]
) -> PlanRequest:
    """Read a job's files, and return its request. `load` gives a database's travel times."""
    search = {name: settings[key] for key, name in _SEARCH_FIELDS.items() if key in settings}
    table = {key: settings.get(key) for key in _TABLE_KEYS}
    options = TableOptions(crs=read_crs(table.pop("crs")), lists_columns=False, **table)
    arguments = {key: settings[key] for key in _PLAN_KEYS if key in settings}
    request = read_request(options=options, search=Search(**search), load=load, **arguments)
    changes = {k: value for k, value in settings.items() if k.partition(".")[0] in FLEET_SECTIONS}
    if not changes:
        return request
    inputs = request.inputs
    fleet = Locator(Path(settings["db"])).fleet(vary_fleet(inputs.fleet, changes))
    return replace(request, inputs=replace(inputs, fleet=fleet))


def _require_type(expected_type: Any, value: object) -> None:
    adapter = TypeAdapter(expected_type, config=ConfigDict(strict=True))
    try:
        adapter.validate_python(value)
    except ValidationError as invalid:
        raise ValueError(f"{invalid.errors()[0]['msg'].replace('Input', 'It')}.") from None


def _file_digests(path: Path) -> list[str]:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    if path.suffix == ".shp":
        files = [path.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS]
    digests = []
    for file in filter(Path.is_file, files):
        with file.open("rb") as opened:
            digests.append(hashlib.file_digest(opened, "sha256").hexdigest())
    return digests
