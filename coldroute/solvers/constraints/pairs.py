"""Paired pickups and deliveries. A search queues and inserts a pair by its drop-off."""

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Records
from coldroute.model.problem.definition import Problem
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance, OrderFields
from coldroute.solvers.core.solution import NO_NODE, NO_RELOAD, Solution, unlink

ORDER_FIELDS: OrderFields = {
    "is_pickup": lambda order: bool(order.drop_off),
    "is_drop_off": lambda order: bool(order.pickup),
}


def partners(problem: Problem) -> dict[str, list[int]]:
    """Return the other order of each one's pair, or its own index if it has none."""
    pairs = enumerate(map(problem.with_partner, range(len(problem.orders))))
    return {"partner": [pair[-1] if pair[0] == stop else pair[0] for stop, pair in pairs]}


def offset_spoilage(stops: Records) -> None:
    """Give each pickup the opposite of its drop-off's rates: a delay before both ages nothing."""
    pickups = np.flatnonzero(stops["is_pickup"])
    for rate in ("spoilage", "open_spoilage"):
        stops[rate][pickups] = -stops[rate][stops["partner"][pickups]]


@inline
def unlink_orphans(instance: Instance, solution: Solution, route: int) -> None:
    """Take out each order whose partner is not on the route."""
    node = solution.visits[instance.vehicles[route].start].next
    while node < instance.order_count:
        if solution.visits[instance.nodes[node].partner].route != route:
            unlink(instance, solution, node)
        node = solution.visits[node].next


@inline
def check_pairs(instance: Instance, solution: Solution, route: int) -> int:
    """Return an order that is not on its partner's trip and the right side of it, or NO_NODE."""
    node, trip_start = solution.visits[instance.vehicles[route].start].next, 0
    while node < instance.order_count:
        stop, visit = instance.nodes[node], solution.visits[node]
        own, other = solution.labels[node].position, solution.labels[stop.partner].position
        trip_start = trip_start if visit.reload_depot == NO_RELOAD else own
        if (
            solution.visits[stop.partner].route != route
            or (stop.is_pickup and other <= own)
            or (stop.is_drop_off and not trip_start <= other < own)
        ):
            return int(node)
        node = visit.next
    return NO_NODE


@inline
def ageing_since(clock: Record, pickup: Record) -> tuple[float, float, float]:
    """Return the time since a labelled pickup, that with the doors open, and the first's slope."""
    left = pickup.work + max(clock.departure, pickup.opens)
    return clock.now - left, clock.doors_open - pickup.doors_open, clock.slope - pickup.slope
