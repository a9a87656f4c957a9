"""The search's quality at 100 to 200 orders, and proof that these tests notice a weaker search."""

from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

import pytest

from coldroute.model.checker.evaluation import Checker
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.plan import EVEN_WEIGHTS
from coldroute.solvers.core.budget import Budget
from coldroute.solvers.hybrid.search import search
from coldroute.solvers.hybrid.tuning import Tuning
from tests.solvers.hybrid import invented_days


class Case(NamedTuple):
    build: Callable
    iterations: int
    best_known: float  # from our own search with 25 times the iterations
    max_gap: float  # a little above the mean of eight seeds


CASES = {
    "plain": Case(invented_days.plain, 400, 576.5, 0.026),
    "time-dependent": Case(invented_days.time_dependent, 300, 1769.2, 0.027),
    "ruled": Case(invented_days.ruled, 200, 2123.7, 0.054),
}
SWITCHED_OFF = {
    "annealing": Tuning(
        initial_temperature=1e-9, refining_temperature=1e-9, final_temperature=1e-9
    ),
    "string removal": Tuning(mean_removed=1.0, max_string_length=1.0),
    "neighbour lists": Tuning(neighbours=3),
    "tail exchange": Tuning(tail_exchange_probability=0.0),
}


def gap(case, tuning):
    """Return how far the checker's cost is above the best known, as a mean over eight seeds."""
    problem, costs = case.build(), []
    for seed in range(8):
        budget = Budget(Search(iterations=case.iterations))
        (plan,) = search(problem, EVEN_WEIGHTS, budget, seed, 1, whole_front=False, tuning=tuning)
        evaluation = Checker(problem).check(plan)
        assert (evaluation.violations, plan.unassigned) == ((), ())
        costs.append(sum(evaluation.objectives))
    return fmean(costs) / case.best_known - 1


@pytest.mark.parametrize("name", CASES)
def test_it_comes_near_the_best_known_plan(name):
    assert gap(CASES[name], Tuning()) <= CASES[name].max_gap


# Under rules, tail exchange gains nothing at this budget.
@pytest.mark.parametrize(
    ("name", "part"),
    [
        *((name, part) for name in ("plain", "time-dependent") for part in SWITCHED_OFF),
        ("ruled", "annealing"),
        ("ruled", "string removal"),
        ("ruled", "neighbour lists"),
    ],
)
def test_it_does_not_without_one_of_its_main_parts(name, part):
    assert gap(CASES[name], SWITCHED_OFF[part]) > CASES[name].max_gap
