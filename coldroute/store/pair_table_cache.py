"""A cache of measured pair tables, in a folder beside the database. It is safe to delete."""

import os
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from coldroute.model.problem.pair_table import Measurements

_MAX_TABLES = 4


class DiskTableCache:
    """The cached tables of one city, each under a digest of its roads and speeds."""

    def __init__(self, db: Path) -> None:
        self._folder = Path(f"{db.resolve()}.tables")

    def load(self, digest: str) -> Measurements | None:
        """Return the table stored under a digest, unless it is absent or damaged."""
        try:
            with np.load(self._folder / f"{digest}.npz") as file:
                return Measurements(*(file[name] for name in Measurements._fields))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, digest: str, measured: Measurements) -> None:
        """Store a table, and keep only the newest few. A full or read-only folder is no error."""
        partial = self._folder / f"{digest}.{os.getpid()}.npz"
        with suppress(OSError):
            try:
                self._folder.mkdir(exist_ok=True)
                np.savez(partial, **measured._asdict())
                partial.replace(self._folder / f"{digest}.npz")
            finally:
                partial.unlink(missing_ok=True)
            newest_first = sorted(self._folder.glob("*.npz"), key=lambda f: -f.stat().st_mtime)
            for old in newest_first[_MAX_TABLES:]:
                old.unlink()

    def clear(self) -> None:
        """Delete every table."""
        shutil.rmtree(self._folder, ignore_errors=True)
