import math
import signal
from contextlib import contextmanager
from dataclasses import replace

import moocore
import numpy as np
import pytest

from coldroute import progress
from coldroute.ingest.instances.reader import read_instance
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives
from coldroute.solvers.core.packing import pack
from coldroute.solvers.core.pareto_archive import new_archive
from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.core.solution import objectives_of, to_plan
from coldroute.solvers.mpmoacs import colony, heuristics, local_search
from coldroute.solvers.run_search import find_front
from tests.support import DATA, needs_data, random_problem


def front_of(problem, **search):
    return find_front(problem, EVEN_WEIGHTS, Search(algorithm="mpmoacs", **search))


def test_the_three_heuristics_are_the_papers():
    step = heuristics.NextStop(8.0, 0.25, 0.5, 0.3, 2.0, 10.0, 40.0)
    etas = [heuristics.desirability(index, step) for index in range(3)]
    assert etas == pytest.approx([math.exp(-0.3) * 0.25 * 2, 2 * 0.5, 4 + 0.125])


@pytest.mark.parametrize("index", range(3))
def test_zeros_give_every_stop_a_finite_heuristic_value(index):
    assert 0 < heuristics.desirability(index, heuristics.NextStop(*[0.0] * 7)) < math.inf


def test_ranking_based_fitness_is_the_papers():
    reference = local_search.FitnessReference(Objectives(2.0, 6.0, 9.0), Objectives(0.5, 0.3, 0.2))
    assert local_search.fitness(reference, Objectives(1.0, 6.0, 18.0)) == pytest.approx(1.4)


def test_both_pheromone_updates_are_the_papers():
    instance, random_state = pack(random_problem(1)), new_random_state(0)
    archive, colonies = new_archive(instance, 300, 30), colony.new_colonies(instance, True)
    colony.initialise_pheromone(instance, colonies, archive, EVEN_WEIGHTS, random_state)
    costs = np.array(objectives_of(colonies.ant))
    first = 1 / (13 * costs)
    assert colonies.pheromone[:, 3, 5] == pytest.approx(first)

    def arcs():
        used = np.zeros((13, 12), bool)
        for route in to_plan(instance, colonies.ant).routes:
            used[[12, *route.stops[:-1]], route.stops] = True
        return used

    colony.global_update(instance, colonies, archive)
    raised = np.where(arcs(), (0.9 * first + 0.1 / costs)[:, None, None], first[:, None, None])
    assert colonies.pheromone == pytest.approx(raised)
    colony.run_ants(instance, colonies, archive, 1, 1, EVEN_WEIGHTS, random_state)
    raised[1][arcs()] = 0.9 * raised[1][arcs()] + 0.1 * first[1]
    assert colonies.pheromone == pytest.approx(raised)


@pytest.mark.parametrize("seed", range(10))
def test_a_front_is_feasible_undominated_and_repeatable(seed):
    problem = random_problem(seed, orders=25, free_departure=bool(seed % 2))
    plans = front_of(problem, iterations=10, seed=seed).plans
    assert all(not plan.violations for plan in plans)
    assert moocore.is_nondominated([plan.objectives for plan in plans]).all()
    assert plans == front_of(problem, iterations=10, seed=seed).plans


def test_one_address_no_demand_and_no_slack_divide_nothing_by_zero():
    problem = random_problem(0, orders=6)
    flat = {"demand": 0.0, "earliest": 2.0, "latest": 2.0, "service": 0.0, "skills": frozenset()}
    orders = tuple(replace(order, **flat) for order in problem.orders)
    problem = replace(problem, orders=orders, table=PairTable.constant(np.zeros((16, 8))))
    (only,) = front_of(problem, iterations=5).plans
    assert (only.plan.unassigned, only.objectives) == ((), pytest.approx((0, 40, 0)))


@pytest.mark.parametrize("algorithm", ["mpmoacs", "hybrid"])
def test_ctrl_c_keeps_the_plans_so_far(algorithm, request):
    theirs = signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs ignore it.
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, theirs))

    @contextmanager
    def impatient(_):
        yield lambda share: share > 0 and share < 1 and signal.raise_signal(signal.SIGINT)

    with progress.shown_by(impatient):
        search = Search(algorithm=algorithm, iterations=10**9)
        front = find_front(random_problem(0), EVEN_WEIGHTS, search)
    assert front.effort.interrupted
    assert front.plans[0].plan.routes


@needs_data
def test_every_instance_of_the_paper_gets_a_full_feasible_front():
    files = sorted((DATA / "benchmarks/mpmoacs").glob("*.txt"))
    assert len(files) == 28
    for file in files:
        plans = front_of(read_instance(file), iterations=10).plans
        assert len(plans) > 1
        assert not any(plan.violations or plan.plan.unassigned for plan in plans)
