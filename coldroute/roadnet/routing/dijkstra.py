"""Time-dependent Dijkstra between snapped locations. Under FIFO its arrivals are exact.

A vehicle waits for the end of a timed ban if that is sooner than the way round.
"""

import math
from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, routine
from coldroute.model.arrays import Integers, Records
from coldroute.roadnet.routing import heap
from coldroute.roadnet.routing.graph import HourlyPaces, TurnGraph, after_ban_s, exit_time_s
from coldroute.roadnet.routing.location_connectors import (
    NO_ROAD,
    SnappedLocation,
    connector_count,
    connector_delay_s,
    connector_of,
    junction_at,
)

PIECE = np.dtype([("road", "i4"), ("turn", "i4"), ("from_m", "f4"), ("to_m", "f4")])
"""A stretch of one road, and the kind of turn onto it. A path is a run of these."""

_LABEL = np.dtype([("time_s", "f8"), ("parent", "i4"), ("turn", "i4")])


class ShortestPathTree(NamedTuple):
    """One thread's shortest-path tree, reused from query to query."""

    labels: Records
    """For each state: when its road is entered, and from which state and by which kind of turn.

    The parent is `-1 - k` if the path comes straight from the origin's connector `k`.
    """
    heap: Records
    settled: Integers
    """States in the order that they were reached, so that parents precede children."""


class LastPiece(NamedTuple):
    """A path's arrival time and last piece: in `state`, or straight from the origin if it is -1."""

    time_s: float
    state: int
    road: int
    from_m: float
    to_m: float


def new_tree(graph: TurnGraph) -> ShortestPathTree:
    """Allocate a tree that holds no labels yet."""
    labels = np.zeros(len(graph.states), _LABEL)
    labels["time_s"] = np.inf
    entries = np.zeros(2 * len(graph.turns) + 2, heap.ENTRY)
    return ShortestPathTree(labels, entries, np.zeros(len(labels), np.int64))


@inline
def _relax_turns(
    graph: TurnGraph,
    paces: HourlyPaces,
    tree: ShortestPathTree,
    size: int,
    state: int,
    parent: int,
    now_s: float,
) -> int:
    """Relax the turns out of a state whose road ends at `now_s`. Return the size of the heap."""
    first = graph.states[state].first_turn
    for turn in graph.turns[first : first + graph.states[state].turn_count]:
        label, time_s = tree.labels[turn.state], now_s + paces.turn_s[turn.kind]
        if turn.ban:
            time_s = after_ban_s(paces, turn.ban, time_s)
        if time_s < label.time_s:
            label.time_s, label.parent, label.turn = time_s, parent, turn.kind
            size = heap.push(tree.heap, size, time_s, turn.state)
    return size


@routine
def grow_tree(
    graph: TurnGraph,
    paces: HourlyPaces,
    tree: ShortestPathTree,
    origin: SnappedLocation,
    departure_s: float,
    goal: SnappedLocation,
    whole: bool,
) -> int:
    """Settle states until the fastest path to the goal is known, or the `whole` graph is settled.

    Returns the number settled. Call `clear_tree` with it before the tree is grown again.
    """
    limit_s, goal_junction, goal_road, other_road = math.inf, -1, NO_ROAD, NO_ROAD
    if not whole:
        limit_s = best_arrival(graph, paces, tree, origin, departure_s, goal).time_s
        goal_junction = junction_at(graph, goal)
        if goal_junction < 0:
            goal_road = goal.road
            last_connector = connector_count(graph, goal, False) - 1
            other_road, _ = connector_of(graph, goal, False, last_connector)
    size = count = 0
    for connector in range(connector_count(graph, origin, True)):
        road, from_m = connector_of(graph, origin, True, connector)
        first = graph.roads[road]
        start_s = departure_s + connector_delay_s(origin, True, connector)
        end_s = exit_time_s(paces, road, first.length_m - from_m, start_s)
        for state in range(first.first_start, first.first_start + first.start_states):
            size = _relax_turns(graph, paces, tree, size, state, -1 - connector, end_s)
    while size > 0 and tree.heap[0].time_s < limit_s:
        now_s, state = tree.heap[0].time_s, tree.heap[0].state
        size = heap.pop(tree.heap, size)
        if now_s > tree.labels[state].time_s:
            continue
        tree.settled[count], road = state, graph.states[state].road
        count += 1
        end_s = exit_time_s(paces, road, graph.states[state].length_m, now_s)
        size = _relax_turns(graph, paces, tree, size, state, state, end_s)
        is_goal = road in (goal_road, other_road) or graph.roads[road].head == goal_junction
        if not whole and is_goal and state >= graph.roads[road].first_end:
            limit_s = min(limit_s, end_s + goal.turn_in_s + 1e-9)
    for entry in tree.heap[:size]:  # Labels that are still in the heap are not final: reset them.
        if tree.labels[entry.state].time_s == entry.time_s:
            tree.labels[entry.state].time_s = math.inf
    return count


