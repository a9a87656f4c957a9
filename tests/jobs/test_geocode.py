import csv
import json
from dataclasses import replace
from types import SimpleNamespace

import geopandas
import pandas as pd
import pytest

import coldroute
from coldroute.ingest.osm import nominatim
from tests.fixtures.addresses import house, terrace
from tests.fixtures.osm_services import OsmServices
from tests.support import at, way, write_osm

STREETS = {"Mill Street": 0, "Back Lane": 70, "East 4th Street": 400, "West 4th Street": 800}
FLEET = {
    "depots": [{"id": "yard", "address": "2 Mill St", "open": "06:00"}],
    "vehicles": [{"id": "van", "count": 2, "capacity": 100}],
}
SHEET = """\
id,address,note
found,"10 Mill St., Milltown",+44 1234
between,21 Mill Street,
vague,Back Lane,
twice,10 4th Street,
nowhere,5 Mull Road,
blank,,
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    ways = [way((0, y), (400, y), name=name) for name, y in STREETS.items()]
    ways += [way(*((x, y) for y in STREETS.values()), name=f"Avenue {x}") for x in (0, 400)]
    houses = [house(300, 50, "Mill Street", 61, city="Milltown", postcode="10001")]
    for name in ("Mill Street", "East 4th Street", "West 4th Street"):
        houses += terrace(name, STREETS[name], [1, 2, 10, 11, 31], city="Milltown")
    folder = tmp_path_factory.mktemp("village")
    ways += [each._replace(tags={}) for each in houses]
    write_osm(folder / "map.osm", ways, barriers={each.id: each.tags for each in houses})
    assert coldroute.ingest_osm(folder / "map.osm", db=folder / "city.duckdb").addresses == 16
    return folder


@pytest.fixture
def village(source, town):
    town.db.write_bytes((source / "city.duckdb").read_bytes())
    return town


def rows_of(path, delimiter=","):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def save(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


def find(village, address, **options):
    return coldroute.geocode([{"address": address}], db=village.db, **options).matches[0]


def served(run):
    return {s.order_id: s for route in run.plan().routes.values() for s in route.stops}


def test_geocode_writes_the_same_rows_with_their_matches(village):
    out = village.folder / "found.csv"
    report = coldroute.geocode(village.write("sheet.csv", SHEET), db=village.db, out=out)
    rows = rows_of(out)
    assert [row["id"] for row in rows] == [line.split(",")[0] for line in SHEET.splitlines()[1:]]
    kinds = ["exact", "interpolated", "street", "ambiguous", "none", "none"]
    assert [row["match"] for row in rows] == [match.kind for match in report.matches] == kinds
    assert (float(rows[0]["lon"]), float(rows[0]["lat"])) == at(50, -15)
    assert rows[0]["matched_address"] == "10 Mill Street, Milltown"
    assert rows[0]["note"] == "'+44 1234"  # A spreadsheet would take it for a formula.
    assert (rows[3]["lon"], rows[3]["lat"]) == ("", "")
    assert "10 East 4th Street" in rows[3]["match_note"]


def test_a_sheet_of_addresses_is_planned_as_far_as_they_are_found(village, caplog):
    run = village.plan(village.write("sheet.csv", SHEET), FLEET)
    assert served(run).keys() == {"found", "between", "vague"}
    left = {each.order_id: each for each in run.plan().unassigned}
    assert left["twice"].code == "ambiguous_address"
    assert "10 East 4th Street" in left["twice"].reason
    assert "10 West 4th Street" in left["twice"].reason
    assert left["nowhere"].code == left["blank"].code == "unknown_address"
    assert "sheet.csv, line 4: 'Back Lane' is doubtful. It has no number" in caplog.text
    assert "sheet.csv, line 6: '5 Mull Road' has no position" in caplog.text
    assert coldroute.load_run(run.id, db=village.db).orders == run.orders
    assert coldroute.check(village.out, db=village.db).ok
    again = village.plan(run.orders, run.fleet_toml, start=run)
    assert [replace(o, line=0) for o in again.orders.values()] == [
        replace(o, line=0) for o in run.orders.values()
    ]


def test_an_order_without_a_position_is_in_every_output(village):
    run = village.plan(village.write("sheet.csv", SHEET), FLEET)
    features = json.loads((village.out / "unassigned.geojson").read_text())["features"]
    assert [each["geometry"] for each in features] == [None] * 3
    assert run.plan().to_geodataframe("unassigned").geometry.isna().sum() == 3
    assert "twice" not in run.plan()._repr_html_().partition("<svg")[2]
    for name, file in {
        "gpkg": "",
        "shapefile": "/unassigned.shp",
        "flatgeobuf": "/unassigned.fgb",
    }.items():
        out = village.folder / f"out.{name}"
        coldroute.export_run(run, out=out, format=name, db=village.db)
        layer = geopandas.read_file(f"{out}{file}", layer="unassigned")
        assert sorted(layer["order_id"]) == ["blank", "nowhere", "twice"]
    for name in ("gpx", "kml"):
        coldroute.export_run(run, out=village.folder / f"out.{name}")
        assert "nowhere" in (village.folder / f"out.{name}").read_text()
    coldroute.export_run(run, out=village.folder / "parquet", format="geoparquet")
    assert b"NaN" not in (village.folder / "parquet/unassigned.parquet").read_bytes()
    coldroute.export_run(run, out=village.folder / "sheets.csv")
    assert "Back Lane, Milltown (street)" in (village.folder / "sheets.csv").read_text()


def test_the_van_stops_in_the_street_of_the_address(village):
    """Number 61 is 50 m from its own street, and 20 m from the lane behind it."""
    lon, lat = at(300, 50)
    orders = [{"id": "typed", "address": "61 Mill St"}, {"id": "point", "lon": lon, "lat": lat}]
    walks = {name: stop.walk_m for name, stop in served(village.plan(orders, FLEET)).items()}
    assert walks == pytest.approx({"typed": 50, "point": 20}, abs=0.5)
    reviewed = coldroute.geocode(orders, db=village.db).to_dataframe()
    assert served(village.plan(reviewed, FLEET))["typed"].walk_m == walks["typed"]
    assert served(village.plan(orders, FLEET | {"max_walk_m": 30}))["typed"].walk_m < 30


@pytest.mark.parametrize(
    "text",
    [
        "Order No;Strasse;Hausnummer;PLZ;Ort\n1;Mill Street;10;10001;Milltown",
        "id,House number,Street,City\n1,10,Mill Street,Milltown",
        "id,Street,No\n1,Mill Street,10",
        "No,Street,id\n11,10 Mill Street,1",
        "Order ID,Billing Address1,Shipping Address1,Shipping Address2,Shipping Zip\n"
        "1,1 Mill St,10 Mill St,Apt 2,10001",
        "id,Customer address,Delivery address\n1,1 Mill St,10 Mill St",
        "id,Address,Delivery Street\n1,1 Mill St,10 Mill St",
        "id,Straße,Haus-Nr.,Lieferstraße,Liefer-Hausnummer\n1,Mill St,1,Mill St,10.0",
        "id,Address 1&2 (Billing),Address 1&2 (Shipping)\n1,1 Mill St,10 Mill St",
        "id,address,lon,lat\n1,10 Mill St,0,0",
        "id,order_line,address,qty\n1,1,,2\n1,2,10 Mill St,3\nTotal,,,5",
    ],
)
def test_an_address_may_come_in_parts_and_under_other_headings(village, text):
    day = coldroute.check(
        [{"vehicle": "van-1", "order_id": "1"}],
        orders=village.write("sheet.csv", text),
        fleet=FLEET,
        db=village.db,
        date="2026-06-02",
    )
    assert list(day.timed.to_geodataframe("stops").geometry[0].coords) == [at(50, -15)]


def test_without_coordinates_semicolons_mean_decimal_commas(village):
    with pytest.raises(coldroute.InputError, match=r"'1\.200' is ambiguous"):
        village.plan(village.write("sheet.csv", "id;address;demand\n1;10 Mill St;1.200"), FLEET)
    sheet = village.write("sheet.csv", "id;address;demand\n1;10 Mill St;1,200")
    for out in (village.folder / "found.csv", village.folder / "found.xlsx"):
        coldroute.geocode(sheet, db=village.db, out=out)
        assert village.plan(out, FLEET).orders["1"].demand == 1.2


@pytest.mark.parametrize("command", ["geocode", "plan"])
def test_a_correction_is_remembered_and_wins(village, source, command):
    found = village.folder / "found.csv"
    coldroute.geocode(village.write("sheet.csv", SHEET), db=village.db, out=found)
    rows = rows_of(found)
    rows[0]["lon"], rows[0]["lat"] = at(60, 10)
    rows[3]["lon"], rows[3]["lat"] = at(50, 390)
    rows[2]["address"] = "11 Mill Street"  # Its old position must not count as a correction.
    edited = save(village.folder / "edited.csv", rows)
    village.plan(edited, FLEET) if command == "plan" else coldroute.geocode(edited, db=village.db)
    coldroute.ingest_osm(source / "map.osm", db=village.db)
    info = coldroute.info(db=village.db)
    assert (info.addresses, info.corrected_addresses) == (16, 2)
    assert find(village, "10 4TH ST").position == at(50, 390)
    assert find(village, "Mill Street 10").position == at(60, 10)
    assert find(village, "11 Mill Street").position == at(55, 15)
    orders = village.plan(found, FLEET).orders
    assert (orders["found"].position, orders["twice"].position) == (at(60, 10), at(50, 390))
    assert find(village, "10 4th Street", forget=True).kind == "ambiguous"
    assert find(village, "10 4th Street").kind == "ambiguous"


def test_one_line_corrects_an_order_and_rounding_corrects_nothing(village, caplog):
    sheet = "id,order_line,address\n1,1,10 Mill St\n1,2,10 Mill St\n2,1,Back Lane"
    rows = coldroute.geocode(village.write("sheet.csv", sheet), db=village.db).to_dataframe()
    rows = rows.round(4)
    rows.loc[1, ["lon", "lat"]] = at(50, 390)
    orders = village.plan(rows, FLEET).orders
    assert (orders["1"].position, orders["2"].match.kind) == (at(50, 390), "street")
    assert "'10 Mill St' is moved 405 m from where the map has it" in caplog.text


def test_a_position_that_may_be_a_slip_is_not_remembered(village, caplog):
    rows = [
        {"address": address, "lon": lon, "lat": lat}
        for address, (lon, lat) in [
            ("10 Mill St", at(0, 0)),
            ("10 Mill Street", at(90, 0)),
            ("11 Mill St", at(0, 0)[::-1]),
        ]
    ]
    report = coldroute.geocode(rows, db=village.db)
    assert [match.position for match in report.matches] == [(r["lon"], r["lat"]) for r in rows]
    assert "has other positions on other rows" in caplog.text
    assert "item 2: its position is off the map" in caplog.text
    village.plan([{"id": "own", **rows[0]}], FLEET)  # It did not come from `geocode`.
    assert find(village, "10 Mill St").position == at(50, -15)
    assert find(village, "11 Mill St").position == at(55, 15)


@pytest.mark.parametrize("suffix", ["xlsx", "geojson"])
def test_a_review_may_be_a_workbook_or_a_layer(village, suffix):
    out = village.folder / f"found.{suffix}"
    coldroute.geocode(village.write("sheet.csv", SHEET), db=village.db, out=out)
    direct, reviewed = (
        village.plan(each, FLEET).orders for each in (out.with_name("sheet.csv"), out)
    )
    assert [replace(o, line=0) for o in reviewed.values()] == [
        replace(o, line=0) for o in direct.values()
    ]


def test_a_frame_keeps_its_index_and_its_types(village):
    frame = pd.DataFrame(
        {"address": ["10 Mill St", "?"], "kg": [1.5, 2], "match": "x"}, index=[7, 9]
    )
    found = coldroute.geocode(frame, db=village.db).to_dataframe()
    assert found.loc[7, ["kg", "input_match", "match", "lon"]].tolist() == [
        1.5,
        "x",
        "exact",
        at(50, 0)[0],
    ]
    assert found["lon"].isna().tolist() == [False, True]


def test_a_depot_must_be_found(village):
    parts = {"id": "yard", "street": "4th Street", "house_number": 10, "town": "Milltown"}
    with pytest.raises(coldroute.InputError, match=r"Several addresses fit.* or give lon and lat"):
        village.plan([{"id": "1", "address": "10 Mill St"}], FLEET | {"depots": [parts]})


def test_events_may_give_addresses_and_be_sent_again_after_a_correction(village):
    run = village.plan([{"id": "1", "address": "10 W 4th St", "window_start": "09:00"}], FLEET)
    events = [
        {"time": "07:00", "type": "add", "id": "2", "demand": 1, "address": "11 E 4th St"},
        {"time": "07:00", "type": "add", "id": "3", "demand": 1, "address": "9 Mull Road"},
        {"time": "07:00", "type": "slow", "factor": 0.5, "address": "31 Mill St", "radius_m": 20},
    ]
    search = coldroute.Search(iterations=5)
    revised = coldroute.reschedule(run, events, db=village.db, search=search, out=village.out)
    assert served(revised).keys() == {"1", "2"}
    assert [each.code for each in revised.plan().unassigned] == ["unknown_address"]
    assert "within 20 m of 31 Mill St are slowed" in revised.revision.events[-1]
    assert coldroute.check(village.out, db=village.db).ok
    lon, lat = at(60, 410)
    moved = [{"address": each, "lon": lon, "lat": lat} for each in ("11 E 4th St", "31 Mill St")]
    coldroute.geocode(moved, db=village.db)
    assert coldroute.reschedule(run, events, db=village.db).id == revised.id


def test_capture_takes_addresses(village):
    sheet = village.write("sheet.csv", SHEET)
    report = coldroute.capture(sheet, provider="tomtom", fleet=FLEET, db=village.db, dry_run=True)
    assert report.places == 4


def test_a_city_without_addresses_says_how_to_get_them(village, tmp_path):
    with pytest.raises(coldroute.InputError, match=r"item 0: .* run: coldroute\.ingest_osm"):
        coldroute.geocode([{"address": "10 Mill St"}], db=tmp_path / "none.duckdb")
    assert not (tmp_path / "none.duckdb").exists()


def result(name, east_m, rank=30):
    lon, lat = at(east_m, 400)
    parts = {"road": "East 4th Street", "house_number": "5"}
    return {
        "display_name": name,
        "lon": str(lon),
        "lat": str(lat),
        "place_rank": rank,
        "address": parts,
    }


def test_nominatim_is_asked_once_for_what_is_left_and_only_when_named(
    village, source, monkeypatch, caplog
):
    known = [result("5 Mull Road", 200), result("Old Barn", 0), result("Old Barn", 390)]
    server = OsmServices(source / "map.osm", [*known, result("Far Town", 0, rank=16)])
    monkeypatch.setenv("COLDROUTE_NOMINATIM_URL", server.url)
    waits_s = []
    monkeypatch.setattr(
        nominatim, "time", SimpleNamespace(sleep=waits_s.append, monotonic=lambda: 9)
    )
    typed = ["10 Mill St", "10 4th St", "5 Mull Road", "5 MULL RD", "Old Barn", "Far Town"]
    rows = [{"address": each} for each in typed]
    try:
        coldroute.geocode(rows, db=village.db)
        assert not server.requests
        server.script.extend([None, (403, "Blocked", {})])
        coldroute.geocode(rows, db=village.db, nominatim=server.url)
        assert "HTTP 403: Blocked" in caplog.text
        for _ in range(2):
            report = coldroute.geocode(rows, db=village.db, nominatim=server.url)
    finally:
        server.close()
    kinds = ["exact", "ambiguous", "exact", "exact", "ambiguous", "none"]
    assert [match.kind for match in report.matches] == kinds
    assert [search["q"] for search in server.searches] == ["5 Mull Road", "Old Barn", "Far Town"]
    assert all(search["bounded"] == "1" for search in server.searches)
    assert waits_s == [0, 1, 0, 1]
    assert village.plan([{"id": "1", **rows[2]}], FLEET).orders["1"].position == at(200, 400)


@pytest.mark.parametrize(
    ("text", "column", "heading"),
    [
        ("id,Where\n1,10 Mill St", "address", "Where"),
        ("id,address,Item\n1,10 Mill St,milk\n1,10 Mill St,eggs", "order_line", "Item"),
    ],
)
def test_the_hints_for_an_address_and_for_an_orders_lines_work(village, text, column, heading):
    sheet = village.write("sheet.csv", text)
    with pytest.raises(coldroute.InputError, match=f"'{column}': 'HEADING'"):
        village.plan(sheet, FLEET)
    run = village.plan(sheet, FLEET, columns={column: heading})
    assert run.orders["1"].position == at(50, -15)


def test_the_command_that_undoes_a_correction_works(village, cli, monkeypatch):
    monkeypatch.chdir(village.folder)
    village.write("FILE", "address,lon,lat\n10 Mill St,{},{}".format(*at(50, 390)))
    *_, said = cli("geocode", "FILE", "--db", village.db.name, "--out", "found.csv")
    assert find(village, "10 Mill St").position == at(50, 390)
    undo = said.partition("To undo that, run: coldroute ")[2].splitlines()[0]
    assert cli(*undo.split())[0] == 0
    assert find(village, "10 Mill St").position == at(50, -15)
