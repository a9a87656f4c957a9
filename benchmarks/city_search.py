"""The search on Manhattan's 1,000 invented orders: its speed under rules, and its front's evenness.

Every run has two threads and finds the whole front, as `plan` does.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.common import (
    HEADLINE_SEEDS,
    manhattan_db,
    manhattan_problem,
    print_table,
    require_data,
)
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.driver_rules import Break
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives, weighted_sum
from coldroute.solvers.departures import DepartureRounder, with_rounding_margin
from coldroute.solvers.run_search import Front, find_front

SPOILAGE_WEIGHTS, MOVES_PER_ITERATION = (0.25, 0.5, 1, 2, 4), 100
RULES = {
    "max_reloads": 3,
    "reload_depots": (0,),
    "reload_time": 20 / 60,
    "breaks": (Break(11, 14, 30 / 60),),
    "max_duration": 9,
}


@cache
def problem_with(has_rules: bool) -> Problem:
    """Return the plain problem, or the one with reloads, a break and a longest day."""
    if not has_rules:
        return manhattan_problem(manhattan_db(), 1000)
    plain = problem_with(False)
    return replace(plain, vehicle_types=tuple(replace(v, **RULES) for v in plain.vehicle_types))


def front(has_rules: bool, seconds: float, seed: int, weights: Objectives = EVEN_WEIGHTS) -> Front:
    """Search as `plan` does. The front must serve every order."""
    problem, search = problem_with(has_rules), Search(time_limit_s=seconds, threads=2, seed=seed)
    stand_in, rounder = with_rounding_margin(problem), DepartureRounder(problem)
    found = find_front(problem, weights, search, stand_in=stand_in, postprocess=rounder)
    assert not found.plans[0].plan.unassigned, "Orders are left out, so costs do not compare"
    return found


def under_rules(seconds: float, long_seconds: float, seeds: range) -> Iterator[list[object]]:
    """Yield the figures of the first plan: plain, with rules, and with rules for longer."""
    plain_speed = None
    for has_rules, budget in [(False, seconds), (True, seconds), (True, long_seconds)]:
        if not budget:
            continue
        fronts = [front(has_rules, budget, seed) for seed in seeds]
        plans = [each.plans[0] for each in fronts]
        speeds = [MOVES_PER_ITERATION * f.effort.iterations / f.effort.seconds for f in fronts]
        hours = [sum(s.return_time - s.route.departure for s in p.schedules) for p in plans]
        plain_speed = plain_speed or np.mean(speeds)
        yield [
            *("With rules" if has_rules else "Plain", f"{budget:g}"),
            _mean_and_range([sum(plan.objectives) for plan in plans], ",.0f"),
            f"{np.mean([len(plan.schedules) for plan in plans]):.1f}",
            *(f"{np.mean(hours):.1f}", _mean_and_range(speeds, ",.0f")),
            f"{np.mean(speeds) / plain_speed:.3f}",
        ]


def evenness(seconds: float, seeds: range) -> Iterator[list[object]]:
    """Yield how far the plain default front is above a run that is aimed at each weight.

    At a weight of 1 the two are the same search run twice, so that row shows the noise.
    """
    defaults = [front(False, seconds, seed) for seed in seeds]
    for spoilage in SPOILAGE_WEIGHTS:
        weights = EVEN_WEIGHTS._replace(quality_loss=float(spoilage))
        aimed = [front(False, seconds, seed, weights) for seed in seeds]
        ours, theirs = np.array(
            [
                [min(weighted_sum(plan.objectives, weights) for plan in f.plans) for f in fronts]
                for fronts in (defaults, aimed)
            ]
        )
        above = _mean_and_range(ours / theirs - 1, "+.2%")
        yield [spoilage, f"{ours.mean():,.0f}", f"{theirs.mean():,.0f}", above]


def _mean_and_range(values: Sequence[float], spec: str) -> str:
    spread = f" ({min(values):{spec}} to {max(values):{spec}})" if len(values) > 1 else ""
    return f"{np.mean(values):{spec}}{spread}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["rules", "evenness"]
    parser.add_argument("--parts", nargs="+", default=parts, choices=parts)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--long-seconds", type=float, default=100, help="0 for no long run")
    parser.add_argument("--seeds", type=int, default=len(HEADLINE_SEEDS), help="how many")
    given = parser.parse_args()
    require_data()
    if "rules" in given.parts:
        print_table(
            "Plain, and with reloads, a break and a nine-hour day",
            ["Problem", "Seconds", "Cost", "Vehicles", "Hours worked", "Moves a second", "Ratio"],
            under_rules(given.seconds, given.long_seconds, range(given.seeds)),
        )
    if "evenness" in given.parts:
        print_table(
            f"The default front's best plan for each weight, in {given.seconds:g} s",
            ["Weight on spoilage", "Default front", "Aimed run", "Above it"],
            evenness(given.seconds, range(given.seeds)),
        )
