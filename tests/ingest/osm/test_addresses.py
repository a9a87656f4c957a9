import pytest

from coldroute.ingest.osm.addresses import build_gazetteer
from coldroute.ingest.osm.download import download_extract
from coldroute.ingest.osm.osm_file import read_extract
from coldroute.roadnet.geocoding.geocoder import Geocoder
from tests.fixtures.addresses import house
from tests.fixtures.osm_services import OsmServices
from tests.support import at, way, write_osm


def outline(west, south, east, north, **tags):
    corners = (west, south), (east, south), (east, north), (west, north), (west, south)
    return way(*corners)._replace(tags=tags)


def relation(number, members, **tags):
    listed = "".join(f'<member type="way" ref="{w.id}" role="{role}"/>' for w, role in members)
    tagged = "".join(f'<tag k="{k.replace("__", ":")}" v="{v}"/>' for k, v in tags.items())
    return f'<relation id="{number}">{listed}{tagged}</relation>'


def boundary(number, ways, name):
    tags = {"type": "boundary", "boundary": "administrative", "admin_level": "8", "name": name}
    return relation(number, [(each, "outer") for each in ways], **tags)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    road = way((0, 0), (400, 0), name="Dorfstrasse")
    building = outline(10, 10, 30, 30, **{"addr:street": "Dorfstrasse", "addr:housenumber": "1"})
    listed, courtyard = (
        outline(50, 10, 70, 30, **{"addr:housenumber": "3"}),
        outline(90, 10, 110, 30),
    )
    line = way((100, -20), (200, -20), (200, -120))._replace(tags={"addr:interpolation": "even"})
    path = way((0, 0), (0, 300), highway="footway", name="Kirchsteig")
    border = way((-50, -200), (450, -200), (450, 350))._replace(tags={})
    rest = way((450, 350), (-50, 350), (-50, -200))._replace(tags={})
    houses = [house(100, -20, "Dorfstrasse", 10), house(200, -120, "Dorfstrasse", 30)]
    school = outline(300, 20, 340, 60, amenity="school", name="Primarschule")
    ways = [road, building, listed, courtyard, line, path, border, rest, school]
    file = tmp_path_factory.mktemp("addresses") / "village.osm"
    write_osm(file, ways, barriers={each.id: each.tags for each in houses})
    tags = {"building": "yes", "addr__street": "Dorfstrasse", "addr__housenumber": "5"}
    relations = [
        relation(
            1, [(road, "street"), (listed, "house")], type="associatedStreet", name="Dorfstrasse"
        ),
        relation(2, [(courtyard, "outer")], type="multipolygon", **tags),
        boundary(3, [border, rest], "Eschen"),
        boundary(4, [border], "Buchs"),
    ]
    file.write_text(file.read_text().replace("</osm>", "".join(relations) + "</osm>"))
    return file


@pytest.mark.parametrize(
    ("typed", "kind", "position"),
    [
        ("Dorfstrasse 1, Eschen", "exact", (20, 20)),
        ("Dorfstrasse 3", "exact", (60, 20)),
        ("Dorfstrasse 5", "exact", (100, 20)),
        ("Dorfstrasse 20", "interpolated", (200, -20)),  # at the bend of its line
        ("Primarschule Eschen", "place", (320, 40)),
        ("Kirchsteig", "street", (0, 150)),
    ],
)
def test_each_way_to_map_an_address_is_read(file, typed, kind, position):
    match = Geocoder(build_gazetteer(read_extract(file), "LI")).find(typed)
    assert (match.kind, match.address.rpartition(", ")[2]) == (kind, "Eschen")
    assert match.position == pytest.approx(at(*position), abs=1e-5)


def test_a_town_that_only_borders_on_the_map_has_none_of_its_streets(file):
    match = Geocoder(build_gazetteer(read_extract(file), "LI")).find("Dorfstrasse 1, Buchs")
    assert match.kind == "ambiguous"


def test_a_download_gives_the_same_gazetteer_as_a_file(file, monkeypatch):
    server = OsmServices(file, [])
    monkeypatch.setenv("COLDROUTE_OVERPASS_URL", f"{server.url}/api")
    try:
        downloaded = download_extract((*at(-60, -210), *at(460, 360)))
    finally:
        server.close()
    assert build_gazetteer(downloaded, "") == build_gazetteer(read_extract(file), "")
