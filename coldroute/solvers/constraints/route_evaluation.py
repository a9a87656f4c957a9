"""Times and prices a scratch route for one departure, as `model.checker.schedule` defines it.

Every time on a route is piecewise linear in its departure. With `slope` 1 at the start, an
evaluation also finds the next breakpoint: how much later the route could leave before one of its
times changes slope or reaches a limit.
"""

import math
from typing import Any

from coldroute.jit import inline, routine
from coldroute.solvers.constraints.constraint_data import FIRST_STOP, NO_RELOAD, ConstraintData
from coldroute.solvers.constraints.scratch_route import (
    NO_BREAK,
    NO_VIOLATION,
    RouteEvaluation,
    ScratchRoute,
)
from coldroute.solvers.core.packed_instance import Instance, PackedTable
from coldroute.solvers.core.travel_times import (
    arrive,
    is_static,
    leave_by,
    length_of,
    period_at,
    table_of,
)

_Record = Any
_TOLERANCE = 1e-8
_WINDOW_TOLERANCE = 1e-6
"""The same as the checker's, so that both choose the same of two windows."""


@routine
def evaluate_route(
    instance: Instance,
    rules: ConstraintData,
    draft: ScratchRoute,
    departure: float,
    break_after: int,
    slope: float,
) -> None:
    """Store the result in `evaluations[0]` of the scratch route, and the times on its stops."""
    clock, size, route = draft.evaluations[0], draft.header[0].size, draft.header[0].route
    vehicle, table = instance.vehicles[route], table_of(instance, route)
    kind, previous = rules.vehicle_types[vehicle.vehicle_type], FIRST_STOP
    _start_route(clock, kind, instance.nodes[vehicle.start].place, departure, slope)
    for position in range(size):
        stop = draft.stops[position]
        if position == break_after:
            _take_break(rules, clock, kind, position)
        if stop.reload_depot != NO_RELOAD:
            _reload(instance, rules, draft, table, kind, position)
        _serve(instance, rules, clock, table, stop, position)
        order = rules.orders[stop.order]
        clock.changes += (
            order.old_vehicle_type != vehicle.vehicle_type or order.old_predecessor != previous
        )
        previous = stop.order
    if break_after == size:
        _take_break(rules, clock, kind, size - 1)
    _travel(rules, clock, table, instance.nodes[vehicle.end].place)
    _check_deadline(rules, clock, instance.nodes[vehicle.end].latest, size - 1)
    if (
        break_after == NO_BREAK
        and kind.has_break
        and (kind.is_under_way or departure < kind.break_latest)
    ):
        _check_deadline(rules, clock, kind.break_latest, size - 1)
    _note_breakpoint(clock, departure + kind.max_duration - clock.now, clock.slope - slope)
    _note_excess(clock, clock.now - departure - kind.max_duration, rules.leeway, size - 1)
    _note_excess(clock, clock.length - kind.max_km, 0.0, size - 1)
    clock.break_after = break_after
    _set_costs(rules, clock, vehicle, kind)


@inline
def _start_route(
    clock: RouteEvaluation, kind: _Record, place: int, departure: float, slope: float
) -> None:
    clock.place, clock.is_parked, clock.changes, clock.violating_stop = (
        place,
        kind.is_parked,
        0,
        NO_VIOLATION,
    )
    clock.departure = clock.now = departure
    clock.loaded_at = kind.loaded_at if kind.has_stock else departure
    clock.open_at_loading = -kind.doors_open
    clock.length = clock.driving = clock.waited = clock.doors_open = clock.quality_loss = 0.0
    clock.lateness = clock.overdue = 0.0
    clock.slope = clock.loading_slope = slope
    clock.slack = clock.until_breakpoint = math.inf


@inline
def _set_costs(
    rules: ConstraintData, clock: RouteEvaluation, vehicle: _Record, kind: _Record
) -> None:
    """Set the crew and transport costs. A revision's charges count as crew cost."""
    charges = (
        rules.late_cost * (clock.lateness - kind.idle_lateness) + rules.change_cost * clock.changes
    )
    wages = vehicle.cost_per_hour * (clock.now - clock.departure)
    clock.crew_cost = vehicle.fixed_cost + wages + charges - kind.idle_crew
    clock.transport_cost = vehicle.cost_per_km * clock.length - kind.idle_transport
    clock.transport_cost += vehicle.cost_per_driving_hour * clock.driving


@inline
def _note_breakpoint(clock: RouteEvaluation, gap: float, closing_rate: float) -> None:
    """Record a breakpoint at the departure where `gap` falls to zero, if it ever does."""
    if closing_rate != 0.0 and gap / closing_rate >= 0.0:
        clock.until_breakpoint = min(clock.until_breakpoint, gap / closing_rate)


@inline
def _note_excess(clock: RouteEvaluation, excess: float, leeway: float, position: int) -> None:
    """Add an excess over a limit to the lateness. Beyond `leeway`, it is a violation."""
    if excess > _TOLERANCE:
        clock.lateness += excess
        if excess > leeway and clock.violating_stop == NO_VIOLATION:
            clock.violating_stop = position


@inline
def _check_deadline(
    rules: ConstraintData, clock: RouteEvaluation, deadline: float, position: int
) -> None:
    """Update the lateness, the slack and the next breakpoint for one deadline."""
    spare = deadline - clock.now
    _note_breakpoint(clock, spare, clock.slope)
    _note_excess(clock, -spare, rules.leeway, position)
    clock.slack = min(clock.slack, clock.waited + max(spare, 0.0))
    if -spare > _TOLERANCE:
        clock.overdue = max(clock.overdue, -spare)


