"""The `simulate` command, which runs a day on which orders keep arriving."""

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
    DecimalComma,
    Encoding,
    Prefer,
    Seed,
    Sheet,
    Threads,
)
from coldroute.cli.terminal import echo, show_json


def simulate(
    source: Annotated[Path, Argument(help="A benchmark instance, or orders with known_at.")],
    out: Annotated[Path, Option(help="A JSON file for an instance, or a folder for a city.")],
    model: Annotated[str | None, Option(help="For an instance: dvrptw, dccl or dcvrp.")] = None,
    rules: Annotated[str, Option(help="causal, or published for dvrptw.")] = "causal",
    slices: Annotated[int | None, Option(help="The model's own, or four an hour.")] = None,
    slice_time: Annotated[float | None, Option(metavar="S", help="For each decision.")] = None,
    algorithm: Annotated[
        str | None, Option(help="hybrid, the default, or bacs, acs-km, spso-d or raco.")
    ] = None,
    without: Annotated[
        str, Option(metavar="PART,...", help="Parts of the algorithm to leave out.")
    ] = "",
    time_limit: Annotated[
        float | None, Option(metavar="S", help="For all decisions together; 10 if unset.")
    ] = None,
    iterations: Annotated[int | None, Option(help="For each decision, so runs repeat.")] = None,
    threads: Threads = None,
    seed: Seed = 0,
    rounding: Annotated[str, Option(help="An instance's: none, nearest or tenths.")] = "none",
    arrivals: Annotated[str, Option(help="For dcvrp: uniform, normal or half-normal.")] = "uniform",
    draw: Annotated[int, Option(help="The seed for an instance's reveal times.")] = 0,
    fleet: Annotated[Path | None, Option(help="For a city: its fleet file.")] = None,
    db: Annotated[Path | None, Option(metavar="CITY", help="For a city: its DuckDB file.")] = None,
    date: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="For a city: the day.")] = None,
    prefer: Prefer = None,
    column: Columns = None,
    encoding: Encoding = None,
    decimal_comma: DecimalComma = None,
    sheet: Sheet = None,
    clock_format: ClockFormat = None,
    crs: Crs = None,
    as_json: AsJson = False,
) -> None:
    """Run a day on which orders keep arriving."""
    day = api.simulate(
        source,
        model=model,
        rules=rules,
        slices=slices,
        slice_time_s=slice_time,
        out=out,
        search=options.search(algorithm, time_limit, iterations, threads, seed),
        without=[part.strip() for part in without.split(",") if part.strip()],
        rounding=rounding,
        arrivals=arrivals,
        draw=draw,
        fleet=fleet,
        db=db,
        date=date,
        prefer=prefer,
        columns=options.column_mapping(column),
        encoding=encoding,
        decimal_comma=decimal_comma,
        sheet=sheet,
        clock_format=clock_format,
        crs=crs,
    )
    if as_json:
        show_json({"out": out, **_summary(day)})
    elif isinstance(day, api.Run):
        summaries.show_note(day.note)
        summaries.show_routes("Routes as they were driven", day.plan())
        served = len(day.orders) - len(day.plan().unassigned)
        echo(f"\nRun {day.id} serves {served} of {len(day.orders)} orders.")
        echo(f"{summaries.describe_effort(day.effort)} Wrote {out}.")
    else:
        (plan,) = day.plans
        echo(", ".join(f"{name} {round(value, 2):,}" for name, value in plan.objectives.items()))
        if plan.unassigned:
            echo(f"Unassigned: {', '.join(map(str, plan.unassigned))}.")
        echo(f"\n{summaries.describe_effort(day.effort)} Wrote {out}.")


def _summary(day: "api.Simulated | api.Run") -> dict[str, object]:
    if isinstance(day, api.Run):
        return summaries.run_summary(day)
    (plan,) = day.plans
    figures = {"plans": 1, "objectives": plan.objectives, "vehicles": len(plan.routes)}
    return figures | {"unassigned": plan.unassigned, "search": day.effort}
