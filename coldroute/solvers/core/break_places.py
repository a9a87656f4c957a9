"""Moves a route's breaks from leg to leg, and estimates which leg suits one best."""

import math

from coldroute.jit import inline, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.windows import window_at
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.solution import NO_RELOAD, Solution
from coldroute.solvers.core.spoilage import loss_from_delay


@routine
def move_break(solution: Solution, vehicle: Record, bits: int, target: int) -> None:
    """Put some breaks on the way to a node. NO_NODE removes them."""
    node = vehicle.start
    while node != vehicle.end:
        node = solution.visits[node].next
        visit = solution.visits[node]
        visit.breaks = visit.breaks | bits if node == target else visit.breaks & ~bits


@inline
def save_breaks(solution: Solution, vehicle: Record) -> None:
    """Remember where a route's breaks are."""
    node = vehicle.start
    while node != vehicle.end:
        node = solution.visits[node].next
        solution.labels[node].saved_breaks = solution.visits[node].breaks


@inline
def restore_breaks(solution: Solution, vehicle: Record) -> None:
    """Put a route's breaks back where they were saved."""
    node = vehicle.start
    while node != vehicle.end:
        node = solution.visits[node].next
        solution.visits[node].breaks = solution.labels[node].saved_breaks


@inline
def promising_break_node(
    instance: Instance, solution: Solution, weights: Objectives, planned: Record, node: int
) -> int:
    """Return the node, from some node on, before which a break seems least late, then cheapest."""
    best, least = node, (math.inf, math.inf)
    while True:
        labels, before = solution.labels[node], solution.labels[solution.visits[node].previous]
        for driven in (0.0, labels.driving - before.driving):
            estimate = _estimate(instance, solution, weights, planned, node, driven)
            if estimate < least:
                best, least = node, estimate
        if node >= instance.order_count:
            return best
        node = solution.visits[node].next


@inline
def _estimate(
    instance: Instance,
    solution: Solution,
    weights: Objectives,
    planned: Record,
    node: int,
    driven: float,
) -> tuple[float, float]:
    """Return the lateness and the cost of a new break, after some of the driving to a node."""
    visit = solution.visits[node]
    before, ahead = solution.labels[visit.previous], solution.labels[node]
    work = before.work + driven
    free = before.work if planned.is_mandatory else work
    earliest, latest = window_at(instance, planned, before.opens + free)
    opens = max(before.opens, earliest - work)
    closes = min(latest - free, ahead.closes_ahead - planned.length)
    late = max(before.opens - closes, opens + planned.length - ahead.closes_ahead, 0.0)
    departure = solution.routes[visit.route].departure
    delay = planned.length + max(opens - max(departure, before.opens), 0.0) - ahead.wait
    cost = weights.crew_cost * instance.vehicles[visit.route].cost_per_hour * max(delay, 0.0)
    if visit.reload_depot == NO_RELOAD:
        cost += weights.quality_loss * loss_from_delay(solution.labels, node, max(delay, 0.0))
    return late, cost
