"""The state of a planned day as events are applied to it. No vehicle's sequence changes here."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from coldroute.model.arrays import Flags, Floats
from coldroute.model.checker.schedule import Schedule, schedule_route
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.events import ON_THE_ROADS, Event
from coldroute.model.problem.definition import Problem, VehicleType
from coldroute.model.results.run import TimedPlan
from coldroute.planning.problem_builder import DayProblem, unassigned
from coldroute.planning.timetable import GeometryCache, timed_route
from coldroute.planning.travel_times.road_tables import RoutingProfile
from coldroute.rescheduling.activities import BREAK, STOP, Activity, activities_of, length_km
from coldroute.rescheduling.reoptimisation import LEEWAY
from coldroute.rescheduling.residual_problem import ResidualProblem, ResidualProblemBuilder
from coldroute.rescheduling.road_index import RoadIndex
from coldroute.rescheduling.vehicle_state import VehicleState

_log = logging.getLogger(__name__)


class DayState:
    """Each vehicle's past and future activities, and the orders that are on no vehicle."""

    def __init__(
        self,
        day_problem: DayProblem,
        plan: TimedPlan,
        deliveries: Mapping[str, Delivery],
        history: Sequence[Event],
        roads: RoadIndex | None,
    ) -> None:
        self.day_problem = day_problem
        self.deliveries = deliveries
        self.history = list(history)
        self._day = day_problem.day
        self._roads = roads
        self._residuals = ResidualProblemBuilder(day_problem, deliveries)
        self._geometry = GeometryCache(day_problem)
        self._orders = self._residuals.orders
        self.vehicles = {
            n: VehicleState(n, future=activities_of(r, self._day)) for n, r in plan.routes.items()
        }
        self.unassigned = {order.order_id: order for order in plan.unassigned}
        self.pending: list[str] = []
        """The orders that need a vehicle, and whose goods are at a depot."""
        self.now = max((self._day.elapsed(event.time_s) for event in history), default=-np.inf)
        self._needs_retiming = False
        """Whether a road event has outdated the timetables. The next later event retimes them."""
        for event in history:
            if event.kind == "breakdown":
                vehicle = self._vehicle(event.vehicle)
                vehicle.past, vehicle.future, vehicle.is_broken = vehicle.activities, [], True
            elif event.ready_at is not None:
                self._vehicle(event.vehicle).ready_at = event.ready_at
        self._advance(self.now)

    def apply(self, event: Event) -> None:
        """Freeze the day up to an event, and apply it. One dated before `now` applies now."""
        time = self._day.elapsed(event.time_s)
        if self._needs_retiming and time != self.now:
            self._retime(list(self.vehicles.values()), self.now)
            self._needs_retiming = False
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
        if event.kind != "add":
            self._withdraw_partners()
        self.history.append(event)

    def residual_problem(self) -> ResidualProblem:
        """Return the problem of planning the rest of the day."""
        working = [vehicle for vehicle in self.vehicles.values() if not vehicle.is_broken]
        return self._residuals.build(working, self.now, self.pending, self._idle_types())

    def replace_futures(self, problem: Problem, schedules: Mapping[str, Schedule]) -> None:
        """Set the future of the vehicles in `schedules`, and clear that of the others."""
        for vehicle in self.vehicles.values():
            vehicle.future = []
        self._set_futures(problem, schedules)

    def _set_futures(self, problem: Problem, schedules: Mapping[str, Schedule]) -> None:
        self._geometry.draw(leg for schedule in schedules.values() for leg in schedule.legs)
        day_problem = replace(self.day_problem, problem=problem)
        for name, schedule in schedules.items():
            vehicle = self._vehicle(name)
            last = vehicle.past[-1] if vehicle.past else None
            vehicle.future = []
            if last or schedule.visits:
                activities = activities_of(
                    timed_route(day_problem, schedule, self._geometry), self._day, last
                )
                not_before = partial(max, last.end if last else -np.inf)
                vehicle.future = [activity.retimed(not_before) for activity in activities]

    def unassign(self, order_id: str, code: str, reason: str) -> None:
        """Record why an order is not served."""
        self.unassigned[order_id] = unassigned(self.deliveries[order_id], code, reason)

    def _vehicle(self, name: str) -> VehicleState:
        return self.vehicles.setdefault(name, VehicleState(name))

    def _advance(self, time: float) -> None:
        self.now = max(self.now, time)
        for vehicle in self.vehicles.values():
            vehicle.advance(self.now)

    def _retime(self, vehicles: Sequence[VehicleState], now: float) -> None:
        """Time the vehicles' remaining stops again, from where they are."""
        vehicles = [vehicle for vehicle in vehicles if not vehicle.is_broken]
        residual = self._residuals.build(vehicles, now)
        schedules = (schedule_route(residual.problem, route) for route in residual.unchanged.routes)
        self._set_futures(
            residual.problem, {v.name: s for v, s in zip(vehicles, schedules, strict=True)}
        )

    def _idle_types(self) -> Iterator[VehicleType]:
        """Yield the types of the vehicles that have no route, which may leave from now on."""
        for vehicle_type in self.day_problem.problem.vehicle_types:
            if names := tuple(name for name in vehicle_type.all_names if name not in self.vehicles):
                yield replace(
                    vehicle_type,
                    count=len(names),
                    names=names,
                    opens=max(vehicle_type.opens, self.now),
                )

    def _vehicle_with(self, order_id: str) -> VehicleState | None:
        carriers = (
            vehicle
            for vehicle in self.vehicles.values()
            if any(
                (activity.kind, activity.order_id) == (STOP, order_id)
                for activity in vehicle.activities
            )
        )
        return next(carriers, None)

    def _confirm(self, event: Event, time: float) -> None:
        vehicle = self._vehicle_with(event.order_id)
        done = {earlier.order_id for earlier in self.history if earlier.kind == "done"}
        if vehicle is None:
            _log.warning("%s It is on no vehicle's route, so nothing changes.", event.describe())
            return
        stops = [activity.order_id for activity in vehicle.activities if activity.kind == STOP]
        if not vehicle.is_broken and done.isdisjoint(stops[stops.index(event.order_id) + 1 :]):
            vehicle.confirm(self._orders[event.order_id], time)
            self._retime([vehicle], time)

    def _add(self, order_id: str) -> None:
        self.unassigned.pop(order_id, None)
        self.unassigned |= {
            u.order_id: u for u in self.day_problem.off_the_map if u.order_id == order_id
        }
        if order_id not in self.unassigned:
            self.pending.append(order_id)

    def _cancel(self, event: Event) -> None:
        if self._withdraw(event.order_id):
            self.unassign(event.order_id, "cancelled", "It was cancelled.")
        else:
            _log.warning("%s It has been served, so nothing changes.", event.describe())

    def _withdraw(self, order_id: str) -> bool:
        """Take an order out of the day, and return whether that was in time."""
        if vehicle := self._vehicle_with(order_id):
            if not vehicle.drop_order(order_id, self.now):
                return False
            self._retime([vehicle], self.now)
        self.pending = [each for each in self.pending if each != order_id]
        return True

    def _withdraw_partners(self) -> None:
        """Leave out the other half of each pair that has lost one, unless it has been served."""
        for left_out in list(self.unassigned.values()):
            order = self.deliveries[left_out.order_id]
            partner, role = order.partner_id, "delivery" if order.pickup_id else "pickup"
            if partner and partner not in self.unassigned and self._withdraw(partner):
                reason = f"Its {role}, {order.id}, is not served. {left_out.reason}"
                self.unassign(partner, left_out.code, reason)

    def _break_down(self, vehicle: VehicleState) -> None:
        """Stop a vehicle. Its unserved orders must be loaded again at a depot, or picked up."""
        if vehicle.is_broken:
            return
        planned = [activity.order_id for activity in vehicle.activities if activity.kind == STOP]
        vehicle.break_down(self.now)
        for order_id in (each for each in planned if each not in vehicle.served):
            if self.deliveries[order_id].pickup_id in vehicle.served:
                reason = f"Its goods are on {vehicle.name}, which has broken down."
                self.unassign(order_id, "stranded", reason)
            else:
                self.pending.append(order_id)

    def _delay(self, event: Event, vehicle: VehicleState) -> Event:
        if vehicle.is_broken:
            return event
        hours, drive = (event.minutes or 0.0) / 60, vehicle.past[-1] if vehicle.past else None
        vehicle.delay(hours, self.now, self._orders)
        if self._roads and drive and self.now < drive.arrival:
            bans, resumes = self._profile(vehicle).bans, self.now + hours
            closing = bans.roads_closing(drive.set_off, resumes, drive.arrival + hours)
            self._divert_from(closing, vehicle, drive, resumes)
        self._drop_spoilt_order(vehicle)
        self._retime([vehicle], self.now)
        return replace(event, ready_at=vehicle.ready_at if vehicle.ready_at > self.now else None)

    def _slow_down(self, event: Event) -> None:
        """Divert the vehicles that are driving towards the roads of a slowdown or closure."""
        assert self._roads is not None
        slowed = self._roads.roads_of(event)
        for vehicle in self.vehicles.values():
            if vehicle.past and not vehicle.is_broken and self.now < vehicle.past[-1].arrival:
                self._divert_from(slowed, vehicle, vehicle.past[-1], self.now)
        self._needs_retiming = True

    def _profile(self, vehicle: VehicleState) -> RoutingProfile:
        assert self.day_problem.legs.roads is not None
        return self.day_problem.legs.roads.profile_at(
            self._residuals.type_of(vehicle.name).first_row
        )

    def _divert_from(
        self, roads: Flags, vehicle: VehicleState, drive: Activity, time: float
    ) -> None:
        """Reroute a vehicle if some roads lie ahead on its drive. It drives on at `time`."""
        assert self._roads is not None
        behind, ahead, kerbs = self._roads.turning_points(drive, self.now)
        if not (len(kerbs) and roads.any() and (self._roads.along(ahead) & roads).any()):
            return
        profile, last = self._profile(vehicle), vehicle.past[-1]
        if (turning := profile.first_on_a_road(kerbs)) is None:
            return
        piece, location = turning

        def way_to(target: Activity, not_before: float) -> tuple[Floats, float] | None:
            """Return the whole line and its arrival, or None if no way is left."""
            place, leaves = self._residuals.place_of(target), time
            line, hours = profile.paths.way_from(location, place, leaves)
            if leaves + hours < not_before:  # An earlier delay puts it on the road later.
                leaves = not_before - hours
                line, hours = profile.paths.way_from(location, place, leaves)
            lead_in = np.vstack([ahead[: piece + 1], line[:1]])
            lead_in_h = (drive.arrival - self.now) * length_km(lead_in) / length_km(ahead)
            arrival = max(time + lead_in_h, leaves) + hours
            return (np.vstack([behind, lead_in, line]), arrival) if hours < LEEWAY else None

        if way := way_to(last, last.arrival):
            vehicle.divert(*way, self._orders)
            self._drop_spoilt_order(vehicle)
        elif not last.depot:
            self._drop_closed_order(vehicle)
            for target in (each for each in vehicle.future if each.kind != BREAK):
                if way := way_to(target, time):
                    vehicle.head_for(target, *way)
                    break

    def _drop_closed_order(self, vehicle: VehicleState) -> None:
        """Unassign the order that a vehicle is driving to, because no way there is left."""
        last = vehicle.past[-1]
        if last.kind == STOP and vehicle.drop_order(last.order_id, self.now):
            note = self.day_problem.door_access[last.order_id].hours_note
            reason = f"The roads to it are closed for the rest of the day. {note}"
            self.unassign(last.order_id, "closed", reason.strip())

    def _drop_spoilt_order(self, vehicle: VehicleState) -> None:
        """Unassign the order that a vehicle is driving to, if it would be aboard too long."""
        last = vehicle.past[-1] if vehicle.past else None
        if last and last.kind == STOP:
            over = last.start - last.loaded_at - self._orders[last.order_id].max_aboard
            if over > 1e-3 and vehicle.drop_order(last.order_id, self.now):
                span = self.day_problem.problem.describe_span(over)
                self.unassign(
                    last.order_id, "too_long_aboard", f"It would be aboard {span} too long."
                )
