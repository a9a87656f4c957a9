"""Finds where a pair's drop-off should go, once its pickup has a position."""

from coldroute.jit import inline, routine
from coldroute.solvers.constraints import refrigeration, soft_limits
from coldroute.solvers.constraints.loads import may_carry_past
from coldroute.solvers.core.clock import TIME_TOLERANCE, new_clock, spend, time_at
from coldroute.solvers.core.intrinsics import Record, assign
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_evaluation import copy_clock, serve
from coldroute.solvers.core.solution import NO_RELOAD, Solution
from coldroute.solvers.hybrid.operators.insertion_cost import (
    Insertion,
    detour,
    hopeful_length_price,
    price_onwards,
    reach_order,
    resume_before,
)
from coldroute.solvers.hybrid.search_state import SearchState, happens


@routine
def estimate_pair(
    state: SearchState, pickup: Insertion, break_first: bool, bound: float
) -> tuple[float, float, int]:
    """Return the least cost of both orders, the new departure, and the node before the drop-off.

    The cost is `bound` if none is less. A clock is run through the pickup to the next stop. From
    there the labels say where it would stand at each later one.
    """
    instance, solution, weights = state.instance, state.current, state.parameters.weights
    visits, labels, collection = solution.visits, solution.labels, instance.nodes[pickup.order]
    order, node, first = collection.partner, pickup.after, visits[pickup.after].next
    stop, vehicle = instance.nodes[order], instance.vehicles[visits[node].route]
    clock, loaded, trial, best = new_clock(), new_clock(), new_clock(), (bound, 0.0, -1)
    rate = weights.transport_cost * hopeful_length_price(instance, vehicle, labels[vehicle.end])
    is_direct = visits[first].reload_depot == NO_RELOAD
    if is_direct and rate * detour(instance, solution, pickup.order, node) >= bound:
        return best
    resume_before(instance, solution, clock, pickup)
    if not _reach(instance, solution, clock, pickup):
        return best
    serve(clock, collection)
    copy_clock(clock, loaded)
    doors = weights.transport_cost * refrigeration.cost(vehicle, 0.0, collection.service)
    margin = pickup.margin + TIME_TOLERANCE
    while True:
        onward = visits[node].next
        may_fit = stop.earliest + stop.service <= visits[onward].latest_start + margin
        if may_fit and node != pickup.after:
            length = clock.length - labels[first].length + detour(instance, solution, order, node)
            may_fit = rate * length < best[0] or visits[onward].reload_depot != NO_RELOAD
        if may_fit:
            assign(trial, clock)
            drop_off = drop_off_after(solution, pickup, order, node, break_first)
            loss = 0.0 if node == pickup.after else _skip(instance, solution, trial, first, node)
            if _reach(instance, solution, trial, drop_off):
                cost, leave = price_onwards(instance, solution, weights, drop_off, trial, loaded)
                late = soft_limits.late_charge(
                    collection, time_at(loaded, leave) - collection.service
                )
                cost += doors + weights.quality_loss * loss + weights.crew_cost * late
                blinks = best[2] >= 0 and happens(state, state.tuning.blink_probability)
                if cost < best[0] and not blinks:
                    best = cost, leave, int(pickup.order if node == pickup.after else node)
        reloads = pickup.reload_after if node == pickup.after else visits[onward].reload_depot
        if (
            onward == vehicle.end
            or reloads != NO_RELOAD
            or visits[onward].earliest_leave > stop.latest + margin
            or not may_carry_past(instance, solution, pickup.order, onward)
            or (node == pickup.after and not _pass_first(instance, solution, clock, pickup))
        ):
            return best
        node = onward


@inline
def drop_off_after(
    solution: Solution, pickup: Insertion, order: int, node: int, break_first: bool
) -> Insertion:
    """Return the insertion of a drop-off after a node, or after the pickup if that follows it."""
    following = solution.visits[solution.visits[node].next]
    reload, breaks = int(following.reload_depot), int(following.breaks)
    if node == pickup.after:
        reload, breaks = pickup.reload_after, pickup.breaks_after
    before = breaks if break_first else 0
    return Insertion(
        int(order), int(node), NO_RELOAD, reload, before, breaks ^ before, pickup.margin
    )


@routine
def _reach(instance: Instance, solution: Solution, clock: Record, insertion: Insertion) -> bool:
    """Call `reach_order` from several places, with one copy of its code."""
    return reach_order(instance, solution, clock, insertion)


@inline
def _pass_first(instance: Instance, solution: Solution, clock: Record, pickup: Insertion) -> bool:
    """Run a clock on through the stop after the pickup. Return whether the route stays on time."""
    visit = solution.visits[pickup.after]
    first, ahead = int(visit.next), solution.labels[visit.next]
    spend(clock, ahead.rests * instance.vehicles[visit.route].rest_length)
    breaks, margin = pickup.breaks_after, pickup.margin
    onward = Insertion(first, pickup.after, NO_RELOAD, NO_RELOAD, breaks, 0, margin)
    if not _reach(instance, solution, clock, onward):
        return False
    serve(clock, instance.nodes[first])
    closes = ahead.closes_ahead - (clock.work - ahead.work)
    clock.closes = min(clock.closes, closes)
    return bool(clock.opens <= closes + margin + TIME_TOLERANCE)


@inline
def _skip(instance: Instance, solution: Solution, clock: Record, first: int, last: int) -> float:
    """Move a clock from one stop to a later one, and return what its delay spoils on the way."""
    one, two = solution.labels[first], solution.labels[last]
    delay, departure = clock.work - one.work, clock.now - clock.work
    clock.work, clock.opens = two.work + delay, max(clock.opens, two.opens - delay)
    clock.length += two.length - one.length
    clock.driving += two.driving - one.driving
    clock.doors_open += two.doors_open - one.doors_open
    clock.node, clock.place = last, instance.nodes[last].place
    clock.now = time_at(clock, departure)
    return float(delay * (one.spoilage_ahead - two.spoilage_ahead + instance.nodes[last].spoilage))
