"""The endpoints of OGC API - Features, Part 1: Core."""

import datetime as dt
from typing import Annotated
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from fastapi.responses import JSONResponse

from coldroute.errors import InputError
from coldroute.export.encoding import to_json
from coldroute.export.road_speeds import LocalHour
from coldroute.jobs.export import read_hour
from coldroute.model.results.layers import Layer
from coldroute.model.results.plan_features import Json
from coldroute.model.results.run import Run
from coldroute.serve.geojson_layer import GeoJsonLayer, Interval
from coldroute.serve.ogc_openapi import ogc_document
from coldroute.serve.ogc_queries import MAX_ITEMS, ItemsQuery, PlanQuery, read_box, read_interval
from coldroute.serve.resource_cache import ResourceCache, Resources
from coldroute.serve.responses import GeoJsonResponse, base_url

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
PlanParameters = Annotated[PlanQuery, Query()]
CollectionId = Annotated[
    str, Path(alias="collectionId", json_schema_extra={"enum": [*_COLLECTIONS]})
]


@router.get("")
@router.get("/", include_in_schema=False)
def landing_page(request: Request, query: PlanParameters) -> Json:
    """Link to the other resources. This is the URL to give to QGIS."""
    return {
        "title": "Coldroute",
        "description": "A city's delivery plans and road speeds.",
        "links": [
            _link(request, "", query, "self", _JSON),
            _link(request, "/api", PlanQuery.model_construct(), "service-desc", _OPENAPI),
            {"href": f"{base_url(request)}/docs", "rel": "service-doc", "type": "text/html"},
            _link(request, "/conformance", query, "conformance", _JSON),
            _link(request, "/collections", query, "data", _JSON),
        ],
    }


@router.get("/api")
def api_definition(request: Request, _: PlanParameters) -> Response:
    """Describe this part of the server in OpenAPI 3.0."""
    document = ogc_document(request.app.openapi(), base_url(request), router.prefix)
    return JSONResponse(document, media_type=_OPENAPI)


@router.get("/conformance")
def conformance(_: PlanParameters) -> Json:
    """List the parts of the standard that are met."""
    return {"conformsTo": [_CONFORMANCE + name for name in ("core", "geojson", "oas30")]}


@router.get("/collections")
def list_collections(request: Request, resources: Resources, query: PlanParameters) -> Json:
    """Describe every collection."""
    return {
        "links": [_link(request, "/collections", query, "self", _JSON)],
        "collections": [describe_collection(request, resources, n, query) for n in _COLLECTIONS],
    }


@router.get("/collections/{collectionId}")
def describe_collection(
    request: Request, resources: Resources, name: CollectionId, query: PlanParameters
) -> Json:
    """Describe one collection."""
    features = _features(resources, _run(resources, query), name, query)
    return {
        "id": name,
        "title": name,
        "description": f"{_COLLECTIONS[name]} {features.layer.credit}".strip(),
        "itemType": "feature",
        **({"extent": features.extent} if features.extent else {}),
        "links": [
            _link(request, f"/collections/{name}", query, "self", _JSON),
            _link(request, f"/collections/{name}/items", query, "items", _GEOJSON),
        ],
    }


@router.get("/collections/{collectionId}/items", response_class=GeoJsonResponse)
def list_items(
    request: Request,
    resources: Resources,
    name: CollectionId,
    query: Annotated[ItemsQuery, Query()],
) -> Response:
    """Return a page of features. Its `next` link names the run, so all pages are of one run."""
    run = _run(resources, query)
    road_speeds = None if run else resources.road_speeds()
    zone = ZoneInfo(run.timezone) if run else road_speeds.zone if road_speeds else dt.UTC
    box, interval = read_box(query.bbox), read_interval(query.datetime, zone)
    features = _features(resources, run, name, query, interval)
    matched, limit = features.select(box, interval), min(query.limit, MAX_ITEMS)
    page, path = matched[query.offset : query.offset + limit].tolist(), f"/collections/{name}/items"
    links = [_link(request, path, query, "self", _GEOJSON)]
    if query.offset + limit < len(matched):
        next_page = {"offset": query.offset + limit, **({"run": str(run.id)} if run else {})}
        links.append(_link(request, path, query.model_copy(update=next_page), "next", _GEOJSON))
    members = {"numberMatched": len(matched), "numberReturned": len(page), "links": links}
    members["timeStamp"] = f"{dt.datetime.now(dt.UTC):%FT%TZ}"
    return GeoJsonResponse(features.encode(page, members))


@router.get("/collections/{collectionId}/items/{featureId}", response_class=GeoJsonResponse)
def get_item(
    request: Request,
    resources: Resources,
    name: CollectionId,
    number: Annotated[str, Path(alias="featureId")],
    query: PlanParameters,
) -> Response:
    """Return one feature."""
    layer = _features(resources, _run(resources, query), name, query).layer
    if not (number.isdecimal() and len(number) < 10 and 1 <= int(number) <= len(layer)):
        raise HTTPException(404, f"'{name}' has no feature '{number}'. It has {len(layer)}.")
    links = [
        _link(request, f"/collections/{name}/items/{int(number)}", query, "self", _GEOJSON),
        _link(request, f"/collections/{name}", query, "collection", _JSON),
    ]
    return GeoJsonResponse(to_json(layer.feature(int(number) - 1) | {"links": links}))


def _run(resources: ResourceCache, query: PlanQuery) -> Run | None:
    """Return the requested run, or None if the city has none: its collections are then empty."""
    return resources.run(query.run) if query.run != "latest" or resources.runs() else None


def _features(
    resources: ResourceCache,
    run: Run | None,
    name: str,
    query: PlanQuery,
    when: Interval = (None, None),
) -> GeoJsonLayer:
    if name not in _COLLECTIONS:
        known = ", ".join(_COLLECTIONS)
        raise HTTPException(404, f"There is no collection '{name}'. Use one of: {known}.")
    if name == "speeds" and (road_speeds := resources.road_speeds()):
        return resources.speed_layer(road_speeds, _hour(query.hour, when, run, road_speeds.zone))
    if name != "speeds" and run:
        return resources.layers(run, query.plan)[name]
    return GeoJsonLayer(Layer.from_geojson({"name": name, "features": []}))


def _hour(text: str | None, when: Interval, run: Run | None, zone: ZoneInfo) -> LocalHour:
    """Return the hour of the speeds: from `hour`, else from `datetime`, else the default."""
    try:
        if text is None and (moment := when[0] or when[1]):
            local = moment.astimezone(zone)
            return LocalHour.on(local.date(), local.hour)
        return read_hour(text, run.date if run else None)
    except OverflowError:
        raise InputError("datetime is beyond the calendar. Give a year from 2 to 9998.") from None
    except InputError as error:
        raise InputError(str(error).removeprefix("--")) from None


def _link(request: Request, path: str, query: PlanQuery, relation: str, media_type: str) -> Json:
    encoded = urlencode(query.model_dump(exclude_defaults=True))
    href = f"{base_url(request)}{router.prefix}{path}{'?' if encoded else ''}{encoded}"
    return {"href": href, "rel": relation, "type": media_type}
