"""The road graph as kernels see it, and the time that it takes to drive along one road."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Flags, Floats, Integers, Records, Singles
from coldroute.model.network.roads import Roads

HOUR = np.dtype([("of_week", "i4"), ("drift", "f4")])
"""One hour of a calendar: its row of paces, and the factor that its date puts on them."""

_ROAD = np.dtype(
    [
        *((name, "i8") for name in ("tail", "head", "reverse", "first_state", "starts", "ends")),
        ("length_m", "f8"),
    ]
)
_STATE = np.dtype([("road", "i8"), ("first_turn", "i8"), ("turn_count", "i8"), ("length_m", "f8")])
_TURN = np.dtype([("state", "i4"), ("kind", "i4")])
_JUNCTION = np.dtype([(name, "i8") for name in ("first_out", "outs", "first_in", "ins")])


class Graph(NamedTuple):
    """States and the turns between them: see `turns`.

    A leg may start in a road's first `starts` states and end in its first `ends`. That is one, the
    state that remembers nothing, and all of them; for a closed road it is none.
    """

    roads: Records
    states: Records
    turns: Records
    junctions: Records
    roads_by_tail: Integers
    roads_by_head: Integers


class Traffic(NamedTuple):
    """The speeds ahead of one query, whose times are seconds from the start of a local hour."""

    pace_s_per_m: Singles
    """[hour of the week, road]"""
    turn_s: Floats
    calendar: Records
    """Each hour ahead. It skips or repeats an hour of the week when the clocks change."""


def pack_graph(
    roads: Roads,
    is_open: Flags,
    road_of: Integers,
    source: Integers,
    target: Integers,
    kinds: Integers,
) -> Graph:
    """Renumber the states so that each road's are side by side, and pack everything."""
    order = np.argsort(road_of, kind="stable")
    number = np.argsort(order)
    packed = np.zeros(len(roads), _ROAD)
    for name in ("tail", "head", "reverse", "length_m"):
        packed[name] = getattr(roads, name)
    packed["first_state"], state_count = _runs(road_of, len(roads))
    packed["starts"], packed["ends"] = is_open, state_count * is_open

    states = np.zeros(len(road_of), _STATE)
    states["road"], states["length_m"] = road_of[order], roads.length_m[road_of[order]]
    turns = _link(states, number[source], number[target], kinds)

    junctions = np.zeros(roads.junction_count, _JUNCTION)
    junctions["first_out"], junctions["outs"] = _runs(roads.tail.astype(np.int64), len(junctions))
    junctions["first_in"], junctions["ins"] = _runs(roads.head.astype(np.int64), len(junctions))
    by_tail, by_head = np.arange(len(roads)), np.argsort(roads.head, kind="stable")
    return Graph(packed, states, turns, junctions, by_tail, by_head)


def reversed_graph(graph: Graph) -> Graph:
    """Turn every road round, so that a search from a stop finds the ways to it."""
    roads, states, junctions = graph.roads.copy(), graph.states.copy(), graph.junctions.copy()
    for records, one, other in (
        *((roads, "starts", "ends"), (roads, "tail", "head")),
        *((junctions, "first_out", "first_in"), (junctions, "outs", "ins")),
    ):
        records[one], records[other] = records[other].copy(), records[one].copy()
    target = np.repeat(np.arange(len(states)), states["turn_count"])
    turns = _link(states, graph.turns["state"].astype(np.int64), target, graph.turns["kind"])
    return Graph(roads, states, turns, junctions, graph.roads_by_head, graph.roads_by_tail)


def _link(states: Records, source: Integers, target: Integers, kinds: Integers) -> Records:
    states["first_turn"], states["turn_count"] = _runs(source, len(states))
    turns, by_source = np.zeros(len(source), _TURN), np.argsort(source, kind="stable")
    turns["state"], turns["kind"] = target[by_source], kinds[by_source]
    return turns


def _runs(keys: Integers, count: int) -> tuple[Integers, Integers]:
    """Return where each key's run would start if they were sorted, and its length."""
    lengths = np.bincount(keys, minlength=count)
    return np.cumsum(lengths) - lengths, lengths


@inline
def drive(traffic: Traffic, road: int, length_m: float, now_s: float) -> float:
    """Return when a stretch of road ends, using up its length hour by hour. This is FIFO."""
    ahead = int(now_s / 3600.0)
    while True:
        hour = traffic.calendar[min(ahead, len(traffic.calendar) - 1)]
        pace = traffic.pace_s_per_m[hour.of_week, road] * hour.drift
        end_s: float = now_s + length_m * pace
        ahead += 1
        if end_s <= ahead * 3600.0:
            return end_s
        length_m -= (ahead * 3600.0 - now_s) / pace
        now_s = ahead * 3600.0
