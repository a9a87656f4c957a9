"""Works out which roads and turns are legal for a size of vehicle, and packs them as a graph."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from coldroute.model.arrays import Flags, Floats
from coldroute.model.network.access import (
    ALWAYS_OPEN,
    Access,
    TimedAccess,
    VehicleSize,
    timed_access,
)
from coldroute.model.network.roads import Roads
from coldroute.roadnet.routing.graph import TurnGraph, pack_graph, reachable_roads, reversed_graph
from coldroute.roadnet.routing.turns import (
    MIN_JUNCTION_STREETS,
    AccessTable,
    allowed_turns,
    classify_turns,
    street_counts,
)
from coldroute.roadnet.routing.zones import Networks, find_networks, split_into_phases

_cache: WeakKeyDictionary[Roads, dict[object, "LegalRoads"]] = WeakKeyDictionary()


class TimedBan(NamedTuple):
    """What closes some turns at some hours."""

    access: TimedAccess
    is_through: bool
    """Whether the turns are for through traffic, which keeps out of a street for deliveries."""

    @property
    def is_delivery_hours(self) -> bool:
        """Whether only deliveries may pass even outside it, as at the edge of a pedestrian zone."""
        return min(self.access.by_case) == Access.ENDS_ONLY

    @property
    def most(self) -> Access:
        """The strictest access at which the turns are still open."""
        return Access.OPEN if self.is_through else Access.ENDS_ONLY


@dataclass(frozen=True, eq=False)
class LegalRoads:
    """The network as one size of vehicle may drive it."""

    graph: TurnGraph
    timed_bans: list[TimedBan]
    """What the `ban` of the graph's turns counts. The first never closes anything."""
    networks: Networks
    can_stop: Flags
    """The roads where a stop may be: each can be reached from every other in its network."""
    is_timed: Flags
    """The roads whose own access changes with the time."""
    allows_every_turn: Flags
    """For each junction."""
    max_kmh: Floats
    """For each road, a limit that is this vehicle's own, or infinity."""

    @cached_property
    def can_always_stop(self) -> Flags:
        """The roads where a stop may be, and that no timed ban cuts off. All, if there are none."""
        if len(self.timed_bans) == 1:
            return self.can_stop
        every_ban, hubs = np.arange(len(self.timed_bans)) > 0, self.networks.hubs
        found = self.can_stop & reachable_roads(self.graph, every_ban, hubs)
        found &= reachable_roads(reversed_graph(self.graph), every_ban, hubs)
        return found if found.any() else self.can_stop


def legal_roads(roads: Roads, size: VehicleSize) -> LegalRoads:
    """Return the legal network. Sizes that have the same roads and turns get the same object."""
    by_key = _cache.setdefault(roads, {})
    if size not in by_key:
        accesses = tuple(timed_access(limits, size) for limits in roads.limits)
        bans: dict[tuple[int, ...], TimedAccess] = {}
        for path, limits in roads.bans:
            if (access := timed_access(limits, size)) != ALWAYS_OPEN:
                bans[path] = bans[path].together_with(access) if path in bans else access
        is_capped = size.is_truck and bool(np.isfinite(roads.truck_kmh).any())
        key = accesses, tuple(bans.items()), is_capped
        by_key[size] = by_key[key] = by_key.get(key) or _build(roads, accesses, bans, is_capped)
    return by_key[size]


def _build(
    roads: Roads,
    accesses: tuple[TimedAccess, ...],
    bans: dict[tuple[int, ...], TimedAccess],
    is_capped: bool,
) -> LegalRoads:
    table = AccessTable()
    road_access = table.number(accesses)[roads.limits_of]
    turns = allowed_turns(roads, table, road_access, bans)
    networks = find_networks(roads, table, road_access, turns)
    states, phased = split_into_phases(table, road_access, turns, networks.hubs)

    most = np.where(phased.is_through, Access.OPEN, Access.ENDS_ONLY)
    is_timed, ban = table.worst(phased.access) > most, np.zeros(len(most), np.int64)
    keys, index = np.unique((2 * phased.access + phased.is_through)[is_timed], return_inverse=True)
    ban[is_timed], known = index + 1, table.accesses
    timed_bans = [TimedBan(known[key // 2], bool(key % 2)) for key in (0, *keys)]
    kinds = classify_turns(roads, turns.road_of[turns.source], turns.road_of[turns.target])

    # A stop in the middle of a restriction would let the next leg break it.
    usable, fit_to_stop = networks.of_road >= 0, roads.can_stop.copy()
    fit_to_stop[[road for path in bans for road in path[1:-1]]] = False
    allows_every_turn = street_counts(roads) >= MIN_JUNCTION_STREETS
    allows_every_turn[roads.head[[road for path in bans for road in path[:-1]]]] = False
    has_hours = table.best(road_access) != table.worst(road_access)
    allows_every_turn[roads.tail[has_hours]] = False
    return LegalRoads(
        graph=pack_graph(roads, states, phased.source, phased.target, kinds[phased.original], ban),
        timed_bans=timed_bans,
        networks=networks,
        can_stop=usable & fit_to_stop if (usable & fit_to_stop).any() else usable,
        is_timed=has_hours,
        allows_every_turn=allows_every_turn,
        max_kmh=roads.truck_kmh if is_capped else np.full(len(roads), np.inf),
    )
