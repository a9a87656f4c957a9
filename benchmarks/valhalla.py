"""Shortest legal distances beside Valhalla's, for a van and a truck on three raw extracts.

Both routers are asked for the shortest path, so that their different speeds play no part.
"""

import json
import os
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.common import DATA, WORK, print_table, require_data
from coldroute.ingest.osm import osm_file
from coldroute.ingest.osm.network import build_network
from coldroute.model.network.access import VAN, Access, AccessLimits, VehicleSize
from coldroute.model.network.roads import Roads
from coldroute.model.network.speeds import WEEK_HOURS, Speeds
from coldroute.roadnet.matching.snapping import SNAPPED_LOCATION
from coldroute.roadnet.routing.legal_roads import legal_roads
from coldroute.roadnet.routing.oracle import Oracle, Paths

try:
    import valhalla
except ImportError:
    print("Skipped: pyvalhalla is absent. Its tile builder needs Python 3.12 or newer.")
    sys.exit(0)

PAIRS = 300
CATEGORIES = (
    *("Within 2%", "2 to 10%", "Longer: no shortcut", "Longer: closed way"),
    *("Shorter: U-turn", "Shorter: delivery road", "Other"),
)
SIZES = {"auto": VAN, "truck": VehicleSize(3.9, 12, 9)}


def valhalla_for(extract: Path) -> valhalla.Actor:
    """Build Valhalla's tiles for an extract."""
    tiles = WORK / f"valhalla-{extract.name}"
    tiles.mkdir(exist_ok=True)
    config = valhalla.get_config(tile_extract="", tile_dir=tiles, verbose=False)
    (file := tiles / "config.json").write_text(json.dumps(config))
    command = [Path(sys.executable).with_name("valhalla_build_tiles"), "-c", file, extract]
    subprocess.run(
        command, check=True, capture_output=True, env=os.environ | {"PATH": str(command[0].parent)}
    )
    return valhalla.Actor(config)


def their_route(actor: valhalla.Actor, costing: str, ends: np.ndarray) -> tuple[float, str]:
    """Return the metres and the line of Valhalla's shortest route, or NaN if it finds none."""
    size = dict(zip(("height", "weight", "length"), SIZES[costing], strict=True))
    options = {
        "shortest": True,
        "disable_hierarchy_pruning": True,
        **(size if costing == "truck" else {}),
    }
    request = {
        "locations": [
            {"lon": lon, "lat": lat, "minimum_reachability": 0} for lon, lat in ends.tolist()
        ],
        "costing": costing,
        "costing_options": {costing: options},
        "directions_type": "none",
    }
    try:
        trip = actor.route(request)["trip"]
    except RuntimeError:
        return np.nan, ""
    return 1000 * trip["summary"]["length"], trip["legs"][0]["shape"]


def ways_of(actor: valhalla.Actor, costing: str, line: str) -> set[int]:
    """Return the OSM ways under one of Valhalla's lines."""
    request = {"encoded_polyline": line, "costing": costing, "shape_match": "walk_or_snap"}
    return {edge["way_id"] for edge in actor.trace_attributes(request)["edges"]}


def our_paths(roads: Roads, size: VehicleSize, locations: np.ndarray) -> Paths:
    """Return our shortest paths."""
    flat = np.full((len(roads), 1), -2.0), np.ones((WEEK_HOURS, 1)), np.zeros(WEEK_HOURS)
    oracle = Oracle(roads, Speeds(*flat, turn_s=np.zeros(4)), ZoneInfo("UTC"), size)
    return oracle.route(*locations, np.zeros(PAIRS))


def without_zones(roads: Roads) -> Roads:
    """Return the roads with every delivery-only road and gate open to through traffic."""

    def opened(limits: AccessLimits) -> AccessLimits:
        van, truck = (Access.CLOSED if a == Access.CLOSED else Access.OPEN for a in limits[:2])
        return limits._replace(van_access=van, truck_access=truck)

    bans = tuple(ban._replace(limits=opened(ban.limits)) for ban in roads.bans)
    return replace(roads, limits=tuple(map(opened, roads.limits)), bans=bans)


def compare(roads: Roads, actor: valhalla.Actor, costing: str) -> Iterator[str]:
    """Route random pairs of junctions both ways, and yield the category of each."""
    size, access = SIZES[costing], roads.access_for(SIZES[costing])
    usable = legal_roads(roads, size).can_stop & (roads.access_for(VAN) == Access.OPEN)
    locations = np.zeros((2, PAIRS), SNAPPED_LOCATION)
    locations["road"] = np.random.default_rng(0).choice(np.flatnonzero(usable), (2, PAIRS))
    locations["is_free"] = True
    through_m = our_paths(without_zones(roads), size, locations).length_m
    paths, our_ways = our_paths(roads, size, locations), set(roads.way_id[access != Access.CLOSED])
    for pair, ends in enumerate(roads.points[roads.first_point[locations["road"].T]]):
        their_m, line = their_route(actor, costing, ends)
        ratio, path = paths.length_m[pair] / max(their_m, 1), paths[pair]["road"]
        if not their_m > 200:
            continue
        if 0.9 <= ratio <= 1.1:
            yield "Within 2%" if abs(ratio - 1) < 0.02 else "2 to 10%"
        elif ratio > 1 and through_m[pair] <= 1.1 * their_m:
            yield "Longer: no shortcut"
        elif ratio > 1 and ways_of(actor, costing, line) - our_ways:
            yield "Longer: closed way"
        elif ratio < 1 and (roads.reverse[path[:-1]] == path[1:]).any():
            yield "Shorter: U-turn"
        elif ratio < 1 and (access[path] == Access.ENDS_ONLY).any():
            yield "Shorter: delivery road"
        else:
            yield "Other"


def rows() -> Iterator[list[object]]:
    """Yield the share of each category, for each extract and vehicle."""
    for name in ("midtown_raw", "lower_manhattan_raw", "heidelberg"):
        extract = DATA / "extracts" / f"{name}.osm.pbf"
        roads = build_network(osm_file.read_extract(extract), name).roads
        actor = valhalla_for(extract)
        for costing in SIZES:
            found = Counter(compare(roads, actor, costing))
            yield [f"`{name}`", costing, *(f"{found[v] / found.total():.0%}" for v in CATEGORIES)]


if __name__ == "__main__":
    require_data()
    print_table("Our distance beside Valhalla's", ["Extract", "Vehicle", *CATEGORIES], rows())
