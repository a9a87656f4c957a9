"""Plans one day: builds its problem, searches it, and returns the front as a run."""

import datetime as dt
import logging
from dataclasses import dataclass, replace
from functools import partial
from statistics import mode

from coldroute.model.inputs.named_plan import NamedPlan
from coldroute.model.inputs.search_settings import Effort, Search
from coldroute.model.problem.plan import Objectives
from coldroute.model.results.run import LONG_WALK_M, Run, TimedPlan
from coldroute.planning.chance_constraint import ChanceConstraint, buffered_problem
from coldroute.planning.even_days import find_even_plan
from coldroute.planning.initial_solution import initial_solution
from coldroute.planning.problem_builder import DayInputs, DayProblem, build_problem
from coldroute.planning.timetable import timed_plans
from coldroute.planning.travel_times.source import TravelTimeSource
from coldroute.solvers.departures import DepartureRounder, with_rounding_margin
from coldroute.solvers.run_search import algorithm_name, find_front

_log = logging.getLogger(__name__)
_MAX_WALKS_LISTED = 5


@dataclass(frozen=True)
class PlanRequest:
    """Everything that planning a day needs. A batch pickles it and sends it to a worker."""

    travel_times: TravelTimeSource
    inputs: DayInputs
    weights: Objectives
    search: Search
    on_time: float | None
    start: NamedPlan | None = None


def plan_day(request: PlanRequest) -> Run:
    """Build the day's problem and search it. The run has no id until it is stored."""
    weights, search, spread = request.weights, request.search, request.travel_times.spread
    single_window = algorithm_name(search) == "mpmoacs"
    day_problem = build_problem(
        request.travel_times, request.inputs, search.threads, single_window=single_window
    )
    problem, initial, baseline, constraint = day_problem.problem, None, None, None
    if request.start:
        initial, baseline = initial_solution(day_problem, request.start, weights)
    stand_in = with_rounding_margin(problem)
    if request.on_time and spread and day_problem.simulator:
        constraint = ChanceConstraint(problem, day_problem.simulator, request.on_time, weights)
        stand_in = buffered_problem(stand_in, spread, request.on_time)
    postprocess = constraint.enforce if constraint else DepartureRounder(problem)
    solve = partial(find_front, problem, postprocess=postprocess)
    if by := request.inputs.fleet.even_days:
        front, even_days = find_even_plan(solve, by, weights, search, stand_in, initial)
    else:
        front, even_days = solve(weights, search, stand_in=stand_in, start=initial), None
    plans = timed_plans(day_problem, front.plans, constraint)
    run = build_run(request, day_problem, front.effort, plans)
    return replace(run, baseline=baseline, even_days=even_days)


def build_run(
    request: PlanRequest, day_problem: DayProblem, effort: Effort, front: tuple[TimedPlan, ...]
) -> Run:
    """Return a run that holds a front and the inputs that it was planned from."""
    travel_times, inputs = request.travel_times, request.inputs
    _warn_of_long_walks(front[0])
    _warn_if_nobody_is_served(front[0], inputs)
    return Run(
        id=0,
        created_at=dt.datetime.now(dt.UTC),
        date=inputs.date,
        timezone=travel_times.zone.key,
        orders_file=inputs.orders_source.base_name,
        orders=day_problem.orders,
        fleet_toml=inputs.fleet.text,
        prefer=request.weights,
        search=request.search,
        effort=effort,
        fitted_at=travel_times.fit.fitted_at if travel_times.fit else None,
        note=travel_times.note,
        has_roads=travel_times.has_roads,
        front=front,
        on_time=request.on_time,
    )


def _warn_if_nobody_is_served(plan: TimedPlan, inputs: DayInputs) -> None:
    if not inputs.orders:
        _log.warning(
            "%s has no orders, so the plan for %s is empty.", inputs.orders_source, inputs.date
        )
    elif plan.unassigned and not plan.routes:
        code = mode(order.code for order in plan.unassigned)
        example = next(order for order in plan.unassigned if order.code == code)
        _log.warning(
            "The plan for %s serves no order. The commonest reason is that of '%s': %s",
            *(inputs.orders_source, example.order_id, example.reason),
        )


def _warn_of_long_walks(plan: TimedPlan) -> None:
    walks = [(s.walk_m or 0.0, s.order_id) for route in plan.routes.values() for s in route.stops]
    if long := sorted((walk for walk in walks if walk[0] > LONG_WALK_M), reverse=True):
        listed = [f"'{order}' ({metres:.0f} m)" for metres, order in long[:_MAX_WALKS_LISTED]]
        more = [f"and {len(long) - len(listed):,} more"] * (len(long) > len(listed))
        _log.warning(
            "The walk from the vehicle is over %g m at %s. Check the positions, or limit it with "
            "the fleet's max_walk_m.",
            *(LONG_WALK_M, ", ".join(listed + more)),
        )
