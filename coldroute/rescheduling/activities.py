"""A vehicle's day as a list of steps, which can be cut at any moment and joined again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import Self

import numpy as np

from coldroute.model.arrays import Floats
from coldroute.model.clock import Day
from coldroute.model.geometry import distance_m, from_wkb, pieces_m, to_wkb
from coldroute.model.inputs.fleet import FleetEntry
from coldroute.model.problem.plan import Objectives
from coldroute.model.results.run import TimedPause, TimedRoute, TimedStop

STOP, RELOAD, BREAK, PASS, END = "stop", "reload", "break", "pass", "end"
"""A PASS is a drive to somewhere, with nothing done there."""
_WAIT = "wait"
"""What a timetable calls a PASS at a depot, if no reload follows at once."""


@dataclass(frozen=True, eq=False)
class Activity:
    """A drive, and what is done at its end. Times are the day's hours."""

    kind: str
    set_off: float
    arrival: float
    start: float
    end: float
    line: Floats
    km: float
    order_id: str = ""
    depot: str = ""
    """Where it ends is at one of these two."""
    loaded_at: float = 0.0
    stop: TimedStop | None = None
    """For its loss, its lateness and its chances."""
    is_captured: bool = False

    def retimed(self, move: Callable[[float], float]) -> Self:
        """Move each of its times."""
        set_off, arrival, start, end = map(move, (self.set_off, self.arrival, self.start, self.end))
        return replace(self, set_off=set_off, arrival=arrival, start=start, end=end)

    def standing(self, kind: str, time: float) -> Self:
        """Return a step that goes nowhere from this one's end."""
        step = self.retimed(lambda _: time)
        return replace(step, kind=kind, line=self.line[[-1, -1]], km=0.0, is_captured=False)

    def as_pass(self) -> Self:
        """Return its drive alone."""
        return replace(self, kind=PASS, start=self.arrival, end=self.arrival, stop=None)

    def no_later_than(self, time: float) -> Self:
        """Return the step as it must have gone, if it was over by some time."""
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
    """Take a timetable apart. It starts at its depot, or where `origin` ends."""
    now, lines = day.hours(route.departure), [from_wkb(leg) for leg in route.legs_wkb]
    last = origin or Activity(PASS, now, now, now, now, lines[0][:1], 0.0, depot=route.depot)
    bare = [step for n, line in enumerate(lines) for step in _steps_after(route, n, line, day)]
    along_m = np.append(0.0, np.cumsum(pieces_m(np.concatenate([step.line for step in bare]))))
    ends = np.cumsum([len(step.line) for step in bare])
    lengths_m = along_m[ends - 1] - along_m[np.append(0, ends[:-1])]
    lengths_km = lengths_m * route.distance_m / (lengths_m.sum() or 1.0) / 1000
    steps, is_captured = [], route.captured_legs >= len(lines)
    for step, km in zip(bare, lengths_km.tolist(), strict=True):
        if step.kind == BREAK or not (step.order_id or step.depot):
            step = replace(step, order_id=last.order_id, depot=last.depot)
        arrival = now if step.kind == BREAK else step.arrival
        last = replace(
            step, set_off=now, arrival=arrival, km=km, is_captured=is_captured and km > 0
        )
        steps.append(last)
        now = last.end
    return steps


def _steps_after(route: TimedRoute, after: int, line: Floats, day: Day) -> Iterator[Activity]:
    """Yield the steps from one stop to the next, yet to be given their set-offs and lengths."""
    for pause in (pause for pause in route.pauses if pause.after == after):
        start, end = day.hours(pause.start), day.hours(pause.end)
        cut = int(distance_m(line, np.array([pause.lon, pause.lat])).argmin()) if pause.depot else 0
        there, line = line[[*range(cut), cut, cut]], line[[cut, *range(cut, len(line))]]
        step = Activity(pause.kind, 0.0, start, start, end, there, 0.0, depot=pause.depot)
        yield step.as_pass() if pause.kind == _WAIT else step
    if after == len(route.stops):
        end = day.hours(route.return_time)
        yield Activity(END, 0.0, end, end, end, line, 0.0, depot=route.end_depot)
        return
    stop = route.stops[after]
    arrival, start, end = map(day.hours, (stop.arrival, stop.service_start, stop.departure))
    loaded_at = day.hours(stop.loaded_at)
    yield Activity(STOP, 0.0, arrival, start, end, line, 0.0, stop.order_id, "", loaded_at, stop)


def timetable_of(
    steps: Sequence[Activity], vehicles: FleetEntry, drawn: str, day: Day
) -> TimedRoute:
    """Join steps, of which the last is an END, into a timetable, and price it."""
    stops, pauses, legs = list[TimedStop](), [], []
    for leg in _legs(steps):
        legs.append(to_wkb(np.concatenate([step.line for step in leg])))
        for step, following in zip_longest(leg, leg[1:]):
            if step.kind == PASS and step.depot and (following.km or following.kind == BREAK):
                end = following.start if following.kind == BREAK else following.set_off
                pauses.append(_pause(replace(step, kind=_WAIT, end=end), len(stops), day))
            elif step.stop and step.kind == STOP:
                stops.append(_stop(step, step.stop, day))
            elif step.kind in (RELOAD, BREAK):
                pauses.append(_pause(step, len(stops), day))
    km, hours = sum(step.km for step in steps), leg[-1].end - steps[0].set_off
    driving = sum(step.arrival - step.set_off for step in steps)
    return TimedRoute(
        vehicle_type=vehicles.id,
        depot=vehicles.depot,
        end_depot=steps[-1].depot,
        departure=day.moment(steps[0].set_off),
        return_time=day.moment(leg[-1].end),
        distance_m=km * 1000,
        objectives=Objectives(
            sum(stop.quality_loss for stop in stops),
            vehicles.fixed_cost + vehicles.cost_per_hour * hours,
            vehicles.cost_per_km * km + vehicles.cost_per_driving_hour * driving,
        ),
        stops=tuple(stops),
        pauses=tuple(pauses),
        legs_wkb=tuple(legs),
        drawn=drawn,
        captured_legs=sum(step.is_captured for step in steps),
    )


def _legs(steps: Sequence[Activity]) -> Iterator[list[Activity]]:
    """Group the steps by the stop that they lead to. After a PASS, a vehicle is there already."""
    leg: list[Activity] = []
    for step in steps:
        if leg and leg[-1].kind == PASS and step.km == 0 and step.kind in (PASS, RELOAD, END):
            arrival = leg[-1].arrival
            step = replace(
                step,
                arrival=arrival,
                start=arrival,
                end=step.end if step.kind == RELOAD else arrival,
            )
        leg.append(step)
        if step.kind in (STOP, END):
            yield leg
            leg = []


def _stop(step: Activity, stop: TimedStop, day: Day) -> TimedStop:
    loaded_at, arrival, start, end = map(
        day.moment, (step.loaded_at, step.arrival, step.start, step.end)
    )
    return replace(stop, loaded_at=loaded_at, arrival=arrival, service_start=start, departure=end)


def _pause(step: Activity, after: int, day: Day) -> TimedPause:
    (lon, lat), depot = step.line[-1].tolist(), "" if step.kind == BREAK else step.depot
    start, end = day.moment(step.start), day.moment(step.end)
    return TimedPause(
        kind=step.kind, after=after, start=start, end=end, lon=lon, lat=lat, depot=depot
    )
