"""Runs a batch. This process alone reads the files and writes to the databases."""

import logging
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from coldroute import progress
from coldroute.argument_names import argument
from coldroute.errors import ColdrouteError, InputError
from coldroute.export.atomic_files import require_writable
from coldroute.ingest.batch_file import BatchJob, read_jobs
from coldroute.ingest.plans import read_run_record
from coldroute.jit import core_count
from coldroute.jobs.batch import settings, worker
from coldroute.jobs.batch.pools import DaskPool, LocalPool, WorkerPool
from coldroute.jobs.batch.report import BatchReport, JobResult, compare
from coldroute.jobs.common.arguments import PathLike
from coldroute.jobs.common.city import load_travel_times
from coldroute.jobs.common.stored_runs import (
    require_orders_to_replace_plan,
    store_run,
    storing,
    write_first_plan,
)
from coldroute.model.results.run import Run
from coldroute.planning.travel_times.source import TravelTimeSource
from coldroute.store import batch_jobs, database
from coldroute.store.runs import load_run

_log = logging.getLogger(__name__)
_MAX_FOLDER_NAME_LENGTH = 60


def batch(
    jobs: PathLike,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    out: PathLike | None = None,
    again: bool = False,
) -> BatchReport:
    """Plan every job of a TOML file, and store each run as soon as it is ready.

    Args:
        jobs: The TOML file.
        scheduler: The address of a Dask cluster. The default is local processes.
        workers: How many local processes. The default is as many as the cores allow.
        out: The folder in which each job's plan gets a folder.
        again: Also plan the jobs that are done already.

    Returns:
        Each job's result, and a comparison. A job that fails does not raise: look at `ok`.
    """
    if workers is not None and (workers < 1 or scheduler):
        raise InputError(
            f"{argument('workers')} counts local processes. "
            f"Give 1 or more, and no {argument('scheduler')}."
        )
    if out is not None:
        require_writable(Path(out), folder=True)
    batch_jobs = read_jobs(Path(jobs), settings.known_keys())
    folders = [None] * len(batch_jobs) if out is None else _output_folders(batch_jobs, Path(out))
    tasks = [
        _BatchTask(job, Path(jobs).parent, folder)
        for job, folder in zip(batch_jobs, folders, strict=True)
    ]
    for task in () if again else tasks:
        task.skip_if_done()
    _fail_unwritable([task for task in tasks if task.is_waiting])
    if waiting := [task for task in tasks if task.is_waiting]:
        threads = max(task.settings["threads"] for task in waiting)
        size = workers or max(core_count() // max(threads, 1), 1)
        with closing(DaskPool(scheduler) if scheduler else LocalPool(size)) as pool:
            _run_tasks(waiting, pool)
    results = tuple(task.result for task in tasks)
    return BatchReport(jobs=results, comparison=compare(results))


def _fail_unwritable(tasks: Sequence["_BatchTask"]) -> None:
    """Fail the tasks whose runs could not be stored. Each database is waited for only once."""
    for db in dict.fromkeys(task.result.db for task in tasks):
        try:
            database.require_writable(db)
        except (ColdrouteError, OSError) as error:
            for task in tasks:
                if task.result.db == db:
                    task.fail(error)


def _run_tasks(tasks: Sequence["_BatchTask"], pool: WorkerPool) -> None:
    """Run the tasks. Only one is queued ahead of the workers, as each holds a copy of its city."""
    load = lru_cache(maxsize=2)(_load_city_with_stamp)
    queue, running = list(reversed(tasks)), dict[Future[bytes], _BatchTask]()
    with progress.step("Planning") as report:
        while queue or running:
            max_in_flight = pool.size() + 1
            while queue and len(running) < max_in_flight:
                task = queue.pop()
                with task.recording_failure():
                    running[pool.submit(task.make_payload(*load(task.result.db)))] = task
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                with task.recording_failure():
                    task.store(worker.deserialise_result(future.result()))
                done = len(tasks) - len(queue) - len(running)
                _log.info(
                    "%d of %d: %s %s.", done, len(tasks), task.result.name, task.result.status
                )
                report(done / len(tasks))


def _city_stamp(db: Path) -> str:
    with database.reading(db, needs="data") as connection:
        return batch_jobs.city_stamp(connection)


def _load_city_with_stamp(db: Path) -> tuple[str, TravelTimeSource]:
    """Return a city's stamp and its travel times.

    The stamp is read first: if the city changes in between, a job is redone, never wrongly skipped.
    """
    return _city_stamp(db), load_travel_times(db)


class _BatchTask:
    """A job's settings, and its result so far."""

    def __init__(self, job: BatchJob, folder: Path, out: Path | None) -> None:
        self.settings = settings.resolve_settings(job, folder)
        self.result = JobResult(
            name=job.name, entry=job.entry, varied=job.varied, status="", db=self.settings["db"]
        )
        self._out = out
        self._digest = ""

    @property
    def is_waiting(self) -> bool:
        return not self.result.status

    @contextmanager
    def recording_failure(self) -> Iterator[None]:
        """Record any exception in the block as this job's failure, so that the batch goes on."""
        try:
            yield
        except Exception as error:
            self.fail(error)

    def fail(self, error: Exception) -> None:
        """Record an error as this job's result."""
        self.result = replace(self.result, status="failed", error=worker.error_message(error))

    def skip_if_done(self) -> None:
        """Finish the job with a stored run that has the same digest, if there is one."""
        with self.recording_failure():
            with database.reading(self.result.db, needs="data") as connection:
                digest = settings.digest_of(self.settings, batch_jobs.city_stamp(connection))
                run_id = batch_jobs.find_run(connection, digest)
                run = None if run_id is None else load_run(connection, run_id)
            if run is not None:
                self._finish(run, "skipped")

    def make_payload(self, stamp: str, travel_times: TravelTimeSource) -> bytes:
        """Read the job's files, and return the payload for a worker."""
        self._digest = settings.digest_of(self.settings, stamp)
        request = settings.request_of(self.settings, lambda _: travel_times)
        require_orders_to_replace_plan(request.inputs, self._out)
        return worker.serialise_request(request)

    def store(self, result: worker.WorkerResult) -> None:
        """Log a worker's warnings and store its run, or raise its error."""
        for warning in result.warnings:
            _log.warning("%s: %s", self.result.entry, warning)
        if isinstance(result.outcome, str):
            raise ColdrouteError(result.outcome)
        with storing(result.outcome, self.result.db, self._out) as connection:
            run = store_run(connection, result.outcome)
            batch_jobs.mark_done(connection, self._digest, run.id)
        self._finish(run, "planned")

    def _finish(self, run: Run, status: str) -> None:
        if self._out is not None and not _folder_has_run(self._out, run):
            write_first_plan(run, self.result.db, self._out)
        plan = run.plan()
        self.result = replace(
            self.result,
            status=status,
            run=run.id,
            out=self._out,
            served=len(run.orders) - len(plan.unassigned),
            unassigned=len(plan.unassigned),
            vehicles=len(plan.routes),
            objectives=plan.objectives,
            note=run.note,
        )


def _folder_has_run(folder: Path, run: Run) -> bool:
    """Return whether a folder has this run already. A planner may have edited it since."""
    with suppress(InputError):
        return read_run_record(folder) == (run.id, run.created_at)
    return False


def _output_folders(jobs: Sequence[BatchJob], out: Path) -> list[Path]:
    """Name a folder for each job, in letters that every file system takes."""
    taken: dict[str, Path] = {}
    for job in jobs:
        parts = [job.entry, *(f"{k.rpartition('.')[2]}-{v}" for k, v in job.varied.items())]
        name = "_".join(re.sub(r"[^\w-]+", "-", part) for part in parts)
        name = name[:_MAX_FOLDER_NAME_LENGTH] or "job"
        if name.casefold() in taken:
            name += f".{len(taken) + 1}"
        taken[name.casefold()] = out / name
    return list(taken.values())
