"""Goods that only some depots have."""

from collections.abc import Iterator

from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.schedule import Schedule
from coldroute.model.problem.definition import Problem


def check(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check that each trip is loaded at a depot that has all its goods."""
    vehicle = problem.vehicle_types[schedule.route.vehicle_type]
    for number, stops in schedule.route.trips():
        depot = vehicle.depot if number is None else problem.reload_depots[number].id
        for order in (problem.orders[stop] for stop in stops):
            if not order.is_stocked_at(depot):
                what = f"loads at {depot}, which lacks the goods for {order.id}"
                yield RouteViolation("stock", what, order.id)
