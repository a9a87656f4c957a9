import math
import random
import string

import pytest

from coldroute.model.geometry import distance_m
from tests.fixtures.addresses import geocoder_of, house, terrace
from tests.support import at, way

NAMES = {
    "US": [
        *("West 44th Street", "East 44th Street", "West 45th Street", "5th Avenue", "Avenue B"),
        *("Park Avenue", "Park Avenue South", "Broadway", "West Broadway", "Saint Mark's Place"),
        *("Greenwich Avenue", "Main Road", "Bond Street", "Lexington Avenue", "Milltown Plaza"),
    ],
    "DE": [
        "Hauptstraße",
        "Äulestrasse",
        "Peter-Kaiser-Platz",
        "Herrengasse",
        "Straße des 17. Juni",
    ],
    "FR": ["Rue de la Colle", "Boulevard Albert 1er", "Avenue Saint-Martin", "Place d'Armes"],
    "IT": ["Via Giuseppe Garibaldi", "Corso Buenos Aires", "Via XX Settembre", "Piazza del Duomo"],
    "ES": ["Calle de Alcalá", "Avenida de América", "Paseo de la Castellana"],
    "PT": ["Rua de São João", "Avenida da Boavista", "Praça da Liberdade"],
    "FI": ["Annankatu", "Töölönlahdenkatu"],
    "CN": ["天河路", "中山路", "中山一路"],
}


@pytest.fixture(scope="module")
def cities():
    """A geocoder for each country. Its streets run east, 1 km apart, with the numbers 1 to 40."""
    return {
        country: geocoder_of(
            [way((0, 1000 * y), (400, 1000 * y), name=name) for y, name in enumerate(names)],
            [
                each
                for y, name in enumerate(names)
                for each in terrace(name, 1000 * y, range(1, 41), city="Milltown", postcode="10001")
            ],
            country,
        )
        for country, names in NAMES.items()
    }


def metres_off(match, east_m, north_m):
    return float(distance_m(match.position, at(east_m, north_m)))


@pytest.mark.parametrize(
    ("country", "typed", "street", "number"),
    [
        ("US", "12 W 44 St", "West 44th Street", 12),
        ("US", "12 w44th street, Apt 3, Milltown, NY 10001", "West 44th Street", 12),
        ("US", "12 WEST   44", "West 44th Street", 12),
        ("US", "12 E. 44th St. 3rd floor", "East 44th Street", 12),
        ("US", "20 W 45 ST 1 Floor, n/a", "West 45th Street", 20),
        ("US", "Suite 30, 7 Fifth Ave", "5th Avenue", 7),
        ("US", "7 5AV #12", "5th Avenue", 7),
        ("US", "5 Avenue B", "Avenue B", 5),
        ("US", "30 - 32 Park Ave", "Park Avenue", 30),
        ("US", "30 Park Ave S", "Park Avenue South", 30),
        ("US", "9 broadway 10001", "Broadway", 9),
        ("US", "9 W Broadway", "West Broadway", 9),
        ("US", "8 St Marks Pl", "Saint Mark's Place", 8),
        ("US", "8 1/2 Bond St", "Bond Street", 8),
        ("US", "3/14 Bond Street", "Bond Street", 14),
        ("US", "Corner Deli, 14 Bondstreet", "Bond Street", 14),
        ("US", "One Broadway", "Broadway", 1),
        ("US", "14 Bond St near the bank", "Bond Street", 14),
        ("US", "14 Lexington", "Lexington Avenue", 14),
        ("DE", "Hauptstr.5", "Hauptstraße", 5),
        ("DE", "HAUPT STRASSE 5, 2. OG, 10001 Milltown", "Hauptstraße", 5),
        ("DE", "D-10001 Milltown, Hauptstraße Nr. 5", "Hauptstraße", 5),
        ("DE", "5 Aeulestr 10001 Milltown", "Äulestrasse", 5),
        ("DE", "Aulestraße 5/12, Hinterhaus", "Äulestrasse", 5),
        ("DE", "Peter Kaiser Pl. 6", "Peter-Kaiser-Platz", 6),
        ("DE", "Herreng. 7 Top 3", "Herrengasse", 7),
        ("DE", "Str. des 17. Juni 9", "Straße des 17. Juni", 9),
        ("FR", "4, r. de la Colle, bât. B", "Rue de la Colle", 4),
        ("FR", "4 rue Colle, 2ème étage", "Rue de la Colle", 4),
        ("FR", "6 bd Albert Ier", "Boulevard Albert 1er", 6),
        ("FR", "6 av St Martin 10001 Milltown Cedex", "Avenue Saint-Martin", 6),
        ("FR", "6 pl. d\N{RIGHT SINGLE QUOTATION MARK}Armes", "Place d'Armes", 6),
        ("IT", "Via G. Garibaldi, 12", "Via Giuseppe Garibaldi", 12),
        ("IT", "via garibaldi n. 12 int. 4", "Via Giuseppe Garibaldi", 12),
        ("IT", "C.so Buenos Aires 3, 10001 Milltown (MI)", "Corso Buenos Aires", 3),
        ("IT", "Via 20 Settembre 8", "Via XX Settembre", 8),
        ("IT", "P.zza Duomo 8", "Piazza del Duomo", 8),
        ("ES", "C/ Alcala, 21, 3º B", "Calle de Alcalá", 21),
        ("ES", "Avda. América nº 2, piso 4", "Avenida de América", 2),
        ("ES", "Pº de la Castellana 2", "Paseo de la Castellana", 2),
        ("PT", "R. Sao Joao, 15, 2º Esq", "Rua de São João", 15),
        ("PT", "Av. Boavista n.º 15", "Avenida da Boavista", 15),
        ("PT", "Pç. da Liberdade 15 - Milltown", "Praça da Liberdade", 15),
        ("FI", "Annank. 16, 3. krs", "Annankatu", 16),
        ("FI", "toolonlahdenkatu4", "Töölönlahdenkatu", 4),
        ("CN", "广州市天河区天河路12号3楼", "天河路", 12),
        ("CN", "中山一路二十八号", "中山一路", 28),
        ("CN", "中山路１２号", "中山路", 12),
    ],
)
def test_an_address_is_found_as_people_type_it(cities, country, typed, street, number):
    match = cities[country].find(typed)
    assert (match.kind, match.street, match.note) == ("exact", street, "")
    north_m = 1000 * NAMES[country].index(street) + (15 if number % 2 else -15)
    assert metres_off(match, 5 * number, north_m) < 0.1


