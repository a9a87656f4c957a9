"""Plans, checks and revisions on invented streets that close at some hours."""

import datetime as dt

import pytest

import coldroute
from coldroute.model.network.travel_time_spread import Spread
from coldroute.store import speeds
from tests.planning.test_door_access import LORRY, km, left_out, served
from tests.support import at, node, way

SCHOOL_RUN = {"motor_vehicle:conditional": "no @ (Mo-Fr 07:30-09:00; PH off)"}
MORNINGS = {"highway": "pedestrian", "motor_vehicle:conditional": "delivery @ (09:00-11:00)"}
MAIN = way((0, 0), (1000, 0), (1200, 0))


def bypassed(**tags):
    """A street of 1 km with a way round of 3 km."""
    ends = [way((0, 0), (500, 0)), way((1500, 0), (2000, 0))]
    detour = way((500, 0), (500, 1000), (1500, 1000), (1500, 0))
    return [*ends, way((500, 0), (1000, 0), (1500, 0), **tags), detour]


def clock(moment):
    return f"{moment:%H:%M}"


@pytest.mark.parametrize(
    ("tags", "date", "window", "expected_km"),
    [
        (SCHOOL_RUN, "2026-06-02", "06:45", 4),
        (SCHOOL_RUN, "2026-06-02", "07:45", 8),
        (SCHOOL_RUN, "2026-06-02", "09:05", 4),
        (SCHOOL_RUN, "2026-06-06", "08:00", 4),
        (SCHOOL_RUN, "2026-05-25", "08:00", 4),  # Memorial Day
        ({"oneway:conditional": "-1 @ (07:00-10:00)"}, "2026-06-02", "08:00", 6),
        ({"maxweight:conditional": "7.5 @ (22:00-08:30)"}, "2026-06-02", "08:00", 8),
        ({"maxweight:conditional": "18 @ (22:00-08:30)"}, "2026-06-02", "08:00", 4),
        ({"hgv:conditional": "destination @ (2026 Jun 01-2026 Jun 03)"}, "2026-06-02", "08:00", 8),
    ],
)
def test_a_ban_holds_in_its_hours_and_not_outside_them(town, tags, date, window, expected_km):
    assert town.load(bypassed(**tags)).timed_roads == 2
    orders = town.orders(("shop", 1990, -5, 1, window, window))
    run = town.plan(orders, town.fleet(count=0, more=LORRY), date=date)
    assert km(run) == pytest.approx(expected_km, abs=0.02)
    assert coldroute.check(town.out, db=town.db).ok


def test_types_with_different_bans_share_a_day(town):
    town.load(bypassed(**{"hgv:conditional": "no @ (07:40-08:20)"}))
    orders = town.orders(
        ("light", 1990, -5, 90, "08:00", "08:05"), ("heavy", 1990, -5, 490, "08:00", "08:05")
    )
    routes = town.plan(orders, town.fleet(count=1, more=LORRY)).plan().routes
    assert {name: round(r.distance_m, -2) for name, r in routes.items()} == {
        "van-1": 4000,
        "lorry-1": 8000,
    }


def zones():
    yield [MAIN, way((1000, 0), (1000, 400), (1000, 900), **MORNINGS)], None
    inner = way((1000, 20), (1000, 900))
    yield [MAIN, way((1000, 0), (1000, 20), **MORNINGS), inner], None
    bollard = {"barrier": "bollard", "motor_vehicle:conditional": "delivery @ (09:00-11:00)"}
    yield [MAIN, way((1000, 0), (1000, 20)), inner], {node(1000, 20)[0]: bollard}


@pytest.mark.parametrize(("ways", "barriers"), list(zones()))
def test_delivery_hours_bound_the_stops_in_a_zone(town, ways, barriers):
    town.load(ways, barriers)
    orders = town.orders(
        ("any", 1005, 800, 1, "", "", 10),
        ("late", 1005, 850, 1, "10:30", "16:00", 10),
        ("afternoon", 1005, 800, 1, "14:00", "15:00", 10),
        ("walked", 1005, 300, 1, "14:00", "15:00", 10),
        ("corner", 1005, 40, 1, "", "07:00", 10),
        more=",service_min",
    )
    run = town.plan(orders)
    stops = {order: stop for order, (_, stop) in served(run).items()}
    for order in ("any", "late"):
        assert "09:00" <= clock(stops[order].arrival) < clock(stops[order].departure) < "11:00"
        assert stops[order].walk_m == pytest.approx(5, abs=0.1)
    assert 270 < stops["walked"].walk_m < 301
    assert stops["corner"].walk_m < 41
    assert left_out(run)["afternoon"] == (
        "street_hours",
        "Its street is open only from 09:00 until 11:00. "
        "No road that is open all day is within 500 m.",
    )
    assert coldroute.check(town.out, db=town.db).ok


