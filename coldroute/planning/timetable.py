"""Puts checked plans back on the map and the wall clock."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import zip_longest

import numpy as np

from coldroute.model.checker.evaluation import Evaluation, vehicle_names
from coldroute.model.checker.schedule import Pause, Schedule
from coldroute.model.checker.unassigned_reasons import unassigned_reason
from coldroute.model.clock import HOUR_S
from coldroute.model.geometry import from_wkb, to_wkb
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.fleet import Depot
from coldroute.model.problem.pair_table import Leg
from coldroute.model.results.run import TimedPause, TimedPlan, TimedRoute, TimedStop, Unassigned
from coldroute.planning.chance_constraint import ChanceConstraint
from coldroute.planning.problem_builder import DayProblem

_CROWDED = ("crowded_out", "optional", "pinned")


def timed_plans(
    day_problem: DayProblem,
    evaluations: Sequence[Evaluation],
    promise: ChanceConstraint | None = None,
) -> tuple[TimedPlan, ...]:
    """Convert a front. What its plans share is drawn, timed and explained once."""
    problem, geometry = day_problem.problem, GeometryCache(day_problem)
    schedules = {schedule.route: schedule for v in evaluations for schedule in v.schedules}
    geometry.draw(leg for schedule in schedules.values() for leg in schedule.legs)
    routes = {route: timed_route(day_problem, s, geometry) for route, s in schedules.items()}

    @cache
    def explained(stop: int) -> Unassigned:
        code, reason = unassigned_reason(problem, stop)
        if code in _CROWDED and promise and not promise.can_serve_alone(stop):
            code, reason = "on_time", "Even a vehicle sent straight there is late too often."
        return Unassigned(order_id=problem.orders[stop].id, code=code, reason=reason)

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
        """Draw many legs at once, which is quicker."""
        if new := sorted(set(map(self._on_the_map, legs)) - self._lines.keys()):
            self._lines.update(zip(new, map(to_wkb, self._legs.lines(new)), strict=True))

    def line(self, *legs: Leg) -> bytes:
        """Return the line through some legs that are drawn already."""
        lines = [self._lines[self._on_the_map(leg)] for leg in legs]
        return lines[0] if len(lines) == 1 else to_wkb(np.concatenate([*map(from_wkb, lines)]))

    def is_captured(self, leg: Leg) -> bool:
        """Return whether a leg is timed by its own captures."""
        return bool(self._legs.captured[self._on_the_map(leg)[:2]])

    def _on_the_map(self, leg: Leg) -> Leg:
        """End an open route where it stands."""
        nowhere = self._legs.nowhere
        return leg if leg.destination < nowhere else Leg(leg.origin, leg.origin % nowhere)


def timed_route(day_problem: DayProblem, schedule: Schedule, geometry: GeometryCache) -> TimedRoute:
    """Put a schedule, whose legs are drawn, on the map and the wall clock."""
    moment, kind = (
        day_problem.day.moment,
        day_problem.problem.vehicle_types[schedule.route.vehicle_type],
    )
    vehicles = next(vehicles for vehicles in day_problem.fleet.vehicles if vehicles.id == kind.id)
    return TimedRoute(
        vehicle_type=vehicles.id,
        depot=vehicles.depot,
        end_depot=vehicles.end_depot,
        departure=moment(schedule.route.departure),
        return_time=moment(schedule.return_time),
        distance_m=schedule.length * 1000,
        objectives=schedule.objectives,
        stops=_timed_stops(day_problem, schedule),
        pauses=tuple(
            _timed_pause(day_problem, schedule, p, vehicles.depot) for p in schedule.pauses
        ),
        legs_wkb=tuple(geometry.line(*legs) for legs in _ways(schedule)),
        drawn=day_problem.legs.drawn,
        captured_legs=sum(map(geometry.is_captured, schedule.legs)),
    )


def _ways(schedule: Schedule) -> Iterator[list[Leg]]:
    """Yield the legs to each stop and to the end: two where there is a reload on the way."""
    legs, reloads = iter(schedule.legs), dict(schedule.route.reloads)
    for position, leg in enumerate(legs):
        yield [leg, next(legs)] if position in reloads else [leg]


def _timed_stops(day_problem: DayProblem, schedule: Schedule) -> tuple[TimedStop, ...]:
    moment = day_problem.day.moment
    outlooks = day_problem.risk.outlooks(schedule) if day_problem.risk else []
    return tuple(
        TimedStop(
            order_id=visit.order.id,
            loaded_at=moment(visit.loaded_at),
            arrival=moment(visit.arrival),
            service_start=moment(visit.service_start),
            departure=moment(visit.departure),
            quality_loss=visit.quality_loss,
            arrival_p10=moment(outlook.early) if outlook else None,
            arrival_p90=moment(outlook.late) if outlook else None,
            on_time_probability=outlook.on_time if outlook else None,
            late_s=float(max(round((visit.service_start - visit.order.latest) * HOUR_S), 0)),
        )
        for visit, outlook in zip_longest(schedule.visits, outlooks)
    )


def _timed_pause(
    day_problem: DayProblem, schedule: Schedule, pause: Pause, home: str
) -> TimedPause:
    """Time a reload from the arrival at its depot, and put a break where the vehicle stands."""
    where: Depot | Delivery = day_problem.fleet.depot(
        pause.reload_depot.id if pause.reload_depot else home
    )
    if pause.after and not pause.reload_depot:
        where = day_problem.orders[schedule.visits[pause.after - 1].order.id]
    return TimedPause(
        kind="reload" if pause.reload_depot else "break",
        after=pause.after,
        start=day_problem.day.moment(pause.arrival if pause.reload_depot else pause.start),
        end=day_problem.day.moment(pause.departure),
        lon=where.lon,
        lat=where.lat,
        depot=pause.reload_depot.id if pause.reload_depot else "",
    )
