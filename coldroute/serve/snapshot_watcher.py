"""Keeps a fresh copy of a city's database as jobs change it, so the server never holds its lock."""

import logging
import shutil
import tempfile
import threading
import time
import weakref
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from coldroute.argument_names import command
from coldroute.errors import ColdrouteError, InputError
from coldroute.model.results.run import RunSummary
from coldroute.store import city, database, roads, runs, snapshot, speeds

_log = logging.getLogger(__name__)
_FIRST_WAIT_S = 120.0
_SLOW_COPY_S = 0.5
"""A city that takes longer than this to copy is copied for at most a fifth of the time."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A city as it was at one moment. Its file lasts as long as this object does."""

    db: Path
    runs: Mapping[int, RunSummary]
    road_speeds_key: Hashable
    """Equal for two snapshots that have the same roads and speeds."""


class SnapshotWatcher:
    """Provides the newest snapshot of a city, to any number of threads."""

    def __init__(self, db: Path) -> None:
        if not db.is_file():
            raise InputError(
                f"{db}: there is no such database. Run: {command('ingest_osm', 'FILE', db=str(db))}"
            )
        self._db = db
        self._folder = tempfile.TemporaryDirectory(prefix="coldroute-", ignore_cleanup_errors=True)
        self._copy_lock = threading.Lock()
        self._stamp: snapshot.Stamp | None = None
        self._next_copy_at = 0.0
        self._last_warning = ""
        try:
            self._snapshot = self._take_first()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Delete the snapshots."""
        self._folder.cleanup()

    def current(self, *, wait: bool = False) -> Snapshot:
        """Return the city as it is, or as it last was while a job is writing to it.

        One thread makes each new copy. The others carry on with the old one, unless they `wait`.
        """
        due = wait or time.monotonic() >= self._next_copy_at
        if (
            due
            and snapshot.stamp(self._db) != self._stamp
            and self._copy_lock.acquire(blocking=wait)
        ):
            try:
                self._refresh()
            finally:
                self._copy_lock.release()
        return self._snapshot

    def _refresh(self) -> None:
        if snapshot.stamp(self._db) == self._stamp:
            return  # Another thread has just done it.
        started = time.monotonic()
        try:
            self._snapshot = self._take() or self._snapshot
            self._last_warning = ""
        except (ColdrouteError, OSError) as error:
            if str(error) != self._last_warning:
                _log.warning("Still showing the city as it was. %s", error)
            self._last_warning, self._next_copy_at = str(error), time.monotonic() + _SLOW_COPY_S
        if (taken_s := time.monotonic() - started) > _SLOW_COPY_S:
            self._next_copy_at = time.monotonic() + 4 * taken_s

    def _take_first(self) -> Snapshot:
        deadline = time.monotonic() + _FIRST_WAIT_S
        while time.monotonic() < deadline:
            if taken := self._take():
                return taken
        raise ColdrouteError(f"{self._db} is being written without a pause. Try again later.")

    def _take(self) -> Snapshot | None:
        """Copy the database and return the snapshot, or None if it was being written."""
        if not self._db.exists():
            self._stamp = None
            raise ColdrouteError(
                f"{self._db} has been deleted or moved. Put it back, or serve another --db."
            )
        folder, taken = tempfile.mkdtemp(dir=self._folder.name), None
        copy = Path(folder) / "city.duckdb"
        try:
            if stamp := snapshot.copy(self._db, copy):
                taken, self._stamp = _open(copy), stamp
                weakref.finalize(taken, shutil.rmtree, folder, ignore_errors=True)
        except ColdrouteError as error:
            raise type(error)(str(error).replace(str(copy), str(self._db))) from None
        finally:
            if taken is None:
                shutil.rmtree(folder, ignore_errors=True)
        return taken


def _open(copy: Path) -> Snapshot:
    with database.reading(copy, needs="nothing") as db:  # An old schema is upgraded in the copy.
        fit = speeds.load_summary(db)
        key = roads.load_digest(db), fit and fit.fitted_at, city.load_note(db), city.load_zone(db)
        return Snapshot(copy, {run.id: run for run in runs.list_runs(db)}, key)