@pytest.mark.parametrize(
    ("country", "typed", "street"),
    [
        ("US", "12 Lexingtn Ave", "Lexington Avenue"),
        ("US", "12 Lexington Avnue, 10001 Milltown", "Lexington Avenue"),
        ("US", "12 W 44th Stret", "West 44th Street"),
        ("US", "12 Boradway, Miltown", "Broadway"),
        ("DE", "Hauptstrase 12", "Hauptstraße"),
        ("ES", "Paseo Castelana 12", "Paseo de la Castellana"),
    ],
)
def test_a_typo_is_read_through_and_said(cities, country, typed, street):
    match = cities[country].find(typed)
    assert (match.kind, match.note) == ("exact", f"Its street was taken to be {street}.")


@pytest.mark.parametrize(
    ("country", "typed"),
    [
        ("US", "12 West 46th Street"),
        ("US", "12 East 45th Street"),
        ("US", "12 West 44th Avenue"),
        ("US", "12 Greenwich Street"),
        ("US", "12 Main Dr"),
        ("US", "12 Avenue C"),
        ("US", "12 New Bond Street"),
        ("US", "12 Pond Street"),
        ("US", "12 Pond Street, 10001 Milltown"),
        ("US", "12 Captain Bond Street"),
        ("US", "12 Lexington Blvd"),
        ("DE", "Untere Hauptstraße 5"),
        ("DE", "Herrenweg 5"),
        ("DE", "Herren Feldweg 5"),
        ("IT", "Piazza Garibaldi 5"),
        ("IT", "Via Anita Garibaldi 5"),
        ("CN", "南中山路12号"),
        ("CN", "中山二路12号"),
        ("US", "Milltown"),
        ("US", ""),
    ],
)
def test_another_street_is_not_taken_for_a_similar_one(cities, country, typed):
    match = cities[country].find(typed)
    assert (match.kind, match.position) == ("none", None)


def test_an_unknown_street_lists_similar_ones(cities):
    assert "Candidates: Bond Street" in cities["US"].find("12 Pond Street").note


def test_a_street_without_its_direction_lists_both(cities):
    match = cities["US"].find("12 44th St")
    assert (match.kind, match.position) == ("ambiguous", None)
    assert "12 East 44th Street" in match.note
    assert "12 West 44th Street" in match.note


@pytest.mark.parametrize(
    "typed", ["Hauptstraße 5, Zürich", "Hauptstraße 5, 8001", "Hauptstr 5 Bern"]
)
def test_a_town_that_is_not_on_the_map_is_not_passed_over(cities, typed):
    match = cities["DE"].find(typed)
    assert match.kind == "ambiguous"
    assert "town or postcode is not on the map. Candidates: Hauptstraße 5, Milltown" in match.note


