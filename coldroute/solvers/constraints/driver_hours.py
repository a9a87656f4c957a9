"""Breaks that fall due after so much driving or work. Each is taken as late as it may be.

Only the evaluator's clock counts the hours. Screening takes the breaks where they last were.
"""

import math

from coldroute.jit import inline
from coldroute.model.problem.definition import UnderWay, VehicleType
from coldroute.model.problem.driver_rules import TIE, DriverHours
from coldroute.solvers.core.clock import drive, keep_within, new_clock, note_breakpoint, spend
from coldroute.solvers.core.intrinsics import Record, assign
from coldroute.solvers.core.packed_instance import PackedTable, VehicleFields


def _hours(vehicle: VehicleType) -> DriverHours:
    return vehicle.driver_hours or DriverHours(0.0, math.inf, math.inf)


VEHICLE_FIELDS: VehicleFields = {
    "rest_length": lambda vehicle: _hours(vehicle).length,
    "driving_between_breaks": lambda vehicle: _hours(vehicle).max_driving,
    "work_between_breaks": lambda vehicle: _hours(vehicle).max_work,
    # What is left of each at the start.
    "driving_left": lambda v: (
        _hours(v).max_driving - (v.under_way or UnderWay()).driving_since_break
    ),
    "work_left": lambda v: _hours(v).max_work - (v.under_way or UnderWay()).work_since_break,
}


@inline
def start_counting(clock: Record, vehicle: Record) -> None:
    """Set the limits of a clock at the start of a route."""
    clock.rest_length = vehicle.rest_length
    clock.driving_due, clock.work_due = vehicle.driving_left, vehicle.work_left


@inline
def rest_before_leg(clock: Record, vehicle: Record, table: PackedTable, place: int) -> None:
    """Take a break if a leg would pass a limit."""
    ahead = new_clock()
    assign(ahead, clock)
    drive(ahead, table, place)
    clock.until_breakpoint = ahead.until_breakpoint
    _rest_if_over(clock, vehicle, _excess(ahead, 0.0), ahead.stretch_slope)


@inline
def rest_on_arrival(clock: Record, vehicle: Record, work: float, is_planned: bool) -> None:
    """Take a break if one is planned, or if the work here would pass the limit."""
    excess = math.inf if is_planned else _excess(clock, work)
    _rest_if_over(clock, vehicle, excess, clock.stretch_slope)


@inline
def count_wait(clock: Record, vehicle: Record, wait: float, work: float, slope: float) -> None:
    """Let a long wait serve as a break. `work` has been done since arriving, at that `slope`."""
    note_breakpoint(clock, wait - clock.rest_length + TIE, slope)
    if wait >= clock.rest_length - TIE:
        _restart(clock, vehicle, work)


@inline
def count_break(clock: Record, vehicle: Record, length: float) -> None:
    """Take a break that has just ended out of the work, and count afresh if it was long enough."""
    clock.work_due += length
    if length >= clock.rest_length:
        _restart(clock, vehicle, 0.0)


@inline
def check_hours(clock: Record, work: float) -> None:
    """End a stretch, before some work that is done already. Even a revision may not exceed it."""
    keep_within(clock, _excess(clock, -work), clock.stretch_slope, 0.0)


@inline
def may_need_break(vehicle: Record, end: Record) -> bool:
    """Return whether a route, with these labels at its end, is long enough to pass a limit."""
    return bool(end.driving > vehicle.driving_left or end.work > vehicle.work_left)


@inline
def _excess(clock: Record, work: float) -> float:
    return float(max(clock.driving - clock.driving_due, clock.work + work - clock.work_due) - TIE)


@inline
def _rest_if_over(clock: Record, vehicle: Record, excess: float, slope: float) -> None:
    note_breakpoint(clock, -excess, slope)
    if excess > 0.0:
        spend(clock, clock.rest_length)
        count_break(clock, vehicle, clock.rest_length)
        clock.rests += 1


@inline
def _restart(clock: Record, vehicle: Record, work: float) -> None:
    check_hours(clock, work)
    clock.driving_due = clock.driving + vehicle.driving_between_breaks
    clock.work_due, clock.stretch_slope = clock.work - work + vehicle.work_between_breaks, 0.0
