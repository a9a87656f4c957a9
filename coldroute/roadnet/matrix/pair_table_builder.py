"""Builds a run's pair table, and the geometry of the legs that the table describes.

In each period, a pair takes the path that is the fastest then. Its *usual* path is the fastest at
the day's mean pace. That gives the pair its one length, and its speeds are that length over each
period's time. The lengths really driven are kept too, so kilometres and geometry agree.

In a period in which a timed ban leaves a pair no path, its speed is next to nothing. So a vehicle
waits for the next period that has one, and takes that path.
"""

import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from coldroute.model.arrays import Flags, Floats, Integers, Records, Singles
from coldroute.model.clock import HOUR_S, Day
from coldroute.model.network.opening_hours import spans_where
from coldroute.model.problem.pair_table import (
    MIN_NO_PATH_H,
    Leg,
    Measurements,
    PairTable,
    has_no_path,
)
from coldroute.roadnet.matrix import speed_codebook
from coldroute.roadnet.matrix.ban_periods import BanPeriods
from coldroute.roadnet.matrix.one_to_many import (
    CLOSED_S_PER_M,
    PackedCosts,
    PathMeasures,
    measure_from,
    pack_costs,
)
from coldroute.roadnet.matrix.pruning import pruned_graph
from coldroute.roadnet.parallel import in_batches
from coldroute.roadnet.routing.graph import (
    CALENDAR_HOUR,
    MAX_WAIT_S,
    HourlyPaces,
    TurnGraph,
    pack_closures,
    reversed_graph,
)
from coldroute.roadnet.routing.oracle import Oracle, PathQueries, find_paths
from coldroute.roadnet.routing.path_geometry import path_points

_ORIGINS_PER_BATCH = 16
_SAMPLED_ORIGINS = 40
_NO_PATH_S, _NO_PATH_LAST_S = 1e7, MIN_NO_PATH_H * HOUR_S
"""The time of a pair in a period in which it has no path, since speeds must be positive. The last
period never ends, so there a vehicle that is shut in waits for a day."""
_NO_PATH_M = 1e6
"""The length of a pair that has a path in no period."""
_LANE_S = 100 * MAX_WAIT_S
"""To draw a lane's paths, it gets a stretch of time this long in which its bans hold."""


class Slowdown(NamedTuple):
    """Some roads take `factor` times as long from `start` to `end`. Infinity closes them."""

    roads: Flags
    factor: float
    start: float
    end: float


class _Lanes(NamedTuple):
    """The paces and the timed bans of some lanes."""

    pace: Singles
    """[road, lane]"""
    in_force: Flags
    """[timed ban, lane]"""

    def take(self, lanes: Integers) -> "_Lanes":
        return _Lanes(self.pace.take(lanes, axis=1), self.in_force.take(lanes, axis=1))


def whole_hours(opens: float, closes: float) -> Integers:
    """Return the whole hours since midnight at which the hourly periods of a table start."""
    return np.arange(math.floor(opens), max(math.ceil(closes), math.floor(opens) + 1))