def test_a_plan_that_is_moved_out_of_the_hours_fails_its_check(town):
    town.load(next(zones())[0])
    orders, fleet = town.orders(("shop", 1005, 800, 1)), town.fleet(opens="10:58")
    late = town.write("late.csv", "vehicle,order_id\nvan-1,shop\n")
    report = coldroute.check(late, orders=orders, fleet=fleet, db=town.db, date="2026-06-02")
    assert "window" in {violation.rule for violation in report.violations}


def test_a_street_that_closes_for_a_while_suits_every_method(town):
    town.load([MAIN, way((1000, 0), (1000, 900), **SCHOOL_RUN)])
    orders = town.orders(("shop", 1005, 800, 1, "07:20", "12:00", 20), more=",service_min")
    for algorithm in ("hybrid", "mpmoacs"):
        run = town.plan(orders, search=coldroute.Search(algorithm=algorithm, iterations=5))
        assert clock(served(run)["shop"][1].arrival) > "09:00"
    orders = town.orders(("shop", 1005, 800, 1, "", "", 20), more=",service_min")
    run = town.plan(orders, search=coldroute.Search(algorithm="mpmoacs", iterations=5))
    assert not "07:10" < clock(served(run)["shop"][1].arrival) < "09:00"


def revise(town, run, *events):
    out = town.folder / "revised"
    search = coldroute.Search(iterations=10)
    return coldroute.reschedule(run.id, list(events), db=town.db, out=out, search=search)


def test_a_delay_sends_a_van_round_a_street_that_has_closed_since(town):
    town.load(bypassed(**SCHOOL_RUN))
    run = town.plan(town.orders(("shop", 1990, -5, 1, "06:40", "06:45")), town.fleet(count=1))
    assert km(run) == pytest.approx(4, abs=0.02)
    revised = revise(
        town, run, {"time": "06:10", "type": "late", "vehicle": "van-1", "delay_min": 70}
    )
    assert km(revised) == pytest.approx(8, abs=0.02)


@pytest.mark.parametrize(("ways", "barriers"), list(zones()))
def test_a_revision_does_not_serve_a_zone_after_its_hours(town, ways, barriers):
    town.load(ways, barriers)
    run = town.plan(town.orders(("shop", 1005, 800, 1, "10:00", "16:00")))
    lon, lat = at(1005, 700)
    revised = revise(
        town,
        run,
        {"time": "09:00", "type": "late", "vehicle": "van-1", "delay_min": 180},
        {"time": "12:00", "type": "add", "id": "new", "lon": lon, "lat": lat, "demand": 1},
    )
    assert served(revised) == {}
    assert all("only from 09:00 until 11:00" in why for _, why in left_out(revised).values())


@pytest.mark.parametrize(("ways", "barriers"), list(zones()))
def test_a_van_that_is_held_up_in_a_zone_gets_home(town, ways, barriers):
    town.load(ways, barriers)
    orders = town.orders(
        ("shop", 1005, 800, 1, "10:00", "10:05", 20),
        ("next", 500, -5, 1, "11:00", "", 5),
        more=",service_min",
    )
    run = town.plan(orders, town.fleet(count=1))
    revised = revise(
        town, run, {"time": "10:15", "type": "late", "vehicle": "van-1", "delay_min": 60}
    )
    (route,) = revised.plan().routes.values()
    assert (len(route.stops), route.return_time.date()) == (2, dt.date(2026, 6, 2))


def test_a_van_that_is_held_up_on_its_way_does_not_enter_a_zone_that_has_closed(town):
    town.load(next(zones())[0])
    run = town.plan(town.orders(("shop", 1005, 800, 1, "10:30", "16:00")))
    (route,) = run.plan().routes.values()
    time = f"{route.departure + dt.timedelta(seconds=20):%H:%M:%S}"
    revised = revise(town, run, {"time": time, "type": "late", "vehicle": "van-1", "delay_min": 90})
    assert served(revised) == {}
    assert at(1000, 400) not in revised.plan().routes["van-1"].line


