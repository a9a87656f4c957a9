"""OGC API - Features, Part 1: Core."""

import datetime as dt
from typing import Annotated
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from fastapi.responses import JSONResponse

from coldroute.errors import InputError
from coldroute.export.files import to_json
from coldroute.export.speeds import Hour
from coldroute.jobs.export import read_hour
from coldroute.model.results.layers import Layer
from coldroute.model.results.plan_features import Json
from coldroute.model.results.run import Run
from coldroute.serve.catalogue import Catalogue, TheCatalogue
from coldroute.serve.features import Features, Interval
from coldroute.serve.openapi import ogc_document
from coldroute.serve.queries import MOST_ITEMS, Choice, Selection, read_box, read_interval
from coldroute.serve.replies import GeoJsonResponse, base_url

router = APIRouter(prefix="/ogc", tags=["OGC API - Features"])

_JSON, _GEOJSON = "application/json", GeoJsonResponse.media_type
_OPENAPI = "application/vnd.oai.openapi+json;version=3.0"
_CONFORMANCE = "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/"
_COLLECTIONS = {
    "routes": "Each vehicle's way along the roads.",
    "legs": "Each drive from one stop to the next.",
    "stops": "The orders that are served, with their times and quality loss.",
    "unassigned": "The orders that are left out, with the reasons.",
    "speeds": "Each direction of each road, with its speed in one hour.",
}
Chosen = Annotated[Choice, Query()]
Name = Annotated[str, Path(alias="collectionId", json_schema_extra={"enum": [*_COLLECTIONS]})]


@router.get("")
@router.get("/", include_in_schema=False)
def landing_page(request: Request, choice: Chosen) -> Json:
    """Lead to the rest. This is the URL to give to QGIS."""
    return {
        "title": "Coldroute",
        "description": "A city's delivery plans and road speeds.",
        "links": [
            _link(request, "", choice, "self", _JSON),
            _link(request, "/api", Choice.model_construct(), "service-desc", _OPENAPI),
            {"href": f"{base_url(request)}/docs", "rel": "service-doc", "type": "text/html"},
            _link(request, "/conformance", choice, "conformance", _JSON),
            _link(request, "/collections", choice, "data", _JSON),
        ],
    }


@router.get("/api")
def api_definition(request: Request, _: Chosen) -> Response:
    """Describe this part of the server in OpenAPI 3.0."""
    document = ogc_document(request.app.openapi(), base_url(request), router.prefix)
    return JSONResponse(document, media_type=_OPENAPI)


@router.get("/conformance")
def conformance(_: Chosen) -> Json:
    """List the parts of the standard that are met."""
    return {"conformsTo": [_CONFORMANCE + name for name in ("core", "geojson", "oas30")]}


@router.get("/collections")
def list_collections(request: Request, catalogue: TheCatalogue, choice: Chosen) -> Json:
    """Describe every collection."""
    return {
        "links": [_link(request, "/collections", choice, "self", _JSON)],
        "collections": [describe_collection(request, catalogue, n, choice) for n in _COLLECTIONS],
    }


@router.get("/collections/{collectionId}")
def describe_collection(
    request: Request, catalogue: TheCatalogue, name: Name, choice: Chosen
) -> Json:
    """Describe one collection."""
    features = _features(catalogue, _run(catalogue, choice), name, choice)
    return {
        "id": name,
        "title": name,
        "description": f"{_COLLECTIONS[name]} {features.layer.credit}".strip(),
        "itemType": "feature",
        **({"extent": features.extent} if features.extent else {}),
        "links": [
            _link(request, f"/collections/{name}", choice, "self", _JSON),
            _link(request, f"/collections/{name}/items", choice, "items", _GEOJSON),
        ],
    }


@router.get("/collections/{collectionId}/items", response_class=GeoJsonResponse)
def list_items(
    request: Request, catalogue: TheCatalogue, name: Name, asked: Annotated[Selection, Query()]
) -> Response:
    """Give a page of features. Its `next` link names the run, so a new run cannot cut in."""
    run = _run(catalogue, asked)
    streets = None if run else catalogue.streets()
    zone = ZoneInfo(run.timezone) if run else streets.zone if streets else dt.UTC
    box, interval = read_box(asked.bbox), read_interval(asked.datetime, zone)
    features = _features(catalogue, run, name, asked, interval)
    matched, limit = features.select(box, interval), min(asked.limit, MOST_ITEMS)
    page, path = matched[asked.offset : asked.offset + limit].tolist(), f"/collections/{name}/items"
    links = [_link(request, path, asked, "self", _GEOJSON)]
    if asked.offset + limit < len(matched):
        onwards = {"offset": asked.offset + limit, **({"run": str(run.id)} if run else {})}
        links.append(_link(request, path, asked.model_copy(update=onwards), "next", _GEOJSON))
    members = {"numberMatched": len(matched), "numberReturned": len(page), "links": links}
    members["timeStamp"] = f"{dt.datetime.now(dt.UTC):%FT%TZ}"
    return GeoJsonResponse(features.encode(page, members))


@router.get("/collections/{collectionId}/items/{featureId}", response_class=GeoJsonResponse)
def get_item(
    request: Request,
    catalogue: TheCatalogue,
    name: Name,
    number: Annotated[str, Path(alias="featureId")],
    choice: Chosen,
) -> Response:
    """Give one feature."""
    layer = _features(catalogue, _run(catalogue, choice), name, choice).layer
    if not (number.isdecimal() and len(number) < 10 and 1 <= int(number) <= len(layer)):
        raise HTTPException(404, f"'{name}' has no feature '{number}'. It has {len(layer)}.")
    links = [
        _link(request, f"/collections/{name}/items/{int(number)}", choice, "self", _GEOJSON),
        _link(request, f"/collections/{name}", choice, "collection", _JSON),
    ]
    return GeoJsonResponse(to_json(layer.feature(int(number) - 1) | {"links": links}))


def _run(catalogue: Catalogue, choice: Choice) -> Run | None:
    """Return the chosen run. Before a city's first, its collections are there but empty."""
    return catalogue.run(choice.run) if choice.run != "latest" or catalogue.runs() else None


def _features(
    catalogue: Catalogue, run: Run | None, name: str, choice: Choice, when: Interval = (None, None)
) -> Features:
    if name not in _COLLECTIONS:
        known = ", ".join(_COLLECTIONS)
        raise HTTPException(404, f"There is no collection '{name}'. Use one of: {known}.")
    if name == "speeds" and (streets := catalogue.streets()):
        return catalogue.speeds(streets, _hour(choice.hour, when, run, streets.zone))
    if name != "speeds" and run:
        return catalogue.layers(run, choice.plan)[name]
    return Features(Layer.from_geojson({"name": name, "features": []}))


def _hour(text: str | None, when: Interval, run: Run | None, zone: ZoneInfo) -> Hour:
    try:
        if text is None and (moment := when[0] or when[1]):
            local = moment.astimezone(zone)
            return Hour.on(local.date(), local.hour)
        return read_hour(text, run.date if run else None)
    except OverflowError:
        raise InputError("datetime is beyond the calendar. Give a year from 2 to 9998.") from None
    except InputError as error:
        raise InputError(str(error).removeprefix("--")) from None


def _link(request: Request, path: str, choice: Choice, relation: str, media_type: str) -> Json:
    query = urlencode(choice.model_dump(exclude_defaults=True))
    href = f"{base_url(request)}{router.prefix}{path}{'?' * bool(query)}{query}"
    return {"href": href, "rel": relation, "type": media_type}
