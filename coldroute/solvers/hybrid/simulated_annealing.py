"""The main loop: each move ruins and recreates, and simulated annealing accepts or undoes it."""

import math

from coldroute.jit import inline, kernel, routine
from coldroute.model.arrays import Integers
from coldroute.solvers.core.pareto_archive import offer_and_trim
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.route_repair import repair_route
from coldroute.solvers.core.solution import UNASSIGNED
from coldroute.solvers.hybrid.operators.greedy_insertion import insert_order, sort_for_insertion
from coldroute.solvers.hybrid.operators.ruin import ruin
from coldroute.solvers.hybrid.operators.vehicle_choice import refit_vehicles
from coldroute.solvers.hybrid.search_state import (
    CONSTRUCTING,
    FITTING_ORDERS,
    RESUMING,
    SearchState,
    cost_change,
    finish_move,
    happens,
    initialise_state,
    queue_order,
)
from coldroute.solvers.hybrid.set_partitioning.route_pool import add_to_pool

_MAX_DRAWN = 10
"""Unassigned orders that one move tries again."""
_ESTIMATE_ERROR = 0.1
"""How far an insertion's estimate may be too high, in typical worsenings."""


@kernel
def anneal(state: SearchState, moves: int, halt: Integers) -> None:
    """Make up to `moves` moves, stopping early if another thread sets `halt[0]`.

    Every aim goes through this one kernel, so that what they share is compiled once.
    """
    _anneal(state, moves, halt)  # This passes the state on by reference.


@routine
def _anneal(state: SearchState, moves: int, halt: Integers) -> None:
    counters, aim = state.counters[0], state.parameters.aim
    if aim == RESUMING:
        initialise_state(state)
    elif aim == CONSTRUCTING:
        _construct(state, moves)
        return
    for _ in range(moves):
        if halt[0] or counters.movable == 0 or (aim == FITTING_ORDERS and counters.unassigned == 0):
            return
        counters.moves += 1
        counters.scans_all = happens(state, state.tuning.scan_all_rate / state.instance.order_count)
        counters.scans_all |= aim == FITTING_ORDERS
        drawn = _draw_unassigned(state)
        drawn_prize = 0
        for order in state.to_insert[:drawn]:
            drawn_prize += state.instance.nodes[order].prize
        rearranged = ruin(state)
        sort_for_insertion(state)
        if aim == FITTING_ORDERS:
            keep = counters.is_promising = _recreate_for_fleet(state, drawn, drawn_prize)
        else:
            keep = _recreate_for_cost(state, drawn_prize, rearranged)
        if state.is_small and counters.is_promising:
            _collect(state, keep)
        finish_move(state, drawn, keep)


@inline
def _construct(state: SearchState, count: int) -> None:
    """Give every route its best schedule, and then insert the first `count` of `to_insert`."""
    for route in range(len(state.route_marks)):
        repair_route(state.instance, state.current, route, state.parameters.weights, True)
    initialise_state(state)
    state.counters[0].scans_all = True
    for order in state.to_insert[:count]:
        is_left_out = state.current.visits[order].route == UNASSIGNED
        if is_left_out and not state.instance.nodes[order].is_pickup:
            insert_order(state, order, False, math.inf)
    finish_move(state, 0, True)
    initialise_state(state)


@inline
def _collect(state: SearchState, is_kept: bool) -> None:
    """Archive an accepted solution and pool all its routes, or else pool the changed routes."""
    is_archived = is_kept and offer_and_trim(state.archive, state.current)
    for rank in range(len(state.route_marks) if is_archived else state.counters[0].touched):
        route = rank if is_archived else state.route_marks[rank].touched
        add_to_pool(state.instance, state.route_pool, state.current, route)


@inline
def _draw_unassigned(state: SearchState) -> int:
    """Move a few random unassigned orders to that list's end, queue them, and return how many."""
    counters, unassigned = state.counters[0], state.unassigned
    for last in range(counters.unassigned - 1, max(counters.unassigned - _MAX_DRAWN, 0) - 1, -1):
        other = random_below(state.random_state, last + 1)
        unassigned[last], unassigned[other] = unassigned[other], unassigned[last]
        queue_order(state, unassigned[last])
    return int(counters.to_insert)


