"""The driver's break."""

from collections.abc import Iterator

from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.schedule import Schedule
from coldroute.model.problem.definition import TOLERANCE, Problem


def check(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check that a break that is owed is taken, and in time."""
    vehicle = problem.vehicle_types[schedule.route.vehicle_type]
    if vehicle.driver_break is None:
        return
    taken = [pause for pause in schedule.pauses if pause.reload_depot is None]
    if taken and (late := taken[0].start - vehicle.driver_break.latest) > TOLERANCE:
        yield RouteViolation(
            "break", f"takes its break {problem.describe_span(late)} late", lateness=late
        )
    is_out = vehicle.under_way or schedule.route.departure < vehicle.driver_break.latest - TOLERANCE
    if (
        not taken
        and is_out
        and (late := schedule.return_time - vehicle.driver_break.latest) > TOLERANCE
    ):
        # In a revision, this is a break that is taken on returning.
        yield RouteViolation("break", "takes no break", lateness=late)
