"""What `--on-time 0.9` costs on Manhattan, and whether it holds. This is a simulation.

Plans are replayed with the errors of real test trips, which the fit never saw. Each replay draws
one test day, and gives each leg the error of one of that day's trips of about the same duration.
The orders and the fleet are invented.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import coldroute
from benchmarks.common import MANHATTAN, manhattan_db, manhattan_problem, print_table, require_data
from coldroute.jobs.common.city import load_city
from coldroute.model.arrays import Floats
from coldroute.model.checker.evaluation import Evaluation
from coldroute.model.checker.on_time import OnTimeSimulator
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.plan import EVEN_WEIGHTS
from coldroute.planning.chance_constraint import ChanceConstraint, buffered_problem, padded
from coldroute.solvers.run_search import find_front

PROBABILITY, REPLAYS_PER_DAY, SIMILAR_TRIPS = 0.9, 40, 40


def days_of_errors() -> list[tuple[Floats, Floats]]:
    """Return each test day's predicted seconds, ascending, and actual / predicted."""
    file = MANHATTAN / "trips_test.csv.gz"
    trips = pd.read_csv(file).assign(predicted_s=coldroute.eta(file, db=manhattan_db()).predicted_s)
    trips = trips[trips.predicted_s > 0].sort_values("predicted_s")
    days = (day for _, day in trips.groupby(trips.departure.str[:10]))
    return [(d.predicted_s.to_numpy(), (d.duration_s / d.predicted_s).to_numpy()) for d in days]


def replay(evaluation: Evaluation, days: list[tuple[Floats, Floats]]) -> Floats:
    """Return each stop's share of replays in which it is on time."""
    random, shares = np.random.default_rng(0), []

    def factors(leg_s: float) -> Floats:
        drawn = []
        for predicted_s, ratios in days:
            middle = np.searchsorted(predicted_s, leg_s) - SIMILAR_TRIPS // 2
            first = np.clip(middle, 0, len(ratios) - SIMILAR_TRIPS)
            drawn.append(ratios[first + random.integers(SIMILAR_TRIPS, size=REPLAYS_PER_DAY)])
        return np.concatenate(drawn)

    for schedule in evaluation.schedules:
        planned = now = schedule.route.departure
        for visit in schedule.visits:
            leg = visit.arrival - planned
            now = now + leg * factors(leg * 3600)
            shares.append((now <= visit.order.latest + 1e-9).mean())
            planned = visit.departure
            now = np.maximum(now, visit.order.earliest) + visit.order.service
    return np.array(shares)


def rows() -> Iterator[list[object]]:
    """Plan three ways, for both order files."""
    spread = load_city(manhattan_db()).spread
    days = days_of_errors()
    search = Search(time_limit_s=10)
    slowdown = np.median(np.concatenate([ratios for _, ratios in days]))
    as_forecast = [(predicted_s, ratios / slowdown) for predicted_s, ratios in days]
    for orders in (200, 1000):
        problem = manhattan_problem(manhattan_db(), orders)
        padding = padded(problem.table, lambda leg_s: spread.quantile_s(leg_s, PROBABILITY))
        constraint = ChanceConstraint(problem, OnTimeSimulator(spread), PROBABILITY, EVEN_WEIGHTS)
        ways = {
            "Typical times": {},
            "`--on-time 0.9`": {
                "stand_in": buffered_problem(problem, spread, PROBABILITY),
                "postprocess": constraint.enforce,
            },
            "Each leg at its 90% time": {"stand_in": replace(problem, table=padding)},
        }
        base = None
        for name, way in ways.items():
            evaluation = find_front(problem, EVEN_WEIGHTS, search, **way).plans[0]
            shares, total = replay(evaluation, days), sum(evaluation.objectives)
            base = base or total
            yield [
                *(orders, name, len(shares), f"{total:,.0f}", f"{total / base - 1:+.1%}"),
                *(f"{shares.mean():.1%}", f"{shares.min():.1%}"),
                f"{replay(evaluation, as_forecast).min():.1%} without {slowdown - 1:.1%}",
            ]


if __name__ == "__main__":
    require_data()
    headings = ["Orders", "Planned with", "Served", "Total", "Extra", "On time", "Worst stop"]
    headings.append("Worst, without the months' own slowdown")
    print_table("Simulated replays, with test trips' errors", headings, rows())
