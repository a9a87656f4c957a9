"""The driver's break, which is owed on any route that is under way at its latest start."""

import math

from coldroute.jit import inline
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.clock import keep_within, meet_deadline, spend, wait_until
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import VehicleFields
from coldroute.solvers.core.solution import NO_NODE, NO_RELOAD, Solution
from coldroute.solvers.core.spoilage import loss_from_delay

VEHICLE_FIELDS: VehicleFields = {
    "break_earliest": lambda v: v.driver_break.earliest if v.driver_break else math.inf,
    "break_latest": lambda v: v.driver_break.latest if v.driver_break else math.inf,
    "break_length": lambda v: v.driver_break.length if v.driver_break else 0.0,
}


@inline
def take_break(clock: Record, vehicle: Record) -> None:
    """Rest, within the break's window."""
    wait_until(clock, vehicle.break_earliest)
    meet_deadline(clock, vehicle.break_latest)
    spend(clock, vehicle.break_length)


@inline
def may_owe_break(vehicle: Record, departure: float) -> bool:
    """Return whether a route owes a break unless it is back by the break's latest start."""
    return bool(departure < vehicle.break_latest or vehicle.is_under_way)


@inline
def check_no_break_is_owed(clock: Record, vehicle: Record, slope: float) -> None:
    """End a route that had no break. In a revision it may take one late, on returning."""
    if may_owe_break(vehicle, clock.departure):
        keep_within(clock, clock.now - vehicle.break_latest, clock.slope, clock.leeway)
        keep_within(clock, clock.departure - vehicle.break_latest, slope, math.inf)


@inline
def keep_one_break(solution: Solution, vehicle: Record, summary: Record, node: int) -> None:
    """Note the first break along a route, and drop any other, or any that is not this driver's."""
    visit = solution.visits[node]
    visit.break_before &= summary.break_node == NO_NODE and vehicle.break_latest < math.inf
    if visit.break_before:
        summary.break_node = node


@inline
def move_break(solution: Solution, route: int, node: int) -> None:
    """Put a route's break before a node. NO_NODE removes it."""
    summary = solution.routes[route]
    if summary.break_node != NO_NODE:
        solution.visits[summary.break_node].break_before = False
    if node != NO_NODE:
        solution.visits[node].break_before = True
    summary.break_node = node


@inline
def estimate_break(
    solution: Solution, vehicle: Record, weights: Objectives, node: int
) -> tuple[float, float]:
    """Return the lateness and the cost of a break before a node, from labels that have none."""
    visit = solution.visits[node]
    before, ahead = solution.labels[visit.previous], solution.labels[node]
    opens = max(before.opens, vehicle.break_earliest - before.work)
    closes = min(vehicle.break_latest - before.work, ahead.closes_ahead - vehicle.break_length)
    departure = solution.routes[visit.route].departure
    delay = vehicle.break_length + max(opens - max(departure, before.opens), 0.0) - ahead.wait
    cost = weights.crew_cost * vehicle.cost_per_hour * max(delay, 0.0)
    if visit.reload_depot == NO_RELOAD:
        cost += weights.quality_loss * loss_from_delay(solution.labels, node, max(delay, 0.0))
    return max(opens - closes, 0.0), cost
