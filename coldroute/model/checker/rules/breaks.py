"""The breaks that have clock windows."""

from collections.abc import Iterator

from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.schedule import Schedule
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.spans import TOLERANCE


def check(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check that each break that is owed is taken, in turn and in time."""
    vehicle, span = problem.vehicle_types[schedule.route.vehicle_type], problem.describe_span
    starts = {pause.number: pause.start for pause in schedule.pauses if pause.number is not None}
    if list(starts) != sorted(starts):
        yield RouteViolation("break", "takes its breaks in the wrong order")
    for number, owed in vehicle.owed_breaks.items():
        name = f"break {number + 1}" if vehicle.breaks[1:] else "break"
        is_out = vehicle.under_way or schedule.route.departure < owed.latest - TOLERANCE
        if number in starts:
            if (late := starts[number] - owed.latest) > TOLERANCE:
                yield RouteViolation("break", f"takes its {name} {span(late)} late", lateness=late)
        elif owed.is_mandatory:
            yield RouteViolation("break", f"takes no {name}")
        elif is_out and (late := schedule.return_time - owed.latest) > TOLERANCE:
            # In a revision, this is a break that is taken on returning.
            yield RouteViolation("break", f"takes no {name}", lateness=late)
    if vehicle.breaks and not (starts or vehicle.under_way or is_out):
        duration = schedule.return_time - schedule.route.departure
        if (over := duration - vehicle.max_duration_after_breaks) > TOLERANCE:
            what = f"leaves too late for a break, and is out {span(over)} too long without one"
            yield RouteViolation("break", what, lateness=over)
