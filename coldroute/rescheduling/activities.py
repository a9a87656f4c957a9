"""A vehicle's day as a list of activities, which can be cut at any moment and joined again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from coldroute.model.arrays import Floats
from coldroute.model.checker.costs import Usage, route_costs
from coldroute.model.clock import HOUR_S, Day
from coldroute.model.geometry import distance_m, from_wkb, pieces_m, to_wkb
from coldroute.model.problem.definition import VehicleType
from coldroute.model.results.run import TimedPause, TimedRoute, TimedStop, in_order_of_time

STOP, RELOAD, BREAK, DRIVE, END = "stop", "reload", "break", "drive", "end"
"""A DRIVE has no service, reload or break at its end."""
_SAME_POINT_M = 0.1
_WAIT = "wait"
"""The kind of a timed route's pause for a DRIVE at a depot, if no reload follows at once."""


@dataclass(frozen=True, eq=False)
class Activity:
    """A drive, and the service, reload or break at its end. Times are hours of the day."""

    kind: str
    _: KW_ONLY
    set_off: float = 0.0
    arrival: float
    start: float
    """At a STOP, when the driver sets off from the vehicle to the door."""
    end: float
    line: Floats
    km: float = 0.0
    order_id: str = ""
    depot: str = ""
    """Either `order_id` or `depot` says where it ends."""
    loaded_at: float = 0.0
    stop: TimedStop | None = None
    """A STOP's quality loss, lateness and on-time forecast."""
    is_captured: bool = False
    is_midway: bool = False
    """Whether it ends at no known place, so that no plan can start from there."""
    window: int = 0
    """A BREAK's, as a `TimedPause` has it."""

    def retimed(self, move: Callable[[float], float]) -> Self:
        """Return it with a function applied to each of its times."""
        set_off, arrival, start, end = map(move, (self.set_off, self.arrival, self.start, self.end))
        return replace(self, set_off=set_off, arrival=arrival, start=start, end=end)

    def stationary(self, kind: str, time: float) -> Self:
        """Return an activity of no length and no duration at the place where this one ends."""
        activity = self.retimed(lambda _: time)
        return replace(activity, kind=kind, line=self.line[[-1, -1]], km=0.0, is_captured=False)

    def as_drive(self) -> Self:
        """Return its drive alone."""
        return replace(self, kind=DRIVE, start=self.arrival, end=self.arrival, stop=None)

    def no_later_than(self, time: float) -> Self:
        """Return it with every time capped, for an activity that is known to be over by then."""
        return replace(self.retimed(partial(min, time)), loaded_at=min(self.loaded_at, time))

    def split_at(self, time: float) -> tuple[Floats, Floats, float]:
        """Return its line before and after a moment of its drive, and the share that is behind."""
        share = float(np.clip((time - self.set_off) / max(self.arrival - self.set_off, 1e-9), 0, 1))
        along_m = np.append(0.0, np.cumsum(pieces_m(self.line)))
        here = [[np.interp(share * along_m[-1], along_m, axis) for axis in self.line.T]]
        cut = int(np.clip(np.searchsorted(along_m, share * along_m[-1]), 1, len(along_m) - 1))
        return np.vstack([self.line[:cut], here]), np.vstack([here, self.line[cut:]]), share


def length_km(line: Floats) -> float:
    """Return a line's length."""
    return float(pieces_m(line).sum()) / 1000


