"""A shelf of the distinct routes that a walk has accepted, for set partitioning to choose from."""

from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, routine
from coldroute.model.arrays import Floats, Indices, Integers, Records
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.solution import Solution

_ROUTES = 1 << 17
_MEAN_STOPS = 16
_ENTRY = np.dtype([("key", "i8"), ("kind", "i8"), ("first", "i8"), ("size", "i8")])


class Shelf(NamedTuple):
    """Routes in the order of their arrival. Once it is full it takes no more."""

    entries: Records
    objectives: Floats
    stops: Indices
    reload_depots: Indices
    """For each stop."""
    slots: Indices
    """A hash table of entry numbers, with 0 for none: entry 0 is an empty route."""
    filled: Integers


def new_shelf(is_used: bool) -> Shelf:
    """Allocate a shelf, or one with no room."""
    room = _ROUTES if is_used else 1
    stops, slots = np.zeros(room * _MEAN_STOPS, np.int32), np.zeros(2 * room, np.int32)
    return Shelf(
        np.zeros(room, _ENTRY),
        np.zeros((room, 3)),
        stops,
        np.zeros(len(stops), np.int32),
        slots,
        np.ones(1, np.int64),
    )


@inline
def _key_of(instance: Instance, solution: Solution, route: int) -> int:
    key = np.uint64(instance.vehicles[route].kind + 1)
    node = solution.visits[instance.vehicles[route].start].next
    while node < instance.order_count:
        stop = node << 8 | solution.visits[node].reload_depot << 40
        key = (key ^ (key >> np.uint64(29)) ^ np.uint64(stop)) * np.uint64(0x9E3779B97F4A7C15)
        node = solution.visits[node].next
    return int(np.int64(key >> np.uint64(1)))


@routine
def shelve(instance: Instance, shelf: Shelf, solution: Solution, route: int) -> None:
    """Add a priced route, unless it is there already."""
    state, last = solution.routes[route], shelf.entries[shelf.filled[0] - 1]
    first = last.first + last.size
    if (
        state.size == 0
        or shelf.filled[0] == len(shelf.entries)
        or first + state.size > len(shelf.stops)
    ):
        return
    key = _key_of(instance, solution, route)
    slot = (key >> 30) % len(shelf.slots)
    while shelf.slots[slot] != 0:
        if shelf.entries[shelf.slots[slot]].key == key:
            return
        slot = (slot + 1) % len(shelf.slots)
    shelf.slots[slot] = shelf.filled[0]
    entry, costs = shelf.entries[shelf.filled[0]], shelf.objectives[shelf.filled[0]]
    entry.key, entry.kind = key, instance.vehicles[route].kind
    entry.first, entry.size = first, state.size
    costs[0], costs[1], costs[2] = state.quality_loss, state.crew_cost, state.transport_cost
    node = instance.vehicles[route].start
    for position in range(first, first + state.size):
        node = solution.visits[node].next
        shelf.stops[position], shelf.reload_depots[position] = (
            node,
            solution.visits[node].reload_depot,
        )
    shelf.filled[0] += 1
