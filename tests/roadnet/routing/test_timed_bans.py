"""The oracle and the pair table on an invented grid whose streets close at random hours."""

import datetime as dt
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from coldroute.ingest.osm.turn_restrictions import Restriction
from coldroute.model.clock import Day
from coldroute.model.network.speeds import Speeds
from coldroute.rescheduling.road_index import RoadIndex
from coldroute.roadnet.matching.snapping import Snapper
from coldroute.roadnet.matrix import speed_codebook
from coldroute.roadnet.matrix.pair_table_builder import PairTableBuilder
from coldroute.roadnet.routing.oracle import Oracle
from tests.support import at, epoch, roads_of, way, wild_speeds

DAY = Day(dt.date(2026, 6, 2), ZoneInfo("America/New_York"))
BLOCK_M, SIZE = 900, 4


@cache
def city(seed):
    """Return the roads, and the (start, end) hours of the ban on each closed way."""
    random, ways, bans = np.random.default_rng(seed), [], {}
    for a, b in np.ndindex(SIZE, SIZE - 1):
        for corners in ([(a, b), (a, b + 1)], [(b, a), (b + 1, a)]):
            street = way(*((BLOCK_M * x, BLOCK_M * y) for x, y in corners))
            if 0 < a < SIZE - 1 and random.random() < 0.6:
                start, end = np.cumsum([random.integers(420, 540), random.integers(5, 90)])
                hours = f"{start // 60}:{start % 60:02}-{end // 60}:{end % 60:02}"
                street.tags["access:conditional"], bans[street.id] = (
                    f"no @ ({hours})",
                    (start / 60, end / 60),
                )
            ways.append(street)
    return roads_of(ways), bans


def on_the_rim(roads, count, random):
    """Return stops on the outer streets, which never close."""
    along, far = random.uniform(10, BLOCK_M * (SIZE - 1) - 10, count), BLOCK_M * (SIZE - 1) + 5
    sides = [[(x, -5), (x, far), (-5, x), (far, x)][n % 4] for n, x in enumerate(along)]
    return Snapper(roads).snap(np.array([at(*place) for place in sides]))


def earliest_arrival(roads, bans, origin, destination, now):
    """Relax every turn until nothing changes, at 10 m/s, with 20 s for a U-turn at a junction."""
    hours = roads.length_m / 36_000
    leaves = {origin["road"]: now + hours[origin["road"]] - origin["offset_m"] / 36_000}
    enters, queue = {}, list(leaves)
    for road in queue:
        exits = np.flatnonzero(roads.tail == roads.head[road])
        for onto in exits:
            turns_back = onto == roads.reverse[road]
            time = leaves[road] + turns_back * 20 / 3600
            start, end = bans.get(roads.way_id[onto], (0, 0))
            time = end if start <= time < end else time
            if (len(exits) > 2 or not turns_back) and time < enters.get(onto, np.inf):
                enters[onto] = time
                leaves[onto] = min(leaves.get(onto, np.inf), time + hours[onto])
                queue.append(onto)
    return enters[destination["road"]] + destination["offset_m"] / 36_000


@pytest.mark.parametrize("seed", range(3))
def test_the_oracle_equals_a_plain_search_that_may_wait(seed):
    (roads, bans), random = city(seed), np.random.default_rng(seed)
    stops, times = on_the_rim(roads, 121, random), random.uniform(6.9, 10, 120)
    oracle = Oracle(roads, Speeds.from_limits(roads), DAY.zone)
    found = oracle.route(
        stops[:-1].copy(), stops[1:].copy(), DAY.midnight_s + 3600 * times
    ).duration_s
    plain = [earliest_arrival(roads, bans, *stops[n : n + 2], t) - t for n, t in enumerate(times)]
    assert found == pytest.approx(3600 * np.array(plain), abs=0.05)
    at_night = oracle.route(stops[:-1].copy(), stops[1:].copy(), np.full(120, DAY.midnight_s))
    assert (found > at_night.duration_s + 1).any()


