"""The road graph as arrays for the kernels, and the time that it takes to drive along one road."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from coldroute.jit import inline
from coldroute.model.arrays import Flags, Floats, Integers, Records, Singles
from coldroute.model.network.components import adjacency
from coldroute.model.network.roads import Roads

CALENDAR_HOUR = np.dtype([("of_week", "i4"), ("drift", "f4"), ("epoch_s", "f8")])
"""One hour of a calendar: its row of paces, the factor that its date puts on them, its start."""
MAX_WAIT_S = 48 * 3600.0
"""A ban that does not end this soon never does."""

_ROAD = np.dtype(
    [
        ("tail", "i8"),
        ("head", "i8"),
        ("reverse", "i8"),
        ("first_start", "i8"),
        ("start_states", "i8"),
        ("first_end", "i8"),
        ("end_states", "i8"),
        ("length_m", "f8"),
    ]
)
_STATE = np.dtype([("road", "i8"), ("first_turn", "i8"), ("turn_count", "i8"), ("length_m", "f8")])
_TURN = np.dtype([("state", "i4"), ("kind", "i2"), ("ban", "i2")])
_JUNCTION = np.dtype(
    [("first_out", "i8"), ("out_degree", "i8"), ("first_in", "i8"), ("in_degree", "i8")]
)


class TurnGraph(NamedTuple):
    """The edge-based graph: states, which `turns` and `zones` define, and the turns between them.

    A leg may start in `start_states` of a road's states, from `first_start`, and end in
    `end_states` from `first_end`. On a closed road both counts are 0. A turn's `ban` is the number
    of the timed ban that closes it at some hours, or 0.
    """

    roads: Records
    states: Records
    turns: Records
    junctions: Records
    roads_by_tail: Integers
    roads_by_head: Integers


class States(NamedTuple):
    """Each state's road, and whether a leg may start and end in it."""

    road: Integers
    may_start: Flags
    may_end: Flags


class Closures(NamedTuple):
    """When the timed bans are in force. Ban `b` has the spans from `first[b]` to `first[b + 1]`."""

    first: Integers
    start_s: Floats
    end_s: Floats
    """Both are seconds since the epoch. A ban's spans are sorted and apart."""


def pack_closures(spans: Sequence[Floats]) -> Closures:
    """Pack each timed ban's [span, (start, end)]."""
    start_s, end_s = np.concatenate(spans).T.copy()
    return Closures(np.cumsum([0, *map(len, spans)]), start_s, end_s)


class HourlyPaces(NamedTuple):
    """Paces and delays for one query, whose times are seconds from the start of a local hour."""

    pace_s_per_m: Singles
    """[hour of the week, road]"""
    turn_s: Floats
    calendar: Records
    """Each hour ahead. It skips or repeats an hour of the week when the clocks change."""
    closures: Closures


def pack_graph(
    roads: Roads, given: States, source: Integers, target: Integers, kinds: Integers, bans: Integers
) -> TurnGraph:
    """Build the graph from the states, and each turn's source, target, kind and timed ban.

    The states are renumbered, so that a road's starts are consecutive, and so are its ends.
    """
    rank = np.where(given.may_end, 3 - given.may_start, given.may_start)
    order = np.argsort(4 * given.road + rank, kind="stable")
    number, road_of = np.argsort(order), given.road[order]
    packed = np.zeros(len(roads), _ROAD)
    for name in ("tail", "head", "reverse", "length_m"):
        packed[name] = getattr(roads, name)
    first = np.searchsorted((4 * given.road + rank)[order], np.arange(4 * len(roads) + 1))
    packed["first_start"], packed["start_states"] = first[1::4], first[3::4] - first[1::4]
    packed["first_end"], packed["end_states"] = first[2::4], first[4::4] - first[2::4]

    states = np.zeros(len(road_of), _STATE)
    states["road"], states["length_m"] = road_of, roads.length_m[road_of]
    turns = np.zeros(len(source), _TURN)
    turns["state"], turns["kind"], turns["ban"] = number[target], kinds, bans
    turns = _sorted_by_source(states, number[source], turns)

    junctions = np.zeros(roads.junction_count, _JUNCTION)
    junctions["first_out"], junctions["out_degree"] = _group_ranges(
        roads.tail.astype(np.int64), len(junctions)
    )
    junctions["first_in"], junctions["in_degree"] = _group_ranges(
        roads.head.astype(np.int64), len(junctions)
    )
    by_tail, by_head = np.arange(len(roads)), np.argsort(roads.head, kind="stable")
    return TurnGraph(packed, states, turns, junctions, by_tail, by_head)


