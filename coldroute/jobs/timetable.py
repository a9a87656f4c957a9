"""Puts checked plans back on the map and the wall clock."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import zip_longest

import numpy as np

from coldroute.jobs.workday import Workday
from coldroute.model.checker import Verdict, vehicle_names
from coldroute.model.clock import HOUR_S
from coldroute.model.deliveries import Delivery, Depot
from coldroute.model.geometry import from_wkb, to_wkb
from coldroute.model.reasons import why_unassigned
from coldroute.model.run import TimedPause, TimedPlan, TimedRoute, TimedStop, Unassigned
from coldroute.model.schedule import Pause, Schedule
from coldroute.model.table import Leg
from coldroute.solvers.on_time import Promise

_CROWDED = ("crowded_out", "optional", "pinned")


def timed_plans(
    workday: Workday, verdicts: Sequence[Verdict], promise: Promise | None = None
) -> tuple[TimedPlan, ...]:
    """Convert a front. What its plans share is drawn, timed and explained once."""
    problem, atlas = workday.problem, Atlas(workday)
    schedules = {schedule.route: schedule for v in verdicts for schedule in v.schedules}
    atlas.draw(leg for schedule in schedules.values() for leg in schedule.legs)
    routes = {route: timed_route(workday, s, atlas) for route, s in schedules.items()}

    @cache
    def explained(stop: int) -> Unassigned:
        code, reason = why_unassigned(problem, stop)
        if code in _CROWDED and promise and not promise.can_serve_alone(stop):
            code, reason = "on_time", "Even a vehicle sent straight there is late too often."
        return Unassigned(order_id=problem.orders[stop].id, code=code, reason=reason)

    plans = []
    for number, plan in enumerate((verdict.plan for verdict in verdicts), start=1):
        left_out = [*workday.off_the_map, *map(explained, plan.unassigned)]
        named = zip(vehicle_names(problem, plan), plan.routes, strict=True)
        plans.append(
            TimedPlan(
                number=number,
                routes={name: routes[route] for name, route in named},
                unassigned=tuple(sorted(left_out, key=lambda order: order.order_id)),
            )
        )
    return tuple(plans)


class Atlas:
    """The lines of a day's legs, as WKB. Each is drawn once."""

    def __init__(self, workday: Workday) -> None:
        self._legs = workday.legs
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


def timed_route(workday: Workday, schedule: Schedule, atlas: Atlas) -> TimedRoute:
    """Put a schedule, whose legs are drawn, on the map and the wall clock."""
    moment, kind = workday.day.moment, workday.problem.vehicle_types[schedule.route.vehicle_type]
    vehicles = next(vehicles for vehicles in workday.fleet.vehicles if vehicles.id == kind.id)
    return TimedRoute(
        vehicle_type=vehicles.id,
        depot=vehicles.depot,
        end_depot=vehicles.end_depot,
        departure=moment(schedule.route.departure),
        return_time=moment(schedule.return_time),
        distance_m=schedule.length * 1000,
        objectives=schedule.objectives,
        stops=_timed_stops(workday, schedule),
        pauses=tuple(_timed_pause(workday, schedule, p, vehicles.depot) for p in schedule.pauses),
        legs_wkb=tuple(atlas.line(*legs) for legs in _ways(schedule)),
        drawn=workday.legs.drawn,
        captured_legs=sum(map(atlas.is_captured, schedule.legs)),
    )


def _ways(schedule: Schedule) -> Iterator[list[Leg]]:
    """Yield the legs to each stop and to the end: two where there is a reload on the way."""
    legs, reloads = iter(schedule.legs), dict(schedule.route.reloads)
    for position, leg in enumerate(legs):
        yield [leg, next(legs)] if position in reloads else [leg]


def _timed_stops(workday: Workday, schedule: Schedule) -> tuple[TimedStop, ...]:
    moment = workday.day.moment
    outlooks = workday.risk.outlooks(schedule) if workday.risk else []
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


def _timed_pause(workday: Workday, schedule: Schedule, pause: Pause, home: str) -> TimedPause:
    """Time a reload from the arrival at its depot, and put a break where the vehicle stands."""
    where: Depot | Delivery = workday.fleet.depot(pause.dock.id if pause.dock else home)
    if pause.after and not pause.dock:
        where = workday.orders[schedule.visits[pause.after - 1].order.id]
    return TimedPause(
        kind="reload" if pause.dock else "break",
        after=pause.after,
        start=workday.day.moment(pause.arrival if pause.dock else pause.start),
        end=workday.day.moment(pause.departure),
        lon=where.lon,
        lat=where.lat,
        depot=pause.dock.id if pause.dock else "",
    )
