"""What a planner gains on Manhattan: plans made on a fixed matrix, driven at the fitted speeds.

The roads and speeds are real; the orders and the fleet are invented. Each peer plans twice, on
speed limits and on the day's mean fitted times, with the fleet's costs as far as it can take them.
Each of its routes then gets its cheapest departure that is on time. If there is none, it gets the
minute with the fewest late stops, and of those the cheapest.

Figures are means over three seeds. VROOM takes no seed, so it is simply run three times.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks import peers
from benchmarks.common import (
    HEADLINE_SEEDS,
    MANHATTAN,
    WORK,
    manhattan_db,
    manhattan_problem,
    print_table,
    require_data,
    run_command,
)
from coldroute.model.arrays import Floats
from coldroute.model.checker.evaluation import Checker, Evaluation, hard_violations
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import EVEN_WEIGHTS, Route
from coldroute.solvers.run_search import find_front

SECONDS = 10


def mean_hours(problem: Problem) -> Floats:
    """Return each pair's driving time, averaged over the depot's hours."""
    table = problem.table
    return table.length * (1 / table.speeds).mean(axis=1)[table.profile]


def least_late(problem: Problem, route: Route) -> Route:
    """Choose the departure of a route that cannot be on time."""
    fleet = problem.vehicle_types[0]

    def badness(tried: Route) -> tuple[int, float]:
        schedule = schedule_route(problem, tried)
        return len(hard_violations(problem, schedule)), sum(schedule.objectives)

    if badness(route)[0] == 0:
        return route
    minutes = np.arange(fleet.opens, problem.orders[route.stops[0]].latest, 1 / 60)
    return min((replace(route, departure=float(time)) for time in minutes), key=badness)


def plans(real: Problem, limits: Problem, seed: int) -> Iterator[tuple[str, Evaluation]]:
    """Yield each solver's plan, as it turns out at the fitted speeds."""
    search = Search(time_limit_s=SECONDS, threads=1, seed=seed)
    yield "Coldroute", find_front(real, EVEN_WEIGHTS, search).plans[0]
    fleet = real.vehicle_types[0]
    for name, seen in (("speed limits", limits), ("mean times", real)):
        hours = mean_hours(seen)
        cost = fleet.cost_per_km * seen.table.length + fleet.cost_per_driving_hour * hours
        cost *= 3600 / fleet.cost_per_hour  # so that a second's wage is 1
        for peer, routes in (
            ("PyVRP", peers.run_pyvrp(seen, SECONDS, hours, cost, 3600, wage=1, seed=seed)),
            ("VROOM", peers.run_vroom(seen, SECONDS, hours)),
        ):
            plan = peers.check_routes(real, routes).plan
            plan = replace(plan, routes=tuple(least_late(real, route) for route in plan.routes))
            yield f"{peer}, {name}", Checker(real).check(plan)


def rows() -> Iterator[list[object]]:
    """Compare the plans for both order files."""
    unfitted = WORK / "limits.duckdb"
    run_command("ingest", "osm", MANHATTAN / "roads.osm.pbf", "--db", unfitted)
    for orders in (200, 1000):
        real, limits = (manhattan_problem(db, orders) for db in (manhattan_db(), unfitted))
        figures = defaultdict(list)
        for seed in HEADLINE_SEEDS:
            for name, evaluation in plans(real, limits, seed):
                plan, (quality_loss, *costs) = evaluation.plan, evaluation.objectives
                late = sum(violation.rule == "window" for violation in evaluation.violations)
                counts = len(plan.routes), len(plan.unassigned), late
                figures[name].append(
                    (*counts, quality_loss, sum(costs), sum(evaluation.objectives))
                )
        for name, by_seed in figures.items():
            means, totals = np.mean(by_seed, axis=0), [row[-1] for row in by_seed]
            yield [
                *(orders, name, *(f"{count:.1f}" for count in means[:3])),
                *(f"{cost:,.0f}" for cost in means[3:]),
                f"{min(totals):,.0f} to {max(totals):,.0f}",
            ]


if __name__ == "__main__":
    require_data()
    headings = ["Orders", "Planned by", "Vehicles", "Unassigned", "Late stops", "Quality loss"]
    headings += ["Crew and transport", "Total", "Its range"]
    print_table(f"Manhattan, {SECONDS} s on one thread each", headings, rows())
