"""The default search on public instances, beside its peers and against the best known plans.

Every solver has one thread, in a process of its own. Two run at a time, one on each core, and
every plan goes through the checker.
"""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from functools import cache
from itertools import product

import numpy as np

from benchmarks import peers
from benchmarks.common import print_table, require_data
from benchmarks.instance_runs import best_known, run
from benchmarks.instance_sets import SETS, Case, InstanceSet

HEADINGS = ["Set", "Part", "Instances", "Seconds", "Coldroute", "Peers, with our wins / losses"]
HEADINGS += ["Broken plans", "Peak MB"]


def compare(
    name: str, chosen: InstanceSet, part: str | None, submit: Callable[..., Future]
) -> Iterator[list[object]]:
    """Print each instance's figures, and yield a row for the set and one for its held-out part."""
    cases = [c for c in chosen.cases() if part in (None, _part_of(chosen, c))]
    if not cases:
        return
    solvers, has_memory = ("Coldroute", *chosen.peers), chosen.measures_memory
    submit(run, cases[0], "Coldroute", 0.01, 0, has_memory).result()  # compiles, on its own
    best = np.array([each.result() for each in [submit(best_known, case) for case in cases]])
    jobs = product(cases, solvers, range(chosen.seeds))
    runs = [submit(run, c, solver, chosen.seconds, n, has_memory) for c, solver, n in jobs]
    results = np.reshape([each.result() for each in runs], (len(cases), len(solvers), -1, 3))
    costs, routes, peaks = np.moveaxis(results, -1, 0)  # each is [instance, solver, seed]
    if cases[0].best is None:
        name += f", above {solvers[-1]}"
        best = costs[:, -1].mean(axis=1)
    gaps = 100 * (costs / best[:, None, None] - 1)
    for n, case in enumerate(cases):
        figures = zip(
            solvers, *(each[n].mean(axis=1) for each in (costs, gaps, routes)), strict=True
        )
        notes = [f"{s} {cost:,.1f} ({gap:+.2f}%, {k:.3g} routes)" for s, cost, gap, k in figures]
        notes += [f"{case.best_routes} routes in the stored plan"] * bool(case.best_routes)
        notes += [f"our peaks {peaks[n, 0].round().tolist()} MB"] * has_memory
        print(f"{case.path.stem}, {chosen.seconds:g} s: {', '.join(notes)}", flush=True)

    held_out = np.array([chosen.is_held_out(case) for case in cases])
    parts = {part or ("all, held out" if held_out.all() else "all"): slice(None)}
    parts |= {"held out": held_out} if 0 < held_out.sum() < len(cases) else {}
    for label, rows in parts.items():
        count, *means = _summarise(solvers, gaps[rows])
        broken = " / ".join(map(str, np.isnan(costs[rows]).sum(axis=(0, 2))))
        peak = f"{peaks[rows, 0].max():,.0f}" if has_memory else ""
        yield [name, label, count, f"{chosen.seconds:g}", *means, broken, peak]


def _part_of(chosen: InstanceSet, case: Case) -> str:
    return "held out" if chosen.is_held_out(case) else "tuned on"


def _summarise(solvers: tuple[str, ...], gaps: np.ndarray) -> list[object]:
    """Return the count, our mean and the peers', over the instances where no plan is broken."""
    sound = gaps[~np.isnan(gaps).any(axis=(1, 2))]
    count = len(gaps) if len(sound) == len(gaps) else f"{len(sound)} of {len(gaps)}"
    if not len(sound):
        return [count, "", ""]
    ours, *others = np.moveaxis(sound, 1, 0)
    beside = (
        f"{peer} {_mean_and_range(theirs)}, {(lead > 1e-6).sum()} / {(lead < -1e-6).sum()}"
        for peer, theirs in zip(solvers[1:], others, strict=True)
        for lead in [(theirs - ours).mean(axis=1)]
    )
    return [count, _mean_and_range(ours), "; ".join(beside)]


def _mean_and_range(gaps: np.ndarray) -> str:
    """Format the mean of [instance, seed] gaps, with its range over the seeds."""
    by_seed = gaps.mean(axis=0)
    spread = f" ({by_seed.min():+.2f} to {by_seed.max():+.2f})" if len(by_seed) > 1 else ""
    return f"{by_seed.mean():+.2f}%{spread}"


def main() -> None:
    """Run the sets that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("sets", nargs="*", default=list(SETS), help=f"of: {', '.join(SETS)}")
    add("--seeds", type=int, help="how many. The default is 1, or 3 for a headline")
    add("--seconds", type=float, help="for each run, in place of the set's own 10 or 60")
    add("--no-peers", action="store_true", help="run Coldroute alone")
    add("--processes", type=int, default=2, help="how many runs go at a time")
    add("--held-out", dest="part", action="store_const", const="held out", help="only that part")
    add("--tuned-on", dest="part", action="store_const", const="tuned on", help="only that part")
    given = parser.parse_args()
    if unknown := [name for name in given.sets if name not in SETS]:
        parser.error(f"there is no set {unknown[0]}. Choose from: {', '.join(SETS)}")
    require_data()
    rows = []
    with ProcessPoolExecutor(given.processes) as pool:
        submit = cache(pool.submit)  # Sets that overlap share their runs.
        for name in given.sets:
            own = SETS[name]
            chosen = own._replace(
                peers=() if given.no_peers else tuple(filter(peers.is_available, own.peers)),
                seconds=given.seconds or own.seconds,
                seeds=given.seeds or own.seeds,
            )
            rows += compare(f"`{name}`", chosen, given.part, submit)
    print_table("Mean cost above the best known", HEADINGS, rows)


if __name__ == "__main__":
    main()
