"""Finds the fastest paths from one stop to all the others, in every period of a day at once.

It is a label-correcting search with a bucket queue. Each state of the graph has a label with a
*lane* (as in SIMD) for each period, and one search relaxes all the lanes together. It visits states
in about the order of the first lane, and again whenever a lane improves, so every lane ends exact.
The fastest paths differ little between periods, so few states are visited twice.

A *cost* packs a path's time into its high bits and its length into its low bits. Both are whole
numbers, so one addition extends both, the lesser of two is the faster, and sums are the same
whichever end a path is measured from.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Flags, Floats, Integers, Records, Singles
from coldroute.roadnet.routing.graph import TurnGraph
from coldroute.roadnet.routing.location_connectors import (
    SnappedLocation,
    connector_count,
    connector_delay_s,
    connector_of,
    junction_at,
)

CLOSED_S_PER_M = 10_000.0
"""The pace of a closed road. A vehicle that is on one already drives off it at walking pace."""

_WALK_S_PER_M = 1.0
_TICKS_PER_S, _UNITS_PER_M = 1024.0, 32.0
_TICK_COST = 2.0**26
"""A cost is `ticks * _TICK_COST`, plus the length in units."""
_BUCKET_WIDTH = 20 * _TICKS_PER_S * _TICK_COST
_BUCKETS = 2048
_VECTOR_LANES = 4
_NONE, _NOT_QUEUED = -1, -2


class PathMeasures(NamedTuple):
    """The lengths and times of some paths, as [path, lane]."""

    length_m: Singles
    time_s: Singles


class PackedCosts(NamedTuple):
    """The packed costs of the roads, as [road, lane], and of each kind of turn."""

    pace_s_per_m: Singles
    """[road, lane]"""
    of_road: Floats
    of_turn: Floats
    of_ban: Floats
    """[timed ban, lane]: infinity where it is in force, and otherwise 0."""
    lane_of: Integers
    """Where each lane that was asked for is. Equal ones are searched once."""


class _SearchArrays(NamedTuple):
    """One thread's working arrays, reused from origin to origin."""

    labels: Floats
    """[state, lane]: the cost of entering the state's road."""
    stretch: Floats
    """[lane]: scratch space for the cost being offered."""
    unbanned: Floats
    """[lane]: the same, in the lanes in which a turn's timed ban is not in force."""
    best: Floats
    """[lane]: the cost of reaching the current destination."""
    queue_head: Integers
    queue_tail: Integers
    """The ends of each bucket's queue."""
    next_in_queue: Integers
    """For each state: the next in its queue, _NONE at the end, or _NOT_QUEUED."""


def pack_costs(
    graph: TurnGraph, pace_s_per_m: Singles, turn_s: Floats, in_force: Flags
) -> PackedCosts:
    """Return the costs of the roads and turns, given the paces and the timed bans of each lane."""
    bans = in_force[np.unique(graph.turns["ban"])]
    is_new = np.ones(in_force.shape[1], bool)
    is_new[1:] = np.diff(pace_s_per_m).any(axis=0) | np.diff(bans).any(axis=0)
    lanes = np.flatnonzero(is_new)
    if len(lanes) % _VECTOR_LANES == _VECTOR_LANES - 1:  # A whole vector is quicker than that.
        lanes = np.append(lanes, 0)
    pace_s_per_m, in_force = pace_s_per_m.take(lanes, axis=1), in_force.take(lanes, axis=1)
    length = np.rint(graph.roads["length_m"] * _UNITS_PER_M)[:, None]
    of_road = np.rint(length * pace_s_per_m * (_TICKS_PER_S / _UNITS_PER_M)) * _TICK_COST + length
    of_ban = np.where(in_force, np.inf, 0.0)
    return PackedCosts(
        pace_s_per_m,
        of_road,
        np.rint(turn_s * _TICKS_PER_S) * _TICK_COST,
        of_ban,
        np.cumsum(is_new) - 1,
    )


def measure_from(
    graph: TurnGraph, costs: PackedCosts, locations: Records, origins: Iterable[int]
) -> Iterator[PathMeasures]:
    """Yield each origin's paths to every location. A row is overwritten by the next.

    Where there is no path, the time is infinite and the length is 0.
    """
    states, lanes = len(graph.states), costs.of_road.shape[1]
    search = _SearchArrays(
        labels=np.empty((states, lanes)),
        stretch=np.empty(lanes),
        unbanned=np.empty(lanes),
        best=np.empty(lanes),
        queue_head=np.full(_BUCKETS, _NONE),
        queue_tail=np.full(_BUCKETS, _NONE),
        next_in_queue=np.full(states, _NOT_QUEUED),
    )
    row = PathMeasures(*np.empty((2, len(locations), len(costs.lane_of)), np.float32))
    for origin in origins:
        search.labels.fill(np.inf)
        _measure_row(graph, costs, search, locations, origin, row)
        yield row


