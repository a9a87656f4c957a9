import csv
import datetime as dt

import pytest

import coldroute
from coldroute import InputError
from tests.support import at, features

COLUMNS = ",pickup_id,product,service_min"
FARM = ("farm", 700, -5, "", "08:00", "09:00", "", "", 10)
DAIRY = ("dairy", 100, -5, 60, "", "", "farm", "fish", 10)


def sequences(run):
    return sorted([stop.order_id for stop in r.stops] for r in run.plan().routes.values())


def reasons(run):
    return {left.order_id: left.code for left in run.plan().unassigned}


def test_goods_are_picked_up_first_and_age_from_then(town):
    run = town.plan(town.orders(FARM, DAIRY, more=COLUMNS))
    (route,) = run.plan().routes.values()
    pickup, delivery = route.stops
    assert (pickup.order_id, pickup.quality_loss, delivery.loaded_at) == (
        "farm",
        0,
        pickup.departure,
    )
    hours = (delivery.service_start - pickup.departure) / dt.timedelta(hours=1)
    assert delivery.quality_loss == pytest.approx(60 * 20 * 0.02 * hours, rel=0.02)
    assert features(town.out, "routes")[0]["properties"]["load"] == 60
    assert coldroute.check(town.out, db=town.db).timed == run.plan()
    assert sequences(town.plan(run.orders)) == [["farm", "dairy"]]

    coldroute.export_run(db=town.db, out=town.folder / "sheets.csv", format="csv")
    steps = list(csv.DictReader((town.folder / "sheets.csv").open(encoding="utf-8-sig")))[1:3]
    assert [(step["goods"], step["load_order"]) for step in steps] == [
        ("pick up fish 60 for dairy", ""),
        ("fish 60 from farm", ""),
    ]


def test_one_kitchen_supplies_several_schools_within_the_capacity(town):
    rows = [(name, east, -5, 60, "", "", "kitchen") for name, east in (("a", 500), ("b", 700))]
    orders = town.orders(("kitchen", 300, -5, "", "", "", ""), *rows, more=",pickup_id")
    (served,) = sequences(town.plan(orders, town.fleet(count=1)))
    assert served == ["kitchen/a", "a", "kitchen/b", "b"] or served == [
        "kitchen/b",
        "b",
        "kitchen/a",
        "a",
    ]


def test_the_time_aboard_counts_from_the_pickup(town):
    for opens, left_out in (
        ("09:30", {}),
        ("10:30", dict.fromkeys(("farm", "dairy"), "too_long_aboard")),
    ):
        fleet = town.write("own.toml", town.fleet().read_text() + "max_aboard_min = 30")
        orders = town.orders(FARM, (*DAIRY[:4], opens, *DAIRY[5:]), more=COLUMNS)
        assert reasons(town.plan(orders, fleet)) == left_out


def test_a_pair_with_one_end_off_the_map_is_left_out_whole(town):
    run = town.plan(town.orders(("farm", 90_000, *FARM[2:]), DAIRY, more=COLUMNS))
    assert reasons(run) == {"farm": "off_the_map", "dairy": "pair"}


@pytest.mark.parametrize("routes", ["van-1,dairy\nvan-1,farm", "van-1,farm\nvan-2,dairy"])
def test_check_names_a_pair_that_is_reversed_or_parted(town, routes):
    own, orders = (
        town.write("own.csv", f"vehicle,order_id\n{routes}\n"),
        town.orders(FARM, DAIRY, more=COLUMNS),
    )
    report = coldroute.check(own, orders=orders, fleet=town.fleet(), db=town.db, date="2026-06-02")
    assert {each.rule for each in report.violations} == {"pair"}
    assert sequences(town.plan(orders, start=own)) == [["farm", "dairy"]]


@pytest.mark.parametrize(
    ("time", "event", "left_out"),
    [
        (
            "07:00",
            {"type": "cancel", "order_id": "dairy"},
            {"dairy": "cancelled", "farm": "cancelled"},
        ),
        (
            "07:00",
            {"type": "cancel", "order_id": "farm"},
            {"dairy": "cancelled", "farm": "cancelled"},
        ),
        ("08:05", {"type": "cancel", "order_id": "dairy"}, {"dairy": "cancelled"}),
        ("07:00", {"type": "breakdown", "vehicle": "van-1"}, {}),
        ("08:05", {"type": "breakdown", "vehicle": "van-1"}, {"dairy": "stranded"}),
        ("08:05", {"type": "late", "vehicle": "van-1", "delay_min": 20}, {}),
    ],
)
def test_a_revision_keeps_a_pair_together(town, time, event, left_out):
    run = town.plan(town.orders((*FARM[:5], "08:00", *FARM[6:]), DAIRY, more=COLUMNS))
    revised = coldroute.reschedule(run, [{"time": time, **event}], db=town.db, out=town.out)
    assert (reasons(revised), coldroute.check(town.out, db=town.db).violations) == (left_out, ())
    if not left_out:
        ((pickup, delivery),) = (route.stops for route in revised.plan().routes.values())
        assert delivery.loaded_at == pickup.departure


def test_a_vehicle_under_way_takes_a_new_pair_without_returning(town):
    run = town.plan(town.orders(("a", 700, -5, 1, "08:00", "08:00", 30), more=",service_min"))
    place = [dict(zip(("lon", "lat"), at(east, -5), strict=True)) for east in (500, 300)]
    added = [{"id": "from", **place[0]}, {"id": "to", "demand": 5, "pickup_id": "from", **place[1]}]
    revised = coldroute.reschedule(
        run, [{"time": "08:10", "type": "add", **each} for each in added], db=town.db
    )
    assert (sequences(revised), revised.plan().routes["van-1"].pauses) == (
        [["a", "from", "to"]],
        (),
    )


def test_a_pickups_own_demand_must_agree_with_its_deliveries(town):
    with pytest.raises(InputError, match="line 2: pickup 'farm' has a demand of 7"):
        town.plan(town.orders((*FARM[:3], 7, *FARM[4:]), DAIRY, more=COLUMNS))


def test_an_order_that_fits_no_vehicle_is_split_on_request(town):
    orders = town.orders(("big", 300, -5, 250, "", ""), ("small", 500, -5, 40, "", ""))
    (left,) = town.plan(orders).plan().unassigned
    assert "split_orders" in left.reason
    fleet = town.fleet(top="split_orders = true\n")
    run = town.plan(orders, fleet)
    assert {name: order.demand for name, order in run.orders.items()} == {
        "big/1": 100, "big/2": 100, "big/3": 50, "small": 40
    }  # fmt: skip
    assert (reasons(run), coldroute.check(town.out, db=town.db, orders=orders).ok) == ({}, True)
    assert town.plan(run.orders, fleet).orders.keys() == run.orders.keys()
    cancel = [{"time": "05:00", "type": "cancel", "order_id": "big"}]
    assert sequences(coldroute.reschedule(run, cancel, db=town.db)) == [["small"]]


def test_parts_suit_a_mixed_fleet_and_each_has_its_own_pickup(town):
    fleet = town.fleet(
        top="split_orders = true\n", more='[[vehicles]]\nid = "truck"\ncapacity = 300'
    )
    run = town.plan(town.orders(FARM, (*DAIRY[:3], 450, *DAIRY[4:]), more=COLUMNS), fleet)
    parts = {order.pickup_id: order.demand for order in run.orders.values() if order.pickup_id}
    assert (parts, reasons(run)) == (
        {"farm/dairy/1": 300, "farm/dairy/2": 100, "farm/dairy/3": 50},
        {},
    )
