"""The MPMOACS paper's 84 disruptions, and how soon a closure is answered on Manhattan.

The disruptions are simulated, and Manhattan's orders and fleet are invented.
"""

import json
import shutil
from collections.abc import Iterator
from operator import itemgetter

import numpy as np

import coldroute
from benchmarks.common import (
    DATA,
    MANHATTAN,
    WORK,
    manhattan_db,
    print_table,
    require_data,
    run_command,
)
from coldroute.ingest.instances.reader import read_instance
from coldroute.model.checker.evaluation import Checker
from coldroute.model.checker.rules import lateness
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives, total
from coldroute.rescheduling.reoptimisation import reoptimise
from coldroute.solvers.run_search import find_front
from tests.rescheduling.disruptions import EDGES, disrupted

INSTANCES = ("GZ_G1", "GZ_G2", "GZ_R4", "SZ_G4", "SZ_G5", "SZ_R6", "SZ_R7")
FACTORS = (0.2, 0.4, 0.6, 0.8)
CLOSURES = {
    "08:00": {"lon": -73.9878, "lat": 40.7497, "radius_m": 250, "duration_min": 120},
    "10:30": {"lon": -74.0021, "lat": 40.7335, "radius_m": 250},
    "14:00": {"lon": -73.9772, "lat": 40.7527, "radius_m": 250, "duration_min": 45},
}


def scenarios() -> Iterator[list[tuple[float, float]]]:
    """Yield the lateness and the product of the objectives: unchanged, by two-opt, by default.

    The default weighs each objective by the inverse of its size, which is how a product does.
    """
    for name in INSTANCES:
        problem = read_instance(min((DATA / "benchmarks" / "mpmoacs").rglob(f"{name}.txt")))
        front = find_front(problem, EVEN_WEIGHTS, Search(algorithm="mpmoacs", iterations=100)).plans
        random = np.random.default_rng(0)
        for evaluation in (front[number] for number in random.choice(len(front), 3, replace=False)):
            leaves = sorted(v.departure for s in evaluation.schedules for v in s.visits)
            time, edges = random.uniform(leaves[0], leaves[-EDGES]), random.integers(2**31)
            weights = Objectives(*(1 / cost for cost in evaluation.objectives))
            for factor in FACTORS:
                left, plan, spent = disrupted(
                    problem, evaluation, factor, np.random.default_rng(edges), time
                )
                searches = (
                    Search(algorithm=a, iterations=50, threads=1) for a in ("two-opt", None)
                )
                revised = (
                    reoptimise(left, plan, weights, search, spent).evaluation for search in searches
                )
                yield [
                    (
                        round(sum(lateness(left, s) for s in v.schedules), 6),
                        float(np.prod(total([spent, v.objectives]))),
                    )
                    for v in (Checker(left).check(plan), *revised)
                ]


def paper() -> Iterator[list[object]]:
    """Count by the paper's criterion: less lateness, or as much and a lesser product."""

    def beats(one: tuple[float, float], other: tuple[float, float]) -> bool:
        return (one[0], one[1] * (1 + 1e-9)) < other

    found = list(scenarios())
    for label, some in [
        *((f, found[n :: len(FACTORS)]) for n, f in enumerate(FACTORS)),
        ("All", found),
    ]:
        yield [
            *(label, len(some)),
            *(
                sum(beats(row[a], row[b]) for row in some)
                for a, b in ((1, 0), (2, 0), (2, 1), (1, 2))
            ),
            *(f"{60 * sum(row[n][0] for row in some):.0f}" for n in range(3)),
        ]


def closures() -> Iterator[list[object]]:
    """Time the whole command for a closure, on a fresh copy of one plan: the median of three."""
    planned, db, events = WORK / "planned.duckdb", WORK / "revised.duckdb", WORK / "events.jsonl"
    shutil.copy(manhattan_db(), db)
    orders, fleet = MANHATTAN / "orders_1000.csv", MANHATTAN / "fleet.toml"
    run = coldroute.plan(orders, fleet=fleet, db=db, date="2016-04-12")
    shutil.copy(db, planned)

    def answer(time: str, algorithm: str) -> tuple[float, dict[str, float]]:
        shutil.copy(planned, db)
        events.write_text(json.dumps({"time": time, "type": "close", **CLOSURES[time]}))
        flags = ("--db", db, "--out", WORK / "revision", "--algorithm", algorithm, "--json")
        done = run_command("reschedule", run.id, events, *flags)
        return done.seconds, json.loads(done.output)

    answer("14:00", "hybrid")  # compiles
    for time, where in CLOSURES.items():
        _, papers = answer(time, "two-opt")
        _, (seconds, ours), _ = sorted(
            (answer(time, "hybrid") for _ in range(3)), key=itemgetter(0)
        )
        yield [
            *(time, where.get("duration_min", "All day"), f"{seconds:.1f}", ours["served"]),
            *(f"{summary['late_min']:,.0f}" for summary in (papers, ours)),
        ]


if __name__ == "__main__":
    require_data()
    counts = [
        "two-opt improves",
        "Default improves",
        "Default beats two-opt",
        "two-opt beats default",
    ]
    minutes = ["Late min, unchanged", "two-opt", "Default"]
    print_table("The paper's scenarios", ["Speed factor", "Scenarios", *counts, *minutes], paper())
    headings = ["Closure at", "Minutes", "Seconds", "Served", "Late min, two-opt", "Default"]
    print_table("Manhattan's 1,000 orders", headings, closures())
