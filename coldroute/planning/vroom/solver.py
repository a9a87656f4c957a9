"""Solves a VROOM problem, from its network to its answer."""

import logging
from bisect import bisect_left
from dataclasses import replace

from coldroute.model.checker.evaluation import Checker, hard_violations
from coldroute.model.checker.schedule import Schedule, schedule_route
from coldroute.model.inputs.search_settings import Search
from coldroute.model.inputs.vroom import VroomProblem
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import EVEN_WEIGHTS, Route
from coldroute.model.problem.spans import TOLERANCE
from coldroute.model.results.instance_results import SolvedPlan, SolvedRoute, VroomSolved
from coldroute.planning.vroom.answer import Json, to_answer
from coldroute.planning.vroom.networks import VroomNetwork
from coldroute.planning.vroom.problem import initial_plan, to_problem
from coldroute.solvers.run_search import find_front

_log = logging.getLogger(__name__)
_TASKS = ("job", "pickup", "delivery")


def solve_vroom(vroom: VroomProblem, network: VroomNetwork, search: Search) -> VroomSolved:
    """Return the best plan that a search finds."""
    problem = to_problem(vroom, network)
    start = initial_plan(vroom, problem)
    given = sum(step.type in _TASKS for vehicle in vroom.vehicles for step in vehicle.steps)
    if dropped := given - sum(len(route.stops) for route in start.routes):
        _log.warning(
            "The vehicles' steps break a rule, so %d of them are not started from.", dropped
        )
    front = find_front(
        problem, EVEN_WEIGHTS, search, whole_front=False, start=start if given else None
    )
    (best,), problem = front.plans, replace(problem, free_departure=True)
    routes = (_with_least_waiting(problem, each, network.unit_s) for each in best.schedules)
    evaluation = Checker(problem).check(replace(best.plan, routes=tuple(routes)))
    answer = to_answer(vroom, network, problem, evaluation)
    return VroomSolved(plans=(_as_plan(answer),), effort=front.effort, answer=answer)


def _with_least_waiting(problem: Problem, schedule: Schedule, unit_s: float) -> Route:
    """Return a route that leaves as late as it can without ending later or costing more."""
    route = schedule.route

    def delayed(seconds: int) -> Route:
        return replace(route, departure=route.departure + seconds / unit_s)

    def is_worse(seconds: int) -> bool:
        later = schedule_route(problem, delayed(seconds))
        losses = (
            later.return_time - schedule.return_time,
            sum(later.objectives) - sum(schedule.objectives),
        )
        return max(losses) > TOLERANCE or bool(hard_violations(problem, later))

    delays = range(1, int((schedule.return_time - route.departure) * unit_s) + 1)
    return delayed(bisect_left(delays, True, key=is_worse))


def _as_plan(answer: Json) -> SolvedPlan:
    routes = (
        SolvedRoute(
            departure=route["steps"][0]["arrival"],
            stops=tuple(step["id"] for step in route["steps"] if step["type"] in _TASKS),
            vehicle=route["vehicle"],
        )
        for route in answer["routes"]
    )
    summary = answer["summary"]
    return SolvedPlan(
        objectives={
            n: summary[n] for n in ("cost", "duration", "distance", "routes") if n in summary
        },
        routes=tuple(routes),
        unassigned=tuple(task["id"] for task in answer["unassigned"]),
    )
