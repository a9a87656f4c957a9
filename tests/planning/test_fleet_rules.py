import datetime as dt
import logging
import tomllib
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

import coldroute
from coldroute import InputError, Search
from coldroute.ingest.demo_inputs import EXTRACT
from coldroute.ingest.fleet.reader import read_fleet
from coldroute.ingest.fleet.schema import ProductKeys, VehicleKeys
from coldroute.jobs.common.addresses import Locator
from coldroute.jobs.common.city import load_travel_times
from coldroute.jobs.common.requests import read_day_inputs
from coldroute.model.clock import Day
from coldroute.model.problem.rules_in_use import rules_in
from coldroute.planning.problem_builder import build_problem
from tests.support import features

EXAMPLES = Path(__file__).parents[2] / "examples"
MINUTE = dt.timedelta(minutes=1)


def with_product(fleet, text):
    fleet.write_text(fleet.read_text() + text)
    return fleet


def reasons(run):
    return {left.order_id: left.code for left in run.plan().unassigned}


def only_route(run):
    (route,) = run.plan().routes.values()
    return route


def test_the_examples_use_every_rule_and_are_planned_checked_and_revised(tmp_path):
    db, day, search = tmp_path / "helsinki.duckdb", dt.date(2026, 6, 2), Search(iterations=40)
    orders, fleet = EXAMPLES / "orders.csv", EXAMPLES / "fleet.toml"
    coldroute.ingest_osm(EXTRACT, db=db, timezone="Europe/Helsinki")
    demand = read_day_inputs(
        orders, read_fleet(fleet), Day(day, ZoneInfo("Europe/Helsinki")), Locator(orders)
    )
    assert len(rules_in(build_problem(load_travel_times(db), demand).problem)) == 22
    keys = tomllib.loads(fleet.read_text())
    unused = set(VehicleKeys.model_fields).difference(*keys["vehicles"])
    assert unused == {"cost_per_driving_hour", "length_m"}
    assert not set(ProductKeys.model_fields).difference(*keys["products"].values())

    run = coldroute.plan(orders, fleet=fleet, db=db, date=day, out=tmp_path / "a", search=search)
    vehicle = {
        f["properties"]["order_id"]: f["properties"]["vehicle"]
        for f in features(tmp_path / "a", "stops")
    }
    assert [vehicle[n] for n in ("A5", "A6", "A7", "A10")] == [
        "truck-1",
        "truck-1",
        "bike-1",
        "van-2",
    ]
    assert (reasons(run), coldroute.load_run(db=db)) == ({"A13": "fee"}, run)
    report = coldroute.check(tmp_path / "a", db=db)
    assert (report.violations, report.timed) == ((), run.plan())
    revised = coldroute.reschedule(run.id, EXAMPLES / "events.jsonl", db=db, search=search)
    assert (reasons(revised), len(revised.orders)) == ({"A9": "cancelled", "A13": "fee"}, 17)


def test_three_orders_at_one_address_pay_for_parking_once(town):
    rows = [(name, 300, -5, 1, "", "", 4, 5) for name in "abc"]
    route = only_route(town.plan(town.orders(*rows, more=",parking_min,service_min")))
    assert [(stop.service_start - stop.arrival) / MINUTE for stop in route.stops] == [4, 0, 0]
    assert (route.stops[-1].departure - route.stops[0].arrival) / MINUTE == 19


@pytest.mark.parametrize(
    ("window", "more", "outcome"),
    [
        (("", ""), "", "reordered"),
        (("09:10", "09:20"), "max_trips = 2", "loaded later"),
        (("09:10", "09:20"), "", "unassigned"),
    ],
)
def test_goods_that_would_be_reached_after_70_minutes_are_aboard_for_at_most_60(
    town, window, more, outcome
):
    rows = [("a", 100, -5, 1, "08:00", "08:00", 65, ""), ("b", 300, -5, 1, *window, 0, "fish")]
    fleet = with_product(town.fleet(count=1, more=more), "max_aboard_min = 60")
    run = town.plan(town.orders(*rows, more=",service_min,product"), fleet)
    route = only_route(run)
    assert all(
        s.service_start - s.loaded_at <= 60 * MINUTE for s in route.stops if s.order_id == "b"
    )
    shape = {"reordered": (2, 0), "loaded later": (2, 1), "unassigned": (1, 0)}[outcome]
    assert (len(route.stops), len(route.pauses)) == shape


def test_a_second_trip_waits_for_its_goods_and_they_age_from_then(town):
    rows = [
        ("a", 100, -5, 80, "08:00", "08:00", "", "fish"),
        ("b", 300, -5, 80, "", "", "08:30", "fish"),
    ]
    fleet = town.fleet(count=1, more="max_trips = 2\nreload_min = 10")
    first, second = only_route(
        town.plan(town.orders(*rows, more=",release_time,product"), fleet)
    ).stops
    assert (first.order_id, f"{second.loaded_at:%H:%M}") == ("a", "08:30")
    assert second.quality_loss == pytest.approx(1600 * 0.02 * 30 / 3600, rel=0.01)
    assert [f["properties"]["reload_at"] for f in features(town.out, "stops")] == ["", "yard"]


