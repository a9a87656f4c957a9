import pytest

from coldroute.ingest.tags import open_directions, read_maxspeed

BOTH, FORWARD, BACKWARD, CLOSED = (True, True), (True, False), (False, True), (False, False)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({}, BOTH),
        ({"oneway": "yes"}, FORWARD),
        ({"oneway": "-1"}, BACKWARD),
        ({"oneway": "reversible"}, CLOSED),
        ({"oneway": "alternating"}, BOTH),
        ({"junction": "roundabout"}, FORWARD),
        ({"junction": "circular"}, FORWARD),
        ({"junction": "roundabout", "oneway": "no"}, BOTH),
        ({"highway": "motorway"}, FORWARD),
        ({"highway": "motorway_link"}, BOTH),
        ({"oneway": "yes", "oneway:motor_vehicle": "no"}, BOTH),
        ({"oneway": "yes", "oneway:bicycle": "no"}, FORWARD),
        ({"motor_vehicle:backward": "no"}, FORWARD),
        ({"access": "no"}, CLOSED),
        ({"access": "no", "goods": "yes"}, BOTH),
        ({"access": "yes", "motor_vehicle": "agricultural;forestry"}, CLOSED),
        ({"motor_vehicle": "agricultural;delivery"}, BOTH),
        ({"highway": "footway"}, CLOSED),
        ({"highway": "construction"}, CLOSED),
        ({"highway": "service", "service": "emergency_access"}, CLOSED),
        ({"area": "yes"}, CLOSED),
    ],
)
def test_directions(tags, expected):
    assert open_directions({"highway": "residential"} | tags) == expected


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("25 mph", 40.2),
        ("70|100", 70),
        ("50;80", 50),
        ("RO:urban", 50),
        ("RU:urban", 60),
        ("DE:zone:30", 30),
        ("10 knots", 18.5),
        ("none", None),
        ("signals", None),
        ("0", None),
    ],
)
def test_speed_limits(text, kmh):
    assert read_maxspeed(text) == (kmh and pytest.approx(kmh, abs=0.05))
