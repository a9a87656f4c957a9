import csv
import datetime as dt

import numpy as np
import pytest

import coldroute
from coldroute.planning.travel_times import road_tables
from coldroute.roadnet.matrix import pair_table_builder
from tests.support import (
    at,
    features,
    grid,
    illegal_steps,
    legal_arcs,
    line_length_m,
    way,
    write_osm,
)


def many(count=14):
    random = np.random.default_rng(0)
    return [
        (f"o{i}", *random.integers(800, size=2), 15, f"{8 + i % 3}:00", "12:00", 5, "fish")
        for i in range(count)
    ]


MORE = ",service_min,product"


def codes(run):
    return {order.order_id: order.code for order in run.plan().unassigned}


def properties(town, layer):
    return [feature["properties"] for feature in features(town.out, layer)]


def test_the_folder_describes_one_consistent_plan_on_legal_streets(town):
    run = town.plan(town.orders(*many(), more=MORE))
    stops, routes = properties(town, "stops"), features(town.out, "routes")
    assert sorted(stop["order_id"] for stop in stops) == sorted(run.orders)
    for route in routes:
        line, about = route["geometry"]["coordinates"], route["properties"]
        assert illegal_steps(line, legal_arcs(grid())) == []
        assert line_length_m(line) == pytest.approx(about["distance_m"], rel=1e-3)
        own = [stop for stop in stops if stop["vehicle"] == about["vehicle"]]
        times = [s[name] for s in own for name in ("arrival", "service_start", "departure")]
        assert [about["departure"], *times, about["return"]] == sorted(
            [about["departure"], *times, about["return"]]
        )
        assert about["departure"] > "2026-06-02T07:50"  # It does not wait from 06:00.
        assert about["quality_loss"] == pytest.approx(sum(s["quality_loss"] for s in own), abs=1e-4)
    front = list(csv.DictReader((town.out / "front.csv").read_text().splitlines()))
    totals = [sum(float(row[name]) for name in run.prefer._fields) for row in front]
    assert totals == sorted(totals)
    assert float(front[0]["crew_cost"]) == pytest.approx(
        sum(route["properties"]["crew_cost"] for route in routes)
    )


def test_the_order_of_the_rows_changes_nothing(town):
    forwards = town.plan(town.orders(*many(), more=MORE))
    assert town.plan(town.orders(*many()[::-1], more=MORE)).front == forwards.front


def test_prefer_picks_another_plan(town):
    orders = town.orders(*many(), more=MORE)
    fresh, cheap = (
        town.plan(orders, prefer=p).plan().objectives for p in ("quality", "crew_cost=99")
    )
    assert fresh.quality_loss < cheap.quality_loss
    assert fresh.crew_cost > cheap.crew_cost


def test_a_stored_run_is_whole_even_after_the_roads_change(town):
    run = town.plan(town.orders(*many(), ("far", 50_000, 0, 1), more=MORE))
    written = {path.name: path.read_bytes() for path in town.out.iterdir()}
    coldroute.ingest_osm(write_osm(town.folder / "other.osm", grid(3, 500)), db=town.db)
    assert coldroute.load_run(run.id, db=town.db) == run
    coldroute.export_run(db=town.db, out=town.folder / "again")
    again = {path.name: path.read_bytes() for path in (town.folder / "again").iterdir()}
    assert again.pop("report.html") != written.pop("report.html")  # Its backdrop is the new roads.
    assert again == written

    coldroute.export_run(db=town.db, out=town.out, plan=len(run.front))
    loss = sum(route["quality_loss"] for route in properties(town, "routes"))
    assert loss == pytest.approx(run.front[-1].objectives.quality_loss, abs=1e-4)
    (summary,) = coldroute.runs(db=town.db)
    assert (summary.orders, summary.unassigned, summary.plans) == (15, 1, len(run.front))
    assert summary.objectives == pytest.approx(run.plan().objectives)


def test_every_unassigned_order_has_its_own_reason(town):
    orders = town.orders(
        ("heavy", 400, 0, 101),
        ("rushed", 800, 800, 1, "06:00", "06:01"),
        ("tardy", 800, 800, 1, "17:59", "18:30"),
        ("far", 50_800, 0, 1),
        ("fussy", 400, 0, 1, "", "", "lift"),
        *(("big", 400, 0, 60), ("bigger", 800, 800, 70)),
        more=",skills",
    )
    run = town.plan(orders, town.fleet(count=1))
    assert codes(run) == {
        **{"heavy": "too_heavy", "rushed": "window", "tardy": "depot_closes"},
        **{"far": "off_the_map", "fussy": "skills", "bigger": "crowded_out"},
    }
    reasons = {order["order_id"]: order["reason"] for order in properties(town, "unassigned")}
    assert "50.0 km" in reasons["far"]
    assert len(set(reasons.values())) == 6


def test_a_spare_van_is_used_rather_than_leave_an_order(town):
    spare = '[[vehicles]]\nid = "spare"\ncapacity = 70\nfixed_cost = 1e6\nskills = ["lift"]'
    orders = town.orders(("a", 400, 0, 90), ("b", 400, 400, 60))
    plan = town.plan(orders, town.fleet(count=1, more=spare)).plan()
    assert (set(plan.routes), plan.unassigned) == ({"van-1", "spare-1"}, ())


def test_too_much_demand_and_little_time_give_a_partial_plan(town):
    search = coldroute.Search(time_limit_s=0.2)
    run = town.plan(town.orders(*many(40), more=MORE), town.fleet(count=2), search=search)
    assert list(codes(run).values()) == ["crowded_out"] * 28
    assert coldroute.check(town.out, db=town.db).ok


