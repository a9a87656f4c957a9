"""The caps on a route's duration, stops, driving and kilometres."""

from collections.abc import Iterator

from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.schedule import Schedule
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.spans import TOLERANCE


def check(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check the route against each cap of its vehicle."""
    vehicle, span = problem.vehicle_types[schedule.route.vehicle_type], problem.describe_span
    if (over := schedule.return_time - schedule.route.departure - vehicle.max_duration) > TOLERANCE:
        yield RouteViolation("duration", f"is out {span(over)} too long", lateness=over)
    if len(schedule.visits) > vehicle.max_stops:
        yield RouteViolation(
            "stops", f"makes {len(schedule.visits)} stops, and may make {vehicle.max_stops:g}"
        )
    if (over := schedule.driving - vehicle.max_driving) > TOLERANCE:
        yield RouteViolation("driving", f"drives {span(over)} too long")
    if schedule.length > vehicle.max_km + TOLERANCE:
        yield RouteViolation(
            "distance", f"drives {schedule.length:.1f} km, and may drive {vehicle.max_km:g}"
        )
