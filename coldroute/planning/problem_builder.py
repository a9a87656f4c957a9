"""Turns a city, a date, orders and a fleet into the problem that solvers and the checker see."""

import datetime as dt
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from coldroute.errors import ErrorCollector, Source
from coldroute.model.arrays import Records
from coldroute.model.checker.on_time import OnTimeSimulator
from coldroute.model.clock import Day
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.fleet import Depot, Fleet
from coldroute.model.problem.definition import Order, Problem, ReloadDepot, VehicleType
from coldroute.model.results.run import Unassigned
from coldroute.planning.orders import Span, build_order, wrap_order_times
from coldroute.planning.travel_times.horizon import Horizon
from coldroute.planning.travel_times.legs import Legs, Stops
from coldroute.planning.travel_times.source import TravelTimeSource
from coldroute.planning.vehicle_types import (
    break_of,
    build_vehicle_type,
    shift_of,
    split_off_named_vehicles,
)
from coldroute.roadnet.matrix.day_paths import Slowdown

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DayInputs:
    """What the user asks for, with the names of its files for messages."""

    orders: Sequence[Delivery]
    orders_source: Source
    fleet: Fleet
    date: dt.date


@dataclass(frozen=True)
class DayProblem:
    """A problem, and the way back from its hours and places to the clock and the map."""

    day: Day
    fleet: Fleet
    orders: dict[str, Delivery]
    """All of them, with each window on the day that it turned out to mean."""
    off_the_map: tuple[Unassigned, ...]
    problem: Problem
    legs: Legs
    risk: OnTimeSimulator | None
    """None at speed limits, where a chance of being on time would mean nothing."""


def build_problem(
    travel_times: TravelTimeSource,
    inputs: DayInputs,
    threads: int | None = None,
    slowdowns: Sequence[Slowdown] = (),
) -> DayProblem:
    """Snap everything to the roads or the captured places, and time all the pairs."""
    day, fleet = Day(inputs.date, travel_times.zone), inputs.fleet
    depot_spots, shifts = _place_depots(travel_times, inputs, day)
    hours = _working_hours(inputs, day)
    deliveries = [wrap_order_times(order, fleet) for order in inputs.orders]
    order_spots, orders = _place_orders(
        travel_times, replace(inputs, orders=deliveries), day, hours
    )

    near = order_spots["gap_m"] <= travel_times.reach_m
    on_the_map: list[Depot | Delivery] = [*fleet.depots, *compress(deliveries, near)]
    stops = Stops(
        [f"{'depot' if isinstance(s, Depot) else 'order'} '{s.id}'" for s in on_the_map],
        np.array([(stop.lon, stop.lat) for stop in on_the_map]),
        np.concatenate([depot_spots, order_spots[near]]),
        len(fleet.depots),
    )
    sizes = [vehicles.size for vehicles in fleet.vehicles]
    legs = travel_times.legs(stops, Horizon(day, *hours, slowdowns), sizes, threads)
    _refuse_barred_depots(inputs, legs)
    places = iter(legs.place.tolist())
    reload_depots = tuple(
        ReloadDepot(d.id, next(places), *shift)
        for d, shift in zip(fleet.depots, shifts, strict=True)
    )
    orders = [replace(order, place=next(places)) for order in compress(orders, near)]
    is_any_open = any(not vehicles.end_depot for vehicles in fleet.vehicles)
    problem = Problem(
        tuple(orders),
        tuple(_vehicle_types(fleet, day, legs, orders)),
        legs.table.with_nowhere() if is_any_open else legs.table,
        free_departure=True,
        reload_depots=reload_depots,
    )
    off_the_map = tuple(
        Unassigned(order_id=order.id, code="off_the_map", reason=travel_times.describe_gap(gap_m))
        for order, gap_m in compress(zip(deliveries, order_spots["gap_m"], strict=True), ~near)
    )
    risk = OnTimeSimulator(travel_times.spread) if travel_times.spread else None
    return DayProblem(day, fleet, {d.id: d for d in deliveries}, off_the_map, problem, legs, risk)


