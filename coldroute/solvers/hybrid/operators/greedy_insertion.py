"""Greedy insertion with blinks (SISR): take the cheapest position, skipping a few at random."""

import math

from coldroute.jit import inline, routine
from coldroute.solvers.constraints.breaks import move_break
from coldroute.solvers.constraints.reloads import choose_depot
from coldroute.solvers.core.intrinsics import Record, local_record
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.route_evaluation import label_backwards
from coldroute.solvers.core.route_repair import repair_route
from coldroute.solvers.core.route_timing import can_carry, is_on_time, retime_around
from coldroute.solvers.core.scheduling import choose_schedule
from coldroute.solvers.core.solution import NO_NODE, NO_RELOAD, link, unlink
from coldroute.solvers.hybrid.operators import insertion_positions as positions
from coldroute.solvers.hybrid.operators.insertion_cost import (
    Insertion,
    detour,
    estimate_insertion,
    seems_dearer,
)
from coldroute.solvers.hybrid.search_state import (
    AnnealingParameters,
    SearchState,
    added_fixed_cost,
    touch,
    unused_vehicle,
)
from coldroute.solvers.hybrid.tuning import Tuning

_ALONE, _PROMISING, _EVERYWHERE, _EVEN_IF_LATE = range(4)
_MAX_FAILURES = 6
"""Of the positions that pass the screen. After that only unused vehicles are tried."""

_new_choice = local_record(
    [
        # How this insertion chooses, partly by chance.
        ("order", "i8"),
        ("margin", "f8"),
        ("new_trips", "i8"),
        ("depot", "i8"),  # to reload at, or NO_RELOAD for the nearest
        ("break_first", "?"),
        ("failures", "i8"),
        # The best so far.
        ("cost", "f8"),
        ("position", "i8"),  # its index in the list, or -1
        ("variant", "i8"),
        ("departure", "f8"),
    ]
)


@routine
def insert_order(
    instance: Instance,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    order: int,
    alone: bool,
    max_cost: float,
) -> bool:
    """Insert an order where it seems to add less than `max_cost`, and return whether it is in.

    With `alone` it first tries a vehicle or a trip of its own. Each stage lists more positions,
    until the best is in a route that is in use.
    """
    choice, solution, counters = _new_choice(), state.current, state.counters[0]
    choice.order, choice.cost, choice.position = order, max_cost, -1
    if instance.is_scheduled:
        _draw_preferences(instance, state, tuning, choice)
    stage, count = _ALONE if alone else _PROMISING, 0
    counters.insertions += 1
    while True:
        first = 0 if instance.has_route_rules else count
        count = _list_stage(instance, state, tuning, choice, stage, count)
        while True:
            if instance.is_scheduled:
                _choose_by_estimate(instance, state, tuning, parameters, choice, first, count)
            else:
                _choose_by_length(instance, state, tuning, parameters, choice, first, count)
            if choice.position < 0:
                break
            route = solution.visits[state.positions[choice.position].after].route
            if stage == _PROMISING and solution.routes[route].size == 0 and counters.scans_all:
                break
            if _insert(instance, state, parameters, choice):
                return True
            state.positions[choice.position].failed |= 1 << choice.variant
            choice.failures += 1
            choice.cost, choice.position, first = max_cost, -1, 0
        if stage == _EVERYWHERE + (instance.leeway > 0.0):
            return False
        if stage == _PROMISING and not counters.scans_all:
            return False
        stage += 1


@inline
def _draw_preferences(
    instance: Instance, state: SearchState, tuning: Tuning, choice: Record
) -> None:
    """Draw what one insertion prefers where it cannot afford to compare."""
    random_state = state.random_state
    if uniform(random_state) * instance.order_count < tuning.lenient_rate:
        # The labels fix the legs' times, the break and the windows in use, all of which may change.
        share = uniform(random_state)
        choice.margin = state.counters[0].work_per_stop * share / (1.0 - share)
    if instance.has_route_rules:
        choice.break_first = uniform(random_state) < 0.5
        if uniform(random_state) < tuning.new_trip_probability:
            choice.new_trips = positions.TRIP_BETWEEN_TRIPS
            choice.new_trips += uniform(random_state) < tuning.split_trip_probability
        if uniform(random_state) < tuning.random_depot_probability:
            choice.depot = random_below(random_state, instance.reload_depots.shape[1])


@inline
def _list_stage(
    instance: Instance, state: SearchState, tuning: Tuning, choice: Record, stage: int, count: int
) -> int:
    """Extend the list of positions for a stage, and return its length."""
    order = choice.order
    if stage == _ALONE:
        route = unused_vehicle(state, random_below(state.random_state, len(state.fleets)))
        if route < 0 or not can_carry(instance, state.current, route, order):
            return 0
        return positions.add_position(
            instance, state, order, instance.vehicles[route].start, 0.0, 0
        )
    if stage != _EVERYWHERE:
        state.counters[0].insertions += 1
        count = 0
    if stage == _PROMISING:
        is_pinned = instance.nodes[order].is_pinned
        counters = state.counters[0]
        counters.scans_all |= is_pinned != 0.0
        return (
            0
            if is_pinned
            else positions.list_promising(instance, state, order, tuning.nearest, choice.margin)
        )
    choice.new_trips = max(choice.new_trips, positions.TRIP_BETWEEN_TRIPS)
    if stage == _EVEN_IF_LATE:
        choice.margin, choice.new_trips, choice.failures = (
            instance.leeway,
            positions.TRIP_ANYWHERE,
            0,
        )
    return positions.list_all(instance, state, order, choice.margin, count)


