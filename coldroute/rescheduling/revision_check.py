"""Checks a revision's folder, with any edits: its past must stand, and the rest is timed again."""

from dataclasses import replace

from coldroute.model.checker.evaluation import Checker, Violation, vehicle_violation
from coldroute.model.checker.rules import RouteViolation, route_violations
from coldroute.model.clock import HOUR_S
from coldroute.model.inputs.named_plan import NamedPlan, NamedRoute
from coldroute.model.problem.plan import EVEN_WEIGHTS, Plan
from coldroute.planning.initial_solution import resolve_routes
from coldroute.rescheduling.activities import BREAK, RELOAD, STOP
from coldroute.rescheduling.day_state import DayState
from coldroute.rescheduling.vehicle_state import VehicleState

_ROUNDING = 2 / HOUR_S


def check_revision(live: DayState, given: NamedPlan) -> list[Violation]:
    """List what a plan breaks, lateness included, and have the day follow it."""
    problem, violations, ahead = live.remainder().problem, [], {}
    for name in dict.fromkeys([*live.vehicles, *given.routes]):
        vehicle, route = (
            live.vehicles.get(name, VehicleState(name)),
            given.routes.get(name, NamedRoute(name)),
        )
        served = [step for step in vehicle.past if step.kind == STOP]
        listed = [order_id for order_id, _ in route.stops]
        if listed[: None if vehicle.is_broken else len(served)] != [
            step.order_id for step in served
        ]:
            message = f"{name} has other stops in the part of its day that is frozen"
            violations.append(Violation(rule="frozen", message=message, vehicle=name))
        for step in served:
            if step.stop and step.stop.late_s:
                what = (
                    f"is {problem.describe_span(step.stop.late_s / HOUR_S)} late at {step.order_id}"
                )
                violations.append(
                    vehicle_violation(name, RouteViolation("window", what, step.order_id))
                )
        if not vehicle.is_broken and (vehicle.past or route.stops):
            ahead[name] = _after_the_past(vehicle, route, len(served))

    routes = resolve_routes(problem, NamedPlan(ahead, []), EVEN_WEIGHTS)
    for name, timed in routes.items():
        if (kind := problem.vehicle_types[timed.vehicle_type]).under_way:
            routes[name] = replace(timed, departure=kind.opens)
    left_out = tuple(n for n, order in enumerate(problem.orders) if order.id in given.unassigned)
    evaluation = Checker(problem).check(Plan(tuple(routes.values()), left_out), list(routes))
    schedules = dict(zip(routes, evaluation.schedules, strict=True))
    for name, schedule in schedules.items():
        faults = route_violations(problem, schedule)
        violations += (
            vehicle_violation(name, fault) for fault in faults if fault.lateness > _ROUNDING
        )
    live.follow_only(problem, schedules)
    return list(dict.fromkeys([*violations, *evaluation.violations]))


def _after_the_past(vehicle: VehicleState, route: NamedRoute, served: int) -> NamedRoute:
    kinds = [step.kind for step in vehicle.past]
    has_reloaded = (
        RELOAD in kinds[max((n for n, kind in enumerate(kinds) if kind == STOP), default=0) :]
    )
    reloads = {
        n - served: depot for n, depot in route.reloads.items() if n >= served + has_reloaded
    }
    is_owed = route.break_after is not None and BREAK not in kinds
    return replace(
        route,
        departure=route.departure or 0.0 if vehicle.past else route.departure,
        stops=route.stops[served:],
        reloads=reloads,
        break_after=max((route.break_after or 0) - served, 0) if is_owed else None,
        states_its_break=route.states_its_break or not route.stops,
    )
