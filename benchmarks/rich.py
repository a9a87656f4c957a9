"""Depots, mixed fleets, reloads and allowed customers, beside PyVRP and the best known plans.

Each solver has one thread and writes a `.sol` file, which the checker then prices. PyVRP reads and
prices ours too. Two runs go at a time, one on each core.
"""

import argparse
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import coldroute
from benchmarks.common import DATA, print_table, require_data

FOLDER, SECONDS = DATA / "benchmarks" / "rich", 10
ROUNDING = {"MTVRPTWR": "tenths", "MDVRPTW": "none", "SDVRPTW": "none", "HFVRP": "none"}
BARRED = 10**7


def cost_of(solution: Path, instance: Path) -> float:
    """Return a solution's cost, or NaN if it breaks a rule or leaves out a customer."""
    rounding = ROUNDING[instance.parent.name]
    report = coldroute.check(solution, instance=instance, objective="cost", rounding=rounding)
    return sum(report.objectives) if report.ok else np.nan


def pyvrp_data(instance: Path) -> pyvrp.ProblemData:
    """Read an instance in PyVRP's whole numbers. Rounding up keeps its plans on time."""
    if ROUNDING[instance.parent.name] == "tenths":
        return pyvrp.read(instance, "dimacs")
    data = pyvrp.read(instance, lambda values: np.ceil(100 * values - 1e-9).astype(np.int64))
    # PyVRP 0.14 bars a customer with a length of 2^44, and its search then does not return.
    return data.replace(
        distance_matrices=[each.clip(max=BARRED) for each in data.distance_matrices()],
        duration_matrices=[each.clip(max=BARRED) for each in data.duration_matrices()],
    )


def write_pyvrp_plan(instance: Path, seed: int, out: Path) -> None:
    """Solve with PyVRP, and write its routes under their vehicles' numbers."""
    data = pyvrp_data(instance)
    best = pyvrp.solve(data, MaxRuntime(SECONDS), seed=seed, display=False).best
    unused = [iter(each.name.split(",")) for each in data.vehicle_types()]
    lines = []
    for route in best.routes():
        _, *visits, _ = route.schedule()
        nodes = (each.idx + data.num_depots * each.is_client() for each in visits)
        lines.append(
            f"Route #{int(next(unused[route.vehicle_type()])) + 1}: {' '.join(map(str, nodes))}"
        )
    out.write_text("\n".join(lines))


def gap(instance: Path, solver: str, seed: int) -> float:
    """Return a plan's percent above the best known."""
    best = instance.with_suffix(".sol")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "plan.sol")
        if solver == "PyVRP":
            write_pyvrp_plan(instance, seed, out)
            return 100 * (cost_of(out, instance) / cost_of(best, instance) - 1)
        search = coldroute.Search(time_limit_s=SECONDS, threads=1, seed=seed)
        rounding = ROUNDING[instance.parent.name]
        coldroute.solve(instance, objective="cost", rounding=rounding, out=out, search=search)
        ratio = cost_of(out, instance) / cost_of(best, instance)
        data = pyvrp_data(instance)
        ours, known = (pyvrp.read_solution(each, data) for each in (out, best))
    prices = [each.distance_cost() + each.fixed_vehicle_cost() for each in (ours, known)]
    assert not abs(prices[0] / prices[1] - ratio) > 1e-3, f"PyVRP prices {instance.name} otherwise"
    return 100 * (ratio - 1)


def compare(names: list[str], seeds: int, pool: ProcessPoolExecutor) -> Iterator[list[object]]:
    """Yield a row for each set. The means are over the instances where no plan is broken."""
    for name in names:
        instances = sorted((FOLDER / name).glob("*.vrp"))
        jobs = product(instances, ("Coldroute", "PyVRP"), range(seeds))
        gaps = np.reshape(list(pool.map(gap, *zip(*jobs, strict=True))), (len(instances), 2, seeds))
        for instance, (ours, theirs) in zip(instances, gaps.mean(axis=2), strict=True):
            print(f"{name}/{instance.stem}: {ours:+.2f}%, PyVRP {theirs:+.2f}%", flush=True)
        ours, theirs = gaps[~np.isnan(gaps).any(axis=(1, 2))].mean(axis=2).T
        yield [
            *(f"`{name}`", len(instances), f"{ours.mean():+.2f}%", f"{theirs.mean():+.2f}%"),
            f"{(ours < theirs - 1e-6).sum()} / {(ours > theirs + 1e-6).sum()}",
            " / ".join(map(str, np.isnan(gaps).sum(axis=(0, 2)))),
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Compare with PyVRP on the rich VRPLIB sets.")
    parser.add_argument(
        "sets", nargs="*", default=list(ROUNDING), help=f"of: {', '.join(ROUNDING)}"
    )
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    require_data()
    with ProcessPoolExecutor(2) as executor:
        rows = list(compare(arguments.sets, arguments.seeds, executor))
    headings = ["Set", "Instances", "Coldroute", "PyVRP", "Wins / losses", "Broken plans"]
    print_table(f"Mean cost above the best known, in {SECONDS} s", headings, rows)
