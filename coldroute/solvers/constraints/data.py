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
from coldroute.model.problem.plan import Route
from coldroute.model.problem.prizes import order_prizes
from coldroute.model.problem.rules import rules_in

NO_RELOAD = 0
"""Kernels number the docks from 1."""
FIRST_STOP = -1


def _fields(whole: str, real: str) -> np.dtype[np.void]:
    return np.dtype([*((n, "i8") for n in whole.split()), *((n, "f8") for n in real.split())])


_ORDER = _fields(
    "prize is_pinned is_aboard first_line end_line first_gap end_gap was_on was_after",
    "release parking max_aboard loaded_at doors_open",
)
_KIND = _fields(
    "is_under_way has_stock is_parked has_rest",
    "max_duration max_stops max_km max_reloads reload_time time_at_depot loaded_at doors_open "
    "rest_earliest rest_latest rest_length idle_crew idle_transport idle_lateness",
)
_LINE = _fields("", "worth decay decay_open")
_RELOAD_DEPOT = _fields("place", "opens closes")
_AMOUNT = _fields("", "delivered collected")
_ROOM = _fields("", "capacity delivered collected")


class Rules(NamedTuple):
    """What never changes during a search. Threads share one."""

    orders: Records
    kinds: Records
    """For each vehicle type. The `idle` costs are those of one under way that only goes home."""
    lines: Records
    gaps: Floats
    reload_depots: Records
    amounts: Records
    """[order, load]. The first load is the demand."""
    room: Records
    """[vehicle type, load]"""
    may_serve: Flags
    """[vehicle type, order]"""
    may_reload_at: Flags
    """[vehicle type, dock]"""
    driven: Singles
    free_departure: bool
    leeway: float
    late_cost: float
    change_cost: float


def pack_rules(problem: Problem) -> Rules | None:
    """Return a problem's rules, or None if it has none.

    numba compiles a kernel apart for None, so such a problem runs as if rules did not exist.
    """
    return pack_all(problem) if rules_in(problem) else None


def pack_all(problem: Problem) -> Rules:
    """Pack the rules, whether or not any binds."""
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
    return Rules(
        orders=np.array(list(_order_rows(problem, rescheduling)), _ORDER),
        kinds=np.array([_kind_row(problem, kind) for kind in range(len(kinds))], _KIND),
        lines=np.array(lines, _LINE),
        gaps=np.array([gap for order in orders for gap in order.gaps], float).reshape(-1, 2),
        reload_depots=np.array(
            [(0, 0, 0), *(reload_depot[1:] for reload_depot in problem.reload_depots)],
            _RELOAD_DEPOT,
        ),
        amounts=np.array([by_load((o.all_loads, 0), (o.returns, 0)) for o in orders], _AMOUNT),
        room=np.array(room, _ROOM),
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
        was_on, was_after = rescheduling.places_before.get(order.id, (-1, ""))
        yield (
            *(prize, bool(order.pinned_to), bool(order.aboard), *own_lines, *own_gaps),
            *(was_on, index.get(was_after, FIRST_STOP)),
            *(-math.inf if order.aboard else order.release, order.parking, order.max_aboard),
            *(order.aboard or Ageing(0.0)),
        )


def _kind_row(problem: Problem, number: int) -> tuple[float, ...]:
    kind = problem.vehicle_types[number]
    so_far, idle = kind.under_way or UnderWay(), (0.0, 0.0, 0.0)
    if kind.under_way:
        way_home = schedule_route(problem, Route(number, kind.opens, ()))
        idle = (*way_home.objectives[1:], lateness(problem, way_home))
    return (
        *(bool(kind.under_way), bool(so_far.stock), so_far.is_parked, bool(kind.driver_break)),
        *(
            kind.max_duration,
            kind.max_stops,
            kind.max_km,
            kind.max_reloads * bool(kind.reload_depots),
        ),
        *(kind.reload_time, so_far.time_at_depot, *(so_far.stock or Ageing(0.0))),
        *(*(kind.driver_break or Break(0.0, 0.0, 0.0)), *idle),
    )
