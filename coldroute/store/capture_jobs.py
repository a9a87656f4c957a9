"""Capture jobs that may be taken up again: when each began, and what it has spent."""

import datetime as dt
from typing import NamedTuple

from coldroute.store.database import Connection


class Job(NamedTuple):
    """The same places, provider and schedule have the same `digest`."""

    digest: str
    started_at: dt.datetime
    billed_cells: int = 0


def find_open(db: Connection, digest: str, now: dt.datetime) -> Job | None:
    """Return the job that a command resumes, if there is one."""
    query = """
        SELECT digest, started_at, billed_cells FROM capture_jobs
        WHERE digest = ? AND (open_until IS NULL OR open_until > ?)
    """
    row = db.execute(query, [digest, now]).fetchone()
    return Job(*row) if row else None


def save(db: Connection, job: Job, open_until: dt.datetime | None) -> None:
    """Record a job in place of its forerunner. Without `open_until` it stays open for good."""
    db.execute("DELETE FROM capture_jobs WHERE digest = ?", [job.digest])
    db.execute("INSERT INTO capture_jobs VALUES (?, ?, ?, ?)", [*job, open_until])


def add_to_bill(db: Connection, job: Job, cells: int) -> None:
    """Count cells that are about to be asked for."""
    query = "UPDATE capture_jobs SET billed_cells = billed_cells + ? WHERE digest = ?"
    db.execute(query, [cells, job.digest])
