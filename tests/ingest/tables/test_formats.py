"""One day's invented orders, saved in every way that people save them."""

import datetime as dt
import gzip
import json
import zipfile
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import numpy as np
import openpyxl
import pyogrio
import pyproj
import pytest
import shapely

import coldroute
from coldroute import InputError
from coldroute.ingest import file_limits
from coldroute.ingest.crs import read_crs
from coldroute.ingest.observations.speed_readings import read_speed_readings
from coldroute.ingest.observations.trips import read_trips
from coldroute.ingest.orders.reader import read_orders
from coldroute.ingest.places import read_places
from coldroute.ingest.tables.reader import TableOptions
from coldroute.model.clock import Day
from tests.support import at, fleet_with

DAY = Day(dt.date(2026, 6, 2), ZoneInfo("America/New_York"))
HEADER = ["id", "name", "lon", "lat", "demand", "window_start", "window_end", "service_min"]
ROWS = [
    ["007", "Café Olé", *at(410, 5), 12.5, dt.time(8), dt.time(13, 30), 5],
    ["7", "Müller", *at(605, 390), 1.125, dt.time(9, 20), dt.time(10), 7.5],
    ["A3", "Total", *at(5, 700), 30, None, None, 0],
]
CLEAN = "".join(
    ",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in [HEADER, *ROWS]
)


def text(content, encoding="utf-8"):
    def save(folder):
        (folder / "orders.csv").write_bytes(content.encode(encoding))
        return folder / "orders.csv"

    return save


def workbook(folder, sheets=None):
    """By default: a cover sheet, then a title, a margin, other headings and a row of totals."""
    header = ["Order ID", "Name", "lng", "Latitude", "Qty", "Window Start", "Window End"]
    table = [[*header, "Service (min)"], *ROWS[:2], [], ROWS[2], ["Total", *[None] * 3, 43.625]]
    decorated = [["Tuesday"], [], *([None, *row] for row in table)]
    book = openpyxl.Workbook()
    book.active.append(["Notes for the drivers"])
    for name, rows in (sheets or {"Orders": decorated}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "orders.xlsx")
    return folder / "orders.xlsx"


def parquet(folder):
    table = duckdb.read_csv(text(CLEAN)(folder))
    table.write_parquet(str(folder / "orders.parquet"))
    return folder / "orders.parquet"


def layer(name, crs, rows=ROWS, **options):
    def save(folder):
        to_crs = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
        points = shapely.to_wkb([shapely.Point(to_crs.transform(*row[2:4])) for row in rows])
        cells = {
            heading: np.array([row[i] for row in rows])
            if heading in ("demand", "service_min")
            else np.array([row[i] and str(row[i]) for row in rows], object)
            for i, heading in enumerate(HEADER)
            if heading not in ("lon", "lat")
        }
        names = [heading[:10] if name.endswith("shp") else heading for heading in cells]
        pyogrio.raw.write(
            *(folder / name, points, list(cells.values()), names),
            **{"geometry_type": "Point", "crs": crs, **options},
        )
        return folder / name

    return save


