"""How many typed addresses are placed right, how many wrong, and how fast.

Manhattan's are real, as their owners typed them. The others are the map's own, retyped with
simulated habits. The geocoder was tuned on Manhattan's odd rows and on seed 0.
"""

import csv
import logging
import random
import re
import time
import unicodedata
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import coldroute
from benchmarks.common import DATA, MANHATTAN, WORK, print_table, require_data
from coldroute.ingest.demo_inputs import EXTRACT
from coldroute.ingest.osm.addresses import build_gazetteer
from coldroute.ingest.osm.network import Extract, Way
from coldroute.ingest.osm.osm_file import read_extract
from coldroute.model.geometry import distance_m
from coldroute.model.network.gazetteer import AddressPoint
from coldroute.roadnet.geocoding.geocoder import Geocoder

SEEDS, RIGHT_M, WRONG_M = (1, 2, 3), 100, 250
PLACED = ("exact", "interpolated", "place")
ABBREVIATIONS = {
    "strasse": ("str.", "str", "straße", " Strasse"),
    "Strasse": ("Str.", "Straße"),
    "katu": ("k.", " katu"),
    "Street": ("St", "St."),
    "Avenue": ("Ave", "Av"),
    "West ": ("W ", "W. "),
    "East ": ("E ", "E. "),
}
UNITS = {"LI": (", 2. OG", " Top 3"), "FI": (" A 7", ", 3. krs"), "US": (" Apt 4B", ", 2nd floor")}
UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def retype(house: AddressPoint, country: str, draw: random.Random) -> str:
    """Write an address with some of the habits that people have."""
    street, number, is_first = house.street, house.number, country == "US"
    if draw.random() < 0.15:
        at = draw.choice([m.start() for m in re.finditer(r"(?<=[^\W\d])[a-z]", street)] or [0])
        slip = draw.choice(["", street[at] * 2, draw.choice("aeinrst")])
        street = street[:at] + slip + street[at + 1 :]
    for word, shorter in ABBREVIATIONS.items():
        street = street.replace(word, draw.choice(shorter)) if draw.random() < 0.5 else street
    space = "" if draw.random() < 0.1 and not is_first else " "
    is_first |= draw.random() < 0.1
    text = f"{number} {street}" if is_first else f"{street}{space}{number}"
    text += draw.choice(UNITS[country]) if draw.random() < 0.15 else ""
    towns = [house.town, f"{house.postcode} {house.town}", house.postcode or house.town, ""]
    town = draw.choices(towns, (35, 50, 5, 10))[0].strip()
    text += draw.choice([", ", ", ", " "]) + town if town else ""
    if draw.random() < 0.3:
        text = text.translate(UMLAUTS) if country == "LI" and draw.random() < 0.5 else text
        text = (
            unicodedata.normalize("NFKD", text.replace("ß", "ss"))
            .encode("ascii", "ignore")
            .decode()
        )
    return draw.choices([text, text.lower(), text.upper()], (6, 2, 2))[0]


def scores(kinds: list[str], errors_m: list[float]) -> list[str]:
    """Return the count, and the shares that are right, wrong, on the street alone and unplaced."""
    placed_m = [error for kind, error in zip(kinds, errors_m, strict=True) if kind in PLACED]
    right, wrong = sum(m <= RIGHT_M for m in placed_m), sum(m > WRONG_M for m in placed_m)
    counts = Counter(kinds)
    shares = right, wrong, counts["street"], counts["ambiguous"] + counts["none"]
    return [f"{len(kinds):,}", *(f"{count / len(kinds):.1%}" for count in shares)]


def city(name: str) -> Path:
    """Return a database with an extract's roads and addresses."""
    coldroute.ingest_osm(DATA / "extracts" / f"{name}.osm.pbf", db=WORK / f"{name}.duckdb")
    return WORK / f"{name}.duckdb"


