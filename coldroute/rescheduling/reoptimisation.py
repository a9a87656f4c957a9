"""Searches a residual problem: most orders served, then least lateness, cost and change."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

from coldroute.errors import ColdrouteError
from coldroute.model.checker.evaluation import Checker, Evaluation
from coldroute.model.checker.rules import even_days, lateness
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.inputs.search_settings import Effort, Search
from coldroute.model.problem.definition import Problem, ReschedulingTerms
from coldroute.model.problem.plan import Objectives, Plan, Route, weighted_sum
from coldroute.model.problem.prizes import order_prizes
from coldroute.planning.even_days import with_priced_crew
from coldroute.solvers.departures import DepartureRounder, feasible_part, with_rounding_margin
from coldroute.solvers.run_search import algorithm_name, find_front
from coldroute.solvers.two_opt import two_opt

ALGORITHMS = ("hybrid", "two-opt")
LEEWAY = 12.0
"""Hours. An order that would be later than this is left out."""

_LATE_COST, _CHANGE_COST = 2e4, 1e-6
"""What the search charges for an hour's lateness and for a change, in routes' costs."""
_TOLERANCE = 1e-7

Margins = Callable[[Problem], Problem]


@dataclass(frozen=True)
class Reoptimised:
    """The new plan for the residual problem. A vehicle under way has at least its way home."""

    evaluation: Evaluation
    effort: Effort


def softened(problem: Problem) -> Problem:
    """Return the problem with deadlines that may be missed by up to LEEWAY."""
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

    The search starts from two-opt's plan, and the better of the two comes back. `margins` gives the
    buffered problem to search. With it, two-opt's plan is used only if it is less late.
    """
    started, checker = time.perf_counter(), Checker(problem)
    unchanged = _completed(problem, [feasible_part(problem, route) for route in old.routes])
    reordered = two_opt(problem, unchanged, spent)
    plans = [reordered]
    effort = Effort(
        algorithm=algorithm_name(search, ALGORITHMS),
        seed=search.seed,
        threads=1,
        iterations=1,
        seconds=time.perf_counter() - started,
        interrupted=False,
    )
    if effort.algorithm == "hybrid" and problem.vehicle_types:
        if margins:
            after, before = (_lateness(problem, checker.check(p)) for p in (reordered, unchanged))
            reordered = reordered if after < before - _TOLERANCE else unchanged
        found, effort = _search(problem, unchanged, reordered, weights, search, margins)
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
    if abs(late[0] - late[1]) > _TOLERANCE:
        return late[0] < late[1]
    return _cost(problem, one, weights) < _cost(problem, other, weights) * (1 - _TOLERANCE)


def _cost(problem: Problem, evaluation: Evaluation, weights: Objectives) -> float:
    uneven = sum(even_days.charge(problem, schedule) for schedule in evaluation.schedules)
    return (
        weighted_sum(evaluation.objectives, weights) + with_priced_crew(weights).crew_cost * uneven
    )


def _lateness(problem: Problem, evaluation: Evaluation) -> float:
    return sum(lateness(problem, schedule) for schedule in evaluation.schedules)


def _search(
    problem: Problem,
    unchanged: Plan,
    start: Plan,
    weights: Objectives,
    search: Search,
    margins: Margins | None,
) -> tuple[Plan, Effort]:
    """Run the main search from `start`, with a price on lateness and on each change."""
    costs = [schedule_route(problem, route).objectives for route in unchanged.routes]
    max_vehicle_cost = max(
        vehicle.fixed_cost + vehicle.cost_per_hour for vehicle in problem.vehicle_types
    )
    weights = with_priced_crew(weights)
    route_cost = max(
        [weighted_sum(cost, weights) / weights.crew_cost for cost in costs]
        + [max_vehicle_cost, 1.0]
    )
    old_positions = {
        order_id: (route.vehicle_type, before)
        for route in unchanged.routes
        for before, order_id in pairwise(["", *(problem.orders[stop].id for stop in route.stops)])
    }
    charges = ReschedulingTerms(
        LEEWAY, _LATE_COST * route_cost, _CHANGE_COST * route_cost, old_positions
    )
    stand_in = replace(_with_rounding_margin(problem), rescheduling=charges)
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


def _with_rounding_margin(problem: Problem) -> Problem:
    """Tighten the caps for rounding, except for goods aboard, whose loading time is fixed."""
    tight = with_rounding_margin(problem)
    orders = (
        old if old.aboard else new for old, new in zip(problem.orders, tight.orders, strict=True)
    )
    return replace(problem, orders=tuple(orders))


def _with_old_routes(problem: Problem, plan: Plan, old: Plan) -> Plan:
    """Give each route whose stops are as they were its old timing, unless that is worse."""
    before = {(route.vehicle_type, route.stops, route.reloads): route for route in old.routes}

    def kept(route: Route) -> Route:
        previous = before.get((route.vehicle_type, route.stops, route.reloads), route)
        late = [lateness(problem, schedule_route(problem, each)) for each in (previous, route)]
        return previous if late[0] <= late[1] + _TOLERANCE else route

    return replace(plan, routes=tuple(map(kept, plan.routes)))


def _completed(problem: Problem, routes: list[Route]) -> Plan:
    """Return a whole plan: add the way home of each idle vehicle, and the unassigned orders."""
    busy = {route.vehicle_type for route in routes if route.stops}
    ways_home = [
        Route(type_index, vehicle.opens, ())
        for type_index, vehicle in enumerate(problem.vehicle_types)
        if vehicle.under_way and type_index not in busy
    ]
    served = {stop for route in routes for stop in route.stops}
    unassigned = tuple(stop for stop in range(len(problem.orders)) if stop not in served)
    return Plan((*(route for route in routes if route.stops), *ways_home), unassigned)
