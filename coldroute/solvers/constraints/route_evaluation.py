"""Drives a draft once, from a given departure, and prices it. `model.schedule` is the definition.

Every time on a route is piecewise linear in its departure. With `slope` 1 at the start, a drive
also finds how much later it could leave before any of them bends or meets a limit.
"""

import math
from typing import Any

from coldroute.jit import inline, routine
from coldroute.solvers.constraints.data import FIRST_STOP, NO_RELOAD, Rules
from coldroute.solvers.constraints.scratch_route import NO_REST, NOBODY, Clock, Draft
from coldroute.solvers.core.instance import Instance, Table
from coldroute.solvers.core.travel_times import (
    arrive,
    is_static,
    leave_by,
    length_of,
    period_at,
    table_of,
)

_Record = Any
_SLACK = 1e-8
_ON_THE_DOT = 1e-6
"""As the checker has it, so that both choose the same of two windows."""


@routine
def drive(
    instance: Instance, rules: Rules, draft: Draft, departure: float, break_after: int, slope: float
) -> None:
    """Leave the outcome on the draft's first clock, and the times on its stops."""
    clock, size, route = draft.clocks[0], draft.head[0].size, draft.head[0].route
    vehicle, table = instance.vehicles[route], table_of(instance, route)
    kind, previous = rules.kinds[vehicle.kind], FIRST_STOP
    _set_out(clock, kind, instance.nodes[vehicle.start].place, departure, slope)
    for position in range(size):
        stop = draft.stops[position]
        if position == break_after:
            _rest(rules, clock, kind, position)
        if stop.reload_depot != NO_RELOAD:
            _reload(instance, rules, draft, table, kind, position)
        _serve(instance, rules, clock, table, stop, position)
        order = rules.orders[stop.order]
        clock.changes += order.was_on != vehicle.kind or order.was_after != previous
        previous = stop.order
    if break_after == size:
        _rest(rules, clock, kind, size - 1)
    _travel(rules, clock, table, instance.nodes[vehicle.end].place)
    _meet(rules, clock, instance.nodes[vehicle.end].latest, size - 1)
    if (
        break_after == NO_REST
        and kind.has_rest
        and (kind.is_under_way or departure < kind.rest_latest)
    ):
        _meet(rules, clock, kind.rest_latest, size - 1)
    _bend(clock, departure + kind.max_duration - clock.now, clock.slope - slope)
    _miss(clock, clock.now - departure - kind.max_duration, rules.leeway, size - 1)
    _miss(clock, clock.length - kind.max_km, 0.0, size - 1)
    clock.break_after = break_after
    _add_up(rules, clock, vehicle, kind)


@inline
def _set_out(clock: Clock, kind: _Record, place: int, departure: float, slope: float) -> None:
    clock.place, clock.is_parked, clock.changes, clock.blame = place, kind.is_parked, 0, NOBODY
    clock.departure = clock.now = departure
    clock.loaded_at = kind.loaded_at if kind.has_stock else departure
    clock.open_at_loading = -kind.doors_open
    clock.length = clock.driving = clock.waited = clock.doors_open = clock.quality_loss = 0.0
    clock.lateness = clock.overdue = 0.0
    clock.slope = clock.loading_slope = slope
    clock.slack = clock.smooth_for = math.inf


@inline
def _add_up(rules: Rules, clock: Clock, vehicle: _Record, kind: _Record) -> None:
    """Price the drive. A revision's charges count as crew cost."""
    charges = (
        rules.late_cost * (clock.lateness - kind.idle_lateness) + rules.change_cost * clock.changes
    )
    wages = vehicle.cost_per_hour * (clock.now - clock.departure)
    clock.crew_cost = vehicle.fixed_cost + wages + charges - kind.idle_crew
    clock.transport_cost = vehicle.cost_per_km * clock.length - kind.idle_transport
    clock.transport_cost += vehicle.cost_per_driving_hour * clock.driving


@inline
def _bend(clock: Clock, gap: float, closing_rate: float) -> None:
    """Note that something changes when a gap has closed."""
    if closing_rate != 0.0 and gap / closing_rate >= 0.0:
        clock.smooth_for = min(clock.smooth_for, gap / closing_rate)


@inline
def _miss(clock: Clock, excess: float, leeway: float, position: int) -> None:
    if excess > _SLACK:
        clock.lateness += excess
        if excess > leeway and clock.blame == NOBODY:
            clock.blame = position


@inline
def _meet(rules: Rules, clock: Clock, deadline: float, position: int) -> None:
    spare = deadline - clock.now
    _bend(clock, spare, clock.slope)
    _miss(clock, -spare, rules.leeway, position)
    clock.slack = min(clock.slack, clock.waited + max(spare, 0.0))
    if -spare > _SLACK:
        clock.overdue = max(clock.overdue, -spare)


