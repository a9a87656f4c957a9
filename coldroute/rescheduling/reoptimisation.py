"""Revises what is left of a day: least lateness first, then cost, then the fewest changes."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

from coldroute.errors import ColdrouteError
from coldroute.model.checker.evaluation import Checker, Evaluation
from coldroute.model.checker.rules import lateness
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.inputs.search import Effort, Search
from coldroute.model.problem.definition import Problem, ReschedulingTerms
from coldroute.model.problem.plan import Objectives, Plan, Route, weighted_sum
from coldroute.model.problem.prizes import order_prizes
from coldroute.solvers.constraints.two_opt import two_opt
from coldroute.solvers.departures import DepartureRounder, feasible_part, with_rounding_margin
from coldroute.solvers.front import algorithm_of, find_front

ALGORITHMS = ("hybrid", "two-opt")
LEEWAY = 12.0
"""Hours. An order that would be later than this is left out."""

_LATE_COST, _CHANGE_COST = 2e4, 1e-6
"""What the search charges for an hour's lateness and for a change, in routes' costs."""
_SAME = 1e-7

Margins = Callable[[Problem], Problem]


@dataclass(frozen=True)
class Reoptimised:
    """The plan that is left to drive. Every vehicle under way has a route, if only its way home."""

    evaluation: Evaluation
    effort: Effort


def softened(problem: Problem) -> Problem:
    """Let a problem's deadlines be missed."""
    return replace(problem, rescheduling=ReschedulingTerms(LEEWAY))


def reoptimise(
    problem: Problem,
    old: Plan,
    weights: Objectives,
    search: Search,
    spent: Objectives,
    margins: Margins | None = None,
) -> Reoptimised:
    """Improve on an old plan for a `softened` problem. `spent` is the cost of the frozen part.

    The search starts from two-opt's plan, and either of those may be what comes back. With
    `margins`, it searches a more cautious problem, and two-opt counts only against lateness.
    """
    started, checker = time.perf_counter(), Checker(problem)
    unchanged = _completed(problem, [feasible_part(problem, route) for route in old.routes])
    reordered = two_opt(problem, unchanged, spent)
    plans = [reordered]
    effort = Effort(
        algorithm=algorithm_of(search, ALGORITHMS),
        seed=search.seed,
        threads=1,
        iterations=1,
        seconds=time.perf_counter() - started,
        interrupted=False,
    )
    if effort.algorithm == "hybrid" and problem.vehicle_types:
        if (
            margins
            and _lateness(problem, checker.check(reordered))
            >= _lateness(problem, checker.check(unchanged)) - _SAME
        ):
            reordered = unchanged
        found, effort = _searched(problem, unchanged, reordered, weights, search, margins)
        plans = [unchanged, reordered, _with_old_routes(problem, found, unchanged), found]
    best, *others = map(checker.check, plans)
    for evaluation in others:
        best = evaluation if is_better(problem, evaluation, best, weights) else best
    if best.violations:
        raise ColdrouteError(f"A bug made a broken revision: {best.violations[0].message}.")
    return Reoptimised(best, effort)


def is_better(problem: Problem, one: Evaluation, other: Evaluation, weights: Objectives) -> bool:
    """Compare by the orders left out, then by lateness, and then by cost."""
    prize = order_prizes(problem)
    lost = [sum(prize[order] for order in v.plan.unassigned) for v in (one, other)]
    if lost[0] != lost[1]:
        return lost[0] < lost[1]
    late = [_lateness(problem, evaluation) for evaluation in (one, other)]
    if abs(late[0] - late[1]) > _SAME:
        return late[0] < late[1]
    return weighted_sum(one.objectives, weights) < weighted_sum(other.objectives, weights) * (
        1 - _SAME
    )


def _lateness(problem: Problem, evaluation: Evaluation) -> float:
    return sum(lateness(problem, schedule) for schedule in evaluation.schedules)


def _searched(
    problem: Problem,
    unchanged: Plan,
    start: Plan,
    weights: Objectives,
    search: Search,
    margins: Margins | None,
) -> tuple[Plan, Effort]:
    costs = [schedule_route(problem, route).objectives for route in unchanged.routes]
    dearest = max(vehicle.fixed_cost + vehicle.cost_per_hour for vehicle in problem.vehicle_types)
    weights = weights._replace(crew_cost=max(weights.crew_cost, 1e-6 * max(weights)))
    route_cost = max(
        [weighted_sum(cost, weights) / weights.crew_cost for cost in costs] + [dearest, 1.0]
    )
    places_before = {
        order_id: (route.vehicle_type, before)
        for route in unchanged.routes
        for before, order_id in pairwise(["", *(problem.orders[stop].id for stop in route.stops)])
    }
    charges = ReschedulingTerms(
        LEEWAY, _LATE_COST * route_cost, _CHANGE_COST * route_cost, places_before
    )
    stand_in = replace(_with_time_to_round(problem), rescheduling=charges)
    stand_in = margins(stand_in) if margins else stand_in
    front = find_front(
        problem,
        weights,
        search,
        whole_front=False,
        stand_in=stand_in,
        start=start,
        postprocess=DepartureRounder(problem),
    )
    return _completed(problem, list(front.plans[0].plan.routes)), front.effort


def _with_time_to_round(problem: Problem) -> Problem:
    """Leave the goods aboard as they are: only a departure that is still to come is rounded."""
    tight = with_rounding_margin(problem)
    orders = (
        old if old.aboard else new for old, new in zip(problem.orders, tight.orders, strict=True)
    )
    return replace(problem, orders=tuple(orders))


def _with_old_routes(problem: Problem, plan: Plan, old: Plan) -> Plan:
    """Give each route whose stops are as they were its old timing, unless that is worse."""
    before = {(route.vehicle_type, route.stops, route.reloads): route for route in old.routes}

    def kept(route: Route) -> Route:
        twin = before.get((route.vehicle_type, route.stops, route.reloads), route)
        late = [lateness(problem, schedule_route(problem, each)) for each in (twin, route)]
        return twin if late[0] <= late[1] + _SAME else route

    return replace(plan, routes=tuple(map(kept, plan.routes)))


def _completed(problem: Problem, routes: list[Route]) -> Plan:
    """Send home the vehicles under way that have nothing to do, and list the orders left out."""
    busy = {route.vehicle_type for route in routes if route.stops}
    ways_home = [
        Route(kind, vehicle.opens, ())
        for kind, vehicle in enumerate(problem.vehicle_types)
        if vehicle.under_way and kind not in busy
    ]
    served = {stop for route in routes for stop in route.stops}
    left_out = tuple(stop for stop in range(len(problem.orders)) if stop not in served)
    return Plan((*(route for route in routes if route.stops), *ways_home), left_out)