def test_no_orders_give_an_empty_plan(town):
    run = town.plan(town.orders())
    assert (run.plan().routes, features(town.out, "routes")) == ({}, [])
    assert coldroute.load_run(db=town.db) == run
    assert coldroute.runs(db=town.db)[0].objectives == (0, 0, 0)
    assert coldroute.check(town.out, db=town.db).ok


def test_one_order_of_nothing_at_the_depot_is_visited_on_a_valid_line(town):
    town.plan(town.orders(("a", 0, 0, 0)))
    (route,) = features(town.out, "routes")
    assert (len(route["geometry"]["coordinates"]), route["properties"]["distance_m"]) == (2, 0)


def test_three_orders_at_one_address_have_no_legs_between_them(town):
    (route,) = (
        town.plan(town.orders(*((name, 300, -10, 1) for name in "abc"))).plan().routes.values()
    )
    assert len({stop.arrival for stop in route.stops}) == 1
    assert route.distance_m == pytest.approx(800, abs=1)  # It turns at the next junction.


def test_a_night_shift_runs_into_monday(town):
    orders = town.orders(("a", 400, 0, 1, "22:00", "02:00"), ("b", 800, 0, 1, "01:00", "01:30"))
    town.plan(orders, town.fleet(opens="21:00", closes="04:00"), date="2026-06-07")
    a, b = sorted(properties(town, "stops"), key=lambda stop: stop["order_id"])
    assert a["window_end"] == "2026-06-08T02:00:00-04:00"
    assert b["service_start"].startswith("2026-06-08T01:")
    assert coldroute.check(town.out, db=town.db).ok


def test_times_are_real_across_a_clock_change_and_a_skipped_time_is_refused(town):
    fleet, date = town.fleet(opens="00:00"), dt.date(2026, 3, 8)
    town.plan(town.orders(("a", 0, 0, 1, "01:30", "01:30", 60), more=",service_min"), fleet, date)
    assert properties(town, "stops")[0]["departure"] == "2026-03-08T03:30:00-04:00"
    with pytest.raises(coldroute.InputError, match=r"line 2: .*'a': 02:30 does not exist"):
        town.plan(town.orders(("a", 400, 0, 1, "02:30", "05:00")), fleet, date)


def test_swapped_coordinates_are_refused_by_row(town):
    path = town.write("orders.csv", "id,lon,lat,demand\na,-74,40.7,1\nb,40.7,-74,1\n")
    with pytest.raises(coldroute.InputError, match=r"line 3: order 'b': .* look swapped"):
        town.plan(path)
    with pytest.raises(
        coldroute.InputError, match=r"fleet.toml, line 1: depot 'yard': It is 9.0 km"
    ):
        town.plan(town.orders(), town.fleet(depot=(-9000, 0)))


def test_users_text_stays_text(town):
    names = ["=1+1", "<script>", "广州酒家", "'); DROP TABLE runs; --"]
    rows = [(name, 400, 0, 1, "", "", name, "mine") for name in names]
    town.plan(town.orders(*rows, more=",name,vehicle"))
    coldroute.export_run(db=town.db, out=town.out)
    found = {(s["order_id"], s["name"], s["order_vehicle"]) for s in properties(town, "stops")}
    assert found == {(name, name, "mine") for name in names}


TRUCK = '[[vehicles]]\nid = "truck"\ncapacity = 500\nheight_m = 3.8\nweight_t = 12'


def test_a_truck_goes_round_a_low_bridge_that_a_van_passes_under(town):
    underpass = way((800, 0), (1000, 0), (1200, 0), maxheight="3")
    detour = way((800, 800), (1200, 800), (1200, 0), (1400, 0))
    alley = way((1400, 0), (1400, -600), hgv="no")
    extract = write_osm(town.folder / "bridge.osm", [*grid(), underpass, detour, alley])
    coldroute.ingest_osm(extract, db=town.db)
    orders = town.orders(
        ("light", 1300, -5, 90), ("heavy", 1300, -5, 490), ("hidden", 1400, -500, 200)
    )
    run = town.plan(orders, town.fleet(count=1, more=TRUCK))
    under = {name: at(1000, 0) in route.line for name, route in run.plan().routes.items()}
    assert under == {"van-1": True, "truck-1": False}
    assert codes(run) == {"hidden": "too_heavy"}
    for route in run.plan().routes.values():
        assert line_length_m(route.line) == pytest.approx(route.distance_m, rel=1e-3)
    assert coldroute.check(town.out, db=town.db).ok
    assert codes(town.plan(orders, town.fleet(count=0, more=TRUCK)))["hidden"] == "roads"
    with pytest.raises(coldroute.InputError, match="depot 'yard' are closed to a 'truck'"):
        town.plan(orders, town.fleet(more=TRUCK, depot=(1400, -500)))


def test_a_stored_table_is_reused_extended_and_survives_damage(town, monkeypatch):
    searched, search = [], pair_table_builder.measure_from
    monkeypatch.setattr(road_tables, "_MIN_PLACES_TO_CACHE", 5)
    monkeypatch.setattr(
        pair_table_builder, "measure_from", lambda *a: searched.extend(a[-1]) or search(*a)
    )

    def plan(count):
        searched.clear()
        return town.plan(town.orders(*many(count), more=MORE)).front, len(searched)

    (first, all_searches), again, (more, added) = plan(13), plan(13), plan(14)
    assert (all_searches, again, added) == (14, (first, 0), 2)
    (stored,) = town.folder.glob("*.tables/*")
    stored.write_bytes(stored.read_bytes()[:99])
    assert plan(14) == (more, 15)