@kernel
def _measure_row(
    graph: TurnGraph,
    costs: PackedCosts,
    search: _SearchArrays,
    locations: Records,
    source: int,
    row: PathMeasures,
) -> None:
    """Search from `locations[source]`, and write its paths to every location into `row`."""
    origin = locations[source]
    for connector in range(connector_count(graph, origin, True)):
        road, from_m = connector_of(graph, origin, True, connector)
        first = graph.roads[road]
        _cost_stretch(
            costs,
            search,
            road,
            first.length_m - from_m,
            connector_delay_s(origin, True, connector),
            True,
        )
        for state in range(first.first_start, first.first_start + first.start_states):
            _relax_turns(graph, costs, search, state, search.stretch, 0)
    for bucket in range(_BUCKETS):
        while search.queue_head[bucket] != _NONE:
            state = search.queue_head[bucket]
            search.queue_head[bucket] = search.next_in_queue[state]
            search.next_in_queue[state] = _NOT_QUEUED
            so_far, road = search.labels[state], costs.of_road[graph.states[state].road]
            for lane in range(len(so_far)):
                search.stretch[lane] = so_far[lane] + road[lane]
            _relax_turns(graph, costs, search, state, search.stretch, bucket)
    for target in range(len(locations)):
        _best_arrival(graph, costs, search, origin, locations[target])
        length_m, time_s = row.length_m[target], row.time_s[target]
        for lane in range(len(time_s)):
            cost = search.best[costs.lane_of[lane]]
            ticks = np.floor(cost / _TICK_COST)
            units = cost - ticks * _TICK_COST if ticks < math.inf else 0.0
            length_m[lane] = units / _UNITS_PER_M
            time_s[lane] = ticks / _TICKS_PER_S


@inline
def _relax(lanes: Floats, offered: Floats, extra: float) -> bool:
    """Lower each lane to `offered + extra` where that is less, and return whether any fell."""
    fell = 0
    for lane in range(len(lanes)):
        new, old = offered[lane] + extra, lanes[lane]
        fell |= int(new < old)
        lanes[lane] = new if new < old else old
    return fell > 0


@inline
def _relax_turns(
    graph: TurnGraph,
    costs: PackedCosts,
    search: _SearchArrays,
    state: int,
    so_far: Floats,
    bucket: int,
) -> None:
    """Relax the turns out of a state, whose road ends at cost `so_far`. Queue improved states."""
    first = graph.states[state].first_turn
    for turn in graph.turns[first : first + graph.states[state].turn_count]:
        lanes, offered = search.labels[turn.state], so_far
        if turn.ban:
            offered = search.unbanned
            for lane in range(len(offered)):
                offered[lane] = so_far[lane] + costs.of_ban[turn.ban, lane]
        if (
            _relax(lanes, offered, costs.of_turn[turn.kind])
            and search.next_in_queue[turn.state] == _NOT_QUEUED
        ):
            new_bucket = max(int(min(lanes[0] / _BUCKET_WIDTH, _BUCKETS - 1.0)), bucket)
            if search.queue_head[new_bucket] == _NONE:
                search.queue_head[new_bucket] = turn.state
            else:
                search.next_in_queue[search.queue_tail[new_bucket]] = turn.state
            search.queue_tail[new_bucket], search.next_in_queue[turn.state] = turn.state, _NONE


@inline
def _cost_stretch(
    costs: PackedCosts,
    search: _SearchArrays,
    road: int,
    length_m: float,
    delay_s: float,
    leaving: bool,
) -> None:
    """Write the cost of a delay and of driving part of a road into `search.stretch`."""
    length, pace = np.rint(length_m * _UNITS_PER_M), costs.pace_s_per_m[road]
    for lane in range(len(pace)):
        s_per_m = _WALK_S_PER_M if leaving and pace[lane] >= CLOSED_S_PER_M else pace[lane]
        ticks = np.rint(length * s_per_m * (_TICKS_PER_S / _UNITS_PER_M))
        search.stretch[lane] = (ticks + np.rint(delay_s * _TICKS_PER_S)) * _TICK_COST + length


@inline
def _best_arrival(
    graph: TurnGraph,
    costs: PackedCosts,
    search: _SearchArrays,
    origin: SnappedLocation,
    destination: SnappedLocation,
) -> None:
    """Write the least cost of reaching the destination into `search.best`."""
    is_there = junction_at(graph, origin) == junction_at(graph, destination) >= 0
    best, stretch = search.best, search.stretch
    for lane in range(len(best)):
        best[lane] = 0.0 if is_there else math.inf
    for connector in range(connector_count(graph, destination, False)):
        road, to_m = connector_of(graph, destination, False, connector)
        first, count = graph.roads[road].first_end, graph.roads[road].end_states
        delay_s = connector_delay_s(destination, False, connector)
        _cost_stretch(costs, search, road, to_m, delay_s, False)
        for state in range(first, first + count):
            so_far = search.labels[state]
            for lane in range(len(best)):
                best[lane] = min(best[lane], so_far[lane] + stretch[lane])
        for origin_connector in range(connector_count(graph, origin, True) if count > 0 else 0):
            origin_road, from_m = connector_of(graph, origin, True, origin_connector)
            if origin_road == road and from_m <= to_m:  # further along the same road
                delays_s = delay_s + connector_delay_s(origin, True, origin_connector)
                _cost_stretch(costs, search, road, to_m - from_m, delays_s, False)
                _relax(best, stretch, 0.0)