@routine
def _choose_by_length(
    instance: Instance,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    choice: Record,
    first: int,
    count: int,
) -> None:
    """Improve on the best choice so far, with the listed positions from `first` on."""
    solution, order = state.current, choice.order
    for position in state.positions[first:count]:  # With no branch, its waits for memory overlap.
        route = solution.visits[position.after].route
        rate = parameters.weights.transport_cost * instance.vehicles[route].cost_per_km
        position.cost = rate * detour(instance, solution, order, position.after)
        position.cost += added_fixed_cost(instance, solution, parameters, route)
    for index in range(first, count):
        after, cost = state.positions[index].after, state.positions[index].cost
        if cost < choice.cost and is_on_time(instance, solution, order, after):
            _consider(state, tuning, choice, cost, index, 0, 0.0)


@routine
def _choose_by_estimate(
    instance: Instance,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    choice: Record,
    first: int,
    count: int,
) -> None:
    """Do the same where routes are scheduled, with every variant of each position."""
    solution, order, weights = state.current, choice.order, parameters.weights
    for position in state.positions[first:count]:
        positions.prefetch_legs(instance, solution, order, position.after)
    for index in range(first, count):
        after, variants = state.positions[index].after, 1
        route = solution.visits[after].route
        fixed = added_fixed_cost(instance, solution, parameters, route)
        if solution.routes[route].size > 0:
            variants = int(choice.failures < _MAX_FAILURES)
        elif fixed > choice.cost:
            continue
        if instance.has_route_rules and variants:
            variants = positions.allowed_variants(
                instance, solution, order, after, choice.new_trips
            )
        variants, variant = variants & ~state.positions[index].failed, -1
        while variants >> (variant + 1):
            variant += 1
            if not variants >> variant & 1:
                continue
            insertion, margin = _insertion(instance, state, choice, after, variant), choice.margin
            bound = choice.cost - fixed if margin == 0.0 else math.inf
            if seems_dearer(instance, solution, weights, order, insertion, bound, margin):
                continue
            cost, departure = estimate_insertion(
                instance, solution, weights, order, insertion, margin
            )
            if fixed + cost < choice.cost:
                _consider(state, tuning, choice, fixed + cost, index, variant, departure)


@inline
def _consider(
    state: SearchState,
    tuning: Tuning,
    choice: Record,
    cost: float,
    index: int,
    variant: int,
    departure: float,
) -> None:
    """Take a cheaper choice, unless it is blinked over."""
    if choice.position < 0 or uniform(state.random_state) >= tuning.blink_probability:
        choice.cost, choice.position, choice.variant = cost, index, variant
        choice.departure = departure


@inline
def _insertion(
    instance: Instance, state: SearchState, choice: Record, after: int, variant: int
) -> Insertion:
    """Spell a variant out. A break goes with a single reload, when the vehicle is empty."""
    visit, before, behind = state.current.visits[after], NO_RELOAD, NO_RELOAD
    if variant & 1:
        before = choose_depot(instance, visit.route, after, choice.order, choice.depot)
    if variant & 2:
        behind = choose_depot(instance, visit.route, choice.order, visit.next, choice.depot)
    follows_reload = 0 < variant < 3 and choice.margin == 0.0
    break_first = variant == 1 if follows_reload else choice.break_first
    return Insertion(int(after), before, behind, break_first)


@inline
def _insert(
    instance: Instance, state: SearchState, parameters: AnnealingParameters, choice: Record
) -> bool:
    """Make the best choice and update its route, or undo it if that then breaks a rule."""
    solution, order, after = state.current, choice.order, state.positions[choice.position].after
    route, following = solution.visits[after].route, solution.visits[solution.visits[after].next]
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    touch(instance, state, route)
    if not instance.is_scheduled:
        added = vehicle.cost_per_km * detour(instance, solution, order, after)
        summary.transport_cost += added - instance.nodes[order].fee
        summary.departure = instance.nodes[vehicle.start].earliest
        summary.crew_cost = vehicle.fixed_cost
        link(instance, solution, order, after)
        if instance.has_deadlines:
            retime_around(instance, solution, order)
        return True

    old_departure, old_break, old_reload = (
        summary.departure,
        summary.break_node,
        following.reload_depot,
    )
    insertion = _insertion(instance, state, choice, after, choice.variant)
    link(instance, solution, order, after)
    solution.visits[order].reload_depot = insertion.reload_before
    following.reload_depot, summary.departure = insertion.reload_after, choice.departure
    if following.break_before and insertion.break_first:
        move_break(solution, route, order)
    if choose_schedule(instance, solution, route, parameters.weights, False) == NO_NODE:
        label_backwards(instance, solution, route)
        return True
    move_break(solution, route, old_break)
    unlink(instance, solution, order)
    following.reload_depot, summary.departure = old_reload, old_departure
    repair_route(instance, solution, route, parameters.weights, False)
    return False
