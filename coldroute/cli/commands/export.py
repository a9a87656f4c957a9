"""The `export` command, which writes a stored plan or the city's speeds in other formats."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import coldroute as api
from coldroute.cli import summaries
from coldroute.cli.options import AsJson, Database
from coldroute.cli.terminal import echo, show_json

_FORMATS = (
    "Into a folder: geojson, shapefile, flatgeobuf, geoparquet, osrm. "
    "Into a file: gpkg, gpx, kml, report (the map), and the driver sheets as csv, xlsx or html."
)


def export(
    run: Annotated[str, Argument(help="A run's id, 'latest', or 'speeds' for the roads' speeds.")],
    db: Database,
    out: Annotated[Path, Option(help="The folder or the file to write.")],
    plan: Annotated[int, Option(help="Its number in the front.")] = 1,
    file_format: Annotated[
        str | None, Option("--format", help=f"{_FORMATS} If unset, --out's suffix, or geojson.")
    ] = None,
    hour: Annotated[str | None, Option(help="The hour of the speeds: 8, or 'Mon 8'.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write any plan of a stored run, or the city's speeds."""
    if run == "speeds":
        files = api.export_speeds(db=db, out=out, format=file_format, hour=hour)
        note = api.info(db=db).note
        summary: dict[str, object] = {"files": files, "note": note}
        done = f"Wrote the speeds to {out}."
    else:
        loaded = api.export_run(run, db=db, out=out, plan=plan, format=file_format, hour=hour)
        note, summary = loaded.note, dict(summaries.run_summary(loaded, plan))
        done = f"Wrote plan {plan} of run {loaded.id} to {out}."
    if as_json:
        show_json({"out": out, **summary})
    else:
        summaries.show_note(note)
        echo(done)