def activities_of(route: TimedRoute, day: Day, origin: Activity | None = None) -> list[Activity]:
    """Split a timed route into activities. It starts at its depot, or where `origin` ends."""
    now, lines = day.hours(route.departure), [from_wkb(leg) for leg in route.legs_wkb]
    last = origin or Activity(
        DRIVE, arrival=now, start=now, end=now, line=lines[0][:1], depot=route.depot
    )
    unmeasured = [
        activity
        for n, line in enumerate(lines)
        for activity in _activities_of_leg(route, n, line, day)
    ]
    along_m = np.append(
        0.0, np.cumsum(pieces_m(np.concatenate([activity.line for activity in unmeasured])))
    )
    ends = np.cumsum([len(activity.line) for activity in unmeasured])
    lengths_m = along_m[ends - 1] - along_m[np.append(0, ends[:-1])]
    lengths_km = lengths_m * route.distance_m / (lengths_m.sum() or 1.0) / 1000
    activities, is_captured = [], route.captured_legs >= len(lines)
    for activity, km in zip(unmeasured, lengths_km.tolist(), strict=True):
        if activity.is_midway or (activity.kind == BREAK and last.is_midway):
            activity = replace(activity, is_midway=True)
        elif activity.kind == BREAK or not (activity.order_id or activity.depot):
            activity = replace(activity, order_id=last.order_id, depot=last.depot)
        arrival = now if activity.kind == BREAK else activity.arrival
        last = replace(
            activity, set_off=now, arrival=arrival, km=km, is_captured=is_captured and km > 0
        )
        activities.append(last)
        now = last.end
    return activities


def _activities_of_leg(route: TimedRoute, after: int, line: Floats, day: Day) -> Iterator[Activity]:
    """Yield the activities from one stop to the next, without their `set_off` and `km`.

    A break on arrival comes between the drive there and the reload or the service.
    """
    breaks = [pause for pause in route.pauses if (pause.after, pause.kind) == (after, BREAK)]

    def has_break_before(time: float) -> bool:
        return bool(breaks) and day.hours(breaks[0].start) < time

    def next_break(point: Floats) -> Activity:
        pause, here = breaks.pop(0), np.array([point, point])
        start, end = day.hours(pause.start), day.hours(pause.end)
        return Activity(BREAK, arrival=start, start=start, end=end, line=here, window=pause.window)

    for call in _calls_of_leg(route, after, line, day):
        while has_break_before(np.inf if call.kind == END else call.arrival):
            if cut := _point_on_the_way(breaks[0], call.line):
                there, call = call.line[: cut + 1], replace(call, line=call.line[cut:])
                time = day.hours(breaks[0].start)
                yield Activity(
                    DRIVE, arrival=time, start=time, end=time, line=there, is_midway=True
                )
            yield next_break(call.line[0])
        if call.kind != DRIVE and has_break_before(call.end):
            yield call.as_drive()
            while has_break_before(call.end):
                yield (taken := next_break(call.line[-1]))
            call = replace(
                call, arrival=taken.end, start=max(call.start, taken.end), line=taken.line
            )
        yield call


def _point_on_the_way(pause: TimedPause, line: Floats) -> int:
    """Return the point of a line at which a break lies, or 0 if it lies at no later one.

    That is where a revision found the vehicle, and then sent it on to another place.
    """
    gaps_m = distance_m(line, np.array([pause.lon, pause.lat]))
    return int(gaps_m.argmin()) if gaps_m.min() < _SAME_POINT_M < gaps_m[0] else 0


def _calls_of_leg(route: TimedRoute, after: int, line: Floats, day: Day) -> Iterator[Activity]:
    """Yield a leg's activities at depots, and that at its end."""
    for pause in (pause for pause in route.pauses if pause.after == after and pause.depot):
        start, end = day.hours(pause.start), day.hours(pause.end)
        cut = int(distance_m(line, np.array([pause.lon, pause.lat])).argmin())
        there, line = line[[*range(cut), cut, cut]], line[[cut, *range(cut, len(line))]]
        activity = Activity(
            pause.kind, arrival=start, start=start, end=end, line=there, depot=pause.depot
        )
        yield activity.as_drive() if pause.kind == _WAIT else activity
    if after == len(route.stops):
        end = day.hours(route.return_time)
        yield Activity(END, arrival=end, start=end, end=end, line=line, depot=route.end_depot)
        return
    stop = route.stops[after]
    arrival, start, end = map(day.hours, (stop.arrival, stop.service_start, stop.departure))
    start, loaded_at = max(start - stop.walk_s / HOUR_S, arrival), day.hours(stop.loaded_at)
    yield Activity(
        STOP,
        arrival=arrival,
        start=start,
        end=end,
        line=line,
        order_id=stop.order_id,
        loaded_at=loaded_at,
        stop=stop,
    )


