"""Downloads the map of a named place or a box from Overpass, and reads it as a file."""

import json
import logging
import os
import re
import tempfile
from pathlib import Path

import shapely
import shapely.geometry

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.ingest.osm import osm_file
from coldroute.ingest.osm.addresses import ADDRESS_KEYS
from coldroute.ingest.osm.network import Extract
from coldroute.ingest.osm.servers import Server, plain_text
from coldroute.ingest.osm.towns import BOUNDARY_LEVELS
from coldroute.ingest.providers.interface import HttpRequest
from coldroute.ingest.providers.transport import read_base_url

Box = tuple[float, float, float, float]

_log = logging.getLogger(__name__)
_QUEUE_TIMEOUT_S, _QUERY_TIMEOUT_S = 60, 300
_MARGIN_DEGREES = 0.0005
_NEVER_DRIVEN = "abandoned|construction|corridor|elevator|planned|platform|proposed|razed|steps"


def download_extract(area: str | Box) -> Extract:
    """Return the whole of each way that touches an area, with its restrictions and addresses."""
    if isinstance(area, str):
        filters = [_polygon_filter(polygon) for polygon in _find_place(area)]
    else:
        west, south, east, north = area
        filters = [f"({south:.7f},{west:.7f},{north:.7f},{east:.7f})"]
    overpass = _server(
        "Overpass", "https://overpass-api.de/api", _QUEUE_TIMEOUT_S + _QUERY_TIMEOUT_S
    )
    xml = overpass.fetch(HttpRequest("/interpreter", form={"data": _query(filters)}))
    # Overpass has sent its 200 by the time that a query runs out of time or memory.
    if remark := re.search(rb"<remark>(.*?)</remark>", xml, re.DOTALL):
        raise overpass.failure(plain_text(remark[1]))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "download.osm")
        path.write_bytes(xml)
        try:
            return osm_file.read_extract(path)
        except InputError:
            detail = f"the reply is cut short or is not OSM XML: {plain_text(xml)}"
            raise overpass.failure(detail) from None


def _server(name: str, default_url: str, timeout_s: float) -> Server:
    """Return a service, at the URL that its environment variable gives if that is set."""
    variable = f"COLDROUTE_{name.upper()}_URL"
    advice = (
        f"Try again later or with a smaller area, name another server in {variable}, "
        "or ingest an .osm.pbf extract."
    )
    url = read_base_url(os.environ.get(variable, default_url), variable)
    return Server(name=name, url=url, timeout_s=timeout_s, advice=advice)


def _query(area_filters: list[str]) -> str:
    """Return Overpass QL for the roads, addresses, names and boundaries, with their members."""

    def select(*kinds: str) -> str:
        return "".join(f"{kind}{area};" for area in area_filters for kind in kinds)

    roads = select(f'way["highway"]["highway"!~"^({_NEVER_DRIVEN})$"]', 'way["route"="ferry"]')
    landmarks = select(*(f'nw["{key}"]' for key in ADDRESS_KEYS), 'nw["name"]')
    levels = "|".join(BOUNDARY_LEVELS)
    areas = select(
        'rel["type"="multipolygon"]["building"]',
        f'rel["boundary"="administrative"]["admin_level"~"^({levels})$"]',
    )
    relations = 'rel(bw.all)["type"~"^(restriction|associatedStreet)"];'
    return (
        f"[out:xml][timeout:{_QUERY_TIMEOUT_S}];({areas})->.areas;"
        f"({roads}{landmarks}way(r.areas);)->.all;(.all;.areas;node(w.all);{relations});out body;"
    )


def _find_place(name: str) -> list[shapely.Polygon]:
    """Return the outlines of the most important place of this name that has a boundary."""
    params = {"q": name, "format": "json", "polygon_geojson": "1", "dedupe": "0", "limit": "50"}
    nominatim = _server("Nominatim", "https://nominatim.openstreetmap.org", 60)
    reply = nominatim.fetch(HttpRequest("/search", params)) if name.strip() else b"[]"
    try:
        areas = [p for p in json.loads(reply) if "Polygon" in p.get("geojson", {}).get("type", "")]
        if not areas:
            raise InputError(
                f"No boundary was found for {name!r}. Name a district or city that OpenStreetMap "
                f"has a boundary for, or give {argument('bbox')} as west,south,east,north."
            )
        place = max(areas, key=lambda area: area.get("importance") or 0)
        boundary = shapely.geometry.shape(place["geojson"])
        _log.info("Downloading the roads of %s.", place["display_name"])
    except (json.JSONDecodeError, UnicodeError, LookupError, TypeError, AttributeError):
        raise nominatim.failure(f"the reply lists no places: {plain_text(reply)}") from None
    # Overpass is slow on a detailed outline. The margin keeps the simpler one outside the boundary.
    outline = boundary.buffer(_MARGIN_DEGREES).simplify(_MARGIN_DEGREES / 2)
    return list(shapely.get_parts(outline))


def _polygon_filter(polygon: shapely.Polygon) -> str:
    corners = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in polygon.exterior.coords[:-1])
    return f'(poly:"{corners}")'
