"""The dispatchers' parts, each against brute force, plain geometry or the plain schedule."""

import math
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest
import shapely

from coldroute import Search
from coldroute.ingest.instances.lengths import euclidean_lengths
from coldroute.model.checker.evaluation import Checker
from coldroute.model.problem.definition import Order, Problem, Product, VehicleType
from coldroute.model.problem.dispatch import DispatchSettings
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS, Plan, Route
from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.dispatch.acs_km import construction as acs_km
from coldroute.solvers.dispatch.acs_km.local_search import match_halves, relocate_and_exchange
from coldroute.solvers.dispatch.bacs import construction as bacs
from coldroute.solvers.dispatch.bacs.dispatcher import Bacs
from coldroute.solvers.dispatch.hybrid.vehicle_reserve import with_free_vehicles
from coldroute.solvers.dispatch.interface import DispatcherSetup, KnownOrder, Situation
from coldroute.solvers.dispatch.kernels.array_conversion import pack_slice, plan_of, solution_of
from coldroute.solvers.dispatch.kernels.route_operations import new_work_arrays
from coldroute.solvers.dispatch.kernels.two_opt import two_opt
from coldroute.solvers.dispatch.raco import dispatcher as raco
from coldroute.solvers.dispatch.raco.pheromone_diversity import nearest_to_arcs, variations
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.spso_d.dispatcher import KMeansRegions
from coldroute.solvers.dispatch.spso_d.position_update import merge_routes
from tests.support import random_problem

DAY = DispatchSettings(opens=0.0, cutoff=100.0, last_boundary=100.0, ends=100.0, slices=10)


def on_a_plane(points, windows, capacity=99.0):
    orders = tuple(Order(str(n), n, 1.0, *window) for n, window in enumerate(windows, 1))
    fleet = VehicleType("van", len(orders), capacity, 0.0, 1000.0, 0, 0, 100.0, 0.0, 1.0, 0.0)
    return Problem(orders, (fleet,), PairTable.constant(euclidean_lengths([(0, 0), *points])))


def first_situation(problem, settings=DAY, now=0.0, known_at=0.0):
    numbers = tuple(range(len(problem.orders)))
    return Situation(
        settings=settings,
        weights=EVEN_WEIGHTS,
        now=now,
        until=now + 10,
        known=tuple(KnownOrder(order, known_at) for order in problem.orders),
        first_new=0,
        problem=problem,
        numbers=numbers,
        under_way=(),
        plan=Plan((), numbers),
    )


def improved(problem, routes, improve):
    instance = pack_slice(problem, 0)
    solution = solution_of(instance, Plan(tuple(routes)), EVEN_WEIGHTS)
    improve(instance, solution)
    return plan_of(instance, solution, EVEN_WEIGHTS)


def length(problem, plan):
    evaluation = Checker(problem).check(plan)
    return math.inf if evaluation.violations else sum(s.length for s in evaluation.schedules)


def inserted(problem):
    return improved(problem, [], lambda i, s: acs_km.insert_waiting(i, s, 0, len(i.vehicles)))


@pytest.mark.parametrize("seed", range(4))
def test_matching_finds_the_best_way_to_join_mornings_to_afternoons(seed):
    points = np.random.default_rng(seed).uniform(-40, 40, (8, 2))
    problem = on_a_plane(points, [(100.0, 100.0)] * 4 + [(500.0, 500.0)] * 4)
    plans = [
        Plan(tuple(Route(0, 0.0, pair) for pair in enumerate(afternoons)))
        for afternoons in permutations(range(4, 8))
    ]
    budget = SliceBudget(Search(iterations=1))
    matched = improved(problem, plans[0].routes, lambda i, s: match_halves(i, s, 0, budget))
    assert length(problem, matched) == pytest.approx(min(length(problem, p) for p in plans))


