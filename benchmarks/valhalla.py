"""Shortest legal distances beside Valhalla's, for a van and a truck on three raw extracts.

Both routers are asked for the shortest path, so that their different speeds play no part.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.common import DATA, WORK, print_table, require_data
from coldroute.ingest import osm
from coldroute.ingest.network import build_network
from coldroute.model.roads import VAN, Access, VehicleSize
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
    command = [sys.executable, "-m", "valhalla", "valhalla_build_tiles", "-c", file, extract]
    subprocess.run(command, check=True, capture_output=True)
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


def rows() -> Iterator[list[object]]:
    """Compare on random pairs of junctions."""
    for name in ("midtown_raw", "lower_manhattan_raw", "heidelberg"):
        extract = DATA / "extracts" / f"{name}.osm.pbf"
        roads, actor = build_network(osm.read_extract(extract), name).roads, valhalla_for(extract)
        flat = np.full((len(roads), 1), -2.0), np.ones((WEEK_HOURS, 1)), np.zeros(WEEK_HOURS)
        by_length = Speeds(*flat, turn_s=np.zeros(4))
        for costing, size in SIZES.items():
            usable = legal_roads(roads, size).can_stop & (roads.access_for(VAN) == Access.OPEN)
            spots = np.zeros((2, PAIRS), SPOT)
            spots["road"] = np.random.default_rng(0).choice(np.flatnonzero(usable), (2, PAIRS))
            spots["is_free"] = True
            ours = (
                Oracle(roads, by_length, ZoneInfo("UTC"), size)
                .route(*spots, np.zeros(PAIRS))
                .length_m
            )
            ends = roads.points[roads.first_point[spots["road"].T]]
            ratio = ours / np.array([their_metres(actor, costing, pair) for pair in ends]).clip(1)
            ratio = ratio[(ours > 200) & ~np.isnan(ratio)]
            shares = (np.abs(ratio - 1) < 0.02, ratio > 1.1, ratio < 0.9)
            yield [
                f"`{name}`",
                costing,
                len(ratio),
                f"{np.median(ratio):.3f}",
                *(f"{s.mean():.0%}" for s in shares),
            ]


if __name__ == "__main__":
    require_data()
    headings = [
        "Extract",
        "Vehicle",
        "Pairs",
        "Median ratio",
        "Within 2%",
        "Over 10% longer",
        "Over 10% shorter",
    ]
    print_table("Our distance over Valhalla's", headings, rows())
