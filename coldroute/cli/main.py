"""The `coldroute` command: registers the subcommands, and turns errors into exit codes."""

import atexit
import gc
import logging
import sys
from collections.abc import Sequence
from typing import Annotated

from typer import Exit, Option, Typer

from coldroute import progress
from coldroute.argument_names import command_line_names
from coldroute.cli import terminal
from coldroute.cli.commands import (
    batch,
    capture,
    city,
    export,
    plan,
    reschedule,
    serve,
    simulate,
    solve,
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
    plan.demo,
    capture.capture,
    city.fit,
    city.eta,
    city.geocode,
    plan.plan,
    reschedule.reschedule,
    plan.check,
    export.export,
    serve.serve,
    city.info,
    plan.runs,
    capture.purge,
    solve.solve,
    simulate.simulate,
    batch.batch,
    plan.warm,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        terminal.echo(f"coldroute {version('coldroute')}")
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
        terminal.echo_stderr(f"Error: {error}", "red")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        message = "There is not enough memory. Close other programs, or give a smaller input."
        terminal.echo_stderr(f"Error: {message}", "red")
        sys.exit(1)
    finally:
        log.removeHandler(printer)
