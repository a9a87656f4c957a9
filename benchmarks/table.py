"""The pair table's speed beside scipy's Dijkstra, its error against the oracle, and a large ingest.

Manhattan's speeds are fitted to real trips; Milan's are simulated. The stops are random points.
"""

import datetime as dt
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import (
    DATA,
    WORK,
    manhattan_db,
    milan_db,
    print_table,
    require_data,
    run_command,
)
from coldroute.jobs.common.city import load_city
from coldroute.model.clock import Day
from coldroute.roadnet.matrix.pair_table_builder import PairTableBuilder

STOPS, OPENS, CLOSES, SAMPLED_STOPS, SAMPLED_LEGS = 1000, 5, 20, 40, 4000


def measure(name: str, db: Path) -> list[object]:
    """Time one city's table on one thread. scipy is timed on some of the stops, and scaled up."""
    city, random = load_city(db), np.random.default_rng(0)
    roads, day = city.roads, Day(dt.date(2016, 4, 12), city.zone)
    locations = city.snapper.snap(
        random.choice(roads.points[roads.can_stop[roads.road_of_point]], STOPS)
    )
    PairTableBuilder(city.oracle, locations[:2], day, OPENS, CLOSES).table()
    started = time.process_time()
    table = PairTableBuilder(city.oracle, locations, day, OPENS, CLOSES).table(threads=1)
    ours_s, scipy_s = time.process_time() - started, 0.0
    for hour in range(OPENS, CLOSES):
        seconds = roads.length_m * city.oracle.pace_s_per_m[24 + hour]
        graph, started = csr_array((seconds, (roads.tail, roads.head))), time.process_time()
        dijkstra(graph, indices=roads.head[locations["road"][:SAMPLED_STOPS]])
        scipy_s += (time.process_time() - started) * STOPS / SAMPLED_STOPS

    origins, destinations = random.integers(STOPS, size=(2, SAMPLED_LEGS))
    hours = random.uniform(OPENS, CLOSES - 1, SAMPLED_LEGS)
    exact_s = city.oracle.route(
        locations[origins], locations[destinations], day.midnight_s + 3600 * hours
    ).duration_s
    table_s = 3600 * (np.array(list(map(table.arrive, origins, destinations, hours))) - hours)
    errors = np.abs(table_s[exact_s > 120] / exact_s[exact_s > 120] - 1)
    return [
        *(name, f"{len(roads):,}", f"{ours_s:.1f}", f"{scipy_s:.1f}", f"{ours_s / scipy_s:.2f}"),
        *(f"{errors.mean():.2%}", f"{np.quantile(errors, 0.99):.1%}"),
    ]


def ingest() -> Iterator[list[object]]:
    """Load the largest extract."""
    (db := WORK / "porto.duckdb").unlink(missing_ok=True)
    done = run_command("ingest", "osm", DATA / "extracts" / "porto_metro.osm.pbf", "--db", db)
    yield ["`porto_metro`", f"{done.seconds:.0f}", f"{done.peak_mb:.0f}"]


if __name__ == "__main__":
    require_data()
    print_table(
        f"{STOPS:,} stops over {CLOSES - OPENS} hours, on one thread",
        ["City", "Roads", "Table s", "scipy s", "Ratio", "Mean error", "99th percentile"],
        (measure(*city) for city in (("Manhattan", manhattan_db()), ("Milan", milan_db()))),
    )
    print_table("ingest osm", ["Extract", "Seconds", "Peak MB"], ingest())
