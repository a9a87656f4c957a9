"""Puts checked plans back on the map and the wall clock."""

from collections.abc import Sequence
from functools import cache
from itertools import zip_longest

from coldroute.jobs.workday import Workday
from coldroute.model.checker import Verdict, vehicle_names
from coldroute.model.geometry import to_wkb
from coldroute.model.reasons import why_unassigned
from coldroute.model.run import TimedPlan, TimedRoute, TimedStop, Unassigned
from coldroute.model.schedule import Schedule
from coldroute.model.table import Leg
from coldroute.solvers.on_time import Promise


def timed_plans(
    workday: Workday, verdicts: Sequence[Verdict], promise: Promise | None = None
) -> tuple[TimedPlan, ...]:
    """Convert a front. What its plans share is drawn, timed and explained once."""
    problem = workday.problem
    schedules = {schedule.route: schedule for v in verdicts for schedule in v.schedules}
    legs = sorted({leg for schedule in schedules.values() for leg in schedule.legs})
    lines = dict(zip(legs, map(to_wkb, workday.legs.lines(legs)), strict=True))
    routes = {route: _timed_route(workday, s, lines) for route, s in schedules.items()}

    @cache
    def explained(stop: int) -> Unassigned:
        code, reason = why_unassigned(problem, stop)
        if code == "crowded_out" and promise and not promise.can_serve_alone(stop):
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


def _timed_route(workday: Workday, schedule: Schedule, lines: dict[Leg, bytes]) -> TimedRoute:
    moment, vehicles = workday.day.moment, workday.fleet.vehicles[schedule.route.vehicle_type]
    departure = moment(schedule.route.departure)
    outlooks = workday.risk.outlooks(schedule) if workday.risk else []
    stops = tuple(
        TimedStop(
            order_id=visit.order.id,
            loaded_at=departure,
            arrival=moment(visit.arrival),
            service_start=moment(visit.service_start),
            departure=moment(visit.departure),
            quality_loss=visit.quality_loss,
            arrival_p10=moment(outlook.early) if outlook else None,
            arrival_p90=moment(outlook.late) if outlook else None,
            on_time_probability=outlook.on_time if outlook else None,
        )
        for visit, outlook in zip_longest(schedule.visits, outlooks)
    )
    return TimedRoute(
        vehicle_type=vehicles.id,
        depot=vehicles.depot,
        end_depot=vehicles.depot,
        departure=departure,
        return_time=moment(schedule.return_time),
        distance_m=schedule.length * 1000,
        objectives=schedule.objectives,
        stops=stops,
        legs_wkb=tuple(lines[leg] for leg in schedule.legs),
        drawn=workday.legs.drawn,
        captured_legs=sum(bool(workday.legs.captured[leg[:2]]) for leg in schedule.legs),
    )
