"""A problem packed into arrays for the kernels.

Everything that a route passes through is a node with a place and a window. The orders come first,
in the problem's order; then each vehicle has a start node and an end node of its own, whose
window is its shift. So the kernels treat depots, shifts and vehicle types as data. Further
rules are packed apart, by `constraints.data`; this module then packs only a relaxation of them.
"""

from typing import NamedTuple

import numpy as np

from coldroute.errors import InputError
from coldroute.model.arrays import Floats, Indices, Records
from coldroute.model.problem.definition import Order, Problem

_NODE = np.dtype(
    [
        ("place", "i8"),
        ("earliest", "f8"),
        ("latest", "f8"),
        ("service", "f8"),
        ("demand", "f8"),
        ("worth", "f8"),  # demand x value
        ("decay", "f8"),
        ("decay_open", "f8"),
        ("walk", "f8"),
        ("skills", "i8"),  # one bit each
    ]
)
_VEHICLE = np.dtype(
    [
        ("vehicle_type", "i8"),
        ("start", "i8"),
        ("end", "i8"),
        ("capacity", "f8"),
        ("skills", "i8"),
        ("first_row", "i8"),
        ("fixed_cost", "f8"),
        ("cost_per_hour", "f8"),
        ("cost_per_km", "f8"),
        ("cost_per_driving_hour", "f8"),
    ]
)
_MAX_SKILLS = 63


class PackedTable(NamedTuple):
    """The pair table as arrays. Period `p` runs from `bounds[p]` to `bounds[p + 1]`."""

    length: Floats
    profile: Indices
    speeds: Floats
    bounds: Floats
    periods_per_time: float
    """The inverse of the mean period's length, which gives a first guess at a time's period."""
    constant_pace: float
    """Time per length where that is the same for all pairs at all times, and otherwise 0."""
    first_row: int
    """Added to every origin: see `travel_times.table_of`."""


class Instance(NamedTuple):
    """The constant data of a search. All threads share one instance."""

    nodes: Records
    vehicles: Records
    """One for each vehicle, grouped by vehicle type."""
    table: PackedTable
    order_count: int
    free_departure: bool
    has_deadlines: bool
    prices_time: bool
    """Whether any cost depends on time. Kernels skip the work for either flag if it is false."""


def pack(problem: Problem) -> Instance:
    """Pack a problem. A type with more vehicles than there are orders is cut down to that."""
    # To the kernels, reaching the orders that some vehicle type cannot is one more skill.
    reaches = list(dict.fromkeys(v.out_of_reach for v in problem.vehicle_types if v.out_of_reach))
    skills = [*sorted({skill for order in problem.orders for skill in order.skills}), *reaches]
    if len(skills) > _MAX_SKILLS:
        raise InputError(f"The orders need {len(skills)} skills. Merge them into {_MAX_SKILLS}.")

    def bits(held: frozenset[object]) -> int:
        return sum(1 << bit for bit, skill in enumerate(skills) if skill in held)

    nodes = []
    for order in problem.orders:
        worth, decay, decay_open = _spoilage(order)
        node = _row(
            _NODE,
            place=order.place,
            earliest=order.earliest,
            latest=order.latest,
            service=order.service,
            demand=order.demand,
            worth=worth,
            decay=decay,
            decay_open=decay_open,
            walk=order.walk,
            skills=bits(order.skills | {reach for reach in reaches if order.id in reach}),
        )
        nodes.append(node)
    vehicles = []
    for vehicle_type, v in enumerate(problem.vehicle_types):
        abilities = bits(v.skills | {reach for reach in reaches if reach != v.out_of_reach})
        last_departure = v.opens if v.under_way else v.closes
        start = _row(_NODE, place=v.start, earliest=v.opens, latest=last_departure)
        end = _row(_NODE, place=v.end, earliest=v.opens, latest=v.closes)
        for _ in range(min(v.count, len(problem.orders))):
            vehicle = _row(
                _VEHICLE,
                vehicle_type=vehicle_type,
                start=len(nodes),
                end=len(nodes) + 1,
                capacity=v.capacity * (1 + min(v.max_reloads, len(problem.orders))),
                skills=abilities,
                first_row=v.first_row,
                fixed_cost=v.fixed_cost,
                cost_per_hour=v.cost_per_hour,
                cost_per_km=v.cost_per_km,
                cost_per_driving_hour=v.cost_per_driving_hour,
            )
            vehicles.append(vehicle)
            nodes += [start, end]

    table, changes = problem.table, problem.table.changes
    density = (len(changes) - 1) / (changes[-1] - changes[0]) if len(changes) > 1 else 0.0
    bounds = np.array([-np.inf, *changes, np.inf])
    constant_pace = 1.0 / float(table.speeds[0, 0]) if table.speeds.size == 1 else 0.0
    packed, fleet = np.array(nodes, _NODE), np.array(vehicles, _VEHICLE)
    rates = (packed["worth"], fleet["cost_per_hour"], fleet["cost_per_driving_hour"])
    prices_time = any(rate.any() for rate in rates) or problem.rescheduling is not None
    return Instance(
        nodes=packed,
        vehicles=fleet,
        table=PackedTable(
            length=table.length,
            profile=table.profile,
            speeds=table.speeds,
            bounds=bounds,
            periods_per_time=density,
            constant_pace=constant_pace,
            first_row=0,
        ),
        order_count=len(problem.orders),
        free_departure=problem.free_departure and prices_time,
        has_deadlines=prices_time or bool(np.isfinite(packed["latest"]).any()),
        prices_time=prices_time,
    )


def _row(dtype: np.dtype[np.void], **fields: float) -> tuple[float, ...]:
    """Return named values in the order of a dtype's fields, with 0 for those left out."""
    return tuple([fields.get(name, 0) for name in dtype.names or ()])


def _spoilage(order: Order) -> tuple[float, float, float]:
    """Return an order's worth and its two decays, which for several lines are their means."""
    product = order.product
    if not order.lines:
        return order.demand * product.value, product.decay_per_hour, product.decay_per_hour_open
    worths = np.array([line.demand * line.product.value for line in order.lines])
    decays = [(p.decay_per_hour, p.decay_per_hour_open) for _, p in order.lines]
    closed, opened = (worths @ np.array(decays) / max(worths.sum(), 1e-300)).tolist()
    return float(worths.sum()), closed, opened
