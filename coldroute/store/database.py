"""Opens a city's file for one transaction.

DuckDB allows one writing process or many reading ones, never both. So jobs keep a connection only
to load or to save, never while they compute, and wait for each other in between.
"""

import logging
import os
import re
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import duckdb
import pandas as pd

from coldroute.argument_names import argument, command
from coldroute.errors import ColdrouteError, InputError
from coldroute.store import schema, snapshot

Connection = duckdb.DuckDBPyConnection

_log = logging.getLogger(__name__)
_LOCK_WAIT_S = 120.0
_LOCKED = re.compile("set lock|File is already open in|being used by another process")
"""DuckDB's words on Unix and on Windows. The last are Windows' own, and follow its language."""
_CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": "v1.4.0",  # so that older DuckDB tools can open the file
}


@contextmanager
def reading(
    path: Path, *, needs: Literal["roads", "data", "nothing"] = "roads", wait_forever: bool = False
) -> Iterator[Connection]:
    """Open a city's database to read. One with an older schema is upgraded first.

    Raises InputError if it lacks what the caller `needs`. "data" is roads, captures or runs.
    """
    _require_exists(path)
    with _connect(path, read_only=True, wait_forever=wait_forever) as db:
        version = _schema_version(db, path)
        if version == 0:
            raise _no_roads_error(path, "this database has no roads")
        if version == schema.VERSION:
            _require_data(db, path, needs)
            yield db
            return
    upgraded = (
        writing(path, wait_forever=wait_forever)
        if os.access(path, os.W_OK)
        else _upgraded_copy(path)
    )
    with upgraded as db:
        _require_data(db, path, needs)
        yield db


@contextmanager
def writing(path: Path, *, wait_forever: bool = False) -> Iterator[Connection]:
    """Open, create or upgrade a city's database. The block is one transaction.

    With `wait_forever` the wait for the lock has no limit, as suits a reply that is paid for.
    """
    if not path.exists():
        _create(path)
    with _connect_to_write(path, wait_forever=wait_forever) as db:
        version = _schema_version(db, path)
        db.begin()
        _migrate(db, version)
        yield db
        db.commit()


def require_writable(path: Path) -> None:
    """Raise now if the database is absent, read-only or in use, before work that it must store."""
    _require_exists(path)
    for place in (path, path.resolve().parent):  # DuckDB writes its log beside the file.
        if not os.access(place, os.W_OK):
            raise InputError(
                f"{place} is read-only, so nothing can be stored. Allow writing to it, or give a "
                f"copy of the database as {argument('db')}."
            )
    with _connect_to_write(path):
        pass


def is_blank(path: Path) -> bool:
    """Return whether the database is absent or empty. Raises InputError if it is not ours."""
    if not path.exists():
        return True
    with _connect(path, read_only=True) as db:
        return _schema_version(db, path) == 0


def one_row(db: Connection, query: str, *parameters: object) -> tuple[Any, ...]:
    """Run a query that always gives exactly one row."""
    (row,) = db.execute(query, parameters).fetchall()
    return row


def append_columns(db: Connection, table: str, columns: Mapping[str, Any]) -> None:
    """Load named columns in bulk."""
    db.append(table, pd.DataFrame(columns), by_name=True)


def append_rows(db: Connection, table: str, rows: Sequence[Sequence[object]]) -> None:
    """Load rows in bulk. Their values are in the order of the table's columns."""
    if rows:
        db.append(table, pd.DataFrame(rows).rename(columns=str))


def _migrate(db: Connection, version: int) -> None:
    if version < schema.VERSION:
        for step in schema.MIGRATIONS[version:]:
            db.execute(step)
        db.execute("UPDATE coldroute SET schema_version = ?", [schema.VERSION])