def _vehicle_types(
    fleet: Fleet, day: Day, legs: Legs, orders: Sequence[Order]
) -> Iterator[VehicleType]:
    place_of = {
        depot.id: int(place) for depot, place in zip(fleet.depots, legs.place, strict=False)
    }
    place_of[""], pins = legs.nowhere, {order.pinned_to for order in orders}
    for vehicles, reach in zip(fleet.vehicles, legs.reaches, strict=True):
        barred = frozenset(o.id for o in compress(orders, reach.is_barred[len(fleet.depots) :]))
        kind = build_vehicle_type(vehicles, fleet, day, place_of)
        yield from split_off_named_vehicles(
            replace(kind, first_row=reach.first_row, out_of_reach=barred), pins
        )


def _working_hours(inputs: DayInputs, day: Day) -> Span:
    errors, shifts = ErrorCollector(inputs.fleet.source), []
    for vehicles in inputs.fleet.vehicles:
        try:
            break_of(vehicles, day)
            shifts += [shift_of(vehicles, day)] * bool(vehicles.count)
        except ValueError as error:
            errors.add(vehicles.line, f"'{vehicles.id}': {error}")
    errors.raise_if_any()
    return min(opens for opens, _ in shifts), max(closes for _, closes in shifts)


def _refuse_barred_depots(inputs: DayInputs, legs: Legs) -> None:
    fleet, errors = inputs.fleet, ErrorCollector(inputs.fleet.source)
    for v, reach in zip(fleet.vehicles, legs.reaches, strict=True):
        for depot in compress(fleet.depots, reach.is_barred):
            if v.count and depot.id in (v.depot, v.end_depot, *v.reload_at):
                errors.add(
                    v.line,
                    f"the roads at depot '{depot.id}' are closed to a '{v.id}'. "
                    "Correct its height, weight and length, or move the depot to its gate.",
                )
    errors.raise_if_any()


def _swapped(lon: float, lat: float) -> str:
    return f"lon {lon} and lat {lat} look swapped: only then is it on the map. Exchange them."


def _place_depots(
    travel_times: TravelTimeSource, inputs: DayInputs, day: Day
) -> tuple[Records, list[tuple[float, float]]]:
    fleet, errors = inputs.fleet, ErrorCollector(inputs.fleet.source)
    places = np.array([(depot.lon, depot.lat) for depot in fleet.depots])
    locations, shifts = travel_times.snapper.snap(places), []
    for index, depot in enumerate(fleet.depots):
        if locations[index]["gap_m"] > travel_times.reach_m:
            fault = (
                f"{travel_times.describe_gap(locations[index]['gap_m'])} {travel_times.depot_fix}"
            )
            if travel_times.snapper.looks_swapped(places)[index]:
                fault = _swapped(depot.lon, depot.lat)
            errors.add(depot.line, f"depot '{depot.id}': {fault}")
        try:
            shifts.append((day.elapsed(depot.open_s), day.elapsed(depot.close_s, last=True)))
        except ValueError as error:
            errors.add(depot.line, f"depot '{depot.id}': {error}")
    errors.raise_if_any()
    return locations, shifts


def _place_orders(
    travel_times: TravelTimeSource, inputs: DayInputs, day: Day, hours: Span
) -> tuple[Records, list[Order]]:
    errors = ErrorCollector(inputs.orders_source)
    places = np.array([(order.lon, order.lat) for order in inputs.orders]).reshape(-1, 2)
    locations, orders = travel_times.snapper.snap(places), []
    swapped = locations["gap_m"] > travel_times.reach_m
    swapped[swapped] = travel_times.snapper.looks_swapped(places[swapped])
    for order, is_swapped in zip(inputs.orders, swapped, strict=True):
        if is_swapped:
            errors.add(order.line, f"order '{order.id}': {_swapped(order.lon, order.lat)}")
        try:
            orders.append(build_order(order, inputs.fleet, day, hours))
        except ValueError as error:
            errors.add(order.line, f"the times of order '{order.id}': {error}")
    errors.raise_if_any()
    return locations, orders
