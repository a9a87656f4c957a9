import datetime as dt
import shutil
import socket
import time

import duckdb
import pyogrio
import pytest
import requests
import shapely
from openapi_spec_validator import OpenAPIV30SpecValidator, validate

import coldroute
from coldroute.serve import server as serving_module
from coldroute.serve.snapshot_watcher import SnapshotWatcher
from coldroute.store import database, schema, snapshot
from coldroute.store.runs import save_run
from tests.support import at, features

ITEMS = "/ogc/collections/{}/items"


def get(url, **parameters):
    reply = requests.get(url, parameters, timeout=30)
    assert reply.status_code == 200, reply.text
    return reply.json()


def read_ogc(server, layer, query="", **options):
    meta, _, wkb, fields = pyogrio.raw.read(
        f"OAPIF:{server}/ogc{query}", layer=layer, datetime_as_string=True, **options
    )
    return shapely.from_wkb(wkb), dict(zip(meta["fields"], map(list, fields), strict=True))


def test_every_run_and_plan_has_the_layers_of_its_folder_at_a_url(day, server, tmp_path):
    first, second = (get(run["url"]) for run in get(f"{server}/runs"))
    assert (len(first["front"]), first["revised_by"]) == (len(day.run.front), [2])
    assert second["revision"]["changes"][0]["kind"] == "added"
    for run, plan in ((first, 1), (first, 3), (second, 1)):
        coldroute.export_run(run["id"], db=day.db, plan=plan, out=tmp_path)
        layers = get(run["front"][plan - 1]["url"])["layers"]
        for name in ("routes", "stops", "unassigned"):
            assert layers[name] == f"{server}/runs/{run['id']}/plans/{plan}/{name}.geojson"
            assert get(layers[name])["features"] == features(tmp_path, name)
    assert pyogrio.read_info(layers["stops"])["features"] == 12
    assert requests.head(layers["legs"]).headers["content-type"] == "application/geo+json"
    assert "load_order" in requests.get(f"{server}/runs/latest/plans/1/sheets.csv").text


def test_gdal_lists_the_collections_and_pages_through_them(day, server):
    assert pyogrio.list_layers(f"OAPIF:{server}/ogc").tolist() == [
        *(["routes", "LineString"], ["legs", "LineString"], ["stops", "Point"]),
        *(["unassigned", "Point"], ["speeds", "LineString"]),
    ]
    shapes, columns = read_ogc(server, "stops", "?run=1", PAGE_SIZE="5")
    expected = features(day.folder, "stops")
    assert [list(s.coords[0]) for s in shapes] == [f["geometry"]["coordinates"] for f in expected]
    for name in ("order_id", "name", "sequence", "arrival", "quality_loss"):
        assert columns[name] == [feature["properties"][name] for feature in expected]
    assert len(read_ogc(server, "speeds", PAGE_SIZE="50")[0]) == 72


def test_gdal_reads_another_plan_by_a_parameter(day, server):
    plan = day.run.front[-1]
    columns = read_ogc(server, "routes", f"?run=1&plan={plan.number}", PAGE_SIZE="2")[1]
    costs = [route.objectives.crew_cost for route in plan.routes.values()]
    assert columns["crew_cost"] == pytest.approx(costs)


@pytest.mark.parametrize("layer", ["stops", "legs", "speeds"])
def test_a_box_selects_what_it_really_touches(server, layer):
    box, url = (*at(250, 150), *at(650, 450)), server + ITEMS.format(layer)
    everything = get(url)["features"]
    inside = [
        f for f in everything if shapely.geometry.shape(f["geometry"]).intersects(shapely.box(*box))
    ]
    assert 0 < len(inside) < len(everything)
    assert get(url, bbox=",".join(map(str, box)))["features"] == inside
    assert get(url, bbox="{},{},0,{},{},9".format(*box))["features"] == inside
    assert len(read_ogc(server, layer, bbox=box)[0]) == len(inside)
    assert get(url, bbox="170,-90,-70,90")["numberMatched"] == len(everything)


