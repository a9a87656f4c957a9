"""Builds a run's pair table, and draws the legs that the table describes.

Each pair keeps one path all day: the fastest at the day's mean pace. Its speed in an hour is that
path's length over its time in that hour. So a plan's lines, kilometres and times all describe
the same streets, and one search from each place serves every hour.
"""

import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from coldroute.model.arrays import Floats, Integers, Records, Singles
from coldroute.model.clock import HOUR_S, Day
from coldroute.model.table import Measurements, PairTable
from coldroute.roadnet import profiles
from coldroute.roadnet.batches import in_batches
from coldroute.roadnet.drawing import draw
from coldroute.roadnet.graph import HOUR, Graph, Traffic, reversed_graph
from coldroute.roadnet.measuring import Tally, measure_from
from coldroute.roadnet.oracle import Oracle, Queries, find_paths

_ORIGINS_PER_BATCH = 16
_SAMPLED_ORIGINS = 40


class DayPaths:
    """The paths between some stops, for the hours of one day from `opens` to `closes`."""

    def __init__(
        self, oracle: Oracle, spots: Records, day: Day, opens: float, closes: float
    ) -> None:
        self._oracle = oracle
        self._spots = spots
        self._hours = np.arange(math.floor(opens), max(math.ceil(closes), math.floor(opens) + 1))
        calendar = oracle.calendar(day.midnight_s + HOUR_S * self._hours)
        self._pace = np.ascontiguousarray(
            oracle.pace_s_per_m[calendar["of_week"]].T * calendar["drift"]
        )
        mean = self._pace.mean(axis=1)[None].copy()
        self._mean = Traffic(mean, oracle.speeds.turn_s, np.array([(0, 1.0)], HOUR))

    @property
    def is_large(self) -> bool:
        """Whether there are too many pairs for each to have speeds of its own."""
        return len(self._spots) ** 2 * len(self._hours) > profiles.MOST_OWN_VALUES

    def digest(self) -> str:
        """Return a text that changes with all that `measure` depends on, apart from the stops."""
        digest = hashlib.sha256()
        for part in (*self._oracle.graph, self._pace, self._mean.turn_s):
            digest.update(part.tobytes())
        return digest.hexdigest()[:32]

    def table(self, threads: int | None = None, measured: Measurements | None = None) -> PairTable:
        """Return the table between all the stops, in kilometres and hours."""
        if self.is_large:
            return self._compact_table(threads)
        _, length_m, time_s = measured or self.measure(threads)
        return PairTable.per_pair(
            length_m / 1000, self._kmh(length_m, time_s), self._hours[1:].tolist()
        )

    def measure(
        self, threads: int | None = None, known: Measurements | None = None
    ) -> Measurements:
        """Measure every pair. Only stops that are not in `known` cost a search, or two."""
        spots, count = self._spots, len(self._spots)
        length_m, time_s = (
            np.empty((count, count)),
            np.empty((count, count, len(self._hours)), "f4"),
        )
        index_of = {spot: index for index, spot in enumerate(known.spots.tolist() if known else [])}
        was = np.array([index_of.get(spot, -1) for spot in spots.tolist()])
        old, new = np.flatnonzero(was >= 0), np.flatnonzero(was < 0)
        if known is None or len(new) >= len(old):
            new = np.arange(count)
        else:
            pairs, known_pairs = np.ix_(old, old), np.ix_(was[old], was[old])
            length_m[pairs], time_s[pairs] = known.length_m[known_pairs], known.time_s[known_pairs]
            mirrored = spots.copy()
            mirrored["offset_m"] = self._oracle.roads.length_m[spots["road"]] - spots["offset_m"]
            columns = Tally(length_m.T, time_s.swapaxes(0, 1))
            self._fill(reversed_graph(self._oracle.graph), mirrored, new, columns, threads)
        self._fill(self._oracle.graph, spots, new, Tally(length_m, time_s), threads)
        return Measurements(spots, length_m, time_s)

    def lines(self, pairs: Sequence[tuple[int, int]]) -> list[Floats]:
        """Return each pair's path as (lon, lat) points."""
        origins, destinations = self._spots[np.array(pairs, np.int64).reshape(-1, 2).T]
        queries = Queries(
            origins, destinations, np.zeros(len(pairs)), np.zeros(len(pairs), np.int64)
        )
        pace, turn_s, calendar = self._mean
        paths = find_paths(self._oracle.graph, pace, turn_s, calendar[None].copy(), queries)
        return [
            draw(self._oracle.roads, origins[leg], paths[leg], destinations[leg])
            for leg in range(len(pairs))
        ]

    def _fill(
        self, graph: Graph, spots: Records, origins: Integers, rows: Tally, threads: int | None
    ) -> None:
        def fill(batch: slice) -> None:
            some = origins[batch].tolist()
            for origin, row in zip(
                some, measure_from(graph, self._mean, self._pace, spots, some), strict=True
            ):
                rows.length_m[origin], rows.time_s[origin] = row

        in_batches("Timing all pairs", fill, len(origins), _ORIGINS_PER_BATCH, threads)

    def _kmh(self, length_m: Floats, time_s: Singles) -> Floats:
        speeds = np.add(time_s, max(self._oracle.speeds.trip_overhead_s, 1e-4), dtype=np.float64)
        np.divide(3.6 * length_m[..., None], speeds, out=speeds)
        speeds[length_m == 0] = 1.0
        return np.asarray(speeds)

    def _rows(self, origins: Iterable[int]) -> Iterator[tuple[Floats, Floats]]:
        for row in measure_from(self._oracle.graph, self._mean, self._pace, self._spots, origins):
            yield row.length_m / 1000, self._kmh(*row)

    def _compact_table(self, threads: int | None) -> PairTable:
        """Give each stop's nearest pairs their own speeds, and the rest a codebook's."""
        count, own = len(self._spots), min(profiles.NEAREST, len(self._spots) - 1)
        sample = self._rows(np.linspace(0, count - 1, _SAMPLED_ORIGINS).astype(int).tolist())
        codebook = profiles.Codebook(np.vstack([kmh[np.argsort(km)[own:]] for km, kmh in sample]))
        length_km, profile = np.empty((count, count)), np.empty((count, count), np.int32)
        speed_kmh = np.vstack([np.empty((count * own, len(self._hours))), codebook.rows()])

        def fill(batch: slice) -> None:
            for origin, (km, kmh) in enumerate(self._rows(range(count)[batch]), batch.start):
                near, rows = np.argpartition(km, own)[:own], np.arange(own) + origin * own
                length_km[origin], profile[origin] = km, count * own + codebook.encode(kmh)
                profile[origin, near], speed_kmh[rows] = rows, kmh[near]

        in_batches("Timing all pairs", fill, count, _ORIGINS_PER_BATCH, threads)
        return PairTable(length_km, profile, speed_kmh, tuple(map(float, self._hours[1:])))
