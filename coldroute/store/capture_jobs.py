"""Stores capture jobs so that they can be resumed: when each began, and its billed cells."""

import datetime as dt
from typing import NamedTuple

from coldroute.store.database import Connection


class CaptureJob(NamedTuple):
    """A stored capture job. The same places, provider and schedule have the same `digest`."""

    digest: str
    started_at: dt.datetime
    billed_cells: int = 0


def find_open(db: Connection, digest: str, now: dt.datetime) -> CaptureJob | None:
    """Return the job with this digest if it can still be resumed, or None."""
    query = """
        SELECT digest, started_at, billed_cells FROM capture_jobs
        WHERE digest = ? AND (open_until IS NULL OR open_until > ?)
    """
    row = db.execute(query, [digest, now]).fetchone()
    return CaptureJob(*row) if row else None


def save(db: Connection, job: CaptureJob, open_until: dt.datetime | None) -> None:
    """Store a job, replacing any with its digest. Without `open_until` it never expires."""
    db.execute("DELETE FROM capture_jobs WHERE digest = ?", [job.digest])
    db.execute("INSERT INTO capture_jobs VALUES (?, ?, ?, ?)", [*job, open_until])


def add_to_bill(db: Connection, job: CaptureJob, cells: int) -> None:
    """Add cells that are about to be requested to the job's billed count."""
    query = "UPDATE capture_jobs SET billed_cells = billed_cells + ? WHERE digest = ?"
    db.execute(query, [cells, job.digest])
