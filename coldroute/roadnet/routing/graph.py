"""The road graph as arrays for the kernels, and the time that it takes to drive along one road."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Flags, Floats, Integers, Records, Singles
from coldroute.model.network.roads import Roads

CALENDAR_HOUR = np.dtype([("of_week", "i4"), ("drift", "f4")])
"""One hour of a calendar: its row of paces, and the factor that its date puts on them."""

_ROAD = np.dtype(
    [
        ("tail", "i8"),
        ("head", "i8"),
        ("reverse", "i8"),
        ("first_state", "i8"),
        ("start_states", "i8"),
        ("end_states", "i8"),
        ("length_m", "f8"),
    ]
)
_STATE = np.dtype([("road", "i8"), ("first_turn", "i8"), ("turn_count", "i8"), ("length_m", "f8")])
_TURN = np.dtype([("state", "i4"), ("kind", "i4")])
_JUNCTION = np.dtype(
    [("first_out", "i8"), ("out_degree", "i8"), ("first_in", "i8"), ("in_degree", "i8")]
)


class TurnGraph(NamedTuple):
    """The edge-based graph: states, which `legal_roads` defines, and the turns between them.

    A leg may start in a road's first `start_states` states and end in its first `end_states`. On an
    open road it starts in the plain state and may end in any. On a closed road both counts are 0.
    """

    roads: Records
    states: Records
    turns: Records
    junctions: Records
    roads_by_tail: Integers
    roads_by_head: Integers


class HourlyPaces(NamedTuple):
    """Paces and delays for one query, whose times are seconds from the start of a local hour."""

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
) -> TurnGraph:
    """Build the graph from each state's road, and each turn's source, target and kind.

    The states are renumbered so that each road's are consecutive.
    """
    order = np.argsort(road_of, kind="stable")
    number = np.argsort(order)
    packed = np.zeros(len(roads), _ROAD)
    for name in ("tail", "head", "reverse", "length_m"):
        packed[name] = getattr(roads, name)
    packed["first_state"], state_count = _group_ranges(road_of, len(roads))
    packed["start_states"], packed["end_states"] = is_open, state_count * is_open

    states = np.zeros(len(road_of), _STATE)
    states["road"], states["length_m"] = road_of[order], roads.length_m[road_of[order]]
    turns = _pack_turns(states, number[source], number[target], kinds)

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
        (roads, "start_states", "end_states"),
        (roads, "tail", "head"),
        (junctions, "first_out", "first_in"),
        (junctions, "out_degree", "in_degree"),
    ):
        records[one], records[other] = records[other].copy(), records[one].copy()
    target = np.repeat(np.arange(len(states)), states["turn_count"])
    turns = _pack_turns(states, graph.turns["state"].astype(np.int64), target, graph.turns["kind"])
    return TurnGraph(roads, states, turns, junctions, graph.roads_by_head, graph.roads_by_tail)


def _pack_turns(states: Records, source: Integers, target: Integers, kinds: Integers) -> Records:
    """Return the turns sorted by source, and record each state's range of them in `states`."""
    states["first_turn"], states["turn_count"] = _group_ranges(source, len(states))
    turns, by_source = np.zeros(len(source), _TURN), np.argsort(source, kind="stable")
    turns["state"], turns["kind"] = target[by_source], kinds[by_source]
    return turns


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
