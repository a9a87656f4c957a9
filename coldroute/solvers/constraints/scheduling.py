"""Chooses the departure and the driver's break of a scratch route."""

import math

from coldroute.jit import inline, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.constraint_data import ConstraintData
from coldroute.solvers.constraints.route_evaluation import evaluate_route, trip_release_time
from coldroute.solvers.constraints.scratch_route import (
    NO_BREAK,
    NO_VIOLATION,
    ScratchRoute,
    untimed_violation,
)
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_costs import weighted_cost

_TIME_EPSILON = 1e-7
_MAX_EXACT_STOPS = 8
"""Up to this many stops, every breakpoint is tried. A longer route is tried at even steps."""
_STEPS_PER_SHIFT = 24
_MAX_ATTEMPTS, _FALL_BACK_AFTER = 6, 2


@routine
def choose_schedule(
    instance: Instance,
    rules: ConstraintData,
    draft: ScratchRoute,
    weights: Objectives,
    thorough: bool,
) -> int:
    """Store the cheapest feasible schedule in `evaluations[1]` of the scratch route.

    Returns NO_VIOLATION, or the position of a violating stop if there is no feasible schedule.
    Unless `thorough` is set, it stays near the route's old timing and takes the first feasible
    break.
    """
    head, best = draft.header[0], draft.evaluations[1]
    best.cost, best.violating_stop = math.inf, untimed_violation(instance, rules, draft)
    if best.violating_stop != NO_VIOLATION:
        return int(best.violating_stop)
    kind, soonest = (
        rules.vehicle_types[instance.vehicles[head.route].vehicle_type],
        soonest_departure(instance, rules, draft),
    )
    known = head.break_after if kind.has_break else NO_BREAK
    _try_departures(instance, rules, draft, weights, soonest, known, thorough)
    if kind.has_break and (thorough or best.cost == math.inf or best.lateness > 0.0):
        _try_breaks(instance, rules, draft, weights, soonest, thorough)
    return int(best.violating_stop)


@inline
def soonest_departure(instance: Instance, rules: ConstraintData, draft: ScratchRoute) -> float:
    """Return when the shift has begun and the first trip's goods are released."""
    vehicle = instance.vehicles[draft.header[0].route]
    opens: float = instance.nodes[vehicle.start].earliest
    return (
        opens
        if rules.vehicle_types[vehicle.vehicle_type].is_under_way
        else max(opens, trip_release_time(rules, draft, 0))
    )


@inline
def _has_free_departure(instance: Instance, rules: ConstraintData, draft: ScratchRoute) -> bool:
    kind = rules.vehicle_types[instance.vehicles[draft.header[0].route].vehicle_type]
    return rules.free_departure and not kind.is_under_way


@inline
def _try_breaks(
    instance: Instance,
    rules: ConstraintData,
    draft: ScratchRoute,
    weights: Objectives,
    soonest: float,
    thorough: bool,
) -> None:
    """Try returning before the break is due, leaving after that, and each position for it."""
    head, best = draft.header[0], draft.evaluations[1]
    kind = rules.vehicle_types[instance.vehicles[head.route].vehicle_type]
    evaluate_route(instance, rules, draft, soonest, NO_BREAK, 0.0)
    last = head.size
    while last > 0 and draft.stops[last - 1].leave > kind.break_latest + _TIME_EPSILON:
        last -= 1
    for choice in range(last + 3):
        break_after, start = last + 2 - choice, soonest
        if choice < 2:
            break_after, start = NO_BREAK, (soonest, kind.break_latest)[choice]
            if choice == 1 and (
                soonest >= start or not _has_free_departure(instance, rules, draft)
            ):
                continue
        elif break_after < head.size:
            due = instance.nodes[draft.stops[break_after].order].latest
            if choice > 2 and due + _TIME_EPSILON < kind.break_earliest + kind.break_length:
                return
        _try_departures(instance, rules, draft, weights, start, break_after, thorough)
        if not thorough and best.cost < math.inf and best.lateness == 0.0:
            return


@routine
def _try_departures(
    instance: Instance,
    rules: ConstraintData,
    draft: ScratchRoute,
    weights: Objectives,
    soonest: float,
    break_after: int,
    thorough: bool,
) -> None:
    """Try the old departure, then earlier ones if the route is late, or later ones if it waits."""
    clock, is_free = draft.evaluations[0], _has_free_departure(instance, rules, draft)
    departure = max(draft.header[0].departure, soonest) if is_free else soonest
    for attempt in range(_MAX_ATTEMPTS if is_free else 1):
        _try_schedule(instance, rules, draft, weights, departure, break_after, 0.0)
        delay = min(clock.slack, clock.waited)
        if clock.overdue > 0.0 and departure > soonest:
            departure = max(departure - 1.1 * clock.overdue - _TIME_EPSILON, soonest)
            departure = soonest if attempt == _FALL_BACK_AFTER else departure
        elif clock.overdue > 0.0 and rules.leeway == 0.0:
            return
        elif (
            clock.overdue == 0.0
            and delay > _TIME_EPSILON
            and (instance.prices_time or clock.violating_stop >= 0)
        ):
            departure += delay
        else:
            break
    is_stuck = draft.evaluations[1].cost == math.inf and draft.header[0].size <= _MAX_EXACT_STOPS
    if is_free and (is_stuck or (thorough and instance.prices_time)):
        _sweep_breakpoints(instance, rules, draft, weights, soonest, break_after)


@inline
def _sweep_breakpoints(
    instance: Instance,
    rules: ConstraintData,
    draft: ScratchRoute,
    weights: Objectives,
    soonest: float,
    break_after: int,
) -> None:
    """Try both sides of each breakpoint: between two, the cost is concave and no rule changes."""
    clock, closes = (
        draft.evaluations[0],
        instance.nodes[instance.vehicles[draft.header[0].route].end].latest,
    )
    stride = (
        0.0 if draft.header[0].size <= _MAX_EXACT_STOPS else (closes - soonest) / _STEPS_PER_SHIFT
    )
    departure, unavoidable = soonest, math.inf if rules.leeway > 0.0 else 0.0
    while departure <= closes:
        _try_schedule(instance, rules, draft, weights, departure, break_after, 1.0)
        unavoidable, step = min(unavoidable, clock.overdue), max(clock.until_breakpoint, stride)
        if clock.overdue > unavoidable or step == math.inf:
            return
        nudge = _TIME_EPSILON * (1.0 + abs(departure) * 1e-3)
        if stride == 0.0 and step > 2 * nudge:
            _try_schedule(
                instance, rules, draft, weights, departure + step - nudge, break_after, 0.0
            )
        departure += step + nudge


@inline
def _try_schedule(
    instance: Instance,
    rules: ConstraintData,
    draft: ScratchRoute,
    weights: Objectives,
    departure: float,
    break_after: int,
    slope: float,
) -> None:
    """Evaluate one departure and break, and keep the result if it is the cheapest feasible one."""
    evaluate_route(instance, rules, draft, departure, break_after, slope)
    clock, best = draft.evaluations[0], draft.evaluations[1]
    clock.cost = weighted_cost(
        Objectives(clock.quality_loss, clock.crew_cost, clock.transport_cost), weights
    )
    if clock.violating_stop == NO_VIOLATION and clock.cost + 1e-12 * abs(clock.cost) < best.cost:
        draft.evaluations[1] = clock
    elif best.cost == math.inf:
        best.violating_stop = clock.violating_stop
