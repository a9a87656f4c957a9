"""Waiting strategies: when to set off. A vehicle that waits can still be sent elsewhere."""

import math
from collections.abc import Sequence

from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Plan, Route


def earliest_starts(problem: Problem, route: Route) -> list[float]:
    """Return when each stop's service starts, if the vehicle waits only for windows."""
    vehicle = problem.vehicle_types[route.vehicle_type]
    place, now, starts = vehicle.start, route.departure, []
    for order in (problem.orders[stop] for stop in route.stops):
        arrival = problem.table.arrive(vehicle.first_row + place, order.place, now)
        starts.append(max(arrival, order.earliest))
        place, now = order.place, starts[-1] + order.service
    return starts


def latest_starts(problem: Problem, route: Route, home_by: float = math.inf) -> list[float]:
    """Return how late each stop's service may start, with the rest of the route on time."""
    vehicle = problem.vehicle_types[route.vehicle_type]
    place, start, starts = vehicle.end, min(vehicle.closes, home_by), []
    for order in (problem.orders[stop] for stop in reversed(route.stops)):
        if start < math.inf:
            start = problem.table.leave_by(vehicle.first_row + order.place, place, start)
        place, start = order.place, min(start - order.service, order.latest)
        starts.append(start)
    return starts[::-1]


def set_off_for(problem: Problem, route: Route, starts: Sequence[float]) -> dict[int, float]:
    """Return when to set off for each stop so as to arrive at a given time, and no sooner.

    A crew that is paid by the hour waits only at the depot.
    """
    vehicle = problem.vehicle_types[route.vehicle_type]
    place, times = vehicle.start, {}
    for stop, start in zip(
        route.stops[: 1 if vehicle.cost_per_hour else None], starts, strict=False
    ):
        onward = problem.orders[stop].place
        if start < math.inf:
            times[stop] = problem.table.leave_by(vehicle.first_row + place, onward, start)
        place = onward
    return times


def just_in_time(problem: Problem, plan: Plan) -> dict[int, float]:
    """Return times to set off that arrive as each service can start. See `set_off_for`."""
    times: dict[int, float] = {}
    for route in plan.routes:
        times |= set_off_for(problem, route, earliest_starts(problem, route))
    return times