def test_when_the_fleet_is_too_small_rank_decides_who_is_left_out(town):
    rows = [
        ("big", 100, -5, 70, "", "", "high", ""),
        *((name, 300, -5, 30, "", "", "", "") for name in "abc"),
        ("extra", 500, -5, 5, "", "", 9, "yes"),
    ]
    left = reasons(town.plan(town.orders(*rows, more=",priority,optional"), town.fleet(count=1)))
    assert (left.pop("extra"), list(left.values())) == ("optional", ["crowded_out"] * 2)
    assert "big" not in left


@pytest.mark.parametrize(
    ("keys", "columns", "cells", "code", "words"),
    [
        ("capacities = { pallets = 2 }", ",pallets", [3], "too_heavy", "3 pallets"),
        ("", ",returns", [101], "too_heavy", "returns of 101"),
        ("", ",release_time", ["09:30"], "release", "released"),
        ("max_km = 1", "", [], "distance", "may drive 1"),
        ("max_duration_min = 20", ",service_min", [30], "duration", "too long"),
        ('shift_end = "08:10"', ",service_min", [30], "depot_closes", "shift ends"),
        (
            'break_min = 5\nbreak_earliest = "08:10"\nbreak_latest = "08:20"',
            ",service_min",
            [80],
            "break",
            "break",
        ),
        (
            '[[vehicles]]\nid = "ice"\ncount = 0\ncapacity = 9\ncompartments = { frozen = 9 }\n'
            '[products.ice]\ncompartment = "frozen"',
            ",product",
            ["ice"],
            "compartment",
            "frozen",
        ),
        ("[products.ice]\nmax_aboard_min = 1", ",product", ["ice"], "too_long_aboard", "aboard"),
    ],
)
def test_an_order_that_breaks_a_rule_alone_is_left_out_for_that_reason(
    town, keys, columns, cells, code, words
):
    orders = town.orders(("a", 700, 405, 1, "08:00", "08:05", *cells), more=columns)
    (left,) = town.plan(orders, town.fleet(more=keys)).plan().unassigned
    assert (left.code, words in left.reason) == (code, True)


def test_a_night_shift_has_its_break_and_second_window_after_midnight(town):
    keys = 'break_min = 30\nbreak_earliest = "00:30"\nbreak_latest = "01:00"'
    rows = [
        ("a", 100, -5, 1, "23:00", "23:00", ""),
        ("b", 300, -5, 1, "", "", "12:00-13:00; 02:00-02:10"),
    ]
    route = only_route(
        town.plan(town.orders(*rows, more=",windows"), town.fleet(1, "22:00", "06:00", keys))
    )
    assert [
        f"{time:%d %H:%M}" for time in (route.pauses[0].start, route.stops[1].service_start)
    ] == ["03 00:30", "03 02:00"]


def test_a_start_from_the_planners_routes_shows_the_saving(town, cli):
    orders = town.orders(*((f"o{n}", 100 + 200 * n, -5, 10, "", "") for n in range(4)))
    own = town.write(
        "own.csv", "vehicle,order_id\nvan-1,o3\nvan-1,o0\nvan-2,o2\nvan-2,o1\nvan-3,gone\n"
    )
    run = town.plan(orders, start=own)
    given = town.write("same.csv", own.read_text().replace("van-3,gone\n", ""))
    priced = coldroute.check(
        given, db=town.db, orders=orders, fleet=town.fleet(), date="2026-06-02"
    )
    assert (run.baseline.objectives, run.baseline.vehicles) == (priced.objectives, 2)
    assert (len(run.plan().routes), coldroute.load_run(db=town.db).baseline) == (1, run.baseline)
    day = ["--fleet", town.fleet(), "--db", town.db, "--date", "2026-06-03", "--out", town.out]
    code, out, _ = cli("plan", orders, *day, "--iterations", 1, "--start", run.id)
    assert (code, "Against run 1, it saves 0.00" in out) == (0, True)


def test_check_names_the_rules_that_a_planners_routes_break(town):
    rows = [("a", 100, -5, 80, "", "", "van-2"), ("b", 300, -5, 80, "", "", "")]
    own = town.write("own.csv", "vehicle,order_id,reload_at\nvan-1,a,\nvan-1,b,yard\n")
    day = {"fleet": town.fleet(more="max_stops = 1"), "db": town.db, "date": "2026-06-02"}
    report = coldroute.check(own, orders=town.orders(*rows, more=",pinned_to"), **day)
    assert {fault.rule for fault in report.violations} == {"pinned", "trips", "stops"}


