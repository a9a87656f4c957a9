"""Checks a revised plan: its frozen part must be unchanged, and the rest is timed again."""

from collections.abc import Iterator
from dataclasses import replace

from coldroute.model.checker.evaluation import Checker, Violation, vehicle_violation
from coldroute.model.checker.rules import RouteViolation, route_violations
from coldroute.model.clock import HOUR_S
from coldroute.model.inputs.named_plan import NamedPlan, NamedRoute
from coldroute.model.problem.plan import EARLY_BREAK, EVEN_WEIGHTS, Plan
from coldroute.model.problem.spans import TOLERANCE
from coldroute.planning.initial_solution import resolve_routes
from coldroute.planning.orders import grace_of
from coldroute.rescheduling.activities import BREAK, DRIVE, RELOAD, STOP, Activity
from coldroute.rescheduling.day_state import DayState
from coldroute.rescheduling.vehicle_state import VehicleState

_ROUNDING = 2 / HOUR_S


def check_revision(state: DayState, named: NamedPlan) -> list[Violation]:
    """Return a plan's violations, lateness included, and set the state's futures to it."""
    problem, remaining = state.residual_problem().problem, {}
    violations: list[Violation] = []
    for name in dict.fromkeys([*state.vehicles, *named.routes]):
        vehicle = state.vehicles.get(name, VehicleState(name))
        route = named.routes.get(name, NamedRoute(name))
        served = [activity for activity in vehicle.past if activity.kind == STOP]
        violations += _past_violations(state, vehicle, served, route)
        if not vehicle.is_broken and (vehicle.past or route.stops):
            remaining[name] = _remaining_route(vehicle, route, len(served))
    routes = resolve_routes(problem, NamedPlan(remaining, []), EVEN_WEIGHTS)
    for name, timed in routes.items():
        if (vehicle_type := problem.vehicle_types[timed.vehicle_type]).under_way:
            routes[name] = replace(timed, departure=vehicle_type.opens)
    unassigned = tuple(n for n, order in enumerate(problem.orders) if order.id in named.unassigned)
    evaluation = Checker(problem).check(Plan(tuple(routes.values()), unassigned), list(routes))
    schedules = dict(zip(routes, evaluation.schedules, strict=True))
    for name, schedule in schedules.items():
        late = (v for v in route_violations(problem, schedule) if v.lateness > _ROUNDING)
        violations += (vehicle_violation(name, violation) for violation in late)
    state.replace_futures(problem, schedules)
    return list(dict.fromkeys([*violations, *evaluation.violations]))


def _past_violations(
    state: DayState, vehicle: VehicleState, served: list[Activity], route: NamedRoute
) -> Iterator[Violation]:
    """Yield a violation if the route changes the stops that are served, and each late one."""
    listed = [order_id for order_id, _ in route.stops]
    frozen = listed if vehicle.is_broken else listed[: len(served)]
    if frozen != [activity.order_id for activity in served]:
        message = f"{vehicle.name} has other stops in the part of its day that is frozen"
        yield Violation(rule="frozen", message=message, vehicle=vehicle.name)
    for activity in served:
        grace = grace_of(state.deliveries[activity.order_id], state.day_problem.fleet)
        if activity.stop and (late := activity.stop.late_s / HOUR_S - grace) > TOLERANCE:
            span = state.day_problem.problem.describe_span(late)
            what = f"is {span} late at {activity.order_id}"
            yield vehicle_violation(vehicle.name, RouteViolation("window", what, activity.order_id))


def _remaining_route(vehicle: VehicleState, route: NamedRoute, served: int) -> NamedRoute:
    """Return the part of a named route after its first `served` stops."""
    kinds = [activity.kind for activity in vehicle.past]
    last_stop = max((n for n, kind in enumerate(kinds) if kind == STOP), default=0)
    has_reloaded = RELOAD in kinds[last_stop:]
    reloads = {
        n - served: depot for n, depot in route.reloads.items() if n >= served + has_reloaded
    }
    arrived = vehicle.past[last_stop + [*kinds[last_stop:], DRIVE].index(DRIVE) :]
    has_rested = any(each.kind == BREAK and not each.window for each in arrived)
    breaks = [
        (max(after - served, 0), number)
        for after, number in route.breaks
        if number != EARLY_BREAK or after >= served + has_rested
    ]
    return replace(
        route,
        departure=route.departure or 0.0 if vehicle.past else route.departure,
        stops=route.stops[served:],
        reloads=reloads,
        breaks=tuple(breaks),
        states_its_breaks=route.states_its_breaks or not route.stops,
    )
