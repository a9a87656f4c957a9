"""Chooses a route's schedule: the places of its breaks, and for each choice a departure."""

import math

from coldroute.jit import inline, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.breaks import has_needless_break
from coldroute.solvers.constraints.driver_hours import may_need_break
from coldroute.solvers.core.break_places import (
    move_break,
    promising_break_node,
    restore_breaks,
    save_breaks,
)
from coldroute.solvers.core.clock import time_at
from coldroute.solvers.core.departure_choice import MAX_EXACT_STOPS, new_trials, try_departures
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_evaluation import check_untimed, evaluate_route, label_backwards
from coldroute.solvers.core.solution import EARLY_BREAK_BIT, NO_NODE, NO_RELOAD, Solution


@routine
def choose_schedule(
    instance: Instance, solution: Solution, route: int, weights: Objectives, thorough: bool
) -> int:
    """Evaluate a route at its cheapest feasible schedule. Return NO_NODE, or a node to blame.

    Unless it is `thorough`, it stays near the old departure, and keeps breaks that still work. If
    no schedule is feasible, the breaks stay where they were.
    """
    vehicle, summary, trials = instance.vehicles[route], solution.routes[route], new_trials()
    blame = check_untimed(instance, solution, route) if instance.has_route_rules else NO_NODE
    if blame != NO_NODE:
        return blame
    trials.route, trials.old_departure = route, summary.departure
    trials.cost, trials.violating_node = math.inf, NO_NODE
    try_departures(instance, solution, weights, trials, thorough)
    if vehicle.allowed_breaks:
        back = time_at(solution.labels[vehicle.end], summary.departure)
        is_needless = has_needless_break(instance, vehicle, summary.breaks, back)
        if thorough or is_needless or not _is_on_time(trials):
            _try_breaks(instance, solution, weights, trials, thorough)
    if trials.cost < math.inf and not trials.is_stored:
        evaluate_route(instance, solution, route, trials.departure, 0.0)
    return int(trials.violating_node)


@inline
def _is_on_time(trials: Record) -> bool:
    return bool(trials.cost < math.inf and trials.lateness == 0.0)


@routine
def _try_breaks(
    instance: Instance, solution: Solution, weights: Objectives, trials: Record, thorough: bool
) -> None:
    """Try no timed break, then the last, the last two and so on, and then early breaks."""
    vehicle = instance.vehicles[trials.route]
    is_short = solution.routes[trials.route].size <= MAX_EXACT_STOPS
    save_breaks(solution, vehicle)
    skippable = (
        0 if instance.breaks[vehicle.vehicle_type, 0].is_mandatory else vehicle.break_count - 1
    )
    for first in range(skippable if vehicle.break_count else -1, -1, -1):
        move_break(solution, vehicle, ~EARLY_BREAK_BIT, NO_NODE)
        _try_places(
            instance, solution, weights, trials, thorough and is_short and first == skippable
        )
        if _is_on_time(trials) and not thorough:
            break
        _place_timed_breaks(instance, solution, weights, trials, first, thorough)
        for number in range(vehicle.break_count - 1, first - 1, -1):
            if is_short and vehicle.allowed_breaks >> number & 1:
                _try_every_place(instance, solution, weights, trials, 1 << number, thorough)
    restore_breaks(solution, vehicle)
    if vehicle.allowed_breaks & EARLY_BREAK_BIT:
        _try_early_breaks(instance, solution, weights, trials, thorough)
    check_untimed(instance, solution, trials.route)  # This notes which breaks it now has.


@inline
def _place_timed_breaks(
    instance: Instance,
    solution: Solution,
    weights: Objectives,
    trials: Record,
    first: int,
    thorough: bool,
) -> None:
    """Add the breaks from `first` on in turn, each at its most promising place."""
    vehicle = instance.vehicles[trials.route]
    node = solution.visits[vehicle.start].next
    for number in range(first, vehicle.break_count):
        if vehicle.allowed_breaks >> number & 1:
            label_backwards(instance, solution, trials.route)
            planned = instance.breaks[vehicle.vehicle_type, number]
            node = promising_break_node(instance, solution, weights, planned, node)
            move_break(solution, vehicle, 1 << number, node)
            _try_places(instance, solution, weights, trials, thorough)


@inline
def _try_every_place(
    instance: Instance,
    solution: Solution,
    weights: Objectives,
    trials: Record,
    bit: int,
    thorough: bool,
) -> None:
    """Try one break on each other leg, and leave it on the last that was a gain."""
    vehicle, visits = instance.vehicles[trials.route], solution.visits
    node = old = vehicle.end
    while not visits[old].breaks & bit:
        old = visits[old].previous
    best = old
    while node != vehicle.start:
        if node != old:
            move_break(solution, vehicle, bit, node)
            best = node if _try_places(instance, solution, weights, trials, thorough) else best
        node = visits[node].previous
    move_break(solution, vehicle, bit, best)


@inline
def _try_early_breaks(
    instance: Instance, solution: Solution, weights: Objectives, trials: Record, thorough: bool
) -> None:
    """Try to drop each early break, and to add one wherever the vehicle may wait, or reloads."""
    vehicle, labels = instance.vehicles[trials.route], solution.labels
    is_short = solution.routes[trials.route].size <= MAX_EXACT_STOPS
    is_long_day = may_need_break(vehicle, labels[vehicle.end])
    node = solution.visits[vehicle.start].next
    while node != vehicle.end:
        visit = solution.visits[node]
        may_wait = labels[node].opens > labels[visit.previous].opens
        is_promising = is_short or may_wait or visit.reload_depot != NO_RELOAD
        if visit.breaks & EARLY_BREAK_BIT or (is_long_day and is_promising):
            visit.breaks ^= EARLY_BREAK_BIT
            if not _try_places(instance, solution, weights, trials, thorough):
                visit.breaks ^= EARLY_BREAK_BIT
        node = visit.next


@routine
def _try_places(
    instance: Instance, solution: Solution, weights: Objectives, trials: Record, thorough: bool
) -> bool:
    """Try the breaks where they are now. If that is the best so far, save them and say so."""
    cost = trials.cost
    try_departures(instance, solution, weights, trials, thorough)
    if trials.cost < cost:
        save_breaks(solution, instance.vehicles[trials.route])
    return bool(trials.cost < cost)
