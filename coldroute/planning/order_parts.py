"""Turns the orders as given into those that are planned: splits large ones, and pairs up pickups.

Each part is an order of its own from then on. Its column `part_of` names the one that was given.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import chain, repeat

from coldroute.errors import ErrorCollector, Source
from coldroute.model.inputs.deliveries import PART_OF, Delivery, OrderLine
from coldroute.model.inputs.fleet import Fleet, FleetEntry
from coldroute.model.problem.definition import DEMAND, Loads
from coldroute.model.problem.spans import TOLERANCE
from coldroute.planning.orders import loads_of
from coldroute.planning.vehicle_types import capacities_of

_log = logging.getLogger(__name__)
_MAX_TRIPS_COUNTED = 20


def split_and_pair(orders: Sequence[Delivery], fleet: Fleet, source: Source) -> list[Delivery]:
    """Return the orders to plan, by id. Doing so again changes nothing."""
    given, served_from = {order.id: order for order in orders}, defaultdict(list)
    for order in orders:
        served_from[order.pickup_id].append(order)
    _refuse_bad_pairs(given, served_from, source)
    planned = [
        part
        for order in served_from.pop("", [])
        if order.id not in served_from
        for part in _split(order, fleet, given)
    ]
    for pickup_id, drop_offs in served_from.items():
        pickup = given[pickup_id]
        merged = (_with_needs_of(drop_off, pickup) for drop_off in drop_offs)
        parts = [part for drop_off in merged for part in _split(drop_off, fleet, given)]
        for number, part in enumerate(parts):
            own = _part(pickup, part.id, given) if parts[1:] else pickup
            planned += _paired(replace(own, returns={}) if number else own, part)
    return sorted(planned, key=lambda order: order.id)


def _refuse_bad_pairs(
    given: dict[str, Delivery], served_from: dict[str, list[Delivery]], source: Source
) -> None:
    errors = ErrorCollector(source)
    for order in given.values():
        drop_offs = served_from.get(order.id, [])
        demands = [each.demand for each in drop_offs]
        if order.pickup_id and order.pickup_id not in given:
            errors.add(order.line, f"its pickup '{order.pickup_id}' does not come with it. Add it.")
        if (drop_offs or order.pickup_id) and (order.release_s is not None or order.stock_at):
            message = "release_time and stock_at are for goods from a depot, not for a pickup's."
            errors.add(order.line, f"{message} Clear them, and give the pickup a window.")
        if not drop_offs:
            continue
        if order.pickup_id:
            errors.add(
                order.line, f"'{order.id}' is a pickup and a delivery. Give each its own row."
            )
        if order.unassigned_cost is not None:
            errors.add(
                order.line, f"'{order.id}' is a pickup. Move unassigned_cost to its delivery."
            )
        if not any(math.isclose(order.demand, each) for each in (0, sum(demands), *demands)):
            amounts = f"has a demand of {order.demand:g}, and its deliveries have {sum(demands):g}"
            errors.add(order.line, f"pickup '{order.id}' {amounts}. Leave its own empty.")
    errors.raise_if_any()


def _with_needs_of(drop_off: Delivery, pickup: Delivery) -> Delivery:
    """Give a drop-off what its pickup's row asks of the vehicle and of the plan."""
    return replace(
        drop_off,
        skills=tuple(sorted({*drop_off.skills, *pickup.skills})),
        pinned_to=drop_off.pinned_to or pickup.pinned_to,
        priority=drop_off.priority or pickup.priority,
        optional=drop_off.optional or pickup.optional,
    )


def _paired(pickup: Delivery, drop_off: Delivery) -> tuple[Delivery, Delivery]:
    names = ("demand", "product", "lines", "loads", "skills", "priority", "optional")
    pickup = replace(
        pickup,
        drop_off_id=drop_off.id,
        pinned_to=pickup.pinned_to or drop_off.pinned_to,
        **{name: getattr(drop_off, name) for name in names},
    )
    return pickup, replace(drop_off, pickup_id=pickup.id)


def _split(order: Delivery, fleet: Fleet, taken: Container[str]) -> list[Delivery]:
    """Cut an order that no vehicle can carry into loads for the largest vehicles in turn."""
    if not fleet.split_orders or PART_OF in order.other_columns:
        return [order]
    shares, left = [], 1.0
    for room in _room_by_trip(order, fleet):
        shares.append(min(room, left))
        if (left := left - room) <= 1e-9:
            break
    else:
        shares.append(left)  # The fleet cannot carry the rest, and a plan will say so.
    if len(shares) == 1:
        return [order]
    _log.info("Order '%s' fits no vehicle, so it is split into %d parts.", order.id, len(shares))
    return [_scaled(_part(order, str(n), taken), share) for n, share in enumerate(shares, 1)]


def _room_by_trip(order: Delivery, fleet: Fleet) -> Iterator[float]:
    """Yield the share of an order that each trip of the fleet could carry, the largest first."""
    loads = {DEMAND: order.demand, **loads_of(order, fleet)}
    rooms = []
    for entry in fleet.vehicles:
        limits = {DEMAND: entry.capacity, **capacities_of(entry, fleet)}
        needs = {name: max(loads.get(name, 0), order.returns.get(name, 0)) for name in limits}
        over = (
            limits[name] / need for name, need in needs.items() if need > limits[name] + TOLERANCE
        )
        count = 1 if order.pinned_to not in ("", entry.id) else entry.count
        trips = int(count * min(entry.max_trips or 1, _MAX_TRIPS_COUNTED))
        if (room := min(over, default=1.0)) > 0 and _may_serve(entry, order, fleet):
            rooms.append((room, trips))
    return chain.from_iterable(repeat(*each) for each in sorted(rooms, reverse=True))


def _may_serve(entry: FleetEntry, order: Delivery, fleet: Fleet) -> bool:
    depots = {entry.depot, *(entry.reload_at if entry.max_trips else ())}
    is_stocked = not order.stock_at or not depots.isdisjoint(order.stock_at)
    is_pinned_elsewhere = fleet.type_of(order.pinned_to) not in (None, entry)
    return is_stocked and {*order.skills} <= {*entry.skills} and not is_pinned_elsewhere


def _part(order: Delivery, suffix: str, taken: Container[str]) -> Delivery:
    name = f"{order.id}/{suffix}"
    while name in taken:
        name += "'"
    return replace(order, id=name, other_columns={**order.other_columns, PART_OF: order.id})


def _scaled(order: Delivery, share: float) -> Delivery:
    def scale(amount: float) -> float:
        return round(amount * share, 8)

    def scale_all(loads: Loads) -> Loads:
        return {name: scale(amount) for name, amount in loads.items()}

    lines = (
        OrderLine(product=line.product, demand=scale(line.demand), loads=scale_all(line.loads))
        for line in order.lines
    )
    return replace(
        order,
        demand=scale(order.demand),
        lines=tuple(lines),
        loads=scale_all(order.loads),
        returns=scale_all(order.returns),
        unassigned_cost=order.unassigned_cost and scale(order.unassigned_cost),
    )
