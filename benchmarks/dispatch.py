"""Days on which orders keep arriving: our dispatcher, the four published ones, and PyVRP.

Every day has one thread, in a process of its own, and passes the plain check.
"""

import argparse
import csv
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import DATA, print_table, require_data
from coldroute.jobs.common.instances import load_scenario
from coldroute.model.inputs.search_settings import Search
from coldroute.planning.benchmark_models.scenarios import ScenarioOptions, measure_day
from coldroute.solvers.dispatch.run_dispatcher import dispatch

FOLDER = DATA / "benchmarks"
PUBLISHED = ScenarioOptions("dvrptw", "published")
VARIANTS = [(layout, size, n) for layout in ("C", "R", "RC") for size in (1, 2) for n in (1, 2)]
SOLOMON = [FOLDER / "solomon" / f"{layout}{size}0{n}.txt" for layout, size, n in VARIANTS]
HOMBERGER = [FOLDER / "homberger" / "200" / f"{a}{b}_2_{n}.txt" for a, b, n in VARIANTS]
TAILLARD = [
    *(FOLDER / "fisher" / f"F-{name}.vrp" for name in ("n72-k4", "n135-k7")),
    *(FOLDER / "taillard" / f"tai{name}.vrp" for name in ("75a", "100a", "150a", "385")),
]
LI = [FOLDER / "li" / f"Li_{number}.vrp" for number in (23, 24, 27, 29)]

Figures = dict[str, np.ndarray]
"""Each figure of a day, for each of some days."""


class Competitor(NamedTuple):
    """A dispatcher, with its budget for each decision."""

    algorithm: str = "hybrid"
    without: tuple[str, ...] = ()
    seconds: float | None = None
    iterations: int | None = None

    @property
    def name(self) -> str:
        """What a table calls it."""
        return f"`{self.algorithm}`" + (f" without {', '.join(self.without)}" * bool(self.without))


def run(competitor: Competitor, seed: int, path: Path, model: ScenarioOptions) -> dict[str, float]:
    """Run one day."""
    scenario, name, make = load_scenario(path, model), competitor.algorithm, None
    if name == "pyvrp":
        from benchmarks.pyvrp_dispatcher import PyVrp

        name, make = "hybrid", PyVrp
    search = Search(algorithm=name, iterations=competitor.iterations, threads=1, seed=seed)
    day = dispatch(
        scenario, search, slice_time_s=competitor.seconds, without=competitor.without, make=make
    )
    figures = measure_day(scenario, day.evaluation) | {"unserved": len(day.outcome.unassigned)}
    figures["overtime"] = figures["last_return"] / scenario.settings.ends
    return figures | {"seconds": day.effort.seconds, "iterations": day.effort.iterations}


class Bench:
    """Runs days as the command line says."""

    def __init__(self, options: argparse.Namespace, pool: ProcessPoolExecutor) -> None:
        self.options, self._pool = options, pool

    def days(
        self, paths: Sequence[Path], *models: ScenarioOptions
    ) -> list[tuple[Path, ScenarioOptions]]:
        """Pair the instances that --only lets through with some models."""
        return [(p, model) for p in paths if p.match(self.options.only) for model in models]

    def figures(
        self, competitor: Competitor, days: Sequence[tuple[Path, ScenarioOptions]]
    ) -> Figures:
        """Run some days, with the budget replaced if a flag gives one."""
        if self.options.seconds or self.options.iterations:
            competitor = competitor._replace(
                seconds=self.options.seconds, iterations=self.options.iterations
            )
        rows = list(
            self._pool.map(partial(run, competitor, self.options.seed), *zip(*days, strict=True))
        )
        if self.options.each:
            for (path, _), row in zip(days, rows, strict=True):
                print(competitor.name, path.stem, {name: round(v, 1) for name, v in row.items()})
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def compare(
        self,
        title: str,
        days: Sequence[tuple[Path, ScenarioOptions]],
        cost: str,
        *competitors: Competitor,
    ) -> None:
        """Print each competitor's means, and how much the first one saves on it."""

        def rows() -> Iterator[list[object]]:
            first = None
            for competitor in competitors:
                own = self.figures(competitor, days)
                first = first or own
                ranks = ["unserved", "vehicles", cost] if days[0][1].name == "dvrptw" else [cost]
                ours, theirs = (_keys(figures, ranks) for figures in (first, own))
                wins = sum(map(tuple.__lt__, ours, theirs))
                losses = sum(map(tuple.__gt__, ours, theirs))
                savings = (f"{np.mean(1 - first[n] / own[n]):+.1%}" for n in ("vehicles", cost))
                yield [
                    *(competitor.name, int(own["unserved"].sum()), f"{own['vehicles'].mean():.2f}"),
                    *(f"{own[cost].mean():,.1f}", *savings, f"{wins} / {losses}"),
                    *(f"{own['overtime'].mean():.2f}", f"{own['seconds'].mean():.1f}"),
                ]

        headings = ["Dispatcher", "Unserved", "Vehicles", cost.title(), "First saves: vehicles"]
        headings += [cost, "Its wins / losses", "Last return, in days", "Seconds a day"]
        print_table(f"{title}: {len(days)} days", headings, rows())


def _keys(figures: Figures, names: list[str]) -> list[tuple[float, ...]]:
    return list(zip(*(figures[name].round(1).tolist() for name in names), strict=True))


