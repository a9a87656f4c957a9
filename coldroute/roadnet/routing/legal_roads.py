"""Works out which roads and turns are legal for a size of vehicle, and packs them as a graph.

A search moves between *states*: a road, plus whatever about the path so far limits the next turns.
Most roads have one plain state. The middle roads of a restriction via ways get another, for
vehicles that came the restricted way. A delivery-only road gets another for vehicles that came from
a public road, and that one never leads back to a public road: so such roads can begin or end a leg,
but are never a shortcut.
"""

import hashlib
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from coldroute.model.arrays import Flags, Integers
from coldroute.model.network.roads import Access, Roads, VehicleSize
from coldroute.model.network.speeds import Turn
from coldroute.roadnet.routing.graph import TurnGraph, pack_graph

_STRAIGHT_COSINE = 0.7
_MIN_JUNCTION_STREETS = 3
"""Where only two streets meet, one just goes on."""
_Turns = tuple[Integers, Integers]
_cache: WeakKeyDictionary[Roads, dict[bytes, "LegalRoads"]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class LegalRoads:
    """The network as one size of vehicle may drive it."""

    graph: TurnGraph
    can_stop: Flags
    """The roads where a stop may be: each can be reached from every other."""
    allows_every_turn: Flags
    """For each junction."""


def legal_roads(roads: Roads, size: VehicleSize) -> LegalRoads:
    """Return the legal network. Sizes that have the same roads and turns get the same object."""
    access = roads.access_for(size)
    bans = [ban.roads for ban in roads.bans if (ban.trucks if size.is_truck else ban.vans)]
    key = hashlib.sha256(access.tobytes() + repr(bans).encode()).digest()
    by_key = _cache.setdefault(roads, {})
    if key not in by_key:
        by_key[key] = _build(roads, access, bans)
    return by_key[key]


def _build(roads: Roads, access: Integers, bans: list[tuple[int, ...]]) -> LegalRoads:
    via_way_bans = {ban for ban in bans if len(ban) > 2}
    turns = _allowed_turns(roads, access, [ban for ban in bans if len(ban) == 2])
    road_of, turns = _add_via_way_states(len(roads), turns, via_way_bans)
    ends_only = access == Access.ENDS_ONLY
    first_copy = len(road_of)
    road_of, (source, target) = _add_delivery_zone_states(road_of, turns, ends_only)

    # The main network is the public roads, unless the map is nearly all one delivery zone.
    is_public = ~ends_only[road_of]
    cores = is_public, ~is_public & (np.arange(len(road_of)) < first_copy)
    usable = max(
        (_connected_roads(len(roads), road_of, source, target, core) for core in cores), key=np.sum
    )
    # A stop in the middle of a restriction would let the next leg break it.
    fit_to_stop = roads.can_stop.copy()
    fit_to_stop[[road for ban in via_way_bans for road in ban[1:-1]]] = False
    kinds = _classify_turns(roads, road_of[source], road_of[target])
    graph = pack_graph(roads, access != Access.CLOSED, road_of, source, target, kinds)
    allows_every_turn = _street_counts(roads) >= _MIN_JUNCTION_STREETS
    allows_every_turn[roads.head[[road for ban in bans for road in ban[:-1]]]] = False
    can_stop = usable & fit_to_stop
    return LegalRoads(graph, can_stop if can_stop.any() else usable, allows_every_turn)


def _street_counts(roads: Roads) -> Integers:
    """Return how many streets meet at each junction. A two-way street counts once."""
    return np.bincount(np.concatenate([roads.tail, roads.head[roads.reverse < 0]]))


def _allowed_turns(roads: Roads, access: Integers, bans: list[tuple[int, ...]]) -> _Turns:
    """Return the allowed pairs of roads. A U-turn needs a junction, or no other way on."""
    before, after = roads.successions()
    banned = np.isin(before * len(roads) + after, [a * len(roads) + b for a, b in bans])
    keep = ~banned & (access[before] != Access.CLOSED) & (access[after] != Access.CLOSED)
    before, after = before[keep], after[keep]
    turns_back = roads.reverse[before] == after
    goes_on = ~turns_back & (access[after] <= access[before])
    is_dead_end = np.bincount(before[goes_on], minlength=len(roads)) == 0
    at_junction = _street_counts(roads)[roads.head[before]] >= _MIN_JUNCTION_STREETS
    keep = ~turns_back | is_dead_end[before] | at_junction
    return before[keep], after[keep]


def _add_via_way_states(
    count: int, turns: _Turns, bans: set[tuple[int, ...]]
) -> tuple[Integers, _Turns]:
    """Add a state for each prefix of a ban via ways. Return each state's road, and the turns."""
    before, after = turns
    prefixes = sorted({ban[:size] for ban in bans for size in range(2, len(ban))})
    state_of = {path: count + index for index, path in enumerate(prefixes)}
    first = np.searchsorted(before, np.arange(count + 1))
    target, added = after.copy(), []
    for path, state in state_of.items():
        if len(path) == 2:
            exits = slice(first[path[0]], first[path[0] + 1])
            target[exits][after[exits] == path[1]] = state
        for road in after[first[path[-1]] : first[path[-1] + 1]].tolist():
            suffixes = [(*path[start:], road) for start in range(len(path))]
            if not bans.intersection(suffixes):
                added.append((state, next((state_of[e] for e in suffixes if e in state_of), road)))
    source, target = np.vstack([np.column_stack([before, target]), np.reshape(added, (-1, 2))]).T
    road_of = np.array([*range(count), *(path[-1] for path in prefixes)])
    return road_of, (source.astype(np.int64), target.astype(np.int64))


def _add_delivery_zone_states(
    road_of: Integers, turns: _Turns, ends_only: Flags
) -> tuple[Integers, _Turns]:
    """Copy each state on a delivery-only road, for vehicles that came from a public one.

    Returns each state's road, and the turns.
    """
    (source, target), inside = turns, ends_only[road_of]
    copy_of = len(road_of) + np.cumsum(inside) - 1
    entering, staying = ~inside[source] & inside[target], inside[source] & inside[target]
    sources = np.concatenate([source, copy_of[source[staying]]])
    targets = np.concatenate(
        [np.where(entering, copy_of[target], target), copy_of[target[staying]]]
    )
    return np.concatenate([road_of, road_of[inside]]), (sources, targets)


def _connected_roads(
    roads: int, road_of: Integers, source: Integers, target: Integers, core: Flags
) -> Flags:
    """Return the roads that lead to and from the largest strong component of the `core` states."""
    links = coo_array((np.ones(len(source)), (source, target)), shape=(len(core),) * 2).tocsr()
    component = connected_components(links, connection="strong")[1]
    inner = (component[source] == component[target]) & core[source]
    leaves, arrives = np.zeros((2, roads), bool)
    if inner.any():
        hub = int((component == np.bincount(component[source[inner]]).argmax()).argmax())
        before = breadth_first_order(links.T.tocsr(), hub, return_predecessors=False)
        leaves[before[before < roads]] = True
        arrives[road_of[breadth_first_order(links, hub, return_predecessors=False)]] = True
    return np.asarray(leaves & arrives)


def _classify_turns(roads: Roads, before: Integers, after: Integers) -> Integers:
    """Return the `Turn` between each pair of roads. A bend with no other exit is straight on."""
    cosine, sine = roads.bends(before, after)
    is_straight = (cosine > _STRAIGHT_COSINE) | (np.bincount(roads.tail)[roads.head[before]] == 1)
    cases = [roads.reverse[before] == after, is_straight, sine > 0]
    return np.select(cases, [Turn.BACK, Turn.STRAIGHT, Turn.LEFT], Turn.RIGHT).astype(np.int64)
