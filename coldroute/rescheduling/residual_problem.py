"""Builds the residual problem: the orders, vehicles and limits that remain at some time of day."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from coldroute.model.checker.rules import earliest_departure
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.clock import HOUR_S
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.fleet import FleetEntry
from coldroute.model.problem.definition import DEMAND, Loads, Order, Problem, UnderWay, VehicleType
from coldroute.model.problem.driver_rules import FairShare
from coldroute.model.problem.plan import EARLY_BREAK, Plan, Route
from coldroute.planning.orders import loads_of, parking_of
from coldroute.planning.problem_builder import DayProblem
from coldroute.rescheduling.activities import BREAK, DRIVE, RELOAD, STOP, Activity
from coldroute.rescheduling.reoptimisation import softened
from coldroute.rescheduling.vehicle_state import VehicleState

_ROUNDING = 0.4999 / HOUR_S
"""Timed routes are rounded to seconds. Resuming this much sooner stops that causing lateness."""


@dataclass(frozen=True)
class ResidualProblem:
    """A problem with soft deadlines, in which each vehicle with a route is a type of its own."""

    problem: Problem
    unchanged: Plan
    """The plan that keeps every vehicle's sequence."""


class ResidualProblemBuilder:
    """Builds residual problems for one day. `deliveries` has all the day's orders."""

    def __init__(self, day_problem: DayProblem, deliveries: Mapping[str, Delivery]) -> None:
        self._day_problem = day_problem
        self._deliveries = deliveries
        self._depots = {depot.id: depot for depot in day_problem.problem.reload_depots}
        self.orders = {order.id: order for order in day_problem.problem.orders}

    def build(
        self,
        vehicles: Sequence[VehicleState],
        now: float,
        pending: Sequence[str] = (),
        idle: Iterable[VehicleType] = (),
    ) -> ResidualProblem:
        """Return the problem of some vehicles' remaining orders, and the `pending` ones.

        The goods of a pending order are at a depot. `idle` are the types that have not left yet.
        """
        orders = [self._released_from(self.orders[order_id], now) for order_id in pending]
        types, routes = [], []
        for number, vehicle in enumerate(vehicles):
            types.append(self._vehicle_type(vehicle, now, has_pending_orders=bool(pending)))
            routes.append(self._route(vehicle, number, first_stop=len(orders)))
            orders += self._orders(vehicle, now)
        problem = replace(
            self._day_problem.problem, orders=tuple(orders), vehicle_types=(*types, *idle)
        )
        for number, route in enumerate(routes):
            earliest = earliest_departure(problem, number, route.trips()[0][1])
            routes[number] = replace(route, departure=max(route.departure, earliest))
            if types[number].max_km < math.inf:  # A forced detour must not cost a route its stops.
                max_km = max(types[number].max_km, schedule_route(problem, routes[number]).length)
                types[number] = replace(types[number], max_km=max_km)
        problem = replace(problem, vehicle_types=(*types, *problem.vehicle_types[len(types) :]))
        return ResidualProblem(softened(problem), Plan(tuple(routes), tuple(range(len(pending)))))

    def type_of(self, name: str) -> VehicleType:
        """Return a vehicle's type in the day's original problem."""
        type_id = self._fleet_entry(name).id
        return next(v for v in self._day_problem.problem.vehicle_types if v.id == type_id)

    def _fleet_entry(self, name: str) -> FleetEntry:
        return self._day_problem.fleet.entry(name.rpartition("-")[0])

    def place_of(self, activity: Activity) -> int:
        """Return the place in the pair table at which an activity ends."""
        if activity.depot:
            return self._depots[activity.depot].place
        return self.orders[activity.order_id].place

    def _released_from(self, order: Order, now: float) -> Order:
        return replace(order, release=max(order.release, now))

    def _orders(self, vehicle: VehicleState, now: float) -> list[Order]:
        """Return a vehicle's remaining orders. Those aboard are pinned, unless it carries stock."""
        is_loaded = vehicle.past and not self._fleet_entry(vehicle.name).interchangeable_stock
        orders, has_reloaded, served = [], False, vehicle.served
        for activity in vehicle.future:
            has_reloaded |= activity.kind == RELOAD
            if activity.kind != STOP:
                continue
            order = self._released_from(self.orders[activity.order_id], now)
            may_be_aboard = is_loaded and not order.partner
            if order.pickup in served:
                order = _aboard(order, vehicle, served[order.pickup])
            elif may_be_aboard and (not has_reloaded or activity.loaded_at <= vehicle.last_loading):
                order = _aboard(order, vehicle, min(activity.loaded_at, vehicle.last_loading))
            orders.append(order)
        return orders

    def _route(self, vehicle: VehicleState, type_index: int, first_stop: int) -> Route:
        """Return a vehicle's remaining route, with stops numbered from `first_stop`."""
        stops, reloads, breaks = 0, {}, []
        last = next((each.kind for each in reversed(vehicle.past) if each.kind != BREAK), None)
        home = self._fleet_entry(vehicle.name).depot
        for activity in vehicle.future:
            stops += activity.kind == STOP
            if activity.kind == BREAK and (activity.window or last == DRIVE):
                breaks.append((stops, activity.window - 1 if activity.window else EARLY_BREAK))
            if activity.kind == RELOAD and (stops or vehicle.past or activity.depot != home):
                reloads[stops] = list(self._depots).index(activity.depot)
            last = last if activity.kind == BREAK else activity.kind
        reloads.pop(stops, None)
        departure = vehicle.future[0].set_off if vehicle.future and not vehicle.past else -math.inf
        listed = tuple(range(first_stop, first_stop + stops))
        return Route(type_index, departure, listed, tuple(reloads.items()), tuple(breaks))

    def _vehicle_type(
        self, vehicle: VehicleState, now: float, has_pending_orders: bool
    ) -> VehicleType:
        """Return a type for one vehicle, with what its past leaves of each limit."""
        vehicle_type = replace(self.type_of(vehicle.name), count=1, names=(vehicle.name,))
        if not vehicle.past:
            return replace(vehicle_type, opens=max(vehicle_type.opens, now, vehicle.ready_at))
        past, entry, last = vehicle.past, self._fleet_entry(vehicle.name), vehicle.past[-1]
        opens, departure = max(last.end - _ROUNDING, now, vehicle.ready_at), past[0].set_off
        reloads = vehicle_type.max_reloads - sum(activity.kind == RELOAD for activity in past)
        if entry.max_trips is None:
            reloads = (
                sum(activity.kind == RELOAD for activity in vehicle.future) + has_pending_orders
            )
        max_duration, elapsed = vehicle_type.max_duration, opens - departure
        if vehicle_type.breaks and departure >= vehicle_type.breaks[-1].latest:
            max_duration = min(max_duration, vehicle_type.max_duration_after_breaks)
        stops, share = len(vehicle.served), vehicle_type.fair_share
        standing = max(opens - last.end, 0.0) if last.depot else 0.0
        return replace(
            vehicle_type,
            start=self.place_of(last),
            opens=opens,
            depot=[entry.depot, *(each.depot for each in past if each.kind == RELOAD)][-1],
            # If it has no more to do, its day is over.
            fixed_cost=(vehicle_type.cost_per_hour + vehicle_type.cooling_cost_per_hour) * standing,
            max_duration=max_duration - elapsed,
            overtime_after=max(vehicle_type.overtime_after - elapsed, 0.0),
            max_stops=vehicle_type.max_stops - stops,
            max_km=vehicle_type.max_km - sum(activity.km for activity in past),
            max_reloads=reloads,
            fair_share=share and FairShare(share.price, share.hours - elapsed, share.stops - stops),
            under_way=self._under_way(vehicle, vehicle_type, opens),
        )

    def _under_way(
        self, vehicle: VehicleState, vehicle_type: VehicleType, opens: float
    ) -> UnderWay:
        """Return what a vehicle carries and what its driver owes, after its past."""
        past, has_stock = vehicle.past, self._fleet_entry(vehicle.name).interchangeable_stock
        last_drive = [activity for activity in past if activity.kind != BREAK][-1:]
        missed = (n for n, each in enumerate(vehicle_type.breaks) if past[0].set_off >= each.latest)
        delivered, collected = self._loads_since_loading(vehicle)
        driving, work = self._hours_since_break(vehicle, vehicle_type)
        return UnderWay(
            stock=vehicle.ageing_since(vehicle.last_loading) if has_stock else None,
            delivered=delivered,
            collected=collected,
            is_parked=any(activity.kind == STOP for activity in last_drive),
            time_at_depot=_time_at_the_depot(vehicle, opens),
            breaks_done=frozenset({*missed, *(each.window - 1 for each in past if each.window)}),
            driving_since_break=driving,
            work_since_break=work,
        )

    def _loads_since_loading(self, vehicle: VehicleState) -> tuple[Loads, Loads]:
        """Return what a vehicle has delivered from a depot, and what it has to take back to one."""
        delivered, collected = Counter[str](), Counter[str]()
        stops = {activity.order_id for activity in vehicle.activities if activity.kind == STOP}
        for activity in vehicle.past:
            if activity.kind == STOP and activity.start >= vehicle.last_loading:
                order = self._deliveries[activity.order_id]
                loads = {DEMAND: order.demand, **loads_of(order, self._day_problem.fleet)}
                collected.update(order.returns)
                if not order.partner_id:
                    delivered.update(loads)
                elif order.partner_id not in stops:
                    collected.update(loads)
        return delivered, collected

    def _hours_since_break(self, vehicle: VehicleState, own: VehicleType) -> tuple[float, float]:
        """Return the driving and the work since the last full break, up to their limits."""
        if own.driver_hours is None:
            return 0.0, 0.0
        driving = work = 0.0
        for before, activity in pairwise([vehicle.past[0], *vehicle.past]):
            leg, standing = activity.arrival - activity.set_off, activity.end - activity.start
            driving, work = driving + leg, work + leg
            if activity.kind == BREAK and standing >= own.driver_hours.length - 1 / HOUR_S:
                driving = work = 0.0
            elif activity.kind == RELOAD:
                work += own.reload_time
            elif activity.kind == STOP:
                has_moved = activity.km > 0 or before.kind != STOP
                parking = parking_of(self._deliveries[activity.order_id], self._day_problem.fleet)
                work += standing + parking * has_moved
        return min(driving, own.driver_hours.max_driving), min(work, own.driver_hours.max_work)


def _aboard(order: Order, vehicle: VehicleState, loaded_at: float) -> Order:
    """Return an order whose goods are on a vehicle, and so at no depot, pickup or courier."""
    ageing, name = vehicle.ageing_since(loaded_at), vehicle.name
    return replace(
        order, aboard=ageing, pinned_to=name, pickup="", depots=frozenset(), fee=math.inf
    )


def _time_at_the_depot(vehicle: VehicleState, now: float) -> float:
    """Return how long a vehicle has stood at a depot, apart from its break."""
    there = list(takewhile(lambda s: s.depot and s.kind in (DRIVE, BREAK), reversed(vehicle.past)))
    arrivals = [activity.arrival for activity in there if activity.km] or [
        activity.arrival for activity in there[-1:]
    ]
    resting = sum(activity.end - activity.start for activity in there)
    return max(now - arrivals[0] - resting, 0.0) if there else 0.0
