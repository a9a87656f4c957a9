"""Paired pickups and deliveries."""

from collections.abc import Iterator

from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.schedule import Schedule
from coldroute.model.problem.definition import Problem


def check(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check that each pair is served on one trip, the pickup first."""
    for _, stops in schedule.route.trips():
        orders = [problem.orders[stop] for stop in stops]
        position = {order.id: number for number, order in enumerate(orders)}
        for number, order in enumerate(orders):
            if order.pickup and position.get(order.pickup, number) >= number:
                what = f"reaches {order.id} without its goods from {order.pickup}"
                yield RouteViolation("pair", what, order.id)
            if order.drop_off and order.drop_off not in position:
                what = f"collects at {order.id}, but does not deliver {order.drop_off} on that trip"
                yield RouteViolation("pair", what, order.id)
