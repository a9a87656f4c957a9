"""Each trip's loads, in every dimension and compartment, with what it collects on the way."""

import math

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Records
from coldroute.model.problem.definition import DEMAND, Loads, Problem, UnderWay
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.solution import NO_NODE, NO_RELOAD, Solution

_AMOUNT = np.dtype([("delivered", "f8"), ("collected", "f8")])
_LIMIT = np.dtype([("capacity", "f8"), ("delivered", "f8"), ("collected", "f8")])
"""The last two are what a vehicle under way has done since it was loaded."""


def pack_loads(problem: Problem) -> tuple[Records, Records]:
    """Return `Instance.amounts` and `Instance.load_limits`."""
    names = [DEMAND, *sorted({name for v in problem.vehicle_types for name in v.capacities})]

    def by_load(*columns: tuple[Loads, float]) -> list[tuple[float, ...]]:
        return [tuple(loads.get(name, absent) for loads, absent in columns) for name in names]

    amounts = [by_load((order.depot_loads, 0), (order.collected, 0)) for order in problem.orders]
    limits = [
        by_load((v.all_capacities, math.inf), (past.delivered, 0), (past.collected, 0))
        for v in problem.vehicle_types
        for past in [v.under_way or UnderWay()]
    ]
    shape = -1, len(names)
    return np.array(amounts, _AMOUNT).reshape(shape), np.array(limits, _LIMIT).reshape(shape)


@inline
def check_loads(instance: Instance, solution: Solution, route: int) -> int:
    """Return a stop at which some load exceeds the capacity, or NO_NODE.

    A route that passes is labelled with its fullest load, which is the likeliest to bind.
    """
    vehicle, summary, highest = instance.vehicles[route], solution.routes[route], -1.0
    for load in range(instance.amounts.shape[1]):
        limit = instance.load_limits[vehicle.vehicle_type, load]
        node, peak = _peak_load(instance, solution, vehicle, load)
        if node != NO_NODE:
            return node
        if peak > highest * limit.capacity:
            highest, summary.fullest_load = peak / limit.capacity, load
    _label_behind(instance, solution, vehicle, summary.fullest_load)
    if summary.fullest_load != instance.amounts.shape[1] - 1:
        _peak_load(instance, solution, vehicle, summary.fullest_load)
    return NO_NODE


@inline
def _label_behind(instance: Instance, solution: Solution, vehicle: Record, load: int) -> None:
    node, delivered, collected, peak = solution.visits[vehicle.start].next, 0.0, 0.0, 0.0
    while node != vehicle.end:
        visit, labels = solution.visits[node], solution.labels[node]
        if visit.reload_depot != NO_RELOAD:
            delivered = collected = peak = 0.0
        amount = instance.amounts[node, load]
        labels.load_behind = delivered = delivered + amount.delivered
        labels.collected_behind = collected = collected + amount.collected
        labels.peak_behind = peak = max(peak + amount.delivered, collected)
        node = visit.next


@inline
def _peak_load(
    instance: Instance, solution: Solution, vehicle: Record, load: int
) -> tuple[int, float]:
    """Return an overloaded stop or NO_NODE, and the greatest load. Label what is ahead.

    It goes back from the last stop, tracking the peak load from each stop to the end of its trip.
    """
    limit, node = instance.load_limits[vehicle.vehicle_type, load], vehicle.end
    riding_on = ahead = peak = greatest = 0.0
    while solution.visits[node].previous != vehicle.start:
        node = solution.visits[node].previous
        visit, amount = solution.visits[node], instance.amounts[node, load]
        peak = max(peak + amount.collected, ahead + amount.delivered)
        ahead += amount.delivered
        solution.labels[node].peak_ahead = peak
        riding_on += amount.delivered * instance.nodes[node].is_aboard
        if visit.previous == vehicle.start and visit.reload_depot == NO_RELOAD:
            peak = max(peak + limit.collected, ahead + limit.delivered * vehicle.has_stock)
        if peak > limit.capacity + TOLERANCE:
            return int(node), peak
        solution.labels[node].load_ahead, greatest = ahead, max(greatest, peak)
        if visit.reload_depot != NO_RELOAD:
            ahead = peak = riding_on
    return NO_NODE, greatest


@inline
def has_room(
    instance: Instance, solution: Solution, order: int, after: int, reloads: tuple[bool, bool]
) -> bool:
    """Screen an order's trip by the fullest load. `reloads` are those before and after it."""
    visit = solution.visits[after]
    load, before = solution.routes[visit.route].fullest_load, solution.labels[after]
    amount, ahead = instance.amounts[order, load], solution.labels[visit.next]
    peak, collected = (0.0, 0.0) if reloads[0] else (before.peak_behind, before.collected_behind)
    onward, onward_peak = (0.0, 0.0) if reloads[1] else (ahead.load_ahead, ahead.peak_ahead)
    riding_on = collected if instance.nodes[order].is_pickup else collected + amount.collected
    peak = max(peak + amount.delivered, collected + amount.collected) + onward
    limit = instance.load_limits[instance.vehicles[visit.route].vehicle_type, load]
    return bool(max(peak, riding_on + onward_peak) <= limit.capacity + TOLERANCE)


@inline
def may_carry_past(instance: Instance, solution: Solution, pickup: int, node: int) -> bool:
    """Screen, by the fullest load, whether a pickup's goods could still be aboard after a stop."""
    route, labels = solution.visits[node].route, solution.labels[node]
    load = solution.routes[route].fullest_load
    aboard = labels.collected_behind + labels.load_ahead - instance.amounts[node, load].delivered
    limit = instance.load_limits[instance.vehicles[route].vehicle_type, load]
    return bool(aboard + instance.amounts[pickup, load].collected <= limit.capacity + TOLERANCE)