@inline
def _wait_until(clock: Clock, time: float) -> None:
    if clock.now < time:
        _bend(clock, time - clock.now, clock.slope)
        clock.waited += time - clock.now
        clock.now, clock.slope = time, 0.0


@inline
def _travel(rules: Rules, clock: Clock, table: Table, place: int) -> None:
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
            _bend(clock, table.bounds[first + 1] - clock.now, clock.slope)
            clock.slope *= table.speeds[row, first] / table.speeds[row, last]
            _bend(clock, table.bounds[last + 1] - arrival, clock.slope)
    clock.length += length
    clock.driving += arrival - clock.now
    clock.is_parked &= place == clock.place
    clock.place, clock.now = place, arrival


@inline
def _window_at(instance: Instance, rules: Rules, order: int, time: float) -> tuple[float, float]:
    """Return when the window that is next opens, and the last time that would still choose it."""
    opens = instance.nodes[order].earliest
    for gap in range(rules.orders[order].first_gap, rules.orders[order].end_gap):
        if time <= rules.gaps[gap, 0] + _ON_THE_DOT:
            return opens, rules.gaps[gap, 0]
        opens = rules.gaps[gap, 1]
    return opens, math.inf


@inline
def _serve(
    instance: Instance, rules: Rules, clock: Clock, table: Table, stop: _Record, position: int
) -> None:
    node, order = instance.nodes[stop.order], rules.orders[stop.order]
    _travel(rules, clock, table, node.place)
    stop.arrival = clock.now
    clock.now += 0.0 if clock.is_parked else order.parking
    opens, closes = _window_at(instance, rules, stop.order, clock.now)
    _wait_until(clock, opens)
    _bend(
        clock,
        closes - clock.now if clock.now < closes else closes + _ON_THE_DOT - clock.now,
        clock.slope,
    )
    clock.slack = min(clock.slack, clock.waited + max(closes - clock.now, 0.0))
    _meet(rules, clock, node.latest, position)

    aboard, doors_open = clock.now - clock.loaded_at, clock.doors_open - clock.open_at_loading
    if order.is_aboard:
        aboard, doors_open = clock.now - order.loaded_at, clock.doors_open + order.doors_open
    _bend(clock, order.max_aboard - aboard, clock.slope - clock.loading_slope)
    _miss(clock, aboard - order.max_aboard, 0.0, position)
    for line in rules.lines[order.first_line : order.end_line]:
        if line.worth > 0.0:
            decay = line.decay * (aboard - doors_open) + line.decay_open * doors_open
            clock.quality_loss += line.worth * (1.0 - math.exp(-decay))
    clock.doors_open += node.service
    clock.now += node.service
    clock.is_parked, stop.leave, stop.loaded_at = True, clock.now, clock.loaded_at


@inline
def _rest(rules: Rules, clock: Clock, kind: _Record, position: int) -> None:
    _wait_until(clock, kind.rest_earliest)
    _meet(rules, clock, kind.rest_latest, position)
    clock.now += kind.rest_length


@inline
def release_of(rules: Rules, draft: Draft, first: int) -> float:
    """Return when all the goods are released, of the trip that starts at a position."""
    release = -math.inf
    for position in range(first, draft.head[0].size):
        if position > first and draft.stops[position].reload_depot != NO_RELOAD:
            break
        release = max(release, rules.orders[draft.stops[position].order].release)
    return release


@inline
def _reload(
    instance: Instance, rules: Rules, draft: Draft, table: Table, kind: _Record, position: int
) -> None:
    """Load a trip's goods, as late as will still reach its first stop when that opens."""
    clock, first = draft.clocks[0], draft.stops[position].order
    reload_depot, loading = (
        rules.reload_depots[draft.stops[position].reload_depot],
        kind.reload_time,
    )
    if position == 0 and reload_depot.place == clock.place:
        loading = max(loading - kind.time_at_depot, 0.0)
    _travel(rules, clock, table, reload_depot.place)
    _meet(rules, clock, reload_depot.closes, position)
    _wait_until(clock, reload_depot.opens)
    clock.now += loading
    _wait_until(clock, release_of(rules, draft, position))

    place, parking = instance.nodes[first].place, rules.orders[first].parking
    ready = arrive(table, reload_depot.place, place, clock.now) + parking
    opens, _ = _window_at(instance, rules, first, ready)
    if opens > ready:
        _wait_until(clock, leave_by(table, reload_depot.place, place, opens - parking))
    clock.loaded_at, clock.loading_slope = clock.now, clock.slope
    clock.open_at_loading, clock.is_parked = clock.doors_open, False
