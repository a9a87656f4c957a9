"""The cap on the time that an order's goods spend aboard."""

from collections.abc import Iterator

from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.schedule import Visit
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.spans import TOLERANCE


def check_visit(problem: Problem, visit: Visit) -> Iterator[RouteViolation]:
    """Check the time from loading to the start of service."""
    order, span = visit.order, problem.describe_span
    if (over := visit.service_start - visit.loaded_at - order.max_aboard) > TOLERANCE:
        yield RouteViolation("aboard", f"has {order.id} aboard {span(over)} too long", order.id)
