"""A city's day on which orders keep arriving, as a scenario and then as a plan."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import replace

from coldroute.model.checker.evaluation import Evaluation
from coldroute.model.checker.unassigned_reasons import unassigned_reason
from coldroute.model.problem.dispatch import DispatchSettings, Scenario
from coldroute.model.results.run import Run, TimedPlan, Unassigned
from coldroute.planning.planner import PlanRequest, build_run
from coldroute.planning.problem_builder import DayProblem, build_problem
from coldroute.planning.timetable import timed_plans
from coldroute.solvers.dispatch.day import Dispatched

SLICES_PER_HOUR = 4


def city_scenario(
    day_problem: DayProblem, known_at: Mapping[str, float], slices: int | None
) -> Scenario:
    """Divide the hours that the depots are open. `known_at` is by order id."""
    problem = day_problem.problem
    in_use = [vehicle for vehicle in problem.vehicle_types if vehicle.count]
    opens, closes = min(v.opens for v in in_use), max(v.closes for v in in_use)
    settings = DispatchSettings(
        opens=opens,
        cutoff=closes,
        last_boundary=closes,
        ends=closes,
        slices=slices or max(math.ceil((closes - opens) * SLICES_PER_HOUR - 1e-9), 1),
        loaded_to_order=frozenset(
            v.id for v in day_problem.fleet.vehicles if not v.interchangeable_stock
        ),
    )
    return Scenario(problem, tuple(max(known_at[o.id], opens) for o in problem.orders), settings)


def timed_day(day_problem: DayProblem, scenario: Scenario, evaluation: Evaluation) -> TimedPlan:
    """Put the day on the map and the clock, and tell which orders came too late."""
    (plan,) = timed_plans(day_problem, [evaluation])
    stop_of = {order.id: stop for stop, order in enumerate(scenario.problem.orders)}
    unassigned = (
        _if_too_late(day_problem, scenario, stop_of[left.order_id], left)
        if left.code == "crowded_out"
        else left
        for left in plan.unassigned
    )
    return replace(plan, unassigned=tuple(unassigned))


def _if_too_late(
    day_problem: DayProblem, scenario: Scenario, stop: int, left: Unassigned
) -> Unassigned:
    problem, boundaries = scenario.problem, scenario.settings.boundaries
    index = bisect_left(boundaries, scenario.known_at[stop] - 1e-9)
    if index == len(boundaries):
        return replace(left, code="known_too_late", reason="It came after the depots had closed.")
    from_then = (replace(v, opens=max(v.opens, boundaries[index])) for v in problem.vehicle_types)
    code, reason = unassigned_reason(replace(problem, vehicle_types=tuple(from_then)), stop)
    if code == left.code:
        return left
    heard = f"It is first heard of at {day_problem.day.moment(boundaries[index]):%H:%M}."
    return replace(left, code="known_too_late", reason=f"{heard} {reason}")


def simulate_day(
    request: PlanRequest,
    known_at: Mapping[str, float],
    slices: int | None,
    run_day: Callable[..., Dispatched],
) -> Run:
    """Dispatch a city's day. `known_at` has the hour at which each order arrives, by its id."""
    travel_times, inputs = request.travel_times, request.inputs
    day_problem = build_problem(travel_times, inputs, request.search.threads)
    scenario = city_scenario(day_problem, known_at, slices)
    driven = run_day(scenario, weights=request.weights)
    front = (timed_day(day_problem, scenario, driven.evaluation),)
    return build_run(request, day_problem, driven.effort, front)
