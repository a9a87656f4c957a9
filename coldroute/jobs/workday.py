"""Turns a city, a date, orders and a fleet into the problem that solvers and the checker see."""

import datetime as dt
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from coldroute.errors import Complaints, InputError
from coldroute.ingest.crs import WGS84, read_crs
from coldroute.ingest.fleet import line_of
from coldroute.ingest.orders import read_orders
from coldroute.ingest.tables import NO_HINTS, Hints
from coldroute.jobs import terms
from coldroute.jobs.captured import Shift
from coldroute.jobs.ground import Ground, Legs, Stops
from coldroute.model.arrays import Records
from coldroute.model.clock import Day
from coldroute.model.deliveries import Delivery, Depot, Fleet
from coldroute.model.problem import Dock, Order, Problem, VehicleType
from coldroute.model.risk import Risk
from coldroute.model.run import Unassigned
from coldroute.roadnet.pairs import Slowdown

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Demand:
    """What the user asks for, with the names of its files for messages."""

    orders: Sequence[Delivery]
    orders_file: str
    fleet: Fleet
    fleet_file: str
    date: dt.date


@dataclass(frozen=True)
class Workday:
    """A problem, and the way back from its hours and places to the clock and the map."""

    day: Day
    fleet: Fleet
    orders: dict[str, Delivery]
    """All of them, with each window on the day that it turned out to mean."""
    off_the_map: tuple[Unassigned, ...]
    problem: Problem
    legs: Legs
    risk: Risk | None
    """None at speed limits, where a chance of being on time would mean nothing."""


def read_date(date: dt.date | str) -> dt.date:
    """Accept a date or its ISO text."""
    try:
        parsed = dt.date.fromisoformat(date) if isinstance(date, str) else date
    except ValueError:
        raise InputError(f"--date '{date}' is not a date. Write it as 2026-04-12.") from None
    if not 1970 < parsed.year < 2200:
        raise InputError(f"--date {parsed} is out of range. Give a year from 1971 to 2199.")
    return dt.date(parsed.year, parsed.month, parsed.day)


def read_deliveries(
    path: Path, fleet: Fleet, crs: str | None, hints: Hints = NO_HINTS, day: Day | None = None
) -> tuple[Delivery, ...]:
    """Read orders in a coordinate system, and warn if the depots may be in it too."""
    system = read_crs(crs)
    if system is not WGS84 and line_of(fleet.text, ("crs",)) is None:
        _log.warning(
            "--crs is for the orders, so the depots are read as WGS 84. If they are not, "
            'put crs = "%s" at the top of the fleet file.',
            crs,
        )
    return read_orders(path, fleet, replace(hints, crs=system), day)


def build_workday(
    ground: Ground, demand: Demand, threads: int | None = None, slowdowns: Sequence[Slowdown] = ()
) -> Workday:
    """Snap everything to the roads or the captured places, and time all the pairs."""
    day, fleet = Day(demand.date, ground.zone), demand.fleet
    depot_spots, shifts = _place_depots(ground, demand, day)
    hours = _working_hours(demand, day)
    deliveries = [terms.onto_the_shift(order, fleet) for order in demand.orders]
    order_spots, orders = _place_orders(ground, replace(demand, orders=deliveries), day, hours)

    near = order_spots["gap_m"] <= ground.reach_m
    on_the_map: list[Depot | Delivery] = [*fleet.depots, *compress(deliveries, near)]
    stops = Stops(
        [f"{'depot' if isinstance(s, Depot) else 'order'} '{s.id}'" for s in on_the_map],
        np.array([(stop.lon, stop.lat) for stop in on_the_map]),
        np.concatenate([depot_spots, order_spots[near]]),
        len(fleet.depots),
    )
    sizes = [vehicles.size for vehicles in fleet.vehicles]
    legs = ground.legs(stops, Shift(day, *hours, slowdowns), sizes, threads)
    _refuse_barred_depots(demand, legs)
    places = iter(legs.place.tolist())
    docks = tuple(
        Dock(d.id, next(places), *shift) for d, shift in zip(fleet.depots, shifts, strict=True)
    )
    orders = [replace(order, place=next(places)) for order in compress(orders, near)]
    is_any_open = any(not vehicles.end_depot for vehicles in fleet.vehicles)
    problem = Problem(
        tuple(orders),
        tuple(_vehicle_types(fleet, day, legs, orders)),
        legs.table.with_nowhere() if is_any_open else legs.table,
        free_departure=True,
        docks=docks,
    )
    off_the_map = tuple(
        Unassigned(order_id=order.id, code="off_the_map", reason=ground.describe_gap(gap_m))
        for order, gap_m in compress(zip(deliveries, order_spots["gap_m"], strict=True), ~near)
    )
    risk = Risk(ground.spread) if ground.spread else None
    return Workday(day, fleet, {d.id: d for d in deliveries}, off_the_map, problem, legs, risk)


