"""Explains why an order is unassigned, by trying it alone on every vehicle type."""

import math
from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement, product

from coldroute.model.checker.evaluation import hard_violations
from coldroute.model.checker.rules import RouteViolation, earliest_departure
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.problem.definition import DEMAND, Order, Problem, VehicleType
from coldroute.model.problem.plan import Route
from coldroute.model.problem.spans import TOLERANCE

_CODES = {"return": "depot_closes", "aboard": "too_long_aboard", "capacity": "too_heavy"}
_MOST_BASIC_FIRST = ("goods", "capacity", "window", "return")


def unassigned_reason(problem: Problem, stop: int) -> tuple[str, str]:
    """Return a code for programs and a sentence for people."""
    stops = problem.with_partner(stop)
    order = problem.orders[stops[-1]]
    if order.partner and len(stops) == 1:
        role = "pickup" if order.pickup else "delivery"
        return "pair", f"Its {role}, {order.partner}, cannot be served."
    eligible = {i: v for i, v in enumerate(problem.vehicle_types) if v.count and v.may_take(order)}
    if not eligible:
        return "no_vehicle", f"{order.pinned_to or 'The fleet'} is out of service."
    whose = (
        f"No vehicle that it is pinned to ({order.pinned_to})" if order.pinned_to else "No vehicle"
    )
    eligible = {index: v for index, v in eligible.items() if order.skills <= v.skills}
    if not eligible:
        return "skills", f"{whose} has all that it needs: {', '.join(sorted(order.skills))}."
    ids = {order.id, order.partner}
    eligible = {index: v for index, v in eligible.items() if not ids & v.out_of_reach}
    if not eligible:
        return "roads", "The roads to it are closed to vehicles of the fleet's size."
    eligible = {index: v for index, v in eligible.items() if _sources(problem, v, order)}
    if not eligible:
        depots = " or ".join(sorted(order.depots))
        return "stock", f"{whose} starts or may reload at {depots}, where its goods are."
    if all(vehicle.overloads(order) for vehicle in eligible.values()):
        return _why_too_large(order, list(eligible.values()), whose)

    attempts = [
        hard_violations(problem, schedule_route(problem, route))
        for index, vehicle in eligible.items()
        if not vehicle.overloads(order)
        for route in _lone_routes(problem, index, stops)
    ]
    if all(attempts):
        return _why_not_alone(
            problem, order, max((min(f, key=_severity) for f in attempts), key=_severity)
        )
    if order.has_fee:
        return "fee", f"No way was found to serve it for less than its fee of {order.fee:g}."
    if order.pinned_to and not order.aboard:
        return "pinned", f"It is pinned to {order.pinned_to}, which the other orders take up."
    if order.is_optional:
        return "optional", "It is optional, and the other orders take up the fleet."
    if any(other.priority > order.priority and not other.has_fee for other in problem.orders):
        return "crowded_out", "Orders of the same or a higher priority take up the fleet."
    return "crowded_out", "It could be served alone, but the other orders take up the fleet."


def _sources(problem: Problem, vehicle: VehicleType, order: Order) -> list[int | None]:
    """Return where a vehicle could load an order: None for its start, or a reload depot."""
    depots = vehicle.reload_depots if vehicle.max_reloads else ()
    stocked = [n for n in depots if order.is_stocked_at(problem.reload_depots[n].id)]
    if order.is_stocked_at(vehicle.depot):
        return [None, *stocked] if vehicle.under_way else [None]
    return [*stocked]


def _why_too_large(order: Order, vehicles: list[VehicleType], whose: str) -> tuple[str, str]:
    """Explain an order that exceeds some capacity of every eligible vehicle."""
    for name in vehicles[0].overloads(order):
        most = max(vehicle.all_capacities.get(name, math.inf) for vehicle in vehicles)
        if most == 0 and name in {line.product.compartment for line in order.goods}:
            return "compartment", f"{whose} has a {name} compartment."
        if (need := order.peak_load(name)) > most + TOLERANCE:
            verb = "returns of" if need > order.all_loads.get(name, 0.0) else "demand of"
            what = f"{verb} {need:g}" + ("" if name == DEMAND else f" {name}")
            return "too_heavy", f"Its {what} is over the largest capacity, {most:g}."
    return "too_heavy", f"{whose} has room for all of it at once."


def _lone_routes(problem: Problem, type_index: int, stops: tuple[int, ...]) -> Iterator[Route]:
    """Yield the ways to serve one order or pair: at once or just in time, with any breaks."""
    vehicle, first = problem.vehicle_types[type_index], problem.orders[stops[0]]
    soonest = earliest_departure(problem, type_index, stops)
    departures = [soonest]
    if problem.free_departure and not vehicle.under_way:
        row = vehicle.first_row + vehicle.start
        for opens, _ in first.windows:
            departures.append(problem.table.leave_by(row, first.place, opens - first.parking))
        departures += [each.latest for each in vehicle.breaks]
        if first.drop_off and first.latest < math.inf:  # Its goods are then the freshest.
            departures.append(
                problem.table.leave_by(row, first.place, first.latest - first.parking)
            )
    for source in _sources(problem, vehicle, problem.orders[stops[-1]]):
        reloads = () if source is None else ((0, source),)
        for departure, breaks in product(departures, _break_places(vehicle, len(stops))):
            yield Route(type_index, max(departure, soonest), stops, reloads, breaks)


def _break_places(vehicle: VehicleType, stops: int) -> Iterator[tuple[tuple[int, int], ...]]:
    """Yield each way to place a run of consecutive breaks along a short route."""
    numbers = list(vehicle.owed_breaks)
    yield ()
    for first, end in combinations(range(len(numbers) + 1), 2):
        for places in combinations_with_replacement(range(stops + 1), end - first):
            yield tuple(zip(places, numbers[first:end], strict=True))


def _severity(violation: RouteViolation) -> tuple[int, float]:
    """Return a key that sorts violations from the most basic to the nearest miss."""
    is_listed = violation.rule in _MOST_BASIC_FIRST
    rank = _MOST_BASIC_FIRST.index(violation.rule) if is_listed else len(_MOST_BASIC_FIRST)
    return rank, -violation.lateness


def _why_not_alone(problem: Problem, order: Order, violation: RouteViolation) -> tuple[str, str]:
    """Explain an order by the violation that it causes even on a route of its own."""
    span = problem.describe_span(violation.lateness)
    if problem.rescheduling and violation.lateness:
        return "closed", "The roads to it, or back from it, are closed for the rest of the day."
    if violation.rule == "goods":
        return "no_vehicle", "No vehicle is left that may fetch its goods from a depot."
    if violation.rule == "window" and order.release > min(v.opens for v in problem.vehicle_types):
        return "release", f"A vehicle that leaves once it is released is {span} late."
    if violation.rule == "window" and order.partner:
        late_at = violation.order_id
        return "window", f"A vehicle sent straight to the pickup is {span} late at {late_at}."
    if violation.rule == "window":
        return "window", f"A vehicle sent straight there arrives {span} after its window ends."
    return _CODES.get(
        violation.rule, violation.rule
    ), f"A vehicle sent straight there {violation.what}."
