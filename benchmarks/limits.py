"""The largest real file that we have, and how soon files past the limits are refused."""

import gzip
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import MANHATTAN, WORK, print_table, require_data, run_command
from coldroute.ingest import file_limits

HEADER = b"departure,origin_lon,origin_lat,destination_lon,destination_lat,duration_s\n"


def oversized(folder: Path) -> Iterator[tuple[str, Path]]:
    """Write a file that is just past each limit."""
    with (folder / "large.csv").open("wb") as file:
        file.truncate(file_limits.MAX_BYTES + 1)
    yield "A file over 2 GB", folder / "large.csv"
    (folder / "bomb.csv.gz").write_bytes(gzip.compress(b"0" * (file_limits.MAX_BYTES // 200)) * 201)
    yield "A gzip that unpacks to over 2 GB", folder / "bomb.csv.gz"
    (folder / "long.csv").write_bytes(HEADER + b"1,2\n" * (file_limits.MAX_ROWS + 1))
    yield "Over 20,000,000 rows", folder / "long.csv"


def measure(folder: Path) -> Iterator[list[object]]:
    """Time `ingest trips` on each file."""
    db = folder / "city.duckdb"
    run_command("ingest", "osm", MANHATTAN / "roads.osm.pbf", "--db", db)
    loaded = run_command("ingest", "trips", MANHATTAN / "trips_2009_2013.parquet", "--db", db)
    yield ["868,488 real trips", f"{loaded.seconds:.1f}", f"Loaded, in {loaded.peak_mb:,.0f} MB"]
    for name, file in oversized(folder):
        started = time.perf_counter()
        command = [sys.executable, "-m", "coldroute", "ingest", "trips", file, "--db", db]
        done = subprocess.run(command, capture_output=True, text=True)
        is_refused = done.returncode == 2 and "limit" in done.stderr
        yield [name, f"{time.perf_counter() - started:.1f}", "Refused" if is_refused else done]


def main() -> None:
    """Print the table."""
    require_data()
    folder = WORK / "limits"
    folder.mkdir()
    try:
        print_table("ingest trips", ["File", "Seconds", "Result"], measure(folder))
    finally:
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()
