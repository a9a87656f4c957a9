import datetime as dt
from dataclasses import replace
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pytest

from coldroute.export.networkx_graph import to_multidigraph
from coldroute.ingest.demo_inputs import EXTRACT
from coldroute.ingest.osm import osm_file
from coldroute.model.network.speeds import Drift, Speeds
from coldroute.roadnet.matching.snapping import SNAPPED_LOCATION, Snapper
from coldroute.roadnet.routing.oracle import Oracle
from tests.support import epoch, grid, roads_of, way, wild_speeds

ZONE = ZoneInfo("America/New_York")


def starts_of(roads):
    return np.array([(road, 0.0, 0.0, True, 0.0, 0.0) for road in roads], SNAPPED_LOCATION)


def drive_30_km(kmh_by_hour, departure, zone=ZONE):
    roads = roads_of([way((0, 0), (0, 30_000))])
    pace = np.log(3.6 / np.array(kmh_by_hour) * 30_000 / roads.length_m[0])
    oracle = Oracle(roads, Speeds(np.zeros((2, 1)), np.ones((168, 1)), pace), zone)
    leave_s = np.array([epoch(departure, zone)])
    (duration_s,) = oracle.route(starts_of([0]), starts_of([1]), leave_s).duration_s
    return dt.datetime.fromtimestamp(round(leave_s[0] + duration_s), zone).isoformat()


@pytest.mark.parametrize("zone", [ZONE, ZoneInfo("Asia/Kathmandu")])
def test_a_slowdown_at_eight_applies_to_the_rest_of_the_road(zone):
    assert "T08:30:00" in drive_30_km([60] * 8 + [30] * 160, "2026-06-01 07:45", zone)


def test_sunday_night_ends_at_mondays_speeds():
    assert drive_30_km([30] + [60] * 167, "2026-06-07 23:45") == "2026-06-08T00:30:00-04:00"


def test_the_hour_that_the_clocks_skip_is_never_driven():
    speeds = [30] * 168
    speeds[6 * 24 + 2] = 5
    assert drive_30_km(speeds, "2026-03-08 01:30") == "2026-03-08T03:30:00-04:00"


@pytest.mark.parametrize(
    "start", ["2026-06-02 07:00", "2026-06-03 22:30", "2026-06-07 22:30", "2026-11-01 00:00"]
)
def test_fifo_across_hours_midnight_the_weeks_end_and_a_clock_change(start):
    random = np.random.default_rng(1)
    roads = roads_of(grid(6, 900))
    oracle = Oracle(roads, wild_speeds(roads, random, overhead_s=20), ZONE)
    locations = Snapper(roads).snap(
        random.uniform(roads.points.min(0), roads.points.max(0), (20, 2))
    )
    departure_s = epoch(start, ZONE) + np.arange(0, 3 * 3600, 40.0)
    for origin, destination in locations.reshape(-1, 2):
        ends = (np.full(len(departure_s), location) for location in (origin, destination))
        assert (np.diff(departure_s + oracle.route(*ends, departure_s).duration_s) > 0).all()


def test_at_constant_speeds_it_equals_networkx():
    plain = ("highway", "oneway", "maxspeed")  # networkx knows no turn bans or delivery zones
    ways = osm_file.read_extract(EXTRACT).ways
    roads = roads_of([w._replace(tags={k: w.tags[k] for k in plain if k in w.tags}) for w in ways])
    oracle = Oracle(roads, Speeds.from_limits(roads), ZONE)
    graph = to_multidigraph(roads, oracle.pace_s_per_m[0])
    random = np.random.default_rng(2)
    origins, destinations = random.integers(len(roads), size=(2, 1500))
    origins = origins[np.arange(1500) % 15]
    paths = oracle.route(
        starts_of(origins), starts_of(destinations), random.uniform(1e9, 2e9, 1500)
    )
    node = roads.node_id[roads.first_point[:-1]].tolist()
    times = {
        o: nx.single_source_dijkstra_path_length(graph, node[o], weight="travel_time")
        for o in set(origins)
    }
    expected = [times[o][node[d]] for o, d in zip(origins, destinations, strict=True)]
    assert paths.duration_s == pytest.approx(expected, abs=1e-6)


def test_arrivals_are_the_best_of_all_simple_paths_and_the_path_achieves_them():
    random = np.random.default_rng(3)
    roads = roads_of(grid(3, 4000))
    speeds = replace(wild_speeds(roads, random), turn_s=np.zeros(4), drift=Drift())
    oracle = Oracle(roads, speeds, ZoneInfo("UTC"))
    graph = nx.DiGraph((roads.tail[r], roads.head[r], {"road": r}) for r in range(len(roads)))

    def follow(path, now_s):
        for road in path:
            left_m = roads.length_m[road]
            while left_m > 1e-9:
                pace = float(oracle.pace_s_per_m[int(now_s // 3600 + 72) % 168, road])
                step_s = min(left_m * pace, 3600 - now_s % 3600)
                now_s, left_m = now_s + step_s, left_m - step_s / pace
        return now_s

    origins, destinations = random.integers(len(roads), size=(2, 60))
    departure_s = random.uniform(0, 7 * 86400, 60)
    paths = oracle.route(starts_of(origins), starts_of(destinations), departure_s)
    for i, now_s in enumerate(departure_s):
        ways = nx.all_simple_edge_paths(graph, roads.tail[origins[i]], roads.tail[destinations[i]])
        best_s = min(follow([graph.edges[edge]["road"] for edge in w], now_s) for w in ways)
        assert now_s + paths.duration_s[i] == pytest.approx(best_s, abs=1e-3)
        assert follow(paths[i]["road"], now_s) == pytest.approx(best_s, abs=1e-3)
