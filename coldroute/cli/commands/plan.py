"""The commands that make, check and list plans: `demo`, `plan`, `check`, `runs`, `warm`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import coldroute as api
from coldroute.cli import options, summaries
from coldroute.cli.options import (
    Algorithm,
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
    TimeLimit,
)
from coldroute.cli.terminal import echo, show_json


def demo(
    out: Annotated[Path, Option(help="The folder to work in.")] = Path("coldroute-demo"),
    as_json: AsJson = False,
) -> None:
    """Run every step offline, on Helsinki's real roads with simulated trips and orders."""
    report = api.demo(out=out)
    if as_json:
        show_json({"out": out, **summaries.run_summary(report.run), "ok": report.check.ok})
    else:
        summaries.show_info(report.city)
        echo(
            f"On {len(report.eta.predicted_s):,} simulated trips that the fit never saw, "
            f"the mean absolute error is {report.eta.mean_absolute_error_s:.0f} s."
        )
        summaries.show_run(report.run)
        summaries.show_check(report.check)
        summaries.show_note(report.run.note)
        echo(f"Open {out / 'plan' / 'report.html'} in a browser. The inputs are in {out}.")
    raise Exit(0 if report.check.ok else 1)


def plan(
    orders: Annotated[Path, Argument(help="A table of orders.")],
    fleet: Annotated[Path, Option(help="Depots, vehicle types and products, in TOML.")],
    db: Database,
    date: Annotated[str, Option(metavar="YYYY-MM-DD", help="The day to plan.")],
    out: Annotated[Path, Option(help="The folder to write the plan into.")],
    prefer: Prefer = None,
    on_time: Annotated[float | None, Option(metavar="P", help="Each stop's least chance.")] = None,
    start: Annotated[
        str | None,
        Option(metavar="PLAN", help="A run, a folder or your own routes, to improve on."),
    ] = None,
    algorithm: Algorithm = None,
    time_limit: TimeLimit = None,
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
    """Plan a day's deliveries."""
    run = api.plan(
        orders,
        fleet=fleet,
        db=db,
        date=date,
        out=out,
        prefer=prefer,
        on_time=on_time,
        start=start,
        search=options.search(algorithm, time_limit, iterations, threads, seed),
        columns=options.column_mapping(column),
        encoding=encoding,
        decimal_comma=decimal_comma,
        sheet=sheet,
        clock_format=clock_format,
        crs=crs,
    )
    if as_json:
        show_json({"out": out, **summaries.run_summary(run)})
    else:
        summaries.show_note(run.note)
        summaries.show_run(run)
        echo(
            f"Wrote {out}. For another plan: coldroute export {run.id} --plan N --db {db} --out DIR"
        )


def check(
    plan: Annotated[Path, Argument(help="A plan's folder, a table of routes, or solve's JSON.")],
    db: Annotated[Path | None, Option(metavar="CITY", help="The city's DuckDB file.")] = None,
    orders: Annotated[Path | None, Option(help="In place of the run's own orders.")] = None,
    fleet: Annotated[Path | None, Option(help="In place of the run's own fleet.")] = None,
    date: Annotated[str | None, Option(help="In place of the run's own date.")] = None,
    instance: Annotated[Path | None, Option(help="The instance that solve was given.")] = None,
    objective: Annotated[str, Option(help="The objective that solve was given.")] = "pareto",
    rounding: Annotated[str, Option(help="The rounding that solve was given.")] = "none",
    column: Columns = None,
    encoding: Encoding = None,
    decimal_comma: DecimalComma = None,
    sheet: Sheet = None,
    clock_format: ClockFormat = None,
    crs: Crs = None,
    as_json: AsJson = False,
) -> None:
    """Time a given plan and list what it breaks. Exits with 1 if it breaks anything."""
    report = api.check(
        plan,
        db=db,
        orders=orders,
        fleet=fleet,
        date=date,
        instance=instance,
        objective=objective,
        rounding=rounding,
        columns=options.column_mapping(column),
        encoding=encoding,
        decimal_comma=decimal_comma,
        sheet=sheet,
        clock_format=clock_format,
        crs=crs,
    )
    if as_json:
        show_json(summaries.check_summary(report))
    else:
        summaries.show_note(report.note)
        if report.timed:
            summaries.show_routes("Routes at the current speeds", report.timed)
            echo("")
        summaries.show_check(report)
    raise Exit(0 if report.ok else 1)


def runs(db: Database, as_json: AsJson = False) -> None:
    """List a city's stored runs."""
    (show_json if as_json else summaries.show_runs)(api.runs(db=db))


def warm(as_json: AsJson = False) -> None:
    """Compile now, so that no later plan or revision waits for it."""
    api.warm()
    if as_json:
        show_json({"ok": True})
    else:
        echo("Ready to fit, plan, check and reschedule.")
