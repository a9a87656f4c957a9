"""The main loop: each move ruins and recreates, and simulated annealing accepts or undoes it."""

import math

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Integers
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.pareto_archive import ParetoArchive, offer, trim
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.route_repair import repair_route
from coldroute.solvers.core.solution import UNASSIGNED
from coldroute.solvers.hybrid.operators.greedy_insertion import insert_order
from coldroute.solvers.hybrid.operators.insertion_order import sort_for_insertion
from coldroute.solvers.hybrid.operators.ruin import refit_vehicles, ruin
from coldroute.solvers.hybrid.search_state import (
    CONSTRUCTING,
    FITTING_ORDERS,
    OTHER_REGION,
    AnnealingParameters,
    SearchState,
    cost_change,
    finish_move,
    initialise_state,
    queue_order,
)
from coldroute.solvers.hybrid.set_partitioning.route_pool import RoutePool, add_to_pool
from coldroute.solvers.hybrid.tuning import Tuning

_MAX_DRAWN = 10
"""Unassigned orders that one move tries again."""


@kernel
def anneal(
    instance: Instance,
    state: SearchState,
    archive: ParetoArchive,
    route_pool: RoutePool,
    tuning: Tuning,
    parameters: AnnealingParameters,
    moves: int,
    halt: Integers,
) -> None:
    """Make up to `moves` moves, stopping early if another thread sets `halt[0]`.

    All that the search does to a solution goes through this one kernel, so it compiles once.
    """
    counters = state.counters[0]
    if parameters.aim == CONSTRUCTING:
        _construct(instance, state, tuning, parameters, moves)
        return
    for _ in range(moves):
        is_done = parameters.aim == FITTING_ORDERS and counters.unassigned == 0
        if halt[0] or counters.movable == 0 or is_done:
            return
        counters.moves += 1
        counters.scans_all = (
            uniform(state.random_state) * instance.order_count < tuning.scan_all_rate
        )
        drawn = _draw_unassigned(state)
        rearranged = ruin(
            instance, state, tuning, parameters, _draw_seed(state, tuning, parameters)
        )
        sort_for_insertion(instance, state)
        if parameters.aim == FITTING_ORDERS:
            keep = _recreate_for_fleet(instance, state, tuning, parameters, drawn)
        else:
            keep = _recreate_for_cost(instance, state, tuning, parameters, drawn, rearranged)
        if parameters.collect and counters.is_promising:
            _collect(instance, state, archive, route_pool, keep)
        finish_move(instance, state, drawn, keep)


@inline
def _construct(
    instance: Instance,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    count: int,
) -> None:
    """Give every route its best schedule, and then insert the first `count` of `to_insert`."""
    for route in range(len(instance.vehicles)):
        repair_route(instance, state.current, route, parameters.weights, True)
    initialise_state(instance, state)
    state.counters[0].scans_all = True
    for order in state.to_insert[:count]:
        if state.current.visits[order].route == UNASSIGNED:
            insert_order(instance, state, tuning, parameters, order, False, math.inf)
    finish_move(instance, state, 0, True)
    initialise_state(instance, state)


@inline
def _collect(
    instance: Instance, state: SearchState, archive: ParetoArchive, pool: RoutePool, is_kept: bool
) -> None:
    """Archive an accepted solution and pool all its routes, or else pool the changed routes."""
    is_archived = is_kept and offer(archive, state.current)
    trim(archive)
    for rank in range(len(state.route_marks) if is_archived else state.counters[0].touched):
        route = rank if is_archived else state.route_marks[rank].touched
        add_to_pool(instance, pool, state.current, route)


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
def _draw_seed(state: SearchState, tuning: Tuning, parameters: AnnealingParameters) -> int:
    """Draw the order to ruin round. Many in a row are near one centre, to stay in the cache."""
    counters, random_state = state.counters[0], state.random_state
    share = 0.5 if parameters.aim == FITTING_ORDERS else 0.1
    if counters.to_insert > 0 and uniform(random_state) < share:
        return int(state.to_insert[0])
    neighbours = state.neighbours[counters.centre]
    if len(neighbours) and uniform(random_state) < tuning.nearby_seed_probability:
        seed = neighbours[random_below(random_state, len(neighbours))]
        if state.current.visits[seed].route != OTHER_REGION:
            return int(seed)
    counters.centre = state.movable[random_below(random_state, counters.movable)]
    return int(counters.centre)


