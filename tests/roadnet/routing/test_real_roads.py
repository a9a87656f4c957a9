"""Paths on real extracts, at real hours, against a validator that is written apart."""

import datetime as dt
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from coldroute.ingest.demo_inputs import EXTRACT
from coldroute.ingest.osm import osm_file
from coldroute.ingest.osm.network import build_network
from coldroute.ingest.zone_and_country import zone_around
from coldroute.model.network.access import VAN, AccessLimits, VehicleSize
from coldroute.model.network.speeds import Speeds
from coldroute.roadnet.matching.snapping import Snapper
from coldroute.roadnet.routing.oracle import Oracle
from tests.roadnet.routing.path_validator import PathValidator
from tests.support import DATA, epoch, needs_data

TRUCK = VehicleSize(3.9, 12, 10.5, 2.5, 8)
QUICK = ("monaco", "midtown_raw")


def steps_of(oracle, path, departure_s, duration_s):
    """Return a path's steps. They have times unless the vehicle waited somewhere."""
    roads, road = oracle.roads, path["road"]
    driving_s = (path["to_m"] - path["from_m"]) * oracle.pace_s_per_m[0, road]
    ends_s = np.cumsum(driving_s + oracle.speeds.turn_s[path["turn"]])
    has_waited = len(path) and duration_s > ends_s[-1] + 0.1
    return [
        (int(roads.way_id[r]), *step, time)
        for r, time_s in zip(road, departure_s + ends_s - driving_s, strict=True)
        for time in [None if has_waited else dt.datetime.fromtimestamp(time_s, oracle.zone)]
        for step in pairwise(roads.node_id[slice(*roads.first_point[r : r + 2])].tolist())
    ]


def violations(validator, roads, size, count):
    """Route random trips of one week. Half start or end near a road or turn with a condition."""
    random, zone = np.random.default_rng(0), zone_around(roads.points)
    limited = np.array([bool(limits.conditions) for limits in roads.limits])[roads.limits_of]
    limited[[ban.roads[0] for ban in roads.bans if ban.limits.conditions]] = True
    places = random.choice(roads.points, (2, count))
    if limited.any():
        near = random.choice(roads.points[limited[roads.road_of_point]], count // 2)
        places[:, : count // 2] = near + random.normal(0, 0.002, (2, count // 2, 2))
    snapper, oracle = Snapper(roads, size), Oracle(roads, Speeds.from_limits(roads), zone, size)
    origins, destinations = map(snapper.snap, places)
    departure_s = epoch("2026-06-08 00:00", zone) + random.uniform(0, 7 * 86_400, count)
    paths = oracle.route(origins, destinations, departure_s)
    network = snapper.legal.networks.of_road
    is_joined = network[origins["road"]] == network[destinations["road"]]
    assert np.isfinite(paths.duration_s[is_joined]).mean() > 0.99
    return Counter(
        violation
        for trip in range(count)
        for violation in validator.violations(
            steps_of(oracle, paths[trip], departure_s[trip], paths.duration_s[trip])
        )
    )


def extracts():
    yield EXTRACT
    for path in sorted(DATA.glob("extracts/*.osm.pbf")):
        is_quick = path.name.startswith(QUICK)
        yield pytest.param(path, marks=[needs_data, *[pytest.mark.slow] * (not is_quick)])


@pytest.mark.parametrize("path", list(extracts()), ids=lambda path: path.name)
def test_an_independent_check_finds_no_violation_on_real_roads(path):
    roads = build_network(osm_file.read_extract(path), "test").roads
    for size in (VAN, TRUCK):
        assert violations(PathValidator(path, *size), roads, size, 400) == {}


@needs_data
def test_the_check_catches_a_router_that_ignores_tags_on_real_roads():
    path = DATA / "extracts/midtown_raw.osm.pbf"
    roads = build_network(osm_file.read_extract(path), "test").roads
    validator = PathValidator(path, *TRUCK)

    def kinds(**changes):
        return {kind for kind, _ in violations(validator, replace(roads, **changes), TRUCK, 150)}

    untimed = tuple(ban._replace(limits=ban.limits._replace(conditions=())) for ban in roads.bans)
    assert "no_left_turn" in kinds(bans=untimed)
    assert "closed way" in kinds(limits=tuple(x._replace(conditions=()) for x in roads.limits))
    assert "shortcut" in kinds(limits=(AccessLimits(),) * len(roads.limits))
