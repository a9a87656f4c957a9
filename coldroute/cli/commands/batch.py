"""The `batch` command, which makes many plans and compares them."""

import logging
from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

import coldroute as api
from coldroute.cli.options import AsJson
from coldroute.cli.summaries import COST_HEADINGS, show_note
from coldroute.cli.terminal import echo, echo_stderr, show_json, show_table

if TYPE_CHECKING:
    from coldroute import Alternative, BatchReport


def batch(
    jobs: Annotated[Path, Argument(help="A TOML file of cities, days, fleets and seeds.")],
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A running Dask cluster's scheduler.")
    ] = None,
    workers: Annotated[int | None, Option(help="Local processes; one a core if unset.")] = None,
    out: Annotated[Path | None, Option(help="Write each plan into a folder under this.")] = None,
    again: Annotated[bool, Option("--again", help="Plan the jobs that are done, too.")] = False,
    as_json: AsJson = False,
) -> None:
    """Make many plans, and compare them. Exits with 1 if any job failed."""
    for handler in logging.getLogger("coldroute").handlers:
        handler.addFilter(_DuplicateFilter())
    report = api.batch(jobs, scheduler=scheduler, workers=workers, out=out, again=again)
    if as_json:
        show_json({"ok": report.ok, **vars(report)})
    else:
        _show(report)
    for job in report.jobs:
        if job.error:
            echo_stderr(f"Error: {job.name}: {job.error}", "red")
    raise Exit(0 if report.ok else 1)


class _DuplicateFilter(logging.Filter):
    """Drops repeated messages. Jobs share files, and one warning about each is enough."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self._seen
        self._seen.add(record.getMessage())
        return is_new


def _show(report: "BatchReport") -> None:
    counts = Counter(job.status for job in report.jobs)
    echo(
        f"Planned {counts['planned']:,}, skipped {counts['skipped']:,} that were done, "
        f"and {counts['failed']:,} failed."
    )
    for note in sorted({job.note for job in report.jobs}):
        show_note(note)
    rows = [
        [job.name, job.run, job.served, job.unassigned, job.vehicles, *costs, float(sum(costs))]
        for job in report.jobs
        if (costs := job.objectives)
    ]
    if rows:
        show_table("Jobs", ["job", "run", "served", "unassigned", "vehicles", *COST_HEADINGS], rows)
    for entry, alternatives in groupby(report.comparison, key=lambda each: each.entry):
        _show_alternatives(entry, list(alternatives))


def _show_alternatives(entry: str, alternatives: list["Alternative"]) -> None:
    best = alternatives[0]
    if len(alternatives) == best.runs == 1:
        return
    rows = [
        [
            *each.choice.values(),
            f"{each.runs} of {each.runs + each.failed}" if each.failed else each.runs,
            each.unassigned,
            each.vehicles,
            *each.objectives,
            each.total,
            f"{each.least_total:,.0f} to {each.most_total:,.0f}",
        ]
        for each in alternatives
    ]
    headings = [*best.choice, "runs", "unassigned", "vehicles", *COST_HEADINGS, "range"]
    show_table(f"{entry}: means over seeds and dates, best first", headings, rows)
    if len(alternatives) > 1 and not {"db", "orders"} & set(best.choice):  # The same work
        winners = (
            ", ".join(f"{key} = {value}" for key, value in each.choice.items())
            for each in alternatives
            if _score(each) == _score(best)
        )
        echo(f"Fewest orders left out, then least total: {'; or '.join(winners)}.")


def _score(alternative: "Alternative") -> tuple[float, ...]:
    return alternative.failed, alternative.unassigned, round(alternative.total, 2)
