from zoneinfo import ZoneInfo

import numpy as np
import pytest

from coldroute.ingest.osm.turn_restrictions import Restriction
from coldroute.model.network.access import VAN, VehicleSize
from coldroute.model.network.speeds import Speeds, Turn
from coldroute.roadnet.matching.snapping import Snapper
from coldroute.roadnet.routing.legal_roads import legal_roads
from coldroute.roadnet.routing.oracle import Oracle
from tests.support import at, node, roads_of, way

TRUCK = VehicleSize(3.9, 12, 9)
# A ladder of two-way streets: rails along y = 0 and y = 100, and a rung every 100 m.
SOUTH, NORTH = ([way((x, y), (x + 100, y)) for x in range(0, 400, 100)] for y in (0, 100))
RUNGS = [way((x, 0), (x, 100)) for x in range(0, 500, 100)]
LADDER = [*SOUTH, *NORTH, *RUNGS]


def route(roads, places, size=VAN):
    """Route pairs of places at midnight."""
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
        ("", RUNGS[1], {"restriction:conditional": "no_left_turn @ (22:00-06:00)"}, 300, 300),
        ("", RUNGS[1], {"restriction:conditional": "no_left_turn @ (07:00-19:00)"}, 100, 100),
        ("", RUNGS[1], {"restriction:conditional": "no_left_turn @ (length > 25')"}, 100, 300),
        ("", RUNGS[1], {"restriction:conditional": "no_left_turn @ (when busy)"}, 300, 300),
        ("no_left_turn", RUNGS[1], {"restriction:conditional": "none @ (00:00-06:00)"}, 100, 100),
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


GATE = {"barrier": "gate", "access": "private"}


def estate(west, east, **tags):
    """A long public road round an estate, whose untagged streets are the short way across."""
    public = [way((-300, 0), (0, 0)), way((0, 0), (0, 900), (600, 900), (600, 0))]
    public += [way((600, 0), (900, 0))]
    inside = [way((100, 0), (300, 0), (500, 0)), way((300, 0), (300, -100))]
    entries = [way((0, 0), (50, 0), (100, 0), **tags), way((500, 0), (550, 0), (600, 0), **tags)]
    gates = {node(50, 0)[0]: west, node(550, 0)[0]: east}
    return roads_of([*public, *inside, *entries], {n: tags for n, tags in gates.items() if tags})


@pytest.mark.parametrize(
    "roads",
    [
        estate(GATE, GATE),
        estate(None, None, hgv="destination"),
        estate(None, None, highway="pedestrian", motor_vehicle="delivery"),
        estate(None, None, maxweight="7.5", **{"maxweight:conditional": "none @ delivery"}),
        estate(None, None, maxweight="7.5", **{"maxweight:destination": "none"}),
        estate(None, None, hgv="no", **{"hgv:conditional": "yes @ destination"}),
        estate(None, None, **{"vehicle:conditional": "destination @ (weight>7.5)"}),
    ],
)
def test_a_zone_of_untagged_streets_is_entered_but_never_cut_through(roads):
    assert metres(roads, (-100, -5), (700, -5), TRUCK) == pytest.approx(2600, abs=3)
    assert metres(roads, (-100, -5), (295, -50), TRUCK) == 450
    assert metres(roads, (305, -50), (700, -5), TRUCK) == 450
    assert metres(roads, (200, -5), (400, -5), TRUCK) == 200


def test_a_stop_outside_a_gate_does_not_use_the_zone_behind_it():
    roads = estate(GATE, GATE)
    assert metres(roads, (20, -5), (700, -5)) == pytest.approx(2580, abs=3)
    assert metres(roads, (-100, -5), (580, -5)) == pytest.approx(2580, abs=3)


def test_a_private_road_inside_a_zone_is_no_shortcut_either():
    ring = [way((0, 0), (-2000, 0), (-2000, 2000), (0, 2000), (0, 0))]
    zone = [way((0, 0), (100, 0), hgv="destination"), way((100, 0), (200, 0))]
    zone += [way((200, 0), (200, 200), (300, 200), (300, 0)), way((300, 0), (400, 0))]
    roads = roads_of([*ring, *zone, way((200, 0), (300, 0), access="private")])
    assert metres(roads, (-100, -5), (350, -5), TRUCK) == 850


def test_a_way_that_admits_us_by_its_tags_links_two_streets():
    def across(**tags):
        ways = [*LADDER[:1], way((100, 0), (200, 0), **tags), *LADDER[2:]]
        return metres(roads_of(ways), (50, -5), (250, -5))

    assert across(highway="pedestrian", motor_vehicle="yes") == 200
    assert across(highway="track", access="permissive") == 200
    assert across(highway="pedestrian") == across(highway="footway", access="yes") == 400


def test_a_barrier_limits_only_those_who_pass_it():
    roads = estate({"barrier": "height_restrictor", "maxheight": "2.2"}, {"barrier": "bollard"})
    assert metres(roads, (-100, -5), (30, -5), TRUCK) == 130
    assert Snapper(roads, TRUCK).snap(np.array([at(300, -5)]))["gap_m"] == pytest.approx(250, abs=1)


def test_a_trucks_own_limit_caps_its_speed():
    roads = roads_of([way((0, 0), (1000, 0), maxspeed="72", **{"maxspeed:hgv": "36"})])
    seconds = [
        route(roads, [at(100, -5), at(900, -5)], size).duration_s[0] for size in (VAN, TRUCK)
    ]
    assert seconds == pytest.approx([40, 80], abs=0.1)


def test_an_estate_with_more_street_than_the_road_round_it_is_still_a_zone():
    public = [way((0, 0), (0, 400), (0, 1200), (1200, 1200), (1200, 400), (1200, 0))]
    links = [way((0, 400), (100, 400), (200, 400)), way((1000, 400), (1100, 400), (1200, 400))]
    steps = range(0, 1000, 200)
    inside = [way(*((200 + x, y) for x in steps)) for y in steps]
    inside += [way(*((200 + x, y) for y in steps)) for x in steps]
    roads = roads_of([*public, *links, *inside], {node(x, 400)[0]: GATE for x in (100, 1100)})
    assert metres(roads, (5, 300), (1195, 300)) == pytest.approx(3000, abs=3)
