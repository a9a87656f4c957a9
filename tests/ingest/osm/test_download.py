import logging
from dataclasses import replace
from types import SimpleNamespace

import osmium
import pytest
import shapely

import coldroute
from coldroute.ingest.demo_inputs import EXTRACT
from coldroute.ingest.osm import download, osm_file, servers
from tests.fixtures.osm_services import OsmServices
from tests.support import at, grid, node, way, write_osm

BOX = (*at(-99, -99), *at(999, 999))
STREETS = [
    *grid(),
    way((800, 800), (900, 800), (1200, 800), name="Väylä & 路"),
    way((0, 0), (0, -50), highway="pedestrian"),
    way((0, 0), (-50, 0), highway="track", motor_vehicle="yes"),
    way((800, 0), (900, 0))._replace(tags={"route": "ferry", "motor_vehicle": "yes"}),
]
STEPS, FAR = way((0, 0), (50, 50), highway="steps"), way((5000, 0), (5100, 0))
RELATIONS = "".join(
    f'<relation id="{number}"><member type="way" ref="{STREETS[0].id}" role="from"/>'
    f'<member type="node" ref="{node(400, 0)[0]}" role="via"/>'
    f'<member type="way" ref="{STREETS[7].id}" role="to"/>'
    f'<tag k="type" v="{kind}"/><tag k="{kind}" v="no_left_turn"/></relation>'
    for number, kind in enumerate(["restriction", "restriction:hgv", "route"], start=1)
)


def place(name, importance, shape):
    return {"display_name": name, "importance": importance, "geojson": shape.__geo_interface__}


PLACES = [
    place("Gridtown station", 0.9, shapely.Point(at(5000, 0))),
    place("Gridtown Farm", 0.1, shapely.box(*at(4900, -99), *at(5200, 99))),
    place(  # Its boundary runs just inside the western avenue, and it has two parts.
        "Gridtown, New York",
        0.5,
        shapely.box(*at(5, -10), *at(300, 810)) | shapely.box(*at(420, -10), *at(850, 810)),
    ),
]


def write_town(path, ways):
    write_osm(path, ways, barriers={node(900, 800)[0]: {"barrier": "bollard"}})
    text = path.read_text("utf-8").replace("</osm>", f"{RELATIONS}</osm>")
    path.write_text(text, "utf-8")
    return path


@pytest.fixture
def server(tmp_path, monkeypatch):
    services = OsmServices(write_town(tmp_path / "world.osm", [*STREETS, STEPS, FAR]), PLACES)
    monkeypatch.setenv("COLDROUTE_OVERPASS_URL", f"{services.url}/api")
    monkeypatch.setenv("COLDROUTE_NOMINATIM_URL", f"{services.url}/")
    services.waits_s = []
    monkeypatch.setattr(servers, "time", SimpleNamespace(sleep=services.waits_s.append))
    yield services
    services.close()


@pytest.fixture
def db(tmp_path):
    return tmp_path / "city.duckdb"


@pytest.mark.parametrize("area", [{"place": "Gridtown"}, {"bbox": BOX}])
def test_a_download_gives_the_same_network_as_a_file(server, tmp_path, db, area, caplog):
    caplog.set_level(logging.INFO)
    from_file = coldroute.ingest_osm(write_town(tmp_path / "town.osm", STREETS), db=db)
    assert from_file.turn_bans > 0
    assert coldroute.ingest_osm(db=db, **area) == replace(from_file, changed=False)
    assert ("Gridtown, New York" in caplog.text) == ("place" in area)
    assert [path for path, _ in server.requests[:-1]] == ["/search"] * ("place" in area)
    assert all(agent.startswith("Coldroute/") for _, agent in server.requests)


def test_the_reader_gets_every_usable_way_with_node_tags_and_restrictions(server, monkeypatch):
    def read(path):
        return {(item.type_str(), item.id) for item in osmium.FileProcessor(path) if len(item.tags)}

    monkeypatch.setattr(osm_file, "read_extract", read)
    expected = {
        ("n", node(900, 800)[0]),
        *(("w", w.id) for w in [*STREETS, STEPS]),
        ("r", 1),
        ("r", 2),
    }
    assert download.download_extract(BOX) == expected


