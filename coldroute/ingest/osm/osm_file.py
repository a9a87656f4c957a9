"""Reads roads, barriers, turn restrictions and addresses from `.osm.pbf` and `.osm` files."""

import bz2
import gzip
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, groupby
from pathlib import Path
from typing import NamedTuple

import osmium

from coldroute.errors import InputError
from coldroute.ingest.osm.access_tags import ADMITTING_KEYS
from coldroute.ingest.osm.addresses import ADDRESS_KEYS, is_wanted
from coldroute.ingest.osm.network import Boundary, Extract, Node, Way
from coldroute.ingest.osm.tags import BY_TAG_KMH, STREET_KMH, Tags
from coldroute.ingest.osm.towns import is_locality
from coldroute.ingest.osm.turn_restrictions import Restriction


class _Relation(NamedTuple):
    tags: Tags
    members: list[tuple[str, int, str]]
    """Each one's type ("n", "w" or "r"), id and role."""


def read_extract(path: Path, name: Path | None = None) -> Extract:
    """Read a file, which errors call `name`. A way that names absent nodes is split at each gap."""
    try:
        known = re.search(r"(osm|pbf)(\.gz|\.bz2)?$", path.name.lower())  # osmium minds the case.
        file = osmium.io.File(str(path), known[0] if known else "")
        return _extract(file)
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


class _NodeLocations:
    """Gives ways their nodes' positions."""

    def __init__(self, file: osmium.io.File) -> None:
        self._file = file
        # Nodes get a pass of their own, because Overpass and editors may put them after the ways.
        self.filter = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self.filter.ignore_errors()
        with osmium.io.Reader(file, osmium.osm.NODE) as reader:
            osmium.apply(reader, self.filter)

    def runs(self, way: osmium.osm.Way) -> list[list[Node]]:
        """Split a way that has passed `filter` at its absent nodes. A gap is an empty run."""
        runs = groupby(map(self._locate, way.nodes), key=lambda node: node is None)
        return [[node for node in run if node] for _, run in runs]

    def _locate(self, node: osmium.osm.NodeRef) -> Node | None:
        if node.location.valid():
            return node.ref, node.lon, node.lat
        return self._negative_id_nodes.get(node.ref) if node.ref < 0 else None

    @cached_property
    def _negative_id_nodes(self) -> dict[int, Node]:
        """The nodes with negative ids, which editors make and osmium's index lacks."""
        return {
            node.id: (node.id, node.lon, node.lat)
            for node in osmium.FileProcessor(self._file, osmium.osm.NODE)
            if isinstance(node, osmium.osm.Node) and node.id < 0 and node.location.valid()
        }


def _extract(file: osmium.io.File) -> Extract:
    locations = _NodeLocations(file)
    ways, relations = list(_ways(file, locations)), list(_relations(file))
    outlines = _outlines(file, locations, [r for r in relations if _is_area(r.tags)])
    street_of = {
        (kind, ref): relation.tags["name"]
        for relation in relations
        if relation.tags.get("type") == "associatedStreet" and "name" in relation.tags
        for kind, ref, role in relation.members
        if role != "street"
    }
    landmarks = list(_landmarks(file, locations, {way.id for way in ways}, street_of))
    return Extract(
        ways=ways,
        barriers=_barriers(file),
        restrictions=list(_restrictions(relations)),
        landmarks=landmarks
        + [Way(0, [*chain(*runs)], tags) for tags, runs in outlines if not is_locality(tags)],
        boundaries=[Boundary(tags, runs) for tags, runs in outlines if is_locality(tags)],
    )


