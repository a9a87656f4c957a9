"""The OpenAPI 3.0 document that OGC clients need, from the 3.1 one that FastAPI writes."""

from typing import Any

from coldroute.model.results.plan_features import Json
from coldroute.serve.ogc_queries import MAX_ITEMS


def ogc_document(full_document: Json, base_url: str, prefix: str) -> Json:
    """Return an OpenAPI 3.0 document of only the paths under a prefix."""
    paths = {
        path.removeprefix(prefix) or "/": item
        for path, item in full_document["paths"].items()
        if path.startswith(prefix)
    }
    document: Json = _without_null_types(full_document | {"paths": paths})
    items = document["paths"]["/collections/{collectionId}/items"]["get"]
    named = {parameter["name"]: parameter for parameter in items["parameters"]}
    named["limit"]["schema"]["maximum"] = MAX_ITEMS
    named["bbox"]["schema"] = {"type": "array", "items": {"type": "number"}}
    named["bbox"]["schema"] |= {"minItems": 4, "maxItems": 6}
    for name in ("limit", "bbox", "datetime"):
        named[name] |= {"style": "form", "explode": False}
    document["components"]["parameters"] = {"limit": named["limit"]}  # QGIS's page size
    return document | {"openapi": "3.0.3", "servers": [{"url": base_url + prefix}]}


def _without_null_types(value: Any) -> Any:
    """Copy a document. 3.0 has no type "null", and a parameter that is optional needs none."""
    if isinstance(value, list):
        return [_without_null_types(item) for item in value]
    if not isinstance(value, dict):
        return value
    if {"type": "null"} in value.get("anyOf", ()):
        (schema,) = (option for option in value["anyOf"] if option != {"type": "null"})
        value = schema | {key: item for key, item in value.items() if key != "anyOf"}
    return {key: _without_null_types(item) for key, item in value.items()}
