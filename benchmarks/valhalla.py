"""Shortest legal distances beside Valhalla's, for a van and a truck on three raw extracts.

Both routers are asked for the shortest path, so that their different speeds play no part.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.common import DATA, WORK, print_table, require_data
from coldroute.ingest import osm
from coldroute.ingest.network import build_network
from coldroute.model.roads import VAN, Access, Roads, VehicleSize
from coldroute.model.speeds import WEEK_HOURS, Speeds
from coldroute.roadnet.oracle import Oracle
from coldroute.roadnet.snapping import SPOT
from coldroute.roadnet.turns import legal_roads

try:
    import valhalla
except ImportError:
    print("Skipped: pyvalhalla is absent. Its tile builder needs Python 3.12 or newer.")
    sys.exit(0)

PAIRS = 300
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


def their_metres(actor: valhalla.Actor, costing: str, ends: np.ndarray) -> float:
    """Return the length of Valhalla's shortest route, or NaN if it finds none."""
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
        return 1000 * actor.route(request)["trip"]["summary"]["length"]
    except RuntimeError:
        return np.nan


def our_metres(roads: Roads, size: VehicleSize, spots: np.ndarray) -> np.ndarray:
    """Return the lengths of our shortest paths."""
    flat = np.full((len(roads), 1), -2.0), np.ones((WEEK_HOURS, 1)), np.zeros(WEEK_HOURS)
    oracle = Oracle(roads, Speeds(*flat, turn_s=np.zeros(4)), ZoneInfo("UTC"), size)
    return oracle.route(*spots, np.zeros(PAIRS)).length_m


def rows() -> Iterator[list[object]]:
    """Compare on random pairs of junctions, then with our rules eased, to explain outliers."""
    for name in ("midtown_raw", "lower_manhattan_raw", "heidelberg"):
        extract = DATA / "extracts" / f"{name}.osm.pbf"
        roads, actor = build_network(osm.read_extract(extract), name).roads, valhalla_for(extract)
        van, truck = (a * (a == Access.CLOSED) for a in (roads.van_access, roads.truck_access))
        opened = replace(roads, van_access=van, truck_access=truck)
        for costing, size in SIZES.items():
            usable = legal_roads(roads, size).can_stop & (roads.access_for(VAN) == Access.OPEN)
            spots = np.zeros((2, PAIRS), SPOT)
            spots["road"] = np.random.default_rng(0).choice(np.flatnonzero(usable), (2, PAIRS))
            spots["is_free"] = True
            ends = roads.points[roads.first_point[spots["road"].T]]
            theirs = np.array([their_metres(actor, costing, pair) for pair in ends])
            ratio, *eased = (
                (our_metres(network, size, spots) / theirs)[theirs > 200]
                for network in (roads, opened, replace(opened, bans=()))
            )
            shares = (np.abs(ratio - 1) < 0.02, ratio < 0.9, ratio > 1.1, *(r > 1.1 for r in eased))
            yield [
                f"`{name}`",
                costing,
                f"{np.median(ratio):.3f}",
                *(f"{s.mean():.0%}" for s in shares),
            ]


if __name__ == "__main__":
    require_data()
    headings = ["Extract", "Vehicle", "Median ratio", "Within 2%", "10% shorter", "10% longer"]
    eased = ["... with delivery-only roads open", "... and no turn bans"]
    print_table("Our distance over Valhalla's", [*headings, *eased], rows())