@inline
def _wait_until(clock: RouteEvaluation, time: float) -> None:
    if clock.now < time:
        _note_breakpoint(clock, time - clock.now, clock.slope)
        clock.waited += time - clock.now
        clock.now, clock.slope = time, 0.0


@inline
def _travel(rules: ConstraintData, clock: RouteEvaluation, table: PackedTable, place: int) -> None:
    arrival, length = (
        arrive(table, clock.place, place, clock.now),
        length_of(table, clock.place, place),
    )
    if not is_static(table) or len(rules.driven):
        row, first = (
            table.profile[table.first_row + clock.place, place],
            period_at(table, clock.now),
        )
        if row < len(rules.driven) and rules.driven[row, first] > 0.0:
            length = rules.driven[row, first]
        if clock.slope > 0.0 and length > 0.0:
            last = period_at(table, arrival)
            _note_breakpoint(clock, table.bounds[first + 1] - clock.now, clock.slope)
            clock.slope *= table.speeds[row, first] / table.speeds[row, last]
            _note_breakpoint(clock, table.bounds[last + 1] - arrival, clock.slope)
    clock.length += length
    clock.driving += arrival - clock.now
    clock.is_parked &= place == clock.place
    clock.place, clock.now = place, arrival


@inline
def _window_at(
    instance: Instance, rules: ConstraintData, order: int, time: float
) -> tuple[float, float]:
    """Return the opening of the window that applies at a time, and the last time it applies."""
    opens = instance.nodes[order].earliest
    for gap in range(rules.orders[order].first_gap, rules.orders[order].end_gap):
        if time <= rules.gaps[gap, 0] + _WINDOW_TOLERANCE:
            return opens, rules.gaps[gap, 0]
        opens = rules.gaps[gap, 1]
    return opens, math.inf


@inline
def _serve(
    instance: Instance,
    rules: ConstraintData,
    clock: RouteEvaluation,
    table: PackedTable,
    stop: _Record,
    position: int,
) -> None:
    node, order = instance.nodes[stop.order], rules.orders[stop.order]
    _travel(rules, clock, table, node.place)
    stop.arrival = clock.now
    clock.now += 0.0 if clock.is_parked else order.parking
    opens, closes = _window_at(instance, rules, stop.order, clock.now)
    _wait_until(clock, opens)
    _note_breakpoint(
        clock,
        closes - clock.now if clock.now < closes else closes + _WINDOW_TOLERANCE - clock.now,
        clock.slope,
    )
    clock.slack = min(clock.slack, clock.waited + max(closes - clock.now, 0.0))
    _check_deadline(rules, clock, node.latest, position)

    aboard, doors_open = clock.now - clock.loaded_at, clock.doors_open - clock.open_at_loading
    if order.is_aboard:
        aboard, doors_open = clock.now - order.loaded_at, clock.doors_open + order.doors_open
    _note_breakpoint(clock, order.max_aboard - aboard, clock.slope - clock.loading_slope)
    _note_excess(clock, aboard - order.max_aboard, 0.0, position)
    for line in rules.lines[order.first_line : order.end_line]:
        if line.worth > 0.0:
            decay = line.decay * (aboard - doors_open) + line.decay_open * (doors_open + node.walk)
            clock.quality_loss += line.worth * (1.0 - math.exp(-decay))
    clock.doors_open += node.service
    clock.now += node.service
    clock.is_parked, stop.leave, stop.loaded_at = True, clock.now, clock.loaded_at


@inline
def _take_break(
    rules: ConstraintData, clock: RouteEvaluation, kind: _Record, position: int
) -> None:
    _wait_until(clock, kind.break_earliest)
    _check_deadline(rules, clock, kind.break_latest, position)
    clock.now += kind.break_length


@inline
def trip_release_time(rules: ConstraintData, draft: ScratchRoute, first: int) -> float:
    """Return the latest release time in the trip that starts at a position."""
    release = -math.inf
    for position in range(first, draft.header[0].size):
        if position > first and draft.stops[position].reload_depot != NO_RELOAD:
            break
        release = max(release, rules.orders[draft.stops[position].order].release)
    return release


@inline
def _reload(
    instance: Instance,
    rules: ConstraintData,
    draft: ScratchRoute,
    table: PackedTable,
    kind: _Record,
    position: int,
) -> None:
    """Load a trip's goods, as late as will still reach its first stop when that opens."""
    clock, first = draft.evaluations[0], draft.stops[position].order
    reload_depot, loading = (
        rules.reload_depots[draft.stops[position].reload_depot],
        kind.reload_time,
    )
    if position == 0 and reload_depot.place == clock.place:
        loading = max(loading - kind.time_at_depot, 0.0)
    _travel(rules, clock, table, reload_depot.place)
    _check_deadline(rules, clock, reload_depot.closes, position)
    _wait_until(clock, reload_depot.opens)
    clock.now += loading
    _wait_until(clock, trip_release_time(rules, draft, position))

    place, parking = instance.nodes[first].place, rules.orders[first].parking
    ready = arrive(table, reload_depot.place, place, clock.now) + parking
    opens, _ = _window_at(instance, rules, first, ready)
    if opens > ready:
        _wait_until(clock, leave_by(table, reload_depot.place, place, opens - parking))
    clock.loaded_at, clock.loading_slope = clock.now, clock.slope
    clock.open_at_loading, clock.is_parked = clock.doors_open, False
