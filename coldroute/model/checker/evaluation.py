"""Times a plan and lists its violations. Every plan that leaves a solver is checked here."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from coldroute.model.checker.rules import RouteViolation, route_violations
from coldroute.model.checker.schedule import Schedule, schedule_route
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan, Route, total


@dataclass(frozen=True, kw_only=True)
class Violation:
    """One broken rule, with its code in `rule` and a sentence for people in `message`."""

    rule: str
    message: str
    vehicle: str | None = None
    order_id: str | None = None


@dataclass(frozen=True)
class Evaluation:
    """A plan with its routes' schedules and its violations."""

    plan: Plan
    schedules: tuple[Schedule, ...]
    violations: tuple[Violation, ...]
    fees: float = 0.0
    """The sum of the fees of its unassigned orders."""

    @property
    def objectives(self) -> Objectives:
        """The sum over the plan's routes, with `fees` added to the transport cost."""
        routes = total(schedule.objectives for schedule in self.schedules)
        return routes._replace(transport_cost=routes.transport_cost + self.fees)


class Checker:
    """Checks plans for one problem. Plans of a front share routes, so each is timed only once."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._schedules: dict[Route, Schedule] = {}
        self._violations: dict[Route, list[RouteViolation]] = {}

    def check(self, plan: Plan, vehicles: Sequence[str] | None = None) -> Evaluation:
        """Time a plan and list its violations. `vehicles` names its routes in the messages."""
        for route in plan.routes:
            if route not in self._schedules:
                self._schedules[route] = schedule_route(self._problem, route)
                self._violations[route] = hard_violations(self._problem, self._schedules[route])
        schedules = tuple(self._schedules[route] for route in plan.routes)
        names = vehicle_names(self._problem, plan) if vehicles is None else vehicles
        violations = list(_plan_violations(self._problem, plan))
        for name, route in zip(names, plan.routes, strict=True):
            violations += (
                vehicle_violation(name, violation) for violation in self._violations[route]
            )
        left_out = (self._problem.orders[stop] for stop in plan.unassigned)
        fees = sum((order.fee for order in left_out if order.has_fee), 0.0)
        return Evaluation(plan, schedules, tuple(violations), fees)


def vehicle_names(problem: Problem, plan: Plan) -> list[str]:
    """Name each route's vehicle for its type: van-1, van-2 and so on."""
    used: Counter[int] = Counter()
    names = []
    for route in plan.routes:
        vehicle, rank = problem.vehicle_types[route.vehicle_type], used[route.vehicle_type]
        names.append(
            vehicle.names[rank] if rank < len(vehicle.names) else f"{vehicle.id}-{rank + 1}"
        )
        used[route.vehicle_type] += 1
    return names


def hard_violations(problem: Problem, schedule: Schedule) -> list[RouteViolation]:
    """List a route's violations, except for the lateness that a revision is allowed."""
    if problem.vehicle_types[schedule.route.vehicle_type].under_way and not schedule.visits:
        return []  # It must return, even if that breaks a rule.
    leeway = problem.rescheduling.leeway if problem.rescheduling else 0.0
    return [
        violation
        for violation in route_violations(problem, schedule)
        if not 0 < violation.lateness <= leeway
    ]


def vehicle_violation(name: str, violation: RouteViolation) -> Violation:
    """Return a route's violation as the plan's, with the vehicle's name in its message."""
    message = f"{name} {violation.what}"
    return Violation(
        rule=violation.rule, message=message, vehicle=name, order_id=violation.order_id
    )


def _plan_violations(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Yield the violations that span routes: too many vehicles, missing or repeated orders."""
    used = Counter(route.vehicle_type for route in plan.routes)
    for index, vehicle in enumerate(problem.vehicle_types):
        if used[index] > vehicle.count:
            message = f"{used[index]} vehicles of type {vehicle.id} are used; {vehicle.count} exist"
            yield Violation(rule="fleet", message=message)
    listed = Counter(stop for route in plan.routes for stop in route.stops)
    listed.update(plan.unassigned)
    for index, order in enumerate(problem.orders):
        if listed[index] == 0:
            message = f"{order.id} is neither served nor listed as unassigned"
            yield Violation(rule="missing", message=message, order_id=order.id)
        elif listed[index] > 1:
            message = f"{order.id} is in the plan {listed[index]} times"
            yield Violation(rule="repeated", message=message, order_id=order.id)
