import itertools
from dataclasses import replace
from functools import cache

import moocore
import numpy as np
import pytest

from coldroute.model.checker.evaluation import hard_violations
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.definition import Order, Problem, Product, VehicleType
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives, Route, weighted_sum
from coldroute.solvers.departures import with_best_timing
from coldroute.solvers.hybrid.objective_weights import thin_front
from coldroute.solvers.run_search import find_front
from tests.support import random_problem


def brute_force(problem, weights):
    """Return the fewest orders left out and the least cost, over every plan there is."""
    routes = {}
    for vehicle_type, size in np.ndindex(len(problem.vehicle_types), len(problem.orders)):
        for stops in itertools.permutations(range(len(problem.orders)), size + 1):
            earliest = Route(vehicle_type, problem.vehicle_types[vehicle_type].opens, stops)
            if not hard_violations(problem, schedule_route(problem, earliest)):
                route = with_best_timing(problem, earliest, weights)
                cost = weighted_sum(schedule_route(problem, route).objectives, weights)
                key = vehicle_type, frozenset(stops)
                routes[key] = min(cost, routes.get(key, np.inf))

    @cache
    def best(left, fleet):
        if not left:
            return 0, 0.0
        out, cost = best(left - {min(left)}, fleet)
        options = [(out + 1, cost)]
        for (vehicle_type, stops), price in routes.items():
            if fleet[vehicle_type] and min(left) in stops and stops <= left:
                out, cost = best(
                    left - stops, tuple(n - (k == vehicle_type) for k, n in enumerate(fleet))
                )
                options.append((out, cost + price))
        return min(options)

    return best(
        frozenset(range(len(problem.orders))), tuple(v.count for v in problem.vehicle_types)
    )


@pytest.mark.parametrize("seed", range(24))
def test_it_finds_the_brute_force_optimum(seed):
    problem = random_problem(seed, orders=6, free_departure=bool(seed % 2), vehicles=1 + seed % 3)
    weights = Objectives(*np.random.default_rng(seed).uniform(0.1, 5, 3).tolist())
    first = find_front(problem, weights, Search(iterations=60, threads=1 + seed % 2)).plans[0]
    found = len(first.plan.unassigned), weighted_sum(first.objectives, weights)
    assert found == pytest.approx(brute_force(problem, weights))


@pytest.mark.parametrize("seed", range(8))
def test_it_leaves_out_just_the_orders_that_cost_more_than_their_fees(seed):
    problem = random_problem(seed, orders=5, vehicles=3)
    fees = np.random.default_rng(seed).uniform(5, 120, 5)
    priced = tuple(replace(o, fee=fee) for o, fee in zip(problem.orders, fees, strict=True))
    costs = [fees.sum()]
    for served in itertools.product((False, True), repeat=5):
        orders = tuple(itertools.compress(problem.orders, served))
        left_out, cost = brute_force(replace(problem, orders=orders), EVEN_WEIGHTS)
        costs += [cost + fees[~np.array(served)].sum()] * (left_out == 0)
    search = Search(iterations=60, threads=1)
    first = find_front(replace(problem, orders=priced), EVEN_WEIGHTS, search).plans[0]
    assert sum(first.objectives) == pytest.approx(min(costs))


def test_a_first_plan_that_overruns_the_time_limit_is_finished_with_a_warning(monkeypatch, caplog):
    monkeypatch.setattr("coldroute.solvers.hybrid.search._NOTABLE_OVERRUN_S", 0.0)
    problem = random_problem(300, 300, vehicles=70)
    hurried = find_front(problem, EVEN_WEIGHTS, Search(time_limit_s=1e-6)).plans[0]
    assert "more than the time limit. Raise `time_limit_s`" in caplog.text
    assert len(hurried.plan.unassigned) < 30

    caplog.clear()
    unhurried = find_front(problem, EVEN_WEIGHTS, Search(time_limit_s=3)).plans[0]
    assert caplog.text == ""
    ranks = [(len(each.plan.unassigned), sum(each.objectives)) for each in (unhurried, hurried)]
    assert ranks[0] < ranks[1]


@pytest.mark.parametrize(
    ("orders", "vehicles", "iterations"), [(1, 2, 5), (12, 4, 900), (60, 4, 60), (300, 70, 40)]
)
@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_front_is_checked_undominated_and_repeatable(orders, vehicles, iterations, threads):
    problem = random_problem(orders, orders, vehicles=vehicles)
    search = Search(iterations=iterations, threads=threads, seed=5)
    plans = find_front(problem, EVEN_WEIGHTS, search).plans
    assert all(not plan.violations for plan in plans)
    assert moocore.is_nondominated([plan.objectives for plan in plans]).all()
    assert plans == find_front(problem, EVEN_WEIGHTS, search).plans


def test_it_beats_mpmoacs_on_a_mixed_fleet():
    problem = random_problem(3, orders=80, vehicles=20)
    hybrid, mpmoacs = (
        sum(find_front(problem, EVEN_WEIGHTS, search).plans[0].objectives)
        for search in (
            Search(iterations=200, threads=1),
            Search(algorithm="mpmoacs", iterations=20),
        )
    )
    assert hybrid < mpmoacs


@pytest.mark.parametrize(("count", "fixed_cost"), [(10, 0.0), (30, 1e6)], ids=["tight", "dear"])
def test_it_packs_a_fleet_with_one_percent_to_spare(count, fixed_cost):
    random = np.random.default_rng(0)
    demands = [part for a, b in random.integers(25, 38, (10, 2)) for part in (a, b, 100 - a - b)]
    points = random.uniform(0, 100, (31, 2))
    table = PairTable.constant(np.linalg.norm(points[:, None] - points, axis=2))
    orders = (
        Order(str(i), i, float(d), 0, np.inf, 0, Product(0)) for i, d in enumerate(demands, 1)
    )
    fleet = VehicleType("van", count, 101, 0, np.inf, 0, 0, fixed_cost, 0, 1, 0)
    search = Search(iterations=2000, threads=1)
    front = find_front(
        Problem(tuple(orders), (fleet,), table), EVEN_WEIGHTS, search, whole_front=False
    )
    assert (len(front.plans[0].plan.routes), front.plans[0].plan.unassigned) == (10, ())


def test_thinning_keeps_the_best_plan_for_every_weighted_sum():
    random = np.random.default_rng(0)
    directions = np.abs(random.normal(size=(900, 3)))
    radii = np.where(np.arange(900) < 40, 1.0, 0.9)[:, None]
    points = 2 - radii * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    kept, weights = thin_front(points, EVEN_WEIGHTS, 120), random.dirichlet([1] * 3, 3000).T
    assert len(kept) == 120
    assert (points[kept] @ weights).min(axis=0) == pytest.approx((points @ weights).min(axis=0))


def test_an_order_that_only_a_detour_reaches_in_time_is_not_given_up():
    detour = PairTable.constant([[0, 1, 9, 9], [1, 0, 1, 9], [1, 1, 0, 9], [1, 1, 1, 0]])
    orders = tuple(Order(str(place), place, 1, 0, 5) for place in (3, 1, 2))
    problem = Problem(orders, (VehicleType("van", 2, 9, 0, 20),), detour)
    plan = find_front(problem, EVEN_WEIGHTS, Search(iterations=5)).plans[0].plan
    assert (plan.routes[0].stops, plan.unassigned) == ((1, 2), (0,))
