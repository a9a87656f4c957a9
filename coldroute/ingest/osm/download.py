"""Downloads ways from Overpass through OSMnx, for a named place or a box."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import networkx as nx
import osmnx as ox

from coldroute.argument_names import argument
from coldroute.errors import ColdrouteError, InputError
from coldroute.ingest.osm.network import Extract, Way
from coldroute.ingest.osm.tags import DEFAULT_KMH, USED_KEYS

Box = tuple[float, float, float, float]

_URL_VARIABLES = {
    "overpass_url": "COLDROUTE_OVERPASS_URL",
    "nominatim_url": "COLDROUTE_NOMINATIM_URL",
}
_RAW_GRAPH_OPTIONS: dict[str, Any] = {
    "custom_filter": f'["highway"~"^({"|".join(DEFAULT_KMH)})$"]',
    "simplify": False,
    "retain_all": True,
    "truncate_by_edge": True,
}


def download_extract(area: str | Box) -> Extract:
    """Return the ways in an area with their own tags, in the same form as a file's ways."""
    try:
        with _osmnx_settings():
            if isinstance(area, str):
                graph = ox.graph_from_place(area, **_RAW_GRAPH_OPTIONS)
            else:
                graph = ox.graph_from_bbox(area, **_RAW_GRAPH_OPTIONS)
    except (OSError, ValueError, TypeError) as error:
        if isinstance(error, OSError) or type(error).__name__ == "ResponseStatusCodeError":
            raise ColdrouteError(
                f"The download of {area!r} failed ({error}). Try again, or ingest an extract."
            ) from None
        raise InputError(
            f"No roads were found for {area!r} ({error}) Name a district or city that "
            f"OpenStreetMap has a boundary for, or give {argument('bbox')} as "
            "west,south,east,north."
        ) from None
    barriers = {node: dict(data) for node, data in graph.nodes(data=True) if "barrier" in data}
    return Extract(list(_ways(graph)), barriers)


@contextmanager
def _osmnx_settings() -> Iterator[None]:
    """Change OSMnx's global settings for one download only."""
    overrides: dict[str, object] = {"all_oneway": True, "use_cache": False}
    overrides |= {"useful_tags_way": list(USED_KEYS), "useful_tags_node": list(USED_KEYS)}
    overrides |= {
        name: os.environ[key] for name, key in _URL_VARIABLES.items() if key in os.environ
    }
    saved = {name: getattr(ox.settings, name) for name in overrides}
    vars(ox.settings).update(overrides)
    try:
        yield
    finally:
        vars(ox.settings).update(saved)


def _ways(graph: "nx.MultiDiGraph[int]") -> Iterator[Way]:
    """Chain the edges, which are one for each pair of neighbouring nodes, back into ways."""
    successors: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    tags = {}
    for tail, head, data in graph.edges(data=True):
        successors[data["osmid"]][tail].append(head)
        tags[data["osmid"]] = {key: data[key] for key in USED_KEYS if key in data}
    for way_id, heads in successors.items():
        if tags[way_id].get("oneway") in ("-1", "reverse"):
            tags[way_id]["oneway"] = "yes"  # OSMnx has already turned these round.
        entered = {head for listed in heads.values() for head in listed}
        for start in sorted(heads, key=lambda node: (node in entered, node)):
            while heads[start]:
                chain = [start]
                while heads[chain[-1]]:
                    chain.append(heads[chain[-1]].pop())
                nodes = [(node, graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in chain]
                yield Way(way_id, nodes, tags[way_id])
