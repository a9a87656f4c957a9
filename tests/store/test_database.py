import subprocess
import sys

import duckdb
import pytest

import coldroute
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


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (make_newer, "Upgrade Coldroute"),
        (make_foreign, "not a Coldroute database"),
        (lambda path: path.write_text("a,b\n1,2\n"), "cannot be opened as a database"),
    ],
)
def test_a_file_that_is_not_ours_to_change_is_refused_untouched(town, spoil, message):
    spoil(town.db)
    before = town.db.read_bytes()
    with pytest.raises(coldroute.InputError, match=message):
        coldroute.ingest_osm(write_osm(town.folder / "a.osm", grid()), db=town.db)
    assert town.db.read_bytes() == before


def test_a_table_given_as_the_database_is_refused(town):
    with pytest.raises(coldroute.InputError, match="Check --db"):
        coldroute.info(db=town.orders(("a", 0, 0, 1)))


def test_a_job_waits_for_another_process_to_finish(town):
    hold = "import duckdb, sys, time; db = duckdb.connect(sys.argv[1]); print(); time.sleep(1)"
    with subprocess.Popen([sys.executable, "-uc", hold, town.db], stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        assert coldroute.info(db=town.db).roads == 72
