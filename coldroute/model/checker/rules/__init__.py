"""The checker's rules for a single route, with one module for each."""

from collections.abc import Iterator

from coldroute.model.checker.rules import (
    breaks,
    caps,
    driver_hours,
    eligibility,
    loads,
    pairs,
    reloads,
    stock,
    time_aboard,
    windows,
)
from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.rules.windows import earliest_departure
from coldroute.model.checker.schedule import Schedule
from coldroute.model.problem.definition import Problem

__all__ = ["RouteViolation", "earliest_departure", "lateness", "route_violations"]


def route_violations(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Yield a route's violations, including its missed deadlines.

    Those of its stops come in the order of the day, as a repair removes the first that is named.
    """
    yield from windows.check_departure(problem, schedule)
    for check in (reloads.check_first_trip, pairs.check, stock.check, loads.check):
        yield from check(problem, schedule)
    vehicle = problem.vehicle_types[schedule.route.vehicle_type]
    for visit in schedule.visits:
        yield from windows.check_visit(problem, visit)
        yield from time_aboard.check_visit(problem, visit)
        yield from eligibility.check_visit(vehicle, visit)
    for check in (
        reloads.check,
        windows.check_return,
        caps.check,
        breaks.check,
        driver_hours.check,
    ):
        yield from check(problem, schedule)


def lateness(problem: Problem, schedule: Schedule) -> float:
    """Add up how far a route misses its deadlines (MPMOACS paper, equation 33)."""
    return sum(violation.lateness for violation in route_violations(problem, schedule))
