"""A city's day on which orders keep arriving, as a scenario and then as a plan."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace

from coldroute.jobs.timetable import timed_plans
from coldroute.jobs.workday import Workday
from coldroute.model.checker import Verdict
from coldroute.model.dispatch import Regime, Scenario
from coldroute.model.reasons import why_unassigned
from coldroute.model.run import TimedPlan, Unassigned

SLICES_PER_HOUR = 4


def city_scenario(workday: Workday, known_at: Mapping[str, float], slices: int | None) -> Scenario:
    """Divide the hours that the depots are open. `known_at` is by order id."""
    problem = workday.problem
    in_use = [vehicle for vehicle in problem.vehicle_types if vehicle.count]
    opens, closes = min(v.opens for v in in_use), max(v.closes for v in in_use)
    regime = Regime(
        opens=opens,
        cutoff=closes,
        last_boundary=closes,
        ends=closes,
        slices=slices or max(math.ceil((closes - opens) * SLICES_PER_HOUR - 1e-9), 1),
        loaded_to_order=frozenset(
            v.id for v in workday.fleet.vehicles if not v.interchangeable_stock
        ),
    )
    return Scenario(problem, tuple(max(known_at[o.id], opens) for o in problem.orders), regime)


def timed_day(workday: Workday, scenario: Scenario, verdict: Verdict) -> TimedPlan:
    """Put the day on the map and the clock, and tell which orders came too late."""
    (plan,) = timed_plans(workday, [verdict])
    stop_of = {order.id: stop for stop, order in enumerate(scenario.problem.orders)}
    unassigned = (
        _if_too_late(workday, scenario, stop_of[left.order_id], left)
        if left.code == "crowded_out"
        else left
        for left in plan.unassigned
    )
    return replace(plan, unassigned=tuple(unassigned))


def _if_too_late(workday: Workday, scenario: Scenario, stop: int, left: Unassigned) -> Unassigned:
    problem, boundaries = scenario.problem, scenario.regime.boundaries
    index = bisect_left(boundaries, scenario.known_at[stop] - 1e-9)
    if index == len(boundaries):
        return replace(left, code="known_too_late", reason="It came after the depots had closed.")
    from_then = (replace(v, opens=max(v.opens, boundaries[index])) for v in problem.vehicle_types)
    code, reason = why_unassigned(replace(problem, vehicle_types=tuple(from_then)), stop)
    if code == left.code:
        return left
    heard = f"It is first heard of at {workday.day.moment(boundaries[index]):%H:%M}."
    return replace(left, code="known_too_late", reason=f"{heard} {reason}")
