"""A problem's rules, packed into arrays beside its Instance."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from coldroute.model.arrays import Flags, Floats, Records, Singles
from coldroute.model.faults import lateness
from coldroute.model.plan import Route
from coldroute.model.problem import DEMAND, Ageing, Loads, Problem, Rest, Revising, UnderWay
from coldroute.model.rules import merits, rules_in
from coldroute.model.schedule import schedule_route

NO_DOCK = 0
"""Kernels number the docks from 1."""
FIRST_STOP = -1


def _fields(whole: str, real: str) -> np.dtype[np.void]:
    return np.dtype([*((n, "i8") for n in whole.split()), *((n, "f8") for n in real.split())])


_ORDER = _fields(
    "merit is_pinned is_aboard first_line end_line first_gap end_gap was_on was_after",
    "release parking longest_aboard loaded_at doors_open",
)
_KIND = _fields(
    "is_under_way has_stock is_parked has_rest",
    "longest most_stops most_km most_reloads loading docked_for loaded_at doors_open "
    "rest_earliest rest_latest rest_length idle_crew idle_transport idle_lateness",
)
_LINE = _fields("", "worth decay decay_open")
_DOCK = _fields("place", "opens closes")
_AMOUNT = _fields("", "delivered collected")
_ROOM = _fields("", "capacity delivered collected")


class Rules(NamedTuple):
    """What never changes during a search. Threads share one."""

    orders: Records
    kinds: Records
    """For each vehicle type. The `idle` costs are those of one under way that only goes home."""
    lines: Records
    gaps: Floats
    docks: Records
    amounts: Records
    """[order, load]. The first load is the demand."""
    room: Records
    """[vehicle type, load]"""
    may_serve: Flags
    """[vehicle type, order]"""
    may_dock: Flags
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
    revising = problem.revising or Revising(0.0)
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
    docks = range(-1, len(problem.docks))
    return Rules(
        orders=np.array(list(_order_rows(problem, revising)), _ORDER),
        kinds=np.array([_kind_row(problem, kind) for kind in range(len(kinds))], _KIND),
        lines=np.array(lines, _LINE),
        gaps=np.array([gap for order in orders for gap in order.gaps], float).reshape(-1, 2),
        docks=np.array([(0, 0, 0), *(dock[1:] for dock in problem.docks)], _DOCK),
        amounts=np.array([by_load((o.all_loads, 0), (o.returns, 0)) for o in orders], _AMOUNT),
        room=np.array(room, _ROOM),
        may_serve=np.array([[kind.may_take(order) for order in orders] for kind in kinds], bool),
        may_dock=np.array([[dock in kind.docks for dock in docks] for kind in kinds], bool),
        driven=problem.table.driven,
        free_departure=problem.free_departure,
        leeway=float(revising.leeway),
        late_cost=float(revising.late_cost),
        change_cost=float(revising.change_cost),
    )


def _spans(sizes: Iterable[int]) -> Sequence[tuple[int, int]]:
    ends = list(accumulate(sizes))
    return list(zip([0, *ends], ends, strict=False))


def _order_rows(problem: Problem, revising: Revising) -> Iterable[tuple[float, ...]]:
    orders = problem.orders
    index = {order.id: number for number, order in enumerate(orders)}
    lines, gaps = _spans(len(o.goods) for o in orders), _spans(len(o.gaps) for o in orders)
    for order, merit, own_lines, own_gaps in zip(orders, merits(problem), lines, gaps, strict=True):
        was_on, was_after = revising.places_before.get(order.id, (-1, ""))
        yield (
            *(merit, bool(order.pinned_to), bool(order.aboard), *own_lines, *own_gaps),
            *(was_on, index.get(was_after, FIRST_STOP)),
            *(-math.inf if order.aboard else order.release, order.parking, order.longest_aboard),
            *(order.aboard or Ageing(0.0)),
        )


def _kind_row(problem: Problem, number: int) -> tuple[float, ...]:
    kind = problem.vehicle_types[number]
    so_far, idle = kind.under_way or UnderWay(), (0.0, 0.0, 0.0)
    if kind.under_way:
        way_home = schedule_route(problem, Route(number, kind.opens, ()))
        idle = (*way_home.objectives[1:], lateness(problem, way_home))
    return (
        *(bool(kind.under_way), bool(so_far.stock), so_far.is_parked, bool(kind.rest)),
        *(kind.longest, kind.most_stops, kind.most_km, kind.most_reloads * bool(kind.docks)),
        *(kind.loading, so_far.docked_for, *(so_far.stock or Ageing(0.0))),
        *(*(kind.rest or Rest(0.0, 0.0, 0.0)), *idle),
    )
