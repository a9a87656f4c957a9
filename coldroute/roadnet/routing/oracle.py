"""The travel-time oracle on the road graph: the exact earliest arrival, and its path."""

from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from coldroute.jit import kernel
from coldroute.model.arrays import Floats, Integers, Records
from coldroute.model.clock import DAY_S, HOUR_S, hour_of_week, wall_clock_s
from coldroute.model.network.access import VAN, VehicleSize
from coldroute.model.network.opening_hours import CityCalendar
from coldroute.model.network.roads import Roads
from coldroute.model.network.speeds import Speeds
from coldroute.roadnet.parallel import in_batches
from coldroute.roadnet.routing.dijkstra import (
    PIECE,
    ShortestPathTree,
    best_arrival,
    clear_tree,
    grow_tree,
    new_tree,
    trace_path,
)
from coldroute.roadnet.routing.graph import (
    CALENDAR_HOUR,
    MAX_WAIT_S,
    HourlyPaces,
    TurnGraph,
    pack_closures,
)
from coldroute.roadnet.routing.legal_roads import legal_roads

_CALENDAR_HOURS = 48
"""A drive that lasts longer than this keeps the last hour's speeds."""
_QUERIES_PER_BATCH = 1000


class PathQueries(NamedTuple):
    """Trips to route. Each leaves `departure_s` into the first hour of its calendar."""

    origins: Records
    destinations: Records
    departure_s: Floats
    calendar: Integers


@dataclass(frozen=True, eq=False)
class Paths:
    """The fastest paths for some queries. A path's pieces are stored from its end to its start."""

    duration_s: Floats
    first_piece: Integers
    pieces: Records

    @property
    def length_m(self) -> Floats:
        """Each path's length."""
        running = np.cumsum(self.pieces["to_m"] - self.pieces["from_m"], dtype=np.float64)
        return np.diff(np.concatenate([[0.0], running])[self.first_piece])

    def __getitem__(self, query: int) -> Records:
        """Return one path's pieces in the order that they are driven."""
        return self.pieces[self.first_piece[query] : self.first_piece[query + 1]][::-1]


class Oracle:
    """Finds fastest paths on one city's roads, at one set of speeds, for one size of vehicle."""

    def __init__(
        self, roads: Roads, speeds: Speeds, zone: ZoneInfo, size: VehicleSize = VAN
    ) -> None:
        self.roads = roads
        self.zone = zone
        self.speeds = speeds
        self.legal = legal_roads(roads, size)
        self.graph = self.legal.graph
        self.pace_s_per_m = speeds.pace_on(roads)
        capped = np.flatnonzero(self.legal.max_kmh < np.inf)
        self.pace_s_per_m[:, capped] = self.pace_s_per_m[:, capped].clip(
            3.6 / self.legal.max_kmh[capped]
        )

    def calendar(self, epoch_s: Floats) -> Records:
        """Return the `CALENDAR_HOUR` record of the hour that starts at each moment."""
        hours = np.zeros(epoch_s.shape, CALENDAR_HOUR)
        hours["epoch_s"] = epoch_s
        hours["of_week"] = hour_of_week(epoch_s, self.zone)
        hours["drift"] = np.exp(self.speeds.drift.on(wall_clock_s(epoch_s, self.zone) / DAY_S))
        return hours

    def ban_spans(self, start_s: float, end_s: float) -> list[Floats]:
        """Return each timed ban's [span, (start, end)] between two moments."""
        calendar = CityCalendar(self.zone, self.roads.country, *self.roads.middle)
        bans = self.legal.timed_bans
        return [calendar.closed_spans(ban.access, ban.most, start_s, end_s) for ban in bans]

    def route(
        self,
        origins: Records,
        destinations: Records,
        departure_s: Floats,
        *,
        timed_bans: bool = True,
    ) -> Paths:
        """Find the fastest path of each trip. Departures are in seconds since the epoch.

        Durations include the trip overhead, except where there is nothing to drive. They are
        infinite where there is no path.
        """
        into_hour_s = wall_clock_s(departure_s, self.zone) % HOUR_S
        starts, row = np.unique(np.round(departure_s - into_hour_s), return_inverse=True)
        calendars = self.calendar(starts[:, None] + HOUR_S * np.arange(_CALENDAR_HOURS))
        queries = PathQueries(origins, destinations, into_hour_s, row)
        first_s, last_s = starts[[0, -1]] if len(starts) else (0.0, 0.0)
        spans = self.ban_spans(first_s, last_s + _CALENDAR_HOURS * HOUR_S + MAX_WAIT_S)
        spans = spans if timed_bans else [each[:0] for each in spans]
        paces = HourlyPaces(self.pace_s_per_m, self.speeds.turn_s, calendars, pack_closures(spans))
        paths = find_paths(self.graph, paces, queries)
        paths.duration_s[paths.duration_s > 1e-4] += self.speeds.trip_overhead_s
        return paths


def find_paths(graph: TurnGraph, paces: HourlyPaces, queries: PathQueries) -> Paths:
    """Find the fastest path of each query, on all cores.

    `paces.calendar` has a row for each calendar, of which each query names one.
    """
    count = len(queries.origins)
    duration_s, piece_counts = np.zeros(count), np.zeros(count, np.int64)

    def route_batch(batch: slice) -> Records:
        tree, found = new_tree(graph), []
        buffer = np.empty(len(tree.labels) + 100 * _QUERIES_PER_BATCH, PIECE)
        while batch.start < batch.stop:
            remaining = PathQueries._make(np.array(column[batch]) for column in queries)
            done = _route_queries(
                graph,
                paces,
                remaining,
                tree,
                duration_s[batch],
                piece_counts[batch],
                buffer,
            )
            found.append(buffer[: piece_counts[batch][:done].sum()].copy())
            batch = slice(batch.start + done, batch.stop)
        return np.concatenate(found)

    pieces = in_batches("Finding paths", route_batch, count, _QUERIES_PER_BATCH)
    first_piece = np.concatenate([[0], np.cumsum(piece_counts)])
    return Paths(duration_s, first_piece, np.concatenate([np.empty(0, PIECE), *pieces]))


@kernel
def _route_queries(
    graph: TurnGraph,
    all_paces: HourlyPaces,
    queries: PathQueries,
    tree: ShortestPathTree,
    duration_s: Floats,
    piece_counts: Integers,
    pieces: Records,
) -> int:
    """Route queries for as long as `pieces` is sure to hold one more path; return how many."""
    used = 0
    for query in range(len(queries.origins)):
        if used + len(tree.labels) + 2 > len(pieces):
            return query
        origin, destination = queries.origins[query], queries.destinations[query]
        calendar = all_paces.calendar[queries.calendar[query]]
        paces = HourlyPaces(all_paces.pace_s_per_m, all_paces.turn_s, calendar, all_paces.closures)
        departure_s = queries.departure_s[query]
        settled = grow_tree(graph, paces, tree, origin, departure_s, destination, False)
        last = best_arrival(graph, paces, tree, origin, departure_s, destination)
        duration_s[query] = last.time_s - departure_s
        piece_counts[query] = trace_path(graph, tree, origin, last, pieces[used:])
        used += piece_counts[query]
        clear_tree(tree, settled)
    return len(queries.origins)
