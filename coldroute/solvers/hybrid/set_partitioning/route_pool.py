"""The route pool: distinct routes that the search has seen, for set partitioning to choose from."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import by_reference, inline, routine
from coldroute.model.arrays import Floats, Indices, Integers, Records
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.solution import Solution

_MAX_ROUTES = 1 << 17
_MEAN_STOPS = 16
_ENTRY = np.dtype([("key", "i8"), ("vehicle_type", "i8"), ("first", "i8"), ("size", "i8")])


@by_reference
class RoutePool(NamedTuple):
    """Routes in the order in which they were added. A full pool ignores further routes."""

    entries: Records
    objectives: Floats
    stops: Indices
    reload_depots: Indices
    """For each stop."""
    slots: Indices
    """A hash table of entry numbers, with 0 for none: entry 0 is an empty route."""
    filled: Integers


def new_route_pool(is_used: bool) -> RoutePool:
    """Allocate a route pool, with no capacity unless `is_used`."""
    room = _MAX_ROUTES if is_used else 1
    return RoutePool(
        entries=np.zeros(room, _ENTRY),
        objectives=np.zeros((room, 3)),
        stops=np.zeros(room * _MEAN_STOPS, np.int32),
        reload_depots=np.zeros(room * _MEAN_STOPS, np.int32),
        slots=np.zeros(2 * room, np.int32),
        filled=np.ones(1, np.int64),
    )


@inline
def _key_of(instance: Instance, solution: Solution, route: int) -> int:
    key = np.uint64(instance.vehicles[route].vehicle_type + 1)
    node = solution.visits[instance.vehicles[route].start].next
    while node < instance.order_count:
        stop = node << 8 | solution.visits[node].reload_depot << 40
        key = (key ^ (key >> np.uint64(29)) ^ np.uint64(stop)) * np.uint64(0x9E3779B97F4A7C15)
        node = solution.visits[node].next
    return int(np.int64(key >> np.uint64(1)))


@routine
def add_to_pool(instance: Instance, route_pool: RoutePool, solution: Solution, route: int) -> None:
    """Add a priced route, unless it is there already."""
    summary, last = solution.routes[route], route_pool.entries[route_pool.filled[0] - 1]
    first = last.first + last.size
    if (
        summary.size == 0
        or route_pool.filled[0] == len(route_pool.entries)
        or first + summary.size > len(route_pool.stops)
    ):
        return
    key = _key_of(instance, solution, route)
    slot = (key >> 30) % len(route_pool.slots)
    while route_pool.slots[slot] != 0:
        if route_pool.entries[route_pool.slots[slot]].key == key:
            return
        slot = (slot + 1) % len(route_pool.slots)
    route_pool.slots[slot] = route_pool.filled[0]
    entry = route_pool.entries[route_pool.filled[0]]
    costs = route_pool.objectives[route_pool.filled[0]]
    entry.key, entry.vehicle_type = key, instance.vehicles[route].vehicle_type
    entry.first, entry.size = first, summary.size
    costs[0], costs[1], costs[2] = summary.quality_loss, summary.crew_cost, summary.transport_cost
    node = instance.vehicles[route].start
    for position in range(first, first + summary.size):
        node = solution.visits[node].next
        route_pool.stops[position] = node
        route_pool.reload_depots[position] = solution.visits[node].reload_depot
    route_pool.filled[0] += 1
