import json
import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from inspect import signature
from pathlib import Path

import psutil
import pytest
from distributed import Client

import coldroute
from coldroute.jobs.batch import pools
from coldroute.jobs.batch.settings import known_keys
from tests.support import features, grid, write_osm

JOBS = """\
db = "town.duckdb"
fleet = "fleet.toml"
date = 2026-06-02
iterations = 10

[[jobs]]
name = "sizes"
orders = "orders.csv"
vehicles.van.count = [1, 3]
seed = [0, 1]

[[jobs]]
name = "bad depot"
orders = "orders.csv"
depots.yard.lat = 41

[[jobs]]
name = "no file"
orders = "absent.csv"

[[jobs]]
name = "other/city"
db = "other.duckdb"
orders = "orders-{date}.csv"
depots.yard.open = ["06:00", 09:30:00]
"""
STATUSES = ["planned"] * 4 + ["failed"] * 2 + ["planned"] * 2


@pytest.fixture
def jobs(town):
    town.fleet()
    orders = town.orders(*((f"o{i}", 130 * i, 100 * i, 40, "08:00", "09:00") for i in range(6)))
    shutil.copy(orders, town.folder / "orders-2026-06-02.csv")
    coldroute.ingest_osm(
        write_osm(town.folder / "a.osm", grid(4, 250)), db=town.folder / "other.duckdb"
    )
    return town.write("jobs.toml", JOBS)


def fronts(report):
    return [job.run and coldroute.load_run(job.run, db=job.db).front for job in report.jobs]


def statuses(report):
    return [job.status for job in report.jobs]


def test_a_batch_plans_as_plan_does_compares_and_skips_what_is_done(town, jobs, cli):
    report = coldroute.batch(jobs, workers=1, out=town.folder / "plans")
    assert statuses(report) == STATUSES
    assert "depot 'yard': It is" in report.jobs[4].error
    assert "absent.csv" in report.jobs[5].error
    search = coldroute.Search(iterations=10, threads=1, seed=1)
    alone = town.plan(town.folder / "orders.csv", town.fleet(count=3), search=search)
    assert fronts(report)[3] == alone.front
    assert [(each.choice, each.runs, each.unassigned) for each in report.comparison] == [
        ({"vehicles.van.count": "3"}, 2, 0),
        ({"vehicles.van.count": "1"}, 2, 4),
        ({"depots.yard.open": "06:00"}, 1, 0),
        ({"depots.yard.open": "09:30"}, 1, 6),
    ]
    one_van = town.folder / "plans" / "sizes_count-1_seed-0"
    assert "count = 1" in coldroute.load_run(report.jobs[0].run, db=town.db).fleet_toml
    assert coldroute.check(one_van, db=town.db).ok

    shutil.rmtree(one_van)
    town.write("jobs.toml", JOBS.replace("depots.yard.lat = 41", "depots.yrd.lat = 41"))
    code, out, error = cli("batch", jobs, "--out", town.folder / "plans")
    assert (code, len(coldroute.runs(db=town.db))) == (1, 5)
    assert "Planned 0, skipped 6 that were done, and 2 failed." in out
    assert "then least total: vehicles.van.count = 3." in out
    assert "Error: bad depot: depots.yrd.lat" in error
    assert len(features(one_van, "routes")) == 1


@pytest.fixture
def _no_processes(monkeypatch):
    """Save the local workers' start-up, which the first test pays for."""
    monkeypatch.setattr(
        pools.LocalPool, "_run_in_process", lambda _, payload: pools.worker.run_job(payload)
    )


@pytest.mark.usefixtures("_no_processes")
def test_a_job_is_done_again_if_its_file_or_its_city_has_changed(town, jobs):
    town.write("jobs.toml", JOBS.partition("[[")[0] + 'orders = "orders.csv"')
    seen = [statuses(coldroute.batch(jobs, again=again)) for again in (False, False, True)]
    town.orders(("a", 400, 0, 1))
    seen += [statuses(coldroute.batch(jobs))]
    coldroute.ingest_osm(town.folder / "a.osm", db=town.db)
    seen += [statuses(coldroute.batch(jobs)) for _ in range(2)]
    assert seen == [[s] for s in ("planned", "skipped", *["planned"] * 3, "skipped")]


