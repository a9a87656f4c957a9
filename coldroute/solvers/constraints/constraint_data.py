"""A problem's rules, packed into arrays beside its Instance."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from coldroute.model.arrays import Flags, Floats, Records, Singles
from coldroute.model.checker.rules import lateness
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.problem.definition import (
    DEMAND,
    Ageing,
    Break,
    Loads,
    Problem,
    ReschedulingTerms,
    UnderWay,
)
from coldroute.model.problem.plan import Objectives, Route
from coldroute.model.problem.prizes import order_prizes
from coldroute.model.problem.rules_in_use import rules_in

NO_RELOAD = 0
"""Kernels number the reload depots from 1."""
FIRST_STOP = -1
"""The predecessor of the first order of a route."""


_ORDER = np.dtype(
    [
        ("prize", "i8"),
        ("is_pinned", "i8"),
        ("is_aboard", "i8"),
        ("first_line", "i8"),  # its range of `lines`
        ("end_line", "i8"),
        ("first_gap", "i8"),  # its range of `gaps`
        ("end_gap", "i8"),
        ("old_vehicle_type", "i8"),  # in the plan that is being revised, or -1
        ("old_predecessor", "i8"),  # likewise, or FIRST_STOP
        ("release", "f8"),
        ("parking", "f8"),
        ("max_aboard", "f8"),
        ("loaded_at", "f8"),  # if it is aboard
        ("doors_open", "f8"),  # since then
    ]
)
_VEHICLE_TYPE = np.dtype(
    [
        ("is_under_way", "i8"),
        ("has_stock", "i8"),
        ("is_parked", "i8"),
        ("has_break", "i8"),
        ("max_duration", "f8"),
        ("max_stops", "f8"),
        ("max_km", "f8"),
        ("max_reloads", "f8"),
        ("reload_time", "f8"),
        ("time_at_depot", "f8"),
        ("loaded_at", "f8"),  # of its stock
        ("doors_open", "f8"),  # since then
        ("break_earliest", "f8"),
        ("break_latest", "f8"),
        ("break_length", "f8"),
        # The costs of a vehicle under way that only drives home.
        ("idle_crew", "f8"),
        ("idle_transport", "f8"),
        ("idle_lateness", "f8"),
    ]
)
_LINE = np.dtype([("worth", "f8"), ("decay", "f8"), ("decay_open", "f8")])
_RELOAD_DEPOT = np.dtype([("place", "i8"), ("opens", "f8"), ("closes", "f8")])
_AMOUNT = np.dtype([("delivered", "f8"), ("collected", "f8")])
_LOAD_LIMIT = np.dtype([("capacity", "f8"), ("delivered", "f8"), ("collected", "f8")])


class ConstraintData(NamedTuple):
    """The constant data of a problem's rules. All threads share one copy."""

    orders: Records
    vehicle_types: Records
    lines: Records
    """The product lines of all orders."""
    gaps: Floats
    """[gap, 2]: the times between which an order with several windows is closed."""
    reload_depots: Records
    amounts: Records
    """[order, load]. The first load is the demand."""
    load_limits: Records
    """[vehicle type, load]"""
    may_serve: Flags
    """[vehicle type, order]"""
    may_reload_at: Flags
    """[vehicle type, reload depot]"""
    driven: Singles
    """The pair table's `driven`: the length of each period's own path."""
    free_departure: bool
    leeway: float
    late_cost: float
    change_cost: float


def pack_constraints(problem: Problem) -> ConstraintData | None:
    """Return a problem's constraint data, or None if it has no rules.

    numba compiles a separate kernel for None, so such a problem spends no time on rules.
    """
    return pack_all_constraints(problem) if rules_in(problem) else None


