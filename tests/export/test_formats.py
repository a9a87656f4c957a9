import datetime as dt
import json
import math
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import duckdb
import numpy as np
import pyogrio
import pytest
import shapely

import coldroute
from coldroute.export import gdal
from coldroute.export.road_speeds import RoadSpeeds
from coldroute.store import database
from coldroute.store.runs import save_run
from tests.support import features, grid, line_length_m, way, write_osm

FOLDER_LAYERS = ("routes", "stops", "unassigned")


def read_gdal(path, layer=None):
    """Return a layer's shapes, and its rows by field name."""
    meta, _, wkb, fields = pyogrio.raw.read(path, layer=layer, datetime_as_string=True)
    assert meta["crs"] == "EPSG:4326"
    rows = zip(*(field.tolist() for field in fields), strict=True)
    return shapely.from_wkb(wkb), [dict(zip(meta["fields"], row, strict=True)) for row in rows]


def read_parquet(path):
    with duckdb.connect() as db:
        result = db.execute(
            "SELECT * REPLACE (st_aswkb(geometry) AS geometry) FROM read_parquet(?)", [str(path)]
        )
        *names, _ = (column[0] for column in result.description)
        rows = result.fetchall()
    shapes = shapely.from_wkb([row[-1] for row in rows])
    return shapes, [dict(zip(names, row[:-1], strict=True)) for row in rows]


READERS = {
    "gpkg": lambda out, layer: read_gdal(out, layer),
    "shapefile": lambda out, layer: read_gdal(out / f"{layer}.shp"),
    "flatgeobuf": lambda out, layer: read_gdal(out / f"{layer}.fgb"),
    "geoparquet": lambda out, layer: read_parquet(out / f"{layer}.parquet"),
    "geojson": lambda out, layer: read_gdal(out / f"{layer}.geojson"),
}
GIS = ["gpkg", "shapefile", "flatgeobuf", "geoparquet"]


def as_held(value, file_format):
    if file_format == "shapefile" and isinstance(value, str):
        return value.encode()[:254].decode(errors="ignore") or None
    if isinstance(value, float):
        return None if math.isnan(value) else pytest.approx(value, abs=1e-12)
    return value


def same_shapes(shapes, expected):
    wanted = [shapely.geometry.shape(feature["geometry"]) for feature in expected]
    return len(shapes) == len(wanted) and shapely.equals_exact(shapes, wanted, 1e-9).all()


@pytest.mark.parametrize("file_format", GIS)
def test_each_layer_reads_back_equal_to_the_geojson(day, tmp_path, file_format):
    out = tmp_path / ("plan.gpkg" if file_format == "gpkg" else "it's a plan")
    coldroute.export_run(1, db=day.db, out=out, format=file_format)
    for layer in FOLDER_LAYERS:
        (shapes, rows), expected = READERS[file_format](out, layer), features(day.folder, layer)
        assert same_shapes(shapes, expected)
        for row, feature in zip(rows, expected, strict=True):
            assert len({name.lower() for name in row}) == len(feature["properties"])
            for found, value in zip(row.values(), feature["properties"].values(), strict=True):
                if file_format == "gpkg" and str(found).endswith("Z"):
                    found = dt.datetime.fromisoformat(found)
                if isinstance(found, dt.datetime):
                    assert found == dt.datetime.fromisoformat(value)
                else:
                    assert (found if found == found else None) == as_held(value, file_format)
            if file_format != "shapefile":
                renamed = set(feature["properties"]) - set(row)
                assert renamed == {"gpkg": {"fid"}, "geoparquet": {"Geometry"}}.get(
                    file_format, set()
                ) & set(feature["properties"])


