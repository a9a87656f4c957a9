"""Every dispatcher on Manhattan's roads. The orders, and when they arrive, are invented."""

import argparse
import csv
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import coldroute
from benchmarks.common import MANHATTAN, WORK, manhattan_db, print_table, require_data
from coldroute.solvers.dispatch.run_dispatcher import DISPATCHERS

OPENS_MIN, MIN_NOTICE_MIN = 5 * 60, 45


def with_known_at(count: int) -> Path:
    """Have half of the orders arrive between opening time and shortly before their window."""
    random, path = np.random.default_rng(0), WORK / f"arriving_{count}.csv"
    with (MANHATTAN / f"orders_{count}.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        hour, minute = map(int, (row["window_start"] or "12:00").split(":"))
        last = max(60 * hour + minute - MIN_NOTICE_MIN, OPENS_MIN)
        hour, minute = divmod(int(random.uniform(OPENS_MIN, last)), 60)
        row["known_at"] = f"{hour:02}:{minute:02}" if random.random() < 0.5 else ""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def rows(count: int, seconds: float) -> Iterator[list[object]]:
    """Yield a row for each dispatcher, and one for a plan made with hindsight."""
    db, orders = shutil.copy(manhattan_db(), WORK / "arriving.duckdb"), with_known_at(count)
    day = {"fleet": MANHATTAN / "fleet.toml", "db": db, "date": "2016-04-12"}
    for name in (*DISPATCHERS, None):
        search = coldroute.Search(algorithm=name, time_limit_s=seconds, threads=1)
        plan = (coldroute.simulate if name else coldroute.plan)(orders, search=search, **day).plan()
        title = f"`{name}`" if name else "`plan`, knowing all"
        yield [title, len(plan.unassigned), len(plan.routes), f"{sum(plan.objectives):,.0f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, choices=(200, 1000), default=1000)
    parser.add_argument("--seconds", type=float, default=10.0, help="for the whole day")
    options = parser.parse_args()
    require_data()
    print_table(
        f"{options.orders:,} orders, {options.seconds:g} s a day",
        ["Dispatcher", "Unserved", "Vehicles", "Total cost"],
        rows(options.orders, options.seconds),
    )
