"""Finds the nearest point on a road where a vehicle can stop."""

import numpy as np
from scipy.spatial import KDTree

from coldroute.model.arrays import Flags, Floats, Records, Texts
from coldroute.model.geometry import to_cartesian
from coldroute.model.inputs.trips import Trips
from coldroute.model.network.access import VAN, VehicleSize
from coldroute.model.network.roads import Roads
from coldroute.roadnet.routing.legal_roads import legal_roads

SNAPPED_LOCATION = np.dtype(
    [
        ("road", "i8"),
        ("offset_m", "f8"),  # along the road
        ("gap_m", "f8"),  # from the place that was snapped
        ("is_free", "i8"),  # whether a vehicle may arrive and leave in any direction
        ("turn_in_s", "f8"),  # the time to turn in the street on arriving, or 0 if it may not
        ("turn_out_s", "f8"),  # likewise on leaving
    ]
)
"""A point on a road. `location_connectors` joins it to the graph."""

MAX_SNAP_M = 500.0
"""A place farther than this from every road is off the map."""

_GPS_ERROR_M = 40.0
_SAMPLE_SPACING_M = 15.0
_CANDIDATES, _CANDIDATES_BY_NAME = 10, 200
_OTHER_STREET_M, _UNNAMED_ROAD_M = 80.0, 40.0
"""Another road must be this much nearer to be preferred to an address's own street.

One with no name may be the house's own drive.
"""
_PLACES_PER_BATCH = 50_000


