"""Lists the rules that a plan breaks. Every plan that leaves a solver passes through here."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from coldroute.model.plan import Objectives, Plan, Route, total
from coldroute.model.problem import Problem
from coldroute.model.schedule import Schedule, schedule_route

TOLERANCE = 1e-6
"""Rounding that is forgiven in a time or a load. In a city it is under 4 ms."""


@dataclass(frozen=True, kw_only=True)
class Violation:
    """One broken rule."""

    rule: str
    message: str
    vehicle: str | None = None
    order_id: str | None = None


@dataclass(frozen=True)
class Verdict:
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

    def check(self, plan: Plan, vehicles: Sequence[str] | None = None) -> Verdict:
        """Time a plan and list its faults, calling its routes by the given names."""
        for route in plan.routes:
            if route not in self._schedules:
                self._schedules[route] = schedule_route(self._problem, route)
        schedules = tuple(self._schedules[route] for route in plan.routes)
        names = vehicle_names(self._problem, plan) if vehicles is None else vehicles
        violations = list(_plan_violations(self._problem, plan))
        for name, schedule in zip(names, schedules, strict=True):
            violations += route_violations(self._problem, schedule, name)
        return Verdict(plan, schedules, tuple(violations))


def vehicle_names(problem: Problem, plan: Plan) -> list[str]:
    """Name each route's vehicle for its type: van-1, van-2 and so on."""
    used: Counter[int] = Counter()
    names = []
    for route in plan.routes:
        used[route.vehicle_type] += 1
        names.append(f"{problem.vehicle_types[route.vehicle_type].id}-{used[route.vehicle_type]}")
    return names


def route_violations(problem: Problem, schedule: Schedule, name: str) -> Iterator[Violation]:
    """Yield the faults of a single route."""
    vehicle = problem.vehicle_types[schedule.route.vehicle_type]

    def fault(rule: str, what: str, order_id: str | None = None) -> Violation:
        return Violation(rule=rule, message=f"{name} {what}", vehicle=name, order_id=order_id)

    delay = schedule.route.departure - vehicle.opens
    if delay < -TOLERANCE:
        yield fault("departure", f"leaves {problem.describe_span(-delay)} before its depot opens")
    if delay > TOLERANCE and not problem.free_departure:
        yield fault("departure", "must leave when its depot opens")
    load = sum(visit.order.demand for visit in schedule.visits)
    if load > vehicle.capacity + TOLERANCE:
        yield fault("capacity", f"carries {load:g}, over its capacity of {vehicle.capacity:g}")
    for visit in schedule.visits:
        order = visit.order
        if (late := visit.service_start - order.latest) > TOLERANCE:
            yield fault("window", f"is {problem.describe_span(late)} late at {order.id}", order.id)
        if order.id in vehicle.out_of_reach:
            yield fault("roads", f"may not use the roads to {order.id}", order.id)
        if lacking := order.skills - vehicle.skills:
            yield fault("skills", f"lacks {', '.join(sorted(lacking))} for {order.id}", order.id)
    if (late := schedule.return_time - vehicle.closes) > TOLERANCE:
        yield fault("return", f"returns {problem.describe_span(late)} after its depot closes")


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
