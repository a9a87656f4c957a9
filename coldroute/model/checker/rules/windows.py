"""The windows of stops, and the start and end of the shift."""

from collections.abc import Iterator

from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.schedule import Schedule, Visit
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.spans import TOLERANCE


def earliest_departure(problem: Problem, type_index: int, first_trip: tuple[int, ...]) -> float:
    """Return when the shift has begun and the first trip's goods are released."""
    vehicle = problem.vehicle_types[type_index]
    loaded = () if vehicle.under_way else first_trip
    return max((vehicle.opens, *(problem.orders[stop].release for stop in loaded)))


def check_departure(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check that the route leaves within its shift, and at once unless it may choose."""
    route, span = schedule.route, problem.describe_span
    vehicle = problem.vehicle_types[route.vehicle_type]
    if (early := vehicle.opens - route.departure) > TOLERANCE:
        yield RouteViolation(
            "departure", f"leaves {span(early)} before its depot opens or its shift starts"
        )
    soonest = earliest_departure(problem, route.vehicle_type, route.trips()[0][1])
    if route.departure > soonest + TOLERANCE and (vehicle.under_way or not problem.free_departure):
        yield RouteViolation("departure", "must leave when its depot opens")


def check_visit(problem: Problem, visit: Visit) -> Iterator[RouteViolation]:
    """Check that service starts by the end of the order's last window, or by its hard bound."""
    order, span = visit.order, problem.describe_span
    start = visit.service_start - visit.parking * problem.waits_before_parking
    if (late := start - order.latest) > TOLERANCE:
        yield RouteViolation("window", f"is {span(late)} late at {order.id}", order.id, late)


def check_return(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check that the route ends within its shift."""
    vehicle, span = problem.vehicle_types[schedule.route.vehicle_type], problem.describe_span
    if (late := schedule.return_time - vehicle.closes) > TOLERANCE:
        what = f"returns {span(late)} after its depot closes or its shift ends"
        yield RouteViolation("return", what, lateness=late)