def test_other_algorithms_refuse_a_rule_by_name(town):
    orders, fleet = (
        town.orders(("a", 100, -5, 1, "", "", "06:00"), more=",known_at"),
        town.fleet(more="max_km = 9"),
    )
    with pytest.raises(InputError, match="'mpmoacs'` cannot honour a cap on kilometres"):
        town.plan(orders, fleet, search=Search(algorithm="mpmoacs"))
    with pytest.raises(InputError, match="simulate cannot honour a cap on kilometres"):
        coldroute.simulate(orders, fleet=fleet, db=town.db, date="2026-06-02")
    fleet = town.fleet(top='even_days = "stops"\n')
    with pytest.raises(InputError, match="cannot honour even days"):
        town.plan(orders, fleet, search=Search(algorithm="mpmoacs"))
    with pytest.raises(InputError, match="simulate cannot honour even days"):
        coldroute.simulate(orders, fleet=fleet, db=town.db, date="2026-06-02")


def test_a_column_of_free_text_that_is_called_priority_still_passes_through(town, caplog):
    with caplog.at_level(logging.WARNING):
        town.plan(town.orders(("a", 100, -5, 1, "", "", "Gold"), more=",Priority"))
    assert features(town.out, "stops")[0]["properties"]["Priority"] == "Gold"
    assert "sets no rule" in caplog.text


@pytest.mark.parametrize(
    ("columns", "first", "second", "words"),
    [
        (",order_line", ["", "", 1], ["", "", 1], "also on line 2"),
        (",order_line", ["08:00", "", 1], ["09:00", "", 2], "window_start differs from line 2"),
        (",order_line,priority", ["", "", 1, 2], ["", "", 2, "top"], "priority differs"),
        (
            ",order_line,windows",
            ["", "", 1, ""],
            ["", "", 2, "mornings"],
            "'mornings' is no window",
        ),
        (",order_line,pinned_to", ["", "", 1, ""], ["", "", 2, "van-4"], "van-1 to van-3"),
    ],
)
def test_a_bad_rule_in_the_orders_is_refused_by_its_line(town, columns, first, second, words):
    with pytest.raises(InputError, match=f"line 3: .*{words}"):
        town.plan(town.orders(("a", 100, -5, 1, *first), ("a", 100, -5, 1, *second), more=columns))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('end_depot = "yards"', "Did you mean 'yard'"),
        ("break_min = 30", "also needs break_earliest and break_latest"),
        ('shift_start = "19:00"', "outside its depots' hours"),
        ("capacities = { priority = 3 }", "Rename it"),
        ("capacities = { pallets = -3 }", "capacities.pallets is -3"),
        ('break_latest = "2:00"\nbreak_earliest = "12:30"\nbreak_min = 5', "24-hour clock"),
        ("max_trip = 2", "Did you mean 'max_trips'"),
    ],
)
def test_a_bad_rule_in_the_fleet_is_refused_by_its_line(town, keys, words):
    with pytest.raises(InputError, match=f"line 13: .*{words}"):
        read_fleet(town.fleet(more=keys))


def test_a_start_that_breaks_rules_is_mended_and_said_to_break_them(town):
    rows = [
        ("a", 100, -5, 80, "", "", ""),
        ("b", 300, -5, 80, "", "", ""),
        ("c", 500, -5, 1, "", "", "lift"),
    ]
    own = town.write("own.csv", "vehicle,order_id\nvan-1,c\nvan-1,a\nvan-1,b\n")
    fleet = town.fleet(more='[[vehicles]]\nid = "truck"\ncapacity = 5\nskills = "lift"')
    run = town.plan(town.orders(*rows, more=",skills"), fleet, start=own)
    assert (run.baseline.violations, len(run.plan().routes), reasons(run)) == (2, 3, {})


@pytest.mark.parametrize("algorithm", ["hybrid", "mpmoacs", "simulate"])
def test_a_vehicle_that_does_not_return_ends_at_its_last_stop(town, algorithm):
    orders = town.orders(
        ("a", 300, -5, 1, "", "", "06:00"), ("b", 700, -5, 1, "", "", "06:00"), more=",known_at"
    )
    day = {
        "fleet": town.fleet(more="returns_to_depot = false"),
        "db": town.db,
        "date": "2026-06-02",
    }
    if algorithm == "simulate":
        route = only_route(coldroute.simulate(orders, search=Search(iterations=2), slices=2, **day))
    else:
        route = only_route(
            coldroute.plan(orders, search=Search(algorithm=algorithm, iterations=5), **day)
        )
    assert (route.end_depot, route.return_time) == ("", route.stops[-1].departure)
    assert route.distance_m == pytest.approx(700, abs=1)


def test_an_unknown_vehicle_is_answered_with_the_only_one_there_is(town):
    orders = town.orders(("a", 100, -5, 10, "", "", "van-2"), more=",pinned_to")
    with pytest.raises(InputError, match=r"which has van-1\. Correct it"):
        town.plan(orders, town.fleet(count=1))
