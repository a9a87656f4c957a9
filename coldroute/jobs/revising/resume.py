"""Takes up a stored day, and puts it back into a timetable."""

from collections.abc import Sequence

from coldroute.errors import InputError
from coldroute.jobs.ground import Ground, OnRoads
from coldroute.jobs.revising import news
from coldroute.jobs.revising.day import LiveDay
from coldroute.jobs.revising.steps import timetable_of
from coldroute.jobs.revising.streets import Streets
from coldroute.jobs.workday import Demand, Workday, build_workday
from coldroute.model.clock import Day
from coldroute.model.deliveries import Fleet
from coldroute.model.events import ON_THE_ROADS, Event
from coldroute.model.run import Run, TimedPlan, TimedRoute

_ROUNDING_S = 1.0


def resume(
    ground: Ground,
    run: Run,
    plan: TimedPlan,
    fleet: Fleet,
    events: Sequence[Event] = (),
    source: str = "",
    threads: int | None = None,
) -> LiveDay:
    """Return a plan's day as it stands after its run's events, and then these from `source`."""
    day, history = Day(run.date, ground.zone), news.history_of(run)
    streets = Streets(ground.city.roads) if isinstance(ground, OnRoads) else None
    events = news.checked(events, run, plan, streets, day, source)
    deliveries = {**run.orders, **{e.order_id: e.order for e in events if e.order}}
    in_play = [deliveries[i] for i in sorted(news.orders_in_play(run, plan, events, day))]
    on_roads = [event for event in (*history, *events) if event.kind in ON_THE_ROADS]
    slowdowns = [streets.slowdown(event, day) for event in on_roads] if streets else []
    demand = Demand(in_play, source, fleet, f"the fleet of run {run.id}", run.date)
    workday = build_workday(ground, demand, threads, slowdowns)
    _require_the_same_map(workday, run)
    live = LiveDay(workday, plan, deliveries | workday.orders, history, streets)
    for event in events:
        live.apply(event)
    return live


def _require_the_same_map(workday: Workday, run: Run) -> None:
    lost = {left.order_id for left in workday.off_the_map} & run.orders.keys()
    if lost - {left.order_id for left in run.front[0].unassigned}:
        raise InputError(
            f"Order '{min(lost)}' of run {run.id} is off the city's map. Plan the day again."
        )


def timetable(live: LiveDay, old: TimedPlan) -> TimedPlan:
    """Return the whole day as it is now planned."""
    workday, routes = live.workday, {}
    for vehicles in workday.fleet.vehicles:
        for name in vehicles.names:
            if name in live.vehicles and (steps := live.vehicles[name].steps):
                route = timetable_of(steps, vehicles, workday.legs.drawn, workday.day)
                routes[name] = (
                    old.routes[name] if _is_as_before(route, old.routes.get(name)) else route
                )
    left_out = tuple(left for _, left in sorted(live.left_out.items()))
    return TimedPlan(number=1, routes=routes, unassigned=left_out)


def _is_as_before(route: TimedRoute, old: TimedRoute | None) -> bool:
    """Return whether two timetables differ only by rounding."""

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