def test_matching_saves_a_vehicle_by_giving_one_route_to_the_end_of_another():
    problem = on_a_plane([(10, 0), (-10, 0)], [(10.0, 20.0), (200.0, 300.0)])
    routes, budget = [Route(0, 0.0, (0,)), Route(0, 0.0, (1,))], SliceBudget(Search(iterations=1))
    (route,) = improved(problem, routes, lambda i, s: match_halves(i, s, 0, budget)).routes
    assert route.stops == (0, 1)


@pytest.mark.parametrize("seed", range(6))
def test_after_two_opt_no_reversal_is_shorter_and_on_time(seed):
    problem = random_problem(seed, free_departure=False)
    orders = tuple(replace(o, demand=o.demand / 3, latest=o.latest + 5) for o in problem.orders)
    problem = replace(problem, orders=orders)
    start = inserted(problem)
    plan = improved(problem, start.routes, lambda i, s: two_opt(i, s, new_work_arrays(i)))
    assert length(problem, plan) <= length(problem, start) < math.inf
    for index, route in enumerate(plan.routes):
        for i, j in combinations(range(len(route.stops) + 1), 2):
            stops = route.stops[:i] + route.stops[i:j][::-1] + route.stops[j:]
            routes = (*plan.routes[:index], replace(route, stops=stops), *plan.routes[index + 1 :])
            assert length(problem, replace(plan, routes=routes)) >= length(problem, plan) - 1e-6


def test_relocation_and_exchange_shorten_plans_and_break_no_rule():
    gains = []
    for problem in (random_problem(seed, 20, free_departure=False) for seed in range(8)):
        start = inserted(problem)
        plan = improved(problem, start.routes, lambda i, s: relocate_and_exchange(i, s, 0))
        assert plan.unassigned == start.unassigned
        gains.append(length(problem, start) - length(problem, plan))
    assert sum(gains) > 0


def test_merging_joins_the_lightest_routes_while_they_fit():
    problem = on_a_plane([(n, 1) for n in range(7)], [(0.0, 900.0)] * 7, capacity=4.0)
    routes = [Route(0, 0.0, stops) for stops in ((0, 1, 2), (3,), (4,), (5, 6))]
    plan = improved(problem, routes, lambda i, s: merge_routes(i, s, 0))
    assert sorted(sorted(route.stops) for route in plan.routes) == [[0, 1, 2], [3, 4, 5, 6]]


def test_regions_are_k_means_and_later_places_go_to_the_nearest_centre():
    random = np.random.default_rng(0)
    points = random.uniform(0, 100, (90, 2))
    regions = KMeansRegions(euclidean_lengths(points), np.arange(60), 4, random)
    labels = regions.nearest(euclidean_lengths(points), np.arange(90))
    centres = np.array([points[:60][labels[:60] == k].mean(axis=0) for k in range(4)])
    assert (np.linalg.norm(points[:, None] - centres, axis=2).argmin(axis=1) == labels).all()


def test_the_gap_from_an_arc_to_a_place_is_the_planes():
    points, ends = np.random.default_rng(0).uniform(0, 100, (25, 2)), np.arange(20).reshape(2, 10)
    gaps, _ = nearest_to_arcs(euclidean_lengths(points), *ends, np.arange(20, 25))
    arcs = shapely.linestrings(points[ends.T])
    assert gaps == pytest.approx(shapely.distance(arcs, shapely.multipoints(points[20:])))


def test_diversity_weakens_the_strong_arc_that_a_new_order_lies_on_and_no_weak_one():
    table, pheromone = euclidean_lengths([(0, 0), (10, 0), (0, 50), (5, 1)]), np.ones((4, 4))
    pheromone[0, 1] = pheromone[1, 0] = 9.0
    random = np.random.default_rng(0)
    ends, factors = variations(table, pheromone, np.arange(3), np.array([3]), 99, random)
    assert ends.tolist() == [[0], [1]]
    assert factors[:, 0] == pytest.approx([1] * (len(factors) - 1) + [math.hypot(5, 1) / 5 - 1])


def raco_search(problem, random_state):
    budget, random = SliceBudget(Search(iterations=1)), np.random.default_rng(0)
    return raco._RacoSearch(pack_slice(problem, 0), 0, random_state, random, budget)


