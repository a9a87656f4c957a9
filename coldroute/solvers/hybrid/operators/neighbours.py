"""Neighbour lists: for each order, the nearest others in driving time and time windows."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Floats, Integers, UnsignedIndices
from coldroute.solvers.constraints.eligibility import may_share_vehicle
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.travel_times import length_of
from coldroute.solvers.hybrid.tuning import Tuning

_SAMPLED_SPEEDS = 10_000
_APART = 4.0
"""Two orders that no vehicle may both serve count as this much further apart."""


def find_neighbours(
    instance: Instance, tuning: Tuning, neighbours: UnsignedIndices, first: int, stop: int
) -> None:
    """List the nearest orders to each order from `first` up to `stop`, as [order, rank]."""
    speeds, places = instance.table.speeds, instance.nodes["place"][: instance.order_count].copy()
    pace = 1.0 / float(np.median(speeds[:: 1 + len(speeds) // _SAMPLED_SPEEDS]))
    gaps = np.zeros(neighbours.shape[1])
    _fill(instance, places, pace, tuning.waiting_weight, first, neighbours[first:stop], gaps)


def chain_of_neighbours(instance: Instance, neighbours: UnsignedIndices) -> Integers:
    """Return the orders so that each mostly follows a neighbour, from the farthest on.

    It is a depth-first walk of the lists' minimum spanning tree, with ranks as the weights.
    """
    count, depot = len(neighbours), instance.nodes["place"][instance.order_count]
    lengths = instance.table.lengths()[depot, instance.nodes["place"][:count]]
    orders, ranks = np.indices(neighbours.shape).reshape(2, -1)
    everyone = np.argsort(-lengths)  # A root joins the parts that the lists do not.
    rows, columns = np.r_[orders, np.full(count, count)], np.r_[neighbours.ravel(), everyone]
    weights = np.r_[ranks + 1, count + np.arange(count)]
    graph = csr_array((weights, (rows.astype("i4"), columns.astype("i4"))), (count + 1,) * 2)
    tree = csgraph.minimum_spanning_tree(graph)
    return np.asarray(csgraph.depth_first_order(tree, count, False, False)[1:], np.int64)


@kernel
def _fill(
    instance: Instance,
    places: UnsignedIndices,
    pace: float,
    waiting_weight: float,
    first: int,
    neighbours: UnsignedIndices,
    gaps: Floats,
) -> None:
    for order in range(first, first + len(neighbours)):
        listed, found = neighbours[order - first], 0
        for other in range(instance.order_count if len(listed) else 0):
            there = pace * length_of(instance.table, places[order], places[other])
            if other == order or (found == len(listed) and there >= gaps[found - 1]):
                continue
            back = pace * length_of(instance.table, places[other], places[order])
            gap = _gap(instance, order, other, there, waiting_weight)
            gap = min(gap, _gap(instance, other, order, back, waiting_weight))
            gap *= 1.0 if may_share_vehicle(instance, order, other) else _APART
            if found == len(listed) and gap >= gaps[found - 1]:
                continue
            found = min(found + 1, len(listed))
            rank = found - 1
            while rank > 0 and gaps[rank - 1] > gap:
                gaps[rank], listed[rank] = gaps[rank - 1], listed[rank - 1]
                rank -= 1
            gaps[rank], listed[rank] = gap, other


@inline
def _gap(
    instance: Instance, first: int, second: int, driving: float, waiting_weight: float
) -> float:
    """Return the driving time between two orders, plus any unavoidable waiting or lateness."""
    a, b = instance.nodes[first], instance.nodes[second]
    waiting = max(b.earliest - (a.latest + a.service + driving), 0.0)
    lateness = max(a.earliest + a.service + driving - b.latest, 0.0)
    return float(driving + waiting_weight * waiting + lateness)
