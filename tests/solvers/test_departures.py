from dataclasses import replace

import pytest

from coldroute.model.checker.evaluation import hard_violations
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.plan import EVEN_WEIGHTS
from coldroute.solvers.departures import with_best_breaks, with_best_timing
from coldroute.solvers.run_search import find_front
from tests.solvers.hybrid.invented_days import ruled


@pytest.mark.parametrize("seed", range(4))
def test_a_long_route_is_timed_again_as_cheaply_as_the_search_timed_it(seed):
    problem = ruled()
    problem = replace(problem, vehicle_types=(replace(problem.vehicle_types[0], max_duration=7),))
    search = Search(iterations=60, threads=1, seed=seed)
    for planned in find_front(problem, EVEN_WEIGHTS, search, whole_front=False).plans[0].schedules:
        for time_again in (with_best_timing, with_best_breaks):
            route = time_again(problem, replace(planned.route, breaks=()))
            schedule = schedule_route(problem, route)
            assert not hard_violations(problem, schedule)
            assert sum(schedule.objectives) <= sum(planned.objectives) + 1e-4