@contextmanager
def _upgraded_copy(path: Path) -> Iterator[Connection]:
    """Open an upgraded temporary copy of an older database that is not writable."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.duckdb")
        if snapshot.copy(path, copy) is None:
            raise ColdrouteError(f"{path} is being changed by another program. Try again.")
        with writing(copy) as db:
            yield db


def _create(path: Path) -> None:
    """Create an empty database atomically. One that is cut short could never be opened again."""
    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f"{target.name}.", dir=target.parent) as folder:
        temporary = Path(folder, "new.duckdb")
        try:
            duckdb.connect(temporary, config=_CONFIG).close()
        except duckdb.Error as error:
            raise ColdrouteError(f"{path}: cannot be made: {error}") from None
        with suppress(OSError):  # Another job was first, or there are no links: DuckDB copes.
            target.hardlink_to(temporary)


@contextmanager
def _connect_to_write(path: Path, *, wait_forever: bool = False) -> Iterator[Connection]:
    if Path(f"{path.resolve()}.wal").exists():  # Opening it to write would apply this log.
        with _connect(path, read_only=True, wait_forever=wait_forever) as db:
            _schema_version(db, path)
    with _connect(path, read_only=False, wait_forever=wait_forever) as db:
        yield db


@contextmanager
def _connect(path: Path, *, read_only: bool, wait_forever: bool = False) -> Iterator[Connection]:
    try:
        with _connect_when_unlocked(path, read_only, wait_forever) as db:
            db.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
            yield db
    except (duckdb.OperationalError, duckdb.FatalException) as error:
        raise ColdrouteError(f"{path}: the database failed, and is as it was: {error}") from None
    except (RuntimeError, duckdb.Error) as error:
        if "Query interrupted" in str(error) or "KeyboardInterrupt" in str(error):
            raise KeyboardInterrupt from None  # DuckDB turns Ctrl-C into an error with only text.
        raise


def _connect_when_unlocked(path: Path, read_only: bool, wait_forever: bool) -> Connection:
    """Connect, waiting while another process holds the lock."""
    started, announced = time.monotonic(), False
    while True:
        try:
            # Without the prefix DuckDB would offer a CSV or Parquet file as a database.
            return duckdb.connect(f"duckdb:{path.resolve()}", read_only=read_only, config=_CONFIG)
        except (duckdb.IOException, duckdb.ConnectionException) as error:
            if isinstance(error, duckdb.IOException) and not _LOCKED.search(str(error)):
                raise InputError(
                    f"{path}: cannot be opened as a database ({error}). Check {argument('db')}."
                ) from None
        waited_s = time.monotonic() - started
        if waited_s > _LOCK_WAIT_S and not wait_forever:
            raise ColdrouteError(f"{path} is still in use by another program. Close that first.")
        if waited_s > 1 and not announced:
            announced = True
            limit = "" if wait_forever else f" up to {_LOCK_WAIT_S:.0f} s"
            _log.info("Waiting%s for another program to release %s.", limit, path)
        time.sleep(0.05)


def _schema_version(db: Connection, path: Path) -> int:
    """Return the schema version, or 0 for a database with no tables."""
    try:
        (version,) = one_row(db, "SELECT schema_version FROM coldroute")
    except (duckdb.CatalogException, duckdb.BinderException):
        # Listing the catalogue takes as long as opening the file, so it is the exception.
        if not one_row(db, "SELECT EXISTS (FROM duckdb_columns() WHERE NOT internal)")[0]:
            return 0
        raise _no_roads_error(
            path, "this is not a Coldroute database, and it has no roads", "NEW.duckdb"
        ) from None
    if version > schema.VERSION:
        raise InputError(
            f"{path}: its schema version is {version}, and this Coldroute reads up to "
            f"{schema.VERSION}. Upgrade Coldroute."
        )
    return int(version)


def _require_exists(path: Path) -> None:
    if not path.exists():
        raise _no_roads_error(path, "there is no such database, so there are no roads")


def _require_data(db: Connection, path: Path, needs: str) -> None:
    """Raise InputError unless the database holds what `needs` names. See `reading`."""

    def holds(table: str) -> bool:
        return bool(one_row(db, f"SELECT EXISTS (FROM {table})")[0])

    if needs == "nothing" or holds("roads"):
        return
    if holds("captures WHERE failure IS NULL") and needs == "roads":
        raise _no_roads_error(
            path, "this database has no roads, only captures, which plan uses as they are"
        )
    if needs == "roads" or not (holds("captures") or holds("runs")):
        raise _no_roads_error(path, "this database has no roads")


def _no_roads_error(path: Path, what: str, target: str | None = None) -> InputError:
    return InputError(
        f"{path}: {what}. Run: {command('ingest_osm', 'FILE', db=str(target or path))}"
    )
