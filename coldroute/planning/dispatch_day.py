"""Simulates a city's day on which orders keep arriving, and returns it as a run."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import replace

from coldroute.errors import InputError
from coldroute.model.checker.evaluation import Evaluation
from coldroute.model.problem.dispatch import DispatchSettings, Scenario
from coldroute.model.results.run import Run, TimedPlan, Unassigned
from coldroute.planning.planner import PlanRequest, build_run
from coldroute.planning.problem_builder import DayProblem, build_problem
from coldroute.planning.timetable import timed_plans
from coldroute.solvers.dispatch.run_dispatcher import DispatchResult

SLICES_PER_HOUR = 4


def city_scenario(
    day_problem: DayProblem, known_at: Mapping[str, float], slices: int | None
) -> Scenario:
    """Return a scenario whose slices divide the fleet's hours. `known_at` is by order id."""
    if day_problem.fleet.even_days:
        raise InputError("simulate cannot honour even days. Drop even_days, or use plan.")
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
    """Convert the driven day into a timed plan, and mark the orders that arrived too late."""
    (plan,) = timed_plans(day_problem, [evaluation])
    stop_of = {order.id: stop for stop, order in enumerate(scenario.problem.orders)}
    unassigned = (
        _if_too_late(day_problem, scenario, stop_of[order.order_id], order)
        if order.code == "crowded_out"
        else order
        for order in plan.unassigned
    )
    return replace(plan, unassigned=tuple(unassigned))


def _if_too_late(
    day_problem: DayProblem, scenario: Scenario, stop: int, order: Unassigned
) -> Unassigned:
    """Change the reason for an unassigned order if the time of its arrival ruled it out."""
    problem, boundaries = scenario.problem, scenario.settings.boundaries
    index = bisect_left(boundaries, scenario.known_at[stop] - 1e-9)
    if index == len(boundaries):
        return replace(order, code="known_too_late", reason="It came after the depots had closed.")
    from_then = (replace(v, opens=max(v.opens, boundaries[index])) for v in problem.vehicle_types)
    code, reason = day_problem.why_unassigned(
        replace(problem, vehicle_types=tuple(from_then)), stop
    )
    if code == order.code:
        return order
    heard = f"It is first heard of at {day_problem.day.moment(boundaries[index]):%H:%M}."
    return replace(order, code="known_too_late", reason=f"{heard} {reason}")


def simulate_day(
    request: PlanRequest,
    known_at: Mapping[str, float],
    slices: int | None,
    run_day: Callable[..., DispatchResult],
) -> Run:
    """Dispatch a city's day. `known_at` has the hour at which each order arrives, by its id."""
    travel_times, inputs = request.travel_times, replace(request.inputs, known_at=known_at)
    day_problem = build_problem(travel_times, inputs, request.search.threads, single_window=True)
    scenario = city_scenario(day_problem, known_at, slices)
    driven = run_day(scenario, weights=request.weights)
    front = (timed_day(day_problem, scenario, driven.evaluation),)
    return build_run(request, day_problem, driven.effort, front)
