"""Plays events over a plan, in the order of their times, changing no driver's sequence."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from coldroute.model.arrays import Floats
from coldroute.model.checker.schedule import Schedule, schedule_route
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.events import ON_THE_ROADS, Event
from coldroute.model.problem.definition import Problem, VehicleType
from coldroute.model.results.run import TimedPlan, Unassigned
from coldroute.planning.problem_builder import DayProblem
from coldroute.planning.timetable import GeometryCache, timed_route
from coldroute.rescheduling.activities import STOP, activities_of, length_km
from coldroute.rescheduling.reoptimisation import LEEWAY
from coldroute.rescheduling.residual_problem import ResidualProblem, ResidualProblemBuilder
from coldroute.rescheduling.road_index import RoadIndex
from coldroute.rescheduling.vehicle_state import VehicleState

_log = logging.getLogger(__name__)


class DayState:
    """All the vehicles, and the orders that are on none of them."""

    def __init__(
        self,
        day_problem: DayProblem,
        plan: TimedPlan,
        deliveries: Mapping[str, Delivery],
        history: Sequence[Event],
        streets: RoadIndex | None,
    ) -> None:
        self.day_problem, self._day, self._streets = day_problem, day_problem.day, streets
        self._remainders, self._geometry = (
            ResidualProblemBuilder(day_problem, deliveries),
            GeometryCache(day_problem),
        )
        self.deliveries = deliveries
        self._orders, self.history = self._remainders.orders, list(history)
        self.vehicles = {
            n: VehicleState(n, future=activities_of(r, self._day)) for n, r in plan.routes.items()
        }
        self.left_out = {left.order_id: left for left in plan.unassigned}
        self.loose: list[str] = []
        """The orders that need a vehicle, and whose goods are at a depot."""
        self.now = max((self._day.elapsed(event.time_s) for event in history), default=-np.inf)
        self._are_roads_slower = False
        """Than the timetables have it. After the last event, the search times them anyway."""
        for event in history:
            if event.kind == "breakdown":
                vehicle = self._vehicle(event.vehicle)
                vehicle.past, vehicle.future, vehicle.is_broken = vehicle.steps, [], True
            elif event.ready_at is not None:
                self._vehicle(event.vehicle).ready_at = event.ready_at
        self._advance(self.now)

    def apply(self, event: Event) -> None:
        """Freeze the day up to an event, and let it happen. One reported late happens now."""
        time = self._day.elapsed(event.time_s)
        if self._are_roads_slower and time != self.now:
            self._retime(list(self.vehicles.values()), self.now)
            self._are_roads_slower = False
        if event.kind == "done":
            self._confirm(event, time)
        self._advance(time)
        if event.kind == "add":
            self._add(event.order_id)
        elif event.kind == "cancel":
            self._cancel(event)
        elif event.kind == "breakdown":
            self._break_down(self._vehicle(event.vehicle))
        elif event.kind == "late":
            event = self._delay(event, self._vehicle(event.vehicle))
        elif event.kind in ON_THE_ROADS:
            self._slow_down(event)
        self.history.append(event)

    def remainder(self) -> ResidualProblem:
        """Return what is left to decide."""
        working = [vehicle for vehicle in self.vehicles.values() if not vehicle.is_broken]
        return self._remainders.pose(working, self.now, self.loose, self._idle_types())

    def follow_only(self, problem: Problem, schedules: Mapping[str, Schedule]) -> None:
        """Give some vehicles a new future, and the others none."""
        for vehicle in self.vehicles.values():
            vehicle.future = []
        self._follow(problem, schedules)

    def _follow(self, problem: Problem, schedules: Mapping[str, Schedule]) -> None:
        self._geometry.draw(leg for schedule in schedules.values() for leg in schedule.legs)
        posed = replace(self.day_problem, problem=problem)
        for name, schedule in schedules.items():
            vehicle = self._vehicle(name)
            last = vehicle.past[-1] if vehicle.past else None
            vehicle.future = []
            if last or schedule.visits:
                steps = activities_of(timed_route(posed, schedule, self._geometry), self._day, last)
                vehicle.future = [
                    s.retimed(partial(max, last.end if last else -np.inf)) for s in steps
                ]

    def leave_out(self, order_id: str, code: str, reason: str) -> None:
        """Record why an order is not served."""
        self.left_out[order_id] = Unassigned(order_id=order_id, code=code, reason=reason)

    def _vehicle(self, name: str) -> VehicleState:
        return self.vehicles.setdefault(name, VehicleState(name))

    def _advance(self, time: float) -> None:
        self.now = max(self.now, time)
        for vehicle in self.vehicles.values():
            vehicle.advance(self.now)

    def _retime(self, vehicles: Sequence[VehicleState], now: float) -> None:
        """Drive the vehicles' sequences again, from where they now are."""
        vehicles = [vehicle for vehicle in vehicles if not vehicle.is_broken]
        left = self._remainders.pose(vehicles, now)
        schedules = (schedule_route(left.problem, route) for route in left.unchanged.routes)
        self._follow(left.problem, {v.name: s for v, s in zip(vehicles, schedules, strict=True)})

    def _idle_types(self) -> Iterator[VehicleType]:
        for kind in self.day_problem.problem.vehicle_types:
            if names := tuple(name for name in kind.all_names if name not in self.vehicles):
                yield replace(kind, count=len(names), names=names, opens=max(kind.opens, self.now))

    def _carrier(self, order_id: str) -> VehicleState | None:
        carriers = (
            vehicle
            for vehicle in self.vehicles.values()
            if any((step.kind, step.order_id) == (STOP, order_id) for step in vehicle.steps)
        )
        return next(carriers, None)

    def _confirm(self, event: Event, time: float) -> None:
        vehicle, done = (
            self._carrier(event.order_id),
            {e.order_id for e in self.history if e.kind == "done"},
        )
        if vehicle is None:
            _log.warning("%s It is on no vehicle's route, so nothing changes.", event.describe())
            return
        stops = [step.order_id for step in vehicle.steps if step.kind == STOP]
        if not vehicle.is_broken and done.isdisjoint(stops[stops.index(event.order_id) + 1 :]):
            vehicle.confirm(self._orders[event.order_id], time)
            self._retime([vehicle], time)

    def _add(self, order_id: str) -> None:
        self.left_out.pop(order_id, None)
        self.left_out |= {
            u.order_id: u for u in self.day_problem.off_the_map if u.order_id == order_id
        }
        if order_id not in self.left_out:
            self.loose.append(order_id)

    def _cancel(self, event: Event) -> None:
        if vehicle := self._carrier(event.order_id):
            if not vehicle.give_up(event.order_id, self.now):
                _log.warning("%s It has been served, so nothing changes.", event.describe())
                return
            self._retime([vehicle], self.now)
        self.loose = [order_id for order_id in self.loose if order_id != event.order_id]
        self.leave_out(event.order_id, "cancelled", "It was cancelled.")

    def _break_down(self, vehicle: VehicleState) -> None:
        """Have its orders loaded afresh at a depot."""
        if vehicle.is_broken:
            return
        planned = [step.order_id for step in vehicle.steps if step.kind == STOP]
        vehicle.break_down(self.now)
        served = {step.order_id for step in vehicle.past if step.kind == STOP}
        self.loose += [order_id for order_id in planned if order_id not in served]

    def _delay(self, event: Event, vehicle: VehicleState) -> Event:
        if vehicle.is_broken:
            return event
        vehicle.delay((event.minutes or 0.0) / 60, self.now, self._orders)
        self._turn_away_spoilt_goods(vehicle)
        self._retime([vehicle], self.now)
        return replace(event, ready_at=vehicle.ready_at if vehicle.ready_at > self.now else None)

    def _slow_down(self, event: Event) -> None:
        assert self._streets is not None
        slowed = self._streets.roads_of(event)
        for vehicle in self.vehicles.values():
            if vehicle.past and not vehicle.is_broken and self.now < vehicle.past[-1].arrival:
                behind, ahead, kerbs = self._streets.turning_points(vehicle.past[-1], self.now)
                if len(kerbs) and (self._streets.along(ahead) & slowed).any():
                    self._divert(vehicle, behind, ahead, kerbs)
        self._are_roads_slower = True

    def _divert(self, vehicle: VehicleState, behind: Floats, ahead: Floats, kerbs: Floats) -> None:
        """Send a vehicle the best way from the first place ahead where it could turn off."""
        last, roads = vehicle.past[-1], self.day_problem.legs.roads
        assert roads is not None
        row = self._remainders.type_of(vehicle.name).first_row
        found = roads.way_from(kerbs, row, self._remainders.place_of(last), self.now)
        if found is None:
            return
        piece, line, hours = found
        lead_in = np.vstack([ahead[: piece + 1], line[:1]])
        hours += (last.arrival - self.now) * length_km(lead_in) / length_km(ahead)
        if hours < LEEWAY:
            vehicle.divert(np.vstack([behind, lead_in, line]), self.now + hours, self._orders)
            self._turn_away_spoilt_goods(vehicle)
        elif last.kind == STOP and vehicle.give_up(last.order_id, self.now):
            self.leave_out(
                last.order_id, "closed", "The roads to it are closed for the rest of the day."
            )

    def _turn_away_spoilt_goods(self, vehicle: VehicleState) -> None:
        last = vehicle.past[-1] if vehicle.past else None
        if last and last.kind == STOP:
            over = last.start - last.loaded_at - self._orders[last.order_id].max_aboard
            if over > 1e-3 and vehicle.give_up(last.order_id, self.now):
                span = self.day_problem.problem.describe_span(over)
                self.leave_out(
                    last.order_id, "too_long_aboard", f"It would be aboard {span} too long."
                )
