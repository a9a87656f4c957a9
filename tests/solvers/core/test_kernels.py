from dataclasses import replace

import moocore
import numba
import numpy as np
import pytest

from coldroute.model.checker.evaluation import Checker, hard_violations
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.problem.definition import Order, Problem, VehicleType
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS, Route
from coldroute.solvers.core import route_timing, travel_times
from coldroute.solvers.core import solution as lists
from coldroute.solvers.core.packing import pack
from coldroute.solvers.core.pareto_archive import new_archive, offer, trim
from coldroute.solvers.core.route_repair import refresh
from coldroute.solvers.core.solution import new_solution, objectives_of, to_plan
from tests.support import random_problem

link, unlink, can_carry, is_on_time, arrive, leave_by = map(
    numba.njit(_nrt=False),  # Routines count no references, so nor may their callers.
    (
        lists.link,
        lists.unlink,
        route_timing.can_carry,
        route_timing.is_on_time,
        travel_times.arrive,
        travel_times.leave_by,
    ),
)


def violations(problem, route):
    return hard_violations(problem, schedule_route(problem, route))


def random_solution(problem, seed):
    """Insert orders at random places, holding each kernel's yes or no against the checker's."""
    random, instance = np.random.default_rng(seed), pack(problem)
    solution = new_solution(instance)
    route_timing.reset(instance, solution)
    stops = [[] for _ in instance.vehicles]
    for order in np.tile(range(len(problem.orders)), 4).tolist():
        if solution.visits["route"][order] >= 0:
            continue
        route = int(random.integers(len(stops)))
        vehicle, position = instance.vehicles[route], int(random.integers(len(stops[route]) + 1))
        after = int([vehicle["start"], *stops[route]][position])
        tried = [*stops[route][:position], order, *stops[route][position:]]
        fits = can_carry(instance, solution, route, order)
        fits &= is_on_time(instance, solution, order, after)
        opens = problem.vehicle_types[vehicle["vehicle_type"]].opens
        assert fits == (
            not violations(problem, Route(vehicle["vehicle_type"], opens, tuple(tried)))
        )
        if fits:
            stops[route] = tried
            link(instance, solution, order, after)
            refresh(instance, solution, route, EVEN_WEIGHTS)
    return instance, solution


@pytest.mark.parametrize("seed", range(3))
def test_the_kernels_table_equals_the_plain_one(seed):
    problem = random_problem(seed, orders=2)
    plain, packed = problem.table, pack(problem).table
    for time in [*np.linspace(-1, 14, 40), *plain.changes]:
        for i, j in np.ndindex(4, 4):
            assert arrive(packed, i, j, time) == pytest.approx(plain.arrive(i, j, time))
            assert leave_by(packed, i, j, time) == pytest.approx(plain.leave_by(i, j, time))


@pytest.mark.parametrize("seed", range(40))
def test_kernels_and_checker_price_random_plans_alike(seed):
    problem = random_problem(seed, orders=20, free_departure=bool(seed % 2))
    instance, solution = random_solution(problem, seed)
    evaluation = Checker(problem).check(to_plan(instance, solution))
    assert evaluation.violations == ()
    assert objectives_of(solution) == pytest.approx(evaluation.objectives, rel=1e-9)


@pytest.mark.parametrize("seed", range(15))
def test_no_departure_on_a_fine_grid_is_cheaper_than_the_chosen_one(seed):
    problem = random_problem(seed)
    for route in to_plan(*random_solution(problem, seed)).routes:
        others = (replace(route, departure=time) for time in np.linspace(0, 13, 521))
        costs = [
            sum(schedule_route(problem, r).objectives) for r in others if not violations(problem, r)
        ]
        assert sum(schedule_route(problem, route).objectives) <= min(costs) + 1e-6


def test_a_removal_that_makes_another_order_late_evicts_that_one_too():
    detour = PairTable.constant([[0, 1, 9, 1], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]])
    orders = tuple(Order(str(place), place, 1, 0, 5) for place in (1, 2, 3))
    instance = pack(Problem(orders, (VehicleType("van", 1, 9, 0, 20),), detour))
    solution = new_solution(instance)
    route_timing.reset(instance, solution)
    for order, after in enumerate((3, 0, 1)):
        link(instance, solution, order, after)
    refresh(instance, solution, 0, EVEN_WEIGHTS)
    assert to_plan(instance, solution).unassigned == ()
    unlink(instance, solution, 0)
    refresh(instance, solution, 0, EVEN_WEIGHTS)
    assert to_plan(instance, solution).unassigned == (0, 1)


def archive_of(points, capacity, served=None):
    instance = pack(random_problem(0, orders=3))
    archive, solution = new_archive(instance, capacity, spare=1), new_solution(instance)
    for index, point in enumerate(points):
        solution.routes["prize"][0] = served[index] if served else 1
        for name, value in zip(EVEN_WEIGHTS._fields, point, strict=True):
            solution.routes[name][0] = value
        offer(archive, solution)
        trim(archive)
    return sorted(archive.objectives[archive.ranking[0, : archive.status["size"][0]]].tolist())


def test_the_archive_holds_exactly_the_undominated():
    points = np.random.default_rng(0).integers(1, 25, (600, 3)).astype(float)
    points[:, 2] += 50 - points[:, 0] - points[:, 1]
    assert archive_of(points, 600) == sorted(moocore.filter_dominated(points).tolist())


def test_a_full_archive_drops_the_most_crowded():
    line = [[x, 100 - x, 1] for x in (0, 100, 50, 52, 80)]
    assert [point[0] for point in archive_of(line, 4)] == [0, 50, 80, 100]


def test_serving_more_orders_beats_any_cost():
    assert archive_of([[1, 1, 1], [9, 9, 9], [0, 0, 0]], 5, served=[1, 2, 1]) == [[9, 9, 9]]