def test_a_geopackage_has_typed_times_and_legs_that_add_up_to_the_routes(day, tmp_path):
    out = tmp_path / "plan.gpkg"
    coldroute.export_run(1, db=day.db, out=out, plan=2, format="gpkg")
    assert {*FOLDER_LAYERS, "legs", "speeds"} <= {name for name, _ in pyogrio.list_layers(out)}
    info = pyogrio.read_info(out, "stops")
    types = dict(zip(info["fields"], info["ogr_types"], strict=True))
    assert (types["arrival"], types["order_id"]) == ("OFTDateTime", "OFTString")
    shapes, legs = read_gdal(out, "legs")
    for shape, leg in zip(shapes, legs, strict=True):
        assert leg["length_m"] == pytest.approx(line_length_m(shape.coords), abs=0.1)
    for vehicle, route in day.run.plan(2).routes.items():
        own = [leg for leg in legs if leg["vehicle"] == vehicle]
        assert [leg["to_order"] for leg in own] == [*(s.order_id for s in route.stops), None]
        assert [dt.datetime.fromisoformat(leg["arrival"]) for leg in own[:-1]] == [
            s.arrival for s in route.stops
        ]
        assert sum(leg["length_m"] for leg in own) == pytest.approx(route.distance_m, abs=1)


def test_a_shapefile_says_what_it_shortened(day, tmp_path, cli):
    (tmp_path / "stops.qix").write_text("an index of an older export")
    code, _, err = cli("export", 1, "--db", day.db, "--format", "shapefile", "--out", tmp_path)
    assert (code, "cut 'delivery_note_two'" in err) == (0, True)
    key = (tmp_path / "stops.fields.csv").read_text("utf-8-sig").splitlines()
    assert {"delivery_n,delivery_note_one", "delivery_2,delivery_note_two"} < set(key)
    assert not (tmp_path / "stops.qix").exists()


def test_geoparquet_declares_its_geometry(day, tmp_path):
    coldroute.export_run(1, db=day.db, out=tmp_path, format="geoparquet")
    query = "SELECT decode(value) FROM parquet_kv_metadata(?) WHERE decode(key) = 'geo'"
    ((text,),) = duckdb.execute(query, [str(tmp_path / "stops.parquet")]).fetchall()
    geo, shapes = json.loads(text), read_parquet(tmp_path / "stops.parquet")[0]
    box = shapely.total_bounds(shapes).tolist()
    column = {"encoding": "WKB", "geometry_types": ["Point"], "bbox": box}
    assert geo == {
        "version": "1.1.0",
        "primary_column": "geometry",
        "columns": {"geometry": column},
    }


def test_gpx_reads_back_as_waypoints_routes_and_tracks(day, tmp_path):
    coldroute.export_run(1, db=day.db, out=tmp_path / "plan.gpx", format="gpx")
    routes, stops, unassigned = (features(day.folder, layer) for layer in FOLDER_LAYERS)
    shapes, rows = read_gdal(tmp_path / "plan.gpx", "waypoints")
    assert same_shapes(shapes, stops + unassigned)
    for row, feature in zip(rows, stops + unassigned, strict=True):
        order = feature["properties"]
        assert (row["cmt"], row["name"]) == (order["order_id"], order["name"])
        assert float(row["coldroute_demand"]) == order["demand"]
        if feature in stops:
            assert dt.datetime.fromisoformat(row["time"]) == dt.datetime.fromisoformat(
                order["arrival"]
            )
    shapes, rows = read_gdal(tmp_path / "plan.gpx", "tracks")
    assert same_shapes(shapely.get_geometry(shapes, 0), routes)
    assert [row["name"] for row in rows] == list(day.run.plan().routes)
    shapes, _ = read_gdal(tmp_path / "plan.gpx", "routes")
    assert [len(s.coords) - 2 for s in shapes] == [r["properties"]["stops"] for r in routes]


