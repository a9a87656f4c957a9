"""Checks a plan that a user supplies against a day's orders, fleet and travel times."""

from collections.abc import Container
from dataclasses import replace

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.model.checker.evaluation import Checker, Violation
from coldroute.model.inputs.named_plan import NamedPlan
from coldroute.model.inputs.search_settings import Effort, Search
from coldroute.model.problem.plan import EVEN_WEIGHTS, Plan
from coldroute.model.results.run import TimedPlan
from coldroute.planning.initial_solution import resolve_routes
from coldroute.planning.planner import PlanRequest, build_run
from coldroute.planning.problem_builder import DayInputs, build_problem
from coldroute.planning.timetable import timed_plans
from coldroute.planning.travel_times.source import TravelTimeSource

_NO_SEARCH = Effort(algorithm="", seed=0, threads=0, iterations=0, seconds=0.0, interrupted=False)


def check_named_plan(
    travel_times: TravelTimeSource, inputs: DayInputs, named: NamedPlan
) -> tuple[TimedPlan, list[Violation]]:
    """Return the plan with all its times, and the rules that it breaks."""
    day_problem = build_problem(travel_times, inputs)
    problem = day_problem.problem
    routes = resolve_routes(problem, named, EVEN_WEIGHTS)
    require_known_orders(named, day_problem.orders)
    index = {order.id: number for number, order in enumerate(problem.orders)}
    off_the_map = [
        Violation(rule="off_the_map", message=f"{order_id} is off the map", order_id=order_id)
        for order_id, _ in named.stops
        if order_id not in index
    ]
    unassigned = tuple(index[order_id] for order_id in named.unassigned if order_id in index)
    evaluation = Checker(problem).check(Plan(tuple(routes.values()), unassigned), list(routes))
    (timed,) = timed_plans(day_problem, [evaluation])
    timed = replace(timed, routes=dict(zip(routes, timed.routes.values(), strict=True)))
    # A plan needs a run to know its orders, so it gets one that is never stored.
    request = PlanRequest(travel_times, inputs, EVEN_WEIGHTS, Search(), None)
    run = build_run(request, day_problem, _NO_SEARCH, (timed,))
    return run.plan(), [*off_the_map, *evaluation.violations]


def require_known_orders(named: NamedPlan, orders: Container[str]) -> None:
    """Refuse a plan that names an order which the day does not have."""
    for order_id, where in [*named.stops, *((each, named.name) for each in named.unassigned)]:
        if order_id not in orders:
            raise InputError(
                f"{where}: there is no order '{order_id}'. Correct it, or {argument('orders')}."
            )
