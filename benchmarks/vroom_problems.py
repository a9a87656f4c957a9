"""Problems in VROOM's JSON, and Li and Lim's pickups and deliveries, beside VROOM itself."""

import argparse
import datetime as dt
import json
import math
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import vroom

import coldroute
from benchmarks.common import DATA, print_table, require_data
from coldroute.jobs.common.instances import load_problem
from tests.solvers.vroom_problems import check_answer, vroom_problem

SEEDS, TUNING_SEEDS = range(3000, 3100), range(130)
TOP_LEVEL, MIN_SECONDS, LI_LIM_SECONDS = 5, 2.0, 10.0
TICKS = 1000
"""VROOM needs whole numbers, so it gets Li and Lim's lengths and times in thousandths."""


def run_vroom(problem: dict, folder: Path, seconds: float | None = None) -> tuple[dict, float]:
    """Return VROOM's answer at its top level on one thread, and the seconds that it took."""
    (folder / "peer.json").write_text(json.dumps(problem))
    model, started = vroom.Input.from_json(folder / "peer.json"), time.perf_counter()
    limit = seconds and dt.timedelta(seconds=seconds)
    solution = model.solve(TOP_LEVEL, nb_threads=1, timeout=limit)
    return solution.to_dict(), time.perf_counter() - started


def compare(seed: int) -> tuple[tuple[float, ...], tuple[float, ...], float]:
    """Return our priority, tasks served and cost on one problem, VROOM's, and the seconds."""
    problem = vroom_problem(seed)
    with tempfile.TemporaryDirectory() as folder:
        theirs, seconds = run_vroom(problem, Path(folder))
        search = coldroute.Search(time_limit_s=max(seconds, MIN_SECONDS), threads=1)
        ours = coldroute.solve(Path(folder, "peer.json"), search=search).answer
    return check_answer(problem, ours), check_answer(problem, theirs), seconds


def mixed(pool: ProcessPoolExecutor, seeds: range) -> Iterator[list[object]]:
    """Count the problems by who serves more, by priority and then tasks, or else costs less."""
    results = list(pool.map(compare, seeds))
    more, less = (sum(one[:2] > two[:2] for one, two in pairs) for pairs in _both_ways(results))
    gaps = [ours[2] / theirs[2] - 1 for ours, theirs, _ in results if ours[:2] == theirs[:2]]
    cheaper, dearer = sum(gap < -1e-9 for gap in gaps), sum(gap > 1e-9 for gap in gaps)
    for seed, (ours, theirs, _) in zip(seeds, results, strict=True):
        if (ours[:2], -ours[2]) < (theirs[:2], -theirs[2] * (1 + 1e-9)):
            print(f"Seed {seed}: ours {ours}, VROOM's {theirs}")
    yield [
        *(len(results), len(results) - less - dearer, more, cheaper, len(gaps) - cheaper - dearer),
        *(dearer, less, f"{np.mean(gaps):+.2%}", f"{max(each[2] for each in results):.1f}"),
    ]


def _both_ways(results: list) -> tuple[list, list]:
    return [(a, b) for a, b, _ in results], [(b, a) for a, b, _ in results]


def li_lim_as_vroom(path: Path) -> dict:
    """Convert an instance. Times are rounded up, so that VROOM's plans are on time."""
    problem = load_problem(path, "vehicles")
    (fleet,), by_id = problem.vehicle_types, {order.id: order for order in problem.orders}
    lengths = np.ceil(problem.table.length * TICKS).astype(int)

    def visit(name: str) -> dict:
        order = by_id[name]
        service, *window = (int(t * TICKS) for t in (order.service, order.earliest, order.latest))
        return {
            "id": int(name),
            "location_index": order.place,
            "service": service,
            "time_windows": [window],
        }

    vehicle = {"start_index": 0, "end_index": 0, "capacity": [int(fleet.capacity)]}
    vehicle |= {
        "time_window": [0, int(fleet.closes * TICKS)],
        "costs": {"fixed": int(10 * lengths.max())},
    }
    return {
        "vehicles": [vehicle | {"id": number} for number in range(fleet.count)],
        "shipments": [
            {
                "pickup": visit(order.pickup),
                "delivery": visit(order.id),
                "amount": [int(order.demand)],
            }
            for order in problem.orders
            if order.pickup
        ],
        "matrices": {"car": {"durations": lengths.tolist()}},
    }


def solve_li_lim(path: Path, solver: str) -> tuple[float, float]:
    """Return the vehicles and the distance of a checked plan, or NaN if it is not valid."""
    with tempfile.TemporaryDirectory() as folder:
        out = path.with_suffix(".sol") if solver == "best" else Path(folder, "plan.sol")
        if solver == "Coldroute":
            search = coldroute.Search(time_limit_s=LI_LIM_SECONDS, threads=1)
            coldroute.solve(path, objective="vehicles", out=out, search=search)
        elif solver == "VROOM":
            answer, _ = run_vroom(li_lim_as_vroom(path), Path(folder), LI_LIM_SECONDS)
            routes = ([str(step["id"]) for step in r["steps"][1:-1]] for r in answer["routes"])
            out.write_text("".join(f"Route {k}: {' '.join(r)}\n" for k, r in enumerate(routes, 1)))
        report = coldroute.check(out, instance=path, objective="distance")
    return (report.vehicles, sum(report.objectives)) if report.ok else (math.nan, math.nan)


def li_lim(pool: ProcessPoolExecutor, sizes: list[int], peers: list[str]) -> Iterator[list[object]]:
    """Yield how far each size's total vehicles and total distance are above the best known."""
    for size in sizes:
        paths = sorted((DATA / "benchmarks" / "li-lim" / str(size)).glob("*.txt"))
        best, *others = (
            np.sum(list(pool.map(solve_li_lim, paths, [solver] * len(paths))), axis=0)
            for solver in ("best", "Coldroute", *peers)
        )
        yield [size, len(paths), *(f"{gap:+.1%}" for own in others for gap in own / best - 1)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["mixed", "li-lim"], help="mixed, li-lim")
    parser.add_argument("--tuned-on", action="store_true", help="use the other seeds")
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 200, 400, 1000])
    parser.add_argument("--no-peers", action="store_true", help="for li-lim")
    options = parser.parse_args()
    with ProcessPoolExecutor(2) as executor:
        if "mixed" in options.parts:
            headings = [
                "Problems",
                "As good or better",
                "Serves more",
                "Cheaper",
                "Equal",
                "Dearer",
            ]
            headings += ["Serves less", "Mean cost where level", "VROOM's longest s"]
            rows = mixed(executor, TUNING_SEEDS if options.tuned_on else SEEDS)
            print_table("Invented problems that mix VROOM's features", headings, rows)
        if "li-lim" in options.parts:
            require_data()
            names = [] if options.no_peers else ["VROOM"]
            headings = [
                f"{n}: {what}" for n in ("Coldroute", *names) for what in ("vehicles", "distance")
            ]
            rows = li_lim(executor, options.sizes, names)
            print_table("Li and Lim, above the best known", ["Stops", "Instances", *headings], rows)