def pack_all_constraints(problem: Problem) -> ConstraintData:
    """Return a problem's constraint data, even if it has no rules."""
    orders, kinds = problem.orders, problem.vehicle_types
    rescheduling = problem.rescheduling or ReschedulingTerms(0.0)
    names = [DEMAND, *sorted({name for kind in kinds for name in kind.capacities})]

    def by_load(*columns: tuple[Loads, float]) -> list[tuple[float, ...]]:
        return [tuple(loads.get(name, absent) for loads, absent in columns) for name in names]

    so_far = [kind.under_way or UnderWay() for kind in kinds]
    room = [
        by_load((kind.all_capacities, math.inf), (past.delivered, 0), (past.collected, 0))
        for kind, past in zip(kinds, so_far, strict=True)
    ]
    lines = [
        (demand * product.value, product.decay_per_hour, product.decay_per_hour_open)
        for order in orders
        for demand, product in order.goods
    ]
    reload_depots = range(-1, len(problem.reload_depots))
    return ConstraintData(
        orders=np.array(list(_order_rows(problem, rescheduling)), _ORDER),
        vehicle_types=np.array(
            [_vehicle_type_row(problem, kind) for kind in range(len(kinds))], _VEHICLE_TYPE
        ),
        lines=np.array(lines, _LINE),
        gaps=np.array([gap for order in orders for gap in order.gaps], float).reshape(-1, 2),
        reload_depots=np.array(
            [(0, 0, 0), *(reload_depot[1:] for reload_depot in problem.reload_depots)],
            _RELOAD_DEPOT,
        ),
        amounts=np.array([by_load((o.all_loads, 0), (o.returns, 0)) for o in orders], _AMOUNT),
        load_limits=np.array(room, _LOAD_LIMIT),
        may_serve=np.array([[kind.may_take(order) for order in orders] for kind in kinds], bool),
        may_reload_at=np.array(
            [
                [reload_depot in kind.reload_depots for reload_depot in reload_depots]
                for kind in kinds
            ],
            bool,
        ),
        driven=problem.table.driven,
        free_departure=problem.free_departure,
        leeway=float(rescheduling.leeway),
        late_cost=float(rescheduling.late_cost),
        change_cost=float(rescheduling.change_cost),
    )


def _spans(sizes: Iterable[int]) -> Sequence[tuple[int, int]]:
    ends = list(accumulate(sizes))
    return list(zip([0, *ends], ends, strict=False))


def _order_rows(problem: Problem, rescheduling: ReschedulingTerms) -> Iterable[tuple[float, ...]]:
    orders = problem.orders
    index = {order.id: number for number, order in enumerate(orders)}
    lines, gaps = _spans(len(o.goods) for o in orders), _spans(len(o.gaps) for o in orders)
    for order, prize, own_lines, own_gaps in zip(
        orders, order_prizes(problem), lines, gaps, strict=True
    ):
        was_on, was_after = rescheduling.old_positions.get(order.id, (-1, ""))
        yield (
            *(prize, bool(order.pinned_to), bool(order.aboard), *own_lines, *own_gaps),
            *(was_on, index.get(was_after, FIRST_STOP)),
            *(-math.inf if order.aboard else order.release, order.parking, order.max_aboard),
            *(order.aboard or Ageing(0.0)),
        )


def _vehicle_type_row(problem: Problem, number: int) -> tuple[float, ...]:
    vehicle = problem.vehicle_types[number]
    under_way, driver_break = (
        vehicle.under_way or UnderWay(),
        vehicle.driver_break or Break(0, 0, 0),
    )
    idle, idle_lateness = Objectives(0.0, 0.0, 0.0), 0.0
    if vehicle.under_way:
        way_home = schedule_route(problem, Route(number, vehicle.opens, ()))
        idle, idle_lateness = way_home.objectives, lateness(problem, way_home)
    fields = {
        "is_under_way": bool(vehicle.under_way),
        "has_stock": bool(under_way.stock),
        "is_parked": under_way.is_parked,
        "has_break": bool(vehicle.driver_break),
        "max_duration": vehicle.max_duration,
        "max_stops": vehicle.max_stops,
        "max_km": vehicle.max_km,
        "max_reloads": vehicle.max_reloads if vehicle.reload_depots else 0,
        "reload_time": vehicle.reload_time,
        "time_at_depot": under_way.time_at_depot,
        **(under_way.stock or Ageing(0.0))._asdict(),
        "break_earliest": driver_break.earliest,
        "break_latest": driver_break.latest,
        "break_length": driver_break.length,
        "idle_crew": idle.crew_cost,
        "idle_transport": idle.transport_cost,
        "idle_lateness": idle_lateness,
    }
    return tuple(fields[name] for name in _VEHICLE_TYPE.names or ())
