"""Turns a plan that a user hands in, by names, into a plan for a day's problem."""

from collections import Counter
from dataclasses import replace

from coldroute.errors import InputError, suggest
from coldroute.ingest.plans import GivenPlan, GivenRoute
from coldroute.jobs.workday import Workday
from coldroute.model.checker import Checker
from coldroute.model.plan import Objectives, Plan, Route
from coldroute.model.problem import Problem
from coldroute.model.run import Baseline
from coldroute.solvers.departures import best_timed, legal_part, with_a_break


def resolve(problem: Problem, given: GivenPlan, weights: Objectives) -> dict[str, Route]:
    """Return the routes by name, without the orders that the problem lacks.

    A route with no departure gets its cheapest, and one that does not say gets a break.
    """
    index = {order.id: number for number, order in enumerate(problem.orders)}
    routes = {}
    for name in sorted(given.routes, key=lambda name: (len(name), name)):
        listed = given.routes[name]
        stops = tuple(index.get(order_id, -1) for order_id, _ in listed.stops)
        kind, reloads = _vehicle_type(problem, name, listed.where), _reloads(problem, listed)
        route = Route(kind, listed.departure or 0.0, stops, reloads, listed.rest_after).without(
            {-1}
        )
        if listed.departure is None:
            route = best_timed(problem, route, weights)
        elif not listed.states_its_break:
            route = with_a_break(problem, route)
        routes[name] = route
    return routes


def starting_point(
    workday: Workday, given: GivenPlan, weights: Objectives, source: str
) -> tuple[Plan, Baseline]:
    """Return a plan that a search can start from, and what the given plan costs on this day.

    It may be another day's, so its routes are timed afresh.
    """
    problem = workday.problem
    untimed = {name: replace(route, departure=None) for name, route in given.routes.items()}
    named = {n: r for n, r in resolve(problem, GivenPlan(untimed, []), weights).items() if r.stops}
    if not named:
        raise InputError(f"{source}: none of its orders is among this day's. Check --start.")
    served = Counter(stop for route in named.values() for stop in route.stops)
    if repeated := [problem.orders[stop].id for stop, times in served.items() if times > 1]:
        raise InputError(f"{source}: order '{repeated[0]}' is on two stops. Keep one of them.")
    left_out = tuple(stop for stop in range(len(problem.orders)) if stop not in served)
    plan = Plan(tuple(named.values()), left_out)
    verdict = Checker(problem).check(plan, list(named))
    return Plan(tuple(legal_part(problem, route) for route in plan.routes)), Baseline(
        source=source,
        objectives=verdict.objectives,
        vehicles=len(named),
        served=len(served),
        violations=len(verdict.violations),
    )


def _reloads(problem: Problem, route: GivenRoute) -> tuple[tuple[int, int], ...]:
    docks = [dock.id for dock in problem.docks]
    for after, depot in route.reloads.items():
        if depot not in docks:
            where = route.stops[after][1]
            raise InputError(f"{where}: there is no depot '{depot}'. {suggest(depot, docks)}")
    return tuple((after, docks.index(depot)) for after, depot in sorted(route.reloads.items()))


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
