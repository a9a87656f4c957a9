"""Whole days with every dispatcher, on invented problems."""

import math
from dataclasses import replace

import numpy as np
import pytest

from coldroute import ColdrouteError, Search
from coldroute.model.checker.dispatch import check_day
from coldroute.model.problem.definition import Order, Problem, Product, VehicleType
from coldroute.model.problem.dispatch import DispatchSettings, DrivenDay, DrivenRoute, Scenario
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import Plan, Route
from coldroute.solvers.dispatch.interface import Decision
from coldroute.solvers.dispatch.run_dispatcher import DISPATCHERS, dispatch
from tests.support import random_problem

every_dispatcher = pytest.mark.parametrize("name", DISPATCHERS)


def random_day(seed, **settings):
    """Time-dependent, with two depots, skills, barred roads and too few vehicles."""
    problem = random_problem(seed, orders=16, free_departure=False, vehicles=3)
    if seed % 2:  # Unpaid crews wait on the road.
        fleet = (replace(vehicle, cost_per_hour=0.0) for vehicle in problem.vehicle_types)
        problem = replace(problem, vehicle_types=tuple(fleet))
    random = np.random.default_rng(seed)
    known_at = tuple(max(random.uniform(-3, order.earliest), 0.0) for order in problem.orders)
    day = DispatchSettings(opens=0.0, cutoff=8.0, last_boundary=8.0, ends=13.0, slices=8)
    return Scenario(problem, known_at, replace(day, **settings))


def on_a_line(*orders, slices=10, vehicles=3, **settings):
    """Each order is (position, known_at, earliest, latest). The depot is at 0, open up to 100."""
    line = np.array([0.0, *(order[0] for order in orders)])
    listed = tuple(
        Order(str(n), n, 1.0, *order[2:], product=Product(0.0)) for n, order in enumerate(orders, 1)
    )
    fleet = (VehicleType("van", vehicles, 10.0, 0.0, 100.0, 0, 0, 1000.0, 0.0, 1.0, 0.0),)
    problem = Problem(listed, fleet, PairTable.constant(abs(line[:, None] - line)), in_hours=False)
    day = DispatchSettings(opens=0.0, cutoff=100.0, last_boundary=100.0, ends=100.0, slices=slices)
    return Scenario(problem, tuple(order[1] for order in orders), replace(day, **settings))


def run(scenario, name=None, iterations=2, **settings):
    return dispatch(scenario, Search(algorithm=name, iterations=iterations, threads=1), **settings)


def recorded(scenario, name):
    """Return the outcome, and each situation with the decision that it got."""
    log = []

    class Spy:
        def __init__(self, setup):
            self.dispatcher = DISPATCHERS[name](setup)
            log.clear()

        def decide(self, situation, budget):
            log.append((situation, self.dispatcher.decide(situation, budget)))
            return log[-1][1]

    return run(scenario, make=Spy).outcome, log


@every_dispatcher
@pytest.mark.parametrize("settings", [{}, {"loaded_to_order": {"van"}}, {"is_causal": False}])
def test_days_pass_the_check_and_serve_most_orders(name, settings):
    served = 0
    for seed in range(4):
        scenario = random_day(seed, **settings)
        outcome = run(scenario, name).outcome
        assert not check_day(scenario, outcome).violations
        served += 16 - len(outcome.unassigned)
    assert served > 32


@every_dispatcher
def test_changing_a_late_order_changes_no_earlier_decision(name):
    scenario = random_day(1)
    late = int(np.argmax(scenario.known_at))
    known_at, problem = scenario.known_at[late], scenario.problem
    orders, length = list(problem.orders), problem.table.length.copy()
    orders[late] = replace(orders[late], demand=65.0, latest=12.0, skills=frozenset())
    length[:, orders[late].place] *= 3
    other = replace(problem, orders=tuple(orders), table=replace(problem.table, length=length))
    gone = replace(problem, orders=problem.orders[:late] + problem.orders[late + 1 :])
    others = [
        replace(scenario, problem=other),
        Scenario(gone, scenario.known_at[:late] + scenario.known_at[late + 1 :], scenario.settings),
    ]

    def history(day):
        outcome, log = recorded(day, name)
        told = [(s.known, s.problem.table.length.tolist(), d) for s, d in log if s.now < known_at]
        legs = [
            (time, day.problem.orders[stop].id)
            for drive in outcome.drives
            for stop, time in zip(drive.stops, drive.set_off, strict=True)
        ]
        return told, sorted(leg for leg in legs if leg[0] < known_at), outcome

    told, legs, outcome = history(scenario)
    assert len(told) > 3
    assert legs
    for day in others:
        assert history(day)[:2] == (told, legs)
    assert history(others[0])[2] != outcome


