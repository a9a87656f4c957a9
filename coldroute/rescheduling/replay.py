"""Rebuilds a stored day's state by replaying its events, and converts a state into a plan."""

import math
from collections.abc import Sequence
from dataclasses import replace

from coldroute.errors import InputError, Source
from coldroute.model.clock import Day
from coldroute.model.inputs.events import ON_THE_ROADS, Event
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.problem.definition import Problem
from coldroute.model.results.run import Run, TimedPlan, TimedRoute
from coldroute.planning.even_days import with_fair_shares
from coldroute.planning.orders import late_cost_per_hour
from coldroute.planning.problem_builder import DayInputs, DayProblem, build_problem
from coldroute.planning.travel_times.source import RoadTravelTimes, TravelTimeSource
from coldroute.rescheduling.activities import timed_route_of
from coldroute.rescheduling.day_state import DayState
from coldroute.rescheduling.event_validation import history_of, validate_events
from coldroute.rescheduling.road_index import RoadIndex

_ROUNDING_S = 1.0


def replay_events(
    travel_times: TravelTimeSource,
    run: Run,
    plan: TimedPlan,
    fleet: Fleet,
    events: Sequence[Event] = (),
    source: Source | None = None,
    threads: int | None = None,
) -> DayState:
    """Return the state of a plan's day after its run's own events, and then after `events`."""
    day, history = Day(run.date, travel_times.zone), history_of(run)
    source = source or Source(f"run {run.id}")
    roads = (
        RoadIndex(travel_times.city.roads) if isinstance(travel_times, RoadTravelTimes) else None
    )
    events = validate_events(events, run, plan, roads, day, source)
    added = {event.order_id: event.order for event in events if event.order}
    # The lines of the run's own orders are not lines of `source`.
    deliveries = {name: replace(order, line=0) for name, order in run.orders.items()} | added
    active = [deliveries[name] for name in sorted(_active_orders(run, plan, events, day))]
    on_roads = [event for event in (*history, *events) if event.kind in ON_THE_ROADS]
    slowdowns = [roads.slowdown(event, day) for event in on_roads] if roads else []
    known_at = {e.order_id: day.elapsed(e.time_s) for e in (*history, *events) if e.kind == "add"}
    inputs = DayInputs(active, source, fleet, run.date, known_at)
    day_problem = build_problem(travel_times, inputs, threads, slowdowns)
    _require_the_same_map(day_problem, run)
    orders = {**run.orders, **{name: day_problem.orders[name] for name in added}}
    if fleet.even_days and plan.routes:
        day_problem = replace(
            day_problem, problem=_kept_even(day_problem, run, plan, fleet.even_days)
        )
    state = DayState(day_problem, plan, orders, history, roads)
    for event in events:
        state.apply(event)
    return state


def _kept_even(day_problem: DayProblem, run: Run, plan: TimedPlan, by: str) -> Problem:
    """Return the problem with the plan's mean day as each vehicle's fair share."""
    hours = day_problem.day.hours
    days = [
        hours(route.return_time) - hours(route.departure) if by == "hours" else len(route.stops)
        for route in plan.routes.values()
    ]
    return with_fair_shares(day_problem.problem, by, days, plan.objectives, run.prefer)


def _require_the_same_map(day_problem: DayProblem, run: Run) -> None:
    lost = {left.order_id for left in day_problem.off_the_map} & run.orders.keys()
    if lost - {left.order_id for left in run.front[0].unassigned}:
        raise InputError(
            f"Order '{min(lost)}' of run {run.id} is off the city's map. Plan the day again."
        )


def current_plan(state: DayState, old: TimedPlan) -> TimedPlan:
    """Return the whole day as a timed plan. A route that has not changed is `old`'s own."""
    day_problem, routes = state.day_problem, {}
    day, fleet, drawn = day_problem.day, day_problem.fleet, day_problem.legs.drawn
    late_costs = {
        name: late_cost_per_hour(order, fleet) for name, order in state.deliveries.items()
    }
    types = {vehicle.id: vehicle for vehicle in day_problem.problem.vehicle_types}
    for entry in fleet.vehicles:
        for name in entry.names:
            if name in state.vehicles and (activities := state.vehicles[name].activities):
                route = timed_route_of(activities, types[entry.id], late_costs, drawn, day)
                is_unchanged = _is_as_before(route, old.routes.get(name))
                routes[name] = old.routes[name] if is_unchanged else route
    unassigned = tuple(left for _, left in sorted(state.unassigned.items()))
    return TimedPlan(number=1, routes=routes, unassigned=unassigned)


def _is_as_before(route: TimedRoute, old: TimedRoute | None) -> bool:
    """Return whether two timed routes differ only by rounding."""

    def times(each: TimedRoute) -> list[tuple[str, float]]:
        marks = [
            ("", each.departure),
            ("", each.return_time),
            *((p.depot, p.end) for p in each.pauses),
        ]
        marks += [(s.order_id, time) for s in each.stops for time in (s.arrival, s.departure)]
        return [(name, time.timestamp()) for name, time in marks]

    if (
        old is None
        or len(times(old)) != len(times(route))
        or abs(old.distance_m - route.distance_m) > 1
    ):
        return False
    pairs = zip(times(old), times(route), strict=True)
    return all(a == b and abs(one - other) <= _ROUNDING_S for (a, one), (b, other) in pairs)


def _active_orders(run: Run, plan: TimedPlan, events: Sequence[Event], day: Day) -> set[str]:
    """Return the ids of the orders that the pair table needs.

    They are the new ones, and each vehicle's from the last stop that it had left before any event.
    """
    done = {event.order_id for event in events if event.kind == "done"}
    since = min((day.elapsed(event.time_s) for event in events), default=math.inf)
    since = min(since, day.hours(run.revision.at)) if run.revision else since
    wanted = {event.order_id for event in events if event.order}
    for route in plan.routes.values():
        is_open = [s.order_id in done or day.hours(s.departure) >= since for s in route.stops]
        first = max([*is_open, True].index(True) - 1, 0)
        wanted |= {stop.order_id for stop in route.stops[first:]}
    return wanted
