from math import inf

import pytest

from coldroute.ingest.osm.access_tags import barrier_limits, unread_conditions, way_limits
from coldroute.ingest.osm.speed_limits import limit_kmh, read_duration_s, read_maxspeed
from coldroute.model.network.access import VAN, Access, VehicleSize, timed_access

TRUCK = VehicleSize(3.5, 12, 9, 2.5, 8)
BOTH, FORWARD, BACKWARD, CLOSED = (True, True), (True, False), (False, True), (False, False)


def access(tags, size, direction="forward", holding=()):
    is_barrier = "barrier" in tags
    tags = {"highway": "residential"} | tags
    limits = barrier_limits(tags) if is_barrier else way_limits(tags, direction)
    return timed_access(limits, size).during(holding)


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
        ({"highway": "pedestrian"}, CLOSED),
        ({"highway": "pedestrian", "access": "yes"}, CLOSED),
        ({"highway": "pedestrian", "access": "delivery"}, BOTH),
        ({"highway": "pedestrian", "vehicle": "destination", "oneway": "yes"}, FORWARD),
        ({"highway": "pedestrian", "area": "yes", "goods": "yes"}, BOTH),
        ({"highway": "pedestrian", "motor_vehicle": "unknown"}, CLOSED),
        ({"highway": "footway", "access": "destination"}, CLOSED),
        ({"highway": "cycleway", "vehicle": "yes"}, CLOSED),
        ({"highway": "cycleway", "motor_vehicle": "destination"}, BOTH),
        ({"highway": "steps", "motor_vehicle": "yes"}, CLOSED),
        ({"highway": "track"}, CLOSED),
        ({"highway": "track", "access": "private"}, BOTH),
        ({"highway": "track", "access": "yes", "motor_vehicle": "forestry"}, CLOSED),
        ({"access": "no", "delivery": "yes"}, BOTH),
        ({"route": "ferry"}, CLOSED),
        ({"route": "ferry", "access": "yes"}, CLOSED),
        ({"route": "ferry", "motorcar": "yes"}, BOTH),
        ({"route": "ferry", "ferry": "secondary"}, BOTH),
        ({"route": "ferry", "motor_vehicle": "private", "motorcar": "no"}, CLOSED),
    ],
)
def test_directions(tags, expected):
    found = (access(tags, VAN, direction) for direction in ("forward", "backward"))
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
        ({"maxwidth": "2.2"}, "OPEN", "CLOSED"),
        ({"maxaxleload": "5"}, "OPEN", "CLOSED"),
        ({"maxweightrating:goods": "7.5"}, "OPEN", "CLOSED"),
        ({"hgv:conditional": "no @ (weight>7.5)"}, "OPEN", "CLOSED"),
        ({"hgv:conditional": "no @ (weight>12)"}, "OPEN", "OPEN"),
        ({"vehicle:conditional": "no @ (weightrating>=12 t)"}, "OPEN", "CLOSED"),
        ({"access": "no", "vehicle:conditional": "yes @ (weight<3.5)"}, "OPEN", "CLOSED"),
        ({"hgv": "yes", "access:conditional": "no @ (weight>7.5)"}, "OPEN", "OPEN"),
        ({"hgv:conditional": "no @ weight>7.5; yes @ delivery"}, "OPEN", "ENDS_ONLY"),
        (
            {"maxweight": "3.5", "maxweight:hgv:conditional": "none @ destination"},
            "OPEN",
            "ENDS_ONLY",
        ),
        ({"maxweight": "3.5", "maxweight:conditional": "10 @ delivery"}, "OPEN", "CLOSED"),
        ({"maxweight": "3.5", "maxweight:conditional": "none @ permit_holder"}, "OPEN", "CLOSED"),
        (
            {"maxweight": "5", "maxweightrating": "5", "maxweight:conditional": "none @ delivery"},
            "OPEN",
            "CLOSED",
        ),
        ({"hgv:conditional": "no @ (market days)"}, "OPEN", "ENDS_ONLY"),
        ({"hgv": "no", "hgv:conditional": "yes @ (market days)"}, "OPEN", "CLOSED"),
        ({"hgv:conditional": "no @ snow"}, "OPEN", "OPEN"),
    ],
)
def test_access_for_vans_and_trucks(tags, van, truck):
    assert (access(tags, VAN).name, access(tags, TRUCK).name) == (van, truck)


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
    ],
)
def test_size_limits(tags, limits):
    assert way_limits({"highway": "road"} | tags, "forward")[2:5] == pytest.approx(
        limits, abs=0.005
    )


