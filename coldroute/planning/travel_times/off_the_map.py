"""Finds the places that no van can come near, and says why."""

import numpy as np
from scipy.spatial import KDTree

from coldroute.model.arrays import Floats
from coldroute.model.geometry import to_cartesian
from coldroute.model.network.roads import Roads
from coldroute.roadnet.matching.snapping import Snapper

_BESIDE_M = 100.0
_ACROSS_A_GAP_M = 50.0
"""A place belongs to a detached street if the network is this much farther away."""


def why_off_the_map(
    roads: Roads, places: Floats, gap_m: Floats, max_gap_m: float
) -> dict[int, tuple[str, str]]:
    """Return a code and a reason for each such place, by its index. `gap_m` is to a van's kerb."""
    is_far, detached = gap_m > max_gap_m, roads.cut_off[roads.cut_off["is_detached"]]
    detached_m = _nearest_m(detached["lon"], detached["lat"], places)
    is_cut_off = (detached_m + _ACROSS_A_GAP_M < gap_m) & (detached_m <= max_gap_m)
    road_m = np.full(len(places), np.inf)
    if is_far.any():
        is_cut_off |= is_far & (
            _nearest_m(roads.cut_off["lon"], roads.cut_off["lat"], places) <= _BESIDE_M
        )
        road_m[is_far] = Snapper(roads, only=~roads.is_ferry).snap(places[is_far])["gap_m"]
    reasons = {}
    for place in np.flatnonzero(is_far | is_cut_off).tolist():
        away = describe_distance(gap_m[place])
        nearest = f"The nearest place where a van can stop is {away} away."
        if is_cut_off[place]:
            cause = "Its road is cut off: no road or car ferry on the map leads there and back."
            reasons[place] = "unreachable", f"{cause} {nearest}"
        elif road_m[place] <= max_gap_m:
            cause = "A van cannot reach the road beside it, or may not stop there."
            reasons[place] = "unreachable", f"{cause} {nearest}"
        else:
            away = describe_distance(road_m[place])
            reasons[place] = "off_the_map", f"It is {away} from the nearest road on the map."
    return reasons


def describe_distance(metres: float) -> str:
    """Format a distance for a message."""
    return f"{metres / 1000:.1f} km" if metres > 500 else f"{metres:.0f} m"


def _nearest_m(lon: Floats, lat: Floats, places: Floats) -> Floats:
    tree = KDTree(to_cartesian(np.column_stack([lon, lat])))
    return np.asarray(tree.query(to_cartesian(places))[0])
