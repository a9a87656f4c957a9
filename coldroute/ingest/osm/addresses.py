"""Builds a gazetteer from an extract's houses, interpolation lines, places and streets."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from coldroute.ingest.osm.network import Extract, Node, Way
from coldroute.ingest.osm.tags import Tags, names_of
from coldroute.ingest.osm.towns import Towns, is_locality
from coldroute.model.geometry import pieces_m, to_wkb
from coldroute.model.network.gazetteer import AddressPoint, Gazetteer, StreetLine

ADDRESS_KEYS = ("addr:housenumber", "addr:housename", "addr:interpolation")
PLACE_KEYS = (
    *("amenity", "building", "craft", "healthcare", "industrial", "leisure", "office", "place"),
    *("shop", "tourism"),
)
"""With a name, one of these makes a place that goods may be sent to."""

_NO_DELIVERY = {"bicycle_rental", "charging_station", "atm", "taxi", "artwork", "information"}
"""These are often named after the shop or the street beside them."""
_NEVER_AN_ADDRESS = {"bus_stop", "construction", "elevator", "platform", "proposed"}
_STEPS = {"odd": 2, "even": 2, "all": 1}
_MAX_INTERPOLATED = 500


def is_wanted(tags: Tags) -> bool:
    """Return whether an OSM object belongs in a gazetteer."""
    return any(key in tags for key in ADDRESS_KEYS) or (
        "name" in tags and (_is_street(tags) or _is_place(tags) or is_locality(tags))
    )


def build_gazetteer(extract: Extract, country: str) -> Gazetteer:
    """Return an extract's addresses, places and streets, each with its town."""
    located = [each for each in extract.landmarks if each.nodes]
    houses = {each.id: each.tags for each in located if len(each.nodes) == 1}
    tagged = [
        (point, each.tags)
        for each in located
        for point in (_interpolated(each, houses) if _step(each.tags) else _own_point(each))
    ]
    ways = [
        way
        for way in chain(extract.ways, located)
        if len(way.nodes) > 1 and "name" in way.tags and _is_street(way.tags)
    ]
    positions = np.array([point[:2] for point, _ in tagged]).reshape(-1, 2)
    towns = Towns(extract, positions, [tags.get("addr:city", "") for _, tags in tagged])
    lines = [np.array(way.nodes)[:, 1:] for way in ways]
    middles = [(line[len(line) // 2] + line[(len(line) - 1) // 2]) / 2 for line in lines]
    points = [
        point._replace(town=town, localities=localities)
        for (point, _), (town, localities) in zip(tagged, towns.of_addresses(), strict=True)
    ]
    streets = [
        StreetLine(to_wkb(line), names_of(way.tags), *town)
        for way, line, town in zip(ways, lines, towns.at(middles), strict=True)
    ]
    gazetteer = Gazetteer(points, streets, localities=(), country=country)
    in_use = {f"{each.town};{each.localities}" for each in gazetteer.rows}
    return replace(gazetteer, localities=towns.names({*";".join(in_use).split(";")}))


def _is_street(tags: Tags) -> bool:
    return tags.get("highway", "proposed") not in _NEVER_AN_ADDRESS or tags.get("place") == "square"


def _is_place(tags: Tags) -> bool:
    kinds = {tags[key] for key in PLACE_KEYS if key in tags}
    return bool(kinds) and not kinds & _NO_DELIVERY and not is_locality(tags)


def _street_of(tags: Tags) -> str:
    return tags.get("addr:street") or tags.get("addr:place", "")


def _own_point(landmark: Way) -> Iterator[AddressPoint]:
    """Yield a house's or a place's point. That of a building is the middle of its outline."""
    tags = landmark.tags
    names = [names_of(tags) if _is_place(tags) else "", tags.get("addr:housename", "")]
    number = tags.get("addr:housenumber", "") if _street_of(tags) else ""
    if number or any(names):
        lon, lat = _centre(landmark.nodes)
        postcode, joined = tags.get("addr:postcode", ""), ";".join(filter(None, names))
        yield AddressPoint(lon, lat, _street_of(tags), number, postcode, joined, False)


def _centre(nodes: list[Node]) -> tuple[float, float]:
    _, lons, lats = zip(*nodes, strict=True)
    return round((min(lons) + max(lons)) / 2, 7), round((min(lats) + max(lats)) / 2, 7)


def _step(tags: Tags) -> int:
    """Return the step between an interpolation line's numbers, or 0 for any other object."""
    text = tags.get("addr:interpolation", "") if "addr:housenumber" not in tags else ""
    return int(text) if text.isdecimal() else _STEPS.get(text, 0)


def _interpolated(way: Way, houses: Mapping[int, Tags]) -> Iterator[AddressPoint]:
    """Yield the houses between an interpolation line's numbered nodes, evenly spaced."""
    line, step = np.array(way.nodes)[:, 1:], _step(way.tags)
    along_m = np.cumsum([0, *pieces_m(line)])
    ends = [
        (int(houses[node]["addr:housenumber"]), metres, {**houses[node], **way.tags})
        for (node, *_), metres in zip(way.nodes, along_m, strict=True)
        if houses.get(node, {}).get("addr:housenumber", "").isdecimal()
    ]
    for pair in pairwise(ends):
        (low, low_m, tags), (high, high_m, _) = sorted(pair, key=lambda end: end[0])
        if not _street_of(tags) or high - low > step * _MAX_INTERPOLATED:
            continue
        for number in range(low + step, high, step):
            at_m = np.interp(number, (low, high), (low_m, high_m))
            lon, lat = (round(float(np.interp(at_m, along_m, axis)), 7) for axis in line.T)
            postcode = tags.get("addr:postcode", "")
            yield AddressPoint(lon, lat, _street_of(tags), str(number), postcode, "", True)
