"""What the benchmarks share: the data, the cities built from it, and tables."""

import datetime as dt
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coldroute.ingest.demo_inputs import simulate_speeds
from coldroute.ingest.fleet.reader import read_fleet
from coldroute.jobs.common.addresses import Locator
from coldroute.jobs.common.city import load_city, load_travel_times
from coldroute.jobs.common.requests import read_day_inputs
from coldroute.model.clock import Day
from coldroute.model.network.travel_time_spread import Spread
from coldroute.model.problem.definition import Problem
from coldroute.model.results.city_info import FitSummary
from coldroute.planning.problem_builder import build_problem
from coldroute.store import database, speeds

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("COLDROUTE_DATA", ROOT.parent / "shared" / "data"))
MANHATTAN = DATA / "manhattan"
WORK = ROOT / "build" / "benchmarks"
MILAN = WORK / "milan.duckdb"
HEADLINE_SEEDS = (0, 1, 2)
"""The seeds of every figure that the README repeats."""
_LAUNCH = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - started)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Measured(NamedTuple):
    """One command, from start to exit."""

    seconds: float
    peak_mb: float
    output: str


def require_data() -> None:
    """End the benchmark, saying why, if its data is absent."""
    if not DATA.is_dir():
        print(f"Skipped: there is no {DATA}. Set COLDROUTE_DATA to the benchmark data.")
        sys.exit(0)
    WORK.mkdir(parents=True, exist_ok=True)


def run_command(*arguments: object) -> Measured:
    """Run `coldroute` in a process of its own."""
    command = [sys.executable, "-m", "coldroute", *map(str, arguments)]
    # A child's peak memory starts from its parent's, so a small launcher process starts it.
    done = subprocess.run(
        [sys.executable, "-c", _LAUNCH, *command], stdout=subprocess.PIPE, text=True
    )
    if done.returncode:
        sys.exit(f"Failed: {' '.join(command)}\n{done.stdout}")
    *output, seconds, peak_kb = done.stdout.splitlines()
    return Measured(float(seconds), int(peak_kb) / 1024, "\n".join(output))


def manhattan_db() -> Path:
    """Return a database with Manhattan's fitted speeds, building it if there is none."""
    db, unfinished = WORK / "nyc.duckdb", WORK / "unfinished.duckdb"
    if not db.exists():
        run_command("ingest", "osm", MANHATTAN / "roads.osm.pbf", "--db", unfinished)
        run_command("ingest", "trips", MANHATTAN / "trips_train.csv.gz", "--db", unfinished)
        run_command("fit", "--db", unfinished)
        unfinished.rename(db)
    return db


def milan_db() -> Path:
    """Return a database with Milan's roads at simulated speeds."""
    if not MILAN.exists():
        run_command("ingest", "osm", DATA / "extracts" / "milan.osm.pbf", "--db", MILAN)
        invented = simulate_speeds(load_city(MILAN).roads, np.random.default_rng(0), core_m=4000)
        now, overhead_s = dt.datetime.now(dt.UTC), invented.trip_overhead_s
        summary = FitSummary(fitted_at=now, trips=0, road_share=0, trip_overhead_s=overhead_s)
        with database.writing(MILAN) as db:
            speeds.save_speeds(db, invented, Spread.assumed(), summary, last_source=0)
    return MILAN


def manhattan_problem(db: Path, orders: int) -> Problem:
    """Return the problem that `plan` solves for one of the order files."""
    fleet, file = read_fleet(MANHATTAN / "fleet.toml"), MANHATTAN / f"orders_{orders}.csv"
    travel_times = load_travel_times(db)
    inputs = read_day_inputs(
        file, fleet, Day(dt.date(2016, 4, 12), travel_times.zone), Locator(WORK)
    )
    return build_problem(travel_times, inputs).problem


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print(f"\n{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
