"""Copies a city's database for a reader that must never block a writer.

Even a read-only connection blocks writers, so the file is copied as bytes, without any lock.
A copy is valid only if nothing was written while it was made. It then shows what a crash at that
moment would have left, from which DuckDB recovers every committed transaction and no other.

Closing a file drops the locks that its process holds on it, so the process that copies a city
must not also be writing to it.
"""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

Stamp = tuple[tuple[str, int, int, int], ...]

_SUFFIXES = ("", ".wal", ".wal.checkpoint")
_CLOCK_TICK_S = 0.02
"""Two writes closer together than this may leave the same time on a file."""


def stamp(db: Path) -> Stamp:
    """Return the inode, size and time of the database and its logs. Any write changes them."""
    found = []
    for suffix in _SUFFIXES:
        with suppress(FileNotFoundError):
            status = Path(f"{db.resolve()}{suffix}").stat()
            found.append((suffix, status.st_ino, status.st_size, status.st_mtime_ns))
    return tuple(found)


def copy(db: Path, target: Path) -> Stamp | None:
    """Copy a database with its logs, and return its stamp, or None if it was being written."""
    before = stamp(db)
    time.sleep(_CLOCK_TICK_S)
    if not before or stamp(db) != before:
        return None
    try:
        for suffix, *_ in before:
            shutil.copyfile(f"{db.resolve()}{suffix}", f"{target}{suffix}")
    except (FileNotFoundError, PermissionError):  # On Windows a writer's lock bars reading.
        if stamp(db) == before and os.name != "nt":
            raise
        return None
    return before if stamp(db) == before else None
