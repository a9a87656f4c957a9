"""Time-dependent Dijkstra between spots along roads. Under FIFO its arrivals are exact."""

from typing import Any, NamedTuple

import numpy as np

from coldroute.jit import inline, routine
from coldroute.model.arrays import Integers, Records
from coldroute.roadnet import heap
from coldroute.roadnet.graph import Graph, Traffic, drive

Spot = Any
"""One record of `snapping.SPOT`."""

PIECE = np.dtype([("road", "i4"), ("from_m", "f4"), ("to_m", "f4")])
"""A stretch of one road. A path is a run of these."""

NO_ROAD = -1
_LABEL = np.dtype([("time_s", "f8"), ("road", "i8"), ("is_first", "?")], align=True)


class Tree(NamedTuple):
    """One thread's shortest-path tree, reused from query to query."""

    labels: Records
    """For each junction: when it is reached, by which road, and whether that road is the first."""
    heap: Records
    settled: Integers
    """Junctions in the order that they were reached, so that parents precede children."""


class Approach(NamedTuple):
    """The last stretch of a path: from `junction`, or straight from the origin if that is -1."""

    time_s: float
    junction: int
    road: int
    from_m: float
    to_m: float


def new_tree(graph: Graph) -> Tree:
    """Allocate a tree that holds no labels yet."""
    labels = np.zeros(len(graph.first_out) - 1, _LABEL)
    labels["time_s"] = np.inf
    return Tree(labels, np.zeros(len(graph.roads) + 4, heap.ENTRY), np.zeros(len(labels), np.int64))


@inline
def side_of(graph: Graph, spot: Spot, side: int) -> tuple[int, float]:
    """Return the spot as a road and an offset: on its own road (side 0) or the reverse (side 1)."""
    road = graph.roads[spot.road]
    if side == 0:
        return spot.road, spot.offset_m
    if road.reverse == NO_ROAD:
        return road.reverse, 0.0
    return road.reverse, max(graph.roads[road.reverse].length_m - spot.offset_m, 0.0)


@inline
def junction_at(graph: Graph, spot: Spot) -> int:
    """Return the junction that a spot lies on, or -1 if it lies along a road."""
    road = graph.roads[spot.road]
    if spot.offset_m <= 0.0:
        return int(road.tail)
    return int(road.head) if spot.offset_m >= road.length_m else -1


@inline
def _reach(tree: Tree, size: int, junction: int, time_s: float, road: int, is_first: bool) -> int:
    label = tree.labels[junction]
    if time_s >= label.time_s:
        return size
    label.time_s, label.road, label.is_first = time_s, road, is_first
    return heap.push(tree.heap, size, time_s, junction)


@inline
def _set_out(graph: Graph, traffic: Traffic, tree: Tree, origin: Spot, departure_s: float) -> int:
    """Label the junctions next to the origin, and return the size of the heap."""
    junction = junction_at(graph, origin)
    if junction >= 0:
        return _reach(tree, 0, junction, departure_s, NO_ROAD, True)
    size = 0
    for side in range(2):
        road, offset_m = side_of(graph, origin, side)
        if road != NO_ROAD:
            time_s = drive(traffic, road, graph.roads[road].length_m - offset_m, departure_s)
            size = _reach(tree, size, graph.roads[road].head, time_s, road, True)
    return size


@routine
def grow(
    graph: Graph, traffic: Traffic, tree: Tree, origin: Spot, departure_s: float, goal_road: int
) -> int:
    """Settle junctions until both ends of `goal_road` are final, or all of them for NO_ROAD.

    Returns the number settled. Call `clear` with it before the tree is grown again.
    """
    size, count = _set_out(graph, traffic, tree, origin, departure_s), 0
    goal = graph.roads[goal_road]
    goals_left = 2 if goal_road != NO_ROAD else 2 * len(tree.labels) + 1
    while size > 0:
        now_s, junction = tree.heap[0].time_s, tree.heap[0].junction
        size = heap.drop_first(tree.heap, size)
        if now_s > tree.labels[junction].time_s:
            continue
        tree.settled[count] = junction
        count += 1
        goals_left -= int(junction == goal.tail) + int(junction == goal.head)
        if goals_left == 0:
            break
        for road in range(graph.first_out[junction], graph.first_out[junction + 1]):
            time_s = drive(traffic, road, graph.roads[road].length_m, now_s)
            size = _reach(tree, size, graph.roads[road].head, time_s, road, False)
    for entry in range(size):  # Labels that are still in the heap are not final: forget them.
        if tree.labels[tree.heap[entry].junction].time_s == tree.heap[entry].time_s:
            tree.labels[tree.heap[entry].junction].time_s = np.inf
    return count


@inline
def clear(tree: Tree, count: int) -> None:
    """Forget the last query."""
    for rank in range(count):
        tree.labels[tree.settled[rank]].time_s = np.inf


@inline
def approach(
    graph: Graph, traffic: Traffic, tree: Tree, origin: Spot, departure_s: float, destination: Spot
) -> Approach:
    """Find the best way onto the destination from a tree that has been grown to its road."""
    junction = junction_at(graph, destination)
    if junction >= 0:
        return Approach(tree.labels[junction].time_s, junction, NO_ROAD, 0.0, 0.0)
    best = Approach(np.inf, -1, NO_ROAD, 0.0, 0.0)
    for side in range(2):
        road, to_m = side_of(graph, destination, side)
        if road == NO_ROAD:
            continue
        junction, from_m = graph.roads[road].tail, 0.0
        leave_s = tree.labels[junction].time_s
        origin_road, origin_m = side_of(graph, origin, side)
        if origin_road == road and origin_m <= to_m:  # further along the same road
            junction, from_m, leave_s = -1, origin_m, departure_s
        time_s = drive(traffic, road, to_m - from_m, leave_s)
        if time_s < best.time_s:
            best = Approach(time_s, junction, road, from_m, to_m)
    return best


@inline
def entered_at_m(graph: Graph, label: Any, origin: Spot) -> float:
    """Return where the path joins the road of a label: at the origin, or at the road's start."""
    if not label.is_first:
        return 0.0
    return side_of(graph, origin, int(label.road != origin.road))[1]


@inline
def _write(pieces: Records, index: int, road: int, from_m: float, to_m: float) -> int:
    pieces[index].road, pieces[index].from_m, pieces[index].to_m = road, from_m, to_m
    return index + 1


@routine
def trace(graph: Graph, tree: Tree, origin: Spot, last: Approach, pieces: Records) -> int:
    """Write the path that ends with `last` into `pieces`, last piece first; return its length."""
    count, junction = 0, last.junction
    if last.road != NO_ROAD:
        count = _write(pieces, count, last.road, last.from_m, last.to_m)
    while junction >= 0 and tree.labels[junction].road != NO_ROAD:
        label = tree.labels[junction]
        road = graph.roads[label.road]
        count = _write(pieces, count, label.road, entered_at_m(graph, label, origin), road.length_m)
        junction = -1 if label.is_first else road.tail
    return count
