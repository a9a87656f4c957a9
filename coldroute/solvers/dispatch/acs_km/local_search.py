"""ACS-KM's local search: Kuhn-Munkres matching of route halves, relocation and exchange."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from coldroute.jit import kernel, routine
from coldroute.model.arrays import Floats, Integers
from coldroute.solvers.constraints.eligibility import may_serve
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_timing import TOLERANCE, empty_route, retime
from coldroute.solvers.core.solution import UNASSIGNED, Solution, copy, duplicate, link, unlink
from coldroute.solvers.dispatch.kernels.route_operations import (
    EPSILON,
    append,
    arrival_time,
    detour,
    fits,
    insert_after,
    node_distance,
    retime_all,
    tail_length,
)
from coldroute.solvers.dispatch.slice_budget import SliceBudget

_CUTS_PER_BATCH = 16
_VEHICLE_WEIGHT = 1e6
"""In a matching, a vehicle weighs as much as this length."""


class _Cuts(NamedTuple):
    """Some times at which routes are cut into a head and a tail."""

    routes: Integers
    times: Floats
    heads: Integers
    """[cut, route]: the last node of the head."""
    weights: Floats
    """[cut, head, tail]"""
    loads: Floats


def match_halves(
    instance: Instance, solution: Solution, under_way: int, budget: SliceBudget
) -> None:
    """Cut all routes at each start of service in turn, and match heads to tails (Algorithm 3)."""
    is_used = (solution.routes["size"] > 0) | (np.arange(len(solution.routes)) < under_way)
    routes, before, count = np.flatnonzero(is_used), duplicate(solution), instance.order_count
    if len(routes) < 2 or not instance.has_deadlines:
        return
    shape, done = (_CUTS_PER_BATCH, len(routes)), -math.inf
    heads, weights = np.zeros(shape, np.int64), np.zeros((*shape, len(routes)))
    loads = np.zeros(len(routes))
    while not budget.is_spent():
        starts = solution.visits["earliest_leave"][:count] - instance.nodes["service"][:count]
        times = np.unique(starts[starts > done])[:_CUTS_PER_BATCH]
        if len(times) == 0:
            return
        cuts = _Cuts(routes=routes, times=times, heads=heads, weights=weights, loads=loads)
        _weigh(instance, solution, cuts, under_way)
        cut, tails = _first_gain(weights[: len(times)])
        copy(solution, before)
        _rejoin(instance, before, solution, cuts, cut, tails)
        done = times[cut]


def _first_gain(weights: Floats) -> tuple[int, Integers]:
    """Return the first cut with a better matching, and its tails, or else the last unchanged."""
    for cut, current in enumerate(weights.trace(axis1=1, axis2=2).tolist()):
        if current < math.inf:  # Rounding may make a route that is only just on time late.
            heads, tails = linear_sum_assignment(weights[cut])
            if weights[cut, heads, tails].sum() < current - 1e-6:
                return cut, tails.astype(np.int64)
    return len(weights) - 1, np.arange(weights.shape[1])


@kernel
def _weigh(instance: Instance, solution: Solution, cuts: _Cuts, under_way: int) -> None:
    """Weigh each head with each tail: the length that the head's vehicle then has yet to drive."""
    size = len(cuts.routes)
    for cut in range(len(cuts.times)):
        for row in range(size):
            head, load = _head(instance, solution, cuts.routes[row], cuts.times[cut])
            cuts.heads[cut, row], cuts.loads[row] = head, load
        for row in range(size):
            head = cuts.heads[cut, row]
            has_begun = head < instance.order_count or cuts.routes[row] < under_way
            for column in range(size):
                tail, weight = solution.visits[cuts.heads[cut, column]].next, 0.0
                if has_begun or tail < instance.order_count:
                    weight = _VEHICLE_WEIGHT + tail_length(
                        instance, solution, head, cuts.loads[row], tail
                    )
                cuts.weights[cut, row, column] = weight


@routine
def _head(instance: Instance, solution: Solution, route: int, time: float) -> tuple[int, float]:
    """Return a route's last node whose service starts by some time, and its load up to there."""
    head, load = instance.vehicles[route].start, 0.0
    for _ in range(solution.routes[route].size):
        node = solution.visits[head].next
        if solution.visits[node].earliest_leave - instance.nodes[node].service > time:
            break
        head, load = node, load + instance.nodes[node].demand
    return head, load


