import logging
import sqlite3
import subprocess
import sys
from contextlib import closing

import duckdb
import pytest

import coldroute
from coldroute.planning import planner
from coldroute.store import city, database
from tests.support import grid, write_osm


def test_a_failure_in_a_transaction_leaves_nothing_behind(town):
    def fail():
        with database.writing(town.db) as db:
            city.save_note(db, "half done")
            raise RuntimeError

    with pytest.raises(RuntimeError):
        fail()
    assert coldroute.info(db=town.db).note == ""


def make_newer(path):
    with duckdb.connect(path) as db:
        db.execute("UPDATE coldroute SET schema_version = 99")


def make_foreign(path):
    path.unlink()
    with duckdb.connect(path) as db:
        db.execute("CREATE TABLE accounts (id INTEGER)")


def make_foreign_with_our_table_name(path):
    make_foreign(path)
    with duckdb.connect(path) as db:
        db.execute("ALTER TABLE accounts RENAME TO coldroute")


def make_newer_with_a_log(path):
    with duckdb.connect(path) as db:
        db.execute("PRAGMA disable_checkpoint_on_shutdown; UPDATE coldroute SET schema_version = 9")


def make_views(path):
    path.unlink()
    with duckdb.connect(path) as db:
        db.execute("CREATE VIEW accounts AS SELECT 1")


def make_sqlite(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE accounts (id INTEGER)")


@pytest.mark.parametrize(
    ("corrupt", "message"),
    [
        (make_newer, "Upgrade Coldroute"),
        (make_newer_with_a_log, "Upgrade Coldroute"),
        (make_foreign, "not a Coldroute database"),
        (make_foreign_with_our_table_name, "not a Coldroute database"),
        (make_views, "not a Coldroute database"),
        (make_sqlite, "cannot be opened as a database"),
        (lambda path: path.write_text("a,b\n1,2\n"), "cannot be opened as a database"),
    ],
)
def test_a_file_that_is_not_ours_to_change_is_refused_untouched(town, corrupt, message):
    corrupt(town.db)
    before = town.db.read_bytes()
    with pytest.raises(coldroute.InputError, match=message):
        coldroute.ingest_osm(write_osm(town.folder / "a.osm", grid()), db=town.db)
    with pytest.raises(coldroute.InputError, match=message), database.writing(town.db):
        pass
    assert town.db.read_bytes() == before


def test_a_table_given_as_the_database_is_refused(town):
    with pytest.raises(coldroute.InputError, match="Check `db`"):
        coldroute.info(db=town.orders(("a", 0, 0, 1)))


def test_a_job_waits_for_another_process_to_finish(town):
    hold = "import duckdb, sys, time; db = duckdb.connect(sys.argv[1]); print(); time.sleep(1)"
    with subprocess.Popen([sys.executable, "-uc", hold, town.db], stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        assert coldroute.info(db=town.db).roads == 72


@pytest.mark.parametrize(
    "words",
    [
        "The process cannot access the file because it is being used by another process.",
        "另一个程序正在使用此文件。\nFile is already open in \nC:\\Python\\python.exe (PID 3528)",
    ],
)
def test_a_job_waits_for_a_lock_in_the_words_of_windows(town, monkeypatch, words):
    errors = [duckdb.IOException(f'IO Error: Cannot open file "city.duckdb": {words}')]
    connect = duckdb.connect

    def locked_once(*arguments, **options):
        if errors:
            raise errors.pop()
        return connect(*arguments, **options)

    monkeypatch.setattr(duckdb, "connect", locked_once)
    assert (coldroute.info(db=town.db).roads, errors) == (72, [])


def test_a_wait_is_announced_and_has_a_limit(town, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(database, "_LOCK_WAIT_S", 1.5)
    hold = "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", hold, town.db], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(coldroute.ColdrouteError, match="still in use by another program"):
            coldroute.info(db=town.db)
    assert "Waiting up to 2 s for another program" in caplog.text


def test_another_process_can_write_during_a_search(town, monkeypatch):
    write = "import duckdb, sys; duckdb.connect(sys.argv[1]).sql('UPDATE coldroute SET note = 1')"
    search = planner.find_front

    def write_and_search(*arguments, **options):
        subprocess.run([sys.executable, "-c", write, town.db], check=True)  # It does not wait.
        return search(*arguments, **options)

    monkeypatch.setattr(planner, "find_front", write_and_search)
    town.plan(town.orders(("a", 400, 0, 1)))
    info = coldroute.info(db=town.db)
    assert (info.note, info.runs) == ("1", 1)
