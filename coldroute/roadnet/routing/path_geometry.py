"""Turns a path into the (lon, lat) points along its roads."""

import numpy as np

from coldroute.model.arrays import Floats, Records
from coldroute.model.network.roads import Roads
from coldroute.roadnet.routing.location_connectors import SnappedLocation


def path_points(
    roads: Roads, origin: SnappedLocation, pieces: Records, destination: SnappedLocation
) -> Floats:
    """Return a path's (lon, lat) points. A path of length 0 repeats its one point."""
    parts = [_point_at(roads, origin)]
    for index, (road, _, from_m, to_m) in enumerate(pieces.tolist()):
        points = slice(roads.first_point[road] + 1, roads.first_point[road + 1])
        if 0 < index < len(pieces) - 1:
            parts.append(roads.points[points])
            continue
        offset_m = roads.offset_m[points]
        is_last = index == len(pieces) - 1
        passed = (offset_m > from_m) & (offset_m < (to_m - 0.01 if is_last else np.inf))
        parts.append(roads.points[points][passed])
    return np.concatenate([*parts, _point_at(roads, destination)])


def _point_at(roads: Roads, location: SnappedLocation) -> Floats:
    points = slice(roads.first_point[location["road"]], roads.first_point[location["road"] + 1])
    offset_m = roads.offset_m[points]
    return np.array(
        [[np.interp(location["offset_m"], offset_m, a) for a in roads.points[points].T]]
    )