def test_datetime_selects_by_time_and_picks_the_hour_of_the_speeds(day, server):
    stops = [stop for route in day.run.plan().routes.values() for stop in route.stops]
    moment = sorted(stop.departure for stop in stops)[5]
    utc = f"{moment.astimezone(dt.UTC):%FT%TZ}"

    def found(when):
        page = get(f"{server}{ITEMS.format('stops')}?datetime={when}")
        return {feature["properties"]["order_id"] for feature in page["features"]}

    assert found(utc) == {s.order_id for s in stops if s.arrival <= moment <= s.departure}
    assert found(f"../{moment.isoformat()}") == {s.order_id for s in stops if s.arrival <= moment}
    assert found(f"{utc}/") == {s.order_id for s in stops if s.departure >= moment}
    assert found(f"0000-01-01T00:00:00Z%2F{utc}") == found(f"../{utc}")  # as QGIS sends them
    assert found(f"{utc}%2F9999-12-31T00:00:00Z") == found(f"{utc}/..")
    assert (len(found("2026-06-02")), found("2026-06-03T00:00:00+03:00/..")) == (12, set())
    assert get(server + ITEMS.format("unassigned"), datetime=utc)["numberMatched"] == 1
    url = server + ITEMS.format("speeds")
    at_five = get(url, datetime="2026-06-02T21:30:00Z")["features"]
    assert at_five == get(url, hour="17")["features"] != get(url)["features"]
    assert at_five == get(url, datetime="0000-01-01T00:00:00Z/2026-06-02T21:30:00Z")["features"]


def test_pages_stay_on_one_run_and_each_feature_has_a_url(server):
    page = get(server + ITEMS.format("stops"), limit=5)
    (onwards,) = (link["href"] for link in page["links"] if link["rel"] == "next")
    assert (page["numberMatched"], page["numberReturned"], "run=2" in onwards) == (12, 5, True)
    sixth = get(f"{server}{ITEMS.format('stops')}/6")
    assert [link["rel"] for link in sixth.pop("links")] == ["self", "collection"]
    assert get(onwards)["features"][0] == sixth
    assert get(server + ITEMS.format("stops"), limit=10**9)["numberReturned"] == 12


def test_the_api_documents_are_valid_and_the_links_that_qgis_needs_are_there(server):
    links = {link["rel"]: link for link in get(f"{server}/ogc")["links"]}
    for link in links.values():
        assert requests.get(link["href"]).headers["content-type"].startswith(link["type"])
    document = get(links["service-desc"]["href"])
    validate(document, cls=OpenAPIV30SpecValidator)
    assert document["components"]["parameters"]["limit"]["schema"]["maximum"] == 10_000
    assert len(get(links["conformance"]["href"])["conformsTo"]) == 3
    assert get(links["data"]["href"])["collections"][2] == get(f"{server}/ogc/collections/stops")
    validate(get(f"{server}/openapi.json"))


@pytest.mark.parametrize(
    ("path", "status", "said"),
    [
        ("/runs/9", 404, "no run 9"),
        ("/runs/first", 400, "run:"),
        ("/?run=1&plan=0", 404, "no plan 0"),
        ("/runs/1/plans/1/depots.geojson", 404, "routes, legs"),
        ("/ogc/collections/depots/items", 404, "routes, legs"),
        ("/ogc/collections/stops/items/13", 404, "It has 12"),
        ("/ogc/collections/stops/items?colour=red", 400, "no parameter 'colour'"),
        ("/ogc/collections/stops/items?limit=0", 400, "limit"),
        ("/ogc/collections/stops/items?bbox=1,2,3", 400, "west,south"),
        ("/ogc/collections/stops/items?bbox=1,2,nan,4", 400, "west,south"),
        ("/ogc/collections/stops/items?datetime=noon", 400, "START/END"),
        ("/ogc/collections/stops/items?datetime=2026-06-03/2026-06-02", 400, "earlier first"),
        ("/ogc/collections/speeds/items?datetime=0001-01-01T00:00:00Z", 400, "calendar"),
        ("/ogc/collections/speeds/items?hour=25", 400, "hour '25'"),
    ],
)
def test_a_bad_request_is_told_why(server, path, status, said):
    reply = requests.get(server + path)
    assert (reply.status_code, said in reply.json()["description"]) == (status, True)


