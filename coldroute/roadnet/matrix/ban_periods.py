"""The hours of one day in which a pair table obeys each timed ban.

A table's path is chosen by the period in which its leg starts, and the leg may come to a street
long after that. So for through traffic a ban starts early, by the time that it takes to cross the
map. A leg into or out of a zone needs no such lead: it stands still while the zone is closed.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from coldroute.model.arrays import Flags, Floats, Integers
from coldroute.model.clock import HOUR_S, Day
from coldroute.model.network.components import adjacency
from coldroute.roadnet.routing.graph import turn_sources
from coldroute.roadnet.routing.oracle import Oracle

_DETOUR = 1.25
"""Allows for a way round a ban, and for a crossing that is longer than the one that was found."""
_LEAD_STEPS_H = (1 / 12, 0.25, 0.5, 1.0)
"""A lead is rounded by the largest of these that is no longer, so that bans share periods."""
_MAX_LEAD_H = 24.0


class BanPeriods:
    """One oracle's timed bans in some whole hours of a day. Times are hours since midnight."""

    def __init__(self, oracle: Oracle, day: Day, hours: Integers) -> None:
        self._oracle = oracle
        first_hour, end_hour = hours[0], hours[-1] + 1
        start_s, end_s = day.midnight_s + HOUR_S * np.array([first_hour, end_hour + _MAX_LEAD_H])
        self._spans = [(s - day.midnight_s) / HOUR_S for s in oracle.ban_spans(start_s, end_s)]
        bans = zip(self._spans, oracle.legal.timed_bans, strict=True)
        if through := [spans for spans, ban in bans if ban.is_through and len(spans)]:
            calendar = oracle.calendar(day.midnight_s + HOUR_S * hours)
            pace = oracle.pace_s_per_m[calendar["of_week"]].max(axis=0) * calendar["drift"].max()
            lead = _DETOUR * _crossing_s(oracle, pace) / HOUR_S
            step = max(step for step in _LEAD_STEPS_H if step <= max(lead, _LEAD_STEPS_H[0]))
            for spans in through:
                spans[:, 0] = np.floor((spans[:, 0] - lead) / step) * step
        self._spans = [spans.round(9) for spans in self._spans]
        times = np.unique(np.concatenate(self._spans))
        self.starts: Floats = np.append(
            first_hour, times[(first_hour < times) & (times < end_hour)]
        )
        """The first hour, and each later time at which some ban starts or ends."""

    def in_force(self, times: Floats) -> Flags:
        """Return whether each [ban, time] holds."""
        return np.array(
            [((s[:, :1] <= times) & (times < s[:, 1:])).any(axis=0) for s in self._spans]
        )

    def roads_closing(self, before: float, start: float, end: float) -> Flags:
        """Return the roads onto which a turn is banned between two times, but not at an earlier."""
        holds = self.in_force(np.append(before, [*self.starts.clip(start, end), start, end]))
        graph, is_new = self._oracle.graph, holds[:, 1:].any(axis=1) & ~holds[:, 0]
        onto = graph.states["road"][graph.turns["state"][is_new[graph.turns["ban"]]]]
        return np.bincount(onto, minlength=len(graph.roads)) > 0


def _crossing_s(oracle: Oracle, pace_s_per_m: Floats) -> float:
    """Estimate the longest drive between two stops by a double sweep, from the hubs outwards."""
    graph, legal, states = oracle.graph, oracle.legal, oracle.graph.states
    source = turn_sources(graph)
    seconds = (states["length_m"] * pace_s_per_m[states["road"]])[source] + 1e-6
    seconds += oracle.speeds.turn_s[graph.turns["kind"]]
    links = adjacency(source, graph.turns["state"], len(states), seconds)
    roads, longest_s = legal.networks.hubs, 0.0
    for _ in range(2):
        to_state_s = dijkstra(links, indices=graph.roads["first_start"][roads], min_only=True)
        to_state_s[np.isinf(to_state_s) | ~legal.can_stop[states["road"]]] = 0.0
        longest_s = max(longest_s, to_state_s.max())
        roads = states["road"][[to_state_s.argmax()]]
    return longest_s + oracle.speeds.trip_overhead_s