def _vehicle_types(
    fleet: Fleet, day: Day, legs: Legs, orders: Sequence[Order]
) -> Iterator[VehicleType]:
    place_of = {
        depot.id: int(place) for depot, place in zip(fleet.depots, legs.place, strict=False)
    }
    place_of[""], pins = legs.nowhere, {order.pinned_to for order in orders}
    for vehicles, reach in zip(fleet.vehicles, legs.reaches, strict=True):
        barred = frozenset(o.id for o in compress(orders, reach.is_barred[len(fleet.depots) :]))
        kind = terms.type_of(vehicles, fleet, day, place_of)
        yield from terms.singled_out(
            replace(kind, first_row=reach.first_row, out_of_reach=barred), pins
        )


def _working_hours(demand: Demand, day: Day) -> terms.Span:
    complaints, shifts = Complaints(demand.fleet_file), []
    for index, vehicles in enumerate(demand.fleet.vehicles):
        try:
            terms.rest_of(vehicles, day)
            shifts += [terms.shift_of(vehicles, day)] * bool(vehicles.count)
        except ValueError as error:
            complaints.add(
                line_of(demand.fleet.text, ("vehicles", index)), f"'{vehicles.id}': {error}"
            )
    complaints.raise_if_any()
    return min(opens for opens, _ in shifts), max(closes for _, closes in shifts)


def _refuse_barred_depots(demand: Demand, legs: Legs) -> None:
    fleet, complaints = demand.fleet, Complaints(demand.fleet_file)
    for index, (v, reach) in enumerate(zip(fleet.vehicles, legs.reaches, strict=True)):
        for depot in compress(fleet.depots, reach.is_barred):
            if v.count and depot.id in (v.depot, v.end_depot, *v.reload_at):
                complaints.add(
                    line_of(fleet.text, ("vehicles", index)),
                    f"the roads at depot '{depot.id}' are closed to a '{v.id}'. "
                    "Correct its height, weight and length, or move the depot to its gate.",
                )
    complaints.raise_if_any()


def _swapped(lon: float, lat: float) -> str:
    return f"lon {lon} and lat {lat} look swapped: only then is it on the map. Exchange them."


def _place_depots(
    ground: Ground, demand: Demand, day: Day
) -> tuple[Records, list[tuple[float, float]]]:
    fleet, complaints = demand.fleet, Complaints(demand.fleet_file)
    places = np.array([(depot.lon, depot.lat) for depot in fleet.depots])
    spots, shifts = ground.snapper.snap(places), []
    for index, depot in enumerate(fleet.depots):
        line = line_of(fleet.text, ("depots", index))
        if spots[index]["gap_m"] > ground.reach_m:
            fault = f"{ground.describe_gap(spots[index]['gap_m'])} {ground.depot_fix}"
            if ground.snapper.looks_swapped(places)[index]:
                fault = _swapped(depot.lon, depot.lat)
            complaints.add(line, f"depot '{depot.id}': {fault}")
        try:
            shifts.append((day.elapsed(depot.open_s), day.elapsed(depot.close_s, last=True)))
        except ValueError as error:
            complaints.add(line, f"depot '{depot.id}': {error}")
    complaints.raise_if_any()
    return spots, shifts


def _place_orders(
    ground: Ground, demand: Demand, day: Day, hours: terms.Span
) -> tuple[Records, list[Order]]:
    complaints = Complaints(demand.orders_file)
    places = np.array([(order.lon, order.lat) for order in demand.orders]).reshape(-1, 2)
    spots, orders = ground.snapper.snap(places), []
    swapped = spots["gap_m"] > ground.reach_m
    swapped[swapped] = ground.snapper.looks_swapped(places[swapped])
    for order, is_swapped in zip(demand.orders, swapped, strict=True):
        if is_swapped:
            complaints.add(order.line, f"order '{order.id}': {_swapped(order.lon, order.lat)}")
        try:
            orders.append(terms.order_of(order, demand.fleet, day, hours))
        except ValueError as error:
            complaints.add(order.line, f"the times of order '{order.id}': {error}")
    complaints.raise_if_any()
    return spots, orders
