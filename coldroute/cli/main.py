"""The `coldroute` command: its subcommands, and how it ends."""

import atexit
import gc
import logging
import sys
from collections.abc import Sequence
from typing import Annotated

from typer import Exit, Option, Typer

from coldroute import progress
from coldroute.argument_names import command_line_names
from coldroute.cli import (
    batches,
    captures,
    city,
    instances,
    outputs,
    plans,
    revisions,
    simulations,
    terminal,
)
from coldroute.errors import ColdrouteError, InputError

app = Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help prints in half the time
)
ingest = Typer(no_args_is_help=True, help="Load roads, trips or speeds into a city's database.")
ingest.command("osm")(city.ingest_osm)
ingest.command("trips")(city.ingest_trips)
ingest.command("speeds")(city.ingest_speeds)
app.add_typer(ingest, name="ingest")
for command in (
    *(
        plans.demo,
        captures.capture,
        city.fit,
        city.eta,
        plans.plan,
        revisions.reschedule,
        plans.check,
    ),
    *(outputs.export, outputs.serve, city.info, plans.runs, captures.purge, instances.solve),
    *(simulations.simulate, batches.batch),
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        terminal.say(f"coldroute {version('coldroute')}")
        raise Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan refrigerated deliveries on real roads, at the speeds those roads have at each hour."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Exit with 0 when it is done, 1 if it failed, and 2 for bad input."""
    gc.set_threshold(200_000)  # Collecting while the libraries load would add a fifth to start-up.
    atexit.register(gc.freeze)  # And collecting at the exit would add half a second.
    log, printer = logging.getLogger("coldroute"), terminal.LogPrinter()
    log.setLevel(logging.INFO)
    log.addHandler(printer)
    try:
        with command_line_names(), progress.shown_by(terminal.progress_bar):
            app(arguments, prog_name="coldroute")
    except (ColdrouteError, OSError) as error:
        terminal.complain(f"Error: {error}", "red")
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        log.removeHandler(printer)
