"""What is left of a day, as a problem and the plan that changes nothing."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from coldroute.model.checker.rules import earliest_departure
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.clock import HOUR_S
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.fleet import FleetEntry
from coldroute.model.problem.definition import DEMAND, Order, Problem, UnderWay, VehicleType
from coldroute.model.problem.plan import Plan, Route
from coldroute.planning.orders import loads_of
from coldroute.planning.problem_builder import DayProblem
from coldroute.rescheduling.activities import BREAK, PASS, RELOAD, STOP, Activity
from coldroute.rescheduling.reoptimisation import softened
from coldroute.rescheduling.vehicle_state import VehicleState

_ROUNDING = 0.4999 / HOUR_S
"""Timetables are kept to the second. Driving on this much sooner makes nobody late by rounding."""


@dataclass(frozen=True)
class ResidualProblem:
    """A soft problem, with a type of its own for each vehicle that has a day."""

    problem: Problem
    unchanged: Plan


class ResidualProblemBuilder:
    """Poses what is left for some vehicles. `deliveries` has all the day's orders."""

    def __init__(self, day_problem: DayProblem, deliveries: Mapping[str, Delivery]) -> None:
        self._day_problem = day_problem
        self._deliveries = deliveries
        self.orders = {order.id: order for order in day_problem.problem.orders}

    def pose(
        self,
        vehicles: Sequence[VehicleState],
        now: float,
        loose: Sequence[str] = (),
        idle: Iterable[VehicleType] = (),
    ) -> ResidualProblem:
        """Pose the vehicles' planned orders, and the `loose` ones, whose goods are at a depot."""
        orders = [self._fetched(self.orders[order_id], now) for order_id in loose]
        kinds, routes = [], []
        for number, vehicle in enumerate(vehicles):
            kinds.append(self._kind(vehicle, now, has_errands=bool(loose)))
            routes.append(self._route(vehicle, number, first_stop=len(orders)))
            orders += self._orders(vehicle, now)
        problem = replace(
            self._day_problem.problem, orders=tuple(orders), vehicle_types=(*kinds, *idle)
        )
        routes = [
            replace(
                route,
                departure=max(route.departure, earliest_departure(problem, n, route.trips()[0][1])),
            )
            for n, route in enumerate(routes)
        ]
        for number, route in enumerate(routes):  # A detour that is forced on it strands nobody.
            if kinds[number].max_km < math.inf:
                max_km = max(kinds[number].max_km, schedule_route(problem, route).length)
                kinds[number] = replace(kinds[number], max_km=max_km)
        problem = replace(problem, vehicle_types=(*kinds, *problem.vehicle_types[len(kinds) :]))
        return ResidualProblem(softened(problem), Plan(tuple(routes), tuple(range(len(loose)))))

    def type_of(self, name: str) -> VehicleType:
        """Return the type of a vehicle, as it was in the morning."""
        kind_id = self._fleet_entry(name).id
        return next(kind for kind in self._day_problem.problem.vehicle_types if kind.id == kind_id)

    def _fleet_entry(self, name: str) -> FleetEntry:
        return next(v for v in self._day_problem.fleet.vehicles if v.id == name.rpartition("-")[0])

    def place_of(self, step: Activity) -> int:
        """Return where a step ends."""
        if step.depot:
            return next(
                reload_depot.place
                for reload_depot in self._day_problem.problem.reload_depots
                if reload_depot.id == step.depot
            )
        return self.orders[step.order_id].place

    def _fetched(self, order: Order, now: float) -> Order:
        return replace(order, release=max(order.release, now))

    def _orders(self, vehicle: VehicleState, now: float) -> list[Order]:
        """Pin the goods aboard to their van, unless its stock is interchangeable."""
        orders, is_loaded = (
            [],
            bool(vehicle.past) and not self._fleet_entry(vehicle.name).interchangeable_stock,
        )
        has_reloaded = False
        for step in vehicle.future:
            has_reloaded |= step.kind == RELOAD
            if step.kind != STOP:
                continue
            order = self._fetched(self.orders[step.order_id], now)
            if is_loaded and (not has_reloaded or step.loaded_at <= vehicle.last_loading):
                ageing = vehicle.ageing_since(min(step.loaded_at, vehicle.last_loading))
                order = replace(order, aboard=ageing, pinned_to=vehicle.name)
            orders.append(order)
        return orders

    def _route(self, vehicle: VehicleState, kind: int, first_stop: int) -> Route:
        reload_depots = [
            reload_depot.id for reload_depot in self._day_problem.problem.reload_depots
        ]
        stops, reloads, break_after = 0, {}, None
        for step in vehicle.future:
            stops += step.kind == STOP
            break_after = stops if step.kind == BREAK else break_after
            if step.kind == RELOAD and (stops or vehicle.past):
                reloads[stops] = reload_depots.index(step.depot)
        reloads.pop(stops, None)
        departure = vehicle.future[0].set_off if vehicle.future and not vehicle.past else -math.inf
        listed = tuple(range(first_stop, first_stop + stops))
        return Route(kind, departure, listed, tuple(reloads.items()), break_after)

    def _kind(self, vehicle: VehicleState, now: float, has_errands: bool) -> VehicleType:
        kind = replace(self.type_of(vehicle.name), count=1, names=(vehicle.name,))
        if not vehicle.past:
            return replace(kind, opens=max(kind.opens, now, vehicle.ready_at))
        past, entry, last = vehicle.past, self._fleet_entry(vehicle.name), vehicle.past[-1]
        opens, departure = max(last.end - _ROUNDING, now, vehicle.ready_at), past[0].set_off
        reloads = kind.max_reloads - sum(step.kind == RELOAD for step in past)
        if entry.max_trips is None:
            reloads = sum(step.kind == RELOAD for step in vehicle.future) + has_errands
        has_rested = any(step.kind == BREAK for step in past)
        standing = max(opens - last.end, 0.0) if last.depot else 0.0
        return replace(
            kind,
            start=self.place_of(last),
            opens=opens,
            fixed_cost=kind.cost_per_hour * standing,  # If it has no more to do, its day is over.
            max_duration=kind.max_duration - (opens - departure),
            max_stops=kind.max_stops - sum(step.kind == STOP for step in past),
            max_km=kind.max_km - sum(step.km for step in past),
            max_reloads=reloads,
            driver_break=None
            if has_rested or not kind.driver_break or departure >= kind.driver_break.latest
            else kind.driver_break,
            under_way=self._since_loading(vehicle, opens),
        )

    def _since_loading(self, vehicle: VehicleState, opens: float) -> UnderWay:
        loaded_at, delivered, collected = vehicle.last_loading, Counter[str](), Counter[str]()
        for step in vehicle.past:
            if step.kind == STOP and step.start >= loaded_at:
                order = self._deliveries[step.order_id]
                delivered.update({DEMAND: order.demand, **loads_of(order, self._day_problem.fleet)})
                collected.update(order.returns)
        has_stock = self._fleet_entry(vehicle.name).interchangeable_stock
        last_drive = [step for step in vehicle.past if step.kind != BREAK][-1:]
        return UnderWay(
            stock=vehicle.ageing_since(loaded_at) if has_stock else None,
            delivered=delivered,
            collected=collected,
            is_parked=any(step.kind == STOP for step in last_drive),
            time_at_depot=_time_at_the_depot(vehicle, opens),
        )


def _time_at_the_depot(vehicle: VehicleState, now: float) -> float:
    """Return how long a vehicle has stood at a depot, apart from its break."""
    there = list(takewhile(lambda s: s.depot and s.kind in (PASS, BREAK), reversed(vehicle.past)))
    arrivals = [step.arrival for step in there if step.km] or [step.arrival for step in there[-1:]]
    resting = sum(step.end - step.start for step in there)
    return max(now - arrivals[0] - resting, 0.0) if there else 0.0
