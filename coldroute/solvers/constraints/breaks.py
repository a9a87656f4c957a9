"""The breaks that have clock windows. A visit has a bit for each that is on the way to it."""

import math
from collections.abc import Sequence

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Integers, Records
from coldroute.model.problem.definition import VehicleType
from coldroute.model.problem.driver_rules import MAX_BREAKS, TIE
from coldroute.solvers.constraints import driver_hours
from coldroute.solvers.constraints.windows import window_at
from coldroute.solvers.core.clock import (
    keep_within,
    meet_deadline,
    note_breakpoint,
    spend,
    wait_until,
)
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance, VehicleFields
from coldroute.solvers.core.solution import EARLY_BREAK_BIT, Solution
from coldroute.solvers.core.travel_times import arrive, table_of

VEHICLE_FIELDS: VehicleFields = {
    "break_count": lambda vehicle: len(vehicle.breaks),
    "allowed_breaks": lambda vehicle: (
        sum(1 << n for n in vehicle.owed_breaks) + EARLY_BREAK_BIT * bool(vehicle.driver_hours)
    ),
    "max_duration_after_breaks": lambda vehicle: vehicle.max_duration_after_breaks,
}
_BREAK = np.dtype(
    [
        *(("earliest", "f8"), ("latest", "f8"), ("length", "f8")),
        *(("first_gap", "u4"), ("end_gap", "u4"), ("is_mandatory", "?")),
    ],
    align=True,
)


def pack_breaks(types: Sequence[VehicleType], gap_bounds: Integers) -> Records:
    """Return `Instance.breaks`. `gap_bounds` parts the gaps of all types' breaks."""
    packed, bounds = np.zeros((len(types), MAX_BREAKS), _BREAK), gap_bounds.tolist()
    for row, vehicle in zip(packed, types, strict=True):
        for number, each in enumerate(vehicle.breaks):
            gaps = bounds.pop(0), bounds[0]
            row[number] = each.earliest, each.latest, each.length, *gaps, each.is_mandatory
    return packed


@inline
def take_breaks_before_leg(
    instance: Instance, clock: Record, route: int, breaks: int, place: int, is_last: bool
) -> int:
    """Take some of the breaks that are planned for a leg, and return those left for its end."""
    vehicle = instance.vehicles[route]
    for number in range(vehicle.break_count):
        if breaks >> number & 1:
            planned = instance.breaks[vehicle.vehicle_type, number]
            if planned.is_mandatory:
                break
            if clock.now < planned.earliest - TIE and not is_last:
                arrival = arrive(table_of(instance, route), clock.place, place, clock.now)
                if arrival <= planned.latest + TIE:
                    note_breakpoint(clock, planned.earliest - TIE - clock.now, clock.slope)
                    break
            _take_break(clock, vehicle, number, planned.earliest, planned.latest, planned.length)
            breaks ^= 1 << number
    return breaks


@inline
def take_breaks_after_leg(
    instance: Instance, clock: Record, vehicle: Record, breaks: int, set_off: float
) -> None:
    """Take breaks on arrival. A mandatory one may have started at any time since `set_off`."""
    free = set_off
    for number in range(vehicle.break_count):
        if breaks >> number & 1:
            planned = instance.breaks[vehicle.vehicle_type, number]
            free = free if planned.is_mandatory else clock.now
            opens, closes = window_at(instance, planned, free)
            closes += clock.now - free + TIE
            _take_break(clock, vehicle, number, opens, closes, planned.length)
            free = max(free, opens) + planned.length


@inline
def _take_break(
    clock: Record, vehicle: Record, number: int, opens: float, closes: float, length: float
) -> None:
    keep_within(clock, float(clock.breaks_taken >> number), 0.0, 0.0)  # They come in order.
    clock.breaks_taken |= 1 << number
    wait_until(clock, opens)
    meet_deadline(clock, closes)
    spend(clock, length)
    if clock.rest_length > 0.0:
        driver_hours.count_break(clock, vehicle, length)


@inline
def _may_owe(vehicle: Record, planned: Record, departure: float) -> bool:
    """Return whether a route owes a break unless it is back by the break's latest start."""
    return bool(departure < planned.latest or vehicle.is_under_way)


@inline
def check_no_break_is_owed(
    instance: Instance, clock: Record, vehicle: Record, slope: float
) -> None:
    """End a route. In a revision it may take a break late, on returning."""
    for number in range(vehicle.break_count):
        planned = instance.breaks[vehicle.vehicle_type, number]
        if not (vehicle.allowed_breaks & ~clock.breaks_taken) >> number & 1:
            continue
        if planned.is_mandatory:
            keep_within(clock, 1.0, 0.0, 0.0)
        elif _may_owe(vehicle, planned, clock.departure):
            keep_within(clock, clock.now - planned.latest, clock.slope, clock.leeway)
            keep_within(clock, clock.departure - planned.latest, slope, math.inf)
        elif number == vehicle.break_count - 1:
            excess = clock.now - clock.departure - vehicle.max_duration_after_breaks
            keep_within(clock, excess, clock.slope - slope, clock.leeway)


@inline
def time_for_further_breaks(
    instance: Instance, vehicle: Record, taken: int, departure: float, back: float
) -> float:
    """Return the length of the breaks that a route would come to owe."""
    total = 0.0
    for number in range(vehicle.break_count):
        planned = instance.breaks[vehicle.vehicle_type, number]
        if (vehicle.allowed_breaks & ~taken) >> number & 1:
            is_owed = _may_owe(vehicle, planned, departure) and back > planned.latest
            total += planned.length * (is_owed or planned.is_mandatory)
    return total


@inline
def has_needless_break(instance: Instance, vehicle: Record, taken: int, back: float) -> bool:
    """Return whether a route might be back in time to owe one of its breaks no longer."""
    for number in range(vehicle.break_count):
        planned = instance.breaks[vehicle.vehicle_type, number]
        is_in_time = back - planned.length <= planned.latest
        if taken >> number & 1 and is_in_time and not planned.is_mandatory:
            return True
    return False


@inline
def keep_allowed_breaks(solution: Solution, vehicle: Record, summary: Record, node: int) -> None:
    """Note a node's breaks, after dropping any that is repeated or is not this driver's."""
    visit = solution.visits[node]
    visit.breaks &= vehicle.allowed_breaks & ~summary.breaks
    summary.breaks |= visit.breaks & ~EARLY_BREAK_BIT
    if node == vehicle.end:
        visit.breaks &= ~EARLY_BREAK_BIT