def _ways(file: osmium.io.File, locations: _NodeLocations) -> Iterator[Way]:
    def ways_tagged(*tags: tuple[str, str]) -> osmium.FileProcessor:
        ways = osmium.FileProcessor(file, osmium.osm.WAY)
        return ways.with_filter(osmium.filter.TagFilter(*tags))

    streets = ways_tagged(*(("highway", name) for name in STREET_KMH))
    others = ways_tagged(("route", "ferry"), *(("highway", name) for name in BY_TAG_KMH))
    others = others.with_filter(osmium.filter.KeyFilter(*ADMITTING_KEYS))
    ways = chain(streets.with_filter(locations.filter), others.with_filter(locations.filter))
    seen = set()  # A ferry's ramp may be tagged as a street too.
    for way in ways:
        assert isinstance(way, osmium.osm.Way)
        if way.id in seen:
            continue
        seen.add(way.id)
        tags = dict(way.tags)
        yield from (Way(way.id, run, tags) for run in locations.runs(way))


def _barriers(file: osmium.io.File) -> dict[int, Tags]:
    nodes = osmium.FileProcessor(file, osmium.osm.NODE)
    return {
        node.id: dict(node.tags) for node in nodes.with_filter(osmium.filter.KeyFilter("barrier"))
    }


def _relations(file: osmium.io.File) -> Iterator[_Relation]:
    """Yield the turn restrictions, the lists of a street's houses, and the areas."""
    for relation in osmium.FileProcessor(file, osmium.osm.RELATION):
        assert isinstance(relation, osmium.osm.Relation)
        tags = dict(relation.tags)
        if tags.get("type", "").startswith(("restriction", "associatedStreet")) or _is_area(tags):
            yield _Relation(tags, [(m.type, m.ref, m.role) for m in relation.members])


def _restrictions(relations: Sequence[_Relation]) -> Iterator[Restriction]:
    for tags, listed in relations:
        members = defaultdict(list)
        for kind, ref, role in listed:
            members[role, kind].append(ref)
        from_ways, nodes, ways, to_ways = (
            members[key] for key in (("from", "w"), ("via", "n"), ("via", "w"), ("to", "w"))
        )
        is_whole = from_ways and to_ways and (ways or len(nodes) == 1)
        if tags["type"].startswith("restriction") and is_whole:
            yield Restriction(
                from_ways=from_ways,
                via_node=None if ways else nodes[0],
                via_ways=ways,
                to_ways=to_ways,
                tags=tags,
            )


def _is_area(tags: Tags) -> bool:
    return tags.get("type") in ("multipolygon", "boundary") and is_wanted(tags)


def _outlines(
    file: osmium.io.File, locations: _NodeLocations, areas: Sequence[_Relation]
) -> list[tuple[Tags, list[list[Node]]]]:
    """Return each area's tags, and the lines of its ways."""
    ids = [[ref for kind, ref, _ in area.members if kind == "w" and ref > 0] for area in areas]
    ways = osmium.FileProcessor(file, osmium.osm.WAY)
    ways = ways.with_filter(osmium.filter.IdFilter(chain(*ids))).with_filter(locations.filter)
    runs = {
        w.id: locations.runs(w) for w in (ways if areas else ()) if isinstance(w, osmium.osm.Way)
    }
    return [
        (area.tags, [run for ref in refs for run in runs.get(ref, ()) if len(run) > 1])
        for area, refs in zip(areas, ids, strict=True)
    ]


def _landmarks(
    file: osmium.io.File,
    locations: _NodeLocations,
    road_ids: set[int],
    street_of: Mapping[tuple[str, int], str],
) -> Iterator[Way]:
    """Yield the nodes and ways that a gazetteer needs, but for the roads."""
    for entity, kind in ((osmium.osm.NODE, "n"), (osmium.osm.WAY, "w")):
        items = osmium.FileProcessor(file, entity)
        items = items.with_filter(osmium.filter.KeyFilter("name", *ADDRESS_KEYS))
        for item in items.with_filter(locations.filter) if kind == "w" else items:
            if (kind == "w" and item.id in road_ids) or not is_wanted(tags := dict(item.tags)):
                continue
            if street := street_of.get((kind, item.id)):
                tags.setdefault("addr:street", street)
            if isinstance(item, osmium.osm.Way):
                yield Way(item.id, max(locations.runs(item), key=len, default=[]), tags)
            elif isinstance(item, osmium.osm.Node) and item.location.valid():
                yield Way(item.id, [(item.id, item.lon, item.lat)], tags)
