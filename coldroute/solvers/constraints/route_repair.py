"""Keeps a solution's routes legal, priced and labelled."""

import math

from coldroute.jit import inline, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.data import NO_RELOAD, Rules
from coldroute.solvers.constraints.route_evaluation import drive
from coldroute.solvers.constraints.scheduling import arrange, soonest_departure
from coldroute.solvers.constraints.scratch_route import NO_REST, NOBODY, Draft, write_out
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.route_timing import empty
from coldroute.solvers.core.solution import Solution, unlink
from coldroute.solvers.core.travel_times import leave_by, table_of


@routine
def mend(
    instance: Instance,
    rules: Rules,
    draft: Draft,
    solution: Solution,
    route: int,
    weights: Objectives,
    thorough: bool,
    may_merge: bool,
) -> None:
    """Bring a changed route up to date, taking out orders until it breaks no rule.

    With `may_merge`, it also loses each reload that it is cheaper without.
    """
    while solution.routes[route].size > 0:
        write_out(instance, rules, solution, route, draft)
        blame = arrange(instance, rules, draft, weights, thorough)
        if blame == NOBODY:
            adopt(instance, rules, draft, solution)
            if may_merge and solution.routes[route].reloads > 0:
                _merge_trips(instance, rules, draft, solution, weights, thorough)
            return
        unlink(instance, solution, draft.stops[blame].order)
    empty(instance, solution, route)


@inline
def _merge_trips(
    instance: Instance,
    rules: Rules,
    draft: Draft,
    solution: Solution,
    weights: Objectives,
    thorough: bool,
) -> None:
    least = draft.clocks[1].cost
    for stop in draft.stops[: draft.head[0].size]:
        reload_depot, stop.reload_depot = stop.reload_depot, NO_RELOAD
        if reload_depot != NO_RELOAD:
            arrange(instance, rules, draft, weights, thorough)
            if draft.clocks[1].cost <= least:
                least = draft.clocks[1].cost
                adopt(instance, rules, draft, solution)
            else:
                stop.reload_depot = reload_depot


@routine
def adopt(instance: Instance, rules: Rules, draft: Draft, solution: Solution) -> None:
    """Store an arranged draft on its route, which must hold the same orders already."""
    best, head = draft.clocks[1], draft.head[0]
    state, start = solution.routes[head.route], instance.vehicles[head.route].start
    state.departure, state.length = best.departure, best.length
    state.quality_loss, state.crew_cost = best.quality_loss, best.crew_cost
    state.transport_cost, state.work = best.transport_cost, best.now - best.departure - best.waited
    state.rests_after = 0
    if best.break_after != NO_REST:
        state.rests_after = 1 + (
            draft.stops[best.break_after - 1].order if best.break_after else start
        )
    state.reloads = state.extra_merit = 0
    for stop in draft.stops[: head.size]:
        solution.visits[stop.order].reload_depot = stop.reload_depot
        state.reloads += stop.reload_depot != NO_RELOAD
        state.extra_merit += rules.orders[stop.order].prize - 1
    drive(instance, rules, draft, best.departure, best.break_after, 0.0)
    _label_forwards(instance, draft, solution)
    drive(instance, rules, draft, soonest_departure(instance, rules, draft), NO_REST, 0.0)
    _label_backwards(instance, rules, draft, solution)


@inline
def _label_forwards(instance: Instance, draft: Draft, solution: Solution) -> None:
    """Record the schedule that was chosen, and what each trip has delivered."""
    vehicle, clock = instance.vehicles[draft.head[0].route], draft.clocks[0]
    before = solution.visits[vehicle.start]
    before.leave, before.loaded_at, before.load_behind = clock.departure, clock.departure, 0.0
    for stop in draft.stops[: draft.head[0].size]:
        visit = solution.visits[stop.order]
        before.onward_time = stop.arrival - before.leave
        visit.leave, visit.loaded_at = stop.leave, stop.loaded_at
        visit.load_behind = instance.nodes[stop.order].demand + before.load_behind * (
            stop.reload_depot == NO_RELOAD
        )
        before = visit
    before.onward_time, solution.visits[vehicle.end].reload_depot = (
        clock.now - before.leave,
        NO_RELOAD,
    )


@inline
def _label_backwards(instance: Instance, rules: Rules, draft: Draft, solution: Solution) -> None:
    """Record the earliest and latest times, leaving the break aside, and what each trip has left.

    A stop that is late already has its present start for its latest.
    """
    route, trip_end = draft.head[0].route, draft.head[0].size
    vehicle, table = instance.vehicles[route], table_of(instance, route)
    kind, place = rules.kinds[vehicle.kind], instance.nodes[vehicle.end].place
    due = max(instance.nodes[vehicle.end].latest, draft.clocks[0].now)
    solution.visits[vehicle.end].latest_start, load, spoilage = due, 0.0, 0.0
    for position in range(trip_end - 1, -1, -1):
        stop = draft.stops[position]
        visit, node = solution.visits[stop.order], instance.nodes[stop.order]
        due = min(node.latest, leave_by(table, node.place, place, due) - node.service)
        place, due = node.place, max(due, stop.leave - node.service)
        load, spoilage = load + node.demand, spoilage + node.worth * node.decay
        visit.earliest_leave, visit.latest_start = stop.leave, due
        visit.load_ahead, visit.spoilage_ahead = load, spoilage
        if stop.reload_depot != NO_RELOAD:
            reload_depot = rules.reload_depots[stop.reload_depot]
            due = leave_by(table, reload_depot.place, place, due)
            _set_latest_loading(draft, solution, position, trip_end, due)
            place, due = reload_depot.place, due - kind.reload_time
            trip_end, load, spoilage = position, 0.0, 0.0
    start = solution.visits[vehicle.start]
    start.latest_start = due = leave_by(table, instance.nodes[vehicle.start].place, place, due)
    if kind.is_under_way:
        due = math.inf if kind.has_stock else -math.inf
    start.latest_loading = due
    _set_latest_loading(draft, solution, 0, trip_end, due)


@inline
def _set_latest_loading(
    draft: Draft, solution: Solution, first: int, end: int, time: float
) -> None:
    for stop in draft.stops[first:end]:
        solution.visits[stop.order].latest_loading = time
