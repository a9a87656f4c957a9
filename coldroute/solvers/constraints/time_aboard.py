"""The cap on the time from an order's loading to the start of its service."""

import math

from coldroute.jit import inline
from coldroute.solvers.core.clock import keep_within
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import OrderFields

ORDER_FIELDS: OrderFields = {"max_aboard": lambda order: order.max_aboard}


@inline
def check_time_aboard(
    clock: Record, stop: Record, labels: Record, age: float, slope: float
) -> None:
    """Require that an order is not too old, in a revision too, and label how long it has left."""
    keep_within(clock, age - stop.max_aboard, slope, 0.0)
    # A delay before a pickup does not age its goods, so those are left to the evaluator.
    labels.spare_aboard = math.inf if stop.is_drop_off else stop.max_aboard - age


@inline
def time_over_aboard(stop: Record, age: float, following: Record, ageing: float) -> float:
    """Return how much too old a new order would be, or the goods that it delays by `ageing`."""
    return float(max(age - stop.max_aboard, ageing - following.spare_aboard))
