import pytest

from coldroute.ingest.fleet.reader import read_fleet
from coldroute.ingest.orders.reader import read_orders
from coldroute.planning.orders import wrap_order_times


@pytest.mark.parametrize(
    ("hours", "release", "window", "released_h"),
    [
        (("06:00", "06:00"), "05:00", ("", ""), 5),
        (("06:00", "06:00"), "05:00", ("08:00", "10:00"), 5),
        (("06:00", "06:00"), "05:00", ("01:00", "03:00"), 5),
        (("06:00", "06:00"), "01:00", ("02:00", "03:00"), 25),
        (("18:00", "18:00"), "17:00", ("", ""), 17),
        (("22:00", "06:00"), "05:00", ("", ""), 29),
    ],
)
def test_a_release_shortly_before_opening_stays_on_its_day(
    town, hours, release, window, released_h
):
    orders = town.orders(("a", 400, 0, 1, *window, release), more=",release_time")
    fleet = read_fleet(town.fleet(1, *hours))
    (order,) = read_orders(orders, fleet)
    assert wrap_order_times(order, fleet).release_s == released_h * 3600