def manhattan() -> list[list[str]]:
    """Score the odd rows and the even rows of the restaurants' addresses."""
    with (MANHATTAN / "addresses.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    matches = coldroute.geocode(
        [{"address": r["address"]} for r in rows], db=city("midtown_raw")
    ).matches
    truth = [(float(row["true_lon"]), float(row["true_lat"])) for row in rows]
    errors_m = [
        float(distance_m(m.position or at, at)) for m, at in zip(matches, truth, strict=True)
    ]
    kinds = [match.kind for match in matches]
    return [
        [f"Midtown, {name}", *scores(kinds[first::2], errors_m[first::2])]
        for first, name in enumerate(("the half tuned on", "the other half"))
    ]


def without(extract: Extract, houses: set[tuple[str, str]]) -> Extract:
    """Return an extract in which nothing has one of some pairs of a street and a number."""

    def is_hidden(each: Way) -> bool:
        return (each.tags.get("addr:street"), each.tags.get("addr:housenumber")) in houses

    return replace(extract, landmarks=[each for each in extract.landmarks if not is_hidden(each)])


def retyped(path: Path, country: str, *, hide: bool, seeds: tuple[int, ...] = SEEDS) -> list[str]:
    """Score a tenth of a map's addresses for each seed, taken off the map or left on it."""
    extract, points, kinds, errors_m = read_extract(path), defaultdict(list), [], []
    for point in build_gazetteer(extract, country).points:
        if point.number and not point.is_interpolated:
            points[point.street, point.number, point.town].append(point)
    for draw in map(random.Random, seeds):
        tenth = draw.sample(sorted(points), len(points) // 10)
        hidden = {address[:2] for address in tenth} if hide else set()
        geocoder = Geocoder(build_gazetteer(without(extract, hidden), country))
        for address in tenth:
            match = geocoder.find(retype(points[address][0], country, draw))
            truth = [point[:2] for point in points[address]]
            kinds.append(match.kind)
            errors_m.append(float(distance_m(match.position or truth[0], truth).min()))
    return scores(kinds, errors_m)


def seconds_for_a_thousand() -> list[float]:
    """Time `geocode` on lower Manhattan, with its loading and indexing, once for each seed."""
    db, times_s = city("lower_manhattan_raw"), []
    extract = read_extract(DATA / "extracts" / "lower_manhattan_raw.osm.pbf")
    points = build_gazetteer(extract, "US").points
    for draw in map(random.Random, SEEDS):
        houses = draw.sample([point for point in points if point.number], 1000)
        rows = [{"address": retype(house, "US", draw)} for house in houses]
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            times_s.append(process.submit(timed, rows, db).result())
    return times_s


def timed(rows: list[dict[str, str]], db: Path) -> float:
    """Return the seconds that `geocode` takes in a new process, once it is imported."""
    logging.getLogger("coldroute").setLevel(logging.ERROR)
    geocode, started = coldroute.geocode, time.perf_counter()
    geocode(rows, db=db)
    return time.perf_counter() - started


def main() -> None:
    """Print the shares and the time."""
    require_data()
    logging.getLogger("coldroute").setLevel(logging.ERROR)
    times_s = seconds_for_a_thousand()
    maps = (
        ("Liechtenstein", DATA / "extracts" / "liechtenstein.osm.pbf", "LI"),
        ("Helsinki", EXTRACT, "FI"),
    )
    rows = manhattan() + [
        [f"{name}, {'hidden' if hide else 'left on the map'}", *retyped(path, country, hide=hide)]
        for name, path, country in maps
        for hide in (True, False)
    ]
    headings = ["Addresses", "Count", "Within 100 m", "Over 250 m off", "Street alone", "Unplaced"]
    print_table("Addresses placed", headings, rows)
    print(f"1,000 addresses: {median(times_s):.2f} s, and at most {max(times_s):.2f} s.")


if __name__ == "__main__":
    main()
