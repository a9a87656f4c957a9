"""The `serve` command, which starts the HTTP server."""

import sys
from typing import Annotated

from typer import Option

from coldroute.cli.options import AsJson, Database
from coldroute.cli.terminal import echo, show_json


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
            echo(f"Map: {url}/\nFor QGIS: {url}/ogc\nAPI: {url}/docs\nPress Ctrl-C to stop.")
        sys.stdout.flush()

    run_server(db, host=host, port=port, tiles=tiles, announce=announce)
