"""Runs a day: at each boundary it asks a dispatcher, and then lets the vehicles drive on."""

import math
from collections import Counter
from dataclasses import replace

from coldroute.model.problem.definition import VehicleType
from coldroute.model.problem.dispatch import DrivenDay, Scenario
from coldroute.model.problem.plan import Objectives, Plan, Route
from coldroute.solvers.dispatch.interface import Decision, Dispatcher, Past, Situation
from coldroute.solvers.dispatch.knowledge import Knowledge
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.vehicles import Vehicle
from coldroute.solvers.screening import Screen


def run_day(
    scenario: Scenario, dispatcher: Dispatcher, budget: SliceBudget, weights: Objectives
) -> DrivenDay:
    """Return what the vehicles did."""
    day, settings = _Day(scenario, weights), scenario.settings
    boundaries = settings.boundaries
    for index, boundary in enumerate(boundaries):
        budget.renew(index / len(boundaries))
        until = boundaries[index + 1] + settings.lag if index < settings.slices else math.inf
        situation = day.situation(boundary, until)
        decision = dispatcher.decide(situation, budget) if situation.numbers else Decision(Plan(()))
        day.carry_out(situation, decision)
    return day.outcome()


class _Day:
    def __init__(self, scenario: Scenario, weights: Objectives) -> None:
        self._scenario, self._weights = scenario, weights
        self._knowledge = Knowledge(scenario)
        self._told = 0
        self._left: list[Vehicle] = []
        """Every vehicle that has left its depot."""
        self._waiting: list[Vehicle] = []
        """Those at a depot that have a plan."""
        self._open: list[int] = []

    def situation(self, boundary: float, until: float) -> Situation:
        """Gather the orders that have arrived, and describe the day as it stands."""
        knowledge, now = self._knowledge, boundary + self._scenario.settings.lag
        knowledge.learn(boundary)
        under_way = self._under_way()
        types = [*(vehicle.as_type(now) for vehicle in under_way), *self._at_depots(now)]
        self._open = self._servable(types)
        types = [replace(v, count=min(v.count, len(self._open))) for v in types]
        return Situation(
            settings=self._scenario.settings,
            weights=self._weights,
            now=now,
            until=until,
            known=tuple(knowledge.known),
            first_new=self._told,
            problem=knowledge.problem(self._open, types),
            numbers=tuple(knowledge.numbers[order] for order in self._open),
            under_way=tuple(map(self._past_of, under_way)),
            plan=self._rest_of_the_plan(types),
        )

    def carry_out(self, situation: Situation, decision: Decision) -> None:
        """Give each vehicle its route, and drive up to the next decision."""
        self._told = len(situation.known) if situation.numbers else self._told
        under_way = self._under_way()
        not_before = {self._open[stop]: time for stop, time in decision.not_before.items()}
        stops_of: dict[Vehicle, list[int]] = {vehicle: [] for vehicle in under_way}
        for route in decision.plan.routes:
            kind = route.vehicle_type - len(under_way)
            vehicle = under_way[kind] if kind < 0 else Vehicle(self._scenario, kind)
            stops_of[vehicle] = [self._open[stop] for stop in route.stops]
            not_before.setdefault(stops_of[vehicle][0], route.departure)
        for vehicle, stops in stops_of.items():
            vehicle.follow(stops, not_before, situation.now, situation.until)
        fresh = list(stops_of)[len(under_way) :]
        self._left += [vehicle for vehicle in fresh if vehicle.stops]
        self._waiting = [vehicle for vehicle in fresh if not vehicle.stops]

    def outcome(self) -> DrivenDay:
        """Return the drives, by type and then by departure."""
        drives = [vehicle.drive() for vehicle in self._left]
        drives.sort(key=lambda drive: (drive.vehicle_type, drive.set_off[0], drive.stops))
        left_out = set(range(len(self._scenario.known_at))) - self._fixed()
        return DrivenDay(tuple(drives), tuple(sorted(left_out)))

    def _under_way(self) -> list[Vehicle]:
        return [vehicle for vehicle in self._left if vehicle.set_off_home is None]

    def _past_of(self, vehicle: Vehicle) -> Past:
        fixed_cost = self._scenario.problem.vehicle_types[vehicle.kind].fixed_cost
        last_stop = self._knowledge.numbers[vehicle.stops[-1]]
        return Past(vehicle.set_off[0], vehicle.doors_open, fixed_cost, last_stop)

    def _fixed(self) -> set[int]:
        return {stop for vehicle in self._left for stop in vehicle.stops}

    def _at_depots(self, now: float) -> list[VehicleType]:
        gone = Counter(vehicle.kind for vehicle in self._left)
        earliest = now if self._scenario.settings.is_causal else -math.inf
        return [
            replace(v, count=v.count - gone[kind], opens=max(v.opens, earliest))
            for kind, v in enumerate(self._scenario.problem.vehicle_types)
        ]

    def _servable(self, types: list[VehicleType]) -> list[int]:
        """List the known orders that no vehicle is bound to, and that one could still serve."""
        fixed = self._fixed()
        orders = [order for order in self._knowledge.numbers if order not in fixed]
        if not orders or not any(vehicle.count for vehicle in types):
            return []
        hopeless = Screen(self._knowledge.problem(orders, types)).restore(Plan(())).unassigned
        lost = {orders[index] for index in hopeless}
        return [order for order in orders if order not in lost]

    def _rest_of_the_plan(self, types: list[VehicleType]) -> Plan:
        under_way, index = self._under_way(), {order: i for i, order in enumerate(self._open)}
        kinds = [*range(len(under_way)), *(len(under_way) + v.kind for v in self._waiting)]
        routes = [
            Route(kind, types[kind].opens, tuple(index.pop(s) for s in v.planned if s in index))
            for kind, v in zip(kinds, [*under_way, *self._waiting], strict=True)
        ]
        return Plan(tuple(route for route in routes if route.stops), tuple(index.values()))
