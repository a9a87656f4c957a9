"""One driver's clock along a route: driving, work, waits, and the breaks between them."""

from dataclasses import dataclass

from coldroute.model.problem.definition import Problem, ReloadDepot, UnderWay
from coldroute.model.problem.driver_rules import TIE, Break
from coldroute.model.problem.pair_table import Leg
from coldroute.model.problem.plan import EARLY_BREAK, Route


@dataclass(frozen=True)
class Pause:
    """A reload, or with no `reload_depot` a break. `after` stops come before it."""

    after: int
    arrival: float
    start: float
    departure: float
    reload_depot: ReloadDepot | None = None
    number: int | None = None
    """The index of a break that has a clock window."""
    legs_driven: int = 0
    """Before a break, which tells where it is taken."""


class Driver:
    """Advances the time and the place, and takes each break that is planned or falls due."""

    def __init__(self, problem: Problem, route: Route) -> None:
        self._table = problem.table
        self._vehicle = vehicle = problem.vehicle_types[route.vehicle_type]
        self._planned = set(route.breaks)
        under_way = vehicle.under_way or UnderWay()
        self._driven, self._worked = under_way.driving_since_break, under_way.work_since_break
        self.place, self.now, self.driving, self.stops_made = vehicle.start, route.departure, 0.0, 0
        self.pauses: list[Pause] = []
        self.legs: list[Leg] = []

    def arrival_at(self, place: int) -> float:
        """Return when the driver would reach a place, by setting off now."""
        return self._table.arrive(self._vehicle.first_row + self.place, place, self.now)

    def drive_to(self, place: int, is_last: bool = False) -> float:
        """Drive a leg, with the breaks before and after it. Return the arrival."""
        breaks = [each for each in self._vehicle.owed_breaks.items() if self._is_planned(each[0])]
        while breaks and not self._drives_first(breaks[0][1], place, is_last):
            self._take_break(*breaks.pop(0), self.now)
        if self._vehicle.driver_hours:
            hours = self.arrival_at(place) - self.now
            self._rest_if(self._would_exceed(hours, hours))
        set_off, arrival = self.now, self.arrival_at(place)
        self.legs.append(self._table.leg(self._vehicle.first_row + self.place, place, set_off))
        self.driving += arrival - set_off
        self._driven += arrival - set_off
        self._worked += arrival - set_off
        self.place, self.now, free = place, arrival, set_off
        for number, planned in breaks:
            free = self._take_break(number, planned, free if planned.is_mandatory else self.now)
        return arrival

    def rest_before(self, work: float, wait: float) -> None:
        """Rest on arrival if that is planned, if the work needs it, or if the wait allows it."""
        if hours := self._vehicle.driver_hours:
            is_planned, is_free = self._is_planned(EARLY_BREAK), wait >= hours.length - TIE
            self._rest_if(is_planned or is_free or self._would_exceed(0.0, work))

    def work_until(self, time: float, work: float) -> None:
        """Advance to a time, after some work and any wait."""
        self.now = time
        self._worked += work

    def _is_planned(self, number: int) -> bool:
        """Return whether a break is planned for here. It is only so once."""
        is_planned = (self.stops_made, number) in self._planned
        self._planned.discard((self.stops_made, number))
        return is_planned

    def _drives_first(self, planned: Break, place: int, is_last: bool) -> bool:
        if planned.is_mandatory:
            return True
        is_early = self.now < planned.earliest - TIE and not is_last
        return is_early and self.arrival_at(place) <= planned.latest + TIE

    def _take_break(self, number: int, planned: Break, free: float) -> float:
        """Take a break from `free` on, which may be during the last leg. Return its end."""
        opens, _ = planned.window_at(free)
        start = max(free, opens)
        self._note_break(start, planned.length, number)
        self.now = max(self.now, opens) + planned.length
        return start + planned.length

    def _would_exceed(self, driving: float, work: float) -> bool:
        hours = self._vehicle.driver_hours
        assert hours is not None
        excess = self._driven + driving - hours.max_driving, self._worked + work - hours.max_work
        return max(excess) > TIE

    def _rest_if(self, is_needed: bool) -> None:
        if is_needed and (hours := self._vehicle.driver_hours):
            self._note_break(self.now, hours.length, None)
            self.now += hours.length

    def _note_break(self, start: float, length: float, number: int | None) -> None:
        end, legs = start + length, len(self.legs)
        self.pauses.append(Pause(self.stops_made, self.now, start, end, None, number, legs))
        if (hours := self._vehicle.driver_hours) and length >= hours.length:
            self._driven = self._worked = 0.0