def test_a_killed_local_worker_is_replaced(town, jobs):
    def kill_the_first_worker():
        while not (found := [p for p in psutil.Process().children() if is_worker(p)]):
            time.sleep(0.02)
        found[0].kill()

    def is_worker(process):
        return process.status() != "zombie" and pools.worker.__name__ in process.cmdline()

    town.write("jobs.toml", JOBS.partition("[[")[0] + 'orders = "orders.csv"')
    killer = threading.Thread(target=kill_the_first_worker, daemon=True)
    killer.start()
    assert statuses(coldroute.batch(jobs, workers=1)) == ["planned"]
    assert not killer.is_alive()
    assert not any(map(is_worker, psutil.Process().children()))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed =", "sead =", "line 10: unknown key 'sead'. Did you mean 'seed'"),
        ("iterations = 10", 'iterations = "ten"', "line 4: iterations is 'ten'"),
        ("[0, 1]", "[0,\xa01]", "line 10: .*invisible NO-BREAK SPACE"),
        ("[0, 1]", "[]", "line 10: seed is an empty list"),
        ("[0, 1]", "[1, 1]", "line 10: seed lists a value twice"),
        ("[0, 1]", str(list(range(6000))), "12,004 jobs, and the limit is 10,000"),
        ("van.count", "count", "line 9: vehicles.count names too little"),
        ('orders = "absent.csv"', "", "line 17: 'no file' has no orders"),
        ('"no file"', '"sizes"', "line 17: the name 'sizes' is used twice"),
        ("db = ", "db == ", "Write it as TOML"),
    ],
    ids=range(10),
)
def test_an_error_in_the_file_is_named_before_any_work(town, old, new, message):
    with pytest.raises(coldroute.InputError, match=message):
        coldroute.batch(town.write("jobs.toml", JOBS.replace(old, new)))


@pytest.mark.parametrize("address", ["foo://127.0.0.1:1", "127.0.0.1:port"])
def test_an_address_that_is_not_one_is_bad_input(jobs, address):
    with pytest.raises(coldroute.InputError, match="Write it as tcp://HOST:8786"):
        coldroute.batch(jobs, scheduler=address)


def test_a_job_takes_every_option_of_plan():
    assert set(signature(coldroute.plan).parameters) - {"out", "search"} <= set(known_keys())


@contextmanager
def dask(folder, *arguments):
    """Run one of Dask's own commands on loopback, in a folder that has none of the job's files."""
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", "address.json"]
    env = os.environ | {"PYTHONPATH": str(Path(coldroute.__file__).parents[1])}
    with subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def cluster(tmp_path_factory):
    """Yield a client of a real scheduler, and its two worker processes by name."""
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        stack.enter_context(dask(folder, "scheduler", "--port", "0"))
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", ".")
        workers = {
            name: stack.enter_context(dask(folder, "worker", "--name", name, *options))
            for name in "ab"
        }
        client = Client(scheduler_file=str(folder / "address.json"), set_as_default=False)
        stack.enter_context(client).wait_for_workers(2, timeout=120)
        yield client, workers


@pytest.mark.usefixtures("_no_processes")
def test_a_dask_cluster_gives_the_local_plans_and_outlives_a_killed_worker(
    town, jobs, cluster, cli, tmp_path_factory, monkeypatch
):
    client, workers = cluster
    elsewhere = shutil.copytree(town.folder, tmp_path_factory.mktemp("local") / "copy")
    local = coldroute.batch(elsewhere / "jobs.toml", workers=1)

    def kill_a_busy_worker():
        names = {a: about["name"] for a, about in client.scheduler_info()["workers"].items()}
        while not (busy := [address for address, keys in client.processing().items() if keys]):
            time.sleep(0.02)
        workers[names[busy[0]]].kill()

    killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
    killer.start()
    monkeypatch.chdir(town.folder)  # Every path is now relative, and means nothing to a worker.
    report = coldroute.batch("jobs.toml", scheduler=client.scheduler.address)
    assert sorted(process.poll() is None for process in workers.values()) == [False, True]
    assert statuses(report) == STATUSES
    assert fronts(report) == fronts(local)
    assert report.comparison == local.comparison

    code, out, _ = cli("batch", "jobs.toml", "--scheduler", client.scheduler.address, "--json")
    again = [job["status"] for job in json.loads(out)["jobs"]]
    assert (code, again) == (1, [status.replace("planned", "skipped") for status in STATUSES])
    assert len(coldroute.runs(db=town.db)) == 4

    for process in workers.values():
        process.kill()
    monkeypatch.setattr(pools, "_WAIT_FOR_WORKERS_S", 0)
    with pytest.raises(coldroute.ColdrouteError, match="no workers"):
        coldroute.batch("jobs.toml", scheduler=client.scheduler.address, again=True)
