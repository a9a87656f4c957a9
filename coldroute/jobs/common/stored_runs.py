"""Finds a stored run, stores a new one, and writes its folder."""

import logging
from pathlib import Path

from coldroute.argument_names import argument, command
from coldroute.errors import ColdrouteError, InputError
from coldroute.export.plan_folder import write_plan_folder
from coldroute.jobs.common.arguments import PathLike, RunLike, read_run_id
from coldroute.jobs.common.city import load_road_speeds
from coldroute.model.results.run import Run, RunSummary
from coldroute.store import database, speeds
from coldroute.store.runs import find_run, list_runs, save_run

_log = logging.getLogger(__name__)


def find_stored_run(connection: database.Connection, run: RunLike) -> int:
    """Return the id of a stored run. A run that is passed as a value must be this database's."""
    if isinstance(run, Run | RunSummary):
        if not run.id:
            raise InputError("This run is a dry run, which is not stored. Give the run before it.")
        if (run.id, run.created_at) not in {(r.id, r.created_at) for r in list_runs(connection)}:
            raise InputError(
                f"Run {run.id} was planned in another database. Give that as {argument('db')}."
            )
    return find_run(connection, read_run_id(run))


def store_run(connection: database.Connection, run: Run) -> Run:
    """Store a run, and return it with its id. The search held no lock, so speeds may be newer."""
    fit = speeds.load_summary(connection)
    if run.fitted_at != (fit.fitted_at if fit else None):
        _log.warning("The city's speeds changed during the search. Plan again to use the new ones.")
    return save_run(connection, run)


def store_and_write(run: Run, db: PathLike, out: PathLike | None) -> Run:
    """Store a run, write its first plan into `out` if that is given, and return it with its id."""
    with database.writing(Path(db)) as connection:
        run = store_run(connection, run)
    if out is not None:
        write_first_plan(run, Path(db), Path(out))
    return run


def write_first_plan(run: Run, db: Path, out: Path) -> None:
    """Write the folder of a stored run's first plan."""
    try:
        write_plan_folder(run, 1, out, load_road_speeds(db))
    except OSError as error:
        raise ColdrouteError(
            f"Cannot write {out}: {error.strerror}. The run is stored; get it with: "
            f"{command('export_run', run.id, db=str(db), out='FOLDER')}"
        ) from None
