import csv
import datetime as dt
import io
from dataclasses import replace

import openpyxl
import pytest

import coldroute
from coldroute.export.encoding import to_sheet_csv


@pytest.fixture
def rows(day, tmp_path):
    coldroute.export_run(2, db=day.db, out=tmp_path / "sheets.csv", format="csv")
    with (tmp_path / "sheets.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_sheet_lists_every_step_of_the_day(day, rows):
    for vehicle, route in day.revision.plan().routes.items():
        stops = [row for row in rows if (row["vehicle"], row["step"]) == (vehicle, "stop")]
        assert [(row["order_id"], row["service_start"]) for row in stops] == [
            (stop.order_id, stop.service_start.isoformat(" ")[:16]) for stop in route.stops
        ]
    own = [row for row in rows if row["vehicle"] == "van-1"]
    assert [row["step"] for row in own[:6]] == ["start", "stop", "stop", "reload", "break", "stop"]
    assert [row["trip"] for row in own[:6]] == ["1", "1", "1", "2", "2", "2"]
    assert (own[5]["change"], own[-2]["late_min"], own[-1]["step"]) == ("added", "7.0", "end")
    assert next(row for row in rows if row["order_id"] == "001")["window"] == "08:00\u201308:40"


def test_loading_in_order_puts_each_next_delivery_at_the_door(rows):
    trips = {(row["vehicle"], row["trip"]) for row in rows}
    assert ("van-1", "2") in trips
    for trip in trips:
        stops = [row for row in rows if (row["vehicle"], row["trip"]) == trip and row["order_id"]]
        hold = sorted(stops, key=lambda row: int(row["load_order"]))
        assert [int(row["load_order"]) for row in hold] == list(range(1, len(stops) + 1))
        assert [hold.pop() for _ in stops] == stops


def test_a_night_shift_names_the_next_day(town):
    orders = town.orders(("a", 400, 0, 1, "23:30", "23:50"), ("b", 400, 0, 1, "25:10", "28:00"))
    town.plan(orders, town.fleet(opens="22:00", closes="06:00"), date="2026-03-07")
    coldroute.export_run(db=town.db, out=town.folder / "sheets.csv", format="csv")
    text = (town.folder / "sheets.csv").read_text("utf-8-sig")
    assert "2026-03-08 01:10,2026-03-08 01:10,Sun 01:10\u2013Sun 04:00" in text


def test_no_cell_of_the_csv_is_a_formula(day, rows):
    cells = {cell for row in rows for cell in (*row, *row.values())}
    assert {"'=1+1", "'@SUM(A1)", "'+358401234", "'=a\"b", "-5", day.run.orders["002"].name} < cells
    assert [cell for cell in cells if cell.startswith(("=", "+", "@"))] == []


@pytest.mark.parametrize("text", ["=A1", " =A1", "\t1", "\r=A1", "-1+A1", "-", "+1", "-1\n=A1"])
def test_each_way_to_start_a_formula_is_guarded(text):
    written = to_sheet_csv([[text, -1.5, "a\r=A1"]])
    assert list(csv.reader(io.StringIO(written))) == [[f"'{text}", "-1.5", "a\r=A1"]]


def test_the_workbook_holds_text_as_text_and_times_as_times(day, rows, tmp_path):
    coldroute.export_run(2, db=day.db, out=tmp_path / "sheets.xlsx", format="xlsx")
    book, routes = openpyxl.load_workbook(tmp_path / "sheets.xlsx"), day.revision.plan().routes
    assert book.sheetnames == [*routes, "van_9", "All steps"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "d"}
    headings, *steps = book["All steps"].values
    steps = [dict(zip(headings, step, strict=True)) for step in steps]
    assert [str(step["load_order"] or "") for step in steps] == [row["load_order"] for row in rows]
    stops = [stop for route in routes.values() for stop in route.stops]
    for step, stop in zip((step for step in steps if step["order_id"]), stops, strict=True):
        assert (step["order_id"], step["name"]) == (
            stop.order_id,
            day.run.orders[stop.order_id].name,
        )
        assert abs(step["arrival"] - stop.arrival.replace(tzinfo=None)) < dt.timedelta(seconds=0.5)
    first_cells = [row[0] for row in book["van-1"].values]
    assert sum(str(cell).startswith("Loading order") for cell in first_cells) == 2
    assert book["van_9"]["A2"].value == "Changed: =Order 012 is off."


@pytest.mark.parametrize("name", ["x" * 40_000, f"<r>{'x' * 40_000}</r>", "🐟" * 20_000], ids="abc")
def test_text_that_is_too_long_for_excel_is_marked_and_warned_of(day, tmp_path, caplog, name):
    orders = {**day.run.orders, "001": replace(day.run.orders["001"], name=name)}
    coldroute.export_run(replace(day.run, orders=orders), out=tmp_path / "a.xlsx", format="xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["All steps"]
    (cell,) = (cell for row in sheet for cell in row if str(cell.value).startswith(name[:9]))
    assert cell.value.endswith(" [cut]")
    assert 32_766 <= len(cell.value.encode("utf-16-le")) // 2 <= 32_767
    assert f"'All steps', cell {cell.coordinate}: cut" in caplog.text
