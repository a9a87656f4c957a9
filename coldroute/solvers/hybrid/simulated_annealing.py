"""The main loop: each move ruins and recreates, and simulated annealing accepts or undoes it."""

import math

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Integers
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.pareto_archive import ParetoArchive, offer, trim
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.solution import UNASSIGNED
from coldroute.solvers.hybrid.operators.greedy_insertion import sort_for_insertion
from coldroute.solvers.hybrid.operators.move_steps import (
    ConstraintContext,
    insert_order,
    optimise_timing,
    prize_of,
    update_route,
)
from coldroute.solvers.hybrid.operators.string_removal import remove_strings
from coldroute.solvers.hybrid.operators.tail_exchange import exchange_tails
from coldroute.solvers.hybrid.search_state import (
    AnnealingParameters,
    SearchState,
    cost_change,
    finish_move,
)
from coldroute.solvers.hybrid.set_partitioning.route_pool import add_to_pool
from coldroute.solvers.hybrid.tuning import Tuning

_MAX_DRAWN = 10
"""Unassigned orders that one move tries again."""
_WORSENING_STEP = 0.01
_SORT_BY_PRIZE_PROBABILITY = 0.7


@kernel
def anneal(
    instance: Instance,
    constraints: ConstraintContext | None,
    state: SearchState,
    archive: ParetoArchive,
    tuning: Tuning,
    parameters: AnnealingParameters,
    moves: int,
    halt: Integers,
) -> None:
    """Make up to `moves` moves, stopping early if another thread sets `halt[0]`.

    Fleet minimisation also stops once no order is unassigned.
    """
    counters = state.counters[0]
    for _ in range(moves):
        if (
            halt[0]
            or counters.movable == 0
            or (parameters.minimises_fleet and counters.unassigned == 0)
        ):
            return
        counters.moves += 1
        drawn = _draw_unassigned(state)
        drawn_prize = 0
        for order in state.to_insert[:drawn]:
            drawn_prize += prize_of(constraints, order)
        _ruin(instance, constraints, state, tuning, parameters, drawn)
        sort_for_insertion(instance, state)
        if (
            constraints is not None
            and drawn > 0
            and uniform(state.random_state) < _SORT_BY_PRIZE_PROBABILITY
        ):
            _sort_by_prize(constraints, state)
        if parameters.minimises_fleet:
            keep = _recreate_for_fleet(
                instance, constraints, state, tuning, parameters, drawn, drawn_prize
            )
        else:
            keep = _recreate_for_cost(instance, constraints, state, tuning, parameters, drawn_prize)
        if parameters.collect and _differs(state):
            _collect(instance, state, archive, keep)
        finish_move(instance, state, drawn, keep)


@kernel
def construct(
    instance: Instance,
    constraints: ConstraintContext | None,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    count: int,
) -> None:
    """Insert the last `count` unassigned orders, with no ruin."""
    counters = state.counters[0]
    for order in state.unassigned[counters.unassigned - count : counters.unassigned]:
        state.to_insert[counters.to_insert] = order
        counters.to_insert += 1
        insert_order(instance, constraints, state, tuning, parameters, order, False)
    finish_move(instance, state, count, True)


@inline
def _differs(state: SearchState) -> bool:
    """Return whether the current move did more than put every order back."""
    for mark in state.route_marks[: state.counters[0].touched]:
        now, before = state.current.routes[mark.touched], state.backup.routes[mark.touched]
        if now.transport_cost != before.transport_cost or now.crew_cost != before.crew_cost:
            return True
    return bool(state.counters[0].unassigned > 0)


@inline
def _collect(instance: Instance, state: SearchState, archive: ParetoArchive, is_kept: bool) -> None:
    """Archive an accepted solution, and add routes to the route pool.

    All routes of a newly archived solution are added, and otherwise the changed routes of a
    promising move.
    """
    if is_kept and offer(archive, state.current):
        trim(archive)
        for route in range(len(state.route_marks)):
            add_to_pool(instance, state.route_pool, state.current, route)
    elif state.counters[0].is_promising:
        for mark in state.route_marks[: state.counters[0].touched]:
            add_to_pool(instance, state.route_pool, state.current, mark.touched)


@inline
def _draw_unassigned(state: SearchState) -> int:
    """Move a few random unassigned orders to that list's end, and into `to_insert`.

    Returns how many there are.
    """
    counters, unassigned = state.counters[0], state.unassigned
    for last in range(counters.unassigned - 1, max(counters.unassigned - _MAX_DRAWN, 0) - 1, -1):
        other = random_below(state.random_state, last + 1)
        unassigned[last], unassigned[other] = unassigned[other], unassigned[last]
        state.to_insert[counters.to_insert] = unassigned[last]
        counters.to_insert += 1
    return int(counters.to_insert)