@pytest.mark.parametrize("delays", [[70], [35, 35]])
def test_a_van_that_is_held_up_on_its_way_goes_round_a_street_that_has_closed(town, delays):
    town.load(bypassed(**SCHOOL_RUN))
    run = town.plan(town.orders(("shop", 1990, -5, 1, "06:40", "06:45")))
    times = (run.plan().routes["van-1"].departure + dt.timedelta(seconds=s) for s in (20, 30))
    events = (
        {"time": f"{time:%H:%M:%S}", "type": "late", "vehicle": "van-1", "delay_min": minutes}
        for time, minutes in zip(times, delays, strict=False)
    )
    revised = revise(town, run, *events)
    assert km(revised) == pytest.approx(8, abs=0.02)


def test_a_vehicle_waits_for_the_only_road_to_open(town):
    town.load(
        [way((0, 0), (200, 0)), way((200, 0), (300, 0), **SCHOOL_RUN), way((300, 0), (3000, 0))]
    )
    run = town.plan(town.orders(("shop", 2900, -5, 1)), town.fleet(opens="07:45"))
    (route,) = run.plan().routes.values()
    assert (clock(route.departure), clock(route.stops[0].arrival)) == ("09:00", "09:04")


def test_unread_conditions_are_counted_and_shown(town, cli):
    report = town.load(bypassed(**{"hgv:conditional": "no @ (market days)"}))
    assert report.unread_conditions == {"hgv:conditional=no @ (market days)": 1}
    _, shown, _ = cli("ingest", "osm", town.folder / "roads.osm", "--db", town.db)
    assert "1 x hgv:conditional=no @ (market days)" in shown


@pytest.mark.parametrize("north_m", [-5, 5])
def test_a_street_that_reverses_by_the_hour_is_served_from_the_side_that_is_open(town, north_m):
    town.load(bypassed(oneway="yes", **{"oneway:conditional": "-1 @ (12:00-18:00)"}))
    orders = town.orders(
        ("am", 1000, north_m, 1, "09:00", "10:00"), ("pm", 900, north_m, 1, "13:00", "14:00")
    )
    assert [round(stop.walk_m) for _, stop in served(town.plan(orders)).values()] == [5, 5]


def test_an_order_that_is_ready_only_after_the_hours_is_walked_to(town):
    town.load(next(zones())[0])
    orders = town.orders(
        ("early", 1005, 200, 1), ("late", 1005, 200, 1, "", "", "12:00"), more=",release_time"
    )
    run = town.plan(orders)
    lon, lat = at(1005, 200)
    new = {"time": "13:00", "type": "add", "id": "new", "lon": lon, "lat": lat, "demand": 1}
    walks = {order: round(s.walk_m) for order, (_, s) in served(revise(town, run, new)).items()}
    assert walks == {"early": 5, "late": 200, "new": 200}


def test_a_van_whose_shift_misses_the_hours_leaves_the_walk_to_a_lorry(town):
    town.load([MAIN, way((1000, 0), (1000, 400), maxweight="7.5", **MORNINGS)])
    orders = town.orders(("shop", 1005, 280, 1, "09:00", "10:00"))
    run = town.plan(orders, town.fleet(more=f'shift_start = "13:00"\n{LORRY}'))
    assert served(run)["shop"][0] == "lorry-1"


def test_a_vehicle_may_stay_beyond_a_bridge_that_closes_behind_it(town):
    town.load(
        [way((0, 0), (3000, 0)), way((3000, 0), (3100, 0), **SCHOOL_RUN), way((3100, 0), (3900, 0))]
    )
    (route,) = (
        town.plan(town.orders(("shop", 3800, -5, 1, "08:00", "08:30"))).plan().routes.values()
    )
    assert clock(route.stops[0].arrival) <= "07:30" < "09:00" < clock(route.return_time)
    orders = town.orders(("shop", 3800, -5, 1, "", "08:30"))
    _, reason = left_out(town.plan(orders, town.fleet(opens="07:40")))["shop"]
    assert reason.endswith("A timed ban closes the way there or back at some hours.")


def test_waiting_for_a_zone_to_open_is_no_uncertain_drive(town, monkeypatch):
    town.load(next(zones())[0])
    monkeypatch.setattr(speeds, "load_spread", lambda _: Spread.assumed())
    orders = town.orders(("first", 500, -5, 1, "06:00", "06:10"), ("shop", 1005, 800, 1))
    stop = served(town.plan(orders, town.fleet(count=1)))["shop"][1]
    assert "09:00" < clock(stop.arrival_p10) < clock(stop.arrival_p90) < "09:05"
    trip = {"departure": "2026-06-02 06:00", "origin_lon": at(0, 0)[0], "origin_lat": at(0, 0)[1]}
    trip |= {"destination_lon": at(1000, 800)[0], "destination_lat": at(1000, 800)[1]}
    assert coldroute.eta([trip], db=town.db, quantile=0.1).predicted_s[0] > 3 * 3600