@inline
def clear_tree(tree: ShortestPathTree, count: int) -> None:
    """Reset the labels of the `count` states that the last query settled."""
    for state in tree.settled[:count]:
        tree.labels[state].time_s = math.inf


@routine
def best_arrival(
    graph: TurnGraph,
    paces: HourlyPaces,
    tree: ShortestPathTree,
    origin: SnappedLocation,
    departure_s: float,
    destination: SnappedLocation,
) -> LastPiece:
    """Return the earliest arrival at the destination from the states that the tree has settled."""
    if junction_at(graph, origin) == junction_at(graph, destination) >= 0:
        return LastPiece(departure_s, -1, NO_ROAD, 0.0, 0.0)
    best = LastPiece(math.inf, -1, NO_ROAD, 0.0, 0.0)
    for connector in range(connector_count(graph, destination, False)):
        road, to_m = connector_of(graph, destination, False, connector)
        first, count = graph.roads[road].first_end, graph.roads[road].end_states
        delay_s = connector_delay_s(destination, False, connector)
        for state in range(first, first + count):
            if tree.labels[state].time_s < best.time_s:
                time_s = exit_time_s(paces, road, to_m, tree.labels[state].time_s) + delay_s
                best = LastPiece(time_s, state, road, 0.0, to_m) if time_s < best.time_s else best
        for origin_connector in range(connector_count(graph, origin, True) if count > 0 else 0):
            origin_road, from_m = connector_of(graph, origin, True, origin_connector)
            if origin_road == road and from_m <= to_m:  # further along the same road
                start_s = departure_s + connector_delay_s(origin, True, origin_connector)
                time_s = exit_time_s(paces, road, to_m - from_m, start_s) + delay_s
                best = LastPiece(time_s, -1, road, from_m, to_m) if time_s <= best.time_s else best
    return best


@inline
def _parent_stretch(
    graph: TurnGraph, origin: SnappedLocation, parent: int
) -> tuple[int, float, float]:
    """Return the road that a label's parent stands for, and from where to where it is driven."""
    if parent >= 0:
        return graph.states[parent].road, 0.0, graph.states[parent].length_m
    road, from_m = connector_of(graph, origin, True, -1 - parent)
    return road, from_m, graph.roads[road].length_m


@routine
def trace_path(
    graph: TurnGraph,
    tree: ShortestPathTree,
    origin: SnappedLocation,
    last: LastPiece,
    pieces: Records,
) -> int:
    """Write the path that ends with `last` into `pieces`, last first. Return how many it has."""
    count, state, road, from_m, to_m = 0, last.state, last.road, last.from_m, last.to_m
    while road != NO_ROAD:
        piece = pieces[count]
        piece.road, piece.turn, piece.from_m, piece.to_m = road, 0, from_m, to_m
        count += 1
        if state < 0:
            break
        piece.turn, state = tree.labels[state].turn, tree.labels[state].parent
        road, from_m, to_m = _parent_stretch(graph, origin, state)
    return count