def test_any_text_gets_an_answer(cities):
    draw, pieces = (
        random.Random(0),
        [*string.printable, *"ßº号十²½ı", "Park Ave", " 12 ", "9" * 5000],
    )
    for _ in range(500):
        match = cities["US"].find("".join(draw.choices(pieces, k=draw.randrange(12))))
        assert (match.position is None) == (match.kind in ("ambiguous", "none"))


@pytest.fixture(scope="module")
def valley():
    """One road through two towns that each number it from 1, and a lane in the second."""
    upper, lower = {"city": "Upper", "postcode": "9490"}, {"city": "Lower", "postcode": "9495"}
    return geocoder_of(
        [
            *(way((x, 0), (x + 600, 0), name="Landstrasse") for x in (0, 600)),
            way((1100, -300), (1100, 0), (1100, 300), name="Mühleweg"),
        ],
        [
            *terrace("Landstrasse", 0, [*range(1, 12), 13, 15, 100], **upper),
            *terrace("Landstrasse", 0, range(1, 21), east_m=700, **lower),
            house(1120, 200, "Mühleweg", "3;5", **lower),
            house(30, 40, amenity="cafe", name="Café Rose"),
            house(1130, 250, amenity="cafe", name="Café Rose"),
            house(300, 90, tourism="hotel", name="Hotel Landstrasse", alt_name="Zum Löwen"),
        ],
    )


@pytest.mark.parametrize(
    ("typed", "kind", "east_m"),
    [
        ("Landstrasse 4, Upper", "exact", 20),
        ("Landstrasse 4, 9495", "exact", 720),
        ("Landstrasse 12, Upper", "interpolated", 60),  # The map has only Lower's 12.
        ("Landstrasse 100", "exact", 500),  # Lower's numbers end far below that.
        ("Mühleweg 5", "exact", 1120),
        ("Mühleweg 5a", "interpolated", 1120),
        ("Cafe Rose, Upper", "place", 30),
        ("Cafe Rose, Mühleweg", "place", 1130),
        ("Hotel Landstrasse", "place", 300),
        ("zum loewen", "place", 300),
        ("Landstrasse / Mühleweg", "place", 1100),
        ("Mühleweg", "street", 1100),
        ("Mühleweg 80", "street", 1100),
    ],
)
def test_towns_postcodes_and_streets_choose_among_candidates(valley, typed, kind, east_m):
    match = valley.find(typed)
    assert match.kind == kind
    assert match.lon == pytest.approx(at(east_m, 0)[0], abs=1e-5)
    assert bool(match.note) == (kind == "street")


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("Landstrasse 4", "Several addresses fit"),
        ("Landstrasse 12", "Landstrasse 12, Upper"),
        ("Landstrasse 4, 9495 Upper", "Several addresses fit"),
        ("Mühleweg 5, Upper", "not in that town. Candidates: Mühleweg 5, Lower"),
        ("Cafe Rose", "Several places have that name"),
        ("Zum Löwen, Nowhere Lane 5", "Candidates: Hotel Landstrasse"),
    ],
)
def test_a_doubt_is_never_settled_by_a_guess(valley, typed, words):
    match = valley.find(typed)
    assert (match.kind, match.position) == ("ambiguous", None)
    assert words in match.note


def test_a_missing_number_follows_the_bend_on_its_own_side():
    def on_the_arc(radius_m, degrees):
        return tuple(round(radius_m * f(math.radians(degrees))) for f in (math.cos, math.sin))

    road = way(*(on_the_arc(150, degrees) for degrees in range(-20, 120, 5)), name="Bogenweg")
    houses = [(165, 0, 1), (165, 90, 21), (135, 0, 2), (135, 90, 22)]
    geocoder = geocoder_of([road], [house(*on_the_arc(r, a), "Bogenweg", n) for r, a, n in houses])
    for number, radius_m in ((11, 165), (12, 135)):
        match = geocoder.find(f"Bogenweg {number}")
        assert match.kind == "interpolated"
        assert metres_off(match, *on_the_arc(radius_m, 45)) < 3


@pytest.mark.parametrize(
    ("numbers", "number", "kind", "position"),
    [
        ([1, 21, 10, 12], 11, "interpolated", (55, 15)),
        ([2, 20, 40], 11, "interpolated", (55, 15)),  # across from the even ones
        ([2, 4, 6, 8], 12, "interpolated", (60, -15)),
        ([2, 4, 6, 8], 60, "street", (300, 0)),
    ],
)
def test_a_missing_number_is_placed_by_its_neighbours(numbers, number, kind, position):
    road = way((0, 0), (400, 0), name="Feldweg")
    match = geocoder_of([road], terrace("Feldweg", 0, numbers)).find(f"Feldweg {number}")
    assert match.kind == kind
    assert metres_off(match, *position) < 1


