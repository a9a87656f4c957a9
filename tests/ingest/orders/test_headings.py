"""Orders as other tools write them: their headings, units, clock formats and dates."""

import datetime as dt
import logging
import re
import shlex
from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest

from coldroute import InputError
from coldroute.argument_names import command_line_names
from coldroute.cli.options import column_mapping
from coldroute.ingest.events import read_events
from coldroute.ingest.fleet.reader import read_fleet
from coldroute.ingest.orders.from_deliveries import orders_input
from coldroute.ingest.orders.reader import read_orders
from coldroute.ingest.tables.reader import TableOptions
from coldroute.model.clock import Day
from tests.support import features

DAY = Day(dt.date(2026, 6, 2), ZoneInfo("Europe/Berlin"))
FLEET = {
    "depots": [{"id": "base", "lon": 9, "lat": 50}],
    "vehicles": [{"id": "van", "capacity": 9}],
}
NINE_TO_TEN = ((9 * 3600, 10 * 3600),)
NO_WINDOW = ((None, None),)


@pytest.fixture
def read(tmp_path, caplog):
    """Read orders that have these further headings and cells. Only warnings are logged."""
    caplog.set_level(logging.WARNING, "coldroute")

    def read(headings, *rows, base="id,lon,lat,demand", day=DAY, fleet=FLEET, **options):
        cells = ["9", "50", "3"][: base.count(",")]
        lines = [",".join([f"o{n}", *cells, row]) for n, row in enumerate(rows)]
        path = tmp_path / "orders.csv"
        path.write_text("\n".join([f"{base},{headings}", *lines]))
        with command_line_names():
            return read_orders(path, read_fleet(fleet), TableOptions(**options), day)

    return read


def hints(message):
    """Return the options that each flag in a message stands for."""
    flags = re.findall(r'--(column|clock-format|date) (\w+="[^"]+"|[\w=-]+)', message)
    parse = {
        "column": lambda text: {"columns": column_mapping(shlex.split(text))},
        "clock-format": lambda text: {"clock_format": text},
        "date": lambda text: {"day": replace(DAY, date=dt.date.fromisoformat(text))},
    }
    return [parse[flag](text) for flag, text in flags if "HEADING" not in text]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Delivery window from,Delivery window to", "09:00,10:00"),
        ("Start,End", "9:00 AM,10:00 AM"),
        ("Opening time,Closing time", "0900,1000"),
        ("earliestDeliveryTime,latestDeliveryTime", "32400,36000"),
        ("READYTIME,DUE DATE", "0.375,0.41667"),
        ("completeAfter,completeBefore", "2026-06-02 09:00,2026-06-02 10:00"),
        ("Start of slot (h),End of slot (h)", "9,10"),
        ("STOP_TW_OPEN_MINS,STOP_TW_CLOSE_MINS", "540,600"),
        ("Time slot,Notes", "09:00 - 10:00,x"),
        ("Opening hours,Notes", "09:00-10:00,x"),
        ("Delivery window,Notes", "0900-1000,x"),
    ],
)
def test_windows_are_recognised_by_their_words_and_pass_through(read, caplog, headings, cells):
    (order,) = read(headings, cells)
    assert order.windows_s == NINE_TO_TEN
    assert order.other_columns == dict(zip(headings.split(","), cells.split(","), strict=True))
    assert not caplog.messages


@pytest.mark.parametrize("is_mapped", [False, True])
@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Duration (min)", "6"),
        ("serviceTimeSeconds", "360"),
        ("Unloading time [s]", "360 s"),
        ("Time at stop (hours)", "0.1"),
        ("service_secs", "0:06:00"),
    ],
)
def test_a_duration_is_converted_from_the_unit_in_its_heading(read, heading, cell, is_mapped):
    (order,) = read(heading, cell, columns={"service_min": heading} if is_mapped else None)
    assert order.service_min == pytest.approx(6)


def test_an_order_reference_is_the_id_before_a_customers(read):
    (order,) = read("Customer ID", "c", base="Order ref,Shipping Lng,Shipping Lat,Total units")
    assert (order.id, order.lon, order.lat, order.demand) == ("o0", 9, 50, 3)


@pytest.mark.parametrize("heading", ["phone_number", "house_number", "street_number", "post_code"])
def test_other_numbers_are_no_id(read, heading):
    with pytest.raises(InputError, match=r"no column 'id'\. It has"):
        read("note", "x", base=f"{heading},lon,lat")


