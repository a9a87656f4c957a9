"""One street on the ground: its line, its houses, and where a missing number would be."""

import math
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from coldroute.model.arrays import Floats
from coldroute.model.network.gazetteer import AddressPoint, StreetLine
from coldroute.roadnet.geocoding.house_numbers import HouseNumber, tagged_numbers

SAME_SITE_M = 120.0
"""Points with one address or one name that are this close are one building or one yard."""
_CELL_M = 150.0
"""Parts of a street are joined if they lie in squares of this size with at most one between."""
_MAX_BRACKET_M = 400.0
"""A number is interpolated between two houses that are at most this far apart."""
_MAX_EXTRAPOLATION_M = 60.0
_OWN_SIDE_M = 40.0
"""The houses opposite are followed only if they are this much nearer than those on its side."""
_NEIGHBOURS = 5
_SLIP_M = 500.0
"""A house is mistagged if it is this far from its neighbours in number, which lie together."""
_MAX_SETBACK_M = 100.0
_M_PER_DEGREE = 111_200.0


class LocalPlane:
    """Converts between degrees and metres east and north, within a region."""

    def __init__(self, lat: float) -> None:
        self._scale = _M_PER_DEGREE * np.array([math.cos(math.radians(lat)), 1.0])

    def metres(self, lon_lat: ArrayLike) -> Floats:
        """Convert [..., (lon, lat)]."""
        return np.asarray(np.multiply(lon_lat, self._scale))

    def degrees(self, xy: Floats) -> tuple[float, float]:
        """Convert one point back, to the centimetre."""
        lon, lat = (xy / self._scale).tolist()
        return round(lon, 7), round(lat, 7)


class Estimate(NamedTuple):
    """Where a number is on a street. The `kind` is "exact", "interpolated" or "street"."""

    kind: str
    xy: Floats
    number: HouseNumber | None = None


