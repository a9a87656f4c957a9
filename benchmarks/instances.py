"""The default search beside PyVRP and KAYROS, and against the best known plans.

Every solver has one thread, in a process of its own. Two run at a time, one on each core, and
every plan goes through the checker.
"""

import argparse
import json
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import peers
from benchmarks.common import DATA, HEADLINE_SEEDS, print_table, require_data
from coldroute.jobs.common.instances import load_problem
from coldroute.model.checker.evaluation import Evaluation
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.plan import EVEN_WEIGHTS
from coldroute.solvers.run_search import find_front

FOLDER = DATA / "benchmarks"


class Case(NamedTuple):
    """An instance, how to read it, and its best known cost."""

    path: Path
    objective: str
    rounding: str
    best: float
    best_routes: int = 0


def static(folder: str, pattern: str, rounding: str) -> list[Case]:
    """List least-distance instances with a `.sol` file."""
    paths = sorted((FOLDER / folder).glob(pattern))
    costs = (re.findall(r"Cost:?\s*([\d.]+)", p.with_suffix(".sol").read_text())[0] for p in paths)
    return [Case(p, "distance", rounding, float(c)) for p, c in zip(paths, costs, strict=True)]


def lera(size: int) -> list[Case]:
    """List the time-dependent Homberger instances of one size."""
    bests = sorted((FOLDER / "td-lera" / str(size)).glob("*.bks.Duration.json"))
    paths = (Path(str(best).replace("bks.Duration", "vrp")) for best in bests)
    plans = (json.loads(best.read_text()) for best in bests)
    return [
        Case(path, "duration", "none", plan["cost"], len(plan["routes"]))
        for path, plan in zip(paths, plans, strict=True)
    ]


def dabia() -> list[Case]:
    """List the 100-customer instances that have a proven optimum."""
    solutions = json.loads((FOLDER / "td-dabia" / "solutions.json").read_text())
    return [
        Case(FOLDER / "td-dabia" / f"{s['instance_name']}.json", "duration", "none", s["value"])
        for s in solutions
        if "OPT" in s["tags"] and s["instance_name"].endswith("_100")
    ]


SETS: dict[str, tuple[Callable[[], list[Case]], str | None, float]] = {
    "td-lera-200": (lambda: lera(200), "KAYROS", 10),
    "td-lera-400": (lambda: lera(400), "KAYROS", 10),
    "td-lera-1000": (lambda: lera(1000), "KAYROS", 10),
    "td-dabia": (dabia, None, 10),
    "homberger-400": (lambda: static("homberger/400", "*.txt", "tenths"), "PyVRP", 10),
    "homberger-1000": (lambda: static("homberger/1000", "*.txt", "tenths"), "PyVRP", 10),
    "x": (lambda: static("x", "*.vrp", "nearest"), "PyVRP", 10),
    "homberger-400-long": (lambda: static("homberger/400", "R?_4_1.txt", "tenths"), "PyVRP", 60),
    "homberger-1000-long": (lambda: static("homberger/1000", "R?_10_1.txt", "tenths"), "PyVRP", 60),
}
HEADLINES = ("td-lera-1000", "homberger-1000")


def gap(case: Case, solver: str, seconds: float, seed: int) -> tuple[float, int]:
    """Return a plan's percent above the best known, or NaN if it is broken, and its routes."""
    problem = load_problem(case.path, case.objective, case.rounding)
    evaluation: Evaluation
    if solver == "KAYROS":
        evaluation = peers.check_routes(problem, peers.run_kayros(case.path, seconds, seed))
    elif solver == "PyVRP":
        ticks, length = 10 if case.rounding == "tenths" else 1, problem.table.length
        routes = peers.run_pyvrp(problem, seconds, length, length * ticks, ticks, seed=seed)
        evaluation = peers.check_routes(problem, routes)
    else:
        search = Search(time_limit_s=seconds, threads=1, seed=seed)
        (evaluation,) = find_front(problem, EVEN_WEIGHTS, search, whole_front=False).plans
    is_broken = evaluation.violations or evaluation.plan.unassigned
    percent = 100 * (sum(evaluation.objectives) / case.best - 1)
    return np.nan if is_broken else percent, len(evaluation.plan.routes)


def compare(names: list[str], pool: ProcessPoolExecutor, each: list[str]) -> Iterator[list[object]]:
    """Yield a row for each set, and add each instance's gaps and routes to `each`."""
    pool.submit(gap, dabia()[0], "Coldroute", 0.01, 0).result()  # compiles, with nothing beside it
    for name in names:
        cases, peer, seconds = SETS[name][0](), *SETS[name][1:]
        solvers = ["Coldroute", peer] if peer else ["Coldroute"]
        seeds = HEADLINE_SEEDS if name in HEADLINES else (0,)
        runs = [pool.submit(gap, c, s, seconds, n) for c, n, s in product(cases, seeds, solvers)]
        results = np.reshape([run.result() for run in runs], (len(cases), len(seeds), -1, 2))
        gaps, routes = results[..., 0], results[..., 1]
        for case, own_gaps, own_routes in zip(cases, gaps, routes, strict=True):
            stored = f", {case.best_routes} in the stored plan" if case.best_routes else ""
            each.append(
                f"{case.path.name} {seconds} s: {own_gaps.mean(axis=0).round(2)}%, "
                f"{own_routes.mean(axis=0).round(1)} routes{stored}"
            )
        whole = gaps[~np.isnan(gaps).any(axis=(1, 2))]
        ours, theirs = whole[..., 0], whole[..., -1]
        lead = (theirs - ours).mean(axis=1)
        yield [
            *(f"`{name}`", len(cases), seconds, _mean_and_range(ours)),
            f"{peer} {_mean_and_range(theirs)}" if peer else "",
            f"{(lead > 1e-6).sum()} / {(lead < -1e-6).sum()}" if peer else "",
            " / ".join(map(str, np.isnan(gaps).sum(axis=(0, 1)))),
        ]


def _mean_and_range(gaps: np.ndarray) -> str:
    """Format the mean of [instance, seed] gaps, with its range over the seeds."""
    by_seed = gaps.mean(axis=0)
    spread = f" ({by_seed.min():+.2f} to {by_seed.max():+.2f})" if len(by_seed) > 1 else ""
    return f"{by_seed.mean():+.2f}%{spread}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Compare with PyVRP and KAYROS.")
    parser.add_argument("sets", nargs="*", default=list(SETS), help=f"of: {', '.join(SETS)}")
    require_data()
    details: list[str] = []
    with ProcessPoolExecutor(2) as executor:
        print_table(
            "Mean cost above the best known",
            ["Set", "Instances", "Seconds", "Coldroute", "Peer", "Wins / losses", "Broken plans"],
            compare(parser.parse_args().sets, executor, details),
        )
    print("\nEach instance, ours first:", *details, sep="\n")
