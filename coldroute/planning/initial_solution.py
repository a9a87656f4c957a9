"""Turns a plan that a user hands in, by names, into a plan for a day's problem."""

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
from coldroute.solvers.departures import feasible_part, with_best_break, with_best_timing


def resolve_routes(problem: Problem, given: NamedPlan, weights: Objectives) -> dict[str, Route]:
    """Return the routes by name, without the orders that the problem lacks.

    A route with no departure gets its cheapest, and one that does not say gets a break.
    """
    index = {order.id: number for number, order in enumerate(problem.orders)}
    routes = {}
    for name in sorted(given.routes, key=lambda name: (len(name), name)):
        listed = given.routes[name]
        stops = tuple(index.get(order_id, -1) for order_id, _ in listed.stops)
        kind, reloads = _vehicle_type(problem, name, listed.where), _reloads(problem, listed)
        route = Route(kind, listed.departure or 0.0, stops, reloads, listed.break_after).without(
            {-1}
        )
        if listed.departure is None:
            route = with_best_timing(problem, route, weights)
        elif not listed.states_its_break:
            route = with_best_break(problem, route)
        routes[name] = route
    return routes


def initial_solution(
    day_problem: DayProblem, given: NamedPlan, weights: Objectives
) -> tuple[Plan, Baseline]:
    """Return a plan that a search can start from, and what the given plan costs on this day.

    It may be another day's, so its routes are timed afresh.
    """
    problem = day_problem.problem
    untimed = {name: replace(route, departure=None) for name, route in given.routes.items()}
    named = {
        n: r for n, r in resolve_routes(problem, NamedPlan(untimed, []), weights).items() if r.stops
    }
    if not named:
        raise InputError(
            f"{given.name}: none of its orders is among this day's. Check {argument('start')}."
        )
    served = Counter(stop for route in named.values() for stop in route.stops)
    if repeated := [problem.orders[stop].id for stop, times in served.items() if times > 1]:
        raise InputError(f"{given.name}: order '{repeated[0]}' is on two stops. Keep one of them.")
    left_out = tuple(stop for stop in range(len(problem.orders)) if stop not in served)
    plan = Plan(tuple(named.values()), left_out)
    evaluation = Checker(problem).check(plan, list(named))
    return Plan(tuple(feasible_part(problem, route) for route in plan.routes)), Baseline(
        source=given.name,
        objectives=evaluation.objectives,
        vehicles=len(named),
        served=len(served),
        violations=len(evaluation.violations),
    )


def _reloads(problem: Problem, route: NamedRoute) -> tuple[tuple[int, int], ...]:
    reload_depots = [reload_depot.id for reload_depot in problem.reload_depots]
    for after, depot in route.reloads.items():
        if depot not in reload_depots:
            where = route.stops[after][1]
            raise InputError(
                f"{where}: there is no depot '{depot}'. {suggest(depot, reload_depots)}"
            )
    return tuple(
        (after, reload_depots.index(depot)) for after, depot in sorted(route.reloads.items())
    )


def _vehicle_type(problem: Problem, name: str, where: str) -> int:
    kinds = problem.vehicle_types
    ids = [kind.id for kind in kinds]
    for number, kind in enumerate(kinds):
        if name in kind.names:
            return number
    for candidate in (name.rpartition("-")[0], name):
        if candidate in ids:
            return ids.index(candidate)
    if len(set(ids)) == 1:
        return 0
    hint = suggest(name, {f"{kind}-1" for kind in ids})
    raise InputError(f"{where}: vehicle '{name}' is not named for a vehicle type. {hint}")
