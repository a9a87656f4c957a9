"""Chooses a draft's departure and its driver's break."""

import math

from coldroute.jit import inline, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.data import Rules
from coldroute.solvers.constraints.route_evaluation import drive, release_of
from coldroute.solvers.constraints.scratch_route import NO_REST, NOBODY, Draft, misfit
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.pricing import weigh

_NUDGE = 1e-7
_SHORT = 8
"""Up to this many stops, every breakpoint is tried. A longer route is tried at even steps."""
_STEPS_PER_SHIFT = 24
_NUDGES, _FALL_BACK_AFTER = 6, 2


@routine
def arrange(
    instance: Instance, rules: Rules, draft: Draft, weights: Objectives, thorough: bool
) -> int:
    """Leave the cheapest legal drive on the draft's second clock, or return a stop to blame.

    Unless it is `thorough`, it stays near the timing that the route had, and takes the first break
    that works.
    """
    head, best = draft.head[0], draft.clocks[1]
    best.cost, best.blame = math.inf, misfit(instance, rules, draft)
    if best.blame != NOBODY:
        return int(best.blame)
    kind, soonest = (
        rules.kinds[instance.vehicles[head.route].kind],
        soonest_departure(instance, rules, draft),
    )
    known = head.break_after if kind.has_rest else NO_REST
    _time(instance, rules, draft, weights, soonest, known, thorough)
    if kind.has_rest and (thorough or best.cost == math.inf or best.lateness > 0.0):
        _place_the_break(instance, rules, draft, weights, soonest, thorough)
    return int(best.blame)


@inline
def soonest_departure(instance: Instance, rules: Rules, draft: Draft) -> float:
    """Return when the shift has begun and the first trip's goods are released."""
    vehicle = instance.vehicles[draft.head[0].route]
    opens: float = instance.nodes[vehicle.start].earliest
    return (
        opens if rules.kinds[vehicle.kind].is_under_way else max(opens, release_of(rules, draft, 0))
    )


@inline
def _is_free(instance: Instance, rules: Rules, draft: Draft) -> bool:
    kind = rules.kinds[instance.vehicles[draft.head[0].route].kind]
    return rules.free_departure and not kind.is_under_way


@inline
def _place_the_break(
    instance: Instance,
    rules: Rules,
    draft: Draft,
    weights: Objectives,
    soonest: float,
    thorough: bool,
) -> None:
    """Try to be back before it is owed, to leave after that, and then each place for it."""
    head, best = draft.head[0], draft.clocks[1]
    kind = rules.kinds[instance.vehicles[head.route].kind]
    drive(instance, rules, draft, soonest, NO_REST, 0.0)
    last = head.size
    while last > 0 and draft.stops[last - 1].leave > kind.rest_latest + _NUDGE:
        last -= 1
    for choice in range(last + 3):
        break_after, start = last + 2 - choice, soonest
        if choice < 2:
            break_after, start = NO_REST, (soonest, kind.rest_latest)[choice]
            if choice == 1 and (soonest >= start or not _is_free(instance, rules, draft)):
                continue
        elif break_after < head.size:
            due = instance.nodes[draft.stops[break_after].order].latest
            if choice > 2 and due + _NUDGE < kind.rest_earliest + kind.rest_length:
                return
        _time(instance, rules, draft, weights, start, break_after, thorough)
        if not thorough and best.cost < math.inf and best.lateness == 0.0:
            return


@routine
def _time(
    instance: Instance,
    rules: Rules,
    draft: Draft,
    weights: Objectives,
    soonest: float,
    break_after: int,
    thorough: bool,
) -> None:
    """Start from the known departure. Leave earlier if that is late, and later if it waits."""
    clock, is_free = draft.clocks[0], _is_free(instance, rules, draft)
    departure = max(draft.head[0].departure, soonest) if is_free else soonest
    for attempt in range(_NUDGES if is_free else 1):
        _try(instance, rules, draft, weights, departure, break_after, 0.0)
        delay = min(clock.slack, clock.waited)
        if clock.overdue > 0.0 and departure > soonest:
            departure = max(departure - 1.1 * clock.overdue - _NUDGE, soonest)
            departure = soonest if attempt == _FALL_BACK_AFTER else departure
        elif clock.overdue > 0.0 and rules.leeway == 0.0:
            return
        elif clock.overdue == 0.0 and delay > _NUDGE and (instance.prices_time or clock.blame >= 0):
            departure += delay
        else:
            break
    is_stuck = draft.clocks[1].cost == math.inf and draft.head[0].size <= _SHORT
    if is_free and (is_stuck or (thorough and instance.prices_time)):
        _sweep(instance, rules, draft, weights, soonest, break_after)


@inline
def _sweep(
    instance: Instance,
    rules: Rules,
    draft: Draft,
    weights: Objectives,
    soonest: float,
    break_after: int,
) -> None:
    """Try both sides of each breakpoint: between two, the cost is concave and no rule changes."""
    clock, closes = (
        draft.clocks[0],
        instance.nodes[instance.vehicles[draft.head[0].route].end].latest,
    )
    stride = 0.0 if draft.head[0].size <= _SHORT else (closes - soonest) / _STEPS_PER_SHIFT
    departure, unavoidable = soonest, math.inf if rules.leeway > 0.0 else 0.0
    while departure <= closes:
        _try(instance, rules, draft, weights, departure, break_after, 1.0)
        unavoidable, step = min(unavoidable, clock.overdue), max(clock.smooth_for, stride)
        if clock.overdue > unavoidable or step == math.inf:
            return
        nudge = _NUDGE * (1.0 + abs(departure) * 1e-3)
        if stride == 0.0 and step > 2 * nudge:
            _try(instance, rules, draft, weights, departure + step - nudge, break_after, 0.0)
        departure += step + nudge


@inline
def _try(
    instance: Instance,
    rules: Rules,
    draft: Draft,
    weights: Objectives,
    departure: float,
    break_after: int,
    slope: float,
) -> None:
    drive(instance, rules, draft, departure, break_after, slope)
    clock, best = draft.clocks[0], draft.clocks[1]
    clock.cost = weigh(
        Objectives(clock.quality_loss, clock.crew_cost, clock.transport_cost), weights
    )
    if clock.blame == NOBODY and clock.cost + 1e-12 * abs(clock.cost) < best.cost:
        draft.clocks[1] = clock
    elif best.cost == math.inf:
        best.blame = clock.blame
