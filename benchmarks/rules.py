"""The fleet's rules, beside brute force and beside PyVRP. All the problems are invented."""

import argparse
import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from benchmarks.common import print_table
from coldroute.model.checker.evaluation import Checker
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.definition import Order, Problem, Product, ReloadDepot, VehicleType
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS, Plan, Route
from coldroute.solvers.run_search import find_front
from tests.solvers.brute_force import matches_optimum, ruled_problem

SEEDS, DEPOTS, DAY, LOADING = range(1000, 1600), 3, 6000, 150


def against_brute_force() -> Iterator[list[object]]:
    """Count the problems of up to 7 orders on which the search is optimal."""
    search = Search(iterations=100, threads=1)
    yield [len(SEEDS), sum(matches_optimum(ruled_problem(seed), search) for seed in SEEDS)]


def static_problem(orders: int, has_windows: bool, has_overheads: bool, seed: int) -> Problem:
    """Three depots, each with small and large vehicles, too few to do without reloading.

    The overheads are a fixed cost for each vehicle and a loading time.
    """
    random = np.random.default_rng([orders, has_windows, seed])
    points = random.uniform(0, 1000, (DEPOTS + orders, 2))
    length = np.linalg.norm(points[:, None] - points, axis=2).round()
    listed = []
    for number in range(orders):
        opens = int(random.integers(800, DAY - 2200)) if has_windows else 0
        window = opens, opens + int(random.integers(400, 1200)) if has_windows else DAY
        demand = int(random.integers(1, 20))
        listed.append(Order(str(number), DEPOTS + number, demand, *window, 50, Product(0.0)))
    fleet = tuple(
        VehicleType(
            *(f"{capacity} at {depot}", math.ceil(orders / 50), capacity, 0, DAY, depot, depot),
            *(fixed_cost * has_overheads, 0, per_km, 0),
            max_reloads=4,
            reload_depots=tuple(range(DEPOTS)),
            reload_time=LOADING * has_overheads,
        )
        for depot in range(DEPOTS)
        for capacity, fixed_cost, per_km in ((50, 1500, 2), (90, 2500, 3))
    )
    reload_depots = tuple(ReloadDepot(str(depot), depot, 0, DAY) for depot in range(DEPOTS))
    return Problem(
        tuple(listed),
        fleet,
        PairTable.constant(length),
        in_hours=False,
        reload_depots=reload_depots,
    )


def pyvrp_plan(problem: Problem, seconds: float) -> Plan:
    """Solve with PyVRP. Reload depots are copies, or it would spend their time at the start too."""
    length = problem.table.length.astype(np.int64)
    starts = [pyvrp.Depot(depot, tw_late=DAY) for depot in range(DEPOTS)]
    first_reload_depot = DEPOTS if problem.vehicle_types[0].reload_time else 0
    reload_depots = [
        pyvrp.Depot(depot, tw_late=DAY, service_duration=LOADING)
        for depot in range(first_reload_depot)
    ]
    clients = [
        pyvrp.Client(
            o.place,
            [int(o.demand)],
            service_duration=int(o.service),
            tw_early=int(o.earliest),
            tw_late=int(o.latest),
        )
        for o in problem.orders
    ]
    fleet = [
        pyvrp.VehicleType(
            *(v.count, [int(v.capacity)], v.start, v.end, int(v.fixed_cost)),
            tw_late=DAY,
            unit_distance_cost=int(v.cost_per_km),
            reload_depots=list(range(first_reload_depot, first_reload_depot + DEPOTS)),
            max_reloads=int(v.max_reloads),
        )
        for v in problem.vehicle_types
    ]
    places = [pyvrp.Location(0, 0) for _ in length]
    data = pyvrp.ProblemData(places, clients, starts + reload_depots, fleet, [length], [length])
    routes = []
    for route in pyvrp.solve(data, MaxRuntime(seconds), seed=0).best.routes():
        stops, reloads = [], {}
        for activity in list(route)[1:-1]:
            if activity.is_client():
                stops.append(activity.idx)
            else:
                reloads[len(stops)] = activity.idx - first_reload_depot
        reloads.pop(len(stops), None)
        routes.append(Route(route.vehicle_type(), 0.0, tuple(stops), tuple(reloads.items())))
    return Plan(tuple(routes))


def cost(case: tuple[int, bool, bool, int], is_ours: bool, seconds: float) -> tuple[float, int]:
    """Return a plan's cost and its reloads. A plan that fails or is partial costs infinity."""
    problem = static_problem(*case)
    if is_ours:
        search = Search(time_limit_s=seconds, threads=1)
        evaluation = find_front(problem, EVEN_WEIGHTS, search, whole_front=False).plans[0]
    else:
        evaluation = Checker(problem).check(pyvrp_plan(problem, seconds))
    is_sound = not (evaluation.violations or evaluation.plan.unassigned)
    reloads = sum(len(route.reloads) for route in evaluation.plan.routes)
    return sum(evaluation.objectives) if is_sound else math.inf, reloads


def against_pyvrp(seconds: float, seeds: list[int]) -> Iterator[list[object]]:
    """Run the two side by side, on a core each."""
    cost((10, True, True, 0), True, 0.1)
    with ProcessPoolExecutor(2) as pool:
        for case in product((50, 100, 200, 400), (False, True), (False, True), seeds):
            (ours, reloads), (theirs, _) = pool.map(cost, [case] * 2, (True, False), [seconds] * 2)
            yield [*case, reloads, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs - 1:+.2%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=["optima", "pyvrp"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    arguments = parser.parse_args()
    if "optima" in arguments.parts:
        print_table("Beside brute force", ["Problems", "As good or better"], against_brute_force())
    if "pyvrp" in arguments.parts:
        headings = [
            "Orders",
            "Windows",
            "Overheads",
            "Seed",
            "Reloads",
            "Coldroute",
            "PyVRP",
            "Gap",
        ]
        print_table("Beside PyVRP", headings, against_pyvrp(arguments.seconds, arguments.seeds))
