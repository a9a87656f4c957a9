"""The `reschedule` command, which revises a planned day."""

from itertools import groupby
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import coldroute as api
from coldroute.cli import options, summaries
from coldroute.cli.options import (
    AsJson,
    ClockFormat,
    Columns,
    Crs,
    Database,
    DecimalComma,
    Encoding,
    Iterations,
    Prefer,
    Seed,
    Sheet,
    Threads,
)
from coldroute.cli.terminal import echo, show_json

_MAX_RETIMED_SHOWN = 3


def reschedule(
    run: Annotated[str, Argument(help="A run's id, or 'latest'.")],
    events: Annotated[Path, Argument(help="Timed events, as JSON Lines or a table.")],
    db: Database,
    out: Annotated[Path, Option(help="The folder to write the revision into.")],
    plan: Annotated[int, Option(help="The plan of the front that is being driven.")] = 1,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show the revision, and store nothing.")
    ] = False,
    prefer: Prefer = None,
    algorithm: Annotated[str | None, Option(help="hybrid, the default, or two-opt.")] = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds of search; 0.5 if unset.")
    ] = None,
    iterations: Iterations = None,
    threads: Threads = None,
    seed: Seed = 0,
    column: Columns = None,
    encoding: Encoding = None,
    decimal_comma: DecimalComma = None,
    sheet: Sheet = None,
    clock_format: ClockFormat = None,
    crs: Crs = None,
    as_json: AsJson = False,
) -> None:
    """Revise a planned day for what has happened since."""
    revised = api.reschedule(
        run,
        events,
        db=db,
        out=out,
        plan=plan,
        dry_run=dry_run,
        prefer=prefer,
        search=options.search(algorithm, time_limit, iterations, threads, seed),
        columns=options.column_mapping(column),
        encoding=encoding,
        decimal_comma=decimal_comma,
        sheet=sheet,
        clock_format=clock_format,
        crs=crs,
    )
    late_s = [stop.late_s for route in revised.plan().routes.values() for stop in route.stops]
    late_stops, late_min = sum(map(bool, late_s)), round(sum(late_s) / 60, 2)
    lateness = {"late_stops": late_stops, "late_min": late_min}
    if as_json:
        show_json(
            {"out": out, **summaries.run_summary(revised), **lateness, **_summary(revised.revision)}
        )
        return
    summaries.show_note(revised.note)
    summaries.show_routes(
        f"Routes of run {revised.id}" if revised.id else "Routes, which are not stored",
        revised.plan(),
    )
    if revised.revision:
        _show_revision(revised.revision)
    echo(f"\nStops that are late: {late_stops}, by {late_min:.0f} min in all.")
    echo(f"Wrote {out}. {summaries.describe_effort(revised.effort)}")


def _summary(revision: "api.Revision | None") -> dict[str, object]:
    if revision is None:
        return {"revises": None, "revision": 0, "events": [], "changes": []}
    link = {"revises": revision.revises, "revision": revision.number}
    return {**link, "events": revision.events, "changes": revision.changes}


def _show_revision(revision: "api.Revision") -> None:
    echo(f"\nRevision {revision.number} follows run {revision.revises}, for these events:")
    for event in revision.events:
        echo(f"  {event}")
    if not revision.changes:
        echo("\nNothing changes for any driver.")
    for vehicle, group in groupby(revision.changes, lambda change: change.vehicle):
        changes = list(group)
        hidden = [change for change in changes if change.kind == "retimed"][_MAX_RETIMED_SHOWN:]
        echo(f"\n{vehicle}")
        for change in changes:
            if change not in hidden:
                echo(f"  {change.message}")
        if hidden:
            echo(f"  More new times are in changes.csv: {len(hidden)}.")