def test_a_dispatcher_sees_no_place_or_order_ahead_of_its_time():
    scenario = random_day(3)
    for situation, _ in recorded(scenario, "hybrid")[1]:
        arrived = sum(time <= situation.now for time in scenario.known_at)
        assert len(situation.known) == arrived
        assert situation.problem.table.length.shape == (2 * (arrived + 2), arrived + 2)


@every_dispatcher
def test_each_part_can_be_left_out_and_runs_repeat(name):
    scenario = random_day(5)
    assert run(scenario, name).outcome == run(scenario, name).outcome
    for part in DISPATCHERS[name].PARTS:
        assert run(scenario, name, without=[part]).outcome.drives


@every_dispatcher
def test_no_orders_one_order_and_orders_at_one_address(name):
    assert run(on_a_line(), name).outcome == DrivenDay((), ())
    assert [d.stops for d in run(on_a_line((5, 15, 0, 90)), name).outcome.drives] == [(0,)]
    at_the_depot = on_a_line((0, 0, 0, 90), (0, 0, 0, 90), (0, 5, 0, 90), (0, 25, 0, 90))
    assert run(at_the_depot, name).outcome.unassigned == ()


def test_published_rules_let_a_vehicle_leave_before_it_is_told():
    order = (30, 25, 30, 40)
    assert run(on_a_line(order)).outcome.unassigned == (0,)
    (drive,) = run(on_a_line(order, is_causal=False)).outcome.drives
    assert drive.set_off == (0.0,)


def test_a_vehicle_keeps_the_stop_that_it_is_driving_to():
    outcome = run(on_a_line((30, 0, 30, 30), (-2, 5, 0, 20), vehicles=1)).outcome
    assert (outcome.drives[0].stops, outcome.unassigned) == ((0,), (1,))


def test_waiting_saves_a_vehicle():
    scenario = on_a_line((20, 0, 70, 75), (-10, 15, 30, 35))
    (drive,) = run(scenario).outcome.drives
    assert drive.stops == (1, 0)
    assert len(run(scenario, without=["delay"]).outcome.drives) == 2


def test_without_stock_a_vehicle_that_has_left_takes_no_more():
    orders = (10, 0, 10, 10), (12, 5, 0, 80)
    assert len(run(on_a_line(*orders)).outcome.drives) == 1
    assert len(run(on_a_line(*orders, loaded_to_order={"van"})).outcome.drives) == 2


def test_a_finished_vehicle_waits_for_orders_until_it_must_go_home():
    (drive,) = run(on_a_line((25, 0, 25, 25))).outcome.drives
    assert drive.set_off_home == 70


@pytest.mark.parametrize(
    ("drive", "settings", "rule"),
    [
        (DrivenRoute(0, (0, 1), (0, 10), 30), {}, "known_at"),
        (DrivenRoute(0, (0, 1), (0, 20), 30), {"loaded_to_order": {"van"}}, "known_at"),
        (DrivenRoute(0, (0, 1), (0, 45), 60), {}, "window"),
        (DrivenRoute(0, (0, 1), (0, 20), 25), {}, "service"),
        (DrivenRoute(0, (0, 1), (0, 20), 90), {}, "return"),
        (DrivenRoute(0, (0,), (0,), 20), {}, "missing"),
    ],
)
def test_the_check_finds_each_kind_of_violation(drive, settings, rule):
    scenario = on_a_line((10, 0, 0, 50), (20, 15, 0, 50), **settings)
    assert [v.rule for v in check_day(scenario, DrivenDay((drive,), ())).violations] == [rule]


def test_a_broken_day_is_not_let_out():
    class IgnoresWindows:
        def __init__(self, setup):
            pass

        def decide(self, situation, budget):
            stops = tuple(range(len(situation.numbers)))
            return Decision(Plan((Route(len(situation.under_way), -math.inf, stops),)))

    with pytest.raises(ColdrouteError, match="late at 2"):
        run(on_a_line((-5, 0, 0, 10), (10, 0, 0, 10)), make=IgnoresWindows)
