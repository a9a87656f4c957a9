"""Limits that may be passed at a price: an order's due time, and overtime."""

from typing import NamedTuple

from coldroute.jit import inline, routine
from coldroute.solvers.core.clock import note_breakpoint, time_at
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance, OrderFields, VehicleFields
from coldroute.solvers.core.solution import Solution

ORDER_FIELDS: OrderFields = {
    "due": lambda order: order.due,
    "late_cost": lambda order: order.late_cost_per_hour,
}
VEHICLE_FIELDS: VehicleFields = {
    "overtime_after": lambda vehicle: vehicle.overtime_after,
    "overtime_premium": lambda vehicle: vehicle.overtime_premium,
}


class Delay(NamedTuple):
    """What an insertion does to a route from one node on."""

    node: int
    added_work: float
    opens: float


@inline
def charge_lateness(clock: Record, stop: Record) -> None:
    """Charge for a service that starts now, and note the last departure that adds no lateness."""
    if stop.late_cost > 0.0:
        note_breakpoint(clock, stop.due - clock.now, clock.slope)
        clock.late_charges += late_charge(stop, clock.now)
        clock.due_closes = min(clock.due_closes, last_due_departure(stop, clock.work, clock.opens))


@inline
def late_charge(stop: Record, start: float) -> float:
    """Return the price of starting a service at some time."""
    return float(stop.late_cost * max(start - stop.due, 0.0))


@inline
def last_due_departure(stop: Record, work: float, opens: float) -> float:
    """Return the last departure that makes a stop no later than it must be."""
    return float(max(stop.due - work, opens))


@inline
def overtime_pay(vehicle: Record, duration: float) -> float:
    """Return what a route's overtime costs on top of its hours."""
    return float(vehicle.overtime_premium * max(duration - vehicle.overtime_after, 0.0))


@routine
def estimate_lateness(
    instance: Instance, solution: Solution, delay: Delay, departure: float
) -> tuple[float, float]:
    """Return what a delay and a new departure add to the charges, and the last due departure."""
    route = solution.visits[delay.node].route
    node, old = instance.vehicles[route].start, solution.routes[route].departure
    added_work, opens, charges, last = 0.0, solution.labels[node].opens, 0.0, departure
    while solution.visits[node].next < instance.order_count:
        node = solution.visits[node].next
        stop, labels = instance.nodes[node], solution.labels[node]
        if node == delay.node:
            added_work, opens = delay.added_work, delay.opens
        work, opens = labels.work - stop.service + added_work, max(opens, labels.opens - added_work)
        charges += late_charge(stop, work + max(departure, opens))
        charges -= late_charge(stop, time_at(labels, old) - stop.service)
        last = min(last, last_due_departure(stop, work, opens)) if stop.late_cost > 0.0 else last
    return charges, last
