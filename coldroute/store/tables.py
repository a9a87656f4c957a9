"""Measured pair tables, kept in a folder beside the database. All of it can be made again."""

import os
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from coldroute.model.table import Measurements

_MOST_KEPT = 4


def load(db: Path, digest: str) -> Measurements | None:
    """Return the table stored under a digest, unless it is absent or damaged."""
    try:
        with np.load(_folder(db) / f"{digest}.npz") as file:
            return Measurements(*(file[name] for name in Measurements._fields))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def save(db: Path, digest: str, measured: Measurements) -> None:
    """Store a table and drop the oldest. A folder that is full or read-only only costs time."""
    folder = _folder(db)
    draft = folder / f"{digest}.{os.getpid()}.npz"
    with suppress(OSError):
        try:
            folder.mkdir(exist_ok=True)
            np.savez(draft, **measured._asdict())
            draft.replace(folder / f"{digest}.npz")
        finally:
            draft.unlink(missing_ok=True)
        for old in sorted(folder.glob("*.npz"), key=lambda file: -file.stat().st_mtime)[
            _MOST_KEPT:
        ]:
            old.unlink()


def forget(db: Path) -> None:
    """Drop every table."""
    shutil.rmtree(_folder(db), ignore_errors=True)


def _folder(db: Path) -> Path:
    return Path(f"{db.resolve()}.tables")