@pytest.mark.parametrize("after", [0, 2])
def test_a_gpx_route_goes_back_to_the_depot_to_reload(day, tmp_path, after):
    plan = day.revision.plan()
    route = plan.routes["van-1"]
    reload, rest = (replace(pause, after=after) for pause in route.pauses)
    plan = replace(plan, routes={"van-1": replace(route, pauses=(reload, rest))})
    coldroute.export_run(replace(day.revision, front=(plan,)), out=tmp_path / "a.gpx", format="gpx")
    shapes, rows = read_gdal(tmp_path / "a.gpx", "route_points")
    kinds = ["stop"] * len(route.stops)
    assert [row["type"] for row in rows[1:-1]] == [*kinds[:after], "reload", *kinds[after:]]
    point, row = shapes[after + 1], rows[after + 1]
    assert (point.x, point.y, row["name"]) == (reload.lon, reload.lat, "Reload at yard")
    assert dt.datetime.fromisoformat(row["time"]) == reload.start


def test_kml_reads_back_with_every_property_and_no_live_markup(day, tmp_path):
    coldroute.export_run(1, db=day.db, out=tmp_path / "plan.kml", format="kml")
    folders = ElementTree.parse(tmp_path / "plan.kml").findall(".//{*}Folder")
    placemarks = {f.findtext("{*}name"): f.findall("{*}Placemark") for f in folders}
    for layer in FOLDER_LAYERS:
        expected = features(day.folder, layer)
        assert same_shapes(read_gdal(tmp_path / "plan.kml", layer)[0], expected)
        for placemark, feature in zip(placemarks[layer], expected, strict=True):
            data = {d.get("name"): d.text or "" for d in placemark.findall(".//{*}SimpleData")}
            assert data == {k: str(v) for k, v in feature["properties"].items() if v is not None}
            assert "<" not in placemark.findtext("{*}description").replace("<br>", "")


def true_kmh(speeds, hour_of_week, date=None):
    log_pace = speeds.level[hour_of_week] + speeds.patterns @ speeds.mix[hour_of_week]
    drift = speeds.drift.by_day[(date - dt.date(1970, 1, 1)).days - 20_000] if date else 0
    return np.clip(3.6 / np.exp(log_pace), 1, 150) / np.exp(drift)


@pytest.mark.parametrize("file_format", READERS)
def test_the_speeds_layer_holds_the_chosen_hour(day, tmp_path, file_format):
    out = tmp_path / ("speeds.gpkg" if file_format == "gpkg" else "speeds")
    (file,) = coldroute.export_speeds(db=day.db, out=out, format=file_format, hour="Sat 17")
    shapes, rows = READERS[file_format](out, "speeds")
    assert (file.is_file(), len(shapes), rows[0]["source"]) == (True, 72, "fitted")
    assert [r["speed_kmh"] for r in rows] == pytest.approx(true_kmh(day.speeds, 137), abs=0.051)


def test_osrm_files_give_each_directed_pair_of_nodes_its_speed_on_the_runs_date(day, tmp_path):
    coldroute.export_run(1, db=day.db, out=tmp_path / "osrm", format="osrm")
    assert len(list((tmp_path / "osrm").iterdir())) == 24
    rows = np.loadtxt(tmp_path / "osrm" / "2026-06-02_09.csv", delimiter=",", dtype=np.int64)
    arcs = set()
    for street in grid():
        pairs = set(pairwise(node[0] for node in street.nodes))
        arcs |= pairs if street.tags["oneway"] != "-1" else set()
        arcs |= {(b, a) for a, b in pairs} if street.tags["oneway"] != "yes" else set()
    assert {(int(a), int(b)) for a, b, _ in rows} == arcs
    assert rows[:, 2] == pytest.approx(true_kmh(day.speeds, 33, day.run.date), abs=0.551)


def test_osrm_files_do_not_close_a_very_slow_road(day, tmp_path, monkeypatch):
    monkeypatch.setattr(RoadSpeeds, "speed_kmh", lambda self, hour: np.full(len(self.roads), 0.4))
    (file,) = coldroute.export_speeds(db=day.db, out=tmp_path, format="osrm", hour="Tue 9")
    assert {line.split(",")[2] for line in file.read_text().splitlines()} == {"1"}


