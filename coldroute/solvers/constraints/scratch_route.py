"""A route copied into an array, so that changes can be tried without altering the solution."""

from typing import Any, NamedTuple

import numpy as np

from coldroute.jit import inline, routine
from coldroute.model.arrays import Records
from coldroute.solvers.constraints.constraint_data import NO_RELOAD, ConstraintData
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.solution import Solution

NO_VIOLATION = -1
NO_BREAK = -1

RouteEvaluation = Any
"""One record of `_EVALUATION`: the running state of an evaluation, and then its result."""

_HEADER = np.dtype([("route", "i8"), ("size", "i8"), ("break_after", "i8"), ("departure", "f8")])
_STOP = np.dtype(
    [
        ("order", "i8"),
        ("reload_depot", "i8"),  # where the vehicle reloads before it
        *((name, "f8") for name in ("arrival", "leave", "loaded_at")),  # last evaluated
    ]
)
_EVALUATION = np.dtype(
    [
        *((name, "i8") for name in ("place", "is_parked", "break_after", "changes")),
        ("violating_stop", "i8"),  # the first stop at which a rule is broken, or NO_VIOLATION
        *((name, "f8") for name in ("departure", "now", "length", "driving", "waited")),
        *((name, "f8") for name in ("loaded_at", "doors_open", "open_at_loading", "lateness")),
        ("overdue", "f8"),  # the worst miss of a deadline that leaving later cannot remove
        ("slack", "f8"),  # about how much later it could leave without missing one
        ("slope", "f8"),  # how fast `now` moves with the departure
        ("loading_slope", "f8"),  # and `loaded_at`
        (
            "until_breakpoint",
            "f8",
        ),  # how much later it could leave before a slope or a rule changes
        *((name, "f8") for name in ("quality_loss", "crew_cost", "transport_cost", "cost")),
    ]
)
_OPTION = np.dtype(
    [("after", "i8"), ("reload_before", "i8"), ("reload_after", "i8"), ("estimate", "f8")]
)


class ScratchRoute(NamedTuple):
    """One thread's scratch route. The departure and break in its header are tried first."""

    header: Records
    stops: Records
    evaluations: Records
    """The latest evaluation, and the best so far."""
    options: Records
    """The ways in which an order might be inserted."""


def new_scratch_route(instance: Instance) -> ScratchRoute:
    """Allocate a scratch route with room for every order."""
    stops, options = np.zeros(instance.order_count + 1, _STOP), 4 * len(instance.nodes)
    return ScratchRoute(
        np.zeros(1, _HEADER), stops, np.zeros(2, _EVALUATION), np.zeros(options, _OPTION)
    )


@routine
def copy_to_scratch(
    instance: Instance, rules: ConstraintData, solution: Solution, route: int, draft: ScratchRoute
) -> None:
    """Copy a route into the scratch route, without the reloads that its vehicle cannot use."""
    head, vehicle, state = draft.header[0], instance.vehicles[route], solution.routes[route]
    head.route, head.size, head.departure = route, 0, state.departure
    head.break_after = 0 if state.break_after_node == vehicle.start + 1 else NO_BREAK
    node = solution.visits[vehicle.start].next
    while node != vehicle.end:
        visit, stop = solution.visits[node], draft.stops[head.size]
        is_loaded = head.size == 0 and not rules.vehicle_types[vehicle.vehicle_type].is_under_way
        stop.order, stop.reload_depot = node, visit.reload_depot
        if is_loaded or not rules.may_reload_at[vehicle.vehicle_type, visit.reload_depot]:
            stop.reload_depot = NO_RELOAD
        head.size += 1
        if state.break_after_node == node + 1:
            head.break_after = head.size
        node = visit.next


@inline
def add_stop(
    draft: ScratchRoute, after: int, order: int, reload_before: int, reload_after: int
) -> None:
    """Put an order after a node, and set the reloads on either side of it."""
    head = draft.header[0]
    position = head.size
    while position > 0 and draft.stops[position - 1].order != after:
        draft.stops[position] = draft.stops[position - 1]
        position -= 1
    head.size += 1
    head.break_after += head.break_after > position
    draft.stops[position].order, draft.stops[position].reload_depot = order, reload_before
    if position + 1 < head.size:
        draft.stops[position + 1].reload_depot = reload_after


@routine
def untimed_violation(instance: Instance, rules: ConstraintData, draft: ScratchRoute) -> int:
    """Return the position of a stop that breaks a rule whatever the timing, or NO_VIOLATION."""
    size, vehicle = draft.header[0].size, instance.vehicles[draft.header[0].route]
    kind, reloads = rules.vehicle_types[vehicle.vehicle_type], 0
    for position in range(size):
        stop = draft.stops[position]
        reloads += stop.reload_depot != NO_RELOAD
        has_goods = reloads or kind.has_stock or rules.orders[stop.order].is_aboard
        if (
            position >= kind.max_stops
            or reloads > kind.max_reloads
            or not rules.may_serve[vehicle.vehicle_type, stop.order]
            or instance.nodes[stop.order].skills & ~vehicle.skills
            or (kind.is_under_way and not has_goods)
        ):
            return position
    for load in range(rules.load_limits.shape[1]):
        blame = _overload(rules, draft, vehicle.vehicle_type, load)
        if blame != NO_VIOLATION:
            return blame
    return NO_VIOLATION


@inline
def _overload(rules: ConstraintData, draft: ScratchRoute, kind: int, load: int) -> int:
    """Return the position of a stop where one load exceeds the capacity, or NO_VIOLATION.

    It goes back from the last stop, tracking the peak load from each stop to the end of its trip.
    """
    room = rules.load_limits[kind, load]
    riding_on = ahead = peak = 0.0
    for position in range(draft.header[0].size - 1, -1, -1):
        stop = draft.stops[position]
        amount = rules.amounts[stop.order, load]
        peak = max(peak + amount.collected, ahead + amount.delivered)
        ahead += amount.delivered
        riding_on += amount.delivered * rules.orders[stop.order].is_aboard
        if position == 0 and stop.reload_depot == NO_RELOAD:
            peak = max(
                peak + room.collected, ahead + room.delivered * rules.vehicle_types[kind].has_stock
            )
        if peak > room.capacity + TOLERANCE:
            return position
        if stop.reload_depot != NO_RELOAD:
            ahead = peak = riding_on
    return NO_VIOLATION
