"""Takes up a stored day, and puts it back into a timetable."""

from collections.abc import Sequence

from coldroute.errors import InputError, Source
from coldroute.model.clock import Day
from coldroute.model.inputs.events import ON_THE_ROADS, Event
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.results.run import Run, TimedPlan, TimedRoute
from coldroute.planning.problem_builder import DayInputs, DayProblem, build_problem
from coldroute.planning.travel_times.source import RoadTravelTimes, TravelTimeSource
from coldroute.rescheduling import event_validation
from coldroute.rescheduling.activities import timetable_of
from coldroute.rescheduling.day_state import DayState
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
    """Return a plan's day as it stands after its run's events, and then these from `source`."""
    day, history = Day(run.date, travel_times.zone), event_validation.history_of(run)
    source = source or Source(f"run {run.id}")
    streets = (
        RoadIndex(travel_times.city.roads) if isinstance(travel_times, RoadTravelTimes) else None
    )
    events = event_validation.checked(events, run, plan, streets, day, source)
    deliveries = {**run.orders, **{e.order_id: e.order for e in events if e.order}}
    in_play = [
        deliveries[i] for i in sorted(event_validation.orders_in_play(run, plan, events, day))
    ]
    on_roads = [event for event in (*history, *events) if event.kind in ON_THE_ROADS]
    slowdowns = [streets.slowdown(event, day) for event in on_roads] if streets else []
    inputs = DayInputs(in_play, source, fleet, run.date)
    day_problem = build_problem(travel_times, inputs, threads, slowdowns)
    _require_the_same_map(day_problem, run)
    live = DayState(day_problem, plan, deliveries | day_problem.orders, history, streets)
    for event in events:
        live.apply(event)
    return live


def _require_the_same_map(day_problem: DayProblem, run: Run) -> None:
    lost = {left.order_id for left in day_problem.off_the_map} & run.orders.keys()
    if lost - {left.order_id for left in run.front[0].unassigned}:
        raise InputError(
            f"Order '{min(lost)}' of run {run.id} is off the city's map. Plan the day again."
        )


def timetable(live: DayState, old: TimedPlan) -> TimedPlan:
    """Return the whole day as it is now planned."""
    day_problem, routes = live.day_problem, {}
    for vehicles in day_problem.fleet.vehicles:
        for name in vehicles.names:
            if name in live.vehicles and (steps := live.vehicles[name].steps):
                route = timetable_of(steps, vehicles, day_problem.legs.drawn, day_problem.day)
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
