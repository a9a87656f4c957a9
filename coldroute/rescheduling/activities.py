"""A vehicle's day as a list of activities, which can be cut at any moment and joined again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import Self

import numpy as np

from coldroute.model.arrays import Floats
from coldroute.model.clock import HOUR_S, Day
from coldroute.model.geometry import distance_m, from_wkb, pieces_m, to_wkb
from coldroute.model.inputs.fleet import FleetEntry
from coldroute.model.problem.plan import Objectives
from coldroute.model.results.run import TimedPause, TimedRoute, TimedStop

STOP, RELOAD, BREAK, DRIVE, END = "stop", "reload", "break", "drive", "end"
"""A DRIVE has no service, reload or break at its end."""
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
        if activity.kind == BREAK or not (activity.order_id or activity.depot):
            activity = replace(activity, order_id=last.order_id, depot=last.depot)
        arrival = now if activity.kind == BREAK else activity.arrival
        last = replace(
            activity, set_off=now, arrival=arrival, km=km, is_captured=is_captured and km > 0
        )
        activities.append(last)
        now = last.end
    return activities


def _activities_of_leg(route: TimedRoute, after: int, line: Floats, day: Day) -> Iterator[Activity]:
    """Yield the activities from one stop to the next, without their `set_off` and `km`."""
    for pause in (pause for pause in route.pauses if pause.after == after):
        start, end = day.hours(pause.start), day.hours(pause.end)
        cut = int(distance_m(line, np.array([pause.lon, pause.lat])).argmin()) if pause.depot else 0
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
    activities: Sequence[Activity], entry: FleetEntry, drawn: str, day: Day
) -> TimedRoute:
    """Join activities, of which the last is an END, into a timed route, and price it."""
    stops, pauses, legs = list[TimedStop](), [], []
    for leg in _legs(activities):
        legs.append(to_wkb(np.concatenate([activity.line for activity in leg])))
        for activity, following in zip_longest(leg, leg[1:]):
            if (
                activity.kind == DRIVE
                and activity.depot
                and (following.km or following.kind == BREAK)
            ):
                end = following.start if following.kind == BREAK else following.set_off
                pauses.append(_pause(replace(activity, kind=_WAIT, end=end), len(stops), day))
            elif activity.stop and activity.kind == STOP:
                stops.append(_stop(activity, activity.stop, day))
            elif activity.kind in (RELOAD, BREAK):
                pauses.append(_pause(activity, len(stops), day))
    km, hours = sum(activity.km for activity in activities), leg[-1].end - activities[0].set_off
    driving = sum(activity.arrival - activity.set_off for activity in activities)
    return TimedRoute(
        vehicle_type=entry.id,
        depot=entry.depot,
        end_depot=activities[-1].depot,
        departure=day.moment(activities[0].set_off),
        return_time=day.moment(leg[-1].end),
        distance_m=km * 1000,
        objectives=Objectives(
            sum(stop.quality_loss for stop in stops),
            entry.fixed_cost + entry.cost_per_hour * hours,
            entry.cost_per_km * km + entry.cost_per_driving_hour * driving,
        ),
        stops=tuple(stops),
        pauses=tuple(pauses),
        legs_wkb=tuple(legs),
        drawn=drawn,
        captured_legs=sum(activity.is_captured for activity in activities),
    )


def _legs(activities: Sequence[Activity]) -> Iterator[list[Activity]]:
    """Group activities by the stop that they lead to.

    A DRIVE, RELOAD or END of no length that follows a DRIVE takes that one's arrival time.
    """
    leg: list[Activity] = []
    for activity in activities:
        if (
            leg
            and leg[-1].kind == DRIVE
            and activity.km == 0
            and activity.kind in (DRIVE, RELOAD, END)
        ):
            arrival = leg[-1].arrival
            activity = replace(
                activity,
                arrival=arrival,
                start=arrival,
                end=activity.end if activity.kind == RELOAD else arrival,
            )
        leg.append(activity)
        if activity.kind in (STOP, END):
            yield leg
            leg = []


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
        kind=activity.kind, after=after, start=start, end=end, lon=lon, lat=lat, depot=depot
    )