def dvrptw() -> list[Path]:
    """List the ACS-KM paper's instances."""
    return sorted((FOLDER / "dvrptw").glob("*.txt"))


def against_table_2(competitor: Competitor, bench: Bench) -> None:
    """Compare with the ACS-KM paper's means, under its rules."""
    with (FOLDER / "dvrptw" / "published.csv").open() as file:
        table = {row["instance"]: row for row in csv.DictReader(file)}
    days = bench.days(dvrptw(), PUBLISHED)
    names = [path.stem for path, _ in days]
    means = [(float(table[n]["acskm_avg_nv"]), float(table[n]["acskm_avg_tt"])) for n in names]
    own = bench.figures(competitor, days)
    found = _keys(own, ["vehicles", "distance"])
    above = [f"{n} {a} > {b}" for n, a, b in zip(names, found, means, strict=True) if a > b]
    (vehicles, distance), ours = np.mean(means, axis=0), np.mean(found, axis=0)
    print_table(
        f"Against Table 2: {len(days)} days, {own['unserved'].sum()} orders unserved",
        ["Dispatcher", "Vehicles", "Distance", "At or below Table 2"],
        [
            ["Table 2", f"{vehicles:.2f}", f"{distance:,.1f}", ""],
            [
                *(
                    competitor.name,
                    f"{ours[0]:.2f}",
                    f"{ours[1]:,.1f} ({ours[1] / distance - 1:+.1%})",
                ),
                len(days) - len(above),
            ],
        ],
    )
    print("Above:", "; ".join(above))


def _draws(name: str, count: int) -> list[ScenarioOptions]:
    return [ScenarioOptions(name, draw=draw) for draw in range(count)]


def _versus(title: str, days: list, cost: str, seconds: float, *rivals: str) -> Callable:
    competitors = [Competitor(name, seconds=seconds) for name in ("hybrid", *rivals)]
    return lambda bench: bench.compare(title, bench.days(*days), cost, *competitors)


def _ablation(name: str, days: list, cost: str, budget: dict, *parts: tuple[str, ...]) -> Callable:
    competitors = [Competitor(name, without, **budget) for without in ((), *parts)]
    return lambda bench: bench.compare(f"Parts of {name}", bench.days(*days), cost, *competitors)


def parts() -> dict[str, Callable[[Bench], None]]:
    """Return the benchmarks by name. Those that count iterations need no quiet machine."""
    arrivals = [
        ScenarioOptions("dcvrp", arrivals=name) for name in ("uniform", "normal", "half-normal")
    ]
    causal = [dvrptw(), ScenarioOptions("dvrptw")]
    dynamic = [p for p in dvrptw() if p.stem[-3:] in ("0.5", "1.0")]
    dccl, li = [SOLOMON + HOMBERGER, ScenarioOptions("dccl")], [LI, ScenarioOptions("dcvrp")]
    largest = [[FOLDER / "li" / "Li_32.vrp"], ScenarioOptions("dcvrp")]
    return {
        "table-2": partial(against_table_2, Competitor(seconds=0.4)),
        "table-2-acs-km": partial(against_table_2, Competitor("acs-km", iterations=50)),
        "dvrptw": _versus("DVRPTW", causal, "distance", 0.1, "acs-km", "pyvrp"),
        "dccl": _versus("DCCL", dccl, "cost", 0.3, "bacs"),
        "dcvrp": _versus("DCVRP", [TAILLARD, *arrivals], "distance", 0.2, "spso-d"),
        "li": _versus("Li", li, "distance", 1.0, "raco"),
        "li-1200": _versus("Li, 1,200 customers", largest, "distance", 3.0, "raco"),
        "bacs-parts": _ablation(
            *("bacs", [dccl[0], *_draws("dccl", 3)], "cost", {"iterations": 60}),
            *(("buffering",), ("learning",), ("buffering", "learning")),
        ),
        "acs-km-parts": _ablation(
            "acs-km", [dynamic, PUBLISHED], "distance", {"iterations": 20}, ("matching",)
        ),
        "spso-d-parts": _ablation(
            *("spso-d", [TAILLARD[-2:], *_draws("dcvrp", 3)], "distance", {"iterations": 50}),
            *(("regions",), ("archive",)),
        ),
        "raco-parts": _ablation(
            *("raco", li, "distance", {"iterations": 5}),
            *(
                ("diversity",),
                ("ensemble",),
                ("insertion",),
                ("diversity", "ensemble", "insertion"),
            ),
        ),
        "hybrid-parts": _ablation(
            *("hybrid", [dynamic, ScenarioOptions("dvrptw")], "distance", {"iterations": 60}),
            *(("room",), ("delay",)),
        ),
    }


if __name__ == "__main__":
    require_data()
    benchmarks, parser = parts(), argparse.ArgumentParser(description="Compare dispatchers.")
    parser.add_argument("parts", nargs="*", default=[*benchmarks], help=", ".join(benchmarks))
    parser.add_argument("--only", default="*", help="a pattern for the instances' file names")
    parser.add_argument("--seconds", type=float, help="for each decision, in place of the part's")
    parser.add_argument("--iterations", type=int, help="likewise")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--each", action="store_true", help="also print every day")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.processes) as executor:
        for part in arguments.parts:
            benchmarks[part](Bench(arguments, executor))
