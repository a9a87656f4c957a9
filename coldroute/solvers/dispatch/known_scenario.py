"""The part of a scenario that is known so far, which is all that a dispatcher may see."""

from dataclasses import replace

import numpy as np

from coldroute.model.problem.definition import Order, Problem, VehicleType
from coldroute.model.problem.dispatch import Scenario
from coldroute.solvers.dispatch.interface import KnownOrder


class KnownScenario:
    """Numbers orders and places as they arrive, so that no gap in the numbers reveals others."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        types = scenario.problem.vehicle_types
        self._first_rows = sorted({vehicle.first_row for vehicle in types})
        depots = dict.fromkeys(place for vehicle in types for place in (vehicle.start, vehicle.end))
        self._places = {place: number for number, place in enumerate(depots)}
        self._table = scenario.problem.table
        self.known: list[KnownOrder] = []
        self.numbers: dict[int, int] = {}
        """From an order's index in the scenario to its index in `known`."""
        self._cut_table()

    def learn(self, boundary: float) -> None:
        """Add the orders that have arrived by a time."""
        old_positions = len(self._places)
        for index, known_at in enumerate(self._scenario.known_at):
            if known_at <= boundary + 1e-9 and index not in self.numbers:
                order = self._scenario.problem.orders[index]
                place = self._places.setdefault(order.place, len(self._places))
                self.numbers[index] = len(self.known)
                self.known.append(KnownOrder(replace(order, place=place), known_at))
        if len(self._places) > old_positions:
            self._cut_table()

    def problem(self, orders: list[int], types: list[VehicleType]) -> Problem:
        """Return a problem of some of the scenario's orders and vehicles, on the known places."""
        listed = tuple(self.known[self.numbers[index]].order for index in orders)
        fleet = tuple(self._renumbered(vehicle, listed) for vehicle in types)
        return replace(
            self._scenario.problem, orders=listed, vehicle_types=fleet, table=self._table
        )

    def _renumbered(self, vehicle: VehicleType, orders: tuple[Order, ...]) -> VehicleType:
        barred = vehicle.out_of_reach
        return replace(
            vehicle,
            start=self._places[vehicle.start],
            end=self._places[vehicle.end],
            first_row=self._first_rows.index(vehicle.first_row) * len(self._places),
            out_of_reach=barred and barred.intersection(order.id for order in orders),
        )

    def _cut_table(self) -> None:
        whole, places = self._scenario.problem.table, np.array(list(self._places))
        rows = np.add.outer(self._first_rows, places).ravel()
        cells = np.ix_(rows.clip(max=len(whole.length) - 1), places)  # An open end has no row.
        self._table = replace(whole, length=whole.length[cells], profile=whole.profile[cells])
