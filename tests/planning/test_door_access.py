"""Where the vehicle stops, and the walk from there. The maps are invented."""

import csv
import math
import shutil

import pytest

import coldroute
from coldroute.ingest.osm.network import Way
from coldroute.model.geometry import distance_m
from tests.support import DATA, at, features, node, way, write_osm

MAIN = [way((0, 0), (1000, 0), (1200, 0))]
LORRY = '[[vehicles]]\nid = "lorry"\ncapacity = 500\nweight_t = 12\ncost_per_hour = 30\n'
ISLAND = way((1000, 300), (1100, 300), (1100, 340), (1000, 300))
CASES = DATA.parent / "cases"


def ferry(*corners, **tags):
    return way(*corners)._replace(tags={"route": "ferry", **tags})


def served(run):
    return {s.order_id: (name, s) for name, r in run.plan().routes.items() for s in r.stops}


def left_out(run):
    return {order.order_id: (order.code, order.reason) for order in run.plan().unassigned}


def km(run):
    return sum(route.distance_m for route in run.plan().routes.values()) / 1000


def test_a_walk_takes_time_both_ways_and_ages_the_goods(town, caplog):
    town.load(MAIN)

    def visit(north_m, top=""):
        row = ("shop", 600, north_m, 10, "", "", "fish", 5)
        run = town.plan(town.orders(row, more=",product,service_min"), town.fleet(top=top))
        assert coldroute.check(town.out, db=town.db).ok
        return served(run)["shop"][1]

    near = visit(-20)
    assert "The walk" not in caplog.text
    far = visit(-230)
    assert "'shop' (230 m)" in caplog.text
    assert (near.walk_m, far.walk_m) == pytest.approx((20, 230), abs=0.2)
    assert (near.walk_s, far.walk_s) == (0, 180)
    assert (far.service_start - far.arrival).seconds == 180
    assert (far.departure - far.arrival).seconds == 180 + 300 + 180
    kept = [math.log(1 - stop.quality_loss / 200) for stop in (near, far)]
    assert kept[0] - kept[1] == pytest.approx(0.003 * 180 / 3600)
    assert features(town.out, "stops")[0]["properties"]["walk_m"] == far.walk_m
    assert served(coldroute.load_run(db=town.db))["shop"][1] == far
    coldroute.export_run(db=town.db, out=town.folder / "sheets.csv", format="csv")
    with (town.folder / "sheets.csv").open(encoding="utf-8-sig") as file:
        assert [row["walk_m"] for row in csv.DictReader(file)] == ["", "230", ""]
    assert visit(-230, "walk_kmh = 2\n").walk_s == 360


@pytest.mark.parametrize("algorithm", ["hybrid", "mpmoacs"])
def test_a_window_holds_at_the_door(town, algorithm):
    town.load(MAIN)
    orders = town.orders(("a", 600, -430, 1, "08:00", "08:01"), ("b", 600, -430, 1, "", "06:05"))
    run = town.plan(orders, search=coldroute.Search(algorithm=algorithm, iterations=5))
    assert f"{served(run)['a'][1].service_start:%H:%M}" in ("08:00", "08:01")
    assert left_out(run)["b"] == (
        "window",
        "A vehicle sent straight there arrives 2.0 min after its window ends.",
    )


def test_a_revision_keeps_the_walk(town):
    town.load(MAIN)
    first = town.plan(town.orders(("a", 400, -230, 1, "07:00", "09:00"), ("b", 900, -230, 1)))
    (name, before), events = served(first)["a"], town.folder / "events.csv"
    events.write_text(f"time,type,vehicle,delay_min\n{before.arrival:%H:%M:%S},late,{name},10")
    out = town.folder / "revised"
    revised = coldroute.reschedule(first.id, events, db=town.db, out=out)
    after = served(revised)["a"][1]
    assert (after.departure - before.departure).seconds == pytest.approx(600, abs=1)
    for _, stop in served(revised).values():
        assert (stop.service_start - stop.arrival).seconds >= 179
        assert stop.walk_m == before.walk_m
    assert coldroute.check(out, db=town.db).ok


def test_the_longest_walk_is_a_fleet_setting(town):
    town.load(MAIN)
    orders = town.orders(("near", 600, -90, 1), ("far", 600, -230, 1), ("off", 600, -700, 1))
    codes = {
        k: v[0] for k, v in left_out(town.plan(orders, town.fleet(top="max_walk_m = 99\n"))).items()
    }
    assert codes == {"far": "too_far_to_walk", "off": "off_the_map"}
    assert left_out(town.plan(orders, town.fleet(top="max_walk_m = 800\n"))) == {}