class Snapper:
    """Snaps coordinates to the roads where one size of vehicle can stop.

    A k-d tree of samples along the roads gives candidate segments, and the nearest is chosen.
    `only` names the roads to choose from, in place of all those where the vehicle can stop.
    """

    def __init__(self, roads: Roads, size: VehicleSize = VAN, only: Flags | None = None) -> None:
        self._roads = roads
        self._points = to_cartesian(roads.points)
        self.legal = legal_roads(roads, size)
        can_stop = self.legal.can_stop if only is None else only
        self._is_two_way = can_stop & (roads.reverse >= 0) & can_stop[roads.reverse]
        usable = can_stop & ~(self._is_two_way & (roads.reverse > np.arange(len(roads))))
        starts_segment = usable[roads.road_of_point]
        starts_segment[roads.first_point[1:] - 1] = False
        segments = np.flatnonzero(starts_segment)

        length_m = roads.offset_m[segments + 1] - roads.offset_m[segments]
        samples = (length_m // _SAMPLE_SPACING_M).astype(np.int64) + 1
        self._segment_of_sample = np.repeat(segments, samples)
        rank = np.arange(samples.sum()) - np.repeat(np.cumsum(samples) - samples, samples)
        share = (rank + 0.5) / np.repeat(samples, samples)
        start = self._points[self._segment_of_sample]
        end = self._points[self._segment_of_sample + 1]
        self._tree = KDTree(start + share[:, None] * (end - start), balanced_tree=False)

    def snap(
        self, places: Floats, junction_reach_m: float = 0.5, streets: Texts | None = None
    ) -> Records:
        """Return a snapped location for each (lon, lat), with the place at the vehicle's kerb.

        A location within `junction_reach_m` of a junction moves onto it. `streets` has the name of
        the street to prefer for each place, or "".
        """
        locations = np.zeros(len(places), SNAPPED_LOCATION)
        for first in range(0, len(places), _PLACES_PER_BATCH):
            batch = slice(first, first + _PLACES_PER_BATCH)
            self._project(to_cartesian(places[batch]), locations[batch])
        if streets is not None and (has_street := streets != "").any():
            named = locations[has_street]
            self._project(to_cartesian(places[has_street]), named, streets[has_street])
            locations[has_street] = named
        length_m, offset_m = self._roads.length_m[locations["road"]], locations["offset_m"]
        nearest_end_m = np.where(offset_m <= length_m / 2, 0.0, length_m)
        close = np.abs(offset_m - nearest_end_m) <= junction_reach_m
        locations["offset_m"] = np.where(close, nearest_end_m, offset_m)
        tail, head = self._roads.tail[locations["road"]], self._roads.head[locations["road"]]
        locations["is_free"] = (
            close & self.legal.allows_every_turn[np.where(nearest_end_m, head, tail)]
        )
        return locations

    def snap_trips(self, trips: Trips) -> Records:
        """Return [2, trip] origins and destinations.

        A GPS fix near a junction cannot tell which of its streets it is on, and a wrong one-way
        street would add a drive round the block. So such a fix moves onto the junction.
        """
        places = np.concatenate([trips.origin, trips.destination])
        locations = self.snap(places, _GPS_ERROR_M)
        locations["is_free"] = True
        return locations.reshape(2, -1)

    def looks_swapped(self, places: Floats) -> Flags:
        """Return which places would be on the map if longitude and latitude were exchanged."""
        return np.asarray(self.snap(places[:, ::-1])["gap_m"] <= MAX_SNAP_M)

    def _project(self, places: Floats, locations: Records, streets: Texts | None = None) -> None:
        """Fill in `locations` with the nearest road point to each of the Cartesian `places`."""
        count = min(
            _CANDIDATES if streets is None else _CANDIDATES_BY_NAME, len(self._segment_of_sample)
        )
        samples = np.reshape(self._tree.query(places, k=count)[1], (len(places), count))
        segments = self._segment_of_sample[samples]
        along = self._points[segments + 1] - self._points[segments]
        towards = places[:, None] - self._points[segments]
        squared = np.maximum((along * along).sum(axis=2), 1e-12)
        share = np.clip((towards * along).sum(axis=2) / squared, 0.0, 1.0)
        gap_m = np.linalg.norm(towards - share[..., None] * along, axis=2)
        cost_m = gap_m
        if streets is not None:
            names = self._roads.name[self._roads.road_of_point[segments]]
            is_own = names == streets[:, None]
            penalty_m = np.where(names == "", _UNNAMED_ROAD_M, _OTHER_STREET_M)
            own_m = np.where(is_own, gap_m, np.inf).min(axis=1, keepdims=True)
            is_near = own_m <= (gap_m + penalty_m).min(axis=1, keepdims=True)
            cost_m = np.where(is_near & ~is_own, np.inf, gap_m)

        best = np.arange(len(places)), cost_m.argmin(axis=1)
        segment, offset_m = segments[best], self._roads.offset_m
        locations["road"] = self._roads.road_of_point[segment]
        locations["offset_m"] = offset_m[segment] + share[best] * np.sqrt(squared[best])
        locations["gap_m"] = gap_m[best]
        leftward = np.cross(places, along[best])
        leftward_norm = np.linalg.norm(leftward, axis=1).clip(1e-9)
        left_m = (leftward * towards[best]).sum(axis=1) / leftward_norm
        offside_m = -left_m if self._roads.drives_on_left else left_m
        across = (offside_m > 0.05) & self._is_two_way[locations["road"]]
        locations[across] = across_the_street(self._roads, locations[across])


def across_the_street(roads: Roads, locations: Records) -> Records:
    """Return the same points facing the other way. One on a one-way street stays as it is."""
    across, reverse = locations.copy(), roads.reverse[locations["road"]]
    across["road"] = np.where(reverse >= 0, reverse, locations["road"])
    back_m = (roads.length_m[reverse] - locations["offset_m"]).clip(0)
    across["offset_m"] = np.where(reverse >= 0, back_m, locations["offset_m"])
    return across


_MAX_TRIP_END_GAP_M = 200.0
"""A trip that ends farther than this from a road was partly driven on roads outside the map."""


def trips_off_the_map(snapper: Snapper, trips: Trips) -> Flags:
    """Return which trips have an end that the roads do not reach, or do not join to the other."""
    ends = snapper.snap_trips(trips)
    first, last = snapper.legal.networks.of_road[ends["road"]]
    return np.asarray((ends["gap_m"] > _MAX_TRIP_END_GAP_M).any(axis=0) | (first != last))


def trip_snapper(roads: Roads) -> Snapper:
    """Return the snapper for trips to learn from. None of them then waits for a street to open."""
    return Snapper(roads, only=legal_roads(roads, VAN).can_always_stop)
