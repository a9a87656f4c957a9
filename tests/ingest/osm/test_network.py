import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import networkx as nx
import osmium
import osmnx as ox
import pytest

import coldroute
from coldroute.ingest.demo_inputs import EXTRACT
from coldroute.ingest.osm import osm_file
from coldroute.ingest.osm.network import Extract, Way, build_network
from tests.support import at, grid, line_length_m, node, way, write_osm

TRICKY = [
    *grid(),
    way((0, 0), (100, 100), (200, 200), oneway="reversible"),
    way((800, 800), (900, 800), (900, 900), (800, 800), junction="roundabout", oneway="no"),
    way((800, 0), (900, 0), (900, 100), (800, 0), junction="circular", maxspeed="20 mph"),
    way((0, 800), (0, 900), motor_vehicle="no"),
]


def edges(db):
    graph = coldroute.to_networkx(db=db)
    return sorted(
        (u, v, round(d["length"], 1), round(d["speed_kph"], 2), len(d["geometry"].coords))
        for u, v, d in graph.edges(data=True)
    )


@pytest.fixture
def expected(tmp_path):
    coldroute.ingest_osm(write_osm(tmp_path / "tricky.osm", TRICKY), db=tmp_path / "file.duckdb")
    return edges(tmp_path / "file.duckdb")


def test_a_grid_has_its_roads_lengths_and_zone(tmp_path):
    report = coldroute.ingest_osm(write_osm(tmp_path / "a.osm", grid()), db=tmp_path / "a.duckdb")
    assert (report.junctions, report.roads, report.timezone) == (25, 72, "America/New_York")
    graph = coldroute.to_networkx(db=tmp_path / "a.duckdb")
    assert nx.is_strongly_connected(graph)
    assert graph.has_edge(node(200, 400)[0], node(200, 200)[0])
    assert not graph.has_edge(node(200, 200)[0], node(200, 400)[0])
    for *_, data in graph.edges(data=True):
        assert data["length"] == pytest.approx(line_length_m(data["geometry"].coords), rel=1e-6)


def test_a_clipped_way_is_split_and_never_joined_across_the_gap(tmp_path):
    street = way(*((x, 0) for x in range(0, 700, 100)))
    path = write_osm(tmp_path / "clipped.osm", [street], absent=[node(300, 0)])
    pieces = [piece.nodes for piece in osm_file.read_extract(path).ways if piece.nodes]
    assert pieces == [street.nodes[:3], street.nodes[4:]]


def test_cut_off_roads_and_unread_limits_are_counted():
    extras = [way((0, 0), (-100, 0), maxspeed="none"), way((0, 0), (0, -100), maxspeed="0")]
    network = build_network(Extract([*grid(), *extras, way((5000, 0), (5100, 0))]), "test")
    assert network.cut_off_roads == 2
    assert network.unread_maxspeeds == {"0": 1, "none": 1}
    assert sorted(set(network.roads.limit_kmh)) == [25, 36]


def test_pbf_unsorted_xml_and_editor_ids_give_the_same_roads(tmp_path, expected):
    with osmium.SimpleWriter(tmp_path / "a.osm.pbf") as writer:
        for item in osmium.FileProcessor(tmp_path / "tricky.osm"):
            writer.add(item)
    for file in (tmp_path / "a.osm.pbf", write_osm(tmp_path / "b.osm", TRICKY, ways_first=True)):
        coldroute.ingest_osm(file, db=file.with_suffix(".duckdb"))
        assert edges(file.with_suffix(".duckdb")) == expected
    drawn = [Way(w.id, [(-i, lon, lat) for i, lon, lat in w.nodes], w.tags) for w in TRICKY]
    coldroute.ingest_osm(write_osm(tmp_path / "c.osm", drawn), db=tmp_path / "c.duckdb")
    assert sorted((-u, -v, *rest) for u, v, *rest in edges(tmp_path / "c.duckdb")) == expected


@pytest.mark.parametrize("name", ["plain.graphml", "projected.graphml.gz"])
def test_graphml_from_osmnx_keeps_directions_and_shapes(tmp_path, name):
    coldroute.ingest_osm(EXTRACT, db=tmp_path / "a.duckdb")
    graph = coldroute.to_networkx(db=tmp_path / "a.duckdb")
    ox.save_graphml(ox.project_graph(graph) if "gz" in name else graph, tmp_path / name)
    if "gz" in name:  # OSMnx has projected the nodes, and the shapes with them.
        assert ox.load_graphml(tmp_path / name).graph["crs"] != graph.graph["crs"]
    coldroute.ingest_osm(tmp_path / name, db=tmp_path / "b.duckdb")
    before, after = ([(*e[:3], e[4]) for e in edges(tmp_path / f"{db}.duckdb")] for db in "ab")
    for_vans = max(nx.strongly_connected_components(graph), key=len)
    assert after == [edge for edge in before if for_vans.issuperset(edge[:2])]


class OsmServices(BaseHTTPRequestHandler):
    """Nominatim and Overpass, as far as OSMnx needs them."""

    def do_GET(self):
        if "/status" in self.path:
            return self.reply("Connected as: 1\nCurrent time: 0\nAnnounced\nRate limit: 2\n2 slots")
        ring = [
            at(*corner) for corner in [(-99, -99), (999, -99), (999, 999), (-99, 999), (-99, -99)]
        ]
        place = {
            "geojson": {"type": "Polygon", "coordinates": [ring]},
            "boundingbox": ["40.6", "40.8", "-74.1", "-73.9"],
            **{"lat": "40.7", "lon": "-74", "display_name": "Gridtown", "importance": 1},
        }
        return self.reply(json.dumps([place] if "Gridtown" in self.path else []))

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        if self.path.startswith("/broken"):
            return self.reply("Internal error", 500)
        nodes = {n for w in TRICKY for n in w.nodes}
        elements = [{"type": "node", "id": i, "lon": lon, "lat": lat} for i, lon, lat in nodes]
        elements += [
            {"type": "way", "id": w.id, "nodes": [n[0] for n in w.nodes], "tags": w.tags}
            for w in TRICKY
        ]
        return self.reply(json.dumps({"elements": elements}))

    def reply(self, text, status=200):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def stand_in(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), OsmServices) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("COLDROUTE_OVERPASS_URL", url)
        monkeypatch.setenv("COLDROUTE_NOMINATIM_URL", url)
        yield url
        server.shutdown()


@pytest.mark.parametrize("area", [{"place": "Gridtown"}, {"bbox": (*at(-99, -99), *at(999, 999))}])
def test_a_download_gives_the_same_roads_as_a_file(stand_in, tmp_path, expected, area):
    coldroute.ingest_osm(db=tmp_path / "web.duckdb", **area)
    assert edges(tmp_path / "web.duckdb") == expected
    assert ox.settings.all_oneway is False


def test_an_unknown_place_is_bad_input_and_a_broken_server_a_failure(
    stand_in, tmp_path, cli, monkeypatch
):
    code, _, err = cli("ingest", "osm", "--place", "Nowhere", "--db", tmp_path / "a.duckdb")
    assert (code, "Nowhere" in err) == (2, True)
    monkeypatch.setenv("COLDROUTE_OVERPASS_URL", f"{stand_in}/broken")
    code, _, err = cli("ingest", "osm", "--place", "Gridtown", "--db", tmp_path / "a.duckdb")
    assert (code, "download" in err) == (1, True)
    assert not (tmp_path / "a.duckdb").exists()
