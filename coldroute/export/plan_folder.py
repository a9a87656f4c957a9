"""A plan's folder: its GeoJSON layers, its map page, its front, and a record of its run."""

import json
from dataclasses import asdict
from pathlib import Path

from coldroute.export.atomic_files import write_files
from coldroute.export.encoding import to_csv, to_sheet_csv
from coldroute.export.map_page import MapPage
from coldroute.export.road_speeds import RoadSpeeds
from coldroute.model.results.frames import front_table
from coldroute.model.results.plan_features import feature_collection
from coldroute.model.results.run import Run

FORMAT_VERSION = 1
_LAYERS = ("routes", "stops", "unassigned")
_CHANGES = "changes.csv"


def write_plan_folder(run: Run, number: int, folder: Path, road_speeds: RoadSpeeds | None) -> None:
    """Write one plan of a run, with the roads behind its map. Other files there are kept."""
    plan = run.plan(number)
    layers = {f"{name}.geojson": feature_collection(run, plan, name) for name in _LAYERS}
    texts = {
        file: json.dumps(layer, ensure_ascii=False, allow_nan=False) + "\n"
        for file, layer in layers.items()
    }
    texts |= {"front.csv": to_csv(front_table(run)), "run.json": _run_json(run, number)}
    if run.revision or (folder / _CHANGES).exists():
        texts[_CHANGES] = _changes_csv(run)
    texts["report.html"] = MapPage(run, road_speeds).html(number)
    write_files({folder / name: text for name, text in texts.items()})


def _changes_csv(run: Run) -> str:
    changes = run.revision.changes if run.revision else ()
    rows = ([change.vehicle, change.kind, change.order_id, change.message] for change in changes)
    return to_sheet_csv([["vehicle", "kind", "order_id", "message"], *rows])


def _run_json(run: Run, number: int) -> str:
    record = {
        "format_version": FORMAT_VERSION,
        "run": run.id,
        "plan": number,
        "created_at": run.created_at.isoformat(),
        "date": run.date.isoformat(),
        "timezone": run.timezone,
        "orders_file": run.orders_file,
        "speeds": run.speeds,
        "prefer": run.prefer._asdict(),
        "on_time": run.on_time,
        "search": asdict(run.effort),
        "data_note": run.note,
    }
    if revision := run.revision:
        record |= {"revises": revision.revises, "revision": revision.number}
        record |= {"revised_at": revision.at.isoformat(), "events": revision.events}
    if baseline := run.baseline:
        record["baseline"] = asdict(baseline) | {"objectives": baseline.objectives._asdict()}
    if run.even_days:
        record["even_days"] = asdict(run.even_days)
    return json.dumps(record, ensure_ascii=False, indent=2) + "\n"
