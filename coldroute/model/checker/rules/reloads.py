"""Trips, reload depots, release times, and goods that have to be fetched."""

from collections.abc import Iterator

from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.schedule import Schedule
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.spans import TOLERANCE


def check_first_trip(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check that the goods that the route leaves with are released, or aboard."""
    route, span = schedule.route, problem.describe_span
    vehicle = problem.vehicle_types[route.vehicle_type]
    for order in (problem.orders[stop] for stop in route.trips()[0][1]):
        if not vehicle.under_way and (early := order.release - route.departure) > TOLERANCE:
            yield RouteViolation(
                "release", f"leaves {span(early)} before {order.id} is released", order.id
            )
        if vehicle.under_way and not (order.aboard or order.partner or vehicle.under_way.stock):
            yield RouteViolation("goods", f"has not fetched the goods for {order.id}", order.id)


def check(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check the number of trips, and where and when the vehicle reloads."""
    route = schedule.route
    vehicle = problem.vehicle_types[route.vehicle_type]
    if len(route.reloads) > vehicle.max_reloads:
        trips, most = len(route.reloads) + 1, vehicle.max_reloads + 1
        yield RouteViolation("trips", f"makes {trips} trips, and may make {most:g}")
    for _, reload_depot in route.reloads:
        if reload_depot not in vehicle.reload_depots:
            yield RouteViolation(
                "reload", f"may not reload at {problem.reload_depots[reload_depot].id}"
            )
    for pause in schedule.pauses:
        if pause.reload_depot and (late := pause.arrival - pause.reload_depot.closes) > TOLERANCE:
            what = f"reaches {pause.reload_depot.id} {problem.describe_span(late)} after it closes"
            yield RouteViolation("reload", what, lateness=late)