def test_a_real_city_downloads_as_its_extract_reads(server, tmp_path):
    with osmium.SimpleWriter(tmp_path / "helsinki.osm") as writer:
        for item in osmium.FileProcessor(EXTRACT):
            writer.add(item)
    server.script.append((200, (tmp_path / "helsinki.osm").read_text("utf-8"), {}))
    extract = download.download_extract(BOX)
    assert extract.restrictions
    assert extract == osm_file.read_extract(EXTRACT)


def with_remark(text):
    return lambda xml: xml.replace("</osm>", f"<remark> runtime error: {text} </remark></osm>")


ERROR_PAGE = f"<html><p>{'Credit. ' * 40}</p><p><strong>Error</strong>: no dispatcher</p></html>"


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ([None, with_remark('Query timed out in "print"')], "Overpass failed (runtime error: Q"),
        ([None, with_remark("Query run out of memory")], "out of memory"),
        ([None, lambda xml: xml[: xml.index("<relation")]], "cut short"),
        ([None, (200, "", {})], "cut short"),
        ([None, (200, ERROR_PAGE, {})], "no dispatcher"),
        ([None, (400, ERROR_PAGE, {})], "HTTP 400: Error : no dispatcher"),
        ([None, (429, "", {"Retry-After": 7200})], "a wait of 120 min"),
        ([(403, "Blocked", {})], "Nominatim failed (HTTP 403: Blocked)"),
        ([(200, "<html>Please log in</html>", {})], "Please log in"),
        ([(200, '{"error": "no database"}', {})], "COLDROUTE_NOMINATIM_URL"),
    ],
)
def test_a_bad_reply_fails_at_once_and_stores_nothing(server, db, cli, script, words):
    server.script.extend(script)
    code, _, err = cli("ingest", "osm", "--place", "Gridtown", "--db", db)
    assert words in " ".join(err.split())
    assert (code, len(server.requests), server.waits_s, db.exists()) == (1, len(script), [], False)


def test_a_busy_server_is_tried_again_with_a_warning(server, db, caplog):
    server.script.extend([(429, "", {}), None, (429, "", {"Retry-After": 100}), (504, "", {})])
    assert coldroute.ingest_osm(place="Gridtown", db=db).turn_bans > 0
    assert server.waits_s == [15, 100, 30]
    assert [r.getMessage() for r in caplog.records if "busy" in r.msg] == [
        "Nominatim is busy (HTTP 429). Trying again in 15 s.",
        "Overpass is busy (HTTP 429). Trying again in 100 s.",
        "Overpass is busy (HTTP 504). Trying again in 30 s.",
    ]


def test_the_retries_are_bounded(server, db):
    server.script.extend([(504, "Too busy", {})] * 9)
    with pytest.raises(coldroute.ColdrouteError, match="HTTP 504: Too busy"):
        coldroute.ingest_osm(bbox=BOX, db=db)
    assert (len(server.requests), server.waits_s) == (4, [15, 30, 60])


def test_a_silent_server_times_out(server, db, monkeypatch):
    monkeypatch.setattr(download, "_QUERY_TIMEOUT_S", 0)
    monkeypatch.setattr(download, "_QUEUE_TIMEOUT_S", 0.05)
    server.script.append("hang")
    with pytest.raises(coldroute.ColdrouteError, match="no whole reply within"):
        coldroute.ingest_osm(bbox=BOX, db=db)


def test_a_redirect_is_followed(server):
    server.script.append((308, "", {"Location": "/api/interpreter"}))
    assert download.download_extract(BOX).restrictions


@pytest.mark.parametrize(
    ("area", "words"),
    [
        ({"place": "Nowhere"}, "No boundary was found for 'Nowhere'"),
        ({"place": "Gridtown station"}, "No boundary"),
        ({"place": " "}, "No boundary"),
        ({"bbox": (1, 1, 2, 2)}, "no roads"),
    ],
)
def test_an_area_without_a_boundary_or_roads_is_bad_input(server, db, area, words):
    with pytest.raises(coldroute.InputError, match=words):
        coldroute.ingest_osm(db=db, **area)


def test_a_bad_address_names_its_variable(db, monkeypatch):
    monkeypatch.setenv("COLDROUTE_OVERPASS_URL", "127.0.0.1/api")
    with pytest.raises(coldroute.InputError, match="COLDROUTE_OVERPASS_URL is not a server's"):
        coldroute.ingest_osm(bbox=BOX, db=db)
