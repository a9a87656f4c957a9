"""Reads ways from a GraphML file that OSMnx saved."""

import gzip
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import osmnx as ox

from coldroute.errors import InputError
from coldroute.ingest.osm.network import Extract, Node, Way
from coldroute.ingest.osm.tags import DEFAULT_KMH

_NOT_A_TAG = re.compile(r"^(osmid|geometry|length|reversed|oneway.*)$|:forward|:backward")
"""OSMnx's own attributes, and the tags that depend on the direction in which a way was drawn."""


def read_extract(path: Path) -> Extract:
    """Return a way for each street. The graph's edges, not their tags, give the directions."""
    try:
        data = path.read_bytes()
        text = gzip.decompress(data) if path.suffix.lower() == ".gz" else data
        graph = ox.load_graphml(graphml_str=text.decode("utf-8-sig"), edge_dtypes={"oneway": str})
        if ox.projection.is_projected(graph.graph["crs"]):
            graph = ox.project_graph(graph, to_latlong=True)
        return Extract(list(_ways(graph)))
    except (ParseError, nx.NetworkXError, KeyError, ValueError, EOFError, OSError) as error:
        raise InputError(
            f"{path}: cannot be read as an OSMnx graph ({error}). "
            "Save it again with osmnx.save_graphml."
        ) from None


def _ways(graph: "nx.MultiDiGraph[int]") -> Iterator[Way]:
    edges = {_nodes(graph, tail, head, data): data for tail, head, data in graph.edges(data=True)}
    for nodes, data in edges.items():
        opposite = edges.get(nodes[::-1])
        if opposite is not None and nodes[::-1] < nodes:
            continue
        tags = _tags(data) | {"oneway": "yes" if opposite is None else "no"}
        if opposite is not None and "maxspeed" in opposite:
            tags["maxspeed:backward"] = _tags(opposite)["maxspeed"]
        yield Way(min(_as_list(data.get("osmid", 0))), list(nodes), tags)


def _nodes(graph: "nx.MultiDiGraph[int]", tail: int, head: int, data: Any) -> tuple[Node, ...]:
    start, end = ((node, graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in (tail, head))
    shape = data["geometry"].coords[1:-1] if "geometry" in data else []
    return start, *((0, lon, lat) for lon, lat in shape), end


def _tags(data: dict[str, Any]) -> dict[str, str]:
    """Flatten the lists that an edge has when it was made from several ways."""
    tags = {
        key: ";".join(sorted(map(str, _as_list(data[key]))))
        for key in data
        if not _NOT_A_TAG.search(key)
    }
    classes = _as_list(data.get("highway", "road"))
    tags["highway"] = next((name for name in DEFAULT_KMH if name in classes), "")
    return tags


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