def test_a_mistagged_house_does_not_mislead():
    houses = terrace("Feldweg", 0, [*range(1, 9), *range(10, 20)])
    slips = [
        house(1500, 15, "Feldweg", 4),
        house(1600, 15, "Feldweg", 9),
        house(0, 3000, "Feldweg", 6),
    ]
    geocoder = geocoder_of([way((0, 0), (2000, 0), name="Feldweg")], houses + slips)
    assert metres_off(geocoder.find("Feldweg 4"), 20, -15) < 1
    assert metres_off(geocoder.find("Feldweg 6"), 30, -15) < 1
    assert geocoder.find("Feldweg 9").kind == "ambiguous"


def test_a_street_is_found_under_each_of_its_names():
    road = way((0, 0), (400, 0), name="6th Avenue", alt_name="Avenue of the Americas")
    houses = [house(50, 15, "Avenue of the Americas", 1), house(90, 15, "6th Ave", 3)]
    geocoder = geocoder_of([road], houses, "US")
    for typed, east_m in (("1 Sixth Avenue", 50), ("3 Ave of Americas", 90)):
        match = geocoder.find(typed)
        assert (match.kind, match.street) == ("exact", "6th Avenue")
        assert metres_off(match, east_m, 15) < 1


@pytest.mark.parametrize(("east_m", "kind"), [(1000, "exact"), (4000, "ambiguous")])
def test_a_street_without_houses_is_a_rival_unless_it_is_a_piece_of_the_same(east_m, kind):
    ways = [way((x, 0), (x + 300, 0), name="Feldweg") for x in (0, east_m)]
    town = house(2000, 0, place="village", name="Upper")
    geocoder = geocoder_of(ways, [town, *terrace("Feldweg", 0, range(1, 9))])
    assert geocoder.find("Feldweg 4").kind == kind


@pytest.mark.parametrize(
    ("typed", "kind", "note"),
    [
        ("4 Mott St, New York, NY 10013", "exact", ""),
        ("4 Water St, NY", "exact", ""),
        ("4 Water St, Brooklyn, New York", "exact", ""),
        ("4 Mott St, Brooklyn, NY", "ambiguous", "not in that town"),
        ("4 Mott St, Brooklyn, New York", "ambiguous", "not in that town"),
        ("4 Mott St, Buffalo, NY", "ambiguous", "is not on the map"),
        ("4 Mott St, Albany, New York 12207", "ambiguous", "is not on the map"),
        ("4 Mott St, Jersey City, NJ 07302", "ambiguous", "is not on the map"),
        ("4 Mott St, Jersey City", "exact", "cannot confirm its town"),
        ("4 Mott St, Buffalo, New York", "exact", "is not on the map"),
        ("4 Mott St, New York, NY 10025", "exact", "is not on the map"),
        ("4 Mott St, New York 11201", "exact", "do not both fit"),
        ("PO Box 4, Mott St, New York", "street", "no number"),
    ],
)
def test_a_state_does_not_outvote_a_town_and_any_mismatch_is_said(typed, kind, note):
    streets = [("Mott Street", 0), ("Water Street", 200), ("Water Street", 3000)]
    towns = [{"city": "New York", "postcode": "10013"}] * 2 + [
        {"city": "Brooklyn", "postcode": "11201"}
    ]
    landmarks = [
        house(0, 100, place="city", name="New York", short_name="NY"),
        house(9, 15, "Mott Street", 99, city="Jersey City"),
    ]
    for (name, y), town in zip(streets, towns, strict=True):
        landmarks += terrace(name, y, range(1, 80), **town)
    ways = [way((0, y), (400, y), name=name) for name, y in streets]
    match = geocoder_of(ways, landmarks, "US").find(typed)
    assert (match.kind, bool(match.note)) == (kind, bool(note))
    assert note in match.note
    assert ("Brooklyn" in match.address) == (kind == "exact" and "Brooklyn" in typed)


def test_a_rare_name_for_the_only_town_raises_no_doubt():
    houses = terrace("Mott Street", 0, range(1, 400), city="New York")
    houses.append(house(9, 40, "Mott Street", "2a", city="Manhattan"))
    geocoder = geocoder_of([way((0, 0), (2000, 0), name="Mott Street")], houses, "US")
    match = geocoder.find("300 Mott St, Manhattan, NY")
    assert (match.kind, match.note) == ("exact", "")