class Street:
    """The ways and houses of one name that lie together, in one town.

    Its `postcode` and `localities` are those of all its parts, separated by semicolons.
    """

    def __init__(
        self,
        lines: Sequence[StreetLine],
        shapes: Sequence[shapely.LineString],
        houses: Sequence[AddressPoint],
        xy: Floats,
    ) -> None:
        names = [line.names.partition(";")[0] for line in lines] or [h.street for h in houses]
        self.name = Counter(names).most_common(1)[0][0]
        self.town = (lines or houses)[0].town
        self.postcode = ";".join({house.postcode for house in houses} - {""})
        self.localities = ";".join({a.localities for a in lines} | {b.localities for b in houses})
        self._houses = houses
        self._shapes, self._xy = shapes, xy
        self._houses_at = defaultdict(list)
        for index, house in enumerate(houses):
            for number in tagged_numbers(house.number):
                self._houses_at[number].append(index)

    @cached_property
    def shape(self) -> BaseGeometry:
        """Its lines in metres, or its houses if it has none."""
        if not self._shapes:
            return shapely.MultiPoint(self._xy)
        return shapely.line_merge(shapely.MultiLineString(self._shapes))

    @property
    def is_stray(self) -> bool:
        """Whether it is only a house or two with no way of that name near, and so may be a slip."""
        return not self._shapes and len(self._houses_at) < 3

    def may_have(self, number: HouseNumber) -> bool:
        """Return whether a number that the map lacks could be here."""
        values = [each.value for each in self._houses_at]
        if len(values) < 3:
            return bool(values) or self.shape.length > SAME_SITE_M
        return min(values) / 2 - 10 <= number.value <= 1.5 * max(values) + 10

    def locate(self, choices: Sequence[HouseNumber]) -> list[Estimate]:
        """Return where a house is, given the numbers that it may have. Two are equally likely."""
        for number in choices:
            if indices := self._houses_at.get(number):
                is_mapped = not all(self._houses[index].is_interpolated for index in indices)
                kind = "exact" if is_mapped else "interpolated"
                return [Estimate(kind, xy, number) for xy in self._likeliest(number, indices)]
        if not choices:
            return [Estimate("street", self._on_the_line(np.array(self.shape.centroid.coords[0])))]
        number = next((each for each in choices if each.suffix[:1] != "-"), choices[0])
        return [self._estimate(number.value)._replace(number=number)]

    def _likeliest(self, number: HouseNumber, indices: list[int]) -> list[Floats]:
        """Return a number's points. Of several, those that its neighbours contradict are slips."""
        points = self._places(indices)
        if len(points) == 1 and (
            self._has_a_neighbour(number, points[0]) or number.value in self._known
        ):
            return points
        guess = self._estimate(number.value)
        if guess.kind == "street":
            return points
        near = [xy for xy in points if math.dist(xy, guess.xy) <= SAME_SITE_M]
        return near[:1] or [*points, guess.xy]

    def _has_a_neighbour(self, number: HouseNumber, xy: Floats) -> bool:
        """Return whether a house with one of the next numbers stands near a point."""
        steps = (HouseNumber(number.value + step) for step in (2, -2, 1, -1, 4, -4))
        houses = (index for each in steps for index in self._houses_at.get(each, ()))
        return any(math.dist(xy, self._xy[index]) <= SAME_SITE_M for index in houses)

    def _places(self, indices: list[int]) -> list[Floats]:
        """Return a point for each separate place that some houses are at."""
        distinct = distinct_places(self._xy[indices]) if indices[1:] else [0]
        return [self._xy[indices[each]] for each in distinct]

    @cached_property
    def _known(self) -> dict[int, Floats]:
        """The point of each number, without its letter, in order. Doubtful ones are left out."""
        indices: dict[int, list[int]] = defaultdict(list)
        for number, own in self._houses_at.items():
            indices[number.value] += own
        places = {value: self._places(indices[value]) for value in sorted(indices)}
        known = {value: points[0] for value, points in places.items() if len(points) == 1}
        if len(known) < _NEIGHBOURS:
            return known
        values, xy = np.array([*known]), np.array([*known.values()])
        first = (np.arange(len(xy)) - _NEIGHBOURS // 2).clip(0, len(xy) - _NEIGHBOURS)
        window = first[:, None] + np.arange(_NEIGHBOURS)
        middle = np.median(xy[window], axis=1)
        is_near = np.linalg.norm(xy[window] - middle[:, None], axis=2) <= SAME_SITE_M
        is_slip = is_near.sum(axis=1) == _NEIGHBOURS - 1
        is_slip &= np.linalg.norm(xy - middle, axis=1) > _SLIP_M
        is_slip &= abs(values - np.median(values[window], axis=1)) <= 20
        return {value: known[value] for value in values[~is_slip].tolist()}

    def _estimate(self, value: int) -> Estimate:
        """Place a number by its neighbours, on its own side of the street."""
        if value in self._known:
            return Estimate("interpolated", self._known[value])
        if not self._known:
            return self.locate([])[0]
        own_side, opposite = ([n for n in self._known if (n - value) % 2 == odd] for odd in (0, 1))
        own, own_m = self._from_neighbours(value, own_side)
        if own_m > _OWN_SIDE_M and self._sides_keep_step(value, own_side, opposite):
            other, other_m = self._from_neighbours(value, opposite)
            if other_m + _OWN_SIDE_M < own_m:
                return Estimate("interpolated", 2 * self._on_the_line(other) - other)
        if own_m < math.inf:
            return Estimate("interpolated", own)
        return Estimate(
            "street", self._on_the_line(self._from_neighbours(value, [*self._known])[0])
        )

    def _sides_keep_step(self, value: int, own_side: list[int], opposite: list[int]) -> bool:
        """Return whether the nearest number on its own side is where those opposite suggest."""
        if not own_side:
            return len(opposite) > 1
        nearest = min(own_side, key=lambda each: abs(each - value))
        suggested = self._from_neighbours(nearest, opposite)[0]
        return math.dist(suggested, self._known[nearest]) <= 2 * _OWN_SIDE_M

    def _from_neighbours(self, value: int, values: list[int]) -> tuple[Floats, float]:
        """Return a number's point among some known ones, and how far that is from the nearest.

        The distance is infinite if the point is no more than a guess.
        """
        if not values:
            return self._xy[0], math.inf
        known, above = self._known, bisect(values, value)
        if 0 < above < len(values):
            low, high = values[above - 1 : above + 1]
            xy = self._between(known[low], known[high], (value - low) / (high - low))
            if math.dist(known[low], known[high]) <= _MAX_BRACKET_M:
                return xy, min(math.dist(xy, known[low]), math.dist(xy, known[high]))
            if min(value - low, high - value) > 2 * _NEIGHBOURS:
                return xy, math.inf
            values = values[:above] if value - low < high - value else values[above:]
        last, *behind = sorted(values, key=lambda each: abs(each - value))[:_NEIGHBOURS]
        if not behind:
            return known[last], _MAX_EXTRAPOLATION_M if abs(value - last) <= 2 else math.inf
        share = (value - behind[-1]) / (last - behind[-1])
        xy = self._between(known[behind[-1]], known[last], share)
        gap_m = math.dist(xy, known[last])
        return xy, gap_m if gap_m <= _MAX_EXTRAPOLATION_M and share <= 4 else math.inf

    def _between(self, first: Floats, last: Floats, share: float) -> Floats:
        """Go a share of the way from one house to another, following the street's bends."""
        chord = first + share * (last - first)
        if not self._shapes:
            return chord
        ends, lines = shapely.points([first, last]), shapely.get_parts(self.shape)
        gaps_m = shapely.distance(lines[:, None], ends)
        line = lines[gaps_m.max(axis=1).argmin()]
        along_m = shapely.line_locate_point(line, ends)
        is_beside = (along_m > 0) & (along_m < line.length)
        if gaps_m.max(axis=1).min() > _MAX_SETBACK_M or not is_beside.all():
            return chord
        at_m = np.clip([*along_m, along_m[0] + share * (along_m[1] - along_m[0])], 0, line.length)
        here, back, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(line, (at_m + step).clip(0)))
            for step in (0, -1, 1)
        )
        left = (ahead - back)[:, ::-1] * (-1, 1)
        left /= np.linalg.norm(left, axis=1, keepdims=True).clip(1e-9)
        left_m = ((np.array([first, last]) - here[:2]) * left[:2]).sum(axis=1)
        return np.asarray(here[2] + left[2] * np.interp(share, (0, 1), left_m))

    def _on_the_line(self, xy: Floats) -> Floats:
        return np.array(shapely.shortest_line(self.shape, shapely.Point(xy)).coords[0])


