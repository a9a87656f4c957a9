"""Finds a stored run, stores a new one, and writes its folder."""

import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from coldroute.argument_names import argument, command
from coldroute.errors import ColdrouteError, InputError
from coldroute.export.plan_folder import write_plan_folder
from coldroute.ingest.plans import folder_has_orders
from coldroute.jobs.common.arguments import PathLike, RunLike, read_run_id
from coldroute.jobs.common.city import load_road_speeds
from coldroute.model.results.run import Run, RunSummary
from coldroute.planning.problem_builder import DayInputs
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


def require_orders_to_replace_plan(inputs: DayInputs, out: PathLike | None) -> None:
    """Refuse to write an empty day over a plan, as its orders are likely a failed export."""
    if not inputs.orders and out is not None and folder_has_orders(Path(out)):
        raise InputError(
            f"{inputs.orders_source}: it has no orders, and {out} holds a plan, which is kept. "
            f"Add the orders, or for an empty day give {argument('out')} another folder."
        )


@contextmanager
def storing(
    run: Run, db: Path, out: PathLike | None, *, takes_start: bool = False
) -> Iterator[database.Connection]:
    """Open the database to store a run. If that fails, write the run's folder, and name it.

    `takes_start` says that the command can go on from such a folder.
    """
    try:
        if not db.exists():
            raise ColdrouteError(f"{db} was deleted or moved during the search. Put it back.")
        with database.writing(db) as connection:
            yield connection
    except (Exception, KeyboardInterrupt) as error:
        outcome = "The run is not stored, and no folder could be written. Run the command again."
        if folder := _write_unstored(run, db, out):
            start = f" with {argument('start', str(folder))}" * takes_start
            outcome = (
                f"The run is not stored, but its plan is written to {folder}. "
                f"To store it, run the command again{start}."
            )
        if isinstance(error, KeyboardInterrupt):
            _log.warning("%s", outcome)
            raise
        kind = InputError if isinstance(error, InputError) else ColdrouteError
        raise kind(f"{str(error).rstrip('.')}. {outcome}") from error


def _write_unstored(run: Run, db: Path, out: PathLike | None) -> Path | None:
    """Write a run's first plan into `out`, or else beside the database or in the temporary folder.

    Its map has no roads behind it, as those are in the database.
    """
    if out is not None:
        with suppress(OSError):
            write_plan_folder(run, 1, Path(out), None)
            return Path(out)
    for parent in (db.resolve().parent, None):
        with suppress(OSError), ExitStack() as on_failure:
            folder = Path(tempfile.mkdtemp(prefix=f"unstored-plan-{run.date}-", dir=parent))
            on_failure.callback(shutil.rmtree, folder)
            write_plan_folder(run, 1, folder, None)
            on_failure.pop_all()
            return folder
    return None


def store_and_write(
    run: Run, db: PathLike, out: PathLike | None, *, takes_start: bool = False
) -> Run:
    """Store a run, write its first plan into `out` if that is given, and return it with its id."""
    with storing(run, Path(db), out, takes_start=takes_start) as connection:
        run = store_run(connection, run)
    if out is not None:
        write_first_plan(run, Path(db), Path(out))
    return run


def write_first_plan(run: Run, db: Path, out: Path) -> None:
    """Write the folder of a stored run's first plan."""
    try:
        write_plan_folder(run, 1, out, load_road_speeds(db))
    except (OSError, ColdrouteError) as error:
        reason = getattr(error, "strerror", str(error).rstrip("."))
        raise ColdrouteError(
            f"Cannot write {out}: {reason}. The run is stored; get it with: "
            f"{command('export_run', run.id, db=str(db), out='FOLDER')}"
        ) from None
