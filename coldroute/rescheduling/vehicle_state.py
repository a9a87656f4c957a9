"""One vehicle's frozen and planned activities, and how events change them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from coldroute.model.arrays import Floats
from coldroute.model.checker.costs import quality_loss
from coldroute.model.clock import HOUR_S
from coldroute.model.problem.definition import Ageing, Order
from coldroute.rescheduling.activities import BREAK, DRIVE, END, RELOAD, STOP, Activity, length_km


@dataclass
class VehicleState:
    """A vehicle's day. The last activity of `past` may still be going on.

    With no past, the vehicle has not left its depot.
    """

    name: str
    past: list[Activity] = field(default_factory=list)
    future: list[Activity] = field(default_factory=list)
    ready_at: float = -math.inf
    is_broken: bool = False

    @property
    def activities(self) -> list[Activity]:
        """Its whole day."""
        return self.past + self.future

    @property
    def last_loading(self) -> float:
        """When it last left a depot with goods."""
        return max((s.end for s in self.past if s.kind == RELOAD), default=self.past[0].set_off)

    @property
    def served(self) -> dict[str, float]:
        """When it leaves each stop of its past, by the order's id."""
        return {each.order_id: each.end for each in self.past if each.kind == STOP}

    def ageing_since(self, loaded_at: float) -> Ageing:
        """Return the state of goods that were loaded at some time, once the past is over."""
        served = (s for s in self.past if s.kind == STOP and s.start >= loaded_at)
        return Ageing(loaded_at, sum(activity.end - activity.start for activity in served))

    def advance(self, time: float) -> None:
        """Freeze the activities that have begun. A reload stays open until the vehicle leaves."""
        while self.future and (
            self.future[0].set_off < time or (self.past and self.past[-1].is_midway)
        ):
            self.past.append(self.future.pop(0))
        last = self.past[-1] if self.past and not self.is_broken else None
        if last and (last.kind == END or (last.kind == RELOAD and last.end >= time)):
            self.past[-1] = last.as_drive()
            self.future.insert(0, replace(last.stationary(last.kind, last.arrival), end=last.end))

    def confirm(self, order: Order, time: float) -> None:
        """Record that it left a stop at some time. Its earlier stops are taken as done too."""
        activities = self.activities
        at = next(n for n, s in enumerate(activities) if s.kind == STOP and s.order_id == order.id)
        self.past = [activity.no_later_than(time) for activity in activities[: at + 1]]
        self.future = [activity for activity in activities[at + 1 :] if activity.kind != DRIVE]
        self._serve(order, start=max(time - order.service, self.past[-1].arrival), end=time)

    def delay(self, hours: float, time: float, orders: Mapping[str, Order]) -> None:
        """Make its current activity, or its departure, end some hours later."""
        last = self.past[-1] if self.past else None
        if last is None:
            self.ready_at = (
                max(self.future[0].set_off if self.future else time, self.ready_at, time) + hours
            )
        elif time < last.start and last.kind != BREAK:
            self.arrive_at(max(last.arrival, time) + hours, orders)
        elif time < last.end:
            self.past[-1] = replace(last, end=last.end + hours)
        else:
            self.ready_at = max(self.ready_at, time) + hours

    def divert(self, line: Floats, arrival: float, orders: Mapping[str, Order]) -> None:
        """Replace the line and the arrival of its current drive."""
        last = self.past[-1]
        self.past[-1] = replace(last, line=line, km=length_km(line), is_captured=False)
        self.arrive_at(max(arrival, last.arrival), orders)

    def head_for(self, target: Activity, line: Floats, arrival: float) -> None:
        """Give up the destination of its current drive for that of a later activity."""
        drive = replace(self.past[-1], line=line, km=length_km(line), arrival=arrival)
        drive = replace(drive, order_id=target.order_id, depot=target.depot, is_captured=False)
        self.past[-1] = drive.as_drive()

    def arrive_at(self, arrival: float, orders: Mapping[str, Order]) -> None:
        """Move the end of its current drive, and the service there."""
        last = self.past[-1]
        self.past[-1] = replace(last, arrival=arrival)
        if last.kind != STOP:
            self.past[-1] = self.past[-1].as_drive()
            return
        order = orders[last.order_id]
        ready = arrival + (order.parking if last.km else 0.0)
        start = max(ready, order.window_at(ready)[0])
        self._serve(order, start, start + order.service)

    def drop_order(self, order_id: str, time: float) -> bool:
        """Take an order off its day, unless its service has begun. Return whether it was."""
        last = self.past[-1] if self.past else None
        if last and (last.kind, last.order_id) == (STOP, order_id) and time < last.start:
            self.past[-1] = last.as_drive()
            return True
        kept = [s for s in self.future if (s.kind, s.order_id) != (STOP, order_id)]
        was_planned, self.future = len(kept) < len(self.future), kept
        return was_planned

    def break_down(self, time: float) -> None:
        """End its day where it stands. A service that has begun is finished."""
        self.is_broken, self.future = True, []
        if not self.past:
            return
        last = self.past[-1]
        if time < last.arrival:
            behind, _, share = last.split_at(time)
            self.past[-1] = replace(last, line=behind, km=last.km * share, arrival=time).as_drive()
        elif time < last.start:
            self.past[-1] = last.as_drive()
        end = self.past[-1].stationary(END, self.past[-1].end)
        self.past.append(replace(end, depot=end.depot if time >= last.arrival else ""))

    def _serve(self, order: Order, start: float, end: float) -> None:
        """Set the times of the service at its last stop, and drop that stop's forecast."""
        last = self.past.pop()
        assert last.stop is not None
        doors_open = self.ageing_since(last.loaded_at).doors_open
        stop = replace(
            last.stop,
            quality_loss=quality_loss(order, start - last.loaded_at, doors_open),
            late_s=float(round(order.time_late(start) * HOUR_S)),
            walk_s=float(round(order.walk * HOUR_S)),
            arrival_p10=None,
            arrival_p90=None,
            on_time_probability=None,
        )
        self.past.append(replace(last, start=start, end=end, stop=stop))
