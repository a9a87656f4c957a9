"""Time and memory of `plan` from 100 to 10,000 orders, and what a second thread adds.

Milan's roads are real. Its orders and fleet are generated, and its speeds are simulated, so that
they differ by road and hour as a real city's would.
"""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import (
    DATA,
    MANHATTAN,
    WORK,
    manhattan_db,
    manhattan_problem,
    milan_db,
    print_table,
    require_data,
    run_command,
)
from coldroute.export.encoding import to_csv
from coldroute.jobs.common.city import load_city
from coldroute.jobs.common.instances import load_problem
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.plan import EVEN_WEIGHTS
from coldroute.solvers.run_search import find_front
from coldroute.store.pair_table_cache import DiskTableCache


def generate(count: int) -> tuple[Path, Path]:
    """Write orders at random points of Milan's streets, and Manhattan's fleet moved there."""
    roads, random = load_city(milan_db()).roads, np.random.default_rng(count)
    points = roads.points[roads.can_stop[roads.road_of_point]]
    header = ["id", "lon", "lat", "demand", "window_start", "window_end", "service_min", "product"]
    orders = [header]
    for number, (lon, lat) in enumerate(random.choice(points, count, replace=False)):
        opens, product = random.integers(7, 16), random.choice(["dairy", "produce", "seafood"])
        window = f"{opens}:00", f"{opens + random.integers(1, 4)}:00"
        orders.append([number, lon, lat, random.integers(10, 80), *window, 5, product])
    lon, lat = points[np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()]
    fleet = (
        (MANHATTAN / "fleet.toml").read_text().replace("count = 70", f"count = {count // 10 + 5}")
    )
    (WORK / "fleet.toml").write_text(
        fleet.replace("-74.0080", str(lon)).replace("40.7401", str(lat))
    )
    (WORK / "orders.csv").write_text(to_csv(orders))
    return WORK / "orders.csv", WORK / "fleet.toml"


def plan(city: str, orders: Path, fleet: Path, db: Path, seconds: float) -> list[object]:
    """Run the whole command, table and check included."""
    where = ("--fleet", fleet, "--db", db, "--date", "2016-04-12", "--out", WORK / "scale")
    DiskTableCache(db).clear()
    done = run_command("plan", orders, *where, "--time-limit", seconds, "--json")
    result = json.loads(done.output)
    return [
        *(city, f"{result['served']:,} of {result['orders']:,}", result["vehicles"]),
        f"{sum(result['objectives'].values()):,.0f}",
        *(f"{result['search']['seconds']:.1f}", f"{done.seconds:.0f}", f"{done.peak_mb:,.0f}"),
    ]


def plans() -> Iterator[list[object]]:
    """Yield Manhattan's first plan and its usual one, then Milan's."""
    files = MANHATTAN / "orders_1000.csv", MANHATTAN / "fleet.toml", manhattan_db()
    plan("Compiling", *files, 0.001)
    for seconds in (0.001, 10):
        yield plan("Manhattan", *files, seconds)
    for count, seconds in ((100, 10), (1000, 10), (10_000, 30)):
        yield plan("Milan", *generate(count), milan_db(), seconds)


def threads() -> Iterator[list[object]]:
    """Yield the iterations in 5 s on one thread and on two."""
    folder = DATA / "benchmarks"
    for name, problem in (
        ("Manhattan, 200 orders", manhattan_problem(manhattan_db(), 200)),
        ("Manhattan, 1,000 orders", manhattan_problem(manhattan_db(), 1000)),
        ("`R1_10_1`", load_problem(folder / "homberger/1000/R1_10_1.txt", "distance", "tenths")),
    ):
        is_city = name.startswith("Manhattan")
        one, two = (
            find_front(problem, EVEN_WEIGHTS, search, whole_front=is_city).effort.iterations
            for search in (Search(time_limit_s=5, threads=count) for count in (1, 2))
        )
        yield [name, one, two, f"{two / one:.2f}"]


if __name__ == "__main__":
    require_data()
    print_table("Iterations in 5 s", ["Problem", "One thread", "Two", "Ratio"], threads())
    headings = [
        "City",
        "Served",
        "Vehicles",
        "Total cost",
        "Search s",
        "Whole command s",
        "Peak MB",
    ]
    print_table("The plan command, on two threads", headings, plans())
