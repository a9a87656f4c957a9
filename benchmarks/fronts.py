"""The default search on the MPMOACS paper's instances: proven optima, and hypervolume.

The default runs alone on two threads. MPMOACS uses one, so two of its runs share the machine.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import print_table, require_data
from benchmarks.paper import INSTANCES, hypervolumes, read
from coldroute.model.arrays import Floats
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.plan import EVEN_WEIGHTS
from coldroute.solvers.run_search import find_front

SAME = 1e-7


def front(search: Search, path: Path) -> Floats:
    """Return the objectives of an instance's checked front, which must serve every order."""
    plans = find_front(read(path), EVEN_WEIGHTS, search).plans
    assert not plans[0].plan.unassigned
    return np.array([evaluation.objectives for evaluation in plans])


def misses(path: Path, points: Floats) -> list[float]:
    """Return how far the front is above each proven optimum of an instance."""
    optima = path.parent / "optima" / f"{path.stem}.json"
    return [
        (points @ o["weights"]).min() / np.dot(o["weights"], o["objectives"]) - 1
        for o in (json.loads(optima.read_text()) if optima.exists() else [])
    ]


def main(seconds: float, mpmoacs_seconds: float) -> None:
    """Print both tables."""
    paths = sorted(INSTANCES.glob("*.txt"))
    if not mpmoacs_seconds:
        paths = [path for path in paths if (INSTANCES / "optima" / f"{path.stem}.json").exists()]
    ours = [front(Search(time_limit_s=seconds, threads=2), path) for path in paths]
    each = {path.stem: misses(path, points) for path, points in zip(paths, ours, strict=True)}
    gaps = np.concatenate(list(each.values()))
    print_table(
        f"Proven optima, {seconds:g} s on two threads",
        ["Optima", "On the front", "Worst miss"],
        [[len(gaps), f"{(gaps < SAME).sum()} ({(gaps < SAME).mean():.1%})", f"{gaps.max():.4%}"]],
    )
    missed = (
        f"{name} #{i}" for name, own in each.items() for i, gap in enumerate(own) if gap >= SAME
    )
    print("\nMissed:", ", ".join(missed))
    if not mpmoacs_seconds:
        return
    with ProcessPoolExecutor(2) as pool:
        search = Search(algorithm="mpmoacs", time_limit_s=mpmoacs_seconds)
        theirs = list(pool.map(partial(front, search), paths))
    hybrid, mpmoacs = np.array([hypervolumes(*pair) for pair in zip(ours, theirs, strict=True)]).T
    print_table(
        "Mean hypervolume",
        [f"`hybrid`, {seconds:g} s", f"`mpmoacs`, {mpmoacs_seconds:g} s", "Wins", "Least ratio"],
        [
            [
                *(f"{hybrid.mean():.3f}", f"{mpmoacs.mean():.3f}"),
                *(f"{(hybrid > mpmoacs).sum()} of {len(paths)}", f"{(hybrid / mpmoacs).min():.3f}"),
            ]
        ],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Score the default search's fronts.")
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--mpmoacs-seconds", type=float, default=60.0, help="0 for the optima only")
    require_data()
    main(**vars(parser.parse_args()))