def test_osrm_files_load_into_another_city(day, town):
    (file,) = coldroute.export_speeds(db=day.db, out=town.out, format="osrm", hour="Tue 9")
    report = coldroute.ingest_speeds(file, db=town.db, hour="Tue 9")
    assert (report.rows, report.matched) == (72, 72)


EVERY_FORMAT = ["geojson", *GIS, "gpx", "kml", "csv", "xlsx", "html", "report"]


@pytest.mark.parametrize(("roads", "stops"), [("replaced", 12), ("none", 12), ("none", 0)])
def test_a_run_outlives_its_roads_and_an_empty_plan_exports(day, copy, tmp_path, roads, stops):
    empty = replace(day.run, orders={}, front=(replace(day.run.plan(), routes={}, unassigned=()),))
    with database.writing(copy) as db:
        save_run(db, replace(day.run if stops else empty, has_roads=roads != "none"))
        if roads == "none":
            db.execute("DELETE FROM roads; UPDATE coldroute SET roads_digest = NULL")
    if roads == "replaced":
        far = [way((50_000, 0), (50_400, 0)), way((50_400, 0), (50_400, 400))]
        coldroute.ingest_osm(write_osm(tmp_path / "far.osm", far), db=copy)
    for file_format in EVERY_FORMAT:
        coldroute.export_run(db=copy, out=tmp_path / f"plan.{file_format}", format=file_format)
    for file_format in GIS:
        assert len(READERS[file_format](tmp_path / f"plan.{file_format}", "stops")[0]) == stops


def test_a_failure_half_way_leaves_the_older_files_and_nothing_else(day, tmp_path, monkeypatch):
    targets = {"gpkg": tmp_path / "plan.gpkg", "shapefile": tmp_path / "shapes"}
    for file_format, out in targets.items():
        coldroute.export_run(1, db=day.db, out=out, format=file_format)
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    write = gdal.raw.write

    def fill_the_disk(*arguments, layer, **options):
        write(*arguments, layer=layer, **options)
        if layer == "stops":
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(gdal.raw, "write", fill_the_disk)
    for file_format, out in targets.items():
        with pytest.raises(OSError, match="No space"):
            coldroute.export_run(1, db=day.db, out=out, plan=2, format=file_format)
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("1 --out x --format shapfile", "Did you mean 'shapefile'"),
        ("1 --format gpkg --out x.gpkg --plan 999", "has no plan 999"),
        ("9 --format kml --out x.kml", "no run 9"),
        ("1 --out . --format xlsx", "is a folder"),
        ("1 --out copy.duckdb --format gpkg", "one of the inputs"),
        ("1 --format kml --out x.kml --hour 8", "Drop --hour"),
        ("speeds --out x --hour 25", "--hour '25'"),
        ("speeds --format gpx --out x.gpx", "cannot be written as gpx"),
    ],
)
def test_a_bad_request_names_the_fix_and_writes_nothing(copy, cli, monkeypatch, arguments, said):
    monkeypatch.chdir(copy.parent)
    code, _, err = cli("export", *arguments.split(), "--db", copy)
    assert (code, said in err, list(copy.parent.iterdir())) == (2, True, [copy])


@pytest.mark.parametrize(
    ("name", "file", "content"),
    [
        ("plan.GPKG", "", b"SQLite format"),
        ("plan.kml", "", b"<kml"),
        ("plan.xlsx", "", b"xl/workbook"),
        ("plan.html", "", b"Driver sheet"),
        ("report.html", "", b"Leaflet"),
        ("plan.fgb", "stops.fgb", b"fgb"),
        ("plan.v2", "stops.geojson", b"Feature"),
        ("folder.gpkg", "stops.geojson", b"Feature"),
    ],
)
def test_a_known_suffix_gives_the_format(day, tmp_path, caplog, name, file, content):
    (tmp_path / "folder.gpkg").mkdir()
    coldroute.export_run(day.run, out=tmp_path / name)
    assert content in (tmp_path / name / file).read_bytes()
    assert ("will be a folder" in caplog.text) == (name == "plan.fgb")
