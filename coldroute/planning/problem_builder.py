"""Builds the problem that solvers and the checker see, from travel times, orders and a fleet."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from coldroute.errors import ErrorCollector, Source
from coldroute.model.arrays import Records
from coldroute.model.checker.on_time import OnTimeSimulator
from coldroute.model.checker.unassigned_reasons import unassigned_reason
from coldroute.model.clock import Day
from coldroute.model.geometry import distance_m
from coldroute.model.inputs.deliveries import Delivery
from coldroute.model.inputs.fleet import Depot, Fleet
from coldroute.model.problem.definition import Order, Problem, ReloadDepot, VehicleType
from coldroute.model.problem.spans import Span, intersection, union
from coldroute.model.results.run import Unassigned
from coldroute.planning.door_access import (
    MAX_EXTRA_WALK_M,
    DoorAccess,
    DoorAccessFinder,
    VehicleKerbs,
)
from coldroute.planning.orders import build_order, wrap_order_times
from coldroute.planning.travel_times.horizon import Horizon
from coldroute.planning.travel_times.kerbs import Stops
from coldroute.planning.travel_times.legs import Legs
from coldroute.planning.travel_times.source import TravelTimeSource
from coldroute.planning.vehicle_types import (
    breaks_of,
    build_vehicle_type,
    shift_of,
    split_off_named_vehicles,
)
from coldroute.roadnet.matrix.pair_table_builder import Slowdown

_ABOUT_TIME = ("window", "release", "depot_closes")
_ROUGH_KMH = 20.0


@dataclass(frozen=True)
class DayInputs:
    """The orders, fleet and date to plan. `orders_source` names the orders in messages."""

    orders: Sequence[Delivery]
    orders_source: Source
    fleet: Fleet
    date: dt.date
    known_at: Mapping[str, float] = field(default_factory=dict)
    """For the orders that come in during the day: the hours since midnight, by id."""


@dataclass(frozen=True)
class DayProblem:
    """A problem, with what converts its hours and places back to local times and geometry."""

    day: Day
    fleet: Fleet
    orders: dict[str, Delivery]
    """Every order by its id, with night-shift times moved past midnight."""
    off_the_map: tuple[Unassigned, ...]
    problem: Problem
    legs: Legs
    simulator: OnTimeSimulator | None
    """None at speed limits, where there is no estimate of how travel times vary."""
    door_access: Mapping[str, DoorAccess]
    """For each order that is on the map, by its id."""

    def why_unassigned(self, problem: Problem, stop: int) -> tuple[str, str]:
        """Return a code and a reason for leaving out an order of this problem, or of a copy."""
        code, reason = unassigned_reason(problem, stop)
        pair = [problem.orders[each] for each in problem.with_partner(stop)]
        order = max(pair, key=lambda each: len(self.door_access[each.id].barred))
        access = self.door_access[order.id]
        if code == "too_heavy" and not self.fleet.split_orders:
            return code, f"{reason} The fleet's split_orders can split it."
        if code == "roads" and access.reason:
            return access.reason
        if code in _ABOUT_TIME and (standstills := _standstills(problem, order)):
            if standstills[-1][1] == math.inf:  # How late it would be then says nothing.
                reason = "A vehicle sent straight there is not in time."
            if not access.hours_note:
                return code, f"{reason} A timed ban closes the way there or back at some hours."
        has_note = access.hours_note and code in (*_ABOUT_TIME, "crowded_out", "closed")
        return code, f"{reason} {access.hours_note}" if has_note else reason


def unassigned(order: Delivery, code: str, reason: str) -> Unassigned:
    """Return the record of an order that is left out. Unless it is cancelled, its fee is paid."""
    fee = 0.0 if code == "cancelled" else order.unassigned_cost or 0.0
    return Unassigned(order_id=order.id, code=code, reason=reason, fee=fee)


def _standstills(problem: Problem, order: Order) -> list[Span]:
    """Return the times at which some vehicle has no path to an order, or none back from it."""
    return union(
        span
        for vehicle in problem.vehicle_types
        if order.id not in vehicle.out_of_reach
        for origin, destination in ((vehicle.start, order.place), (order.place, vehicle.end))
        for span in problem.table.standstills(vehicle.first_row + origin, destination)
    )


def build_problem(
    travel_times: TravelTimeSource,
    inputs: DayInputs,
    threads: int | None = None,
    slowdowns: Sequence[Slowdown] = (),
    single_window: bool = False,
) -> DayProblem:
    """Snap everything to the roads or the captured places, and time all the pairs.

    With `single_window`, a street that closes for a while does not split an order's window, which
    keeps only its longest part.
    """
    day, fleet = Day(inputs.date, travel_times.zone), inputs.fleet
    depot_locations, shifts = _snap_depots(travel_times, inputs, day)
    hours = _working_hours(inputs, day)
    every = {order.id: wrap_order_times(order, fleet) for order in inputs.orders}
    deliveries = [order for order in every.values() if order.lon is not None]
    order_locations, orders = _snap_orders(
        travel_times, replace(inputs, orders=deliveries), day, hours
    )

    positions = np.array([order.position for order in deliveries]).reshape(-1, 2)
    refused = travel_times.off_the_map(positions, order_locations["gap_m"], fleet.walk_limit_m)
    near = ~np.isin(np.arange(len(orders)), list(refused))
    on_the_map: list[Depot | Delivery] = [*fleet.depots, *compress(deliveries, near)]
    stops = Stops(
        names=[f"{'depot' if isinstance(s, Depot) else 'order'} '{s.id}'" for s in on_the_map],
        positions=np.array([(stop.lon, stop.lat) for stop in on_the_map]),
        locations=np.concatenate([depot_locations, order_locations[near]]),
        orders=[
            _once_ready(o, deliveries[n], inputs, day) for n, o in enumerate(orders) if near[n]
        ],
        max_walk_m=fleet.walk_limit_m,
        streets=np.array([*map(_street_of, on_the_map)], object),
    )
    sizes = [entry.size for entry in fleet.vehicles]
    legs = travel_times.legs(stops, Horizon(day, *hours, slowdowns), sizes, threads)
    _refuse_barred_depots(fleet, legs)
    places = iter(legs.place.tolist())
    reload_depots = tuple(
        ReloadDepot(d.id, next(places), *shift)
        for d, shift in zip(fleet.depots, shifts, strict=True)
    )
    vehicles = list(_vehicle_kerbs(fleet, day, legs))
    finder = DoorAccessFinder(fleet, day, vehicles, single_window)
    access = {
        order.id: finder.find(stop, replace(order, place=next(places)))
        for stop, order in enumerate(compress(orders, near), len(fleet.depots))
    }
    has_open_routes = any(not entry.end_depot for entry in fleet.vehicles)
    problem = Problem(
        tuple(each.order for each in access.values()),
        tuple(_vehicle_types(vehicles, list(access.values()))),
        legs.table.with_open_end() if has_open_routes else legs.table,
        free_departure=True,
        reload_depots=reload_depots,
    )
    off_the_map = tuple(
        unassigned(deliveries[index], code, reason) for index, (code, reason) in refused.items()
    ) + tuple(_without_position(order) for order in every.values() if order.lon is None)
    simulator = OnTimeSimulator(travel_times.spread, problem.table) if travel_times.spread else None
    return DayProblem(day, fleet, every, off_the_map, problem, legs, simulator, access)


def _street_of(stop: Depot | Delivery) -> str:
    return stop.street if isinstance(stop, Depot) else stop.match.street if stop.match else ""


def _without_position(order: Delivery) -> Unassigned:
    """Return the reason for leaving out an order whose address was not found."""
    assert order.match
    code = "ambiguous_address" if order.match.kind == "ambiguous" else "unknown_address"
    typed = f"Its address '{order.address}' has no position. " if order.address else ""
    return unassigned(order, code, typed + order.match.note)


def _once_ready(order: Order, delivery: Delivery, inputs: DayInputs, day: Day) -> Order:
    """Cut an order's windows to when it could be served at the soonest, by a rough estimate."""
    fleet, pinned = inputs.fleet, inputs.fleet.type_of(order.pinned_to)
    entries = [e for e in fleet.vehicles if pinned in (None, e) and order.skills <= {*e.skills}]
    starts = [shift_of(entry, day)[0] for entry in entries if entry.count]
    ready = max(order.release, inputs.known_at.get(order.id, 0.0), min(starts, default=0.0))
    away_m = distance_m([(d.lon, d.lat) for d in fleet.depots], delivery.position).min()
    windows = intersection(order.windows, [(ready + away_m / 1000 / _ROUGH_KMH, math.inf)])
    return order.with_windows(windows or order.windows)


