"""The MPMOACS paper's rescheduling strategy (Algorithm 3): the best reversal within each route."""

import math
from dataclasses import replace

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Floats, Integers
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan, total
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.packing import pack
from coldroute.solvers.core.route_evaluation import check_untimed, evaluate_route, soonest_departure
from coldroute.solvers.core.route_timing import reset
from coldroute.solvers.core.solution import NO_NODE, Solution, new_solution, put_routes

_SAME_LATENESS = 1e-7


def two_opt(problem: Problem, plan: Plan, spent: Objectives) -> Plan:
    """Reorder each route of a revision in turn. `spent` is the cost of the day's frozen part.

    Departures, reloads and breaks stay where they are.
    """
    if not any(route.stops for route in plan.routes):
        return plan
    instance = pack(problem)._replace(late_cost=0.0, change_cost=0.0)
    solution, routes = new_solution(instance), []
    costs = [schedule_route(problem, route).objectives for route in plan.routes]
    whole = np.array(total([spent, *costs]))
    for route in plan.routes:
        stops = np.array(route.stops, np.int64)
        if route.stops:
            reset(instance, solution)
            put_routes(instance, solution, [route])
            _reverse_best(instance, solution, stops, whole)
        routes.append(replace(route, stops=tuple(stops.tolist())))
    return replace(plan, routes=tuple(routes))


@kernel
def _reverse_best(instance: Instance, solution: Solution, stops: Integers, whole: Floats) -> None:
    """Reverse the best segment of a route's stops, and update the objectives in `whole`.

    Less lateness wins, and then a lesser product of the objectives (section IV-F).
    """
    route = solution.visits[stops[0]].route
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    best, least_late, least_product, departure = (0, 0), math.inf, math.inf, summary.departure
    own = (0.0, 0.0, 0.0)
    for first in range(len(stops)):
        for last in range(first + (first > 0), len(stops)):  # The first reverses nothing.
            _reverse(solution, stops, first, last)
            blame = check_untimed(instance, solution, route)
            timing = evaluate_route(instance, solution, route, departure, 0.0)
            is_released = (
                soonest_departure(instance, solution, vehicle) <= departure + _SAME_LATENESS
            )
            costs = summary.quality_loss, summary.crew_cost, summary.transport_cost
            if last == 0:
                own = costs
                _add(whole, own, -1.0)
            product = 1.0
            for objective in range(3):  # One that is 0, as when nothing spoils, hides no other.
                product *= max(whole[objective] + costs[objective], 1e-9)
            gain, is_cheaper = least_late - timing.lateness, product < least_product * (1.0 - 1e-12)
            is_better = gain > _SAME_LATENESS or (gain > -_SAME_LATENESS and is_cheaper)
            is_feasible = is_released and blame == timing.violating_node == NO_NODE
            if last == 0 or (is_better and is_feasible):
                best, least_late, least_product, own = (
                    (first, last),
                    timing.lateness,
                    product,
                    costs,
                )
            _reverse(solution, stops, first, last)
    _reverse(solution, stops, best[0], best[1])
    _add(whole, own, 1.0)


@inline
def _add(whole: Floats, costs: tuple[float, float, float], sign: float) -> None:
    for objective in range(3):
        whole[objective] += sign * costs[objective]


@inline
def _reverse(solution: Solution, stops: Integers, first: int, last: int) -> None:
    """Reverse some stops, in `stops` and on their route. Each position keeps its pauses."""
    visits = solution.visits
    head, tail = visits[stops[first]].previous, visits[stops[last]].next
    for step in range((last - first + 1) // 2):
        one, two = visits[stops[first + step]], visits[stops[last - step]]
        one.breaks, two.breaks = two.breaks, one.breaks
        one.reload_depot, two.reload_depot = two.reload_depot, one.reload_depot
        stops[first + step], stops[last - step] = stops[last - step], stops[first + step]
    for node in stops[first : last + 1]:
        visits[head].next, visits[node].previous, head = node, head, node
    visits[head].next, visits[tail].previous = tail, head