def test_the_oracle_stays_fifo():
    (roads, _), random = city(0), np.random.default_rng(0)
    oracle = Oracle(roads, wild_speeds(roads, random), DAY.zone)
    departure_s = DAY.midnight_s + np.arange(6.5 * 3600, 11 * 3600, 20)
    for ends in Snapper(roads).snap(random.choice(roads.points, 16) + 1e-4).reshape(-1, 2):
        paths = oracle.route(*(np.full(len(departure_s), end) for end in ends), departure_s)
        assert (np.diff(departure_s + paths.duration_s) >= -1e-6).all()


@pytest.mark.parametrize("is_compact", [False, True])
def test_no_leg_of_the_table_is_drawn_through_a_ban(is_compact, monkeypatch):
    (roads, bans), random = city(1), np.random.default_rng(1)
    if is_compact:
        monkeypatch.setattr(speed_codebook, "MAX_UNCOMPRESSED_SPEEDS", 0)
        monkeypatch.setattr(speed_codebook, "OWN_ROWS_PER_PLACE", 4)
    stops, oracle = (
        on_the_rim(roads, 12, random),
        Oracle(roads, Speeds.from_limits(roads), DAY.zone),
    )
    paths, index = PairTableBuilder(oracle, stops, DAY, 5, 13), RoadIndex(roads)
    table, pairs, times = (
        paths.table(),
        random.integers(12, size=(250, 2)),
        random.uniform(6, 12, 250),
    )
    lines, used = paths.lines([table.leg(*p, t) for p, t in zip(pairs, times, strict=True)]), 0
    exact_s = oracle.route(*stops[pairs.T], DAY.midnight_s + 3600 * times).duration_s
    for pair, time, line, least_s in zip(pairs, times, lines, exact_s, strict=True):
        arrival = table.arrive(*pair, time)
        for start, end in (bans[w] for w in roads.way_id[index.along(line)] if w in bans):
            assert arrival <= start or time >= end
            used += 1
        if time > 10.6 and not is_compact:
            assert 3600 * (arrival - time) == pytest.approx(least_s, abs=0.1)
    assert used > 5


def test_a_table_with_bans_is_extended_exactly():
    (roads, _), random = city(2), np.random.default_rng(2)
    stops = Snapper(roads).snap(random.uniform(roads.points.min(0), roads.points.max(0), (30, 2)))
    stops["turn_in_s"][::3], stops["turn_out_s"][::4] = 30, 120
    oracle = Oracle(roads, wild_speeds(roads, random), DAY.zone)
    known = PairTableBuilder(oracle, stops[:22], DAY, 6, 12).measure()
    paths = PairTableBuilder(oracle, stops, DAY, 6, 12)
    extended, afresh = paths.measure(known=known), paths.measure()
    assert np.isinf(afresh.time_s).any()
    assert (extended.time_s == afresh.time_s).all()
    exact = oracle.route(
        *stops[np.indices((30, 30)).reshape(2, -1)], np.full(900, DAY.midnight_s + 11 * 3600)
    )
    within = exact.duration_s < 3600
    assert afresh.time_s[..., -1].ravel()[within] == pytest.approx(
        exact.duration_s[within], abs=0.5
    )


@pytest.mark.parametrize(
    ("departure", "expected_m"), [("06:00", 2700), ("08:00", 4500), ("2026-03-08 03:00", 2700)]
)
def test_a_timed_restriction_via_a_way(departure, expected_m):
    first, via, last = way((0, 0), (900, 0)), way((900, 0), (1800, 0)), way((1800, 0), (2700, 0))
    detour = way((900, 0), (900, 900), (1800, 900), (1800, 0))
    tags = {"restriction:conditional": "no_straight_on @ (01:00-02:30,07:00-09:00)"}
    roads = roads_of(
        [first, via, last, detour], (), [Restriction([first.id], None, [via.id], [last.id], tags)]
    )
    ends = Snapper(roads).snap(np.array([at(1, -5), at(2699, -5)]))
    time = epoch(departure if "-" in departure else f"2026-06-02 {departure}", DAY.zone)
    oracle = Oracle(roads, Speeds.from_limits(roads), DAY.zone)
    assert oracle.route(ends[:1], ends[1:], np.array([time])).length_m == pytest.approx(
        expected_m, abs=5
    )
