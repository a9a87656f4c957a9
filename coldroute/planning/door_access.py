"""Applies each vehicle's kerbs to the orders: who can serve them, when, and with what walk."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from coldroute.model.clock import HOUR_S, Day
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.problem.definition import Order, VehicleType
from coldroute.model.problem.spans import Span, intersection, union
from coldroute.planning.travel_times.kerbs import ALL_DAY, Kerbs
from coldroute.planning.travel_times.off_the_map import describe_distance

FREE_WALK_M = 30.0
"""The way from the middle of a street to a door in it is part of any service time."""
MAX_EXTRA_WALK_M = 100.0
"""A vehicle leaves an order to another of the fleet that can stop this much nearer.

Unless the fleet sets `max_walk_m`, it also leaves it if a van could, in an ordinary street.
"""


class VehicleKerbs(NamedTuple):
    """A vehicle type, its kerbs, and the stop that is its depot."""

    vehicle: VehicleType
    kerbs: Kerbs
    depot: int


class DoorAccess(NamedTuple):
    """How the fleet comes to one order's door."""

    order: Order
    """With the walk in its service, and its windows cut to the hours of its street."""
    barred: set[str]
    """The ids of the vehicle types that cannot serve it."""
    reason: tuple[str, str] | None = None
    """A code and a sentence, on why those types are barred."""
    hours_note: str = ""
    """A sentence, if its street's hours cut its windows."""


class DoorAccessFinder:
    """Finds the `DoorAccess` of one day's orders. With `single_window`, it splits no window."""

    def __init__(
        self, fleet: Fleet, day: Day, vehicles: Sequence[VehicleKerbs], single_window: bool
    ) -> None:
        self._fleet = fleet
        self._day = day
        self._vehicles = vehicles
        self._single_window = single_window

    def find(self, stop: int, order: Order) -> DoorAccess:
        """Return the access to the order at a stop. All vehicles share its walk and its hours."""
        near = [each for each in self._vehicles if self._can_stop(each, stop, order)]
        able = [each for each in near if _could_serve(each.vehicle, order)]
        nearest_m = min((each.kerbs.walk_m[stop] for each in able), default=math.inf)
        allowed = [each for each in near if each.kerbs.walk_m[stop] <= nearest_m + MAX_EXTRA_WALK_M]
        everyone = {each.vehicle.id for each in self._vehicles}
        barred = everyone - {each.vehicle.id for each in allowed}
        kerbs = [each.kerbs for each in allowed if not able or _could_serve(each.vehicle, order)]
        order = self._with_walk(order, max((each.walk_m[stop] for each in kerbs), default=0.0))
        if not (windows := union(span for each in kerbs for span in each.windows(stop, order))):
            return DoorAccess(order, everyone, self._why_barred(stop, order, everyone))
        reason = self._why_barred(stop, order, barred) if barred else None
        if windows == order.windows:
            return DoorAccess(order, barred, reason)
        if self._single_window and not order.gaps:
            windows = [max(windows, key=lambda span: span[1] - span[0])]
        hours = union(span for each in kerbs for span in each.hours[stop])
        return DoorAccess(order.with_windows(windows), barred, reason, self._describe_hours(hours))

    def _can_stop(self, each: VehicleKerbs, stop: int, order: Order) -> bool:
        kerbs = each.kerbs
        is_joined = kerbs.network[stop] == kerbs.network[each.depot]
        windows = kerbs.windows(stop, self._with_walk(order, kerbs.walk_m[stop]))
        shift = [(each.vehicle.opens, each.vehicle.closes)]
        has_time = kerbs.hours[stop] is ALL_DAY or intersection(windows, shift)
        return bool(is_joined and has_time and self._is_within_a_walk(kerbs, stop))

    def _is_within_a_walk(self, kerbs: Kerbs, stop: int) -> bool:
        is_near = self._fleet.max_walk_m or kerbs.extra_m[stop] <= MAX_EXTRA_WALK_M
        return bool(is_near and kerbs.walk_m[stop] <= self._fleet.walk_limit_m)

    def _with_walk(self, order: Order, walk_m: float) -> Order:
        """Start an order's service at the vehicle, so that its windows still hold at the door."""
        seconds = round(max(walk_m - FREE_WALK_M, 0.0) * 3.6 / self._fleet.walk_kmh)
        if not (walk := seconds / HOUR_S):
            return order
        order = order.with_windows([(start - walk, end - walk) for start, end in order.windows])
        return replace(order, walk=walk, due=order.due - walk, service=order.service + 2 * walk)

    def _why_barred(self, stop: int, order: Order, ids: set[str]) -> tuple[str, str]:
        barred = [each for each in self._vehicles if each.vehicle.id in ids]
        able = [each for each in barred if _could_serve(each.vehicle, order)]
        joined = [k for _, k, depot in able or barred if k.network[stop] == k.network[depot]]
        if not joined:
            cause = "No road or car ferry takes a vehicle there from its depot."
            return "unreachable", cause
        kerbs = min(joined, key=lambda each: each.walk_m[stop])
        walk_m, most_m = kerbs.walk_m[stop], self._fleet.walk_limit_m
        if any(self._can_stop(each, stop, order) for each in able):
            return "roads", "Only vehicles that can stop nearer may serve it, and none is left."
        if self._is_within_a_walk(kerbs, stop):
            walk = f"No road that is open all day is within {most_m:g} m."
            return "street_hours", f"{self._describe_hours(kerbs.hours[stop])} {walk}"
        walk = (
            f"A vehicle would stop {describe_distance(walk_m)} away. "
            "The fleet's max_walk_m can allow that."
        )
        if walk_m - kerbs.extra_m[stop] <= most_m:
            return "roads", f"The roads to it are closed to vehicles of the fleet's size. {walk}"
        return "too_far_to_walk", walk

    def _describe_hours(self, hours: Sequence[Span]) -> str:
        def clock(word: str, time: float) -> str:
            return f" {word} {self._day.moment(time):%H:%M}" if math.isfinite(time) else ""

        spans = " and".join(clock("from", start) + clock("until", end) for start, end in hours)
        return (
            f"Its street is open only{spans}."
            if hours
            else "Its street is closed throughout the fleet's hours."
        )


def _could_serve(vehicle: VehicleType, order: Order) -> bool:
    """Return whether a type has vehicles that could serve an order, whatever the roads."""
    may_take = not order.pinned_to or order.pinned_to in (vehicle.id, *vehicle.all_names)
    fits = order.skills <= vehicle.skills and not vehicle.overloads(order)
    is_on_shift = vehicle.opens < order.latest and order.earliest < vehicle.closes
    return bool(vehicle.count) and may_take and fits and is_on_shift
