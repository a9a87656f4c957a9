"""The moves, each on a problem that needs it, and all together against the checker."""

from dataclasses import replace

import numpy as np
import pytest

from coldroute.model.checker.evaluation import Checker
from coldroute.model.checker.rules import even_days
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.definition import Order, Problem, Product, ReloadDepot, VehicleType
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS, Route
from coldroute.solvers.core.budget import Budget
from coldroute.solvers.core.packing import pack
from coldroute.solvers.core.solution import objectives_of, to_plan
from coldroute.solvers.hybrid.search_state import AnnealingParameters
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.worker_group import WorkerGroup
from tests.solvers.brute_force import ruled_problem

STOPS = tuple(range(40))
ORDERS = tuple(Order(str(n), n + 2, 1, 0, 99, 0, Product(0)) for n in STOPS)
VAN = VehicleType("van", 2, 40, 0, 99, fixed_cost=100, cost_per_hour=0, cost_per_km=1)


def worker_at(problem, routes=(), **tuning):
    group = WorkerGroup(pack(problem), Tuning(**tuning), 0, 1, Budget(Search(iterations=1)))
    group.build_first(routes, EVEN_WEIGHTS)
    return group.workers[0]


def descend(fleet, routes, **tuning):
    """Improve a plan for orders in a row, which is far from place 0 and near place 1."""
    x = np.array([-20, -1, *np.arange(40) / 10])
    table, depots = PairTable.constant(abs(x[:, None] - x), 50), (ReloadDepot("near", 1, 0, 99),)
    problem = Problem(ORDERS, fleet, table, reload_depots=depots)
    worker = worker_at(problem, routes, route_removal_rate=0.0, **tuning)
    worker.run(AnnealingParameters(EVEN_WEIGHTS), 400)
    plan = to_plan(worker.instance, worker.state.current)
    assert (Checker(problem).check(plan).violations, plan.unassigned) == ((), ())
    return plan.routes


def test_two_short_days_are_merged_through_a_reload():
    fleet = (replace(VAN, capacity=20, max_reloads=1, reload_depots=(0,)),)
    days = Route(0, 0, STOPS[:20]), Route(0, 0, STOPS[20:])
    (merged,) = descend(fleet, days)
    assert merged.reloads == ((20, 0),)


@pytest.mark.parametrize("other", [{"fixed_cost": 60}, {"start": 1, "end": 1}], ids=str)
def test_a_long_route_gets_a_cheaper_vehicle_or_a_nearer_depot(other):
    fleet, day = (VAN, replace(VAN, id="other", **other)), [Route(0, 0, STOPS)]
    assert [route.vehicle_type for route in descend(fleet, day)] == [1]


@pytest.mark.parametrize("seed", range(24))
def test_after_any_moves_the_checker_accepts_the_plan_and_prices_it_alike(seed):
    problem = ruled_problem(seed, 40)
    fleet = tuple(replace(each, count=4) for each in problem.vehicle_types)
    problem = replace(problem, vehicle_types=fleet)
    worker = worker_at(
        problem, trip_merge_probability=0.3, vehicle_change_probability=0.3, route_removal_rate=5.0
    )
    for _ in range(15):
        worker.run(AnnealingParameters(EVEN_WEIGHTS, temperature=20.0), 20)
        plan = to_plan(worker.instance, worker.state.current)
        evaluation = Checker(problem).check(plan)
        assert evaluation.violations == ()
        loss, crew, transport = evaluation.objectives
        crew += sum(even_days.charge(problem, each) for each in evaluation.schedules)
        transport -= sum(order.fee for order in problem.orders if order.has_fee)
        assert [*objectives_of(worker.state.current)] == pytest.approx([loss, crew, transport])
