"""The MPMOACS paper's rescheduling strategy (Algorithm 3): the best reversal within each route."""

from dataclasses import replace

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Floats
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan, Route, total
from coldroute.solvers.constraints.constraint_data import ConstraintData, pack_all_constraints
from coldroute.solvers.constraints.route_evaluation import evaluate_route
from coldroute.solvers.constraints.scheduling import soonest_departure
from coldroute.solvers.constraints.scratch_route import (
    NO_BREAK,
    NO_VIOLATION,
    RouteEvaluation,
    ScratchRoute,
    new_scratch_route,
    untimed_violation,
)
from coldroute.solvers.core.packed_instance import Instance, pack

_SAME_LATENESS = 1e-7


def two_opt(problem: Problem, plan: Plan, spent: Objectives) -> Plan:
    """Reorder each route in turn. `spent` is the cost of the day's frozen part.

    Departures, reloads and breaks stay where they are.
    """
    if not any(route.stops for route in plan.routes):
        return plan
    instance, rules = (
        pack(problem),
        pack_all_constraints(problem)._replace(late_cost=0.0, change_cost=0.0),
    )
    draft, routes = new_scratch_route(instance), []
    costs = [schedule_route(problem, route).objectives for route in plan.routes]
    whole = np.array(total([spent, *costs]))
    for route in plan.routes:
        _copy_to_scratch(instance, route, draft)
        first, last = _best_reversal(instance, rules, draft, whole) if route.stops else (0, 0)
        stops = (
            *route.stops[:first],
            *route.stops[first : last + 1][::-1],
            *route.stops[last + 1 :],
        )
        routes.append(replace(route, stops=stops))
    return replace(plan, routes=tuple(routes))


def _copy_to_scratch(instance: Instance, route: Route, draft: ScratchRoute) -> None:
    vehicle = int((instance.vehicles["vehicle_type"] == route.vehicle_type).argmax())
    break_after = NO_BREAK if route.break_after is None else route.break_after
    draft.header[0] = vehicle, len(route.stops), break_after, route.departure
    draft.stops["order"][: len(route.stops)], draft.stops["reload_depot"] = route.stops, 0
    for after, reload_depot in route.reloads:
        draft.stops["reload_depot"][after] = reload_depot + 1


@kernel
def _best_reversal(
    instance: Instance, rules: ConstraintData, draft: ScratchRoute, whole: Floats
) -> tuple[int, int]:
    """Return the ends of the best segment to reverse, and update the objectives in `whole`.

    Less lateness wins, and then a lesser product of the objectives (section IV-F).
    """
    head, clock, best = draft.header[0], draft.evaluations[0], draft.evaluations[1]
    evaluate_route(instance, rules, draft, head.departure, head.break_after, 0.0)
    draft.evaluations[1], ends = clock, (0, 0)
    others = (
        whole[0] - clock.quality_loss,
        whole[1] - clock.crew_cost,
        whole[2] - clock.transport_cost,
    )
    for first in range(head.size - 1):
        for last in range(first + 1, head.size):
            _reverse(draft, first, last)
            evaluate_route(instance, rules, draft, head.departure, head.break_after, 0.0)
            is_cheaper = _product(others, clock) < _product(others, best) * (1.0 - 1e-12)
            gain = best.lateness - clock.lateness
            is_better = gain > _SAME_LATENESS or (gain > -_SAME_LATENESS and is_cheaper)
            if is_better and _is_feasible(instance, rules, draft):
                draft.evaluations[1], ends = clock, (first, last)
            _reverse(draft, first, last)
    whole[0], whole[1] = others[0] + best.quality_loss, others[1] + best.crew_cost
    whole[2] = others[2] + best.transport_cost
    return ends


@inline
def _product(others: tuple[float, float, float], clock: RouteEvaluation) -> float:
    """Multiply the objectives. One that is 0, as when nothing spoils, does not hide the rest."""
    loss, crew = max(others[0] + clock.quality_loss, 1e-9), max(others[1] + clock.crew_cost, 1e-9)
    return float(loss * crew * max(others[2] + clock.transport_cost, 1e-9))


@inline
def _is_feasible(instance: Instance, rules: ConstraintData, draft: ScratchRoute) -> bool:
    is_released = (
        soonest_departure(instance, rules, draft) <= draft.header[0].departure + _SAME_LATENESS
    )
    return is_released and draft.evaluations[0].violating_stop == NO_VIOLATION == untimed_violation(
        instance, rules, draft
    )


@inline
def _reverse(draft: ScratchRoute, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        one, other = draft.stops[first + step], draft.stops[last - step]
        one.order, other.order = other.order, one.order