def test_racos_ants_choose_as_if_they_weighed_every_order_and_mark_edges_both_ways():
    points = np.random.default_rng(0).uniform(-40, 40, (60, 2))
    problem = on_a_plane(points, [(0.0, 900.0)] * 60, capacity=25.0)
    bounded, exhaustive = (raco_search(problem, new_random_state(0)) for _ in range(2))
    bounded.global_update()
    exhaustive.global_update()
    for _ in range(8):
        exhaustive.colony.beyond[:] = 1e300
        bounded.generation()
        exhaustive.generation()
    assert (bounded.colony.pheromone == exhaustive.colony.pheromone).all()
    assert (bounded.colony.pheromone == bounded.colony.pheromone.T).all()


def test_racos_ants_leave_room_for_a_new_order_beside_its_nearest():
    points = [(10, 0), (10, 1), (90, 0), (90, 1), (10, -1), (90, -1)]
    search = raco_search(on_a_plane(points, [(0.0, 900.0)] * 6, 3.0), new_random_state(0))
    search.respond(np.arange(6) >= 4, frozenset({"diversity", "ensemble"}))
    for member in search._population:
        assert (member.visits["route"][[4, 5]] == member.visits["route"][[0, 2]]).all()


def test_raco_keeps_a_last_plan_that_is_shorter_than_its_ants():
    problem = on_a_plane([(1, 0), (50, 0), (51, 0)], [(0.0, 900.0)] * 3, capacity=2.0)
    last = Plan((Route(0, 0.0, (0,)), Route(0, 0.0, (1, 2))))
    situation = replace(first_situation(problem), first_new=3, plan=last)
    decision = raco.Raco(DispatcherSetup()).decide(situation, SliceBudget(Search(iterations=1)))
    assert length(problem, decision.plan) == pytest.approx(2 + 102)


def test_bacs_prices_a_slice_as_its_paper_does():
    problem = on_a_plane(
        [(30, 0), (30, 40), (0, 9)], [(50.0, 60.0, 10.0), *[(0.0, 900.0)] * 2], 5.0
    )
    instance = pack_slice(problem, 0)
    settings = replace(DAY, rejection_cost=1000.0, leftovers=Product())
    colony = bacs.new_colony(instance, first_situation(problem, settings))
    solution = solution_of(instance, Plan((Route(0, 0.0, (0, 1)),)), EVEN_WEIGHTS)
    first, last = 1 - math.exp(-0.002 * 50), 1 - math.exp(-0.002 * 90 - 0.003 * 10)
    expected = 100 + 70 + 1000 + first + last + 3 * last
    assert bacs.cost_of(instance, colony, solution) == pytest.approx(expected)

    colony.ant.visits[:], colony.ant.routes[:], colony.ant.labels[:] = solution
    bacs.cross(instance, colony, solution, new_random_state(0))
    assert plan_of(instance, colony.ant, EVEN_WEIGHTS).unassigned == ()


@pytest.mark.parametrize(("without", "planned"), [((), {0}), (("buffering",), {0, 1})])
def test_bacs_buffers_what_starts_after_two_slices(without, planned):
    situation = first_situation(on_a_plane([(1, 0), (2, 0)], [(19.0, 90.0), (21.0, 90.0)]))
    decision = Bacs(DispatcherSetup(without=frozenset(without))).decide(
        situation, SliceBudget(Search(iterations=1))
    )
    assert {stop for route in decision.plan.routes for stop in route.stops} == planned


def test_vehicles_are_free_only_while_orders_to_come_will_need_them():
    problem = on_a_plane([(1, n) for n in range(8)], [(0.0, 900.0)] * 8, capacity=4.0)

    def free(**when):
        fleet = with_free_vehicles(first_situation(problem, **when), problem)[0].vehicle_types
        assert sum(vehicle.count for vehicle in fleet) == 8
        return sum(vehicle.count for vehicle in fleet if vehicle.fixed_cost == 0)

    assert (free(), free(now=10.0, known_at=5.0), free(now=100.0)) == (3, 4, 0)