def zipped_shapefile(folder):
    layer("orders.shp", "EPSG:2263")(folder)
    parts = list(folder.glob("orders.*"))
    with zipfile.ZipFile(folder / "layer.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"tuesday/{part.name}")
    return folder / "layer.zip"


def read(path, **options):
    orders = read_orders(path, fleet_with(), TableOptions(**options), DAY)
    return [replace(o, line=0, lon=round(o.lon, 7), lat=round(o.lat, 7)) for o in orders]


SAVED = {
    "utf-16": text(CLEAN.replace(",", "\t"), "utf-16"),
    "gb18030": text(CLEAN, "gb18030"),
    "gb18030 with a mark": text("\ufeff" + CLEAN, "gb18030"),
    "decimal commas": text(CLEAN.replace(",", ";").replace(".", ","), "cp1252"),
    "totals": text(CLEAN + "Total:,,,,43.625,,,12.5\n"),
    "totals with no label": text(CLEAN + ",,,,43.625,,,\n"),
    "joined files": text(CLEAN.replace("A3", ",".join(HEADER) + "\nA3")),
    "workbook": workbook,
    "parquet": parquet,
    "geojson": layer("orders.geojson", "EPSG:4326"),
    "projected geojson": layer("orders.geojson", "EPSG:3857"),
    "geopackage": layer("orders.gpkg", "EPSG:32618"),
    "shapefile in feet": layer("orders.shp", "EPSG:2263"),
    "shapefile with no code": layer("orders.shp", "+proj=laea +lat_0=40 +lon_0=-74 +datum=WGS84"),
    "zipped shapefile": zipped_shapefile,
}


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_clean_files_plan(town, way, caplog):
    def planned(path):
        routes = town.plan(path, search=coldroute.Search(iterations=5, threads=1)).plan().routes
        return [(s.order_id, s.arrival) for route in routes.values() for s in route.stops]

    (town.folder / "saved").mkdir()
    clean, saved = town.write("clean.csv", CLEAN), SAVED[way](town.folder / "saved")
    assert read(saved) == read(clean)
    assert "not used" not in caplog.text
    assert planned(saved) == planned(clean)


@pytest.mark.parametrize(
    "time",
    [
        *("8:00", "08:00:00", "8:00 AM", "8 a.m.", "T08:00", "08:00:00.000", "12:00Z"),
        *("0.333333333", "0.3333", "1899-12-30 08:00:00", "46175.333333", "2 June 2026 8:00"),
        *("2026-06-02T08:00", "2026-06-02T14:00+02:00", "02/06/2026 08:00", "06/02/2026 08:00"),
    ],
)
def test_spellings_of_one_window(tmp_path, time):
    assert read(text(CLEAN.replace("08:00:00", time))(tmp_path))[0].window_start_s == 8 * 3600


@pytest.mark.parametrize(
    ("time", "message"),
    [("0.30", "not a time"), ("8.5", "not a time"), ("2026-06-09 08:00", "not on 2026-06-02")],
)
def test_a_time_that_could_be_misread_is_refused(tmp_path, time, message):
    with pytest.raises(InputError, match=f"line 2: window_start '{time}' is {message}"):
        read(text(CLEAN.replace("08:00:00", time))(tmp_path))


@pytest.mark.parametrize(
    "name", ["广州酒家", "天河区体育西路店", "A区仓库", "陶陶居(北京路)", "鑫源超市"]
)
def test_chinese_is_recognised(tmp_path, name, caplog):
    content = CLEAN.replace("ü", "u").replace("Café Olé", name)
    assert read(text(content, "gb18030")(tmp_path))[0].name == name
    assert "read as GB18030" in caplog.text


@pytest.mark.parametrize("name", ["CONCEIÇÃO", "PÄÄKATU", "Größe", "Müller"])
def test_accents_that_are_also_valid_chinese_stay_accents(tmp_path, name):
    content = CLEAN.replace("ü", "u").replace("Café Olé", name)
    assert read(text(content, "cp1252")(tmp_path))[0].name == name


def test_a_shapefile_that_names_no_code_page_is_judged_like_text(tmp_path):
    path = layer("a.shp", "EPSG:4326", [["1", "广州酒家", *ROWS[0][2:]]], encoding="GBK")(tmp_path)
    path.with_suffix(".cpg").unlink()
    assert read(path)[0].name == "广州酒家"


def test_a_layers_own_system_beats_the_flag_and_one_without_takes_it(tmp_path, town):
    path, clean = layer("a.shp", "EPSG:32618")(tmp_path), town.write("clean.csv", CLEAN)
    utm = read_crs("EPSG:32618")
    assert read(path, crs=utm) == read(clean)
    path.with_suffix(".prj").unlink()
    assert read(path, crs=utm) == read(clean)
    with pytest.raises(InputError, match=r"line 1: .* name the crs"):
        read(path)


def test_a_moved_point_beats_its_stale_fields_and_other_shapes_are_named(town):
    def collection(*geometries):
        fields = {"demand": 1, "Longitude": 5, "lat": 5}
        features = [
            {"type": "Feature", "id": number, "properties": fields, "geometry": geometry}
            for number, geometry in enumerate(geometries)
        ]
        return town.write("a.json", json.dumps({"type": "FeatureCollection", "features": features}))

    point = {"type": "MultiPoint", "coordinates": [[-74, 40.7, 12]]}
    assert [(o.id, o.lon, o.lat) for o in read(collection(point))] == [("0", -74, 40.7)]
    assert read(collection()) == []
    with pytest.raises(InputError, match="line 2: it is a LineString"):
        read(collection(point, {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}))
    with pytest.raises(InputError, match="line 2: lon is empty"):
        read(collection(point, None))


def test_two_sheets_or_layers_that_fit_need_a_flag(tmp_path):
    book = workbook(tmp_path, {"Mon": [HEADER, ROWS[0]], "Tue": [HEADER, ROWS[1]]})
    for name, row in (("Mon", ROWS[0]), ("Tue", ROWS[1])):
        package = layer("a.gpkg", "EPSG:4326", [row], layer=name)(tmp_path)
    for path in (book, package):
        with pytest.raises(InputError, match=r"'Mon' and 'Tue' could each be meant. Give `sheet="):
            read(path)
        assert [order.id for order in read(path, sheet="tue")] == ["7"]


def test_a_workbooks_errors_and_unworked_formulas_are_named_by_row(tmp_path):
    rows = [["Title"], HEADER, [*ROWS[0][:5], "#N/A"], [*ROWS[1][:7], "=2+3"]]
    with pytest.raises(InputError, match=r"(?s)line 3: window_start '#N/A'.*line 4: .*'=2\+3'"):
        read(workbook(tmp_path, {"a": rows}))


def test_a_workbooks_numbers_are_read_as_shown_and_whatever_the_decimal_flag(tmp_path):
    path = workbook(tmp_path, {"a": [HEADER, [7, *ROWS[1][1:7], "1.200"]]})
    book = openpyxl.load_workbook(path)
    book["a"]["A2"].number_format = "000"
    book.save(path)
    (order,) = read(path, decimal_comma=True)
    assert (order.id, order.demand, order.service_min) == ("007", 1.125, 1200)


def test_the_old_excel_format(tmp_path):
    packed = Path(__file__).parents[2] / "data" / "orders.xls.gz"
    (tmp_path / "a.xls").write_bytes(gzip.decompress(packed.read_bytes()))
    (order,) = read_orders(tmp_path / "a.xls", fleet_with())
    assert (order.id, order.line, order.demand, order.window_start_s) == ("7", 3, 12.5, 30_600)


@pytest.mark.parametrize("way", ["workbook", "parquet", "geojson", "geopackage"])
def test_a_file_that_is_cut_short_is_bad_input(tmp_path, way):
    path = SAVED[way](tmp_path)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="again"):
        read(path)


