"""The travel-time oracle on the road graph: the exact earliest arrival, and its path."""

from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from coldroute.jit import kernel
from coldroute.model.arrays import Floats, Integers, Records, Singles
from coldroute.model.clock import DAY_S, HOUR_S, hour_of_week, wall_clock_s
from coldroute.model.network.roads import VAN, Roads, VehicleSize
from coldroute.model.network.speeds import Speeds
from coldroute.roadnet.parallel import in_batches
from coldroute.roadnet.routing.dijkstra import PIECE, Tree, approach, clear, grow, new_tree, trace
from coldroute.roadnet.routing.graph import HOUR, Graph, Traffic
from coldroute.roadnet.routing.legal_roads import legal_roads

_CALENDAR_HOURS = 48
"""A drive that lasts longer than this keeps the last hour's speeds."""
_BATCH = 1000


class Queries(NamedTuple):
    """Trips to route. Each leaves `departure_s` into the first hour of its calendar."""

    origins: Records
    destinations: Records
    departure_s: Floats
    calendar: Integers


@dataclass(frozen=True, eq=False)
class Paths:
    """The answers to some queries. A path's pieces are stored from its end to its start."""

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
    """Answers queries on one city's roads, at one set of speeds, for one size of vehicle."""

    def __init__(
        self, roads: Roads, speeds: Speeds, zone: ZoneInfo, size: VehicleSize = VAN
    ) -> None:
        self.roads = roads
        self.zone = zone
        self.speeds = speeds
        self.graph = legal_roads(roads, size).graph
        self.pace_s_per_m = speeds.pace_s_per_m()

    def calendar(self, epoch_s: Floats) -> Records:
        """Return the HOUR that rules at each moment."""
        hours = np.zeros(epoch_s.shape, HOUR)
        hours["of_week"] = hour_of_week(epoch_s, self.zone)
        hours["drift"] = np.exp(self.speeds.drift.on(wall_clock_s(epoch_s, self.zone) / DAY_S))
        return hours

    def route(self, origins: Records, destinations: Records, departure_s: Floats) -> Paths:
        """Find the fastest path of each trip. Departures are in seconds since the epoch.

        Durations include the trip overhead, except where there is nothing to drive.
        """
        into_hour_s = wall_clock_s(departure_s, self.zone) % HOUR_S
        starts, row = np.unique(np.round(departure_s - into_hour_s), return_inverse=True)
        calendars = self.calendar(starts[:, None] + HOUR_S * np.arange(_CALENDAR_HOURS))
        queries = Queries(origins, destinations, into_hour_s, row)
        paths = find_paths(self.graph, self.pace_s_per_m, self.speeds.turn_s, calendars, queries)
        paths.duration_s[paths.duration_s > 1e-4] += self.speeds.trip_overhead_s
        return paths


def find_paths(
    graph: Graph, pace_s_per_m: Singles, turn_s: Floats, calendars: Records, queries: Queries
) -> Paths:
    """Answer queries on all cores."""
    count = len(queries.origins)
    duration_s, sizes = np.zeros(count), np.zeros(count, np.int64)

    def answer(batch: slice) -> Records:
        tree, found = new_tree(graph), []
        room = np.empty(len(tree.labels) + 100 * _BATCH, PIECE)
        while batch.start < batch.stop:
            rest = Queries._make(np.array(column[batch]) for column in queries)
            done = _answer(
                graph,
                Traffic(pace_s_per_m, turn_s, calendars),
                rest,
                tree,
                duration_s[batch],
                sizes[batch],
                room,
            )
            found.append(room[: sizes[batch][:done].sum()].copy())
            batch = slice(batch.start + done, batch.stop)
        return np.concatenate(found)

    pieces = in_batches("Finding paths", answer, count, _BATCH)
    first_piece = np.concatenate([[0], np.cumsum(sizes)])
    return Paths(duration_s, first_piece, np.concatenate([np.empty(0, PIECE), *pieces]))


@kernel
def _answer(
    graph: Graph,
    outlook: Traffic,
    queries: Queries,
    tree: Tree,
    duration_s: Floats,
    sizes: Integers,
    pieces: Records,
) -> int:
    """Answer queries for as long as `pieces` is sure to hold one more path; return how many.

    `outlook` is a Traffic with a row of calendars.
    """
    used = 0
    for query in range(len(queries.origins)):
        if used + len(tree.labels) + 2 > len(pieces):
            return query
        origin, destination = queries.origins[query], queries.destinations[query]
        traffic = Traffic(
            outlook.pace_s_per_m, outlook.turn_s, outlook.calendar[queries.calendar[query]]
        )
        departure_s = queries.departure_s[query]
        settled = grow(graph, traffic, tree, origin, departure_s, destination, False)
        last = approach(graph, traffic, tree, origin, departure_s, destination)
        duration_s[query] = last.time_s - departure_s
        sizes[query] = trace(graph, tree, origin, last, pieces[used:])
        used += sizes[query]
        clear(tree, settled)
    return len(queries.origins)
