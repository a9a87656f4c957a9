"""Lets a vehicle turn at a stop in a minor street, where the way round is far longer."""

import numpy as np

from coldroute.model.arrays import Records
from coldroute.model.network.access import VehicleSize
from coldroute.model.network.roads import Roads
from coldroute.roadnet.matching.snapping import across_the_street
from coldroute.roadnet.routing.graph import CALENDAR_HOUR, HourlyPaces, pack_closures
from coldroute.roadnet.routing.legal_roads import legal_roads
from coldroute.roadnet.routing.oracle import PathQueries, find_paths

_MINOR = ("unclassified", "residential", "road", "living_street", "service", "track", "pedestrian")
_FAR_M = 800.0
_VAN_TURN_S, _TRUCK_TURN_S = 30.0, 120.0


def allow_street_turns(roads: Roads, size: VehicleSize, locations: Records) -> None:
    """Set `turn_in_s` and `turn_out_s` where the other side of the street is a long drive away."""
    legal, road = legal_roads(roads, size), locations["road"]
    is_two_way = (roads.reverse[road] >= 0) & legal.can_always_stop[roads.reverse[road]]
    is_minor = np.isin(roads.highway[road], _MINOR) & legal.can_always_stop[road]
    chosen = np.flatnonzero(is_two_way & is_minor & (locations["is_free"] == 0))
    near, far = locations[chosen], across_the_street(roads, locations[chosen])
    by_length = HourlyPaces(
        pace_s_per_m=np.ones((1, len(roads)), np.float32),
        turn_s=np.zeros(4),
        calendar=np.array([[(0, 1.0, 0.0)]], CALENDAR_HOUR),
        closures=pack_closures([np.zeros((0, 2))] * len(legal.timed_bans)),
    )
    turn_s, zeros = _TRUCK_TURN_S if size.is_truck else _VAN_TURN_S, np.zeros(len(chosen))
    for name, ends in (("turn_in_s", (far, near)), ("turn_out_s", (near, far))):
        paths = find_paths(
            legal.graph, by_length, PathQueries(*ends, zeros, zeros.astype(np.int64))
        )
        locations[name][chosen] = turn_s * (paths.length_m > _FAR_M)
