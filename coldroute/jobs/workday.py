"""Turns a city, a date, orders and a fleet into the problem that solvers and the checker see."""

import datetime as dt
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from coldroute.errors import Complaints, InputError
from coldroute.ingest.crs import WGS84, read_crs
from coldroute.ingest.fleet import line_of
from coldroute.ingest.orders import read_orders
from coldroute.ingest.tables import NO_HINTS, Hints
from coldroute.jobs.captured import Shift
from coldroute.jobs.ground import Ground, Legs, Stops
from coldroute.model.arrays import Records
from coldroute.model.clock import DAY_S, Day
from coldroute.model.deliveries import Delivery, Depot, Fleet
from coldroute.model.problem import Order, Problem, VehicleType
from coldroute.model.risk import Risk
from coldroute.model.run import Unassigned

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
    return read_orders(path, fleet.products, replace(hints, crs=system), day)


def build_workday(ground: Ground, demand: Demand, threads: int | None = None) -> Workday:
    """Snap everything to the roads or the captured places, and time all the pairs."""
    day, fleet = Day(demand.date, ground.zone), demand.fleet
    depot_spots, shifts = _place_depots(ground, demand, day)
    depot_of = {depot.id: index for index, depot in enumerate(fleet.depots)}
    in_use = [depot_of[vehicles.depot] for vehicles in fleet.vehicles if vehicles.count]
    opens, closes = min(shifts[i][0] for i in in_use), max(shifts[i][1] for i in in_use)
    deliveries = [_onto_the_shift(order, fleet, in_use) for order in demand.orders]
    order_spots, windows = _place_orders(
        ground, replace(demand, orders=deliveries), day, opens, closes
    )

    near = order_spots["gap_m"] <= ground.reach_m
    on_the_map: list[Depot | Delivery] = [*fleet.depots, *compress(deliveries, near)]
    stops = Stops(
        [f"{'depot' if isinstance(s, Depot) else 'order'} '{s.id}'" for s in on_the_map],
        np.array([(stop.lon, stop.lat) for stop in on_the_map]),
        np.concatenate([depot_spots, order_spots[near]]),
        len(fleet.depots),
    )
    legs = ground.legs(stops, Shift(day, opens, closes), [v.size for v in fleet.vehicles], threads)
    _refuse_barred_depots(demand, legs)
    place = legs.place
    orders = tuple(
        _order(deliveries[index], int(place[len(depot_spots) + rank]), windows[index], fleet)
        for rank, index in enumerate(np.flatnonzero(near))
    )
    vehicle_types = tuple(
        VehicleType(
            *(v.id, v.count, v.capacity, *shifts[depot_of[v.depot]]),
            *(int(place[depot_of[v.depot]]),) * 2,
            *(v.fixed_cost, v.cost_per_hour, v.cost_per_km, v.cost_per_driving_hour),
            frozenset(v.skills),
            reach.first_row,
            frozenset(order.id for order in compress(orders, reach.is_barred[len(fleet.depots) :])),
        )
        for v, reach in zip(fleet.vehicles, legs.reaches, strict=True)
    )
    off_the_map = tuple(
        Unassigned(order_id=order.id, code="off_the_map", reason=ground.describe_gap(gap_m))
        for order, gap_m in compress(zip(deliveries, order_spots["gap_m"], strict=True), ~near)
    )
    problem = Problem(orders, vehicle_types, legs.table, free_departure=True)
    return Workday(
        day,
        fleet,
        {d.id: d for d in deliveries},
        off_the_map,
        problem,
        legs,
        Risk(ground.spread) if ground.spread else None,
    )


def _refuse_barred_depots(demand: Demand, legs: Legs) -> None:
    fleet, complaints = demand.fleet, Complaints(demand.fleet_file)
    depots = [depot.id for depot in fleet.depots]
    for index, (v, reach) in enumerate(zip(fleet.vehicles, legs.reaches, strict=True)):
        if v.count and reach.is_barred[depots.index(v.depot)]:
            complaints.add(
                line_of(fleet.text, ("vehicles", index)),
                f"the roads at depot '{v.depot}' are closed to a '{v.id}'. "
                "Correct its height, weight and length, or move the depot to its gate.",
            )
    complaints.raise_if_any()


def _order(delivery: Delivery, place: int, window: tuple[float, float], fleet: Fleet) -> Order:
    return Order(
        id=delivery.id,
        place=place,
        demand=delivery.demand,
        earliest=window[0],
        latest=window[1],
        service=delivery.service_min / 60,
        product=fleet.product(delivery.product),
        skills=frozenset(delivery.skills),
    )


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
    ground: Ground, demand: Demand, day: Day, opens: float, closes: float
) -> tuple[Records, list[tuple[float, float]]]:
    complaints = Complaints(demand.orders_file)
    places = np.array([(order.lon, order.lat) for order in demand.orders]).reshape(-1, 2)
    spots, windows = ground.snapper.snap(places), []
    swapped = spots["gap_m"] > ground.reach_m
    swapped[swapped] = ground.snapper.looks_swapped(places[swapped])
    for order, is_swapped in zip(demand.orders, swapped, strict=True):
        if is_swapped:
            complaints.add(order.line, f"order '{order.id}': {_swapped(order.lon, order.lat)}")
        try:
            start_s, end_s = order.window_start_s, order.window_end_s
            start = None if start_s is None else day.elapsed(start_s)
            end = max(closes, start or 0) if end_s is None else day.elapsed(end_s, last=True)
            windows.append((min(opens, end) if start is None else start, end))
        except ValueError as error:
            complaints.add(order.line, f"the window of order '{order.id}': {error}")
    complaints.raise_if_any()
    return spots, windows


def _onto_the_shift(order: Delivery, fleet: Fleet, in_use: list[int]) -> Delivery:
    """On a night shift, a window that is over before the shift begins means the next morning."""
    opens_s = min(fleet.depots[i].open_s for i in in_use)
    closes_s = max(fleet.depots[i].close_s for i in in_use)
    start_s, end_s = order.window_start_s, order.window_end_s
    if end_s is None or end_s >= opens_s or (start_s or 0) + DAY_S >= closes_s:
        return order
    start_s = None if start_s is None else start_s + DAY_S
    return replace(order, window_start_s=start_s, window_end_s=end_s + DAY_S)
