import json
import math
from dataclasses import replace

import pytest

from coldroute.ingest.instances.reader import read_instance
from coldroute.model.checker.evaluation import Checker
from coldroute.model.checker.unassigned_reasons import unassigned_reason
from coldroute.model.problem.definition import Order, Problem, Product, VehicleType
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives, Plan, Route, rank_front
from coldroute.model.problem.prizes import order_prizes
from tests.support import DATA, needs_data

FISH = Product(value=10, decay_per_hour=0.1, decay_per_hour_open=0.4)
PROBLEM = Problem(
    orders=(Order("a", 1, 5, 2, 3, 0.5, FISH), Order("b", 2, 4, 0, 4, 0.25, FISH)),
    vehicle_types=(VehicleType("van", 1, 9, 0, 6, 0, 0, 100, 20, 2, 3),),
    table=PairTable.constant([[0, 10, 30], [10, 0, 5], [15, 5, 0]], speed=10),
    free_departure=True,
)
GOOD = Plan((Route(0, 0.5, (0, 1)),))


def with_van(**changes):
    return replace(PROBLEM, vehicle_types=(replace(PROBLEM.vehicle_types[0], **changes),))


def test_a_route_is_priced_as_worked_out_on_paper():
    evaluation = Checker(PROBLEM).check(GOOD)
    loss = 50 * (1 - math.exp(-0.15)) + 40 * (1 - math.exp(-0.2 - 0.2))
    assert evaluation.violations == ()
    assert evaluation.objectives == pytest.approx((loss, 100 + 20 * 4.25, 2 * 30 + 3 * 3))


@pytest.mark.parametrize(
    ("problem", "plan", "rules"),
    [
        (PROBLEM, Plan((Route(0, 2.3, (0, 1)),)), {"window", "return"}),
        (PROBLEM, Plan((Route(0, -1, (0, 1)),)), {"departure"}),
        (replace(PROBLEM, free_departure=False), GOOD, {"departure"}),
        (with_van(capacity=8.9), GOOD, {"capacity"}),
        (with_van(closes=4.7), GOOD, {"return"}),
        (PROBLEM, Plan((Route(0, 0, (0,)), Route(0, 0, (1,)))), {"fleet"}),
        (PROBLEM, Plan((Route(0, 0, (0,)),)), {"missing"}),
        (PROBLEM, replace(GOOD, unassigned=(1,)), {"repeated"}),
        (PROBLEM, Plan((Route(0, 0, (0,)),), unassigned=(1,)), set()),
    ],
)
def test_each_broken_rule_is_named(problem, plan, rules):
    assert {fault.rule for fault in Checker(problem).check(plan).violations} == rules


def test_a_vehicle_needs_every_skill_of_its_orders():
    orders = (replace(PROBLEM.orders[0], skills=frozenset({"lift"})), PROBLEM.orders[1])
    (fault,) = Checker(replace(PROBLEM, orders=orders)).check(GOOD).violations
    assert (fault.rule, fault.vehicle, fault.order_id) == ("skills", "van-1", "a")


def test_an_order_with_a_fee_costs_that_when_left_out_and_has_no_rank():
    a, b = PROBLEM.orders
    problem = replace(PROBLEM, orders=(replace(a, fee=7, priority=-1), b))
    assert Checker(problem).check(GOOD).objectives == Checker(PROBLEM).check(GOOD).objectives
    assert Checker(problem).check(Plan((), (0, 1))).objectives == (0, 0, 7)
    assert order_prizes(problem) == [0, 1]
    assert [unassigned_reason(problem, stop)[0] for stop in (0, 1)] == ["fee", "crowded_out"]


def test_a_front_drops_dominated_and_repeated_plans():
    points = [Objectives(*p) for p in [(5, 5, 5), (1, 9, 1), (5, 5, 6), (1, 9, 1), (9, 1, 9)]]
    assert rank_front(points, EVEN_WEIGHTS) == [1, 0, 4]


@needs_data
def test_the_proven_optima_pass_at_their_published_costs():
    files = sorted((DATA / "benchmarks/mpmoacs/optima").glob("*.json"))
    assert files
    for file in files:
        problem = read_instance(file.parent.parent / f"{file.stem}.txt")
        opens = problem.vehicle_types[0].opens
        for optimum in json.loads(file.read_text()):
            routes = (Route(0, opens, tuple(c - 1 for c in stops)) for stops in optimum["routes"])
            evaluation = Checker(problem).check(Plan(tuple(routes)))
            assert evaluation.violations == ()
            assert evaluation.objectives == pytest.approx(optimum["objectives"], rel=1e-7)
