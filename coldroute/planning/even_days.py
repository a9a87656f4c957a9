"""Even days: shares the work of a plan out among the same vehicles, and tells what that costs."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.model.checker.evaluation import Evaluation
from coldroute.model.inputs.search_settings import Search
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.driver_rules import FairShare
from coldroute.model.problem.plan import Objectives, Plan, weighted_sum
from coldroute.model.results.run import EvenDays
from coldroute.solvers.core.budget import DEFAULT_TIME_LIMIT_S
from coldroute.solvers.run_search import Front, algorithm_name

_FIRMNESS = 20.0
"""A day that is a tenth over the mean is charged a fifth of a mean route's cost."""
_MIN_CREW_WEIGHT = 1e-6


def find_even_plan(
    solve: Callable[..., Front],
    by: str,
    weights: Objectives,
    search: Search,
    stand_in: Problem,
    start: Plan | None,
) -> tuple[Front, EvenDays | None]:
    """Find the usual plan with half of the budget, and even it out with the rest.

    `solve` is `find_front` for the real problem.
    """
    if (algorithm := algorithm_name(search)) != "hybrid":
        name = argument("algorithm", algorithm)
        raise InputError(f"{name} cannot honour even days. Use the default search.")
    if search.iterations:
        half = replace(search, iterations=-(-search.iterations // 2))
    else:
        half = replace(search, time_limit_s=(search.time_limit_s or DEFAULT_TIME_LIMIT_S) / 2)
    first = solve(weights, half, whole_front=False, stand_in=stand_in, start=start)
    (usual,) = first.plans
    if not usual.schedules or first.effort.interrupted:
        return first, None
    evening = _evening_problem(stand_in, usual, by, weights)
    even = solve(
        with_priced_crew(weights), half, whole_front=False, stand_in=evening, start=usual.plan
    )
    effort = replace(
        even.effort,
        iterations=first.effort.iterations + even.effort.iterations,
        seconds=first.effort.seconds + even.effort.seconds,
    )
    return Front(even.plans, effort), _compare(even.plans[0], usual, by)


def with_priced_crew(weights: Objectives) -> Objectives:
    """Give the crew cost some weight, as a search's own charges count as that."""
    return weights._replace(crew_cost=max(weights.crew_cost, _MIN_CREW_WEIGHT * max(weights)))


def with_fair_shares(
    problem: Problem, by: str, days: Sequence[float], cost: Objectives, weights: Objectives
) -> Problem:
    """Charge each route for what it has over the mean of a plan's `days`, in "hours" or "stops"."""
    mean, weights = fmean(days) or 1.0, with_priced_crew(weights)
    route_cost = weighted_sum(cost, weights) / weights.crew_cost / len(days) or 1.0
    price = _FIRMNESS * route_cost / mean**2
    share = FairShare(price, hours=mean) if by == "hours" else FairShare(price, stops=int(mean))
    types = (replace(vehicle, fair_share=share) for vehicle in problem.vehicle_types)
    return replace(problem, vehicle_types=tuple(types))


def _evening_problem(problem: Problem, usual: Evaluation, by: str, weights: Objectives) -> Problem:
    """Return the problem of evening out a plan, with no more vehicles and no fewer orders."""
    used = Counter(route.vehicle_type for route in usual.plan.routes)
    types = (replace(each, count=used[n]) for n, each in enumerate(problem.vehicle_types))
    left_out = set(usual.plan.unassigned)
    orders = (
        o if n in left_out else replace(o, fee=math.inf) for n, o in enumerate(problem.orders)
    )
    problem = replace(problem, orders=tuple(orders), vehicle_types=tuple(types))
    return with_fair_shares(problem, by, _days(usual, by), usual.objectives, weights)


def _compare(even: Evaluation, usual: Evaluation, by: str) -> EvenDays:
    """Return how even a plan is, and what it costs beside the usual one."""
    own, before = _days(even, by), _days(usual, by)
    return EvenDays(
        by=by,
        shortest=min(own),
        longest=max(own),
        usual_shortest=min(before),
        usual_longest=max(before),
        extra_cost=sum(even.objectives) - sum(usual.objectives),
    )


def _days(evaluation: Evaluation, by: str) -> list[float]:
    return [
        each.return_time - each.route.departure if by == "hours" else len(each.visits)
        for each in evaluation.schedules
    ]
