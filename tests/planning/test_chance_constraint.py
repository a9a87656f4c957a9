from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from coldroute.model.checker.on_time import OnTimeSimulator
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.inputs.search_settings import Search
from coldroute.model.network.travel_time_spread import Spread
from coldroute.model.problem.definition import Order, Problem, VehicleType
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS, Route
from coldroute.planning.chance_constraint import ChanceConstraint, buffered_problem
from coldroute.solvers.run_search import find_front

SPREAD = Spread.assumed()


def replay(problem, route, days=20_000):
    """Drive a route with lognormal errors, of 30% in all, and return each stop's share on time."""
    random = np.random.default_rng(1)
    shared, now, place, shares = random.lognormal(0, 0.05, days), route.departure, 0, []
    for order in (problem.orders[stop] for stop in route.stops):
        own = random.lognormal(0, (0.3**2 - 0.05**2) ** 0.5, days)
        now = now + problem.table.arrive(place, order.place, 0) * shared * own
        shares.append((now <= order.latest).mean())
        now, place = np.maximum(now, order.earliest) + order.service, order.place
    return shares


def town(count, seed=0):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 5, (count + 1, 2))
    table = PairTable.constant(np.linalg.norm(points[:, None] - points, axis=2), speed=15)
    opens = random.integers(7, 11, count).tolist()
    orders = tuple(Order(str(i), i, 1, h, h + 1, 0.08) for i, h in enumerate(opens, 1))
    return Problem(orders, (VehicleType("van", 12, 30, 5, 20, cost_per_hour=30),), table, True)


def chain(*windows):
    orders = tuple(Order(str(i), i, 1, *window) for i, window in enumerate(windows, 1))
    table = PairTable.constant(1 - np.eye(len(orders) + 1))
    problem = Problem(orders, (VehicleType("van", 1, 99, 0, 99),), table)
    return OnTimeSimulator(SPREAD).forecasts(
        schedule_route(problem, Route(0, 0, tuple(range(len(orders)))))
    )


def test_one_leg_has_the_chances_of_one_trip():
    (stop,) = chain((0, 1.2))
    assert stop.on_time == pytest.approx(NormalDist(sigma=0.3).cdf(np.log(1.2)), abs=0.02)
    assert (stop.early, stop.late) == pytest.approx(np.exp([-0.384, 0.384]), rel=0.02)


def test_delays_add_up_and_waiting_absorbs_them():
    widths = [stop.late - stop.early for stop in chain(*[(0, 99)] * 4, (20, 99), (0, 99))]
    assert widths[3] == pytest.approx(2.1 * widths[0], rel=0.1)
    assert widths[5] == pytest.approx(widths[0], rel=0.05)


@pytest.mark.parametrize("chance", [0.8, 0.95])
def test_every_stop_keeps_the_promise_in_a_separate_simulation(chance):
    problem, risk, search = town(50), OnTimeSimulator(SPREAD), Search(iterations=150, threads=1)
    keep = ChanceConstraint(problem, risk, chance, EVEN_WEIGHTS).enforce
    front = find_front(
        problem,
        EVEN_WEIGHTS,
        search,
        stand_in=buffered_problem(problem, SPREAD, chance),
        postprocess=keep,
    )
    for evaluation in front.plans[:: len(front.plans) // 5 + 1]:
        assert evaluation.plan.unassigned == ()
        for schedule in evaluation.schedules:
            stated, real = (
                [o.on_time for o in risk.forecasts(schedule)],
                replay(problem, schedule.route),
            )
            assert min(stated) >= chance
            assert stated == pytest.approx(real, abs=0.035)
    careless = find_front(problem, EVEN_WEIGHTS, search).plans[0].plan
    assert min(min(replay(problem, route)) for route in careless.routes) < 0.6


def test_an_order_that_cannot_have_the_chance_is_left_out():
    problem = town(3)
    reach = 5 + problem.table.arrive(0, 1, 0)
    problem = replace(problem, orders=(Order("1", 1, 1, 5, reach + 0.001), *problem.orders[1:]))
    promise = ChanceConstraint(problem, OnTimeSimulator(SPREAD), 0.9, EVEN_WEIGHTS)
    plan = (
        find_front(problem, EVEN_WEIGHTS, Search(iterations=5), postprocess=promise.enforce)
        .plans[0]
        .plan
    )
    assert (plan.unassigned, promise.can_serve_alone(0), promise.can_serve_alone(1)) == (
        (0,),
        False,
        True,
    )
