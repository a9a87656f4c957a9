"""`runs` and `load_run`: the runs that a city's database holds."""

from pathlib import Path

from coldroute.jobs.common.arguments import PathLike, RunLike
from coldroute.jobs.common.stored_runs import find_stored_run
from coldroute.model.results.run import Run, RunSummary
from coldroute.store import database
from coldroute.store import runs as stored


def runs(*, db: PathLike) -> list[RunSummary]:
    """List a city's runs, oldest first.

    Args:
        db: The city's DuckDB file.
    """
    with database.reading(Path(db), needs="data") as connection:
        return stored.list_runs(connection)


def load_run(run: RunLike = "latest", *, db: PathLike) -> Run:
    """Return a stored run with its whole front.

    Args:
        run: Its id, "latest", or an entry of `runs`.
        db: The city's DuckDB file.
    """
    with database.reading(Path(db), needs="data") as connection:
        return stored.load_run(connection, find_stored_run(connection, run))
