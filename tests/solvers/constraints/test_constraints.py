from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from coldroute.model.checker.evaluation import Checker
from coldroute.model.checker.on_time import OnTimeSimulator
from coldroute.model.checker.rules import lateness
from coldroute.model.inputs.search_settings import Search
from coldroute.model.network.travel_time_spread import Spread
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives
from coldroute.model.problem.prizes import order_prizes
from coldroute.model.problem.rules_in_use import rules_in
from coldroute.planning.chance_constraint import ChanceConstraint, buffered_problem
from coldroute.rescheduling.reoptimisation import is_better, reoptimise
from coldroute.solvers.run_search import find_front
from tests.rescheduling.disruptions import disrupted
from tests.solvers.brute_force import matches_optimum, ruled_problem
from tests.support import random_problem

NOTHING = Objectives(0.0, 0.0, 0.0)


def test_the_search_matches_brute_force_on_problems_that_mix_the_rules():
    problems = [ruled_problem(seed) for seed in range(100)]
    assert len({rule for problem in problems for rule in rules_in(problem)}) == 23
    assert (
        sum(matches_optimum(problem, Search(iterations=30, threads=1)) for problem in problems)
        >= 99
    )


@pytest.mark.parametrize(("seed", "orders"), [(0, 60), (1, 60), (2, 300), (3, 300)])
def test_a_larger_front_passes_the_checker_and_repeats(seed, orders):
    problem, search = ruled_problem(seed, orders), Search(iterations=40, threads=2, seed=seed)
    fleet = tuple(
        replace(vehicle_type, count=orders // 10) for vehicle_type in problem.vehicle_types
    )
    problem = replace(problem, vehicle_types=fleet)
    first, second = (find_front(problem, EVEN_WEIGHTS, search).plans for _ in range(2))
    assert [evaluation.plan for evaluation in first] == [evaluation.plan for evaluation in second]
    assert all(not Checker(problem).check(evaluation.plan).violations for evaluation in first)


@pytest.mark.parametrize("seed", range(1, 20, 2))
def test_the_chance_constraint_holds_under_rules(seed):
    problem, spread = ruled_problem(seed), Spread.assumed()
    keep = ChanceConstraint(problem, OnTimeSimulator(spread), 0.9, EVEN_WEIGHTS).enforce
    front = find_front(
        problem,
        EVEN_WEIGHTS,
        Search(iterations=10),
        stand_in=buffered_problem(problem, spread, 0.9),
        postprocess=keep,
    )
    probabilities = [
        o.on_time for s in front.plans[0].schedules for o in OnTimeSimulator(spread).forecasts(s)
    ]
    assert min(probabilities) >= 0.9


def test_one_order_outranks_all_those_below_and_many_ranks_keep_their_order():
    problem = random_problem(0, orders=200)
    few = replace(
        problem, orders=tuple(replace(o, priority=n % 4) for n, o in enumerate(problem.orders))
    )
    assert order_prizes(few)[:4] == [1, 51, 51**2, 51**3]
    many = order_prizes(
        replace(problem, orders=tuple(replace(o, priority=n) for n, o in enumerate(problem.orders)))
    )
    assert (many == sorted(set(many)), sum(many) < 2**53) == (True, True)


def by_the_papers_algorithm(problem, plan):
    """Algorithm 3, line by line, with the plain checker."""
    checker = Checker(problem)

    def rank(candidate):
        evaluation = checker.check(candidate)
        late = sum(lateness(problem, schedule) for schedule in evaluation.schedules)
        return round(late, 7), np.prod(evaluation.objectives)

    for index, route in enumerate(plan.routes):
        for first, last in combinations(range(len(route.stops)), 2):
            stops = list(route.stops)
            stops[first : last + 1] = stops[first : last + 1][::-1]
            routes = (
                *plan.routes[:index],
                replace(route, stops=tuple(stops)),
                *plan.routes[index + 1 :],
            )
            plan = min(plan, replace(plan, routes=routes), key=rank)
    return plan


@pytest.mark.parametrize("seed", range(6))
def test_two_opt_is_the_papers_and_the_default_is_never_worse(seed):
    problem = random_problem(seed, orders=30, free_departure=False)
    evaluation = find_front(problem, EVEN_WEIGHTS, Search(iterations=20, threads=1)).plans[0]
    left, plan, _ = disrupted(problem, evaluation, 0.2, np.random.default_rng(seed), time=2.0)
    papers, ours = (
        reoptimise(
            left, plan, EVEN_WEIGHTS, Search(algorithm=name, iterations=20), NOTHING
        ).evaluation
        for name in ("two-opt", "hybrid")
    )
    assert set(papers.plan.routes) == set(by_the_papers_algorithm(left, plan).routes)
    for rival in (papers, Checker(left).check(plan)):
        assert not is_better(left, rival, ours, EVEN_WEIGHTS)
