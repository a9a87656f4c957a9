"""Converts evaluated plans into timed plans, with local times, geometry and reasons."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import zip_longest

import numpy as np

from coldroute.model.checker.evaluation import Evaluation, vehicle_names
from coldroute.model.checker.schedule import Schedule, Visit
from coldroute.model.clock import HOUR_S
from coldroute.model.geometry import distance_m, from_wkb, to_wkb
from coldroute.model.problem.pair_table import Leg
from coldroute.model.results.run import (
    TimedPause,
    TimedPlan,
    TimedRoute,
    TimedStop,
    Unassigned,
    in_order_of_time,
)
from coldroute.planning.chance_constraint import ChanceConstraint
from coldroute.planning.problem_builder import DayProblem, unassigned

_FLEET_IS_FULL = ("crowded_out", "optional", "pinned")


def timed_plans(
    day_problem: DayProblem,
    evaluations: Sequence[Evaluation],
    constraint: ChanceConstraint | None = None,
) -> tuple[TimedPlan, ...]:
    """Convert a front. A route or an unassigned order that plans share is converted once."""
    problem, geometry = day_problem.problem, GeometryCache(day_problem)
    schedules = {schedule.route: schedule for e in evaluations for schedule in e.schedules}
    geometry.draw(leg for schedule in schedules.values() for leg in schedule.legs)
    routes = {route: timed_route(day_problem, s, geometry) for route, s in schedules.items()}

    @cache
    def explained(stop: int) -> Unassigned:
        code, reason = day_problem.why_unassigned(problem, stop)
        if code in _FLEET_IS_FULL and constraint and not constraint.can_serve_alone(stop):
            code, reason = "on_time", "Even a vehicle sent straight there is late too often."
        return unassigned(day_problem.orders[problem.orders[stop].id], code, reason)

    plans = []
    for number, plan in enumerate((evaluation.plan for evaluation in evaluations), start=1):
        left_out = [*day_problem.off_the_map, *map(explained, plan.unassigned)]
        named = zip(vehicle_names(problem, plan), plan.routes, strict=True)
        plans.append(
            TimedPlan(
                number=number,
                routes={name: routes[route] for name, route in named},
                unassigned=tuple(sorted(left_out, key=lambda order: order.order_id)),
            )
        )
    return tuple(plans)


class GeometryCache:
    """The lines of a day's legs, as WKB. Each is drawn once."""

    def __init__(self, day_problem: DayProblem) -> None:
        self._legs = day_problem.legs
        self._lines: dict[Leg, bytes] = {}

    def draw(self, legs: Iterable[Leg]) -> None:
        """Compute the lines of many legs in one batch."""
        if new := sorted(set(map(self._drawable, legs)) - self._lines.keys()):
            self._lines.update(zip(new, map(to_wkb, self._legs.lines(new)), strict=True))

    def line(self, *legs: Leg) -> bytes:
        """Return the line through some legs that are drawn already."""
        lines = [self._lines[self._drawable(leg)] for leg in legs]
        return lines[0] if len(lines) == 1 else to_wkb(np.concatenate([*map(from_wkb, lines)]))

    def is_captured(self, leg: Leg) -> bool:
        """Return whether a leg is timed by its own captures."""
        return bool(self._legs.captured[self._drawable(leg)[:2]])

    def _drawable(self, leg: Leg) -> Leg:
        """Replace the last leg of an open route, which has no destination, with an empty one."""
        open_end = self._legs.open_end
        return leg if leg.destination < open_end else Leg(leg.origin, leg.origin % open_end)


def timed_route(day_problem: DayProblem, schedule: Schedule, geometry: GeometryCache) -> TimedRoute:
    """Convert a schedule. Its legs must have been drawn."""
    moment = day_problem.day.moment
    vehicle_type = day_problem.problem.vehicle_types[schedule.route.vehicle_type]
    entry = day_problem.fleet.entry(vehicle_type.id)
    lines = tuple(geometry.line(*legs) for legs in _legs_by_stop(schedule))
    return TimedRoute(
        vehicle_type=entry.id,
        depot=entry.depot,
        end_depot=entry.end_depot,
        departure=moment(schedule.route.departure),
        return_time=moment(schedule.return_time),
        distance_m=schedule.length * 1000,
        objectives=schedule.objectives,
        stops=_timed_stops(day_problem, schedule, lines),
        pauses=_timed_pauses(day_problem, schedule, entry.depot),
        legs_wkb=lines,
        drawn=day_problem.legs.drawn,
        captured_legs=sum(map(geometry.is_captured, schedule.legs)),
    )


def _legs_by_stop(schedule: Schedule) -> Iterator[list[Leg]]:
    """Yield the legs to each stop and to the end: two where there is a reload on the way."""
    legs, reloads = iter(schedule.legs), dict(schedule.route.reloads)
    for position, leg in enumerate(legs):
        yield [leg, next(legs)] if position in reloads else [leg]


def _timed_stops(
    day_problem: DayProblem, schedule: Schedule, lines: Sequence[bytes]
) -> tuple[TimedStop, ...]:
    doors = [day_problem.orders[visit.order.id].position for visit in schedule.visits]
    kerbs = [from_wkb(line)[-1] for line in lines[:-1]]
    walks_m = distance_m(kerbs, doors).round(1).tolist() if doors and day_problem.legs.roads else []
    moment = day_problem.day.moment
    forecasts = day_problem.simulator.forecasts(schedule) if day_problem.simulator else []
    return tuple(
        TimedStop(
            order_id=visit.order.id,
            loaded_at=moment(visit.loaded_at),
            arrival=moment(visit.arrival),
            service_start=moment(visit.service_start + visit.order.walk),
            departure=moment(visit.departure),
            quality_loss=visit.quality_loss,
            arrival_p10=moment(forecast.early) if forecast else None,
            arrival_p90=moment(forecast.late) if forecast else None,
            on_time_probability=forecast.on_time if forecast else None,
            late_s=float(round(visit.order.time_late(visit.service_start) * HOUR_S)),
            walk_m=walk_m,
            walk_s=float(round(visit.order.walk * HOUR_S)),
        )
        for visit, forecast, walk_m in zip_longest(schedule.visits, forecasts, walks_m)
    )


def _timed_pauses(day_problem: DayProblem, schedule: Schedule, home: str) -> tuple[TimedPause, ...]:
    """Convert the pauses. A reload counts from the arrival, so it may hold a break."""
    fleet, moment = day_problem.fleet, day_problem.day.moment
    depots = {depot.id: (depot.lon, depot.lat) for depot in fleet.depots}
    places = [depots[home]]  # Then the end of each leg.
    for call in schedule.calls():
        if isinstance(call, Visit):
            places.append(day_problem.orders[call.order.id].position)
        elif call.reload_depot:
            places.append(depots[call.reload_depot.id])
    pauses, reloads = [], 0
    for pause in schedule.pauses:
        depot = pause.reload_depot
        reloads += bool(depot)
        lon, lat = places[pause.after + reloads if depot else pause.legs_driven]
        timed = TimedPause(
            kind="reload" if depot else "break",
            after=pause.after,
            start=moment(pause.arrival if depot else pause.start),
            end=moment(pause.departure),
            lon=lon,
            lat=lat,
            depot=depot.id if depot else "",
            window=0 if pause.number is None else pause.number + 1,
        )
        pauses.append(timed)
    return in_order_of_time(pauses)
