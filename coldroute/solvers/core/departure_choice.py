"""Chooses a route's departure, with its breaks where they are."""

import math

from coldroute.jit import inline, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.intrinsics import Record, local_record
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_evaluation import (
    Timing,
    evaluate_route,
    soonest_departure,
)
from coldroute.solvers.core.solution import NO_NODE, Solution, weighted_cost

MAX_EXACT_STOPS = 8
"""Up to this many stops, a route counts as infeasible only if every schedule is."""
_MAX_SHIFTS = 4
_NEGLIGIBLE_WAIT = 0.002
"""As a share of the route's work. Only a thorough choice leaves later to avoid less."""
_OVERSHOOT = 0.1
"""A route leaves this share earlier than seems enough, as its legs may then take longer."""

new_trials = local_record(
    [
        ("route", "i8"),
        ("old_departure", "f8"),
        # The cheapest feasible schedule so far.
        ("cost", "f8"),
        ("departure", "f8"),
        ("lateness", "f8"),
        ("violating_node", "i8"),  # of the last schedule tried, until one is feasible
        ("is_stored", "?"),  # whether it was the last to be evaluated
    ]
)


@routine
def try_departures(
    instance: Instance, solution: Solution, weights: Objectives, trials: Record, thorough: bool
) -> None:
    """Try a departure, and then earlier ones if the route is late, or later ones if it waits."""
    route, departure = trials.route, trials.old_departure
    vehicle = instance.vehicles[route]
    soonest = soonest_departure(instance, solution, vehicle)
    is_free = instance.free_departure and instance.nodes[vehicle.start].latest > soonest
    departure = max(departure, soonest) if is_free else soonest
    for _ in range(_MAX_SHIFTS):
        timing = _try_schedule(instance, solution, weights, trials, departure, 0.0)
        if not is_free:
            return
        shift = min(max(departure, timing.opens), timing.closes) - departure
        negligible = _NEGLIGIBLE_WAIT * solution.labels[vehicle.end].work
        if timing.violating_node == NO_NODE and timing.lateness == 0.0:
            if abs(shift) <= negligible or not instance.prices_time:
                break
        elif abs(shift) <= 2 * _nudge(departure):
            break
        if instance.table.constant_pace == 0.0:
            shift = shift * (1.0 + _OVERSHOOT) if shift < 0.0 else shift
        departure = max(departure + shift - _nudge(departure), soonest)

    is_exact = instance.has_route_rules and solution.routes[route].size <= MAX_EXACT_STOPS
    if (thorough and instance.prices_time) or (is_exact and trials.cost == math.inf):
        # Where wages outweigh driving, a departure that waits beats all those before it.
        first = min(timing.opens, timing.closes)
        first -= 2 * _OVERSHOOT * abs(departure - first) + negligible
        wage = weights.crew_cost * vehicle.cost_per_hour
        if is_exact or wage <= weights.transport_cost * vehicle.cost_per_driving_hour:
            first = soonest
        _sweep_breakpoints(instance, solution, weights, trials, max(first, soonest))


@inline
def _sweep_breakpoints(
    instance: Instance,
    solution: Solution,
    weights: Objectives,
    trials: Record,
    first: float,
) -> None:
    """Try the breakpoints in turn: between two, the cost is concave and no rule changes.

    It starts at `first` if the route is on time and waits then, and otherwise as soon as it may.
    """
    vehicle = instance.vehicles[trials.route]
    soonest = soonest_departure(instance, solution, vehicle)
    last = instance.nodes[vehicle.end].latest
    departure, step, unavoidable = first, 0.0, math.inf if instance.leeway > 0.0 else 0.0
    while departure <= last:
        timing = _try_schedule(instance, solution, weights, trials, departure, 1.0)
        if departure == first > soonest and (timing.overdue > 0.0 or timing.opens <= first):
            departure = first = soonest
            continue
        nudge = _nudge(departure)
        if step > 2 * nudge and (instance.has_route_rules or timing.lateness > 0.0):
            _try_schedule(instance, solution, weights, trials, departure - 2 * nudge, 0.0)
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
    weights: Objectives,
    trials: Record,
    departure: float,
    slope: float,
) -> Timing:
    """Evaluate one departure, and note it if it is the cheapest feasible schedule so far."""
    timing = evaluate_route(instance, solution, trials.route, departure, slope)
    cost = weighted_cost(solution, trials.route, weights)
    trials.is_stored = timing.violating_node == NO_NODE and cost + 1e-12 * abs(cost) < trials.cost
    if trials.is_stored:
        trials.cost, trials.departure, trials.lateness = cost, departure, timing.lateness
    if trials.is_stored or trials.cost == math.inf:
        trials.violating_node = timing.violating_node
    return timing