@inline
def _recreate_for_cost(state: SearchState, drawn_prize: int, rearranged: bool) -> bool:
    """Insert the queued orders, and return whether to accept the move.

    A move that leaves out less prize than the drawn orders have is always accepted. Most moves stop
    as soon as they cannot be; some go on, to measure the typical worsening.
    """
    counters, tuning, weights = state.counters[0], state.tuning, state.parameters.weights
    typical, counters.is_promising = counters.typical_worsening, False
    threshold = -state.parameters.temperature * typical * math.log(1 - uniform(state.random_state))
    measures = state.is_small or (not rearranged and happens(state, tuning.measuring_probability))
    refits = len(state.fleets) > 1 and happens(state, tuning.refit_probability)
    limit = math.inf if drawn_prize or refits else max(threshold, typical * measures)
    limit += _ESTIMATE_ERROR * typical * state.instance.prices_time
    gain = _insert_queued(state, drawn_prize, limit, measures)
    if (
        gain < 0
        or not (rearranged or _differs(state))
        or (refits and not refit_vehicles(state, True))
    ):
        return False
    change = cost_change(state)
    is_thorough = state.is_small or happens(state, tuning.thorough_probability)
    if state.instance.prices_time and is_thorough and (gain > 0 or change <= threshold):
        for mark in state.route_marks[: counters.touched]:
            repair_route(state.instance, state.current, mark.touched, weights, True)
        change = cost_change(state)
    if measures and gain == 0 and change > 1e-9 * typical:
        _track_worsening(state, change)
    counters.is_promising = gain > 0 or change <= max(threshold, typical)
    return gain > 0 or bool(change <= threshold)


@inline
def _insert_queued(state: SearchState, drawn_prize: int, limit: float, measures: bool) -> int:
    """Return the prize gained, which is negative if an order is lost or the cost passes `limit`."""
    nodes, queued = state.instance.nodes, state.to_insert[: state.counters[0].to_insert]
    gain, fee_weight = drawn_prize, state.parameters.weights.transport_cost
    alone = happens(state, state.tuning.new_route_probability)
    ignores_fees = alone or happens(state, state.tuning.ignore_fees_probability)
    for order in queued:
        limit += fee_weight * nodes[order].fee
    for order in queued:
        left, fee = limit - cost_change(state), fee_weight * nodes[order].fee
        if left < 0.0:  # The other orders would only add to it.
            if measures:
                _track_worsening(state, math.inf)
            return -1
        max_cost = math.inf if measures else left
        if nodes[order].prize == 0 and not ignores_fees:
            max_cost = min(max_cost, fee)
        if not insert_order(state, order, alone, max_cost):
            gain -= nodes[order].prize
        if gain < 0:
            break
        alone, limit = False, limit - fee
    return gain


@inline
def _track_worsening(state: SearchState, change: float) -> None:
    """Move the typical worsening towards a quantile of the cost increases."""
    counters, tuning = state.counters[0], state.tuning
    step = tuning.worsening_quantile - (change <= counters.typical_worsening)
    step *= tuning.worsening_step * (0.25 if state.is_small else 1.0)
    most = counters.cost_per_stop * (1.0 if state.is_small else tuning.max_large_worsening)
    counters.typical_worsening = min(counters.typical_worsening * (1.0 + step), most)


@inline
def _differs(state: SearchState) -> bool:
    """Return whether the current move did more than put every order back."""
    for order in state.to_insert[: state.counters[0].to_insert]:
        now, before = state.current.visits[order], state.backup.visits[order]
        if now.route != before.route or (now.route >= 0 and now.previous != before.previous):
            return True
        if now.reload_depot != before.reload_depot or now.breaks != before.breaks:
            return True
        if state.instance.has_pairs:
            pickup = state.instance.nodes[order].partner
            if state.current.visits[pickup].previous != state.backup.visits[pickup].previous:
                return True
    return False


@inline
def _recreate_for_fleet(state: SearchState, drawn: int, gain: int) -> bool:
    """Insert the queued orders, and return whether fleet minimisation accepts the move.

    It does if less prize is left out, or if the orders left out have no more absences than before.
    """
    counters, absences = state.counters[0], 0
    for order in state.unassigned[counters.unassigned - drawn : counters.unassigned]:
        absences -= state.absences[order]
    for order in state.to_insert[: counters.to_insert]:
        prize = state.instance.nodes[order].prize
        if not insert_order(state, order, False, math.inf) and prize > 0:
            gain, absences = gain - prize, absences + state.absences[order]
            state.absences[order] += 1
    return gain > 0 or absences <= 0
