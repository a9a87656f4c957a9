"""Estimates, in constant time, what inserting an order would add to a route's cost.

`label` times a route once and stores running totals on its visits. With each leg's time fixed
at its value in that schedule, the part before a position and the part after it each reduce to a
few numbers, and joining them round a new order gives the new duration and the goods' new ages.
The estimate only ranks positions: the route is priced exactly once the order is in.
"""

import math

from coldroute.jit import inline, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.solution import Solution
from coldroute.solvers.core.travel_times import arrive, leave_by, table_of


@routine
def label(instance: Instance, solution: Solution, route: int) -> None:
    """Record the schedule of a priced route on its visits."""
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    node, depot = vehicle.start, instance.nodes[vehicle.start]
    visit = solution.visits[node]
    visit.leave = summary.departure if summary.size > 0 else depot.earliest
    visit.latest_departure = depot.latest if instance.free_departure else depot.earliest
    visit.work = visit.doors_open = visit.spoilage = visit.open_spoilage = 0.0
    while node != vehicle.end:
        before, origin, node = visit, instance.nodes[node].place, visit.next
        visit, stop = solution.visits[node], instance.nodes[node]
        arrival = before.leave
        if summary.size > 0:
            arrival = arrive(table_of(instance, route), origin, stop.place, before.leave)
        before.onward_time = arrival - before.leave
        visit.leave = max(arrival, stop.earliest) + stop.service
        visit.work = before.work + before.onward_time + stop.service
        visit.latest_departure = min(
            before.latest_departure, stop.latest + stop.service - visit.work
        )
        visit.doors_open = before.doors_open + stop.service
        visit.spoilage = before.spoilage + stop.worth * stop.decay
        visit.open_spoilage = before.open_spoilage + stop.worth * (stop.decay_open - stop.decay)

    work, earliest_return = visit.work, -math.inf
    while node != vehicle.start:
        visit, stop = solution.visits[node], instance.nodes[node]
        earliest_return = max(earliest_return, stop.earliest + stop.service + work - visit.work)
        visit.earliest_return, node = earliest_return, visit.previous


@inline
def added_time_cost(
    instance: Instance, solution: Solution, weights: Objectives, order: int, after: int
) -> float:
    """Estimate the added wages, driving cost and spoilage of putting an order after a node."""
    before, stop = solution.visits[after], instance.nodes[order]
    vehicle, following = instance.vehicles[before.route], solution.visits[before.next]
    end = solution.visits[vehicle.end]
    there, onward = _legs(instance, solution, order, after)
    added_driving = there + onward - before.onward_time
    added_work = added_driving + stop.service

    # A route waits only if even its latest departure reaches some window too soon.
    old_reach = before.work + before.onward_time
    new_reach = before.work + there + stop.service + onward
    old_latest = min(before.latest_departure, following.latest_start - old_reach)
    new_latest = min(before.latest_departure, following.latest_start - new_reach)
    new_latest = min(new_latest, stop.latest - there - before.work)
    if not instance.free_departure:
        old_latest = new_latest = before.latest_departure
    start = max(before.earliest_leave + there, stop.earliest)
    old_arrival = before.earliest_leave + before.onward_time
    new_arrival = start + stop.service + onward
    rest = end.work - old_reach
    old_duration = max(end.work, max(old_arrival + rest, following.earliest_return) - old_latest)
    new_return = max(new_arrival + rest, following.earliest_return)
    added_duration = max(end.work + added_work, new_return - new_latest) - old_duration
    cost = weights.crew_cost * vehicle.cost_per_hour * added_duration
    cost += weights.transport_cost * vehicle.cost_per_driving_hour * added_driving
    if stop.worth == 0.0 and end.spoilage == 0.0:
        return float(cost)

    opens = instance.nodes[before.next].earliest
    earlier_ageing = max(before.work, before.earliest_leave - new_latest)
    earlier_ageing -= max(before.work, before.earliest_leave - old_latest)
    next_ageing = max(new_reach, max(new_arrival, opens) - new_latest)
    next_ageing -= max(old_reach, max(old_arrival, opens) - old_latest)
    later_loss = 0.5 * (next_ageing + added_duration) * (end.spoilage - before.spoilage)
    if not instance.free_departure:
        later_loss = _loss_from_delay(instance, solution, after, new_arrival - old_arrival)
    own_decay = stop.decay * max(before.work + there, start - new_latest)
    own_decay += (stop.decay_open - stop.decay) * before.doors_open
    loss = stop.worth * own_decay + 0.5 * earlier_ageing * before.spoilage
    loss += later_loss + stop.service * (end.open_spoilage - before.open_spoilage)
    return float(cost + weights.quality_loss * loss)


@inline
def _loss_from_delay(instance: Instance, solution: Solution, after: int, delay: float) -> float:
    """Follow a delay down a route that cannot leave later, until waits have absorbed it."""
    before, loss = solution.visits[after], 0.0
    while before.next < instance.order_count and delay != 0.0:
        visit, stop = solution.visits[before.next], instance.nodes[before.next]
        start = max(before.leave + before.onward_time + delay, stop.earliest)
        delay = start + stop.service - visit.leave
        loss, before = loss + stop.worth * stop.decay * delay, visit
    return loss


@inline
def _legs(instance: Instance, solution: Solution, order: int, after: int) -> tuple[float, float]:
    """Return the driving to an order and on from it, at the hour when they would happen."""
    before, stop = solution.visits[after], instance.nodes[order]
    table = table_of(instance, before.route)
    origin, destination = instance.nodes[after].place, instance.nodes[before.next].place
    if after >= instance.order_count and instance.free_departure:
        start = before.leave + before.onward_time - stop.service
        start = min(max(start, stop.earliest), stop.latest)
        there = start - leave_by(table, origin, stop.place, start)
    else:
        leave = min(before.leave, stop.latest)
        there = arrive(table, origin, stop.place, leave) - leave
        start = min(max(leave + there, stop.earliest), stop.latest)
    leave = start + stop.service
    return there, arrive(table, stop.place, destination, leave) - leave