def _vehicle_kerbs(fleet: Fleet, day: Day, legs: Legs) -> Iterator[VehicleKerbs]:
    stop_of = {depot.id: stop for stop, depot in enumerate(fleet.depots)}
    place_of = {name: int(legs.place[stop]) for name, stop in stop_of.items()} | {"": legs.open_end}
    for entry, access in zip(fleet.vehicles, legs.access_by_size, strict=True):
        vehicle = replace(
            build_vehicle_type(entry, fleet, day, place_of), first_row=access.first_row
        )
        yield VehicleKerbs(vehicle, access.kerbs, stop_of[entry.depot])


def _vehicle_types(
    vehicles: Sequence[VehicleKerbs], access: Sequence[DoorAccess]
) -> Iterator[VehicleType]:
    pins = {each.order.pinned_to for each in access}
    for vehicle, *_ in vehicles:
        barred = frozenset(each.order.id for each in access if vehicle.id in each.barred)
        yield from split_off_named_vehicles(replace(vehicle, out_of_reach=barred), pins)


def _working_hours(inputs: DayInputs, day: Day) -> Span:
    """Return the hours from the first shift's start to the last one's end."""
    errors, shifts = ErrorCollector(inputs.fleet.source), []
    for entry in inputs.fleet.vehicles:
        try:
            breaks_of(entry, day)
            shifts += [shift_of(entry, day)] * bool(entry.count)
        except ValueError as error:
            errors.add(entry.line, f"'{entry.id}': {error}")
    errors.raise_if_any()
    return min(opens for opens, _ in shifts), max(closes for _, closes in shifts)


