"""Soft windows, overtime, refrigeration, fees, stock and even days."""

import datetime as dt

import pytest

import coldroute
from tests.support import at, features

HOUR = dt.timedelta(hours=1)
CLASH = [("a", 100, -5, 1, "08:00", "08:00", 20), ("b", 100, -5, 1, "08:00", "08:00", 20)]


def checked(town, run):
    report = coldroute.check(town.out, db=town.db)
    assert (report.violations, report.objectives) == ((), pytest.approx(run.plan().objectives))
    assert coldroute.runs(db=town.db)[-1].objectives == pytest.approx(run.plan().objectives)
    return run.plan()


def revised_costs(town, run, time):
    """Return the costs after a delay of three seconds, for which the route is priced anew."""
    late = [{"time": time, "type": "late", "vehicle": "van-1", "delay_min": 3 / 60}]
    revised = coldroute.reschedule(run, late, db=town.db, out=town.out)
    assert coldroute.check(town.out, db=town.db).violations == ()
    return revised.plan().objectives


@pytest.mark.parametrize(
    ("top", "late_min"),
    [
        ("cost_per_min_late = 2\nmax_late_min = 30", [0, 20]),
        ("cost_per_min_late = 2", [0, 20]),
        ("cost_per_min_late = 2\nmax_late_min = 15", [0, 0]),
        ("cost_per_min_late = 9", [0, 0]),
    ],
)
def test_a_stop_is_late_if_that_is_allowed_and_cheaper_than_another_van(town, top, late_min):
    run = town.plan(town.orders(*CLASH, more=",service_min"), town.fleet(top=top + "\n"))
    plan = checked(town, run)
    assert [stop["properties"]["late_min"] for stop in features(town.out, "stops")] == late_min
    hours = sum((r.return_time - r.departure) / HOUR for r in plan.routes.values())
    crew = 100 * len(plan.routes) + 30 * hours + 2 * sum(late_min)
    assert plan.objectives.crew_cost == pytest.approx(crew, abs=0.05)


def test_overtime_lateness_and_refrigeration_are_priced_in_a_plan_and_in_its_revision(town):
    keys = "overtime_after_min = 30\novertime_cost_per_hour = 90\ncost_per_driving_hour = 0\n"
    keys += "cost_per_km = 0\ncooling_cost_per_hour = 6\ncost_per_min_doors_open = 0.5"
    fleet = town.fleet(count=1, more=keys, top="cost_per_min_late = 1\n")
    run = town.plan(town.orders(*CLASH, more=",service_min"), fleet)
    (route,) = checked(town, run).routes.values()
    hours = (route.return_time - route.departure) / HOUR
    costs = 100 + 15 + 90 * (hours - 0.5) + 20, 6 * hours + 20
    assert route.objectives[1:] == pytest.approx(costs, abs=0.05)
    assert revised_costs(town, run, "08:30")[1:] == pytest.approx(costs, abs=0.2)


def test_an_order_goes_to_the_courier_if_that_is_cheaper(town):
    rows = [
        ("own", 100, -5, 1, "", "", 0, ""),
        ("far", 700, 405, 1, "", "", 60, 12.5),
        ("near", 300, -5, 1, "", "", 0, 12.5),
    ]
    run = town.plan(town.orders(*rows, more=",service_min,Unassigned cost"))
    plan = checked(town, run)
    assert [(left.order_id, left.code, left.fee) for left in plan.unassigned] == [
        ("far", "fee", 12.5)
    ]
    (route,) = plan.routes.values()
    assert plan.objectives.transport_cost == pytest.approx(route.objectives.transport_cost + 12.5)
    cancel = [{"time": "05:00", "type": "cancel", "order_id": "far"}]
    assert coldroute.reschedule(run, cancel, db=town.db).plan().fees == 0


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("unassigned_cost", ("12", "paid")),
        ("stock_at", ("yard", "aisle 4")),
        ("pickup_id", ("PU-1", "")),
        ("max_late_min", ("-5", "")),
    ],
)
def test_a_column_whose_cells_do_not_all_fit_still_passes_through(town, caplog, heading, cells):
    rows = [(name, 100, -5, 1, "", "", cell) for name, cell in zip("ab", cells, strict=True)]
    run = town.plan(town.orders(*rows, more=f",{heading}"))
    for each in (run, town.plan(run.orders)):
        stops = each.plan().to_geodataframe().sort_values("order_id")
        assert tuple(stops[heading]) == cells
    assert "passes through and sets no rule" in caplog.text


def with_freezer(town, keys):
    lon, lat = at(800, 400)
    depot = f'[[depots]]\nid = "freezer"\nlon = {lon}\nlat = {lat}\n'
    return town.fleet(count=1, top=depot, more=f'depot = "yard"\n{keys}')


def test_goods_are_fetched_from_the_depot_that_has_them(town):
    orders = town.orders(("ice", 100, -5, 1, "08:00", "09:00", "Freezer"), more=",stock_at")
    (left,) = town.plan(orders, with_freezer(town, "")).plan().unassigned
    assert (left.code, "at freezer" in left.reason) == ("stock", True)
    fleet = with_freezer(town, 'reload_at = ["yard", "freezer"]')
    run = town.plan(orders, fleet)
    (route,) = checked(town, run).routes.values()
    assert [(pause.after, pause.depot) for pause in route.pauses] == [(0, "freezer")]
    assert revised_costs(town, run, "06:00") == pytest.approx(route.objectives, abs=0.1)
    own = town.write("own.csv", "vehicle,order_id\nvan-1,ice\n")
    report = coldroute.check(own, orders=orders, fleet=fleet, db=town.db, date="2026-06-02")
    assert [each.rule for each in report.violations] == ["stock"]


@pytest.mark.parametrize("by", ["stops", "hours"])
def test_even_days_share_the_work_out_and_say_what_that_costs(town, cli, by):
    rows = [(f"o{n}", 60 * n + 30, -5, 10, "", "", 20) for n in range(11)]
    orders, keys = town.orders(*rows, more=",service_min"), "fixed_cost = 0"
    usual = town.plan(orders, town.fleet(count=2, more=keys)).plan()
    run = town.plan(orders, town.fleet(count=2, more=keys, top=f'even_days = "{by}"\n'))
    plans = usual, checked(town, run)
    assert [sorted(len(r.stops) for r in plan.routes.values()) for plan in plans] == [
        [3, 8],
        [5, 6],
    ]
    extra = sum(run.plan().objectives) - sum(usual.objectives)
    assert coldroute.load_run(db=town.db).even_days.extra_cost == pytest.approx(extra, abs=0.01)
    late = [{"time": "05:00", "type": "late", "vehicle": "van-1", "delay_min": 1}]
    revised = coldroute.reschedule(run, late, db=town.db).plan()
    assert sorted(len(route.stops) for route in revised.routes.values()) == [5, 6]
    day = ["--fleet", town.folder / "fleet.toml", "--db", town.db, "--date", "2026-06-02"]
    assert "Even days: " in cli("plan", orders, *day, "--out", town.out, "--iterations", 4)[1]
