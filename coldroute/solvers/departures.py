"""Times single routes outside a search, and rounds plans' departures to whole seconds."""

import math
from dataclasses import replace
from functools import cache

from coldroute.model.checker.evaluation import hard_violations
from coldroute.model.checker.rules import earliest_departure, lateness, route_violations
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.clock import HOUR_S, floor_to_second
from coldroute.model.problem.definition import Problem, Product, ProductLine
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives, Plan, Route, weighted_sum
from coldroute.model.problem.rules_in_use import rules_in
from coldroute.solvers.core.packing import pack
from coldroute.solvers.core.route_repair import repair_route
from coldroute.solvers.core.route_timing import reset
from coldroute.solvers.core.solution import new_solution, objectives_of, put_routes, to_plan

_ROUNDING_MARGIN_H = 2 / HOUR_S


def with_best_timing(problem: Problem, route: Route, weights: Objectives = EVEN_WEIGHTS) -> Route:
    """Return a route with its cheapest feasible timing, or else with its earliest departure.

    If it states no break, one is tried at every place.
    """
    soonest = earliest_departure(problem, route.vehicle_type, route.trips()[0][1])
    route = replace(route, departure=soonest)
    if not route.stops:
        return route
    vehicle = replace(problem.vehicle_types[route.vehicle_type], count=1)
    orders = tuple(problem.orders[stop] for stop in route.stops)
    instance = pack(replace(problem, orders=orders, vehicle_types=(vehicle,)))
    solution, stops, best, least = new_solution(instance), tuple(range(len(orders))), None, math.inf
    is_open = vehicle.driver_break and route.break_after is None
    for place in [route.break_after, *range(len(stops) + 1 if is_open else 0)]:
        reset(instance, solution)
        put_routes(instance, solution, [Route(0, soonest, stops, route.reloads, place)])
        repair_route(instance, solution, 0, weights, True)
        cost = weighted_sum(objectives_of(solution), weights)
        if solution.routes["size"][0] == len(stops) and cost < least:
            (timed,) = to_plan(instance, solution).routes
            best, least = (timed, cost) if timed.reloads == route.reloads else (best, least)
    if best is None:
        return with_best_break(problem, route)
    return replace(route, departure=best.departure, break_after=best.break_after)


def with_best_break(problem: Problem, route: Route) -> Route:
    """Return a route with its break where it is least late, then cheapest. The departure stays."""
    if problem.vehicle_types[route.vehicle_type].driver_break is None:
        return route
    places = (route.break_after, None, *range(len(route.stops), -1, -1))
    schedules = (schedule_route(problem, replace(route, break_after=place)) for place in places)
    return min(schedules, key=lambda s: (round(lateness(problem, s), 9), sum(s.objectives))).route


def feasible_part(problem: Problem, route: Route) -> Route:
    """Remove orders until a route breaks no rule: those that a violation names, else the last."""
    schedule = schedule_route(problem, route)
    if any(fault.rule == "break" for fault in route_violations(problem, schedule)):
        route = with_best_break(problem, route)
    while route.stops and (faults := hard_violations(problem, schedule_route(problem, route))):
        named = [stop for stop in route.stops if problem.orders[stop].id == faults[0].order_id]
        route = route.without(named or route.stops[-1:])
    return route


def with_rounding_margin(problem: Problem) -> Problem:
    """Return a problem with tighter duration limits, so that rounding a departure breaks none."""

    def tighter(product: Product) -> Product:
        return replace(product, max_aboard=product.max_aboard - _ROUNDING_MARGIN_H)

    orders = (
        replace(
            o,
            product=tighter(o.product),
            lines=tuple(ProductLine(d, tighter(p)) for d, p in o.lines),
        )
        for o in problem.orders
    )
    vehicles = (
        replace(v, max_duration=v.max_duration - _ROUNDING_MARGIN_H) for v in problem.vehicle_types
    )
    return replace(problem, orders=tuple(orders), vehicle_types=tuple(vehicles))


class DepartureRounder:
    """Rounds departures in hours, so that a plan read back from its files is the same plan.

    Under FIFO an earlier departure makes nobody late, but it can break a limit on a duration.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._has_rules = bool(rules_in(problem))
        self._rounded = cache(self._round)

    def __call__(self, plan: Plan) -> Plan:
        """Round every route's departure."""
        return replace(plan, routes=tuple(map(self._rounded, plan.routes)))

    def _round(self, route: Route) -> Route:
        down = floor_to_second(route.departure)
        for departure in (down, down + 1 / HOUR_S):
            rounded = replace(route, departure=departure)
            if not (
                self._has_rules
                and hard_violations(self._problem, schedule_route(self._problem, rounded))
            ):
                return rounded
        return route