@kernel
def _rejoin(
    instance: Instance, old: Solution, new: Solution, cuts: _Cuts, cut: int, tails: Integers
) -> None:
    """Give each head of the old solution the tail that it was matched with."""
    for row in range(len(cuts.routes)):
        route = cuts.routes[row]
        empty_route(instance, new, route)
        node = instance.vehicles[route].start
        while node != cuts.heads[cut, row]:
            node = old.visits[node].next
            append(instance, new, route, node)
        node = old.visits[cuts.heads[cut, tails[row]]].next
        while node < instance.order_count:
            append(instance, new, route, node)
            node = old.visits[node].next
    retime_all(instance, new)


@kernel
def relocate_and_exchange(instance: Instance, solution: Solution, under_way: int) -> None:
    """Move and swap single orders between routes until none helps, as Necula et al.'s ACS does."""
    improved = True
    while improved:
        improved = False
        for order in range(instance.order_count):
            if solution.visits[order].route != UNASSIGNED:
                has_moved = _relocate(instance, solution, order, under_way)
                improved |= has_moved or _exchange(instance, solution, order)


@routine
def _relocate(instance: Instance, solution: Solution, order: int, under_way: int) -> bool:
    visit = solution.visits[order]
    own_route, saving = visit.route, _via(instance, solution, order, order)
    saving -= node_distance(instance, own_route, visit.previous, visit.next)
    if own_route >= under_way and solution.routes[own_route].size == 1:
        saving = math.inf
    elif instance.has_deadlines:
        leave = solution.visits[visit.previous].earliest_leave
        arrival = arrival_time(instance, own_route, visit.previous, visit.next, leave)
        if arrival > solution.visits[visit.next].latest_start + TOLERANCE:
            return False
    best = UNASSIGNED
    for route in range(len(instance.vehicles)):
        if route == own_route or (route >= under_way and solution.routes[route].size == 0):
            continue
        node = instance.vehicles[route].start
        while node != instance.vehicles[route].end:
            added = detour(instance, solution, order, node, under_way)
            if added < saving - EPSILON and fits(instance, solution, order, node):
                best, saving = node, added
            node = solution.visits[node].next
    if best != UNASSIGNED:
        unlink(instance, solution, order)
        retime(instance, solution, own_route)
        insert_after(instance, solution, order, best)
    return best != UNASSIGNED


@routine
def _exchange(instance: Instance, solution: Solution, order: int) -> bool:
    visit, now = solution.visits[order], _via(instance, solution, order, order)
    for other in range(order):
        other_visit = solution.visits[other]
        if other_visit.route == UNASSIGNED or other_visit.route == visit.route:
            continue
        swapped = _via(instance, solution, order, other) + _via(instance, solution, other, order)
        if (
            swapped < now + _via(instance, solution, other, other) - EPSILON
            and _can_replace(instance, solution, order, other)
            and _can_replace(instance, solution, other, order)
        ):
            here, there = visit.previous, other_visit.previous
            unlink(instance, solution, order)
            unlink(instance, solution, other)
            link(instance, solution, other, here)
            insert_after(instance, solution, order, there)
            retime(instance, solution, other_visit.route)
            return True
    return False


@routine
def _via(instance: Instance, solution: Solution, slot: int, order: int) -> float:
    """Return the length to an order and on from it, in the position that `slot` holds."""
    visit = solution.visits[slot]
    there = node_distance(instance, visit.route, visit.previous, order)
    return there + node_distance(instance, visit.route, order, visit.next)


@routine
def _can_replace(instance: Instance, solution: Solution, slot: int, order: int) -> bool:
    visit, stop = solution.visits[slot], instance.nodes[order]
    route, vehicle = visit.route, instance.vehicles[visit.route]
    load = solution.routes[route].load - instance.nodes[slot].demand + stop.demand
    if load > vehicle.capacity + TOLERANCE or not may_serve(instance, route, order):
        return False
    if not instance.has_deadlines:
        return True
    leave = solution.visits[visit.previous].earliest_leave
    start = max(arrival_time(instance, route, visit.previous, order, leave), stop.earliest)
    onward = arrival_time(instance, route, order, visit.next, start + stop.service)
    return bool(start <= stop.latest and onward <= solution.visits[visit.next].latest_start)