def test_a_lorry_walks_only_if_it_may_and_no_van_can_take_the_order(town):
    town.load([*MAIN, way((1000, 0), (1000, 300), hgv="no")])
    orders = town.orders(("light", 1005, 290, 1), ("heavy", 1005, 290, 400))
    code, reason = left_out(town.plan(orders, town.fleet(count=0, more=LORRY)))["heavy"]
    assert (code, "290 m away" in reason) == ("roads", True)
    stops = served(town.plan(orders, town.fleet(more=LORRY, top="max_walk_m = 300\n")))
    walks = {order: (name[:3], round(stop.walk_m)) for order, (name, stop) in stops.items()}
    assert walks == {"light": ("van", 5), "heavy": ("lor", 290)}


def test_a_trucks_width_and_axle_load_close_roads(town):
    narrow = way((1000, 0), (1000, 900), maxwidth="2.4", maxaxleload="7")
    town.load([*MAIN, narrow])
    orders = town.orders(("farm", 1005, 890, 1))
    sizes = {"": True, "width_m = 2.5": False, "axle_load_t = 8": False}
    for size, fits in sizes.items():
        assert bool(served(town.plan(orders, town.fleet(count=0, more=LORRY + size)))) == fits
    assert not served(town.plan(orders, town.fleet(count=0, more=LORRY.replace("12", "18"))))


@pytest.mark.parametrize(
    "link",
    [[], [ferry((1000, 0), (1000, 300), motor_vehicle="no")], [ferry((1000, 0), (1000, 300))]],
)
def test_an_island_without_a_car_ferry_is_not_served_from_the_shore(town, link):
    town.load([way((0, 0), (1000, 0), (5000, 0)), ISLAND, *link])
    code, reason = left_out(town.plan(town.orders(("isle", 1050, 305, 1))))["isle"]
    assert (code, "cut off" in reason, "305 m" in reason) == ("unreachable", True, True)


def test_a_ferry_takes_its_duration_and_only_the_vehicles_that_it_admits(town):
    boat = ferry((1000, 0), (1000, 300), motor_vehicle="yes", duration="00:45", maxweight="7.5")
    assert town.load([*MAIN, ISLAND, boat]).ferries == 1
    orders = town.orders(("isle", 1050, 295, 1))
    (route,) = town.plan(orders).plan().routes.values()
    assert (route.stops[0].arrival - route.departure).seconds == pytest.approx(2805, abs=2)
    lorries = town.fleet(count=0, more=LORRY, top="max_walk_m = 500\n")
    assert left_out(town.plan(orders, lorries))["isle"][0] == "unreachable"


def test_a_place_behind_a_bollard_is_walked_to_or_told_the_true_cause(town):
    lane = way((1000, 0), (1000, 50), (1000, 900))
    long = way((0, 0), (1000, 0), (5000, 0))
    town.load([long, lane], {node(1000, 50)[0]: {"barrier": "bollard"}})
    run = town.plan(town.orders(("near", 1010, 200, 1), ("far", 1010, 890, 1)))
    assert served(run)["near"][1].walk_m == pytest.approx(150, abs=1)
    code, reason = left_out(run)["far"]
    assert (code, "cannot reach the road beside it" in reason) == ("unreachable", True)


def test_two_large_networks_are_both_kept_and_each_served_from_its_own_depot(town):
    report = town.load([*MAIN, way((0, 400), (900, 400))])
    assert (report.roads, report.cut_off_roads) == (4, 0)
    orders = town.orders(("south", 500, -5, 1), ("north", 500, 395, 1))
    assert left_out(town.plan(orders))["north"][0] == "unreachable"
    lon, lat = at(0, 400)
    more = f'depot = "yard"\n{LORRY}depot = "isle"\n{{}}\n'
    more += f'[[depots]]\nid = "isle"\nlon = {lon}\nlat = {lat}'
    run = town.plan(orders, town.fleet(more=more.format("")))
    assert {k: name for k, (name, _) in served(run).items()} == {
        "south": "van-1",
        "north": "lorry-1",
    }
    with pytest.raises(coldroute.InputError, match="from depot 'isle' to 'yard'"):
        town.plan(orders, town.fleet(more=more.format('end_depot = "yard"')))
    ends = dict(zip(("origin_lon", "origin_lat"), at(500, 0), strict=True))
    ends |= dict(zip(("destination_lon", "destination_lat"), at(500, 400), strict=True))
    report = coldroute.eta([{"departure": "2026-06-02 08:00", **ends}], db=town.db)
    assert (report.predicted_s, report.unanswered) == ((None,), {"unreachable": 1})


