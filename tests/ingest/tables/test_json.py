import json
from zoneinfo import ZoneInfo

import pytest

from coldroute import InputError
from coldroute.ingest.observations.trips import read_trips
from coldroute.ingest.orders.reader import read_orders
from coldroute.ingest.plans import read_route_table
from coldroute.model.clock import Day
from tests.support import fleet_with

ORDERS = [{"id": name, "at": {"lon": 9, "lat": 50}, "demand": 2} for name in ("#1", "//2")]
LINES = "\n".join(map(json.dumps, ORDERS))


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "a.json").write_text(text, "utf-8")
        return tmp_path / "a.json"

    return write


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (json.dumps(ORDERS), [1, 2]),
        (json.dumps(ORDERS, indent=2), [2, 10]),
        (json.dumps(ORDERS[0], indent=2), [1]),
        (" [ ]\n", []),
        (f"# Tuesday\n  // from the shop\n{LINES}\n# end", [3, 4]),
        (f"// Tuesday\n{json.dumps(ORDERS, indent=2)}", [3, 11]),
    ],
    ids=range(6),
)
def test_each_layout_gives_the_rows_with_their_lines(save, text, lines):
    orders = read_orders(save(text), fleet_with())
    assert [(o.id, o.lat, o.line) for o in orders] == [
        (order["id"], 50, line) for order, line in zip(ORDERS, lines, strict=False)
    ]


def test_an_array_on_one_line_is_a_table_of_trips_or_of_routes(save):
    trip = {"startLon": 9, "startLat": 50, "endLon": 9.1, "endLat": 50, "driver": None}
    trip |= {"startTime": "2026-03-02T09:00:00.000+0000", "endTime": "2026-03-02T09:05:00.000+0000"}
    zone = ZoneInfo("UTC")
    trips = read_trips(save(json.dumps([trip] * 2)), zone, timed=True).trips
    assert trips.duration_s.tolist() == [300, 300]
    routes = save(json.dumps([{"vehicle": "van-1", "order_id": name} for name in "cab"]))
    assert [name for name, _ in read_route_table(routes, Day(None, zone)).stops] == [*"cab"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(ORDERS, indent=2)[:-9], r"line 16: not JSON"),
        (json.dumps([ORDERS[0], 7], indent=2), r"line 10: not a JSON object \(7\)"),
        ("[[1, 2]]", r"line 1: not a JSON object"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps({"jobs": ORDERS}, indent=2), "one JSON object, with the keys jobs, and no"),
        (LINES.replace(" ", "\xa0", 1), r"line 1: .*NO-BREAK SPACE \(U\+00A0\)"),
        ("\u200b" + LINES, r"line 1: .*ZERO WIDTH SPACE"),
        (json.dumps(ORDERS, indent="\u3000"), r"line 2: .*IDEOGRAPHIC SPACE"),
    ],
    ids=range(8),
)
def test_bad_json_gets_one_message_with_its_cause(save, text, message):
    with pytest.raises(InputError, match=message) as raised:
        read_orders(save(text), fleet_with())
    assert "\n" not in str(raised.value)
