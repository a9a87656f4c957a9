"""The commands that hand plans to people and to other tools."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import coldroute as api
from coldroute.cli import reports
from coldroute.cli.options import AsJson, Database
from coldroute.cli.terminal import say, show_json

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
        str | None, Option("--format", help=f"{_FORMATS} If unset, geojson.")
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
        note, summary = loaded.note, dict(reports.run_summary(loaded, plan))
        done = f"Wrote plan {plan} of run {loaded.id} to {out}."
    if as_json:
        show_json({"out": out, **summary})
    else:
        reports.show_note(note)
        say(done)


def serve(
    db: Database,
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any that is free.")] = 8000,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    tiles: Annotated[
        str | None,
        Option(metavar="URL", help="Web tiles for the map, as in https://HOST/{z}/{x}/{y}.png."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Serve a city's plans, read-only: a map at /, and OGC API - Features at /ogc."""
    from coldroute.serve.server import run_server

    def announce(url: str) -> None:
        if as_json:
            show_json({"url": url, "ogc": f"{url}/ogc", "docs": f"{url}/docs"})
        else:
            say(f"Map: {url}/\nFor QGIS: {url}/ogc\nAPI: {url}/docs\nPress Ctrl-C to stop.")
        sys.stdout.flush()

    run_server(db, host=host, port=port, tiles=tiles, announce=announce)
