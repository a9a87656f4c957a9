"""Capacities and compartments, with returns and pickups."""

from collections.abc import Iterator

from coldroute.model.checker.rules.violation import RouteViolation
from coldroute.model.checker.schedule import Schedule
from coldroute.model.problem.definition import DEMAND, Problem, UnderWay
from coldroute.model.problem.spans import TOLERANCE


def check(problem: Problem, schedule: Schedule) -> Iterator[RouteViolation]:
    """Check the peak load of each trip, in each dimension, against the capacity."""
    vehicle = problem.vehicle_types[schedule.route.vehicle_type]
    trips = [[problem.orders[stop] for stop in stops] for _, stops in schedule.route.trips()]
    peaks = dict.fromkeys(vehicle.all_capacities, 0.0)
    for number, trip in enumerate(trips):
        under_way = (vehicle.under_way if number == 0 else None) or UnderWay()
        still_aboard = [order for later in trips[number + 1 :] for order in later if order.aboard]
        for name in vehicle.all_capacities:
            load = sum(order.depot_loads.get(name, 0.0) for order in trip + still_aboard)
            peak = load + under_way.delivered.get(name, 0.0) * bool(under_way.stock and trip)
            load += under_way.collected.get(name, 0.0)
            for order in trip:
                load += order.collected.get(name, 0.0) - order.depot_loads.get(name, 0.0)
                peak = max(peak, load)
            peaks[name] = max(peaks[name], peak)
    for name, capacity in vehicle.all_capacities.items():
        if peaks[name] > capacity + TOLERANCE:
            load_text = f"{peaks[name]:g}" + ("" if name == DEMAND else f" {name}")
            yield RouteViolation(
                "capacity", f"carries {load_text}, over its capacity of {capacity:g}"
            )
