"""Two findings of the MPMOACS paper, on its 28 instances.

They are the gain from ranking-based local search (section IV-E), and how many plans made with
straight lines or a constant 60 km/h fail on real roads at real speeds (section IV-C).
"""

import argparse
from dataclasses import replace
from pathlib import Path

import moocore
import numpy as np

from benchmarks.common import DATA, print_table, require_data
from coldroute.ingest.instances import mpmoacs as reader
from coldroute.model.arrays import Floats
from coldroute.model.checker.evaluation import Checker, Evaluation
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS
from coldroute.solvers.core.budget import Budget
from coldroute.solvers.mpmoacs.search import search

INSTANCES = DATA / "benchmarks" / "mpmoacs"
MODES = {
    "Straight lines, 60 km/h": (True, True),
    "Straight lines, real speeds": (True, False),
    "Real roads, 60 km/h": (False, True),
    "Real roads, real speeds": (False, False),
}


def hypervolumes(*points: Floats) -> list[float]:
    """Scale the fronts together to the unit cube and measure from (1, 1, 1), as the paper does."""
    low, high = np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)
    return [moocore.hypervolume((p - low) / (high - low), ref=[1, 1, 1]) for p in points]


def read(path: Path, straight: bool = False, constant: bool = False) -> Problem:
    """Read an instance in one of the paper's four modes."""
    problem = reader.read(path, path.read_text(), straight_lines=straight)
    table = PairTable.constant(problem.table.length, 60) if constant else problem.table
    return replace(problem, table=table)


def front(
    seen: Problem, real: Problem, seconds: float, local_search: bool = True
) -> list[Evaluation]:
    """Plan on one problem, and check on another."""
    budget, checker = Budget(Search(time_limit_s=seconds)), Checker(real)
    plans = search(seen, EVEN_WEIGHTS, budget, seed=0, local_search=local_search)
    return [checker.check(plan) for plan in plans]


def main(seconds: float) -> None:
    """Print both tables."""
    volumes, feasible = [], {mode: [] for mode in MODES}
    for path in sorted(INSTANCES.glob("*.txt")):
        real = read(path)
        for mode, flags in MODES.items():
            plans = front(read(path, *flags), real, seconds)
            feasible[mode].append([not v.violations and not v.plan.unassigned for v in plans])
        pair = plans, front(real, real, seconds, local_search=False)
        volumes.append(hypervolumes(*(np.array([v.objectives for v in side]) for side in pair)))

    with_it, without = np.array(volumes).T
    print_table(
        f"Local search, {seconds:g} s a run",
        ["Mean hypervolume with it", "Without", "Instances where it wins"],
        [[f"{with_it.mean():.3f}", f"{without.mean():.3f}", f"{(with_it > without).sum()} of 28"]],
    )
    print_table(
        f"Plans that fail on real roads at real speeds, {seconds:g} s a run",
        ["Planned with", "Plans", "Fail, mean over instances", "Instances where all fail"],
        (
            [
                *(mode, sum(map(len, runs)), f"{1 - np.mean([np.mean(run) for run in runs]):.0%}"),
                sum(not any(run) for run in runs),
            ]
            for mode, runs in feasible.items()
        ),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Reproduce two findings of the MPMOACS paper.")
    parser.add_argument("--seconds", type=float, default=1.0, help="for each run")
    require_data()
    main(parser.parse_args().seconds)