def distinct_places(xy: Floats) -> list[int]:
    """Return the index of the most central point in each group of points that lie together."""
    if len(xy) == 1 or (len(xy) == 2 and math.dist(*xy.tolist()) <= SAME_SITE_M):
        return [0]
    apart_m = np.linalg.norm(xy[:, None] - xy, axis=2)
    spread_m, is_left, found = (
        apart_m.clip(max=SAME_SITE_M).sum(axis=1),
        np.ones(len(xy), bool),
        [],
    )
    while is_left.any():
        found.append(int(np.where(is_left, spread_m, np.inf).argmin()))
        is_left &= apart_m[found[-1]] > SAME_SITE_M
    return found


def separate_streets(
    lines: Sequence[StreetLine],
    shapes: Sequence[shapely.LineString],
    houses: Sequence[AddressPoint],
    xy: Floats,
) -> Iterator[Street]:
    """Group the ways and houses of one name into streets. Each town numbers its own."""
    dense = shapely.segmentize(np.array(shapes, object), _CELL_M)
    corners, line_of = shapely.get_coordinates(dense, return_index=True)
    owners = [*line_of.tolist(), *range(len(lines), len(lines) + len(houses))]
    towns = [line.town for line in lines] + [house.town for house in houses]
    cells = defaultdict(set)
    for owner, (x, y) in zip(owners, (np.vstack([corners, xy]) // _CELL_M).tolist(), strict=True):
        cells[towns[owner], x, y].add(owner)
    while cells:
        joined = [next(iter(cells))]
        members = cells.pop(joined[0])
        for town, x, y in joined:
            for cell in product(
                [town], *([axis + step for step in range(-2, 3)] for axis in (x, y))
            ):
                if cell in cells:
                    joined.append(cell)
                    members |= cells.pop(cell)
        ways = sorted(each for each in members if each < len(lines))
        own = sorted(each - len(lines) for each in members if each >= len(lines))
        yield Street(
            [lines[i] for i in ways], [shapes[i] for i in ways], [houses[i] for i in own], xy[own]
        )
