"""Times single routes outside a search, and rounds plans' departures to whole seconds."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product

from coldroute.model.checker.evaluation import hard_violations
from coldroute.model.checker.rules import earliest_departure, lateness, route_violations
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.clock import HOUR_S, floor_to_second
from coldroute.model.problem.definition import Problem, Product, ProductLine
from coldroute.model.problem.plan import (
    EARLY_BREAK,
    EVEN_WEIGHTS,
    Objectives,
    Plan,
    Route,
    weighted_sum,
)
from coldroute.model.problem.rules_in_use import rules_in
from coldroute.solvers.core.packing import pack
from coldroute.solvers.core.route_repair import repair_route
from coldroute.solvers.core.route_timing import reset
from coldroute.solvers.core.solution import new_solution, objectives_of, put_routes, to_plan

_ROUNDING_MARGIN_H = 2 / HOUR_S


def with_best_timing(problem: Problem, route: Route, weights: Objectives = EVEN_WEIGHTS) -> Route:
    """Return a route with its cheapest feasible timing, or else with its earliest departure.

    If it states no break, the search for their places starts from each leg in turn.
    """
    soonest = earliest_departure(problem, route.vehicle_type, route.trips()[0][1])
    route = replace(route, departure=soonest)
    if not route.stops:
        return route
    vehicle = replace(problem.vehicle_types[route.vehicle_type], count=1)
    orders = tuple(problem.orders[stop] for stop in route.stops)
    instance = pack(replace(problem, orders=orders, vehicle_types=(vehicle,)))
    solution, stops = new_solution(instance), tuple(range(len(orders)))

    def timed(breaks: tuple[tuple[int, int], ...]) -> Iterator[tuple[float, Route]]:
        reset(instance, solution)
        put_routes(instance, solution, [Route(0, soonest, stops, route.reloads, breaks)])
        repair_route(instance, solution, 0, weights, True)
        for each in to_plan(instance, solution).routes:
            if (each.stops, each.reloads) == (stops, route.reloads):
                yield weighted_sum(objectives_of(solution), weights), each

    placed = product(range(len(stops) + 1), () if route.breaks else vehicle.owed_breaks)
    timings = [each for start in (route.breaks, *zip(placed)) for each in timed(start)]
    if not timings:
        return with_best_breaks(problem, route)
    _, best = min(timings, key=lambda timing: timing[0])
    return replace(route, departure=best.departure, breaks=best.breaks)


def with_best_breaks(problem: Problem, route: Route) -> Route:
    """Move each break in turn to where it is least late, then cheapest. The departure stays."""

    def rank(trial: Route) -> tuple[int, float, float]:
        schedule = schedule_route(problem, trial)
        broken = sum(not each.lateness for each in route_violations(problem, schedule))
        return broken, round(lateness(problem, schedule), 9), sum(schedule.objectives)

    vehicle, places = problem.vehicle_types[route.vehicle_type], range(len(route.stops), -1, -1)
    for number in vehicle.owed_breaks:
        others = [each for each in route.breaks if each[1] != number]
        choices = (route.breaks, others, *([*others, (after, number)] for after in places))
        route = min((replace(route, breaks=tuple(sorted(each))) for each in choices), key=rank)
    for after in places[1:] if vehicle.driver_hours else ():
        toggled = sorted({*route.breaks} ^ {(after, EARLY_BREAK)})
        route = min(route, replace(route, breaks=tuple(toggled)), key=rank)
    return route


def feasible_part(problem: Problem, route: Route) -> Route:
    """Remove orders until a route breaks no rule: those that a violation names, else the last."""
    schedule = schedule_route(problem, route)
    if any(fault.rule == "break" for fault in route_violations(problem, schedule)):
        route = with_best_breaks(problem, route)
    while route.stops and (faults := hard_violations(problem, schedule_route(problem, route))):
        named = [stop for stop in route.stops if problem.orders[stop].id == faults[0].order_id]
        route = route.without(named or route.stops[-1:])
    return route


def with_rounding_margin(problem: Problem) -> Problem:
    """Return a problem with tighter duration limits, so that rounding a departure breaks none."""

    def tighter(goods: Product) -> Product:
        return replace(goods, max_aboard=goods.max_aboard - _ROUNDING_MARGIN_H)

    orders = (
        replace(
            o,
            product=tighter(o.product),
            lines=tuple(ProductLine(d, tighter(p)) for d, p in o.lines),
        )
        for o in problem.orders
    )
    vehicles = (
        replace(
            v,
            max_duration=v.max_duration - _ROUNDING_MARGIN_H,
            max_duration_after_breaks=v.max_duration_after_breaks - _ROUNDING_MARGIN_H,
        )
        for v in problem.vehicle_types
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
