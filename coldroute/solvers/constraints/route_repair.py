"""Makes a changed route feasible again, and stores its costs and times in the solution."""

import math

from coldroute.jit import inline, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.constraint_data import NO_RELOAD, ConstraintData
from coldroute.solvers.constraints.route_evaluation import evaluate_route
from coldroute.solvers.constraints.scheduling import choose_schedule, soonest_departure
from coldroute.solvers.constraints.scratch_route import (
    NO_BREAK,
    NO_VIOLATION,
    ScratchRoute,
    copy_to_scratch,
)
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_timing import empty_route
from coldroute.solvers.core.solution import Solution, unlink
from coldroute.solvers.core.travel_times import leave_by, table_of


@routine
def repair_route(
    instance: Instance,
    rules: ConstraintData,
    draft: ScratchRoute,
    solution: Solution,
    route: int,
    weights: Objectives,
    thorough: bool,
    may_merge: bool,
) -> None:
    """Reschedule a changed route, removing orders until it breaks no rule.

    With `may_merge`, each reload is dropped if the route costs no more without it.
    """
    while solution.routes[route].size > 0:
        copy_to_scratch(instance, rules, solution, route, draft)
        blame = choose_schedule(instance, rules, draft, weights, thorough)
        if blame == NO_VIOLATION:
            store_route(instance, rules, draft, solution)
            if may_merge and solution.routes[route].reloads > 0:
                _merge_trips(instance, rules, draft, solution, weights, thorough)
            return
        unlink(instance, solution, draft.stops[blame].order)
    empty_route(instance, solution, route)


@inline
def _merge_trips(
    instance: Instance,
    rules: ConstraintData,
    draft: ScratchRoute,
    solution: Solution,
    weights: Objectives,
    thorough: bool,
) -> None:
    least = draft.evaluations[1].cost
    for stop in draft.stops[: draft.header[0].size]:
        reload_depot, stop.reload_depot = stop.reload_depot, NO_RELOAD
        if reload_depot != NO_RELOAD:
            choose_schedule(instance, rules, draft, weights, thorough)
            if draft.evaluations[1].cost <= least:
                least = draft.evaluations[1].cost
                store_route(instance, rules, draft, solution)
            else:
                stop.reload_depot = reload_depot


@routine
def store_route(
    instance: Instance, rules: ConstraintData, draft: ScratchRoute, solution: Solution
) -> None:
    """Copy a scheduled scratch route's results to its route, which must have the same orders."""
    best, head = draft.evaluations[1], draft.header[0]
    state, start = solution.routes[head.route], instance.vehicles[head.route].start
    state.departure, state.length = best.departure, best.length
    state.quality_loss, state.crew_cost = best.quality_loss, best.crew_cost
    state.transport_cost, state.work = best.transport_cost, best.now - best.departure - best.waited
    state.break_after_node = 0
    if best.break_after != NO_BREAK:
        state.break_after_node = 1 + (
            draft.stops[best.break_after - 1].order if best.break_after else start
        )
    state.reloads = state.extra_prize = 0
    for stop in draft.stops[: head.size]:
        solution.visits[stop.order].reload_depot = stop.reload_depot
        state.reloads += stop.reload_depot != NO_RELOAD
        state.extra_prize += rules.orders[stop.order].prize - 1
    evaluate_route(instance, rules, draft, best.departure, best.break_after, 0.0)
    _label_forwards(instance, draft, solution)
    evaluate_route(instance, rules, draft, soonest_departure(instance, rules, draft), NO_BREAK, 0.0)
    _label_backwards(instance, rules, draft, solution)


@inline
def _label_forwards(instance: Instance, draft: ScratchRoute, solution: Solution) -> None:
    """Record the schedule that was chosen, and what each trip has delivered."""
    vehicle, clock = instance.vehicles[draft.header[0].route], draft.evaluations[0]
    before = solution.visits[vehicle.start]
    before.leave, before.loaded_at, before.load_behind = clock.departure, clock.departure, 0.0
    for stop in draft.stops[: draft.header[0].size]:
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
def _label_backwards(
    instance: Instance, rules: ConstraintData, draft: ScratchRoute, solution: Solution
) -> None:
    """Record the earliest and latest times, ignoring the break, and each trip's remaining load.

    For a stop that is late already, the latest start is its present start.
    """
    route, trip_end = draft.header[0].route, draft.header[0].size
    vehicle, table = instance.vehicles[route], table_of(instance, route)
    kind, place = rules.vehicle_types[vehicle.vehicle_type], instance.nodes[vehicle.end].place
    due = max(instance.nodes[vehicle.end].latest, draft.evaluations[0].now)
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
    draft: ScratchRoute, solution: Solution, first: int, end: int, time: float
) -> None:
    for stop in draft.stops[first:end]:
        solution.visits[stop.order].latest_loading = time
