"""The default search beside PyVRP and KAYROS, and against the best known plans.

Every solver has one thread, in a process of its own. Two run at a time, one on each core, and
every plan goes through the checker.
"""

import argparse
import json
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import peers
from benchmarks.common import DATA, print_table, require_data
from coldroute.jobs.objectives import pose
from coldroute.model.checker import Verdict
from coldroute.model.plan import EVEN_WEIGHTS
from coldroute.model.search import Search
from coldroute.solvers.front import find_front

FOLDER = DATA / "benchmarks"


class Case(NamedTuple):
    """An instance, how to read it, and its best known cost."""

    path: Path
    objective: str
    rounding: str
    best: float


def static(folder: str, pattern: str, rounding: str) -> list[Case]:
    """List least-distance instances with a `.sol` file."""
    paths = sorted((FOLDER / folder).glob(pattern))
    costs = (re.findall(r"Cost:?\s*([\d.]+)", p.with_suffix(".sol").read_text())[0] for p in paths)
    return [Case(p, "distance", rounding, float(c)) for p, c in zip(paths, costs, strict=True)]


def lera(size: int) -> list[Case]:
    """List the time-dependent Homberger instances of one size."""
    bests = sorted((FOLDER / "td-lera" / str(size)).glob("*.bks.Duration.json"))
    return [
        Case(
            Path(str(best).replace("bks.Duration", "vrp")),
            "duration",
            "none",
            json.loads(best.read_text())["cost"],
        )
        for best in bests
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


def gap(case: Case, solver: str, seconds: float) -> float:
    """Return how far above the best known a solver ends, in percent, or NaN for a broken plan."""
    problem = pose(case.path, case.objective, case.rounding)
    verdict: Verdict
    if solver == "KAYROS":
        verdict = peers.judge(problem, peers.run_kayros(case.path, seconds))
    elif solver == "PyVRP":
        ticks, length = 10 if case.rounding == "tenths" else 1, problem.table.length
        verdict = peers.judge(
            problem, peers.run_pyvrp(problem, seconds, length, length * ticks, ticks)
        )
    else:
        search = Search(time_limit_s=seconds, threads=1)
        (verdict,) = find_front(problem, EVEN_WEIGHTS, search, whole_front=False).plans
    if verdict.violations or verdict.plan.unassigned:
        return np.nan
    return 100 * (sum(verdict.objectives) / case.best - 1)


def compare(names: list[str], pool: ProcessPoolExecutor, each: list[str]) -> Iterator[list[object]]:
    """Yield a row for each set, and add each instance's gaps to `each`."""
    pool.submit(gap, dabia()[0], "Coldroute", 0.01).result()  # compiles, with nothing beside it
    for name in names:
        cases, peer, seconds = SETS[name][0](), *SETS[name][1:]
        solvers = ["Coldroute", peer] if peer else ["Coldroute"]
        runs = [[pool.submit(gap, case, solver, seconds) for solver in solvers] for case in cases]
        gaps = np.array([[run.result() for run in row] for row in runs])
        each += [
            f"{c.path.name} {seconds} s: {g.round(2)}" for c, g in zip(cases, gaps, strict=True)
        ]
        whole = gaps[~np.isnan(gaps).any(axis=1)]
        ours, theirs = whole[:, 0], whole[:, -1]
        yield [
            *(f"`{name}`", len(cases), seconds, f"{ours.mean():+.2f}%"),
            f"{peer} {theirs.mean():+.2f}%" if peer else "",
            f"{(ours < theirs - 1e-6).sum()} / {(ours > theirs + 1e-6).sum()}" if peer else "",
            " / ".join(map(str, np.isnan(gaps).sum(axis=0))),
        ]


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
