"""Matches a run's stops to the places that have captured travel times."""

import numpy as np
from scipy.spatial import KDTree

from coldroute.model.arrays import Flags, Floats, Integers, Records
from coldroute.model.clock import HOUR_S, hour_of_week
from coldroute.model.geometry import to_cartesian
from coldroute.model.inputs.captures import HourlyCaptures
from coldroute.planning.travel_times.horizon import Horizon
from coldroute.planning.travel_times.step_functions import StepFunctions, step_functions

SAME_PLACE_M = 25.0
"""A position this near to a captured place is that place."""

_MATCH = np.dtype([("place", "i8"), ("gap_m", "f8")])


class CapturedPlaces:
    """A spatial index of captured places, with the same `snap` as the roads' snapper."""

    def __init__(self, captures: HourlyCaptures) -> None:
        self.captures = captures
        self._points = to_cartesian(captures.places)
        self._tree = KDTree(self._points)

    def snap(self, places: Floats) -> Records:
        """Return the nearest captured `place` to each (lon, lat), and the `gap_m` to it."""
        matches = np.zeros(len(places), _MATCH)
        matches["gap_m"], matches["place"] = self._tree.query(to_cartesian(places))
        return matches

    def looks_swapped(self, places: Floats) -> Flags:
        """Return which places would be captured ones if longitude and latitude were exchanged."""
        return np.asarray(self.snap(places[:, ::-1])["gap_m"] <= SAME_PLACE_M)

    def between(self, chosen: Integers, horizon: Horizon) -> StepFunctions:
        """Return the pairs among some distinct captured places, numbered by their rank there.

        Captures at a position next to a chosen one count for it, so correcting an address by a
        few metres loses none of its history.
        """
        gap_m, nearest = KDTree(self._points[chosen]).query(self._points)
        label = np.where(gap_m <= SAME_PLACE_M, nearest, -1)
        hours = hour_of_week(horizon.day.midnight_s + HOUR_S * horizon.hours, horizon.day.zone)
        return step_functions(self.captures, label, hours)
