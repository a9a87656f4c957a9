"""One vehicle's state through a simulated day, and when it becomes committed to its stops."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from coldroute.model.clock import floor_to_second
from coldroute.model.problem.definition import VehicleType
from coldroute.model.problem.dispatch import DrivenRoute, Scenario


class SimulatedVehicle:
    """A vehicle whose `stops` are committed. It is free at `free_at`, at the last of them."""

    def __init__(self, scenario: Scenario, vehicle_type: int) -> None:
        self._settings, self._problem = scenario.settings, scenario.problem
        self._type = scenario.problem.vehicle_types[vehicle_type]
        self.vehicle_type = vehicle_type
        self.place, self.free_at = self._type.start, self._type.opens
        self.stops: list[int] = []
        self.set_off: list[float] = []
        self.load = self.doors_open = 0.0
        self.set_off_home: float | None = None
        self.planned: Sequence[int] = ()
        """The stops after the committed ones, which the next decision may change."""

    def as_type(self, now: float) -> VehicleType:
        """Return a vehicle under way as a vehicle type, with its remaining capacity and time.

        Its fixed cost is minus that of driving home, which is paid whatever it is given.
        """
        own, opens = self._type, self._ready(now)
        length = float(self._problem.table.length[own.first_row + self.place, own.end])
        driving = self._arrive(own.end, opens) - opens
        way_home = own.cost_per_km * length
        way_home += (own.cost_per_hour + own.cost_per_driving_hour) * driving
        room = max(own.capacity - self.load, 0.0)
        return replace(
            own, count=1, capacity=room, opens=opens, start=self.place, fixed_cost=-way_home
        )

    def follow(
        self, stops: Sequence[int], not_before: Mapping[int, float], now: float, until: float
    ) -> None:
        """Carry out a decision up to the next one."""
        self.planned = ()
        for index, stop in enumerate(stops):
            order, set_off = self._problem.orders[stop], self._ready(now)
            if self._settings.is_causal:
                set_off = max(set_off, not_before.get(stop, set_off))
            if self._problem.free_departure and not self.stops:
                set_off = floor_to_second(set_off)  # as it is written in a plan's files
            start = max(self._arrive(order.place, set_off), order.earliest)
            is_due = set_off < until if self._settings.is_causal else start <= until
            if not is_due and self._can_be_replanned(until):
                self.planned = stops[index:]
                return
            self.stops.append(stop)
            self.set_off.append(set_off)
            self.place, self.free_at = order.place, start + order.service
            self.load += order.demand
            self.doors_open += order.service
        if self.stops and not self._waits_for_orders(now, until):
            self.set_off_home = self._ready(now)

    def driven_route(self) -> DrivenRoute:
        """Return its day, once that is over."""
        assert self.set_off_home is not None
        return DrivenRoute(
            self.vehicle_type, tuple(self.stops), tuple(self.set_off), self.set_off_home
        )

    def _ready(self, now: float) -> float:
        return max(self.free_at, now) if self._settings.is_causal else self.free_at

    def _arrive(self, place: int, set_off: float) -> float:
        return self._problem.table.arrive(self._type.first_row + self.place, place, set_off)

    def _can_be_replanned(self, until: float) -> bool:
        """Return whether its remaining stops may wait for the next decision."""
        if not self.stops:
            return True
        if not self._settings.carries_stock(self._type) or until == math.inf:
            return False
        return self._arrive(self._type.end, self._ready(until)) <= self._type.closes

    def _waits_for_orders(self, now: float, until: float) -> bool:
        """Return whether an idle vehicle waits: if more orders may come and waiting is unpaid."""
        is_worth_it = now < self._settings.cutoff and self._type.cost_per_hour == 0
        return self._can_be_replanned(until) and (is_worth_it or self.free_at >= until)
