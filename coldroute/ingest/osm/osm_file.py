"""Reads ways, barriers and turn restrictions from `.osm.pbf` and `.osm` files."""

import bz2
import gzip
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import chain, groupby
from pathlib import Path

import osmium

from coldroute.errors import InputError
from coldroute.ingest.osm.access_tags import ADMITTING_KEYS
from coldroute.ingest.osm.network import Extract, Node, Way
from coldroute.ingest.osm.tags import BY_TAG_KMH, STREET_KMH, Tags
from coldroute.ingest.osm.turn_restrictions import Restriction


def read_extract(path: Path, name: Path | None = None) -> Extract:
    """Read a file, which errors call `name`. A way that names absent nodes is split at each gap."""
    try:
        known = re.search(r"(osm|pbf)(\.gz|\.bz2)?$", path.name.lower())  # osmium minds the case.
        file = osmium.io.File(str(path), known[0] if known else "")
        return Extract(list(_ways(file)), _barriers(file), list(_restrictions(file)))
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        if re.search("with(out)? version", str(error)) and (mended := _as_version_0_6(path)):
            with tempfile.TemporaryDirectory() as folder:
                (copy := Path(folder, "roads.osm")).write_bytes(mended)
                return read_extract(copy, name or path)
        raise InputError(
            f"{name or path}: cannot be read as OpenStreetMap data ({error}). "
            "If it is cut short or "
            "damaged, download it again; its name must end in .osm.pbf, .osm or .graphml."
        ) from None


def _as_version_0_6(path: Path) -> bytes | None:
    """Return XML with the version that osmium accepts. OSMnx writes 1, or its own, for the same."""
    unpack = {".gz": gzip.decompress, ".bz2": bz2.decompress}.get(path.suffix.lower(), bytes)
    text = unpack(path.read_bytes())
    pattern = rb"""<osm\b([^>]*?)(?:\sversion=["'][^"']*["']([^>]*))?>"""
    mended = re.sub(pattern, rb'<osm version="0.6"\1\2>', text, count=1)
    return None if mended == text else mended


def _ways(file: osmium.io.File) -> Iterator[Way]:
    # Nodes get a pass of their own, because Overpass and editors may put them after the ways.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, locations)

    @cache
    def negative_id_nodes() -> dict[int, Node]:
        """Read the nodes with negative ids, which editors make and osmium's index lacks."""
        return {
            node.id: (node.id, node.lon, node.lat)
            for node in osmium.FileProcessor(file, osmium.osm.NODE)
            if isinstance(node, osmium.osm.Node) and node.id < 0 and node.location.valid()
        }

    def locate(node: osmium.osm.NodeRef) -> Node | None:
        if node.location.valid():
            return node.ref, node.lon, node.lat
        return negative_id_nodes().get(node.ref) if node.ref < 0 else None

    def ways_tagged(*tags: tuple[str, str]) -> osmium.FileProcessor:
        ways = osmium.FileProcessor(file, osmium.osm.WAY)
        return ways.with_filter(osmium.filter.TagFilter(*tags))

    streets = ways_tagged(*(("highway", name) for name in STREET_KMH))
    others = ways_tagged(("route", "ferry"), *(("highway", name) for name in BY_TAG_KMH))
    others = others.with_filter(osmium.filter.KeyFilter(*ADMITTING_KEYS))
    ways = chain(streets.with_filter(locations), others.with_filter(locations))
    seen = set()  # A ferry's ramp may be tagged as a street too.
    for way in ways:
        assert isinstance(way, osmium.osm.Way)
        if way.id in seen:
            continue
        seen.add(way.id)
        tags = dict(way.tags)
        for _, run in groupby(map(locate, way.nodes), key=lambda node: node is None):
            yield Way(way.id, [node for node in run if node], tags)


def _barriers(file: osmium.io.File) -> dict[int, Tags]:
    nodes = osmium.FileProcessor(file, osmium.osm.NODE)
    return {
        node.id: dict(node.tags) for node in nodes.with_filter(osmium.filter.KeyFilter("barrier"))
    }


def _restrictions(file: osmium.io.File) -> Iterator[Restriction]:
    for relation in osmium.FileProcessor(file, osmium.osm.RELATION):
        assert isinstance(relation, osmium.osm.Relation)
        if not (relation.tags.get("type") or "").startswith("restriction"):
            continue
        members = defaultdict(list)
        for member in relation.members:
            members[member.role, member.type].append(member.ref)
        from_ways, nodes, ways, to_ways = (
            members[key] for key in (("from", "w"), ("via", "n"), ("via", "w"), ("to", "w"))
        )
        if from_ways and to_ways and (ways or len(nodes) == 1):
            yield Restriction(
                from_ways=from_ways,
                via_node=None if ways else nodes[0],
                via_ways=ways,
                to_ways=to_ways,
                tags=dict(relation.tags),
            )
