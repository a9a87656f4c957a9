"""Neighbour lists: for each order, the nearest others in driving time and time windows."""

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Floats, Neighbours
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.travel_times import arrive, length_of
from coldroute.solvers.hybrid.tuning import Tuning


def new_neighbours(instance: Instance, tuning: Tuning) -> Neighbours:
    """Allocate the neighbour lists, as [order, rank]."""
    count = instance.order_count
    return np.zeros((count, min(tuning.neighbours, count - 1)), np.uint32)


@kernel
def find_neighbours(
    instance: Instance, tuning: Tuning, neighbours: Neighbours, first: int, stop: int, gaps: Floats
) -> None:
    """List the nearest orders, in space and time, to each order from `first` up to `stop`."""
    top_speed = 0.0
    for speed in instance.table.speeds.flat:
        top_speed = max(top_speed, speed)
    for order in range(first, stop):
        listed, found, here = neighbours[order], 0, instance.nodes[order].place
        for other in range(instance.order_count if len(listed) else 0):
            there = instance.nodes[other].place
            shortest = length_of(instance.table, here, there)
            if found == len(listed) and shortest >= top_speed * gaps[found - 1]:
                continue
            gap = min(_gap(instance, tuning, order, other), _gap(instance, tuning, other, order))
            if other == order or (found == len(listed) and gap >= gaps[found - 1]):
                continue
            found = min(found + 1, len(listed))
            rank = found - 1
            while rank > 0 and gaps[rank - 1] > gap:
                gaps[rank], listed[rank] = gaps[rank - 1], listed[rank - 1]
                rank -= 1
            gaps[rank], listed[rank] = gap, other


@inline
def _gap(instance: Instance, tuning: Tuning, first: int, second: int) -> float:
    """Return the driving time between two orders, plus any unavoidable waiting or lateness."""
    a, b = instance.nodes[first], instance.nodes[second]
    leave = a.earliest + a.service
    driving = arrive(instance.table, a.place, b.place, leave) - leave
    waiting = max(b.earliest - (a.latest + a.service + driving), 0.0)
    lateness = max(leave + driving - b.latest, 0.0)
    return float(driving + tuning.waiting_weight * waiting + lateness)