def test_false_friends_pass_through_in_silence(read, caplog):
    cells = {"order_date": "2026-05-01", "created_at": "09:00", "price": "9", "total": "900"}
    cells |= {"start_lon": "8", "Ship to": "Ann", "Total due": "930", "customer_id": "7"}
    (order,) = read(",".join(cells), ",".join(cells.values()))
    (plain,) = read("note", "x")
    assert order == replace(plain, other_columns=cells)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("headings", "cells", "flag"),
    [
        ("From,To", "Ann,Bob", "window_end=To"),
        ("Open,Close", "09:00,noon", "window_start=Open"),
        ("Open,Close", "13:00,09:00", "window_end=Close"),
        ("Open,Close", "900,1000", "window_end=Close"),
        ("Open,Earliest time", "09:00,10:00", "window_start=Open"),
        ("Due,Notes", "175,x", "window_end=Due"),
        ("Start,Notes", "2026-06-02 00:00:00,x", "window_start=Start"),
        ("Duration (min),Notes", "-5,x", 'service_min="Duration (min)"'),
    ],
)
def test_a_guess_that_does_not_fit_is_warned_of_and_not_refused(
    read, caplog, headings, cells, flag
):
    (order,) = read(headings, cells)
    assert (order.windows_s, order.service_min) == (NO_WINDOW, 0)
    assert ",".join(order.other_columns) == headings
    assert f"--column {flag}" in caplog.text


def test_one_bad_guess_leaves_the_others(read):
    (order,) = read("Open,Close,Duration (min)", "09:00,10:00,long")
    assert order.windows_s == NINE_TO_TEN


def test_a_guessed_time_that_the_clocks_skip_is_not_used(read):
    (order,) = read("Open,Close", "02:30,05:00", day=replace(DAY, date=dt.date(2026, 3, 29)))
    assert order.windows_s == NO_WINDOW


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("tw_start,tw_end,Opening hours", "09:00,10:00,06:00-12:00"),
        ("windows,Open,Close", "09:00-10:00,06:00,22:00"),
        ("tw_start,tw_end,Open,Close", "09:00,10:00,06:00,22:00"),
    ],
)
def test_a_guess_does_not_change_a_window_that_is_certain(read, headings, cells):
    assert read(headings, cells)[0].windows_s == NINE_TO_TEN


@pytest.mark.parametrize(
    ("rows", "hours"),
    [
        (["900,1000", "0830,1200"], (9, 10)),
        (["900,1700"], (9, 17)),
        (["900,1020", "480,600"], (15, 17)),
        (["0,43200"], (0, 12)),
        (["0.4,0.5"], (9.6, 12)),
        (["2200,200"], (22, 26)),
    ],
)
def test_the_clock_format_is_decided_for_whole_columns(read, rows, hours):
    order, *_ = read("window_start,window_end", *rows)
    assert (order.window_start_s / 3600, order.window_end_s / 3600) == hours


def test_a_number_among_clock_times_is_an_error(read):
    with pytest.raises(InputError, match="line 3: window_end '75' is not a time of day"):
        read("window_end", "09:00", "75")


def test_an_unknown_clock_format_is_refused(read):
    with pytest.raises(InputError, match=r"no --clock-format 'minute'. Did you mean 'minutes'"):
        read("note", "x", clock_format="minute")


@pytest.mark.parametrize(("cells", "count"), [("900,1000", 2), ("9,17", 1), ("0.30,0.45", 1)])
def test_each_clock_format_that_is_offered_gives_the_time_that_it_promises(read, cells, count):
    with pytest.raises(InputError, match=r"line 2: tw_start .* is ambiguous") as error:
        read("tw_start,tw_end", cells)
    promised = re.findall(r"if it is (\d\d):(\d\d)", str(error.value))
    assert len(promised) == count
    for options, (hour, minute) in zip(hints(str(error.value)), promised, strict=True):
        (order,) = read("tw_start,tw_end", cells, **options)
        assert order.window_start_s == 3600 * int(hour) + 60 * int(minute)


@pytest.mark.parametrize(
    ("heading", "cell", "field", "value"),
    [
        ("Service Time", "7", "service_min", 7),
        ("Driver's unloading time (s)", "420", "service_min", 7),
        ("Gross weight (kg)", "5", "demand", 5),
        ("windw_end", "10:00", "window_end_s", 36000),
        ("Shop time window to", "10:00", "window_end_s", 36000),
        ("Preferred time", "09:00", "window_start_s", 32400),
        ("Preferred time", "09:00-10:00", "windows_s", NINE_TO_TEN),
        ("Agreed delivery date", "2026-06-02", "id", "o0"),
    ],
)
def test_the_hint_for_an_unused_column_works(read, caplog, heading, cell, field, value):
    read(heading, cell)
    (options,) = hints(caplog.text)
    caplog.clear()
    assert getattr(read(heading, cell, **options)[0], field) == value
    assert not caplog.messages


def test_the_hints_for_an_ambiguous_guess_work_together(read, caplog):
    read("Open,Close", "900,1000")
    hhmm, _, start, *_, end = hints(caplog.text)
    for columns in ({}, start["columns"] | end["columns"]):
        assert read("Open,Close", "900,1000", columns=columns, **hhmm)[0].windows_s == NINE_TO_TEN