def _refuse_barred_depots(fleet: Fleet, legs: Legs) -> None:
    """Raise if a vehicle cannot drive to a depot that it needs."""
    errors, ids = ErrorCollector(fleet.source), [depot.id for depot in fleet.depots]
    for entry, (_, kerbs) in zip(fleet.vehicles, legs.access_by_size, strict=True):
        needed = {entry.depot, entry.end_depot, *entry.reload_at} if entry.count else set()
        for stop, depot in ((n, name) for n, name in enumerate(ids) if name in needed):
            if kerbs.extra_m[stop] > MAX_EXTRA_WALK_M or kerbs.network[stop] < 0:
                errors.add(
                    entry.line,
                    f"the roads at depot '{depot}' are closed to a '{entry.id}'. "
                    "Correct its size and weight, or move the depot to its gate.",
                )
            elif kerbs.network[stop] != kerbs.network[ids.index(entry.depot)] >= 0:
                errors.add(
                    entry.line,
                    f"no road or car ferry takes a '{entry.id}' from depot '{entry.depot}' to "
                    f"'{depot}'. Give it depots on one network.",
                )
    errors.raise_if_any()


def _describe_swap(lon: float, lat: float) -> str:
    return f"lon {lon} and lat {lat} look swapped: only then is it on the map. Exchange them."


def _snap_depots(
    travel_times: TravelTimeSource, inputs: DayInputs, day: Day
) -> tuple[Records, list[tuple[float, float]]]:
    """Return the depots' snapped locations and opening hours, or raise if one is off the map."""
    fleet, errors = inputs.fleet, ErrorCollector(inputs.fleet.source)
    places = np.array([(depot.lon, depot.lat) for depot in fleet.depots])
    locations, shifts = travel_times.snapper.snap(places), []
    for index, depot in enumerate(fleet.depots):
        if locations[index]["gap_m"] > travel_times.max_gap_m:
            ((_, gap),) = travel_times.off_the_map(
                places[[index]], locations["gap_m"][[index]], 0
            ).values()
            message = f"{gap} {travel_times.depot_fix}"
            if travel_times.snapper.looks_swapped(places)[index]:
                message = _describe_swap(depot.lon, depot.lat)
            errors.add(depot.line, f"depot '{depot.id}': {message}")
        try:
            shifts.append((day.elapsed(depot.open_s), day.elapsed(depot.close_s, last=True)))
        except ValueError as error:
            errors.add(depot.line, f"depot '{depot.id}': {error}")
    errors.raise_if_any()
    return locations, shifts


def _snap_orders(
    travel_times: TravelTimeSource, inputs: DayInputs, day: Day, hours: Span
) -> tuple[Records, list[Order]]:
    """Return the orders' snapped locations, and the orders in the problem's units."""
    errors = ErrorCollector(inputs.orders_source)
    places = np.array([order.position for order in inputs.orders]).reshape(-1, 2)
    locations, orders = travel_times.snapper.snap(places), []
    swapped = locations["gap_m"] > travel_times.max_gap_m
    swapped[swapped] = travel_times.snapper.looks_swapped(places[swapped])
    for order, is_swapped in zip(inputs.orders, swapped, strict=True):
        if is_swapped:
            errors.add(order.line, f"order '{order.id}': {_describe_swap(*order.position)}")
        try:
            orders.append(build_order(order, inputs.fleet, day, hours))
        except ValueError as error:
            errors.add(order.line, f"the times of order '{order.id}': {error}")
    errors.raise_if_any()
    return locations, orders