def reversed_graph(graph: TurnGraph) -> TurnGraph:
    """Return the graph with every road reversed, so that a search finds the paths to a stop."""
    roads, states, junctions = graph.roads.copy(), graph.states.copy(), graph.junctions.copy()
    for records, one, other in (
        (roads, "first_start", "first_end"),
        (roads, "start_states", "end_states"),
        (roads, "tail", "head"),
        (junctions, "first_out", "first_in"),
        (junctions, "out_degree", "in_degree"),
    ):
        records[one], records[other] = records[other].copy(), records[one].copy()
    turns = graph.turns.copy()
    turns["state"] = turn_sources(graph)
    turns = _sorted_by_source(states, graph.turns["state"].astype(np.int64), turns)
    return TurnGraph(roads, states, turns, junctions, graph.roads_by_head, graph.roads_by_tail)


def without_turns(graph: TurnGraph, is_dropped: Flags) -> TurnGraph:
    """Return the graph without some of its turns."""
    states, source = graph.states.copy(), turn_sources(graph)[~is_dropped]
    states["first_turn"], states["turn_count"] = _group_ranges(source, len(states))
    return graph._replace(states=states, turns=graph.turns[~is_dropped])


def turn_sources(graph: TurnGraph) -> Integers:
    """Return the state that each turn leaves."""
    return np.repeat(np.arange(len(graph.states)), graph.states["turn_count"])


def reachable_roads(graph: TurnGraph, in_force: Flags, origins: Integers) -> Flags:
    """Return the roads on which a leg from some others can end, while some timed bans hold."""
    is_open = ~in_force[graph.turns["ban"]]
    links = adjacency(
        turn_sources(graph)[is_open], graph.turns["state"][is_open], len(graph.states)
    )
    spans = graph.roads[["first_start", "start_states"]][origins].tolist()
    starts = [state for first, count in spans for state in range(first, first + count)]
    reached = np.append(0, np.cumsum(dijkstra(links, indices=starts, min_only=True) < np.inf))
    first_end = graph.roads["first_end"]
    return np.asarray(reached[first_end + graph.roads["end_states"]] > reached[first_end])


def _sorted_by_source(states: Records, source: Integers, turns: Records) -> Records:
    """Return the turns sorted by source, and record each state's range of them in `states`."""
    states["first_turn"], states["turn_count"] = _group_ranges(source, len(states))
    return turns[np.argsort(source, kind="stable")]


def _group_ranges(keys: Integers, count: int) -> tuple[Integers, Integers]:
    """Return where each key's run would start if they were sorted, and its length."""
    lengths = np.bincount(keys, minlength=count)
    return np.cumsum(lengths) - lengths, lengths


@inline
def exit_time_s(paces: HourlyPaces, road: int, length_m: float, now_s: float) -> float:
    """Return when a stretch of road ends, driving at each hour's pace in turn. This is FIFO."""
    hours_ahead = int(now_s / 3600.0)
    while True:
        hour = paces.calendar[min(hours_ahead, len(paces.calendar) - 1)]
        pace = paces.pace_s_per_m[hour.of_week, road] * hour.drift
        end_s: float = now_s + length_m * pace
        hours_ahead += 1
        if end_s <= hours_ahead * 3600.0:
            return end_s
        length_m -= (hours_ahead * 3600.0 - now_s) / pace
        now_s = hours_ahead * 3600.0


@inline
def after_ban_s(paces: HourlyPaces, ban: int, now_s: float) -> float:
    """Return when a turn with a timed ban can be made, waiting if need be. This is FIFO."""
    closures, epoch_s = paces.closures, paces.calendar[0].epoch_s
    low, high = closures.first[ban], closures.first[ban + 1]
    while low < high:  # Find the first span that has not ended.
        middle = (low + high) >> 1
        if closures.end_s[middle] - epoch_s <= now_s:
            low = middle + 1
        else:
            high = middle
    if low == closures.first[ban + 1] or now_s < closures.start_s[low] - epoch_s:
        return now_s
    reopens_s: float = closures.end_s[low] - epoch_s
    return reopens_s if reopens_s - now_s < MAX_WAIT_S else math.inf
