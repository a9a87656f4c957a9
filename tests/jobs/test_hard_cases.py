"""Awkward days, followed from the files to the plan. Their parts have tests of their own."""

import datetime as dt
import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

import coldroute
from coldroute.jobs.common.city import load_city
from coldroute.model.network.speeds import Speeds
from coldroute.model.network.travel_time_spread import Spread
from coldroute.solvers.core import budget
from coldroute.store import database, speeds
from tests.support import features


def test_a_sunday_night_window_ends_on_monday_at_mondays_speeds(town):
    limits, level = Speeds.from_limits(load_city(town.db).roads), np.zeros(168)
    level[:24] = np.log(4)
    now = dt.datetime.now(dt.UTC)
    summary = coldroute.FitSummary(fitted_at=now, trips=0, road_share=0, trip_overhead_s=0)
    with database.writing(town.db) as db:
        speeds.save_speeds(
            db, Speeds(limits.patterns, limits.mix, level), Spread.assumed(), summary, 0
        )
    orders = town.orders(("a", 600, 0, 1, "22:00", "02:00", 180), more=",service_min")
    run = town.plan(orders, town.fleet(opens="21:00", closes="02:00"), date="2026-06-07")
    (route,) = run.plan().routes.values()
    (stop,) = route.stops
    assert (stop.arrival.isoweekday(), stop.departure.isoweekday()) == (7, 1)
    assert (stop.arrival - route.departure).seconds == pytest.approx(60, abs=2)
    assert (route.return_time - stop.departure).seconds == pytest.approx(240, abs=2)


def test_too_much_demand_stops_at_its_time_limit_with_reasons(town, monkeypatch):
    ticks = itertools.count(step=0.05)  # A clock that moves each time that it is read
    monkeypatch.setattr(budget, "time", SimpleNamespace(perf_counter=lambda: next(ticks)))
    orders = town.orders(*((f"o{n}", 20 * n, 400, 30) for n in range(40)))
    run = town.plan(orders, search=coldroute.Search(time_limit_s=1, threads=1))
    assert 1 <= run.effort.seconds < 1.5
    assert [order.code for order in run.plan().unassigned] == ["crowded_out"] * 31


def test_three_orders_at_one_address_give_valid_layers(town):
    run = town.plan(town.orders(*((name, 300, -10, 0) for name in "abc")))
    (route,) = run.plan().routes.values()
    assert [shapely.from_wkb(leg).length for leg in route.legs_wkb[1:3]] == [0, 0]
    drawn = [*features(town.out, "routes"), *features(town.out, "stops")]
    assert [shapely.geometry.shape(each["geometry"]).is_valid for each in drawn] == [True] * 4


def test_ids_that_differ_by_zeros_reach_the_outputs_as_typed(town):
    town.plan(town.orders(("007", 400, 0, 1), ("7", 600, 0, 1)))
    coldroute.export_run(db=town.db, out=town.out)
    assert {s["properties"]["order_id"] for s in features(town.out, "stops")} == {"007", "7"}


def test_one_order_is_planned_and_no_vehicles_is_bad_input(town):
    orders = town.orders(("a", 400, 0, 10))
    assert [len(route.stops) for route in town.plan(orders).plan().routes.values()] == [1]
    with pytest.raises(coldroute.InputError, match=r"fleet.toml, line \d+: there are no vehicles"):
        town.plan(orders, town.fleet(count=0))


def test_a_plan_that_serves_nobody_is_warned_of(town, caplog):
    (heavy,) = town.plan(town.orders(("a", 400, 0, 500))).plan().unassigned
    assert "orders.csv serves no order" in caplog.text
    assert heavy.reason in caplog.text
