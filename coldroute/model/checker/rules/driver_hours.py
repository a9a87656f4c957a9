"""The limits on driving and on work between two breaks."""

from collections.abc import Iterator

from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.schedule import Schedule, Visit
from coldroute.model.problem.definition import Problem, UnderWay, VehicleType
from coldroute.model.problem.spans import TOLERANCE


def check(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check the longest stretches. Breaks are taken as they fall due, but never within a leg."""
    vehicle, span = problem.vehicle_types[schedule.route.vehicle_type], problem.describe_span
    if hours := vehicle.driver_hours:
        driving, work = map(max, zip(*_stretches(vehicle, hours.length, schedule), strict=True))
        if (over := driving - hours.max_driving) > TOLERANCE:
            yield RouteViolation(
                "break", f"drives {span(over)} too long without a stop for a break"
            )
        elif (over := work - hours.max_work) > TOLERANCE:
            yield RouteViolation("break", f"works {span(over)} too long without a break")


def _stretches(
    vehicle: VehicleType, length: float, schedule: Schedule
) -> Iterator[tuple[float, float]]:
    """Yield the driving and the work before each break of some length, and after the last."""
    past, left = vehicle.under_way or UnderWay(), schedule.route.departure
    driving, work = past.driving_since_break, past.work_since_break
    for call in schedule.calls():
        leg, left = max(call.arrival - left, 0.0), call.departure
        driving, work = driving + leg, work + leg
        if isinstance(call, Visit):
            work += call.parking + call.order.service
        elif call.reload_depot:
            work += call.departure - call.start
        elif call.departure - call.start >= length - TOLERANCE:
            yield driving, work
            driving = work = 0.0
    yield driving + schedule.return_time - left, work + schedule.return_time - left