@inline
def _recreate_for_cost(
    instance: Instance,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    drawn: int,
    rearranged: bool,
) -> bool:
    """Insert the queued orders, and return whether to accept the move.

    A move that leaves out less prize than the `drawn` orders have is always accepted.
    """
    counters, random_state = state.counters[0], state.random_state
    typical, gain = counters.typical_worsening, 0
    threshold = -parameters.temperature * typical * math.log(1.0 - uniform(random_state))
    for order in state.unassigned[counters.unassigned - drawn : counters.unassigned]:
        gain += instance.nodes[order].prize
    alone = uniform(random_state) < tuning.new_route_probability
    refits = len(state.fleets) > 1 and uniform(random_state) < tuning.final_refit_probability
    ignores_fees = alone or uniform(random_state) < tuning.ignore_fees_probability
    # Most moves stop once they cannot be accepted. Some go on, to measure the typical worsening.
    measures = parameters.collect or uniform(random_state) < tuning.measuring_probability
    limit = max(threshold, typical * measures) + tuning.bound_slack * typical * instance.prices_time
    is_limited = drawn == 0 and not refits
    counters.is_promising, fees = False, 0.0
    for order in state.to_insert[: counters.to_insert]:
        fees += instance.nodes[order].fee * parameters.weights.transport_cost
    for order in state.to_insert[: counters.to_insert]:
        stop = instance.nodes[order]
        left = limit + fees - cost_change(instance, state, parameters) if is_limited else math.inf
        if left < 0.0:  # The other orders would only add to it.
            counters.typical_worsening *= (
                1.0 + tuning.step * tuning.worsening_quantile * measures
            )
            return False
        max_cost, fee = math.inf if measures else left, stop.fee * parameters.weights.transport_cost
        if stop.prize == 0 and not ignores_fees:
            max_cost = min(max_cost, fee)
        if not insert_order(instance, state, tuning, parameters, order, alone, max_cost):
            gain -= stop.prize
        alone, fees = False, fees - fee
        if gain < 0:
            return False
    if not (rearranged or _differs(state)):
        return False
    if refits and not refit_vehicles(instance, state, parameters, True):
        return False
    change = cost_change(instance, state, parameters)
    is_thorough = parameters.collect or uniform(random_state) < tuning.thorough_probability
    if instance.is_scheduled and is_thorough and (gain > 0 or change <= threshold):
        for mark in state.route_marks[: counters.touched]:
            repair_route(instance, state.current, mark.touched, parameters.weights, True)
        change = cost_change(instance, state, parameters)
    if (
        measures and gain == 0 and change > 1e-9 * typical
    ):  # Track a quantile of the cost increases.
        step = tuning.worsening_quantile - (change <= typical)
        counters.typical_worsening *= 1.0 + tuning.step * step
    counters.is_promising = gain > 0 or change <= max(threshold, tuning.near_miss * typical)
    return _prize_gain(state) >= gain and (gain > 0 or bool(change <= threshold))


@inline
def _differs(state: SearchState) -> bool:
    """Return whether the current move did more than put every order back."""
    for order in state.to_insert[: state.counters[0].to_insert]:
        now, before = state.current.visits[order], state.backup.visits[order]
        if now.route != before.route or (now.route >= 0 and now.previous != before.previous):
            return True
        if now.reload_depot != before.reload_depot or now.break_before != before.break_before:
            return True
    return False


@inline
def _prize_gain(state: SearchState) -> int:
    """Return the prize that the current move has added so far."""
    gain = 0
    for mark in state.route_marks[: state.counters[0].touched]:
        gain += state.current.routes[mark.touched].prize - state.backup.routes[mark.touched].prize
    return gain


@inline
def _recreate_for_fleet(
    instance: Instance,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    drawn: int,
) -> bool:
    """Insert the queued orders, and return whether fleet minimisation accepts the move.

    It does if less prize is left out, or if the orders left out have no more absences than before.
    """
    counters, absences = state.counters[0], 0
    for order in state.unassigned[counters.unassigned - drawn : counters.unassigned]:
        absences -= state.absences[order]
    for order in state.to_insert[: counters.to_insert]:
        if not insert_order(instance, state, tuning, parameters, order, False, math.inf):
            absences += state.absences[order]
            state.absences[order] += instance.nodes[order].prize > 0
    counters.is_promising = _prize_gain(state) > 0 or absences <= 0
    return bool(counters.is_promising)
