"""Python values, which must be read as the same table in a file would be."""

import json
from decimal import Decimal

import geopandas as gpd
import numpy as np
import pytest
import shapely

from coldroute.ingest.crs import read_crs
from coldroute.ingest.orders.from_deliveries import orders_input
from coldroute.ingest.orders.reader import read_orders
from coldroute.ingest.tables.reader import TableOptions
from tests.support import fleet_with

ORDER = {"id": "a", "lon": 116.4, "lat": 39.9, "demand": 1}


def read(orders, **options):
    (order,) = read_orders(orders_input(orders), fleet_with(), TableOptions(**options))
    return order


@pytest.mark.parametrize(
    ("more", "order_id", "keys"),
    [
        ({"order_id": "b"}, "b", "'id' and 'order_id'"),
        ({"shop": {"id": "c"}}, "c", "'id' and 'id'"),
    ],
)
def test_of_two_keys_for_one_column_the_later_is_used_with_a_warning(
    tmp_path, caplog, more, order_id, keys
):
    path = tmp_path / "orders.jsonl"
    path.write_text(json.dumps(ORDER | more))
    assert [read(orders).id for orders in ([ORDER | more], path)] == [order_id] * 2
    assert caplog.text.count(f"the keys {keys} mean one column") == 2


@pytest.mark.parametrize("number", [float, np.float32, Decimal])
def test_a_number_of_any_type_keeps_its_value_and_nan_is_empty(number):
    record = ORDER | {"demand": number("1.125"), "service_min": number("nan")}
    order = read([record], decimal_comma=True)
    assert (order.demand, order.service_min) == (1.125, 0)


@pytest.mark.parametrize("crs", ["gcj02", "EPSG:3067"])
def test_deliveries_are_in_wgs84_whatever_the_crs_of_tables(crs):
    order = read([read([ORDER])], crs=read_crs(crs))
    assert (order.lon, order.lat) == (116.4, 39.9)


def test_a_geometry_column_that_was_renamed_like_any_other_is_found():
    frame = gpd.GeoDataFrame({"id": ["a"], "demand": [1]}, geometry=[shapely.Point(25, 60)])
    order = read(frame.rename(columns={"geometry": "where"}))
    assert (order.lon, order.lat) == (25, 60)
