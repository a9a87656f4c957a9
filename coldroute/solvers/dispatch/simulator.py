"""Simulates a day: at each slice boundary it calls a dispatcher, and then advances the vehicles."""

import math
from collections import Counter
from dataclasses import replace

from coldroute.model.problem.definition import VehicleType
from coldroute.model.problem.dispatch import DrivenDay, Scenario
from coldroute.model.problem.plan import Objectives, Plan, Route
from coldroute.solvers.dispatch.interface import Decision, Dispatcher, Situation, VehicleHistory
from coldroute.solvers.dispatch.known_scenario import KnownScenario
from coldroute.solvers.dispatch.simulated_vehicle import SimulatedVehicle
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.screening import OrderScreen


def run_day(
    scenario: Scenario, dispatcher: Dispatcher, budget: SliceBudget, weights: Objectives
) -> DrivenDay:
    """Simulate a day, and return what the vehicles did."""
    day, settings = _SimulatedDay(scenario, weights), scenario.settings
    boundaries = settings.boundaries
    for index, boundary in enumerate(boundaries):
        budget.renew(index / len(boundaries))
        until = boundaries[index + 1] + settings.lag if index < settings.slices else math.inf
        situation = day.situation(boundary, until)
        decision = dispatcher.decide(situation, budget) if situation.numbers else Decision(Plan(()))
        day.carry_out(situation, decision)
    return day.outcome()


class _SimulatedDay:
    """The state of the orders and vehicles as the day goes on."""

    def __init__(self, scenario: Scenario, weights: Objectives) -> None:
        self._scenario, self._weights = scenario, weights
        self._known_part = KnownScenario(scenario)
        self._first_new = 0
        self._departed: list[SimulatedVehicle] = []
        """Every vehicle that has left its depot."""
        self._waiting: list[SimulatedVehicle] = []
        """Those at a depot that have a plan."""
        self._open: list[int] = []

    def situation(self, boundary: float, until: float) -> Situation:
        """Gather the orders that have arrived, and describe the day as it stands."""
        part, now = self._known_part, boundary + self._scenario.settings.lag
        part.learn(boundary)
        under_way = self._under_way()
        types = [*(vehicle.as_type(now) for vehicle in under_way), *self._at_depots(now)]
        self._open = self._servable(types)
        types = [replace(v, count=min(v.count, len(self._open))) for v in types]
        return Situation(
            settings=self._scenario.settings,
            weights=self._weights,
            now=now,
            until=until,
            known=tuple(part.known),
            first_new=self._first_new,
            problem=part.problem(self._open, types),
            numbers=tuple(part.numbers[order] for order in self._open),
            under_way=tuple(map(self._history_of, under_way)),
            plan=self._rest_of_the_plan(types),
        )

    def carry_out(self, situation: Situation, decision: Decision) -> None:
        """Give each vehicle its route, and drive up to the next decision."""
        self._first_new = len(situation.known) if situation.numbers else self._first_new
        under_way = self._under_way()
        not_before = {self._open[stop]: time for stop, time in decision.not_before.items()}
        stops_of: dict[SimulatedVehicle, list[int]] = {vehicle: [] for vehicle in under_way}
        for route in decision.plan.routes:
            if route.vehicle_type < len(under_way):
                vehicle = under_way[route.vehicle_type]
            else:
                vehicle = SimulatedVehicle(self._scenario, route.vehicle_type - len(under_way))
            stops_of[vehicle] = [self._open[stop] for stop in route.stops]
            not_before.setdefault(stops_of[vehicle][0], route.departure)
        for vehicle, stops in stops_of.items():
            vehicle.follow(stops, not_before, situation.now, situation.until)
        fresh = list(stops_of)[len(under_way) :]
        self._departed += [vehicle for vehicle in fresh if vehicle.stops]
        self._waiting = [vehicle for vehicle in fresh if not vehicle.stops]

    def outcome(self) -> DrivenDay:
        """Return the driven routes, by type and then by departure."""
        drives = [vehicle.driven_route() for vehicle in self._departed]
        drives.sort(key=lambda drive: (drive.vehicle_type, drive.set_off[0], drive.stops))
        left_out = set(range(len(self._scenario.known_at))) - self._committed()
        return DrivenDay(tuple(drives), tuple(sorted(left_out)))

    def _under_way(self) -> list[SimulatedVehicle]:
        return [vehicle for vehicle in self._departed if vehicle.set_off_home is None]

    def _history_of(self, vehicle: SimulatedVehicle) -> VehicleHistory:
        fixed_cost = self._scenario.problem.vehicle_types[vehicle.vehicle_type].fixed_cost
        last_stop = self._known_part.numbers[vehicle.stops[-1]]
        return VehicleHistory(vehicle.set_off[0], vehicle.doors_open, fixed_cost, last_stop)

    def _committed(self) -> set[int]:
        return {stop for vehicle in self._departed for stop in vehicle.stops}

    def _at_depots(self, now: float) -> list[VehicleType]:
        gone = Counter(vehicle.vehicle_type for vehicle in self._departed)
        earliest = now if self._scenario.settings.is_causal else -math.inf
        return [
            replace(v, count=v.count - gone[vehicle_type], opens=max(v.opens, earliest))
            for vehicle_type, v in enumerate(self._scenario.problem.vehicle_types)
        ]

    def _servable(self, types: list[VehicleType]) -> list[int]:
        """List the known orders that no vehicle is bound to, and that one could still serve."""
        committed = self._committed()
        orders = [order for order in self._known_part.numbers if order not in committed]
        if not orders or not any(vehicle.count for vehicle in types):
            return []
        unservable = (
            OrderScreen(self._known_part.problem(orders, types)).restore(Plan(())).unassigned
        )
        lost = {orders[index] for index in unservable}
        return [order for order in orders if order not in lost]

    def _rest_of_the_plan(self, types: list[VehicleType]) -> Plan:
        under_way, index = self._under_way(), {order: i for i, order in enumerate(self._open)}
        numbers = [
            *range(len(under_way)),
            *(len(under_way) + v.vehicle_type for v in self._waiting),
        ]
        routes = []
        for number, vehicle in zip(numbers, [*under_way, *self._waiting], strict=True):
            stops = tuple(index.pop(stop) for stop in vehicle.planned if stop in index)
            routes.append(Route(number, types[number].opens, stops))
        return Plan(tuple(route for route in routes if route.stops), tuple(index.values()))
