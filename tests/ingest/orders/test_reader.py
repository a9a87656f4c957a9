import gzip
from dataclasses import replace

import pytest

from coldroute import InputError
from coldroute.ingest.orders.reader import read_orders
from coldroute.ingest.tables.reader import TableOptions
from tests.support import fleet_with

CLEAN = """\
id,name,lon,lat,demand,window_start,window_end,door
007,Café Olé,-73.99,40.71,12.5,08:00,13:30,back
7,B,-73.98,40.72,0,22:00,02:00,
"""


def read(tmp_path, content, **options):
    path = tmp_path / "orders.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return [
        replace(order, line=0)
        for order in read_orders(path, fleet_with("fish"), TableOptions(**options))
    ]


def test_ids_stay_as_typed_and_other_columns_pass_through(tmp_path):
    first, second = read(tmp_path, CLEAN)
    assert (first.id, first.name, first.demand) == ("007", "Café Olé", 12.5)
    assert first.other_columns == {"door": "back"}
    assert (second.id, second.window_start_s, second.window_end_s) == ("7", 22 * 3600, 26 * 3600)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode()),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ", "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Orders for Tuesday\n\n" + CLEAN.replace("back\n", "back\n,,,,\n\n"),
        CLEAN.replace("id,name,lon", "Order ID,NAME,Longitude").replace("window_s", "Window S"),
        CLEAN.replace("08:00", "8:00 AM").replace("13:30", "1:30 pm").replace("22:00", "22:00:00"),
    ],
    ids=range(14),
)
def test_files_as_people_save_them_read_alike(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, CLEAN)


def test_flags_name_a_heading_and_an_encoding(tmp_path):
    content = CLEAN.replace("demand", "重量").replace("Café Olé", "广州酒家").encode("gb18030")
    first, _ = read(tmp_path, content, columns={"demand": "重量"}, encoding="gb18030")
    assert (first.name, first.demand) == ("广州酒家", 12.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lon,", "longtude,", "line 1: there is no column 'lon'. Is it 'longtude'"),
        ("door", "LON", "line 1: 'lon' and 'LON' could both be 'lon'"),
        ("13:30", "07:00", "line 2: the window ends at 07:00, before it starts at 08:00"),
        ("13:30", "13:75", "line 2: window_end '13:75' is not a time of day"),
        ("12.5", '"1,200"', "line 2: demand '1,200' is ambiguous"),
        ("12.5", "nan", "line 2: demand 'nan' is not a number"),
        ("12.5", "-1", "line 2: demand is -1"),
        ("12.5", "", "line 2: demand is empty"),
        ("007", "7", "line 3: id '7' is also on line 2"),
        ("-73.98,40.72", "23.1,113.3", "line 3: lon 23.1 and lat 113.3 look swapped"),
        ("Café Olé", "Smith, Jones", "line 2: it has more cells than the header"),
        ("Café", '"Café', "line 2: unexpected end of data"),
        ("door", "product", "line 2: product 'back' is not in the fleet file"),
        (CLEAN, "", "line 1: the file is empty"),
    ],
)
def test_an_error_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"orders.csv, {message}"):
        read(tmp_path, CLEAN.replace(old, new))


def test_all_errors_are_reported_together(tmp_path):
    with pytest.raises(InputError, match=r"(?s)line 2: demand.*line 3: lat"):
        read(tmp_path, CLEAN.replace("12.5", "a lot").replace("40.72", "north"))


def test_a_heading_that_nearly_matches_is_pointed_out(tmp_path, caplog):
    read(tmp_path, CLEAN.replace("window_end", "windw_end"))
    assert "'windw_end' is not used, but looks like 'window_end'" in caplog.text


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Молоко", "cp1251"), ("مطعم", "cp1256")],
)
def test_another_script_is_not_mistaken_for_windows_1252(tmp_path, name, encoding):
    with pytest.raises(InputError, match=r"line 2: not UTF-8 text.*`encoding`"):
        read(tmp_path, CLEAN.replace("Café Olé", name).encode(encoding))
