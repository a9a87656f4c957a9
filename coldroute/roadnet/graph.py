"""The road graph as kernels see it, and the time that it takes to drive along one road."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coldroute.jit import inline
from coldroute.model.arrays import Integers, Records, Singles
from coldroute.model.roads import Roads

_ROAD = np.dtype(
    [("tail", "i8"), ("head", "i8"), ("reverse", "i8"), ("length_m", "f8")], align=True
)


class Graph(NamedTuple):
    """The roads that leave junction `j` are `first_out[j]` up to `first_out[j + 1]`."""

    first_out: Integers
    roads: Records


class Traffic(NamedTuple):
    """The speeds ahead of one query, whose times are seconds from the start of a local hour."""

    pace_s_per_m: Singles
    """[hour of the week, road]"""
    calendar: NDArray[np.uint8]
    """The hour of the week for each hour ahead. It skips or repeats one when the clocks change."""


def build_graph(roads: Roads) -> Graph:
    """Pack the roads for the kernels."""
    packed = np.zeros(len(roads), _ROAD)
    for name in ("tail", "head", "reverse", "length_m"):
        packed[name] = getattr(roads, name)
    first_out = np.searchsorted(roads.tail, np.arange(roads.junction_count + 1))
    return Graph(first_out, packed)


@inline
def drive(traffic: Traffic, road: int, length_m: float, now_s: float) -> float:
    """Return when a stretch of road ends, using up its length hour by hour. This is FIFO."""
    hour = int(now_s / 3600.0)
    while True:
        pace = traffic.pace_s_per_m[traffic.calendar[min(hour, len(traffic.calendar) - 1)], road]
        end_s: float = now_s + length_m * pace
        hour += 1
        if end_s <= hour * 3600.0:
            return end_s
        length_m -= (hour * 3600.0 - now_s) / pace
        now_s = hour * 3600.0
