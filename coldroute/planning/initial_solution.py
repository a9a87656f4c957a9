"""Converts a named plan into a problem's routes, to check it or to start a search from it."""

import math
from collections import Counter
from dataclasses import replace

from coldroute.argument_names import argument
from coldroute.errors import InputError, suggest
from coldroute.model.checker.evaluation import Checker
from coldroute.model.inputs.named_plan import NamedPlan, NamedRoute
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan, Route
from coldroute.model.results.run import Baseline
from coldroute.planning.problem_builder import DayProblem
from coldroute.solvers.departures import feasible_part, with_best_breaks, with_best_timing


def resolve_routes(problem: Problem, named: NamedPlan, weights: Objectives) -> dict[str, Route]:
    """Return the routes by vehicle name, without the orders that the problem lacks.

    A route with no departure gets the cheapest one. A route that does not state its breaks gets the
    best places for them.
    """
    index = {order.id: number for number, order in enumerate(problem.orders)}
    routes = {}
    for name in sorted(named.routes, key=lambda name: (len(name), name)):
        listed = named.routes[name]
        stops = tuple(index.get(order_id, -1) for order_id, _ in listed.stops)
        type_index, reloads = _vehicle_type(problem, name, listed.where), _reloads(problem, listed)
        route = Route(type_index, listed.departure or 0.0, stops, reloads, listed.breaks)
        route = route.without({-1})
        if listed.departure is None:
            route = with_best_timing(problem, replace(route, breaks=()), weights)
        elif not listed.states_its_breaks:
            route = with_best_breaks(problem, route)
        routes[name] = route
    return routes


def with_departures(problem: Problem, plan: Plan) -> Plan:
    """Give each route whose departure is NaN the cheapest one."""
    routes = (with_best_timing(problem, r) if math.isnan(r.departure) else r for r in plan.routes)
    return replace(plan, routes=tuple(routes))


def initial_solution(
    day_problem: DayProblem, named: NamedPlan, weights: Objectives
) -> tuple[Plan, Baseline]:
    """Return the feasible part of a named plan, and what the whole of it costs on this day.

    It may be another day's plan, so its routes are timed again.
    """
    problem = day_problem.problem
    untimed = {name: replace(route, departure=None) for name, route in named.routes.items()}
    resolved = resolve_routes(problem, NamedPlan(untimed, []), weights)
    routes = {name: route for name, route in resolved.items() if route.stops}
    if not routes:
        raise InputError(
            f"{named.name}: none of its orders is among this day's. Check {argument('start')}."
        )
    served = Counter(stop for route in routes.values() for stop in route.stops)
    if repeated := [problem.orders[stop].id for stop, times in served.items() if times > 1]:
        raise InputError(f"{named.name}: order '{repeated[0]}' is on two stops. Keep one of them.")
    left_out = tuple(stop for stop in range(len(problem.orders)) if stop not in served)
    plan = Plan(tuple(routes.values()), left_out)
    evaluation = Checker(problem).check(plan, list(routes))
    baseline = Baseline(
        source=named.name,
        objectives=evaluation.objectives,
        vehicles=len(routes),
        served=len(served),
        violations=len(evaluation.violations),
    )
    return Plan(tuple(feasible_part(problem, route) for route in plan.routes)), baseline


def _reloads(problem: Problem, route: NamedRoute) -> tuple[tuple[int, int], ...]:
    depots = [depot.id for depot in problem.reload_depots]
    for after, depot in route.reloads.items():
        if depot not in depots:
            where = route.stops[after][1]
            raise InputError(f"{where}: there is no depot '{depot}'. {suggest(depot, depots)}")
    return tuple((after, depots.index(depot)) for after, depot in sorted(route.reloads.items()))


def _vehicle_type(problem: Problem, name: str, where: str) -> int:
    """Return the index of the type that a vehicle's name, such as van-2, refers to."""
    ids = [vehicle_type.id for vehicle_type in problem.vehicle_types]
    for index, vehicle_type in enumerate(problem.vehicle_types):
        if name in vehicle_type.names:
            return index
    for candidate in (name.rpartition("-")[0], name):
        if candidate in ids:
            return ids.index(candidate)
    if len(set(ids)) == 1:
        return 0
    hint = suggest(name, {f"{type_id}-1" for type_id in ids})
    raise InputError(f"{where}: vehicle '{name}' is not named for a vehicle type. {hint}")
