import datetime as dt
from zoneinfo import ZoneInfo

import pytest

from coldroute import InputError
from coldroute.ingest.events import read_events
from coldroute.ingest.fleet.reader import read_fleet
from coldroute.model.clock import Day


def read(town, text):
    day = Day(dt.date(2026, 6, 2), ZoneInfo("UTC"))
    return read_events(town.write("events", text), read_fleet(town.fleet()), day)


@pytest.mark.parametrize(
    "text",
    [
        '[\n {"time": "08:05",\n  "type": "cancel", "order_id": "d"}\n]',
        '# Tuesday\n{"time": "08:05", "type": "cancel", "order_id": "d"}\n// more to come',
        "time,type,order_id\n# one, two, three, four\n#08:00,cancel,a\n08:05,cancel,d\n#end",
    ],
    ids=["array", "lines", "csv"],
)
def test_events_may_be_an_array_and_may_have_comments(town, text):
    assert [(event.kind, event.order_id) for event in read(town, text)] == [("cancel", "d")]


@pytest.mark.parametrize(
    "text", ["time,type,order_id\n#N/A,cancel,d", "order_id,time,type\n#1001,08:00,cancle"]
)
def test_a_cell_that_starts_with_a_hash_is_no_comment(town, text):
    with pytest.raises(InputError, match="line 2"):
        read(town, text)