def test_places_trips_and_speeds_come_through_the_same_reader(tmp_path):
    places = [place.position for place in read_places(layer("a.gpkg", "EPSG:32618")(tmp_path))[1]]
    assert np.allclose(places, [row[2:4] for row in ROWS], rtol=0, atol=1e-7)

    header = ["Pickup Time", "from_lon", "from_lat", "to_lon", "to_lat", "duration_min"]
    row = [dt.datetime(2026, 6, 2), -74, 40.7, -73.99, 40.71, dt.timedelta(seconds=330)]
    trips = read_trips(workbook(tmp_path, {"a": [header, row]}), DAY.zone, timed=True).trips
    assert (trips.departure_s[0], trips.duration_s[0]) == (DAY.midnight_s, 330)

    header = ["From Node", "To Node", "Speed (km/h)", "Hour", "Year", "Month", "Day"]
    row = [11_222_333_444, 5, 23.5, dt.time(8), 2026, "June", 2]
    file = read_speed_readings(workbook(tmp_path, {"a": [header, row]}), (-1, -1))
    assert [column[0] for column in vars(file.readings).values()] == [11_222_333_444, 5, 1, 8, 23.5]


def test_an_order_called_total_that_lacks_a_cell_is_not_skipped(tmp_path):
    with pytest.raises(InputError, match="line 5: lat is empty"):
        read(text(CLEAN + "Total,,-74,,3,,,\n")(tmp_path))


