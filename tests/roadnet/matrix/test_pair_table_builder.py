import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from coldroute.ingest.demo_inputs import simulate_speeds
from coldroute.model.clock import Day
from coldroute.model.network.speeds import Speeds
from coldroute.model.problem.pair_table import Leg
from coldroute.roadnet.matching.snapping import Snapper
from coldroute.roadnet.matrix import speed_codebook
from coldroute.roadnet.matrix.pair_table_builder import PairTableBuilder, Slowdown
from coldroute.roadnet.routing.oracle import Oracle
from tests.support import (
    at,
    grid,
    helsinki,
    illegal_steps,
    legal_arcs,
    line_length_m,
    roads_of,
    wild_speeds,
)

SUNDAY = Day(dt.date(2026, 6, 7), ZoneInfo("America/New_York"))


def day_paths(roads, speeds, places, opens=20, closes=28):
    oracle, locations = Oracle(roads, speeds, SUNDAY.zone), Snapper(roads).snap(np.array(places))
    return oracle, locations, PairTableBuilder(oracle, locations, SUNDAY, opens, closes)


def anywhere(roads, random, count):
    return random.uniform(roads.points.min(0), roads.points.max(0), (count, 2))


def test_two_stops_on_a_one_way_block_are_near_one_way_and_round_the_block_back():
    roads = roads_of(grid())
    *_, paths = day_paths(roads, Speeds.from_limits(roads), [at(450, 205), at(550, 205)])
    assert paths.table().length == pytest.approx(np.array([[0, 0.1], [0.7, 0]]), abs=1e-3)
    lines = paths.lines([Leg(0, 1), Leg(1, 0), Leg(0, 0)])
    assert [line_length_m(line) for line in lines] == pytest.approx([100, 700, 0], abs=1)


def test_lines_are_legal_and_as_long_as_the_table_says():
    random, roads = np.random.default_rng(0), roads_of(grid())
    places = [*anywhere(roads, random, 12), at(200, 200), at(400, 200), at(0, 50), at(0, 150)]
    *_, paths = day_paths(roads, wild_speeds(roads, random), places)
    table, pairs, arcs = paths.table(), list(np.ndindex(16, 16)), legal_arcs(grid())
    legs = [table.leg(*pair, random.uniform(20, 28)) for pair in pairs] + [Leg(0, 1), Leg(1, 0)]
    for leg, line in zip(legs, paths.lines(legs), strict=True):
        assert line_length_m(line) == pytest.approx(1000 * table.length_of(leg), abs=0.2)
        assert illegal_steps(line, arcs) == []


def test_the_table_is_fifo_across_midnight_and_the_weeks_end():
    random, roads = np.random.default_rng(1), roads_of(grid(6, 900))
    *_, paths = day_paths(roads, wild_speeds(roads, random, 30), anywhere(roads, random, 6))
    table, times = paths.table(), np.linspace(19, 29, 301)
    for i, j in np.ndindex(6, 6):
        arrivals = [table.arrive(i, j, time) for time in times]
        assert (np.diff(arrivals) > 0).all()
        assert [table.leave_by(i, j, time) for time in arrivals] == pytest.approx(times)


@pytest.mark.parametrize("hour", [20, 23, 24])
def test_the_table_equals_the_oracle_in_every_hour(hour):
    random, roads = np.random.default_rng(2), helsinki()
    oracle, locations, paths = day_paths(
        roads, wild_speeds(roads, random, 20), anywhere(roads, random, 25)
    )
    locations["is_free"][::5], locations["offset_m"][::10] = True, 0.0
    pairs, table = np.array(list(np.ndindex(25, 25))), paths.table()
    departure_s = np.full(len(pairs), SUNDAY.midnight_s + hour * 3600)
    exact_s = oracle.route(locations[pairs[:, 0]], locations[pairs[:, 1]], departure_s).duration_s
    table_s = np.array([3600 * (table.arrive(*pair, hour) - hour) for pair in pairs])
    assert (exact_s < 3600).mean() > 0.9
    assert table_s[exact_s < 3600] == pytest.approx(exact_s[exact_s < 3600], abs=0.5)


def test_a_closure_is_driven_round_while_it_lasts():
    roads = roads_of(grid())
    oracle, locations, _ = day_paths(
        roads, Speeds.from_limits(roads), [at(100, -5), at(700, -5), at(300, -5)]
    )
    closed = np.isin(np.arange(len(roads)), locations["road"][2])
    table = PairTableBuilder(
        oracle, locations, SUNDAY, 8, 12, [Slowdown(closed, np.inf, 9.5, 10.25)]
    ).table()
    km = [table.length_of(table.leg(0, 1, time)) for time in (9.4, 9.5, 10.2, 10.25)]
    assert km[1] == km[2] > km[0] + 0.3
    assert km[0] == km[3] == pytest.approx(0.6, abs=0.01)
    assert 10.25 < table.arrive(0, 2, 9.6) < 10.26  # A stop on it waits for the end,
    assert table.arrive(2, 1, 9.6) < 9.65  # but a vehicle can leave.


def test_a_table_with_shared_rows_is_close_to_the_full_one(monkeypatch):
    random, roads = np.random.default_rng(3), helsinki()
    *_, paths = day_paths(
        roads, simulate_speeds(roads, random), anywhere(roads, random, 150), 29, 44
    )
    full = paths.table()
    monkeypatch.setattr(speed_codebook, "MAX_UNCOMPRESSED_SPEEDS", 0)
    monkeypatch.setattr(speed_codebook, "OWN_ROWS_PER_PLACE", 30)
    compact = paths.table()
    error = np.abs(compact.speeds[compact.profile] / full.speeds[full.profile] - 1).max(axis=2)
    assert (compact.length == full.length).all()
    assert error[full.length < np.sort(full.length)[:, 29:30]].max() == 0
    assert 0 < error.mean() < 0.01


def test_a_table_extended_by_new_stops_equals_one_made_afresh():
    random, roads = np.random.default_rng(4), helsinki()
    speeds, places = wild_speeds(roads, random, 20), anywhere(roads, random, 60)
    oracle, locations, _ = day_paths(roads, speeds, places)
    locations["is_free"][::5], locations["offset_m"][::10] = True, 0.0  # depots, some at junctions
    known = PairTableBuilder(oracle, locations[:45], SUNDAY, 20, 28).measure()
    paths = PairTableBuilder(oracle, locations[:4:-1].copy(), SUNDAY, 20, 28)
    extended, afresh = paths.measure(known=known), paths.measure()
    assert extended.length_m == pytest.approx(afresh.length_m, abs=1e-9)
    assert (extended.time_s == afresh.time_s).all()