@pytest.mark.parametrize(
    ("highway", "vehicles", "expected_km", "arrival_s"),
    [("unclassified", "", 0.6, 60), ("unclassified", LORRY, 0.6, 150), ("primary", "", 12.0, 1190)],
)
def test_a_vehicle_turns_in_a_minor_street_if_the_way_round_is_far(
    town, highway, vehicles, expected_km, arrival_s
):
    town.load([way((0, 0), (6000, 0), highway=highway)])
    fleet = town.fleet(count=0 if vehicles else 1, more=vehicles)
    run = town.plan(town.orders(("farm", 300, 8, 1)), fleet)
    (route,) = run.plan().routes.values()
    assert km(run) == pytest.approx(expected_km, abs=0.01)
    assert (route.stops[0].arrival - route.departure).seconds == pytest.approx(arrival_s, abs=2)
    assert distance_m(route.line, at(0, 0)).max() == pytest.approx(500 * expected_km, abs=2)


def test_the_kerb_follows_the_country_unless_it_is_overridden(town):
    def moved(w, east, north):
        return Way(w.id, [(n, lon + east, lat + north) for n, lon, lat in w.nodes], w.tags)

    street = way((0, 0), (2000, 0), highway="primary")

    def arrival_s(**options):
        assert town.load([street], **options).driving_side == options.get("driving_side", "left")
        (route,) = town.plan(town.orders(("shop", 500, 8, 1))).plan().routes.values()
        return (route.stops[0].arrival - route.departure).seconds

    assert [arrival_s(driving_side="right"), arrival_s(driving_side="left")] == [370, 50]
    assert arrival_s() == 50  # The city keeps the choice.
    for side, shift in {"left": (213.7, -5.0), "right": (76.35, 8.15)}.items():  # Tokyo, Paris
        town.db.unlink()
        assert town.load([moved(street, *shift)]).driving_side == side
    with pytest.raises(coldroute.InputError, match="Give left or right"):
        town.load([street], driving_side="links")


@pytest.mark.skipif(not CASES.is_dir(), reason="there are no cases beside COLDROUTE_DATA")
@pytest.mark.parametrize(
    ("case", "expected_km", "last_stop"),
    [
        ("pedestrian-zone", 2.90, "shop"),
        ("gate-then-public-street", 3.60, "inside"),
        ("weight-except-delivery", 3.60, "shop"),
        ("farm-track", 3.60, "dairy"),
        ("ferry-ignored", 3.21, "island"),
        ("timed-road-ban", 8.01, "shop"),
        ("far-turnaround", 0.60, "farm-shop"),
        ("left-hand-kerb", 4.29, "south"),
    ],
)
def test_the_known_cases(town, case, expected_km, last_stop):
    folder = shutil.copytree(CASES / case, town.folder / case)
    town.db.unlink()
    coldroute.ingest_osm(folder / "roads.osm", db=town.db)
    run = town.plan(folder / "orders.csv", folder / "fleet.toml")
    assert (round(km(run), 2), list(served(run))[-1], left_out(run)) == (expected_km, last_stop, {})
    assert max(stop.walk_m for _, stop in served(run).values()) < 15


def test_a_lorry_walks_into_a_pedestrian_street_that_is_too_weak_for_it(town):
    tags = {"highway": "pedestrian", "motor_vehicle": "delivery", "maxweight": "7.5"}
    town.load([*MAIN, way((1000, 0), (1000, 300), **tags)])
    run = town.plan(town.orders(("shop", 1005, 290, 1)), town.fleet(count=0, more=LORRY))
    assert served(run)["shop"][1].walk_m == pytest.approx(290, abs=1)


def test_a_stub_at_the_edge_of_the_map_is_no_island(town):
    stub = way((500, 90), (520, 90), (520, 400))
    coldroute.ingest_osm(
        write_osm(town.folder / "a.osm", [*MAIN, stub], stub.nodes[2:]), db=town.db
    )
    assert served(town.plan(town.orders(("shop", 510, 85, 1))))["shop"][1].walk_m == pytest.approx(
        85, abs=1
    )
