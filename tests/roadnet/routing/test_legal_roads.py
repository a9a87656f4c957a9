from collections import Counter
from dataclasses import replace
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from coldroute.ingest.demo_inputs import EXTRACT
from coldroute.ingest.osm import osm_file
from coldroute.ingest.osm.network import build_network
from coldroute.ingest.osm.turn_restrictions import Restriction
from coldroute.model.network.access import VAN, VehicleSize
from coldroute.model.network.speeds import Speeds, Turn
from coldroute.roadnet.matching.snapping import Snapper
from coldroute.roadnet.routing.legal_roads import legal_roads
from coldroute.roadnet.routing.oracle import Oracle
from tests.roadnet.routing.path_validator import PathValidator
from tests.support import DATA, at, needs_data, node, roads_of, way

TRUCK = VehicleSize(3.9, 12, 9)
# A ladder of two-way streets: rails along y = 0 and y = 100, and a rung every 100 m.
SOUTH, NORTH = ([way((x, y), (x + 100, y)) for x in range(0, 400, 100)] for y in (0, 100))
RUNGS = [way((x, 0), (x, 100)) for x in range(0, 500, 100)]
LADDER = [*SOUTH, *NORTH, *RUNGS]


def route(roads, places, size=VAN):
    locations = Snapper(roads, size).snap(np.array(places))
    oracle = Oracle(roads, Speeds.from_limits(roads), ZoneInfo("UTC"), size)
    return oracle.route(
        locations[::2].copy(), locations[1::2].copy(), np.zeros(len(locations) // 2)
    )


def metres(roads, origin, destination, size=VAN):
    return round(route(roads, [at(*origin), at(*destination)], size).length_m[0])


def restriction(value, first, via, last, **tags):
    via_node, via_ways = (
        (node(*via)[0], []) if isinstance(via, tuple) else (None, [w.id for w in via])
    )
    tags = {"restriction": value, **tags} if value else tags
    return Restriction([first.id], via_node, via_ways, [last.id], tags)


@pytest.mark.parametrize(
    ("value", "to", "tags", "van_m", "truck_m"),
    [
        ("no_right_turn", RUNGS[0], {}, 100, 100),
        ("no_left_turn", RUNGS[1], {}, 300, 300),
        ("only_straight_on", SOUTH[1], {}, 300, 300),
        ("only_left_turn", RUNGS[1], {}, 100, 100),
        ("no_left_turn", RUNGS[1], {"except": "bicycle;motorcar"}, 100, 300),
        ("", RUNGS[1], {"restriction:hgv": "no_left_turn"}, 100, 300),
        ("", RUNGS[1], {"restriction:conditional": "no_left_turn @ (07:00-19:00)"}, 300, 300),
        ("no_left_turn_on_red", RUNGS[1], {}, 100, 100),
        ("only_straight_on", way((900, 0), (999, 0)), {}, 100, 100),
    ],
)
def test_a_restriction_via_a_node(value, to, tags, van_m, truck_m):
    roads = roads_of(LADDER, restrictions=[restriction(value, SOUTH[0], (100, 0), to, **tags)])
    assert [metres(roads, (50, -5), (105, 50), size) for size in (VAN, TRUCK)] == [van_m, truck_m]


def test_a_restriction_via_ways_binds_only_those_who_came_that_way():
    roads = roads_of(
        LADDER, restrictions=[restriction("no_left_turn", SOUTH[0], SOUTH[1:3], RUNGS[3])]
    )
    assert metres(roads, (50, -5), (305, 50)) == 500
    assert metres(roads, (95, 50), (305, 50)) == 300
    assert metres(roads, (50, -5), (350, -5)) == 300
    roads = roads_of(
        LADDER, restrictions=[restriction("only_straight_on", SOUTH[0], SOUTH[1:2], SOUTH[2])]
    )
    assert metres(roads, (50, -5), (205, 50)) == 400


def test_a_u_turn_needs_a_junction_or_a_dead_end():
    street = [way((400, 0), (500, 0)), way((500, 0), (600, 0))]
    roads = roads_of([*LADDER, *street])
    paths = route(roads, [at(450, -5), at(450, 5)])
    assert (round(paths.length_m[0]), list(paths[0]["turn"]).count(Turn.BACK)) == (300, 1)
    assert metres(roads, (150, -5), (150, 5)) == 100


def test_turns_are_told_apart():
    paths = route(roads_of(LADDER), [at(50, -5), at(105, 50), at(105, 50), at(250, 95)])
    assert list(paths[0]["turn"][1:]) == [Turn.LEFT]
    assert list(paths[1]["turn"][1:]) == [Turn.RIGHT, Turn.STRAIGHT]


def test_a_bollard_cuts_a_street_but_leaves_both_halves_open():
    ways = [*LADDER[:1], way((100, 0), (150, 0), (200, 0)), *LADDER[2:]]
    roads = roads_of(ways, barriers={node(150, 0)[0]: {"barrier": "bollard"}})
    assert metres(roads, (50, -5), (250, -5)) == 400
    assert metres(roads, (50, -5), (130, -5)) == 80


def test_a_delivery_only_street_is_an_end_but_never_a_shortcut():
    ways = [*LADDER[:1], way((100, 0), (200, 0), motor_vehicle="delivery"), *LADDER[2:]]
    roads = roads_of(ways)
    assert metres(roads, (50, -5), (250, -5)) == 400
    assert metres(roads, (50, -5), (150, -5)) == metres(roads, (150, -5), (250, -5)) == 100


def test_size_closes_roads_and_sizes_with_the_same_roads_share_them():
    roads = roads_of([*LADDER[:1], way((100, 0), (200, 0), maxheight="12'6\""), *LADDER[2:]])
    low, high = VehicleSize(3.8, 12), VehicleSize(3.9, 3)
    assert [metres(roads, (50, -5), (250, -5), size) for size in (low, high)] == [200, 400]
    assert legal_roads(roads, low) is legal_roads(roads, VAN) is not legal_roads(roads, high)


def violations(validator, roads, size, count):
    places = np.random.default_rng(0).choice(roads.points, 2 * count)
    paths, found = route(roads, places, size), []
    assert np.isfinite(paths.duration_s).all()
    for path in (paths[i] for i in range(count)):
        steps = [
            (int(roads.way_id[road]), *step)
            for road in path["road"]
            for step in pairwise(roads.node_id[slice(*roads.first_point[road : road + 2])].tolist())
        ]
        found += validator.violations(steps)
    return found


@pytest.mark.parametrize(
    "path",
    [
        EXTRACT,
        *(
            pytest.param(DATA / f"extracts/{name}.osm.pbf", marks=needs_data)
            for name in ("midtown_raw", "lower_manhattan_raw", "heidelberg")
        ),
    ],
    ids=lambda path: path.name,
)
def test_an_independent_check_finds_no_violation_on_real_roads(path):
    roads = build_network(osm_file.read_extract(path), "test").roads
    assert Counter(violations(PathValidator(path), roads, VAN, 1000)) == {}
    validator = PathValidator(path, *TRUCK[:2])
    assert Counter(violations(validator, roads, TRUCK, 1000)) == {}
    # It does catch a router that ignores turn restrictions.
    assert any(
        kind.startswith(("no_", "only_"))
        for kind, _ in violations(validator, replace(roads, bans=()), VAN, 200)
    )
