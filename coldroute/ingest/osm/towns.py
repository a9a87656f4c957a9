"""Finds the town and the districts that a position is in, from boundaries, tags and place nodes."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from coldroute.ingest.osm.network import Extract
from coldroute.ingest.osm.tags import Tags, names_of
from coldroute.model.arrays import Floats, Texts
from coldroute.model.geometry import to_cartesian

BOUNDARY_LEVELS = ("5", "6", "7", "8", "9", "10")
"""The values of admin_level, from a large city down to a district of one."""
_TOWN_LEVELS, _DISTRICT_LEVELS = ("7", "8"), ("9", "10")
_TOWNS = ("city", "town", "village")
_DISTRICTS = ("village", "hamlet", "borough", "suburb", "quarter", "neighbourhood")
_REGIONS = ("country", "state", "region", "province", "county", "municipality", "island")
_NEIGHBOUR_M, _DISTRICT_M, _TOWN_M = 1000.0, 2000.0, 5000.0


def is_locality(tags: Tags) -> bool:
    """Return whether an OSM object is a town, a part of one, or a region."""
    is_boundary = tags.get("boundary") == "administrative"
    return is_boundary or tags.get("place") in (*_TOWNS, *_DISTRICTS, *_REGIONS)


def _is_region(tags: Tags) -> bool:
    is_large = tags.get("place") in (*_REGIONS, "city", "borough", "suburb")
    return is_large or tags.get("admin_level") in ("2", "3", "4", "5", "6", "7")


class Towns:
    """An extract's towns. `postal_towns` has the addr:city of each address in `positions`."""

    def __init__(self, extract: Extract, positions: Floats, postal_towns: Sequence[str]) -> None:
        self._positions = positions
        self._postal_towns = np.array(postal_towns, object)
        self._centres = [
            each
            for each in extract.landmarks
            if each.nodes and "name" in each.tags and is_locality(each.tags)
        ]
        self._boundaries = [
            (tags, shapely.build_area(shapely.MultiLineString([[n[1:] for n in w] for w in ways])))
            for tags, ways in extract.boundaries
            if tags.get("admin_level") in BOUNDARY_LEVELS and "name" in tags
        ]
        self._boundaries.sort(key=lambda each: -each[1].area)
        self._all = [each.tags for each in self._centres]
        self._all += [each.tags for each in extract.boundaries if "name" in each.tags]
        # People also write a district for its town, and a few in thousands write anything.
        districts = {t["name"] for t, _ in self._boundaries if t["admin_level"] in _DISTRICT_LEVELS}
        districts -= {c.tags["name"] for c in self._centres if c.tags.get("place") in _TOWNS}
        counts = Counter(n for n in postal_towns if any(map(str.isalpha, n)) and n not in districts)
        least = min(10, counts.total() / 200)
        self._is_usual = np.array([counts[name] > least for name in postal_towns], bool)

    def names(self, in_use: Collection[str]) -> list[str]:
        """Return all the names of each locality that is `in_use`, and of each larger region.

        A town that only borders on the extract is left out, so that its addresses are not found.
        """
        kept = [tags for tags in self._all if tags["name"] in in_use or _is_region(tags)]
        return sorted({*map(names_of, kept), *in_use} - {""})

    def of_addresses(self) -> list[tuple[str, str]]:
        """Return what `at` does for the addresses, with each one's own postal town."""
        return self.at(self._positions, self._postal_towns)

    def at(self, positions: ArrayLike, own: Texts | None = None) -> list[tuple[str, str]]:
        """Return each position's town, and its localities separated by semicolons.

        The town is that of its boundary, or else of the nearest address, or else the nearest one.
        """
        points = np.reshape(positions, (-1, 2))
        usual = self._positions[self._is_usual], self._postal_towns[self._is_usual]
        town = _nearest_name(points, *usual, _NEIGHBOUR_M)
        town = np.where(town == "", self._nearest_centre(points, _TOWNS, _TOWN_M), town)
        localities = [self._nearest_centre(points, _DISTRICTS, _DISTRICT_M)]
        for tags, area in self._boundaries:
            is_inside = shapely.contains_xy(area, points)
            localities.append(np.where(is_inside, np.array(tags["name"], object), ""))
            if tags["admin_level"] in _TOWN_LEVELS:
                town[is_inside] = tags["name"]
        localities += [] if own is None else [own]
        return [
            (name, ";".join(filter(None, dict.fromkeys(others))))
            for name, *others in zip(town, *localities, strict=True)
        ]

    def _nearest_centre(self, points: Floats, kinds: Sequence[str], within_m: float) -> Texts:
        centres = [each for each in self._centres if each.tags.get("place") in kinds]
        positions = [np.mean(each.nodes, axis=0)[1:] for each in centres]
        return _nearest_name(points, positions, [each.tags["name"] for each in centres], within_m)


def _nearest_name(points: Floats, named: ArrayLike, names: ArrayLike, within_m: float) -> Texts:
    """Return the name of the nearest of some positions, or "" where none is near enough."""
    tree = KDTree(to_cartesian(np.reshape(named, (-1, 2))))
    nearest = tree.query(to_cartesian(points), distance_upper_bound=within_m)[1]
    return np.asarray(np.append(np.array(names, object), "")[nearest])
