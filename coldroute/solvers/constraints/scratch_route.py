"""A route written out as a list, so that changes to it can be tried without touching a solution."""

from typing import Any, NamedTuple

import numpy as np

from coldroute.jit import inline, routine
from coldroute.model.arrays import Records
from coldroute.solvers.constraints.data import NO_RELOAD, Rules
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.route_timing import SLACK
from coldroute.solvers.core.solution import Solution

NOBODY = -1
NO_REST = -1

Clock = Any
"""One record of `_CLOCK`."""

_HEAD = np.dtype([("route", "i8"), ("size", "i8"), ("break_after", "i8"), ("departure", "f8")])
_STOP = np.dtype(
    [
        ("order", "i8"),
        ("reload_depot", "i8"),  # where the vehicle reloads before it
        *((name, "f8") for name in ("arrival", "leave", "loaded_at")),  # on the last drive
    ]
)
_CLOCK = np.dtype(
    [
        *((name, "i8") for name in ("place", "is_parked", "break_after", "changes")),
        ("blame", "i8"),  # the first stop at which a rule is broken, or NOBODY
        *((name, "f8") for name in ("departure", "now", "length", "driving", "waited")),
        *((name, "f8") for name in ("loaded_at", "doors_open", "open_at_loading", "lateness")),
        ("overdue", "f8"),  # the worst miss of a deadline that leaving later cannot mend
        ("slack", "f8"),  # about how much later it could leave without missing one
        ("slope", "f8"),  # how fast `now` moves with the departure
        ("loading_slope", "f8"),  # and `loaded_at`
        ("smooth_for", "f8"),  # how much later it could leave before a slope or a rule changes
        *((name, "f8") for name in ("quality_loss", "crew_cost", "transport_cost", "cost")),
    ]
)
_OPTION = np.dtype(
    [("after", "i8"), ("reload_before", "i8"), ("reload_after", "i8"), ("estimate", "f8")]
)


class Draft(NamedTuple):
    """One thread's scratch route. Its head's departure and break are those to try first."""

    head: Records
    stops: Records
    clocks: Records
    """That of the drive in hand, and that of the best so far."""
    options: Records
    """The ways in which an order might be inserted."""


def new_draft(instance: Instance) -> Draft:
    """Allocate a draft with room for every order."""
    stops, options = np.zeros(instance.order_count + 1, _STOP), 4 * len(instance.nodes)
    return Draft(np.zeros(1, _HEAD), stops, np.zeros(2, _CLOCK), np.zeros(options, _OPTION))


@routine
def write_out(
    instance: Instance, rules: Rules, solution: Solution, route: int, draft: Draft
) -> None:
    """Copy a route into the draft, without the reloads that its vehicle has no use for."""
    head, vehicle, state = draft.head[0], instance.vehicles[route], solution.routes[route]
    head.route, head.size, head.departure = route, 0, state.departure
    head.break_after = 0 if state.rests_after == vehicle.start + 1 else NO_REST
    node = solution.visits[vehicle.start].next
    while node != vehicle.end:
        visit, stop = solution.visits[node], draft.stops[head.size]
        is_loaded = head.size == 0 and not rules.kinds[vehicle.kind].is_under_way
        stop.order, stop.reload_depot = node, visit.reload_depot
        if is_loaded or not rules.may_reload_at[vehicle.kind, visit.reload_depot]:
            stop.reload_depot = NO_RELOAD
        head.size += 1
        if state.rests_after == node + 1:
            head.break_after = head.size
        node = visit.next


@inline
def add_stop(draft: Draft, after: int, order: int, reload_before: int, reload_after: int) -> None:
    """Put an order after a node, and set the reloads on either side of it."""
    head = draft.head[0]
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
def misfit(instance: Instance, rules: Rules, draft: Draft) -> int:
    """Return a stop that breaks a rule whatever the timing, or NOBODY."""
    size, vehicle = draft.head[0].size, instance.vehicles[draft.head[0].route]
    kind, reloads = rules.kinds[vehicle.kind], 0
    for position in range(size):
        stop = draft.stops[position]
        reloads += stop.reload_depot != NO_RELOAD
        has_goods = reloads or kind.has_stock or rules.orders[stop.order].is_aboard
        if (
            position >= kind.max_stops
            or reloads > kind.max_reloads
            or not rules.may_serve[vehicle.kind, stop.order]
            or instance.nodes[stop.order].skills & ~vehicle.skills
            or (kind.is_under_way and not has_goods)
        ):
            return position
    for load in range(rules.room.shape[1]):
        blame = _overload(rules, draft, vehicle.kind, load)
        if blame != NOBODY:
            return blame
    return NOBODY


@inline
def _overload(rules: Rules, draft: Draft, kind: int, load: int) -> int:
    """Go back from the last stop, keeping the most that is aboard from there to its trip's end."""
    room = rules.room[kind, load]
    riding_on = ahead = peak = 0.0
    for position in range(draft.head[0].size - 1, -1, -1):
        stop = draft.stops[position]
        amount = rules.amounts[stop.order, load]
        peak = max(peak + amount.collected, ahead + amount.delivered)
        ahead += amount.delivered
        riding_on += amount.delivered * rules.orders[stop.order].is_aboard
        if position == 0 and stop.reload_depot == NO_RELOAD:
            peak = max(peak + room.collected, ahead + room.delivered * rules.kinds[kind].has_stock)
        if peak > room.capacity + SLACK:
            return position
        if stop.reload_depot != NO_RELOAD:
            ahead = peak = riding_on
    return NOBODY