class PairTableBuilder:
    """The paths between some stops, for the hours of one day from `opens` to `closes`.

    Its arrays have a column, or lane, for each set of paces and bans: lane 0 is the usual path's,
    and lane `p + 1` is period `p`'s. The periods are the hours, cut wherever a timed ban or a
    slowdown starts or ends, and at any `cuts` that another table of the same run has.
    """

    def __init__(
        self,
        oracle: Oracle,
        locations: Records,
        day: Day,
        opens: float,
        closes: float,
        slowdowns: Sequence[Slowdown] = (),
        bans: BanPeriods | None = None,
        cuts: Iterable[float] = (),
    ) -> None:
        self._oracle = oracle
        self._locations = locations
        hours = whole_hours(opens, closes)
        bans = bans or BanPeriods(oracle, day, hours)
        calendar = oracle.calendar(day.midnight_s + HOUR_S * hours)
        by_hour = oracle.pace_s_per_m[calendar["of_week"]].T * calendar["drift"]
        starts = np.union1d(hours, bans.starts)
        in_force = bans.in_force(starts)
        self._usual = _Lanes(
            np.column_stack(
                [by_hour.mean(axis=1), by_hour[:, np.floor(starts).astype(int) - hours[0]]]
            ),
            np.column_stack([in_force.all(axis=1), in_force]),
        )

        ends = [time for s in slowdowns for time in (s.start, s.end) if hours[0] < time < math.inf]
        self._period_starts = periods = np.union1d(starts, [*ends, *cuts])
        self._usual_lane = np.append(0, np.searchsorted(starts, periods, side="right"))
        self._lanes, is_slowed = (
            self._usual.take(self._usual_lane),
            np.zeros(len(periods) + 1, bool),
        )
        pace = self._lanes.pace
        for roads, factor, start, end in slowdowns:
            lanes = np.append(False, (start <= periods) & (periods < end))
            cells = np.ix_(roads, lanes)
            pace[cells] = np.minimum(pace[cells] * factor, CLOSED_S_PER_M)
            is_slowed |= lanes & roads.any() & (factor != 1)
        self._slowed_lanes = np.flatnonzero(is_slowed)
        if self.is_large:  # Far pairs keep to their usual paths, which must suit every period.
            is_through = np.array([ban.is_through for ban in oracle.legal.timed_bans])
            self._lanes.in_force[:, 0] |= in_force.any(axis=1) & is_through
            pace[:, 0] = pace[:, 1:].mean(axis=1) if is_slowed.any() else pace[:, 0]

    @property
    def period_count(self) -> int:
        """How many periods the table has."""
        return len(self._period_starts)

    @property
    def is_large(self) -> bool:
        """Whether there are too many pairs for each to have speeds of its own."""
        return (
            len(self._locations) ** 2 * self.period_count > speed_codebook.MAX_UNCOMPRESSED_SPEEDS
        )

    def digest(self) -> str:
        """Return a hash of all that `measure` depends on, apart from the stops."""
        digest = hashlib.sha256()
        for part in (*self._oracle.graph, *self._usual, self._oracle.speeds.turn_s):
            digest.update(part.tobytes())
        return digest.hexdigest()[:32]

    def table(self, threads: int | None = None, measured: Measurements | None = None) -> PairTable:
        """Return the table between all the stops, in kilometres and hours.

        If they are all `measured` already, only the periods that a slowdown touches are done again.
        """
        if self.is_large:
            return self._compact_table(threads)
        measured = measured or self.measure(threads)
        index = self._indices_in(measured)
        count, slowed = len(self._locations), self._slowed_lanes
        search = self._search_input(self._lanes.take(slowed)) if len(slowed) else None
        km, shape = np.empty((count, count)), (count, count, self.period_count)
        kmh, driven_km = np.empty(shape), np.empty(shape, np.float32)

        def fill(batch: slice) -> None:
            pairs = np.ix_(index[batch], index)
            rows = PathMeasures(
                *(part[pairs].take(self._usual_lane, axis=2) for part in measured[1:])
            )
            again = measure_from(*search, self._locations, range(count)[batch]) if search else ()
            for n, row in enumerate(again):
                rows.length_m[n][:, slowed], rows.time_s[n][:, slowed] = row
            km[batch], kmh[batch], driven_km[batch] = self._in_table_units(rows)

        in_batches("Timing all pairs", fill, count, _ORIGINS_PER_BATCH, threads)
        return PairTable.per_pair(km, kmh, self._period_starts[1:].tolist(), driven_km)

    def is_covered_by(self, known: Measurements | None) -> bool:
        """Return whether `known` covers all the stops."""
        return bool((self._indices_in(known) >= 0).all())

    def measure(
        self, threads: int | None = None, known: Measurements | None = None
    ) -> Measurements:
        """Measure every pair with no slowdown.

        Pairs in `known` are reused: each other stop takes one search forwards and one backwards.
        """
        locations, (graph, costs) = self._locations, self._search_input(self._usual)
        known_index = self._indices_in(known)
        new = np.flatnonzero(known_index < 0)
        if known is None or 2 * len(new) >= len(locations):
            new = np.arange(len(locations))
            shape = len(locations), len(locations), self._usual.pace.shape[1]
            rows = PathMeasures(np.empty(shape, np.float32), np.empty(shape, np.float32))
        else:
            rows = PathMeasures(
                known.length_m[np.ix_(known_index, known_index)],
                known.time_s[np.ix_(known_index, known_index)],
            )
            mirrored = locations.copy()
            mirrored["offset_m"] = (
                graph.roads["length_m"][locations["road"]] - locations["offset_m"]
            )
            mirrored["turn_in_s"], mirrored["turn_out_s"] = (
                locations["turn_out_s"],
                locations["turn_in_s"],
            )
            columns = PathMeasures(*(part.swapaxes(0, 1) for part in rows))
            _fill_rows(reversed_graph(graph), costs, mirrored, new, columns, threads)
        _fill_rows(graph, costs, locations, new, rows, threads)
        return Measurements(locations, *rows)

    def is_slowed(self, table: PairTable, origins: Integers, destinations: Integers) -> Flags:
        """Return which pairs of `table` a slowdown makes slower in some period."""
        if not (len(self._slowed_lanes) and len(origins)):
            return np.zeros(len(origins), bool)
        usual = copy(self)
        usual._slowed_lanes = self._slowed_lanes[:0]
        usual._lanes = self._usual.take(self._usual_lane)
        speeds, usual_speeds = (
            t.speeds[t.profile[origins, destinations]] for t in (table, usual.table())
        )
        return np.asarray((speeds < usual_speeds * (1 - 1e-6)).any(axis=1))

    def way_from(self, location: Records, destination: int, time: float) -> tuple[Floats, float]:
        """Return the points and the hours of a drive from any snapped location to a stop."""
        pair = copy(self)
        pair._locations = np.concatenate([location, self._locations[[destination]]])
        table = pair.table(threads=1)
        return pair.lines([table.leg(0, 1, time)])[0], table.arrive(0, 1, time) - time

    def lines(self, legs: Sequence[Leg]) -> list[Floats]:
        """Return each leg's path as (lon, lat) points."""
        origin, destination, period = np.array(legs, np.int64).reshape(-1, 3).T
        origins, destinations = self._locations[origin], self._locations[destination]
        count = self._lanes.pace.shape[1]
        calendars = np.array([[(n, 1.0, n * _LANE_S)] for n in range(count)], CALENDAR_HOUR)
        spans = [
            spans_where(holds, _LANE_S * np.arange(count + 1)) for holds in self._lanes.in_force
        ]
        paces = HourlyPaces(
            self._lanes.pace.T.copy(), self._oracle.speeds.turn_s, calendars, pack_closures(spans)
        )
        lines, left, lane = dict[int, Floats](), np.arange(len(legs)), period + 1
        while len(left):  # A leg with no path tries each later period, and then the usual lane.
            queries = PathQueries(
                origins[left], destinations[left], np.zeros(len(left)), lane[left]
            )
            paths = find_paths(self._oracle.graph, paces, queries)
            for n, leg in enumerate(left.tolist()):
                lines[leg] = path_points(
                    self._oracle.roads, origins[leg], paths[n], destinations[leg]
                )
            left = left[np.isinf(paths.duration_s) & (lane[left] > 0)]
            lane = (lane + 1) % count
        return list(lines.values())

    def _indices_in(self, known: Measurements | None) -> Integers:
        """Return each stop's index in `known`, or -1."""
        index_of = {
            location: index
            for index, location in enumerate(known.locations.tolist() if known else [])
        }
        return np.array([index_of.get(location, -1) for location in self._locations.tolist()])

    def _search_input(self, lanes: _Lanes) -> tuple[TurnGraph, PackedCosts]:
        graph = pruned_graph(self._oracle, self._locations)
        return graph, pack_costs(graph, lanes.pace, self._oracle.speeds.turn_s, lanes.in_force)

    def _in_table_units(self, paths: PathMeasures) -> tuple[Floats, Floats, Singles]:
        """Return the paths' usual lengths, their speeds, and the lengths driven."""
        # A turn on the spot takes time, which needs a length.
        length_m = np.maximum(paths.length_m[..., 0], 0.01 * (paths.time_s[..., 0] > 0))
        driven_km = paths.length_m[..., 1:] / np.float32(1000)
        overhead_s = max(self._oracle.speeds.trip_overhead_s, 1e-4)
        speeds = np.add(paths.time_s[..., 1:], overhead_s, dtype=np.float64)
        if (is_cut_off := np.isinf(speeds)).any():
            length_m[np.isinf(paths.time_s[..., 0])], speeds[is_cut_off] = _NO_PATH_M, _NO_PATH_S
            speeds[is_cut_off[..., -1], -1] = _NO_PATH_LAST_S
            for period in reversed(range(speeds.shape[-1] - 1)):
                waits = is_cut_off[..., period]
                driven_km[waits, period] = driven_km[waits, period + 1]
        np.divide(3.6 * length_m[..., None], speeds, out=speeds)
        speeds[length_m == 0] = 1.0
        return length_m / 1000, speeds, driven_km

    def _compact_table(self, threads: int | None) -> PairTable:
        """Return a table in which only each stop's nearest pairs have their own speeds.

        The other pairs share the rows of a codebook, which has no periods without a path.
        """
        count, near_count = (
            len(self._locations),
            min(speed_codebook.OWN_ROWS_PER_PLACE, len(self._locations) - 1),
        )
        (graph, costs), periods = self._search_input(self._lanes), self.period_count

        def rows(origins: Iterable[int]) -> Iterator[tuple[Floats, Floats, Singles]]:
            return map(
                self._in_table_units,
                measure_from(graph, costs, self._locations, origins),
            )

        sample = rows(np.linspace(0, count - 1, _SAMPLED_ORIGINS).astype(int).tolist())
        codebook = speed_codebook.SpeedCodebook(
            np.vstack(
                [_always_moving(km, kmh)[np.argsort(km)[near_count:]] for km, kmh, _ in sample]
            )
        )
        length_km, profile = np.empty((count, count)), np.empty((count, count), np.int32)
        speed_kmh = np.vstack([np.empty((count * near_count, periods)), codebook.rows()])
        driven_km = np.empty((count * near_count, periods), np.float32)

        def fill(batch: slice) -> None:
            for origin, (km, kmh, driven) in enumerate(rows(range(count)[batch]), batch.start):
                near, own_rows = (
                    np.argpartition(km, near_count)[:near_count],
                    np.arange(near_count) + origin * near_count,
                )
                length_km[origin], profile[origin] = (
                    km,
                    count * near_count + codebook.encode(_always_moving(km, kmh)),
                )
                profile[origin, near] = own_rows
                speed_kmh[own_rows], driven_km[own_rows] = kmh[near], driven[near]

        in_batches("Timing all pairs", fill, count, _ORIGINS_PER_BATCH, threads)
        changes = tuple(map(float, self._period_starts[1:]))
        return PairTable(length_km, profile, speed_kmh, changes, driven_km)


def _always_moving(length_km: Floats, speed_kmh: Floats) -> Floats:
    """Give the periods in which a pair has no path the median of the other speeds."""
    stands = has_no_path(length_km, speed_kmh)
    return np.where(stands, np.median(speed_kmh[~stands]), speed_kmh) if stands.any() else speed_kmh


def _fill_rows(
    graph: TurnGraph,
    costs: PackedCosts,
    locations: Records,
    origins: Integers,
    rows: PathMeasures,
    threads: int | None,
) -> None:
    """Write the paths from each of `origins` into its row of `rows`."""

    def fill(batch: slice) -> None:
        some = origins[batch].tolist()
        for origin, row in zip(some, measure_from(graph, costs, locations, some), strict=True):
            rows.length_m[origin], rows.time_s[origin] = row

    in_batches("Timing all pairs", fill, len(origins), _ORIGINS_PER_BATCH, threads)
