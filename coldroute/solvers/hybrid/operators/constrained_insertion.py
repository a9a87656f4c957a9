"""Insertion under rules: evaluates the options with the lowest estimates, and takes the best."""

import math
from typing import NamedTuple

from coldroute.jit import inline, routine
from coldroute.solvers.constraints.constraint_data import NO_RELOAD, ConstraintData
from coldroute.solvers.constraints.route_repair import store_route
from coldroute.solvers.constraints.scheduling import choose_schedule
from coldroute.solvers.constraints.scratch_route import (
    NO_VIOLATION,
    ScratchRoute,
    add_stop,
    copy_to_scratch,
)
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.route_timing import TOLERANCE, can_carry
from coldroute.solvers.core.solution import Solution, link
from coldroute.solvers.hybrid.operators.insertion_cost import label
from coldroute.solvers.hybrid.operators.insertion_options import list_options
from coldroute.solvers.hybrid.operators.insertion_positions import NO_POSITION, list_promising
from coldroute.solvers.hybrid.search_state import (
    AnnealingParameters,
    SearchState,
    fixed_share,
    route_cost,
    touch,
    unused_vehicle,
)
from coldroute.solvers.hybrid.tuning import Tuning

_ALONE, _PROMISING, _EVERYWHERE, _EVEN_IF_LATE = range(4)
_MAX_PRICED = 3
_MAX_FAILURES = 24
_BLINK_PENALTY = 1e30


class _Insertion(NamedTuple):
    added: float
    after: int
    reload_before: int
    reload_after: int


@routine
def insert_with_constraints(
    instance: Instance,
    rules: ConstraintData,
    scratch: ScratchRoute,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    order: int,
    alone: bool,
) -> float:
    """Insert an order and return the exact added cost, or infinity if it fits nowhere.

    It tries more positions in each stage, until it has a feasible one. A promising position that
    opens a route or a trip does not end the search.
    """
    solution, best = state.current, _Insertion(math.inf, NO_POSITION, NO_RELOAD, NO_RELOAD)
    for stage in range(_ALONE if alone else _PROMISING, _EVEN_IF_LATE + (rules.leeway > 0.0)):
        positions = _list_positions(instance, rules, state, order, stage)
        count = list_options(
            instance,
            rules,
            scratch,
            state,
            parameters,
            order,
            positions,
            stage != _PROMISING,
            stage == _EVEN_IF_LATE,
        )
        for option in scratch.options[:count]:
            option.estimate += _BLINK_PENALTY * (
                uniform(state.random_state) < tuning.blink_probability
            )
        best = _best_option(instance, rules, scratch, solution, parameters, order, count, best)
        if best.after != NO_POSITION and (stage != _PROMISING or not _opens_a_trip(solution, best)):
            break
    if best.after == NO_POSITION:
        return math.inf
    _schedule_with(instance, rules, scratch, solution, parameters, order, best)
    route = solution.visits[best.after].route
    touch(state, route)
    link(instance, solution, order, best.after)
    store_route(instance, rules, scratch, solution)
    label_for_estimates(instance, solution, route)
    return best.added


@inline
def label_for_estimates(instance: Instance, solution: Solution, route: int) -> None:
    """Label a route without reloads, as `insertion_cost` needs it."""
    if instance.prices_time and solution.routes[route].reloads == 0:
        label(instance, solution, route)


@inline
def _opens_a_trip(solution: Solution, choice: _Insertion) -> bool:
    before = solution.visits[choice.after]
    reloads = (choice.reload_before != NO_RELOAD) + (choice.reload_after != NO_RELOAD)
    is_new = reloads > (solution.visits[before.next].reload_depot != NO_RELOAD)
    return bool(is_new or solution.routes[before.route].size == 0)


@inline
def _list_positions(
    instance: Instance, rules: ConstraintData, state: SearchState, order: int, stage: int
) -> int:
    if stage == _ALONE:
        route = unused_vehicle(state, random_below(state.random_state, len(state.fleets)))
        state.positions[0] = instance.vehicles[route].start
        return int(route >= 0)
    if stage == _PROMISING:
        return 0 if rules.orders[order].is_pinned else list_promising(instance, state, order)
    solution, count = state.current, 0
    latest = instance.nodes[order].latest + TOLERANCE if stage == _EVERYWHERE else math.inf
    for route in range(len(state.route_marks)):
        vehicle = instance.vehicles[route]
        if state.route_marks[route].is_locked or not rules.may_serve[vehicle.vehicle_type, order]:
            continue
        is_candidate = (
            solution.routes[route].size > 0 or unused_vehicle(state, vehicle.vehicle_type) == route
        )
        node = (
            vehicle.start
            if is_candidate and can_carry(instance, solution, route, order)
            else vehicle.end
        )
        while node != vehicle.end and solution.visits[node].earliest_leave <= latest:
            state.positions[count], node = node, solution.visits[node].next
            count += 1
    return count


@inline
def _best_option(
    instance: Instance,
    rules: ConstraintData,
    scratch: ScratchRoute,
    solution: Solution,
    parameters: AnnealingParameters,
    order: int,
    count: int,
    best: _Insertion,
) -> _Insertion:
    """Price the options in the order of their estimates, while those are below the best cost.

    After many that break a rule, only unused vehicles are tried.
    """
    priced = failures = 0
    for rank in range(count):
        least = rank
        for other in range(rank + 1, count):
            if scratch.options[other].estimate < scratch.options[least].estimate:
                least = other
        option = scratch.options[least]
        estimate = option.estimate
        choice = _Insertion(0.0, option.after, option.reload_before, option.reload_after)
        scratch.options[least] = scratch.options[rank]
        if priced == _MAX_PRICED or estimate >= best.added - 1e-9 * abs(estimate):
            break
        route = solution.visits[choice.after].route
        summary = solution.routes[route]
        if failures >= _MAX_FAILURES and summary.size > 0:
            continue
        if not _schedule_with(instance, rules, scratch, solution, parameters, order, choice):
            failures += 1
            continue
        relief = instance.vehicles[route].fixed_cost * (
            1.0 - fixed_share(parameters, summary.size + 1)
        )
        added = scratch.evaluations[1].cost - parameters.weights.crew_cost * relief
        added -= route_cost(instance, solution, parameters, route)
        priced += 1
        if added < best.added:
            best = _Insertion(added, choice.after, choice.reload_before, choice.reload_after)
    return best


@inline
def _schedule_with(
    instance: Instance,
    rules: ConstraintData,
    scratch: ScratchRoute,
    solution: Solution,
    parameters: AnnealingParameters,
    order: int,
    choice: _Insertion,
) -> bool:
    """Schedule a scratch copy of a route with one more order. Return whether it is feasible."""
    copy_to_scratch(instance, rules, solution, solution.visits[choice.after].route, scratch)
    add_stop(scratch, choice.after, order, choice.reload_before, choice.reload_after)
    return choose_schedule(instance, rules, scratch, parameters.weights, False) == NO_VIOLATION