@pytest.mark.parametrize(
    ("tags", "outside", "within"),
    [
        ({"motor_vehicle:conditional": "no @ (07:00-09:00)"}, "OPEN", "CLOSED"),
        ({"motor_vehicle:conditional": "no@07:00:00 - 09:00:00))"}, "OPEN", "CLOSED"),
        ({"motor_vehicle:backward:conditional": "no @ 07:00-09:00"}, "OPEN", "OPEN"),
        ({"access:conditional": "no @ (07:00-09:00 AND weight>7.5)"}, "OPEN", "CLOSED"),
        ({"access:conditional": "no @ (07:00-09:00 AND weight>18)"}, "OPEN", "OPEN"),
        (
            {"hgv": "no", "hgv:conditional": "yes @ (delivery AND 07:00-09:00)"},
            "CLOSED",
            "ENDS_ONLY",
        ),
        (
            {"highway": "pedestrian", "vehicle:conditional": "delivery @ (07:00-09:00)"},
            "CLOSED",
            "ENDS_ONLY",
        ),
        ({"highway": "footway", "access:conditional": "yes @ (07:00-09:00)"}, "CLOSED", "CLOSED"),
        ({"maxweight:conditional": "7.5 @ (07:00-09:00)"}, "OPEN", "CLOSED"),
        ({"maxweight": "7.5", "maxweight:conditional": "none @ (07:00-09:00)"}, "CLOSED", "OPEN"),
        ({"oneway:conditional": "-1 @ (07:00-09:00)"}, "OPEN", "CLOSED"),
        ({"oneway": "-1", "oneway:conditional": "no @ (07:00-09:00)"}, "CLOSED", "OPEN"),
        ({"oneway": "reversible", "oneway:conditional": "yes @ (07:00-09:00)"}, "CLOSED", "OPEN"),
        ({"oneway": "-1", "access:conditional": "yes @ (07:00-09:00)"}, "CLOSED", "CLOSED"),
        (
            {"barrier": "bollard", "hgv:conditional": "delivery @ (07:00-09:00)"},
            "CLOSED",
            "ENDS_ONLY",
        ),
        ({"barrier": "gate", "opening_hours": "07:00-09:00"}, "CLOSED", "OPEN"),
        ({"route": "ferry", "hgv": "yes", "opening_hours": "07:00-09:00"}, "CLOSED", "OPEN"),
    ],
)
def test_a_condition_holds_in_its_hours_only(tags, outside, within):
    found = [access(tags, TRUCK, holding=holding).name for holding in ((), {"07:00-09:00"})]
    assert found == [outside, within]
    assert list(unread_conditions(tags)) == []


def test_only_conditions_about_us_are_reported_as_unread():
    ours = {"hgv:conditional": "no @ snow", "access:conditional": "desination @ (Su)"}
    ours |= {"goods:conditional": "delivery", "maxweight:conditional": '5 @ ("school days")'}
    others = {"bicycle:conditional": "no @ ?", "parking:left:access:conditional": "no @ ?"}
    assert list(unread_conditions(ours | others)) == [f"{k}={v}" for k, v in ours.items()]


@pytest.mark.parametrize(
    ("tags", "country", "kmh"),
    [
        ({"maxspeed": "FR:rural"}, "", 80),
        ({"source:maxspeed": "NL:rural"}, "", 80),
        ({"maxspeed:type": "rural"}, "CH", 80),
        ({"maxspeed:type": "rural"}, "PL", 90),
        ({"zone:maxspeed": "BE-BRU:urban"}, "BE", 30),
        ({"zone:traffic": "BE-VLG:urban"}, "BE", 50),
        ({"maxspeed": "GB:motorway"}, "", 112.65),
        ({"maxspeed:type": "UK:zone20"}, "", 32.19),
        ({"zone:maxspeed": "DE:30"}, "DE", 30),
        ({"maxspeed": "70", "source:maxspeed": "FR:rural"}, "FR", 70),
        ({"maxspeed": "signals", "maxspeed:type": "FR:urban"}, "FR", 50),
        ({"source:maxspeed": "sign"}, "FR", 65),
    ],
)
def test_speed_zones(tags, country, kmh):
    found = limit_kmh({"highway": "primary"} | tags, "forward", country)
    assert found == pytest.approx(kmh, abs=0.01)


def test_a_ferrys_duration():
    texts = ["20", "00:20", "0:20:00", ":20", "PT20M", "20 min", "1:05", "", "0", "short"]
    assert list(map(read_duration_s, texts)) == [*[1200] * 6, 3900, None, None, None]
