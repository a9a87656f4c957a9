"""Downloads the roads of a named place or a box from Overpass, and reads them as a file."""

import json
import logging
import os
import re
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import requests
import shapely
import shapely.geometry

from coldroute.argument_names import argument
from coldroute.errors import ColdrouteError, InputError
from coldroute.ingest.osm import osm_file
from coldroute.ingest.osm.network import Extract
from coldroute.ingest.providers.interface import HttpRequest, RetryableError
from coldroute.ingest.providers.transport import read_base_url, send_request

Box = tuple[float, float, float, float]

_log = logging.getLogger(__name__)
_QUERY_TIMEOUT_S = 300
_MAX_REPLY_BYTES = 1_000_000_000
_BUSY_STATUSES = (429, 502, 503, 504)
_RETRY_WAITS_S = (15.0, 30.0, 60.0)
_MAX_RETRY_AFTER_S = 300.0
_MARGIN_DEGREES = 0.0005
_NEVER_DRIVEN = "abandoned|construction|corridor|elevator|planned|platform|proposed|razed|steps"


@dataclass(frozen=True, kw_only=True)
class _Server:
    """One of OpenStreetMap's services, and the environment variable that names another server."""

    name: str
    variable: str
    default_url: str
    timeout_s: float

    def fetch(self, request: HttpRequest) -> bytes:
        """Return the body of a reply. While the server is busy, warn and try a few more times."""
        url = read_base_url(os.environ.get(self.variable, self.default_url), self.variable)
        waits_s = list(_RETRY_WAITS_S)
        while True:
            try:
                with requests.Session() as session:
                    response = send_request(
                        session,
                        url,
                        request,
                        self.timeout_s,
                        max_bytes=_MAX_REPLY_BYTES,
                        follow_redirects=True,
                    )
            except RetryableError as error:
                raise self.failure(str(error)) from None
            if response.status == 200:
                return response.body
            status = f"HTTP {response.status}"
            if response.status not in _BUSY_STATUSES or not waits_s:
                raise self.failure(f"{status}: {_plain_text(response.body)}")
            wait_s = max(waits_s.pop(0), response.retry_after_s)
            if wait_s > _MAX_RETRY_AFTER_S:
                raise self.failure(f"{status}: it asks for a wait of {wait_s / 60:.0f} min")
            _log.warning("%s is busy (%s). Trying again in %.0f s.", self.name, status, wait_s)
            time.sleep(wait_s)

    def failure(self, detail: str) -> ColdrouteError:
        """Return the error for a download that failed."""
        return ColdrouteError(
            f"The download from {self.name} failed ({detail}). Try again later or with a smaller "
            f"area, name another server in {self.variable}, or ingest an .osm.pbf extract."
        )


_NOMINATIM = _Server(
    name="Nominatim",
    variable="COLDROUTE_NOMINATIM_URL",
    default_url="https://nominatim.openstreetmap.org",
    timeout_s=60,
)
_OVERPASS = _Server(
    name="Overpass",
    variable="COLDROUTE_OVERPASS_URL",
    default_url="https://overpass-api.de/api",
    timeout_s=_QUERY_TIMEOUT_S + 60,  # A query may be queued before it starts.
)


def download_extract(area: str | Box) -> Extract:
    """Return the whole of each way that touches an area, with its barriers and restrictions."""
    if isinstance(area, str):
        filters = [_polygon_filter(polygon) for polygon in _find_place(area)]
    else:
        west, south, east, north = area
        filters = [f"({south:.7f},{west:.7f},{north:.7f},{east:.7f})"]
    xml = _OVERPASS.fetch(HttpRequest("/interpreter", form={"data": _query(filters)}))
    # Overpass has sent its 200 by the time that a query runs out of time or memory.
    if remark := re.search(rb"<remark>(.*?)</remark>", xml, re.DOTALL):
        raise _OVERPASS.failure(_plain_text(remark[1]))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "download.osm")
        path.write_bytes(xml)
        try:
            return osm_file.read_extract(path)
        except InputError:
            detail = f"the reply is cut short or is not OSM XML: {_plain_text(xml)}"
            raise _OVERPASS.failure(detail) from None


def _query(area_filters: list[str]) -> str:
    """Return Overpass QL for the highways and ferries, their nodes and their restrictions."""
    kinds = f'["highway"]["highway"!~"^({_NEVER_DRIVEN})$"]', '["route"="ferry"]'
    ways = "".join(f"way{kind}{area};" for area in area_filters for kind in kinds)
    return (
        f"[out:xml][timeout:{_QUERY_TIMEOUT_S}];({ways})->.ways;"
        '(.ways;node(w.ways);rel(bw.ways)["type"~"^restriction"];);out body;'
    )


def _find_place(name: str) -> list[shapely.Polygon]:
    """Return the outlines of the most important place of this name that has a boundary."""
    params = {"q": name, "format": "json", "polygon_geojson": "1", "dedupe": "0", "limit": "50"}
    reply = _NOMINATIM.fetch(HttpRequest("/search", params)) if name.strip() else b"[]"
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
        raise _NOMINATIM.failure(f"the reply lists no places: {_plain_text(reply)}") from None
    # Overpass is slow on a detailed outline. The margin keeps the simpler one outside the boundary.
    outline = boundary.buffer(_MARGIN_DEGREES).simplify(_MARGIN_DEGREES / 2)
    return list(shapely.get_parts(outline))


def _polygon_filter(polygon: shapely.Polygon) -> str:
    corners = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in polygon.exterior.coords[:-1])
    return f'(poly:"{corners}")'


def _plain_text(reply: bytes) -> str:
    """Return a short quotation of a reply without its markup, from its error if it names one."""
    text = " ".join(re.sub(r"<[^>]*>?", " ", reply[:4000].decode(errors="replace")).split())
    return text[max(text.find("Error :"), 0) :][:200] or "no text"
