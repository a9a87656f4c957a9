from math import inf

import pytest
from coldroute.ingest.osm.vehicle_limits import size_limits

from coldroute.ingest.osm.tags import TRUCK, VAN, access, barrier_access, read_maxspeed
from coldroute.model.network.access import Access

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
    found = (access({"highway": "residential"} | tags, VAN, d) for d in ("forward", "backward"))
    assert tuple(each != Access.CLOSED for each in found) == expected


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


@pytest.mark.parametrize(
    ("tags", "van", "truck"),
    [
        ({"hgv": "no"}, "OPEN", "CLOSED"),
        ({"hgv": "destination"}, "OPEN", "ENDS_ONLY"),
        ({"access": "no", "hgv": "designated"}, "CLOSED", "OPEN"),
        ({"access": "private"}, "ENDS_ONLY", "ENDS_ONLY"),
        ({"vehicle": "no", "motor_vehicle": "delivery", "goods": "yes"}, "OPEN", "ENDS_ONLY"),
        ({"barrier": "bollard"}, "CLOSED", "CLOSED"),
        ({"barrier": "bollard", "bollard": "rising"}, "OPEN", "OPEN"),
        ({"barrier": "block", "motorcar": "yes"}, "OPEN", "CLOSED"),
        ({"barrier": "lift_gate"}, "OPEN", "OPEN"),
        ({"barrier": "gate", "access": "private"}, "ENDS_ONLY", "ENDS_ONLY"),
    ],
)
def test_access_for_vans_and_trucks(tags, van, truck):
    def read(modes):
        if "barrier" in tags:
            return barrier_access(tags, modes)
        return access({"highway": "primary"} | tags, modes, "forward")

    assert (read(VAN).name, read(TRUCK).name) == (van, truck)


@pytest.mark.parametrize(
    ("tags", "limits"),
    [
        ({"maxheight": "12'6\"", "maxweight": "8000 lbs"}, (3.81, 3.63, inf)),
        ({"maxheight": "12 ft 6 in", "maxweight": "8,000 lbs"}, (3.81, 3.63, inf)),
        ({"maxheight": "3,5", "maxweight": "7,5", "maxlength": "33'"}, (3.5, 7.5, 10.06)),
        (
            {"maxheight": "4 m", "maxheight:physical": "350 cm", "maxweight": "5 st"},
            (3.5, 4.54, inf),
        ),
        ({"maxheight": "default", "maxweight": "none", "maxlength": "0"}, (inf, inf, inf)),
        ({"maxheight:backward": "2", "maxweightrating:hgv": "12"}, (inf, 12, inf)),
        ({"hgv:conditional": "no @ (weight>7.5)"}, (inf, 7.5, inf)),
    ],
)
def test_size_limits(tags, limits):
    assert size_limits(tags, "forward") == pytest.approx(limits, abs=0.005)
