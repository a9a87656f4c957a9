"""Converts deliveries into a problem's orders, with times in hours and loads by compartment."""

import math
from collections import Counter
from dataclasses import replace

from coldroute.model.clock import DAY_S, HOUR_S, Day, wrap_past_midnight
from coldroute.model.inputs.deliveries import Delivery, Window
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.problem.definition import DEMAND, Loads, Order, Product, ProductLine
from coldroute.model.problem.spans import Span, union

_MAX_EARLY_RELEASE_S = 6 * HOUR_S


def wrap_order_times(order: Delivery, fleet: Fleet) -> Delivery:
    """On a night shift, move the times that fall before the shift to the next morning."""
    opens_s, closes_s = fleet.hours_s

    def moved(start_s: float | None, end_s: float | None) -> Window:
        if end_s is None or end_s >= opens_s or (start_s or 0) + DAY_S >= closes_s:
            return start_s, end_s
        return None if start_s is None else start_s + DAY_S, end_s + DAY_S

    windows = [moved(*window) for window in order.windows_s]
    (start_s, end_s), *more = windows
    return replace(
        order,
        window_start_s=start_s,
        window_end_s=end_s,
        more_windows_s=tuple((start or 0.0, end or 0.0) for start, end in more),
        release_s=None if order.release_s is None else _release_s(order.release_s, windows, fleet),
    )


def _release_s(clock_s: float, windows: list[Window], fleet: Fleet) -> float:
    """Place a release time on the day or the next morning, when a long day includes it twice.

    Goods that are released shortly before the first shift are ready for it, unless the order is
    only wanted after midnight and could wait for them.
    """
    later_s = wrap_past_midnight(clock_s, fleet.hours_s)
    is_for_next_morning = all(
        (start_s or 0.0) >= DAY_S and later_s <= (end_s or math.inf) for start_s, end_s in windows
    )
    is_shortly_before = fleet.hours_s[0] - clock_s <= _MAX_EARLY_RELEASE_S
    return clock_s if is_shortly_before and not is_for_next_morning else later_s


def build_order(delivery: Delivery, fleet: Fleet, day: Day, hours: Span) -> Order:
    """Return an order with no place yet. Raise ValueError for a time that the clocks skip."""
    lines = tuple(ProductLine(line.demand, fleet.product(line.product)) for line in delivery.lines)
    order = Order(
        id=delivery.id,
        place=-1,
        demand=delivery.demand,
        earliest=hours[0],
        latest=hours[1],
        service=delivery.service_min / 60,
        product=lines[0].product if lines else fleet.product(delivery.product),
        skills=frozenset(delivery.skills),
        lines=lines,
        loads=loads_of(delivery, fleet),
        returns=delivery.returns,
        release=-math.inf if delivery.release_s is None else day.elapsed(delivery.release_s),
        parking=parking_of(delivery, fleet),
        priority=delivery.priority,
        is_optional=delivery.optional,
        pinned_to=delivery.pinned_to,
        fee=math.inf if delivery.unassigned_cost is None else delivery.unassigned_cost,
        pickup=delivery.pickup_id,
        drop_off=delivery.drop_off_id,
        depots=frozenset(delivery.stock_at),
    ).with_windows(_windows(delivery, day, *hours))
    if delivery.drop_off_id:  # Its goods are priced where they are delivered.
        order = replace(order, product=Product(value=0.0), lines=())
    if not (grace := grace_of(delivery, fleet)):
        return order
    latest = max(min(order.latest + grace, hours[1]), order.latest)
    rate = late_cost_per_hour(delivery, fleet)
    return replace(order, due=order.latest, latest=latest, late_cost_per_hour=rate)


def parking_of(delivery: Delivery, fleet: Fleet) -> float:
    """Return the hours that parking takes at an order."""
    return (fleet.parking_min if delivery.parking_min is None else delivery.parking_min) / 60


def late_cost_per_hour(delivery: Delivery, fleet: Fleet) -> float:
    """Return the price of serving an order late."""
    own = delivery.cost_per_min_late
    return 60 * (fleet.cost_per_min_late if own is None else own)


def grace_of(delivery: Delivery, fleet: Fleet) -> float:
    """Return the hours that an order may be late. With a price and no bound, they are unlimited."""
    minutes = fleet.max_late_min if delivery.max_late_min is None else delivery.max_late_min
    if any(end_s is None for _, end_s in delivery.windows_s):
        return 0.0
    if minutes is None:
        return math.inf if late_cost_per_hour(delivery, fleet) else 0.0
    return minutes / 60


def _windows(delivery: Delivery, day: Day, opens: float, closes: float) -> list[Span]:
    """Return an order's windows in order, with those that overlap joined."""
    spans = []
    for start_s, end_s in delivery.windows_s:
        start = None if start_s is None else day.elapsed(start_s)
        end = max(closes, start or 0) if end_s is None else day.elapsed(end_s, last=True)
        spans.append((min(opens, end) if start is None else start, end))
    return union(spans)


def loads_of(delivery: Delivery, fleet: Fleet) -> Loads:
    """Return an order's loads besides its demand: in total, and in each compartment."""
    loads = Counter[str](delivery.loads)
    for line in delivery.goods:
        if compartment := fleet.product(line.product).compartment:
            loads.update(within_compartment(compartment, {DEMAND: line.demand, **line.loads}))
    return dict(loads)


def within_compartment(compartment: str, loads: Loads) -> Loads:
    """Rename loads to the dimensions of one compartment."""
    return {
        compartment if name == DEMAND else f"{compartment} {name}": amount
        for name, amount in loads.items()
    }
