import json
import shutil

import pytest

import coldroute

ORDERS = [("a", 400, 0, 60, "08:00", "08:10"), ("b", 800, 0, 30, "09:00", "09:10")]


def rules(report):
    return [(fault.rule, fault.order_id) for fault in report.violations]


def test_a_fresh_plan_passes_at_its_own_cost(town):
    run = town.plan(town.orders(*ORDERS))
    report = coldroute.check(town.out, db=town.db)
    assert report.ok
    assert report.timed == run.plan()


def test_edits_to_the_layers_are_what_is_checked(town, cli):
    town.plan(town.orders(*ORDERS))
    path = town.out / "stops.geojson"
    layer = json.loads(path.read_text())
    layer["features"][0]["properties"]["sequence"] = 9
    path.write_text(json.dumps(layer))
    code, out, _ = cli("check", town.out, "--db", town.db)
    assert (code, "van-1 is 50.7 min late at a" in out) == (1, True)
    del layer["features"][0]
    path.write_text(json.dumps(layer))
    assert rules(coldroute.check(town.out, db=town.db)) == [("missing", "a")]


def test_a_plan_can_be_held_against_other_inputs(town):
    town.plan(town.orders(*ORDERS))
    heavier = town.orders(ORDERS[0], ("b", 800, 0, 50))
    assert rules(coldroute.check(town.out, db=town.db, orders=heavier)) == [("capacity", None)]


def test_a_planners_own_table_is_timed_from_its_best_departure(town):
    inputs = {"orders": town.orders(*ORDERS), "fleet": town.fleet(), "date": "2026-06-02"}
    routes = town.write("mine.csv", "vehicle,order_id,sequence\nBlue,b,2\nBlue,a,1\n")
    report = coldroute.check(routes, db=town.db, **inputs)
    assert report.ok
    assert f"{report.timed.routes['Blue'].departure:%H:%M}" == "08:09"
    routes = town.write("mine.csv", "vehicle,order_id,depot_departure\nBlue,a,08:30\n,b,\n")
    assert rules(coldroute.check(routes, db=town.db, **inputs)) == [("window", "a")]
    with pytest.raises(coldroute.InputError, match="line 2: there is no order 'c'"):
        coldroute.check(town.write("mine.csv", "vehicle,order_id\nBlue,c\n"), db=town.db, **inputs)


def test_a_folder_is_not_mistaken_for_another_databases_run(town):
    other = shutil.copy(town.db, town.folder / "other.duckdb")
    town.plan(town.orders(*ORDERS))
    search = coldroute.Search(iterations=1)
    coldroute.plan(town.orders(), fleet=town.fleet(), db=other, date="2026-06-02", search=search)
    with pytest.raises(coldroute.InputError, match="another database"):
        coldroute.check(town.out, db=other)


def test_on_another_date_a_plan_keeps_its_times_of_day(town):
    run = town.plan(town.orders(*ORDERS))
    for plan, date in [(town.out, "2026-06-01"), (run, "2026-11-01")]:  # The clocks go back then.
        report = coldroute.check(plan, db=town.db, date=date)
        departure = report.timed.routes["van-1"].departure
        assert (report.ok, f"{departure:%F %H:%M}") == (True, f"{date} 08:09")


def test_a_table_of_routes_from_another_date_keeps_its_times_of_day(town, caplog):
    inputs = {"orders": town.orders(ORDERS[0]), "fleet": town.fleet(), "date": "2026-06-02"}
    routes = [{"vehicle": "van-1", "order_id": "a", "depot_departure": "2026-01-05 08:05"}]
    report = coldroute.check(routes, db=town.db, **inputs)
    assert f"{report.timed.routes['van-1'].departure:%F %H:%M}" == "2026-06-02 08:05"
    assert "departures of 2026-01-05 are moved to 2026-06-02" in caplog.text
