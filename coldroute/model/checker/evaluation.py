"""Lists the rules that a plan breaks. Every plan that leaves a solver passes through here."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from coldroute.model.checker.rules import RouteViolation, route_violations
from coldroute.model.checker.schedule import Schedule, schedule_route
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan, Route, total


@dataclass(frozen=True, kw_only=True)
class Violation:
    """One broken rule."""

    rule: str
    message: str
    vehicle: str | None = None
    order_id: str | None = None


@dataclass(frozen=True)
class Evaluation:
    """A plan with its timing and its faults."""

    plan: Plan
    schedules: tuple[Schedule, ...]
    violations: tuple[Violation, ...]

    @property
    def objectives(self) -> Objectives:
        """The sum over the plan's routes."""
        return total(schedule.objectives for schedule in self.schedules)


class Checker:
    """Checks plans for one problem. Plans of a front share routes, so each is timed only once."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._schedules: dict[Route, Schedule] = {}
        self._faults: dict[Route, list[RouteViolation]] = {}

    def check(self, plan: Plan, vehicles: Sequence[str] | None = None) -> Evaluation:
        """Time a plan and list its faults, calling its routes by the given names."""
        for route in plan.routes:
            if route not in self._schedules:
                self._schedules[route] = schedule_route(self._problem, route)
                self._faults[route] = hard_violations(self._problem, self._schedules[route])
        schedules = tuple(self._schedules[route] for route in plan.routes)
        names = vehicle_names(self._problem, plan) if vehicles is None else vehicles
        violations = list(_plan_violations(self._problem, plan))
        for name, route in zip(names, plan.routes, strict=True):
            violations += (vehicle_violation(name, fault) for fault in self._faults[route])
        return Evaluation(plan, schedules, tuple(violations))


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
    """List the faults of a single route, without the lateness that a revision is allowed."""
    if problem.vehicle_types[schedule.route.vehicle_type].under_way and not schedule.visits:
        return []  # It has to go home, whatever that breaks.
    leeway = problem.rescheduling.leeway if problem.rescheduling else 0.0
    return [
        fault for fault in route_violations(problem, schedule) if not 0 < fault.lateness <= leeway
    ]


def vehicle_violation(name: str, fault: RouteViolation) -> Violation:
    """Lay a fault at a vehicle's door."""
    message = f"{name} {fault.what}"
    return Violation(rule=fault.rule, message=message, vehicle=name, order_id=fault.order_id)


def _plan_violations(problem: Problem, plan: Plan) -> Iterator[Violation]:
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