def timed_route_of(
    activities: Sequence[Activity],
    vehicle: VehicleType,
    late_costs: Mapping[str, float],
    drawn: str,
    day: Day,
) -> TimedRoute:
    """Join activities, of which the last is an END, into a timed route, and price it.

    `late_costs` has each order's price for an hour's lateness.
    """
    stops, pauses, legs = list[TimedStop](), list[TimedPause](), []
    for leg in _legs(activities):
        legs.append(to_wkb(np.concatenate([activity.line for activity in leg])))
        for number, activity in enumerate(leg):
            if activity.kind == DRIVE and activity.depot:
                pauses += (_pause(wait, len(stops), day) for wait in _wait(*leg[number:]))
            elif activity.stop and activity.kind == STOP:
                stops.append(_stop(activity, activity.stop, day))
            elif activity.kind in (RELOAD, BREAK):
                pauses.append(_pause(activity, len(stops), day))
    usage = Usage(
        duration=leg[-1].end - activities[0].set_off,
        length=sum(activity.km for activity in activities),
        driving=sum(activity.arrival - activity.set_off for activity in activities),
        doors_open=sum(each.end - each.start for each in activities if each.kind == STOP),
        quality_loss=sum(stop.quality_loss for stop in stops),
        late_charges=sum(late_costs[stop.order_id] * stop.late_s / HOUR_S for stop in stops),
    )
    return TimedRoute(
        vehicle_type=vehicle.id,
        depot=vehicle.depot,
        end_depot=activities[-1].depot,
        departure=day.moment(activities[0].set_off),
        return_time=day.moment(leg[-1].end),
        distance_m=usage.length * 1000,
        objectives=route_costs(vehicle, usage),
        stops=tuple(stops),
        pauses=in_order_of_time(pauses),
        legs_wkb=tuple(legs),
        drawn=drawn,
        captured_legs=sum(activity.is_captured for activity in activities),
    )


def _wait(drive: Activity, *rest: Activity) -> Iterator[Activity]:
    """Yield the wait after a DRIVE to a depot, unless the vehicle reloads or ends its day there."""
    following = next(activity for activity in rest if activity.kind != BREAK)
    if rest[0].kind == BREAK and (following.km or following.kind != RELOAD):
        yield replace(drive, kind=_WAIT, end=rest[0].start)
    elif following.km:
        yield replace(drive, kind=_WAIT, end=following.set_off)


def _legs(activities: Sequence[Activity]) -> Iterator[list[Activity]]:
    """Group activities by the stop that they lead to."""
    leg: list[Activity] = []
    for activity in activities:
        leg.append(_after_drive(activity, leg) if activity.km == 0 else activity)
        if activity.kind in (STOP, END):
            yield leg
            leg = []


def _after_drive(activity: Activity, leg: Sequence[Activity]) -> Activity:
    """Give an activity of no length the arrival of the DRIVE that brought the vehicle there."""
    drive = next((each for each in reversed(leg) if each.kind != BREAK), None)
    if drive is None or drive.kind != DRIVE:
        return activity
    if activity.kind == STOP and activity.order_id == drive.order_id:
        return replace(activity, arrival=drive.arrival)
    if activity.kind == RELOAD:
        return replace(activity, arrival=drive.arrival, start=drive.arrival)
    if activity.kind == DRIVE or (activity.kind == END and drive is leg[-1]):
        return replace(activity, arrival=drive.arrival, start=drive.arrival, end=drive.arrival)
    return activity


def _stop(activity: Activity, stop: TimedStop, day: Day) -> TimedStop:
    at_the_door = min(activity.start + stop.walk_s / HOUR_S, activity.end)
    loaded_at, arrival, start, end = map(
        day.moment, (activity.loaded_at, activity.arrival, at_the_door, activity.end)
    )
    return replace(stop, loaded_at=loaded_at, arrival=arrival, service_start=start, departure=end)


def _pause(activity: Activity, after: int, day: Day) -> TimedPause:
    (lon, lat), depot = activity.line[-1].tolist(), "" if activity.kind == BREAK else activity.depot
    start, end = day.moment(activity.start), day.moment(activity.end)
    return TimedPause(
        kind=activity.kind,
        after=after,
        start=start,
        end=end,
        lon=lon,
        lat=lat,
        depot=depot,
        window=activity.window,
    )