def test_the_hint_for_a_missing_column_works(read):
    with pytest.raises(InputError) as error:
        read("note", "x", base="id,lon,Lattitude")
    (options,) = hints(str(error.value))
    assert read("note", "x", base="id,lon,Lattitude", **options)[0].lat == 50


def test_the_hint_for_a_weight_names_the_fleets_dimension(read, caplog):
    fleet = FLEET | {"vehicles": [{"id": "van", "capacity": 9, "capacities": {"weight": 99}}]}
    read("Gross weight", "5", fleet=fleet)
    (options,) = hints(caplog.text)
    assert read("Gross weight", "5", fleet=fleet, **options)[0].loads == {"weight": 5}


def test_without_a_demand_each_order_is_one_unit(read, caplog):
    assert [order.demand for order in read("note", "x", "y", base="id,lon,lat")] == [1, 1]
    assert "each order is one unit" in caplog.text


def test_the_columns_are_listed_as_they_were_read(read, caplog):
    caplog.set_level(logging.INFO, "coldroute")
    read("Open,Close,Service (s),note", "480,600,90,x", base="Order ID,lon,lat,demand")
    assert caplog.messages[0].endswith(
        "read 'Order ID' as id, lon, lat, demand, 'Open' as window_start (minutes after midnight), "
        "'Close' as window_end (minutes after midnight), 'Service (s)' as service_min (from s)."
    )


@pytest.mark.parametrize("heading", ["delivery_date", "Due Date", "Date"])
def test_orders_for_other_dates_are_kept_and_counted(read, caplog, heading):
    dates = ["2026-06-02", "06/02/2026", "", "2026-06-01T23:00Z", "3 June 2026", "20260603", "soon"]
    assert len(read(heading, *dates)) == 7
    (warning,) = caplog.messages
    assert "3 of 7 orders are not for 2026-06-02 (2 for 2026-06-03, 1 for 'soon')" in warning
    assert "Remove lines 6-8" in warning


@pytest.mark.parametrize("cell", ["0001-01-01T00:00:00+05:00", "9999-12-31T23:59Z"])
def test_a_databases_stand_in_for_no_date_is_not_refused(read, cell):
    assert read("Delivery date,Deadline", f"{cell},{cell}")[0].windows_s == NO_WINDOW


def test_the_hint_for_a_file_of_another_date_works(read, caplog):
    read("Delivery Date", "13.06.2026", "2026-06-13")
    (options,) = hints(caplog.text)
    caplog.clear()
    read("Delivery Date", "13.06.2026", "2026-06-13", **options)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Open,Close,Service (s),Recipient name,Date", "480,600,90,Ann,2026-06-02"),
        ("Time slot,Parking time (min),Weight", "0800-0900;1400-1500,4,7"),
    ],
)
def test_orders_that_are_passed_back_mean_the_same_even_when_edited(read, caplog, headings, cells):
    (order,) = read(headings, cells)
    edited = replace(order, window_start_s=None, window_end_s=None, more_windows_s=())
    caplog.clear()
    for given in (order, replace(edited, parking_min=None, service_min=0.0)):
        (again,) = read_orders(orders_input([given]), read_fleet(FLEET), day=DAY)
        assert given.other_columns.items() <= again.other_columns.items()
        assert replace(again, line=given.line, other_columns=given.other_columns) == given
    assert not caplog.messages


def test_an_added_order_takes_the_clock_format(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text("time,type,id,lon,lat,demand,tw_start,tw_end\n08:00,add,a,9,50,1,900,1000")
    (event,) = read_events(path, read_fleet(FLEET), DAY, TableOptions(clock_format="hhmm"))
    assert event.order.windows_s == NINE_TO_TEN


def test_plan_takes_the_clock_format_and_prints_the_columns(town, cli):
    orders = town.orders(("a", 400, 0, 1, "900", "1000"))
    given = ("--fleet", town.fleet(), "--db", town.db, "--date", "2026-06-02", "--out", town.out)
    _, _, printed = cli("plan", orders, *given, "--iterations", 5, "--clock-format", "hhmm")
    assert "window_start (hours and minutes)" in printed
    assert "T09:00" in features(town.out, "stops")[0]["properties"]["window_start"]


def test_german_headings_are_read(read):
    headings = "Menge,Lieferung von,Lieferung bis,Standzeit (Min)"
    (order,) = read(headings, "4,09:00,10:00,20", base="id,lon,lat")
    assert (order.demand, order.windows_s, order.service_min) == (4, NINE_TO_TEN, 20)


def test_clock_times_under_an_unknown_heading_get_a_hint_that_works(read, caplog):
    read("Aikaikkuna", "09:00-10:00")
    (options,) = hints(caplog.text)
    assert read("Aikaikkuna", "09:00-10:00", **options)[0].windows_s == NINE_TO_TEN
    caplog.clear()
    read("Viimeistään,known_at", "10:00,08:00")
    (warning,) = caplog.messages
    assert warning.endswith("give --column window_start=Viimeistään (or window_end).")
