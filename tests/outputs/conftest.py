"""One city with a plan and a revision of it, which the tests of every output share."""

import csv
import datetime as dt
import json
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import coldroute
from coldroute import Change, Revision, Run, TimedPause
from coldroute.model.spread import Spread
from coldroute.store import database, roads, speeds
from coldroute.store.runs import save_run
from tests.conftest import Town
from tests.support import at, wild_speeds

NAMES = [
    "=1+1",
    "<script>window.hacked = 1</script>",
    "广州酒家 «Bistro» & 'Sons'",
    '"><img src=x onerror="window.hacked = 1">',
    "@SUM(A1)",
    "<r>&</r>",
]
OWN_COLUMNS = ["delivery_note_one", "delivery_note_two", "fid", "Geometry", "电话", '=a"b']


@dataclass
class Day:
    db: Path
    folder: Path
    run: Run
    revision: Run
    speeds: object


def write_orders(path):
    """Twelve orders that can be served, and one that is too heavy."""
    random = np.random.default_rng(0)
    rows = [["id", "name", "lon", "lat", "demand", "window_start", "window_end"]]
    rows[0] += ["service_min", "product", *OWN_COLUMNS]
    for i in range(13):
        place = at(int(random.integers(20, 780)), 200 * int(random.integers(0, 5)) + 8)
        window = (f"{7 + i % 4:02}:00", f"{7 + i % 4:02}:40") if i != 5 else ("", "")
        own = [f"Ring {i}", "长" * 90 if i == 0 else "", f"f{i}", "g", "+358401234", "-5"]
        demand = 500 if i == 12 else 15 + i
        rows.append([f"{i:03}", NAMES[i % len(NAMES)], *place, demand, *window, 5, "fish", *own])
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def invent_speeds(db):
    with database.writing(db) as connection:
        invented = wild_speeds(roads.load_roads(connection), np.random.default_rng(0))
        now = dt.datetime.now(dt.UTC)
        summary = coldroute.FitSummary(fitted_at=now, trips=0, road_share=0, trip_overhead_s=0)
        speeds.save_speeds(connection, invented, Spread.assumed(), summary, last_source=0)
    return invented


def revise(run):
    """Give van-1 a reload after two stops, a break, a late last stop and no depot to end at."""
    plan = run.plan()
    route = plan.routes["van-1"]
    left, second = route.stops[1].departure, dt.timedelta(seconds=1)
    lon, lat = at(0, 0)
    pauses = (
        TimedPause(kind="reload", after=2, start=left, end=left + 9 * second, lon=lon, lat=lat),
        TimedPause(
            kind="break", after=2, start=left + 9 * second, end=left + 20 * second, lon=lon, lat=lat
        ),
    )
    stops = [*route.stops[:2], *(replace(s, loaded_at=pauses[0].end) for s in route.stops[2:])]
    stops[-1] = replace(stops[-1], late_s=420.0)
    pauses = (replace(pauses[0], depot="yard"), pauses[1])
    route = replace(route, stops=tuple(stops), pauses=pauses, end_depot="")
    changes = (
        Change(vehicle="van-1", kind="added", order_id=stops[2].order_id, message=NAMES[3]),
        Change(vehicle="van/9", kind="removed", order_id="012", message="=Order 012 is off."),
    )
    revision = Revision(revises=run.id, number=1, at=left, events=(NAMES[1],), changes=changes)
    front = (replace(plan, routes={**plan.routes, "van-1": route}),)
    return replace(run, front=front, revision=revision, created_at=dt.datetime.now(dt.UTC))


@pytest.fixture(scope="session")
def day(_grid_db, tmp_path_factory):
    """Read it, but change only a `copy`."""
    folder = tmp_path_factory.mktemp("day")
    town = Town(folder, Path(shutil.copy(_grid_db, folder)))
    invented = invent_speeds(town.db)
    run = town.plan(write_orders(folder / "orders.csv"), town.fleet(count=5))
    assert len(run.front) > 2
    assert len(run.plan().routes["van-1"].stops) > 2
    with database.writing(town.db) as connection:
        revision = save_run(connection, revise(run))
    return Day(town.db, town.out, run, revision, invented)


@pytest.fixture
def copy(day, tmp_path):
    return Path(shutil.copy(day.db, tmp_path / "copy.duckdb"))


@contextmanager
def _serving(db):
    command = [sys.executable, "-m", "coldroute", "serve", "--db", db, "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield json.loads("".join(process.stdout.readline() for _ in range(5)))["url"]
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


@pytest.fixture(scope="session")
def server(day):
    """The URL of the real command, serving `day`."""
    with _serving(day.db) as url:
        yield url


@pytest.fixture
def serving():
    """Serve another city for the length of a block."""
    return _serving