@inline
def _sort_by_prize(constraints: ConstraintContext, state: SearchState) -> None:
    """Sort `to_insert` by descending prize, keeping the order of ties."""
    for count in range(1, state.counters[0].to_insert):
        order, rank = state.to_insert[count], count
        prize = prize_of(constraints, order)
        while rank > 0 and prize_of(constraints, state.to_insert[rank - 1]) < prize:
            state.to_insert[rank], rank = state.to_insert[rank - 1], rank - 1
        state.to_insert[rank] = order


@inline
def _ruin(
    instance: Instance,
    constraints: ConstraintContext | None,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    drawn: int,
) -> None:
    """Ruin a few routes, update them, and add the orders that they lost to `to_insert`."""
    counters = state.counters[0]
    seed = state.movable[random_below(state.random_state, counters.movable)]
    if drawn > 0 and uniform(state.random_state) < (0.5 if parameters.minimises_fleet else 0.1):
        seed = state.to_insert[0]
    may_swap = uniform(state.random_state) < tuning.tail_exchange_probability
    if constraints is not None:
        may_swap &= not constraints.rules.orders[seed].is_pinned
    swapped = may_swap and exchange_tails(instance, state, seed)
    if not swapped or uniform(state.random_state) < tuning.ruin_after_exchange_probability:
        remove_strings(instance, state, tuning, seed)
    for mark in state.route_marks[: counters.touched]:
        update_route(instance, constraints, state, mark.touched, parameters.weights)
    for mark in state.route_marks[: counters.touched]:
        node = state.backup.visits[instance.vehicles[mark.touched].start].next
        while node < instance.order_count:
            if state.current.visits[node].route == UNASSIGNED:
                state.to_insert[counters.to_insert] = node
                counters.to_insert += 1
            node = state.backup.visits[node].next


@inline
def _recreate_for_cost(
    instance: Instance,
    constraints: ConstraintContext | None,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    drawn_prize: int,
) -> bool:
    """Insert the orders of `to_insert`, and return whether to accept the move.

    `drawn_prize` is the total prize of those that were unassigned before the move. A move that
    leaves out less than that is always accepted.
    """
    counters = state.counters[0]
    threshold = (
        -parameters.temperature
        * counters.typical_worsening
        * math.log(1.0 - uniform(state.random_state))
    )
    change, left_out = cost_change(instance, state, parameters), 0
    counters.is_promising = False
    alone = uniform(state.random_state) < tuning.new_route_probability
    for order in state.to_insert[: counters.to_insert]:
        added = insert_order(instance, constraints, state, tuning, parameters, order, alone)
        alone = False
        if added == math.inf:
            left_out += prize_of(constraints, order)
        else:
            change += added
        if left_out > drawn_prize:
            return False
        if drawn_prize == 0 and change > max(threshold, counters.typical_worsening):
            break  # The other orders would only add to it.
    may_accept = left_out < drawn_prize or change <= threshold
    if may_accept and (instance.free_departure or constraints is not None):
        for mark in state.route_marks[: counters.touched]:
            optimise_timing(instance, constraints, state.current, mark.touched, parameters.weights)
        change = cost_change(instance, state, parameters)
    if left_out == drawn_prize and change > 1e-9 * counters.typical_worsening:
        # Track a quantile of the cost increases.
        step = tuning.worsening_quantile - (change <= counters.typical_worsening)
        counters.typical_worsening *= 1.0 + _WORSENING_STEP * step
    counters.is_promising = change <= max(threshold, tuning.near_miss * counters.typical_worsening)
    return left_out < drawn_prize or bool(change <= threshold)


@inline
def _recreate_for_fleet(
    instance: Instance,
    constraints: ConstraintContext | None,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    drawn: int,
    drawn_prize: int,
) -> bool:
    """Insert the orders of `to_insert`, and return whether fleet minimisation accepts the move.

    It does if less prize is left out, or if the orders left out have no more absences than before.
    """
    counters = state.counters[0]
    absences = left_out = 0
    for order in state.unassigned[counters.unassigned - drawn : counters.unassigned]:
        absences -= state.absences[order]
    for order in state.to_insert[: counters.to_insert]:
        if insert_order(instance, constraints, state, tuning, parameters, order, False) == math.inf:
            left_out += prize_of(constraints, order)
            absences += state.absences[order]
            state.absences[order] += 1
    counters.is_promising = left_out < drawn_prize or absences <= 0
    return bool(counters.is_promising)
