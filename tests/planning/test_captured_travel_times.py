import json

import numpy as np
import pytest

import coldroute
from coldroute.model.inputs.captures import HourlyCaptures
from coldroute.planning.travel_times.step_functions import step_functions
from tests.fixtures.map_services import steady_world
from tests.fixtures.town import Town
from tests.support import GEOD, at, features, grid, line_length_m, write_osm

ORDERS = [("a", 800, 0, 1, "08:20", "08:40"), ("b", 400, 800, 1, "10:20", "10:40")]


def rush_hour_world(origin, destination, moment):
    """Invented: all trips take twice as long from 08:00 to 09:00 in New York's summer."""
    seconds, metres = steady_world(origin, destination, moment)
    return seconds * (2 if (moment // 3600 - 4) % 24 == 8 else 1), metres


def first_leg_s(run):
    (route,) = run.plan().routes.values()
    return (route.stops[0].arrival - route.departure).total_seconds()


@pytest.fixture
def roadless(tmp_path):
    return Town(tmp_path, tmp_path / "c.duckdb")


def test_a_city_without_roads_plans_checks_and_exports(serve, roadless, cli):
    serve("baidu").capture()
    run = roadless.plan(roadless.orders(*ORDERS, ("far", 400, 400, 1)), roadless.fleet(count=1))
    (route,) = features(roadless.out, "routes")
    line, properties = route["geometry"]["coordinates"], route["properties"]
    stops = [at(0, 0), at(800, 0), at(400, 800), at(0, 0)]
    np.testing.assert_allclose(line, stops, atol=1e-6)
    assert (properties["drawn"], properties["captured_legs"]) == ("straight", 3)
    driven_m = sum(steady_world(*stops[i : i + 2], 0)[1] for i in range(3))
    assert properties["distance_m"] == pytest.approx(driven_m, abs=2)
    (left,) = run.plan().unassigned
    assert (left.order_id, "no captured times" in left.reason) == ("far", True)

    assert coldroute.check(roadless.out, db=roadless.db).ok
    db, again = ["--db", roadless.db], roadless.folder / "again"
    assert json.loads(cli("export", 1, "--out", again, *db, "--json")[1])["speeds"] == "captured"
    assert features(again, "routes") == [route]
    assert "OpenStreetMap" not in (again / "routes.geojson").read_text()
    assert "baidu (6)" in cli("info", *db)[1]
    assert "2/3" in cli("runs", *db)[1]
    assert "only captures" in cli("fit", *db)[2]

    coldroute.purge(db=roadless.db, provider="baidu")
    assert len(coldroute.runs(db=roadless.db)) == 1
    with pytest.raises(coldroute.InputError, match="no roads"):
        roadless.plan(roadless.orders(*ORDERS))


def test_missing_pairs_and_depots_are_named(serve, roadless):
    service = serve("google")
    service.capture("no_route")
    with pytest.raises(coldroute.InputError, match=r"1 of the pairs:\n.*depot 'yard' to order 'b'"):
        roadless.plan(roadless.orders(*ORDERS))
    fleet = roadless.fleet(depot=(0, 400))
    with pytest.raises(
        coldroute.InputError, match=r"line 1: depot 'yard'.*Capture with this fleet"
    ):
        roadless.plan(roadless.orders(*ORDERS), fleet)
    assert service.capture(fleet=fleet).places == 4
    assert roadless.plan(roadless.orders(*ORDERS), fleet).plan().unassigned == ()


def test_roads_can_follow_captures(serve, roadless):
    serve("google").capture(timezone="America/Toronto")
    report = coldroute.ingest_osm(write_osm(roadless.folder / "a.osm", grid()), db=roadless.db)
    assert (report.timezone, coldroute.fit(db=roadless.db).trips) == ("America/Toronto", 6)


@pytest.mark.parametrize(("hours", "leg_s", "captured_legs"), [(1, 120, 0), (2, 480, 2)])
def test_a_pair_captured_often_enough_overrides_times_but_not_lines(
    serve, town, hours, leg_s, captured_legs
):
    service = serve("tomtom", rush_hour_world, db=town.db)
    service.capture(sweep=f"{hours}h", start="2026-06-02T08:00")
    run = town.plan(town.orders(ORDERS[0]), town.fleet(opens="07:00", closes="11:00"))
    assert first_leg_s(run) == pytest.approx(leg_s, abs=1.5)
    (route,) = features(town.out, "routes")
    properties = route["properties"]
    assert (properties["drawn"], properties["captured_legs"]) == ("roads", captured_legs)
    drawn_m = line_length_m(route["geometry"]["coordinates"])
    # The order is on a bend, where no U-turn is allowed, so one leg goes round a block.
    assert [properties["distance_m"], drawn_m] == pytest.approx([2000, 2000], abs=2)
    assert coldroute.check(town.out, db=town.db).ok


def test_the_fit_carries_captures_over_to_pairs_that_were_never_captured(serve, town):
    def at_3_m_per_s(origin, destination, moment):
        corner = origin[0], destination[1]
        metres = GEOD.inv(*origin, *corner)[2] + GEOD.inv(*corner, *destination)[2]
        return metres / 3, metres

    service = serve("tomtom", at_3_m_per_s, db=town.db)
    service.list_places(at(x, y) for x in (0, 400, 800) for y in (0, 400, 800))
    service.capture(sweep="3h", start="2026-06-02T07:00")
    assert coldroute.fit(db=town.db).trips == 3 * 72
    run = town.plan(town.orders(("new", 600, 0, 1, "08:20", "08:40")))
    assert first_leg_s(run) == pytest.approx(600 / 3, rel=0.1)


def test_an_hour_is_the_mean_of_its_own_kind_of_day(serve, roadless, clock):
    service = serve("amap")
    for hour, seconds in ((8.1, 100), (24 + 8.9, 300), (4 * 24 + 8.5, 50)):
        clock.now = 1_780_372_800 + 3600 * hour  # from a Tuesday
        service.server.world = lambda *trip, seconds=seconds: (seconds, 1000)
        service.capture()
    orders = roadless.orders(ORDERS[0])
    times_s = [first_leg_s(roadless.plan(orders, date=f"2026-06-{d}")) for d in (11, 14)]
    assert times_s == pytest.approx([200, 50], abs=1.5)


def test_missing_hours_follow_the_citys_curve_between_their_neighbours():
    usual = np.where(np.arange(24) == 8, 200.0, 100.0)
    rows = [(0, 1, hour, usual[hour]) for hour in range(24) if hour != 23]
    rows += [(1, 0, 7, 1000.0), (1, 0, 9, 4000.0), (0, 2, 8, 5000.0)]
    origin, destination, hour, seconds = map(np.array, zip(*rows, strict=True))
    ones = np.ones(len(rows), int)
    captures = HourlyCaptures(
        np.zeros((3, 2)), origin, destination, ones == 0, hour, ones, seconds, 1000.0 * ones
    )
    steps = step_functions(captures, np.arange(3), np.arange(24))
    seen_all_day, seen_once, seen_twice = steps.duration_s
    assert seen_all_day == pytest.approx(usual, rel=1e-3)
    assert seen_once[[3, 8]] == pytest.approx([2500, 5000], rel=1e-3)
    assert seen_twice[7:10] == pytest.approx([1000, 2 * 2000, 4000], rel=1e-3)
    assert steps.captured.sum(axis=1).tolist() == [23, 1, 2]
