"""Which vehicles may serve an order: roads, skills and pins."""

from collections.abc import Iterator

from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.schedule import Visit
from coldroute.model.problem.definition import VehicleType


def check_visit(vehicle: VehicleType, visit: Visit) -> Iterator[RouteViolation]:
    """Check that the vehicle may serve the order."""
    order = visit.order
    if order.id in vehicle.out_of_reach:
        yield RouteViolation("roads", f"may not use the roads to {order.id}", order.id)
    if lacking := order.skills - vehicle.skills:
        yield RouteViolation(
            "skills", f"lacks {', '.join(sorted(lacking))} for {order.id}", order.id
        )
    if not vehicle.may_take(order):
        yield RouteViolation("pinned", f"serves {order.id}, pinned to {order.pinned_to}", order.id)
