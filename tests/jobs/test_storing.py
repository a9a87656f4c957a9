"""What is checked before a search, and what is kept if its run cannot be stored."""

import os
from unittest.mock import Mock

import pytest

import coldroute
from coldroute.jobs.batch import job, worker
from coldroute.jobs.common.stored_runs import store_and_write
from coldroute.store import database
from tests.support import features

SEARCH = coldroute.Search(iterations=5, threads=1)
JOBS = 'db = "town.duckdb"\nfleet = "fleet.toml"\ndate = 2026-06-02\niterations = 5\norders = {}'
COMMANDS = ["plan", "simulate", "reschedule", "batch"]


class InProcessPool(job.LocalPool):
    def _run_in_process(self, payload):
        return worker.run_job(payload)


@pytest.fixture
def run_command(town, monkeypatch):
    """Return a function that runs a command on a day of one order, and raises its error."""
    monkeypatch.setattr(job, "LocalPool", InProcessPool)
    orders = town.orders(("a", 400, 0, 1, "", "", ""), more=",known_at")
    day = {"fleet": town.fleet(), "db": town.db, "date": "2026-06-02", "search": SEARCH}

    def run(name, out=None):
        if name == "reschedule":
            late = {"time": "05:00", "type": "late", "vehicle": "van-1", "delay_min": 5}
            coldroute.reschedule(1, [late], db=town.db, out=out, search=SEARCH)
        elif name == "batch":
            jobs = town.write("jobs.toml", JOBS.format('"orders.csv"'))
            if error := coldroute.batch(jobs, out=out).jobs[0].error:
                raise coldroute.ColdrouteError(error)
        else:
            getattr(coldroute, name)(orders, out=out, **day)

    return run


def test_a_database_in_use_is_refused_before_the_search(town, run_command, monkeypatch):
    run_command("plan")
    monkeypatch.setattr(database, "_LOCK_WAIT_S", 0)
    with database.reading(town.db):
        for name in COMMANDS:
            with pytest.raises(coldroute.ColdrouteError, match=r"in use .* Close that first.$"):
                run_command(name)


def test_a_read_only_database_is_refused_before_the_search(town, run_command, monkeypatch):
    for read_only in (town.db, town.folder):  # Modes would not bind root.
        monkeypatch.setattr(os, "access", lambda path, _, barred=read_only: path != barred)
        with pytest.raises(coldroute.InputError, match=f"^{read_only} is read-only.*`db`.$"):
            run_command("plan")


def test_a_lock_taken_during_the_search_leaves_a_folder_to_go_on_from(
    town, run_command, monkeypatch
):
    run_command("plan")
    monkeypatch.setattr(database, "_LOCK_WAIT_S", 0)
    monkeypatch.setattr(database, "require_writable", lambda _: None)  # It was free then.
    with database.reading(town.db):
        for name in COMMANDS:
            with pytest.raises(coldroute.ColdrouteError, match=r"in use.*not stored") as raised:
                run_command(name)
            (folder,) = town.folder.glob("unstored-plan-2026-06-02-*")
            assert f"written to {folder}." in str(raised.value)
            assert (f"`start='{folder}'`" in str(raised.value)) == (name == "plan")
            assert len(features(folder.rename(town.folder / name), "stops")) == 1
        with pytest.raises(coldroute.InputError, match="is not stored, so it needs `orders`"):
            coldroute.check(town.out, db=town.db)
    run = town.plan(town.folder / "orders.csv", start=town.out, search=SEARCH)
    assert (run.id, run.baseline.served) == (2, 1)


def test_a_database_that_goes_during_the_search_is_not_made_anew(day, tmp_path):
    with pytest.raises(coldroute.ColdrouteError, match=r"deleted or moved.*not stored"):
        store_and_write(day.run, tmp_path / "gone.duckdb", tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert features(tmp_path / "out", "stops")


def test_ctrl_c_while_waiting_to_store_keeps_the_plan(day, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(database, "writing", Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        store_and_write(day.run, day.db, tmp_path)
    assert features(tmp_path, "stops")
    assert f"written to {tmp_path}" in caplog.text


def test_an_empty_order_file_does_not_replace_a_plan(town, run_command):
    run_command("batch", town.out)
    folder = town.out / "job-1"
    town.orders(more=",known_at")
    for name, out in [("plan", folder), ("simulate", folder), ("batch", town.out)]:
        with pytest.raises(coldroute.ColdrouteError, match=r"orders\.csv: it has no orders, and"):
            run_command(name, out)
    assert (len(features(folder, "stops")), len(coldroute.runs(db=town.db))) == (1, 1)


def test_a_day_may_start_empty_and_a_batch_may_have_an_empty_day(town, run_command, caplog):
    town.orders()
    for name, out in [("batch", town.out), ("plan", town.out / "job-1")]:
        run_command(name, out)
        assert "orders.csv has no orders, so the plan" in caplog.text
        caplog.clear()
    order = {"time": "08:00", "type": "add", "id": "n", "lon": -74, "lat": 40.701, "demand": 1}
    assert coldroute.reschedule("latest", [order], db=town.db, search=SEARCH).plan().routes
