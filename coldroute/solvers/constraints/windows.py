"""Time windows, of which an order may have several, and the parking that comes before them."""

from collections.abc import Sequence

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Integers, Records
from coldroute.model.problem.definition import Order
from coldroute.model.problem.driver_rules import Break
from coldroute.solvers.core.clock import meet_deadline, wait_until
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance, OrderFields

ORDER_FIELDS: OrderFields = {"parking": lambda order: order.parking}
_GAP = np.dtype([("closes", "f8"), ("reopens", "f8")])
_WINDOW_TOLERANCE = 1e-6
"""The same as the checker's, so that both choose the same of two windows."""


def pack_gaps(owners: Sequence[Order | Break]) -> tuple[Records, Integers]:
    """Return the gaps between the windows of orders and breaks, and the bounds of each one's."""
    gaps = np.array([gap for each in owners for gap in each.gaps], _GAP)
    return gaps, np.cumsum([0, *(len(each.gaps) for each in owners)])


@inline
def window_at(instance: Instance, stop: Record, time: float) -> tuple[float, float]:
    """Return the first window that has not ended by some time, or else the last."""
    opens = stop.earliest
    for number in range(stop.first_gap, stop.end_gap if instance.has_route_rules else 0):
        gap = instance.gaps[number]
        if time <= gap.closes + _WINDOW_TOLERANCE:
            return opens, gap.closes + _WINDOW_TOLERANCE
        opens = gap.reopens
    return opens, stop.latest


@inline
def wait_for_window(instance: Instance, clock: Record, stop: Record) -> None:
    """Wait until service may start, and require that it still may."""
    shift = clock.parking if instance.waits_before_parking else 0.0
    opens, closes = window_at(instance, stop, clock.now - shift)
    wait_until(clock, opens + shift)
    meet_deadline(clock, closes + shift)
