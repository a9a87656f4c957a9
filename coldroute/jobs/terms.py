"""Puts orders and vehicle types into a problem's terms: hours, places and named loads."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from coldroute.model.clock import DAY_S, Day, onto_the_night
from coldroute.model.deliveries import Delivery, Fleet, Vehicles, Window
from coldroute.model.problem import DEMAND, Line, Loads, Order, Rest, VehicleType

Span = tuple[float, float]


def onto_the_shift(order: Delivery, fleet: Fleet) -> Delivery:
    """On a night shift, a time that is over before the shift begins means the next morning."""
    opens_s, closes_s = fleet.hours_s

    def moved(start_s: float | None, end_s: float | None) -> Window:
        if end_s is None or end_s >= opens_s or (start_s or 0) + DAY_S >= closes_s:
            return start_s, end_s
        return None if start_s is None else start_s + DAY_S, end_s + DAY_S

    (start_s, end_s), *more = (moved(*window) for window in order.windows_s)
    return replace(
        order,
        window_start_s=start_s,
        window_end_s=end_s,
        more_windows_s=tuple((start or 0.0, end or 0.0) for start, end in more),
        release_s=None
        if order.release_s is None
        else onto_the_night(order.release_s, fleet.hours_s),
    )


def order_of(delivery: Delivery, fleet: Fleet, day: Day, hours: Span) -> Order:
    """Return an order, yet to be given its place. A time that the clocks skip is a ValueError."""
    windows = _windows(delivery, day, *hours)
    lines = tuple(Line(line.demand, fleet.product(line.product)) for line in delivery.lines)
    parking_min = fleet.parking_min if delivery.parking_min is None else delivery.parking_min
    return Order(
        id=delivery.id,
        place=-1,
        demand=delivery.demand,
        earliest=windows[0][0],
        latest=windows[-1][1],
        service=delivery.service_min / 60,
        product=lines[0].product if lines else fleet.product(delivery.product),
        skills=frozenset(delivery.skills),
        lines=lines,
        loads=loads_of(delivery, fleet),
        returns=delivery.returns,
        gaps=tuple((before[1], after[0]) for before, after in pairwise(windows)),
        release=-math.inf if delivery.release_s is None else day.elapsed(delivery.release_s),
        parking=parking_min / 60,
        priority=delivery.priority,
        is_optional=delivery.optional,
        pinned_to=delivery.pinned_to,
    )


def _windows(delivery: Delivery, day: Day, opens: float, closes: float) -> list[Span]:
    """Return an order's windows in order, with those that overlap joined."""
    spans, joined = [], list[Span]()
    for start_s, end_s in delivery.windows_s:
        start = None if start_s is None else day.elapsed(start_s)
        end = max(closes, start or 0) if end_s is None else day.elapsed(end_s, last=True)
        spans.append((min(opens, end) if start is None else start, end))
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(joined.pop()[1], end)
        joined.append((start, end))
    return joined


def loads_of(delivery: Delivery, fleet: Fleet) -> Loads:
    """Return the room that an order takes besides its demand, in all and in each compartment."""
    loads = Counter[str](delivery.loads)
    for line in delivery.goods:
        if compartment := fleet.product(line.product).compartment:
            loads.update(_within(compartment, {DEMAND: line.demand, **line.loads}))
    return dict(loads)


def _within(compartment: str, loads: Loads) -> Loads:
    return {
        compartment if name == DEMAND else f"{compartment} {name}": amount
        for name, amount in loads.items()
    }


def shift_of(vehicles: Vehicles, day: Day) -> Span:
    """Return a shift in hours. A time that the clocks skip is a ValueError."""
    return day.elapsed(vehicles.shift_s[0]), day.elapsed(vehicles.shift_s[1], last=True)


def rest_of(vehicles: Vehicles, day: Day) -> Rest | None:
    """Return the driver's break in hours. A time that the clocks skip is a ValueError."""
    if vehicles.break_s is None:
        return None
    earliest_s, latest_s = vehicles.break_s
    return Rest(day.elapsed(earliest_s), day.elapsed(latest_s, last=True), vehicles.break_min / 60)


def type_of(vehicles: Vehicles, fleet: Fleet, day: Day, place_of: Mapping[str, int]) -> VehicleType:
    """Return a vehicle type. `place_of` has the depots, and "" for the end of an open route."""
    capacities = {p.compartment: 0.0 for p in fleet.products.values() if p.compartment}
    for compartment, room in vehicles.compartments.items():
        capacities |= _within(compartment, {DEMAND: vehicles.capacity, **room})
    return VehicleType(
        *(vehicles.id, vehicles.count, vehicles.capacity, *shift_of(vehicles, day)),
        start=place_of[vehicles.depot],
        end=place_of[vehicles.end_depot],
        fixed_cost=vehicles.fixed_cost,
        cost_per_hour=vehicles.cost_per_hour,
        cost_per_km=vehicles.cost_per_km,
        cost_per_driving_hour=vehicles.cost_per_driving_hour,
        skills=frozenset(vehicles.skills),
        capacities=capacities | dict(vehicles.capacities),
        longest=(vehicles.max_duration_min or math.inf) / 60,
        most_stops=vehicles.max_stops or math.inf,
        most_km=vehicles.max_km or math.inf,
        most_reloads=(vehicles.max_trips or 1) - 1,
        docks=tuple(n for n, depot in enumerate(fleet.depots) if depot.id in vehicles.reload_at),
        loading=vehicles.reload_min / 60,
        rest=rest_of(vehicles, day),
    )


def singled_out(kind: VehicleType, names: Collection[str]) -> Iterator[VehicleType]:
    """Give each vehicle of a type that is named a type of its own, after that of the others."""
    others = tuple(name for name in kind.all_names if name not in names)
    if len(others) == kind.count:
        yield kind
        return
    if others:
        yield replace(kind, count=len(others), names=others)
    yield from (replace(kind, count=1, names=(name,)) for name in kind.all_names if name in names)
