"""The sets of public instances: how each is read, its peers, and which part is tuned on."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import DATA, HEADLINE_SEEDS

FOLDER = DATA / "benchmarks"


class Case(NamedTuple):
    """An instance, and how to read it."""

    path: Path
    objective: str
    rounding: str
    best: float | Path | None
    """The best known cost, or a `.sol` file that has it. None if no best plan is known."""
    best_routes: int = 0


class InstanceSet(NamedTuple):
    """Instances that are reported together."""

    cases: Callable[[], list[Case]]
    tuned_on: str = ""
    """The endings of the names of the instances that the search is tuned on, or "*" for all."""
    peers: tuple[str, ...] = ("PyVRP",)
    seconds: float = 10
    seeds: int = 1
    measures_memory: bool = False

    def is_held_out(self, case: Case) -> bool:
        """Return whether the search is not tuned on an instance."""
        return not any(case.path.match(f"*{end}.*") for end in self.tuned_on.split())


def static(pattern: str, rounding: str, objective: str = "distance") -> Callable[[], list[Case]]:
    """Return a function that lists instances, each with the `.sol` file beside it, if any."""
    return lambda: [
        Case(path, objective, rounding, best if best.exists() else None)
        for path in sorted(FOLDER.glob(pattern))
        for best in [path.with_suffix(".sol")]
    ]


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


def _homberger(pattern: str, seconds: float = 10, seeds: int = 1) -> InstanceSet:
    cases = static(f"homberger/{pattern}.txt", "tenths")
    return InstanceSet(cases, "_2", seconds=seconds, seeds=seeds)


def _rich(name: str, rounding: str, tuned_on: str) -> InstanceSet:
    return InstanceSet(static(f"rich/{name}/*.vrp", rounding, "cost"), tuned_on)


SETS = {
    "td-lera-200": InstanceSet(lambda: lera(200), peers=("KAYROS",)),
    "td-lera-400": InstanceSet(lambda: lera(400), "*", peers=("KAYROS",)),
    "td-lera-1000": InstanceSet(lambda: lera(1000), peers=("KAYROS",), seeds=len(HEADLINE_SEEDS)),
    "td-dabia": InstanceSet(dabia, "*", peers=()),
    "homberger-400": _homberger("400/*"),
    "homberger-1000": _homberger("1000/*", seeds=len(HEADLINE_SEEDS)),
    "homberger-400-long": _homberger("400/R?_4_1", 60),
    "homberger-1000-long": _homberger("1000/R?_10_1", 60),
    "r2-rc2-400": _homberger("400/R*2_4_?"),
    "r2-rc2-1000": _homberger("1000/R*2_10_?"),
    "r2-rc2-400-long": _homberger("400/R*2_4_?", 60),
    "r2-rc2-1000-long": _homberger("1000/R*2_10_?", 60),
    "x": InstanceSet(
        static("x/*.vrp", "nearest"),
        "n1001-k43 n153-k22 n251-k28 n401-k29 n599-k92 n801-k40",
        peers=("PyVRP", "AILS-II"),
    ),
    "MTVRPTWR": _rich(
        "MTVRPTWR", "tenths", "C205R0.25 C2_2_10R0.75 R207R0.75 R2_2_05R0.5 RC208R0.5 RC2_2_09R0.25"
    ),
    "MDVRPTW": _rich("MDVRPTW", "none", "PR13A PR16A PR18A PR24B"),
    "SDVRPTW": _rich("SDVRPTW", "none", "PR10 PR14B PR22B"),
    "HFVRP": _rich("HFVRP", "none", "X148-HVRP X256-FSMF X344-FSMD X502-FSMFD X749-FSMF"),
    "PCVRPTW": _rich("PCVRPTW", "tenths", "R1_10_3"),
    "ortec": InstanceSet(static("ortec/*.txt", "none")),
    "belgium": InstanceSet(
        static("belgium/*.vrp", "nearest"),
        "Leuven2 Antwerp1",
        peers=("PyVRP", "AILS-II"),
        seconds=60,
        measures_memory=True,
    ),
}