def test_every_bad_line_is_named_however_many_there_are(tmp_path):
    content = "id,lon,lat,demand\n" + "".join(f"{n},-74,40.7,x\n" for n in range(150))
    with pytest.raises(InputError, match=r"(?s)line 101: demand.* 50 more, on lines 102-151"):
        read(text(content)(tmp_path))


@pytest.mark.parametrize(
    ("heading", "warning"),
    [("tw_strt", "looks like 'window_start'"), ("Service Time", "names no unit")],
)
def test_a_heading_near_any_known_spelling_is_pointed_out(tmp_path, caplog, heading, warning):
    read(text(f"id,lon,lat,demand,{heading}\n1,-74,40.7,1,5\n")(tmp_path))
    assert warning in caplog.text


def test_the_flag_that_a_message_names_settles_it_in_plan_and_check(town, cli):
    orders = town.orders(("a", 400, 0, '"0,5"', "", ""), ("b", 600, 0, '"1,200"', "", ""))
    given = ("--fleet", town.fleet(), "--db", town.db, "--date", "2026-06-02")
    plan = ("plan", orders, *given, "--out", town.out, "--iterations", 5, "--json")
    code, _, error = cli(*plan)
    assert code == 2
    assert "line 3: demand '1,200' is ambiguous. Give --decimal-point if it is 1200" in error
    assert json.loads(cli(*plan, "--decimal-point")[1])["unassigned"]
    assert not json.loads(cli(*plan, "--decimal-comma")[1])["unassigned"]
    check = ("check", town.out, "--orders", orders, *given)
    assert [cli(*check, *flag)[0] for flag in ([], ["--decimal-comma"], ["--decimal-point"])] == [
        *(2, 0, 1)
    ]


def test_check_takes_the_flags_for_a_table_of_routes_too(town):
    routes = {day: [["Lorry", "Order ID"], ["van-1", day]] for day in ("Mon", "Tue")}
    orders = town.write("a.csv", "id,lon,lat,Crates\nTue,-74,40.7,1\n")
    report = coldroute.check(
        workbook(town.folder, routes),
        **{"db": town.db, "orders": orders, "fleet": town.fleet(), "date": DAY.date},
        **{"sheet": "Tue", "columns": {"vehicle": "Lorry", "demand": "Crates"}},
    )
    assert (report.ok, report.served) == (True, 1)


@pytest.mark.parametrize("way", ["utf-16", "workbook", "parquet", "geojson", "geopackage"])
def test_too_many_rows_are_refused_in_every_format(tmp_path, monkeypatch, way):
    monkeypatch.setattr(file_limits, "MAX_STOPS", 2)
    with pytest.raises(InputError, match=r"it has \d rows, and the limit is 2"):
        read(SAVED[way](tmp_path))


def test_a_spreadsheets_empty_rows_do_not_count_against_the_limit(tmp_path):
    assert len(read(text(CLEAN + ",,,\n" * (file_limits.MAX_STOPS + 1))(tmp_path))) == 3


def test_a_file_that_is_too_large_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(file_limits.MAX_BYTES + 1)  # sparse, so it takes no room
    with pytest.raises(InputError, match="it is over the limit of 2 GB"):
        read(tmp_path / "a.csv")


def test_a_file_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    book = workbook(tmp_path)
    monkeypatch.setattr(file_limits, "MAX_BYTES", book.stat().st_size)
    for name in ("a.csv.gz", "a.osm.gz"):
        (tmp_path / name).write_bytes(gzip.compress(b" " * 100_000))
    for path in (book, tmp_path / "a.csv.gz"):
        with pytest.raises(InputError, match="unpacked, it is over the limit"):
            read(path)
    with pytest.raises(InputError, match="unpacked, it is over the limit"):
        coldroute.ingest_osm(tmp_path / "a.osm.gz", db=tmp_path / "new.duckdb")