def test_it_only_reads_and_only_answers_to_its_own_name(server):
    assert requests.delete(f"{server}/runs/1").status_code == 405
    assert requests.get(f"{server}/runs", headers={"Host": "other.invalid"}).status_code == 400
    assert requests.get(f"{server}/runs", headers={"Host": "localhost:80"}).status_code == 200


def until_count(url, count):
    """On a slow machine the server waits between its copies of the city."""
    while get(url)["numberMatched"] != count:
        time.sleep(0.1)


def test_it_never_holds_the_lock_and_shows_new_runs_without_a_restart(day, town, serving):
    with serving(town.db) as url:
        assert "No plans yet" in requests.get(url).text
        assert [get(url + ITEMS.format(n))["numberMatched"] for n in ("stops", "speeds")] == [0, 72]
        town.plan(town.orders(("a", 400, 0, 1)))
        with duckdb.connect(town.db) as writer:  # This does not wait: it would fail on a lock.
            assert len(get(f"{url}/runs/1")["front"]) == 1
            writer.begin()
            save_run(writer, day.run)
            assert requests.get(f"{url}/runs/2").status_code == 404
            writer.commit()
            until_count(url + ITEMS.format("stops"), 12)
        shutil.copy(day.db, town.db)  # Another city takes its place, with another run 1.
        until_count(url + ITEMS.format("stops") + "?run=1", 12)


def test_a_torn_copy_or_a_spoilt_file_leaves_the_last_good_snapshot(copy, monkeypatch, caplog):
    with SnapshotWatcher(copy) as watcher:
        before, copy_file = watcher.current(), shutil.copyfile

        def copy_beside_a_writer(source, target):
            copy_file(source, target)
            with database.writing(copy) as db:
                db.execute("UPDATE coldroute SET note = note || 'x'")

        copy.touch()
        with monkeypatch.context() as patch:
            patch.setattr(snapshot.shutil, "copyfile", copy_beside_a_writer)
            assert watcher.current() is before
        copy.write_text("not a database")
        assert watcher.current(wait=True) is before
        assert f"{copy}: cannot be opened" in caplog.text
    assert not before.db.exists()


def test_a_deleted_database_is_warned_of_once(copy, caplog):
    with SnapshotWatcher(copy) as watcher:
        before, moved = watcher.current(), copy.rename(copy.with_name("moved"))
        assert watcher.current() is watcher.current(wait=True) is before
        assert caplog.text.count(f"{copy} has been deleted or moved") == 1
        moved.rename(copy)
        assert watcher.current(wait=True).runs == before.runs


def test_a_city_of_an_older_schema_is_served_without_being_changed(tmp_path):
    with duckdb.connect(tmp_path / "old.duckdb") as db:
        db.execute(schema.MIGRATIONS[0])
        db.execute("UPDATE coldroute SET schema_version = 1, timezone = 'UTC'")
    before = (tmp_path / "old.duckdb").read_bytes()
    with SnapshotWatcher(tmp_path / "old.duckdb") as watcher:
        assert watcher.current().runs == {}
    assert (tmp_path / "old.duckdb").read_bytes() == before


@pytest.mark.parametrize(("host", "warned"), [("0.0.0.0", True), ("localhost", False)])
def test_another_host_than_loopback_gets_a_warning(day, cli, monkeypatch, host, warned):
    def refuse(*_):
        raise coldroute.ColdrouteError("Tests listen nowhere else.")

    monkeypatch.setattr(serving_module, "_listen", refuse)
    assert ("no password" in cli("serve", "--db", day.db, "--host", host)[2]) == warned


def test_what_stops_it_from_starting_is_explained(day, cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, err = cli("serve", "--db", day.db, "--port", taken.getsockname()[1])
    assert (code, "Change --port" in err) == (1, True)
    code, _, err = cli("serve", "--db", tmp_path / "absent.duckdb")
    assert (code, "no such database" in err, list(tmp_path.iterdir())) == (2, True, [])
    assert cli("serve", "--db", day.db, "--tiles", "tiles.png")[0] == 2
