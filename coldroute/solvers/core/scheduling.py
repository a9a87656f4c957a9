"""Chooses a route's departure and the place of its break."""

import math

from coldroute.jit import inline, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.breaks import estimate_break, move_break
from coldroute.solvers.core.clock import time_at
from coldroute.solvers.core.intrinsics import Record, local_record
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_evaluation import (
    Timing,
    check_untimed,
    evaluate_route,
    label_backwards,
    soonest_departure,
)
from coldroute.solvers.core.solution import NO_NODE, Solution, weighted_cost

_MAX_EXACT_STOPS = 8
"""Up to this many stops, a route counts as infeasible only if every schedule is."""
_MAX_SHIFTS = 4
_NEGLIGIBLE_WAIT = 0.002
"""As a share of the route's work. Only a thorough choice leaves later to avoid less."""
_OVERSHOOT = 0.1
"""A route leaves this share earlier than seems enough, as its legs may then take longer."""

_new_best = local_record(
    [
        ("cost", "f8"),
        ("departure", "f8"),
        ("break_node", "i8"),
        ("lateness", "f8"),
        ("violating_node", "i8"),  # of the first schedule tried, until one is feasible
        ("is_stored", "?"),  # whether it was the last to be evaluated
    ]
)


@routine
def choose_schedule(
    instance: Instance, solution: Solution, route: int, weights: Objectives, thorough: bool
) -> int:
    """Evaluate a route at its cheapest feasible schedule. Return NO_NODE, or a node to blame.

    Unless it is `thorough`, it stays near the old departure, and keeps a break that still works.
    """
    vehicle, summary, best = instance.vehicles[route], solution.routes[route], _new_best()
    blame = check_untimed(instance, solution, route) if instance.has_route_rules else NO_NODE
    if blame != NO_NODE:
        return blame
    best.cost, best.violating_node, departure = math.inf, NO_NODE, summary.departure
    _try_departures(instance, solution, route, weights, best, departure, thorough)
    if vehicle.break_latest < math.inf:
        back = time_at(solution.labels[vehicle.end], summary.departure) - vehicle.break_length
        is_needless = summary.break_node != NO_NODE and back <= vehicle.break_latest
        if thorough or is_needless or best.cost == math.inf or best.lateness > 0.0:
            _try_breaks(instance, solution, route, weights, best, departure, thorough)
    if best.cost < math.inf and not best.is_stored:
        move_break(solution, route, best.break_node)
        evaluate_route(instance, solution, route, best.departure, 0.0)
    return int(best.violating_node)


@inline
def _try_breaks(
    instance: Instance,
    solution: Solution,
    route: int,
    weights: Objectives,
    best: Record,
    departure: float,
    thorough: bool,
) -> None:
    """Try no break, and then its most promising place, or on a short route every place."""
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    is_short = summary.size <= _MAX_EXACT_STOPS
    move_break(solution, route, NO_NODE)
    _try_departures(instance, solution, route, weights, best, departure, thorough and is_short)
    if best.cost < math.inf and best.lateness == 0.0 and not thorough:
        return
    label_backwards(instance, solution, route)
    best.is_stored = False
    node, chosen, least = vehicle.start, NO_NODE, (math.inf, math.inf)
    while node != vehicle.end:
        node = solution.visits[node].next
        estimate = estimate_break(solution, vehicle, weights, node)
        if estimate < least:
            chosen, least = node, estimate
    node = vehicle.end
    while node != vehicle.start:
        if node == chosen or is_short:
            move_break(solution, route, node)
            _try_departures(instance, solution, route, weights, best, departure, thorough)
        node = solution.visits[node].previous


@routine
def _try_departures(
    instance: Instance,
    solution: Solution,
    route: int,
    weights: Objectives,
    best: Record,
    departure: float,
    thorough: bool,
) -> None:
    """Try a departure, and then earlier ones if the route is late, or later ones if it waits."""
    vehicle = instance.vehicles[route]
    soonest = soonest_departure(instance, solution, vehicle)
    is_free = instance.free_departure and instance.nodes[vehicle.start].latest > soonest
    departure = max(departure, soonest) if is_free else soonest
    for _ in range(_MAX_SHIFTS):
        timing = _try_schedule(instance, solution, route, weights, best, departure, 0.0)
        if not is_free:
            return
        shift = min(max(departure, timing.opens), timing.closes) - departure
        negligible = _NEGLIGIBLE_WAIT * solution.labels[vehicle.end].work
        if timing.violating_node == NO_NODE and timing.lateness == 0.0:
            if shift <= negligible or not instance.prices_time:
                break
        elif abs(shift) <= 2 * _nudge(departure):
            break
        if instance.table.constant_pace == 0.0:
            shift = shift * (1.0 + _OVERSHOOT) if shift < 0.0 else shift
        departure = max(departure + shift - _nudge(departure), soonest)

    is_exact = instance.has_route_rules and solution.routes[route].size <= _MAX_EXACT_STOPS
    if (thorough and instance.prices_time) or (is_exact and best.cost == math.inf):
        # Where wages outweigh driving, a departure that waits beats all those before it.
        first = min(timing.opens, timing.closes)
        first -= 2 * _OVERSHOOT * abs(departure - first) + negligible
        wage = weights.crew_cost * vehicle.cost_per_hour
        if is_exact or wage <= weights.transport_cost * vehicle.cost_per_driving_hour:
            first = soonest
        _sweep_breakpoints(instance, solution, route, weights, best, max(first, soonest))


@inline
def _sweep_breakpoints(
    instance: Instance,
    solution: Solution,
    route: int,
    weights: Objectives,
    best: Record,
    first: float,
) -> None:
    """Try the breakpoints in turn: between two, the cost is concave and no rule changes.

    It starts at `first` if the route is on time and waits then, and otherwise as soon as it may.
    """
    vehicle = instance.vehicles[route]
    soonest, last = (
        soonest_departure(instance, solution, vehicle),
        instance.nodes[vehicle.end].latest,
    )
    departure, step, unavoidable = first, 0.0, math.inf if instance.leeway > 0.0 else 0.0
    while departure <= last:
        timing = _try_schedule(instance, solution, route, weights, best, departure, 1.0)
        if departure == first > soonest and (timing.overdue > 0.0 or timing.opens <= first):
            departure = first = soonest
            continue
        nudge = _nudge(departure)
        if step > 2 * nudge and (instance.has_route_rules or timing.lateness > 0.0):
            _try_schedule(instance, solution, route, weights, best, departure - 2 * nudge, 0.0)
        unavoidable, step = min(unavoidable, timing.overdue), timing.until_breakpoint
        if timing.overdue > unavoidable or step == math.inf:
            return
        departure += step + nudge


@inline
def _nudge(departure: float) -> float:
    """Return a time that steps a departure past a breakpoint, whatever the rounding."""
    return 2e-8 * (1.0 + abs(departure) * 1e-3)


@routine
def _try_schedule(
    instance: Instance,
    solution: Solution,
    route: int,
    weights: Objectives,
    best: Record,
    departure: float,
    slope: float,
) -> Timing:
    """Evaluate one departure, and note it if it is the cheapest feasible schedule so far."""
    timing = evaluate_route(instance, solution, route, departure, slope)
    cost = weighted_cost(solution, route, weights)
    best.is_stored = timing.violating_node == NO_NODE and cost + 1e-12 * abs(cost) < best.cost
    if best.is_stored:
        best.cost, best.departure, best.lateness = cost, departure, timing.lateness
        best.break_node = solution.routes[route].break_node
    if best.is_stored or best.cost == math.inf:
        best.violating_node = timing.violating_node
    return timing
