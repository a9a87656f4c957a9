"""What the benchmarks share: the data folder, a work folder, and tables."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("COLDROUTE_DATA", ROOT.parent / "shared" / "data"))
MANHATTAN = DATA / "manhattan"
WORK = ROOT / "build" / "benchmarks"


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
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(command)}\n{output}")
    return Measured(time.perf_counter() - started, usage.ru_maxrss / 1024, output)


def manhattan_db() -> Path:
    """Return a database with Manhattan's fitted speeds, building it if there is none."""
    db, draft = WORK / "nyc.duckdb", WORK / "draft.duckdb"
    if not db.exists():
        run_command("ingest", "osm", MANHATTAN / "roads.osm.pbf", "--db", draft)
        run_command("ingest", "trips", MANHATTAN / "trips_train.csv.gz", "--db", draft)
        run_command("fit", "--db", draft)
        draft.rename(db)
    return db


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print(f"\n{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
