"""Finds the fastest paths from one stop to all the others, in every period of a day at once.

Each state of the graph has a *lane* for each period, and one search lowers all the lanes side by
side. It visits states in about the order of the first lane, and again whenever a lane improves, so
every lane ends exact. Periods favour much the same roads, so few states are visited twice.

A lane holds a path's time in its high bits and its length in its low bits. Both are whole numbers,
so one addition extends both, the lesser of two is the faster, and sums are the same whichever end
a path is measured from.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Floats, Integers, Records, Singles
from coldroute.roadnet.routing.graph import Graph
from coldroute.roadnet.routing.sides import Spot, junction_at, side_count, side_of

CLOSED_S_PER_M = 10_000.0
"""The pace of a closed road. A vehicle that is on one already drives off it at a walk."""

_WALK_S_PER_M = 1.0
_PER_S, _PER_M, _TICK = 1024.0, 32.0, 2.0**26
_BUCKET = 20 * _PER_S * _TICK
_BUCKETS = 2048
_NONE, _IDLE = -1, -2


class Tally(NamedTuple):
    """Some paths, as [path, lane]."""

    length_m: Singles
    time_s: Singles


class Costs(NamedTuple):
    """What the roads cost in each lane."""

    pace_s_per_m: Singles
    """[road, lane]"""
    of_road: Floats
    of_turn: Floats


class _Search(NamedTuple):
    labels: Floats
    """[state, lane]: the cost of entering the state's road."""
    stretch: Floats
    best: Floats
    first: Integers
    last: Integers
    """The ends of each bucket's queue."""
    behind: Integers
    """For each state: the next in its queue, _NONE at the end, or _IDLE if it is in none."""


def costs_of(graph: Graph, pace_s_per_m: Singles, turn_s: Floats) -> Costs:
    """Price every road, given its pace in each lane."""
    length = np.rint(graph.roads["length_m"] * _PER_M)[:, None]
    of_road = np.rint(length * pace_s_per_m * (_PER_S / _PER_M)) * _TICK + length
    return Costs(pace_s_per_m, of_road, np.rint(turn_s * _PER_S) * _TICK)


def measure_from(
    graph: Graph, costs: Costs, locations: Records, origins: Iterable[int]
) -> Iterator[Tally]:
    """Yield each origin's paths to every spot. A row is overwritten by the next."""
    states, lanes = len(graph.states), costs.of_road.shape[1]
    queues = np.full(_BUCKETS, _NONE), np.full(_BUCKETS, _NONE), np.full(states, _IDLE)
    search = _Search(np.empty((states, lanes)), np.empty(lanes), np.empty(lanes), *queues)
    row = Tally(*np.empty((2, len(locations), lanes), np.float32))
    for origin in origins:
        search.labels.fill(np.inf)
        _measure(graph, costs, search, locations, origin, row)
        yield row


@kernel
def _measure(
    graph: Graph, costs: Costs, search: _Search, locations: Records, source: int, row: Tally
) -> None:
    origin = locations[source]
    for side in range(side_count(graph, origin, True)):
        road, from_m = side_of(graph, origin, True, side)
        first = graph.roads[road]
        _price_stretch(costs, search, road, first.length_m - from_m, True)
        for state in range(first.first_state, first.first_state + first.starts):
            _turn_off(graph, costs, search, state, search.stretch, 0)
    for bucket in range(_BUCKETS):
        while search.first[bucket] != _NONE:
            state = search.first[bucket]
            search.first[bucket], search.behind[state] = search.behind[state], _IDLE
            so_far, road = search.labels[state], costs.of_road[graph.states[state].road]
            for lane in range(len(so_far)):
                search.stretch[lane] = so_far[lane] + road[lane]
            _turn_off(graph, costs, search, state, search.stretch, bucket)
    for target in range(len(locations)):
        _approach(graph, costs, search, origin, locations[target])
        length_m, time_s = row.length_m[target], row.time_s[target]
        for lane in range(len(time_s)):
            ticks = np.floor(search.best[lane] / _TICK)
            length_m[lane], time_s[lane] = (
                (search.best[lane] - ticks * _TICK) / _PER_M,
                ticks / _PER_S,
            )


@inline
def _lower(lanes: Floats, offered: Floats, extra: float) -> bool:
    """Lower each lane to what is offered, and return whether any fell."""
    fell = 0
    for lane in range(len(lanes)):
        new, old = offered[lane] + extra, lanes[lane]
        fell |= int(new < old)
        lanes[lane] = new if new < old else old
    return fell > 0


@inline
def _turn_off(
    graph: Graph, costs: Costs, search: _Search, state: int, so_far: Floats, bucket: int
) -> None:
    """Offer a path to the states that follow one, and queue those that it improves."""
    first = graph.states[state].first_turn
    for turn in graph.turns[first : first + graph.states[state].turn_count]:
        lanes = search.labels[turn.state]
        if _lower(lanes, so_far, costs.of_turn[turn.kind]) and search.behind[turn.state] == _IDLE:
            own = max(int(min(lanes[0] / _BUCKET, _BUCKETS - 1.0)), bucket)
            if search.first[own] == _NONE:
                search.first[own] = turn.state
            else:
                search.behind[search.last[own]] = turn.state
            search.last[own], search.behind[turn.state] = turn.state, _NONE


@inline
def _price_stretch(
    costs: Costs, search: _Search, road: int, length_m: float, leaving: bool
) -> None:
    length, pace = np.rint(length_m * _PER_M), costs.pace_s_per_m[road]
    for lane in range(len(pace)):
        own = _WALK_S_PER_M if leaving and pace[lane] >= CLOSED_S_PER_M else pace[lane]
        search.stretch[lane] = np.rint(length * own * (_PER_S / _PER_M)) * _TICK + length


@inline
def _approach(graph: Graph, costs: Costs, search: _Search, origin: Spot, destination: Spot) -> None:
    """Put the best ways onto the destination into `search.best`."""
    is_there = junction_at(graph, origin) == junction_at(graph, destination) >= 0
    best, stretch = search.best, search.stretch
    for lane in range(len(best)):
        best[lane] = 0.0 if is_there else math.inf
    for side in range(side_count(graph, destination, False)):
        road, to_m = side_of(graph, destination, False, side)
        first, count = graph.roads[road].first_state, graph.roads[road].ends
        _price_stretch(costs, search, road, to_m, False)
        for state in range(first, first + count):
            so_far = search.labels[state]
            for lane in range(len(best)):
                best[lane] = min(best[lane], so_far[lane] + stretch[lane])
        for own in range(side_count(graph, origin, True) if count > 0 else 0):
            own_road, from_m = side_of(graph, origin, True, own)
            if own_road == road and from_m <= to_m:  # further along the same road
                _price_stretch(costs, search, road, to_m - from_m, False)
                _lower(best, stretch, 0.0)
