"""The value that goods lose on board (MPMOACS equations 2 and 3)."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Integers, Records
from coldroute.model.problem.definition import Order, Product
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance, OrderFields

_LINE = np.dtype([("worth", "f8"), ("decay", "f8"), ("decay_open", "f8")])


def _worth(order: Order, rate: Callable[[Product], float] = lambda product: 1.0) -> float:
    return sum(demand * product.value * rate(product) for demand, product in order.goods)


ORDER_FIELDS: OrderFields = {
    "worth": _worth,
    # For estimates: the loss in an hour with the doors closed, and what open doors add to it.
    "spoilage": lambda order: _worth(order, lambda p: p.decay_per_hour),
    "open_spoilage": lambda order: _worth(
        order, lambda p: p.decay_per_hour_open - p.decay_per_hour
    ),
    "walk": lambda order: order.walk,
}


def pack_lines(orders: Sequence[Order]) -> tuple[Records, dict[str, Integers]]:
    """Return all orders' product lines, and each order's range of them."""
    lines = [
        (demand * product.value, product.decay_per_hour, product.decay_per_hour_open)
        for order in orders
        for demand, product in order.goods
    ]
    bounds = np.cumsum([0, *(len(order.goods) for order in orders)])
    return np.array(lines, _LINE), {"first_line": bounds[:-1], "end_line": bounds[1:]}


@inline
def quality_loss(instance: Instance, stop: Record, age: float, doors_open: float) -> float:
    """Return what an order has lost after some time aboard, part of it with the doors open."""
    loss = 0.0
    for number in range(stop.first_line, stop.end_line):
        line = instance.lines[number]
        decay = line.decay * (age - doors_open) + line.decay_open * (doors_open + stop.walk)
        loss += line.worth * _share_lost(decay)
    return loss


@inline
def _share_lost(decay: float) -> float:
    """Return 1 - exp(-decay). For a small one, a Padé approximant is faster, and within 1e-12."""
    if abs(decay) > 0.3:
        return 1.0 - math.exp(-decay)
    square = decay * decay
    odd = decay * (840.0 + 20.0 * square)
    return 2.0 * odd / (odd + 1680.0 + square * (180.0 + square))


@inline
def loss_from_delay(labels: Records, node: int, delay: float) -> float:
    """Estimate what the rest of a trip loses if a stop starts later. Waits absorb the delay."""
    loss, node = delay * labels[node].spoilage_ahead, labels[node].next_wait
    while node >= 0 and delay != 0.0:
        absorbed = min(delay, labels[node].wait)
        loss, delay = loss - absorbed * labels[node].spoilage_ahead, delay - absorbed
        node = labels[node].next_wait
    return float(loss)
