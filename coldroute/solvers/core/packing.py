"""Packs a problem into an Instance. Each rule's module adds its own fields and tables."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from coldroute.model.arrays import Records
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.prizes import order_prizes
from coldroute.model.problem.rules_in_use import route_rules_in
from coldroute.solvers.constraints import (
    breaks,
    caps,
    driver_hours,
    eligibility,
    even_days,
    loads,
    pairs,
    refrigeration,
    reloads,
    revision,
    soft_limits,
    stock,
    time_aboard,
    windows,
)
from coldroute.solvers.core import spoilage
from coldroute.solvers.core.packed_instance import Instance, OrderFields, PackedTable, VehicleFields

_ORDER_FIELDS: OrderFields = {
    "place": lambda order: order.place,
    "demand": lambda order: 0.0 if order.partner else order.demand,
    "earliest": lambda order: order.earliest,
    "latest": lambda order: order.latest,
    "service": lambda order: order.service,
    "fee": lambda order: order.fee if order.fee < math.inf else 0.0,
    **eligibility.ORDER_FIELDS,
    **pairs.ORDER_FIELDS,
    **spoilage.ORDER_FIELDS,
    **windows.ORDER_FIELDS,
    **reloads.ORDER_FIELDS,
    **time_aboard.ORDER_FIELDS,
    **soft_limits.ORDER_FIELDS,
    **revision.ORDER_FIELDS,
}
_VEHICLE_FIELDS: VehicleFields = {
    "first_row": lambda vehicle: vehicle.first_row,
    "fixed_cost": lambda vehicle: vehicle.fixed_cost,
    "cost_per_km": lambda vehicle: vehicle.cost_per_km,
    "cost_per_hour": lambda vehicle: vehicle.cost_per_hour,
    "cost_per_driving_hour": lambda vehicle: vehicle.cost_per_driving_hour,
    **refrigeration.VEHICLE_FIELDS,
    **breaks.VEHICLE_FIELDS,
    **driver_hours.VEHICLE_FIELDS,
    **soft_limits.VEHICLE_FIELDS,
    **even_days.VEHICLE_FIELDS,
    **caps.VEHICLE_FIELDS,
    **reloads.VEHICLE_FIELDS,
    **revision.VEHICLE_FIELDS,
}
_DTYPES = {
    **dict.fromkeys(("place", "first_row", "vehicle_type", "start", "end"), "u4"),
    **dict.fromkeys(("first_line", "end_line", "first_gap", "end_gap", "partner"), "u4"),
    **dict.fromkeys(("break_count", "allowed_breaks", "home"), "i4"),
    **dict.fromkeys(("old_vehicle_type", "old_predecessor"), "i4"),
    **dict.fromkeys(("is_pinned", "is_aboard", "is_pickup", "is_drop_off"), "?"),
    "prize": "i8",
}
"""Every other field is a float. Unsigned indices spare numba its test for negative ones."""
_TIME_RATES = ("cost_per_hour", "overtime_premium", "uneven_price", *refrigeration.VEHICLE_FIELDS)


def pack(problem: Problem) -> Instance:
    """Pack a problem. A type with more vehicles than there are orders is cut down to that."""
    orders, types = problem.orders, problem.vehicle_types
    type_of = np.repeat(range(len(types)), [min(each.count, len(orders)) for each in types])
    lines, line_ranges = spoilage.pack_lines(orders)
    gaps, bounds = windows.pack_gaps([*orders, *(each for v in types for each in v.breaks)])
    stops = _records(
        {name: [*map(value, orders)] for name, value in _ORDER_FIELDS.items()},
        {"prize": order_prizes(problem)},
        line_ranges,
        {"first_gap": bounds[: len(orders)], "end_gap": bounds[1 : len(orders) + 1]},
        pairs.partners(problem),
        revision.old_positions(problem),
    )
    pairs.offset_spoilage(stops)
    vehicles = _records(
        dict.fromkeys(("vehicle_type", "start", "end"), np.arange(len(types))),
        {"capacity": [v.capacity * (1 + min(v.max_reloads, len(orders))) for v in types]},
        {name: [*map(value, types)] for name, value in _VEHICLE_FIELDS.items()},
        stock.home_depots(problem),
        revision.idle_costs(problem),
    )[type_of.astype(int)]
    vehicles["start"] = len(orders) + 2 * np.arange(len(vehicles))
    vehicles["end"] = vehicles["start"] + 1
    ends = np.zeros((len(types), 2), stops.dtype)
    for own, v in zip(ends, types, strict=True):
        own["place"], own["earliest"], own["release"] = (v.start, v.end), v.opens, -math.inf
        own["latest"] = v.opens if v.under_way else v.closes, v.closes
    nodes = np.concatenate([stops, ends[vehicles["vehicle_type"]].ravel()], dtype=stops.dtype)

    rates = (nodes["worth"], nodes["late_cost"], *(vehicles[name] for name in _TIME_RATES))
    terms, has_route_rules = problem.rescheduling, bool(route_rules_in(problem))
    prices_driving = bool(vehicles["cost_per_driving_hour"].any())
    prices_time = any(rate.any() for rate in rates) or terms is not None
    prices_time |= prices_driving and bool(problem.table.changes)
    is_scheduled = prices_time or prices_driving or has_route_rules
    amounts, load_limits = loads.pack_loads(problem)
    return Instance(
        nodes=nodes,
        vehicles=vehicles,
        table=_pack_table(problem.table),
        lines=lines,
        gaps=gaps,
        reload_depots=reloads.pack_depots(problem),
        breaks=breaks.pack_breaks(types, bounds[len(orders) :]),
        amounts=amounts,
        load_limits=load_limits,
        may_serve=eligibility.pack_eligibility(problem),
        in_stock=stock.pack_stock(problem),
        order_count=len(orders),
        free_departure=problem.free_departure and is_scheduled,
        has_deadlines=is_scheduled or bool(np.isfinite(nodes["latest"]).any()),
        waits_before_parking=problem.waits_before_parking,
        has_pairs=any(order.partner for order in orders),
        has_late_costs=bool(nodes["late_cost"].any()),
        prices_time=prices_time,
        has_route_rules=has_route_rules,
        is_scheduled=is_scheduled,
        leeway=float(terms.leeway if terms else 0.0),
        late_cost=float(terms.late_cost if terms else 0.0),
        change_cost=float(terms.change_cost if terms else 0.0),
    )


def _records(*groups: Mapping[str, ArrayLike]) -> Records:
    """Join named columns into one array of records."""
    columns = {name: np.asarray(values) for group in groups for name, values in group.items()}
    dtype = np.dtype([(name, _DTYPES.get(name, "f8")) for name in columns], align=True)
    records = np.zeros(len(next(iter(columns.values()))), dtype)
    for name, values in columns.items():
        records[name] = values
    return records


def _pack_table(table: PairTable) -> PackedTable:
    changes, is_single = table.changes, table.length.dtype == np.float32
    return PackedTable(
        length=np.zeros((0, 0)) if is_single else np.asarray(table.length, np.float64),
        single_length=np.asarray(table.length if is_single else np.zeros((0, 0)), np.float32),
        profile=table.profile,
        speeds=table.speeds,
        driven=table.driven,
        bounds=np.array([-np.inf, *changes, np.inf]),
        periods_per_time=(len(changes) - 1) / (changes[-1] - changes[0]) if changes[1:] else 0.0,
        constant_pace=1.0 / float(table.speeds[0, 0]) if table.speeds.size == 1 else 0.0,
        first_row=0,
    )
