"""Tail exchange (2-opt*): two routes swap their orders from some point to the end."""

from coldroute.jit import inline, routine
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import random_below
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.solution import Solution
from coldroute.solvers.core.travel_times import arrive, table_of
from coldroute.solvers.hybrid.search_state import SearchState, touch, unused_vehicle

_TRIES = 8


@routine
def exchange_tails(instance: Instance, state: SearchState, seed: int) -> bool:
    """Swap tails so that a neighbour follows the seed, or give the tail to an unused vehicle.

    Returns whether a pair was found that fits. The two routes' times are then stale.
    """
    visits, count = state.current.visits, state.neighbours.shape[1]
    if visits[seed].route < 0:
        return False
    head = seed
    if len(state.fleets) > 1 and random_below(state.random_state, 3) == 0:
        # A whole route may change its vehicle.
        head = instance.vehicles[visits[seed].route].start
    for _ in range(_TRIES):
        rank = random_below(state.random_state, random_below(state.random_state, count + 1) + 1) - 1
        if rank < 0:
            route = unused_vehicle(state, random_below(state.random_state, len(state.fleets)))
            other = instance.vehicles[route].start
        else:
            neighbour = visits[state.neighbours[seed, rank]]
            route, other = neighbour.route, neighbour.previous
        if route < 0 or route == visits[seed].route:
            continue
        if _can_follow(instance, state.current, head, other) and _can_follow(
            instance, state.current, other, head
        ):
            touch(state, visits[seed].route)
            touch(state, route)
            _swap(instance, state.current, head, other)
            return True
    return False


@inline
def _can_follow(instance: Instance, solution: Solution, head: int, other: int) -> bool:
    """Return whether the vehicle at `head` can take on the orders that follow `other`."""
    visits, node = solution.visits, solution.visits[other].next
    vehicle = instance.vehicles[visits[head].route]
    if instance.has_deadlines:
        table = table_of(instance, visits[head].route)
        origin, destination = instance.nodes[head].place, instance.nodes[node].place
        arrival = arrive(table, origin, destination, visits[head].earliest_leave)
        if arrival > visits[node].latest_start + TOLERANCE:
            return False
    load = 0.0
    while node < instance.order_count:
        if instance.nodes[node].skills & ~vehicle.skills:
            return False
        load, node = load + instance.nodes[node].demand, visits[node].next
    while head < instance.order_count:
        load, head = load + instance.nodes[head].demand, visits[head].previous
    return bool(load <= vehicle.capacity + TOLERANCE)


@inline
def _swap(instance: Instance, solution: Solution, one: int, two: int) -> None:
    first_of_one, first_of_two = solution.visits[one].next, solution.visits[two].next
    _append(instance, solution, one, first_of_two)
    _append(instance, solution, two, first_of_one)


@inline
def _append(instance: Instance, solution: Solution, head: int, node: int) -> None:
    """End `head`'s route with the orders from `node` on."""
    visits, route = solution.visits, solution.visits[head].route
    while node < instance.order_count:
        visits[head].next, visits[node].previous = node, head
        solution.routes[visits[node].route].size -= 1
        solution.routes[visits[node].route].load -= instance.nodes[node].demand
        solution.routes[route].size += 1
        solution.routes[route].load += instance.nodes[node].demand
        visits[node].route = route
        head, node = node, visits[node].next
    visits[head].next = instance.vehicles[route].end
    visits[instance.vehicles[route].end].previous = head
