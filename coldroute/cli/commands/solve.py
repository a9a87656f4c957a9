"""The `solve` command, for benchmark instances and VROOM's JSON."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import coldroute as api
from coldroute.cli import options, summaries
from coldroute.cli.options import Algorithm, AsJson, Iterations, Prefer, Seed, Threads, TimeLimit
from coldroute.cli.terminal import echo, show_json


def solve(
    instance: Annotated[Path, Argument(help="A benchmark instance, or a problem in VROOM's JSON.")],
    out: Annotated[Path, Option(help="A JSON file for the plans, or a .sol file.")],
    objective: Annotated[
        str, Option(help="pareto, distance, duration, vehicles or cost.")
    ] = "pareto",
    rounding: Annotated[str, Option(help="Of each length: none, nearest or tenths.")] = "none",
    db: Annotated[
        Path | None, Option(metavar="CITY", help="For a VROOM problem without matrices.")
    ] = None,
    date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The day that its times count from.")
    ] = None,
    prefer: Prefer = None,
    algorithm: Algorithm = None,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    threads: Threads = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Solve a benchmark instance, or a problem in VROOM's JSON."""
    search = options.search(algorithm, time_limit, iterations, threads, seed)
    solved = api.solve(
        instance,
        objective=objective,
        rounding=rounding,
        out=out,
        prefer=prefer,
        search=search,
        db=db,
        date=date,
    )
    first = solved.plans[0]
    if as_json:
        summary = {"out": out, "plans": len(solved.plans), "objectives": first.objectives}
        summary |= {"vehicles": len(first.routes), "unassigned": first.unassigned}
        show_json(summary | {"search": solved.effort})
        return
    if objective == "pareto" and not isinstance(solved, api.VroomSolved):
        _show_shortlist(solved)
    else:
        echo(", ".join(f"{name} {value:,.10g}" for name, value in first.objectives.items()))
    if first.forgone:
        echo(f"Customers left out at the cost of their prizes: {len(first.forgone):,}.")
    if unserved := sorted({*first.unassigned} - {*(first.forgone or ())}):
        echo(f"Unassigned: {', '.join(map(str, unserved))}.")
    echo(f"\n{summaries.describe_effort(solved.effort)} Wrote {out}.")


def _show_shortlist(solved: "api.Solved") -> None:
    from coldroute.model.results.shortlist import shortlist  # --help must not wait for numpy

    front = [(list(p.objectives.values()), len(p.routes), len(p.unassigned)) for p in solved.plans]
    summaries.show_shortlist(shortlist(dict(enumerate(front, 1))), [plan[:2] for plan in front])
