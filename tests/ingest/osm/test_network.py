import gzip

import networkx as nx
import osmium
import osmnx as ox
import pytest

import coldroute
from coldroute.ingest.demo_inputs import EXTRACT
from coldroute.ingest.osm import osm_file
from coldroute.ingest.osm.network import Extract, Way, build_network
from tests.support import grid, line_length_m, node, way, write_osm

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


@pytest.mark.parametrize(
    "header", ['version="1" generator="OSMnx"', "generator='x' version='2.1.2'", ""]
)
def test_xml_with_the_version_that_osmnx_writes(tmp_path, expected, header):
    text = (tmp_path / "tricky.osm").read_text().replace('version="0.6"', header)
    (tmp_path / "a.2026.OSM.GZ").write_bytes(gzip.compress(text.encode()))
    coldroute.ingest_osm(tmp_path / "a.2026.OSM.GZ", db=tmp_path / "a.duckdb")
    assert edges(tmp_path / "a.duckdb") == expected
