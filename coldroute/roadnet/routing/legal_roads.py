"""Works out which roads and turns are legal for a size of vehicle, and packs them as a graph.

A search moves between *states*: a road, plus what has to be remembered on it. Most roads have one.
The middle roads of a restriction via ways get another, for vehicles that came the restricted way.
A delivery-only road gets another for vehicles that came from a public road, and that one never
leads back to a public road: so such roads can begin or end a leg, but are never a shortcut.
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
from coldroute.roadnet.routing.graph import Graph, pack_graph

_STRAIGHT_COSINE = 0.7
_REAL_JUNCTION = 3
"""Streets. Where only two meet, one street just goes on."""
_Turns = tuple[Integers, Integers]
_known: WeakKeyDictionary[Roads, dict[bytes, "LegalRoads"]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class LegalRoads:
    """The network as one size of vehicle may drive it."""

    graph: Graph
    can_stop: Flags
    """The roads where a stop may be: each can be reached from every other."""
    allows_every_turn: Flags
    """For each junction."""


def legal_roads(roads: Roads, size: VehicleSize) -> LegalRoads:
    """Return the legal network. Sizes that have the same roads and turns get the same object."""
    access = roads.access_for(size)
    bans = [ban.roads for ban in roads.bans if (ban.trucks if size.is_truck else ban.vans)]
    key = hashlib.sha256(access.tobytes() + repr(bans).encode()).digest()
    known = _known.setdefault(roads, {})
    if key not in known:
        known[key] = _build(roads, access, bans)
    return known[key]


def _build(roads: Roads, access: Integers, bans: list[tuple[int, ...]]) -> LegalRoads:
    long_bans = {ban for ban in bans if len(ban) > 2}
    turns = _plain_turns(roads, access, [ban for ban in bans if len(ban) == 2])
    road_of, turns = _remember_bans(len(roads), turns, long_bans)
    ends_only = access == Access.ENDS_ONLY
    first_twin = len(road_of)
    road_of, (source, target) = _remember_zones(road_of, turns, ends_only)

    # The main network is the public roads, unless the map is nearly all one delivery zone.
    is_public = ~ends_only[road_of]
    cores = is_public, ~is_public & (np.arange(len(road_of)) < first_twin)
    usable = max((_usable(len(roads), road_of, source, target, core) for core in cores), key=np.sum)
    # A stop in the middle of a restriction would make the next leg forget it.
    fit_to_stop = roads.can_stop.copy()
    fit_to_stop[[road for ban in long_bans for road in ban[1:-1]]] = False
    kinds = _kinds(roads, road_of[source], road_of[target])
    graph = pack_graph(roads, access != Access.CLOSED, road_of, source, target, kinds)
    is_plain = _street_counts(roads) >= _REAL_JUNCTION
    is_plain[roads.head[[road for ban in bans for road in ban[:-1]]]] = False
    can_stop = usable & fit_to_stop
    return LegalRoads(graph, can_stop if can_stop.any() else usable, is_plain)


def _street_counts(roads: Roads) -> Integers:
    return np.bincount(np.concatenate([roads.tail, roads.head[roads.reverse < 0]]))


def _plain_turns(roads: Roads, access: Integers, bans: list[tuple[int, ...]]) -> _Turns:
    """Return the allowed pairs of roads. A U-turn needs a real junction, or no other way on."""
    before, after = roads.successions()
    banned = np.isin(before * len(roads) + after, [a * len(roads) + b for a, b in bans])
    keep = ~banned & (access[before] != Access.CLOSED) & (access[after] != Access.CLOSED)
    before, after = before[keep], after[keep]
    turns_back = roads.reverse[before] == after
    goes_on = ~turns_back & (access[after] <= access[before])
    is_dead_end = np.bincount(before[goes_on], minlength=len(roads)) == 0
    at_junction = _street_counts(roads)[roads.head[before]] >= _REAL_JUNCTION
    keep = ~turns_back | is_dead_end[before] | at_junction
    return before[keep], after[keep]


def _remember_bans(
    count: int, turns: _Turns, bans: set[tuple[int, ...]]
) -> tuple[Integers, _Turns]:
    """Add a state for each beginning of a ban. Return each state's road, and the turns."""
    before, after = turns
    beginnings = sorted({ban[:size] for ban in bans for size in range(2, len(ban))})
    state_of = {path: count + index for index, path in enumerate(beginnings)}
    first = np.searchsorted(before, np.arange(count + 1))
    target, added = after.copy(), []
    for path, state in state_of.items():
        if len(path) == 2:
            exits = slice(first[path[0]], first[path[0] + 1])
            target[exits][after[exits] == path[1]] = state
        for road in after[first[path[-1]] : first[path[-1] + 1]].tolist():
            endings = [(*path[start:], road) for start in range(len(path))]
            if not bans.intersection(endings):
                added.append((state, next((state_of[e] for e in endings if e in state_of), road)))
    source, target = np.vstack([np.column_stack([before, target]), np.reshape(added, (-1, 2))]).T
    road_of = np.array([*range(count), *(path[-1] for path in beginnings)])
    return road_of, (source.astype(np.int64), target.astype(np.int64))


def _remember_zones(road_of: Integers, turns: _Turns, ends_only: Flags) -> tuple[Integers, _Turns]:
    """Give each state on a delivery-only road a twin, for vehicles that came from a public one."""
    (source, target), inside = turns, ends_only[road_of]
    twin = len(road_of) + np.cumsum(inside) - 1
    entering, staying = ~inside[source] & inside[target], inside[source] & inside[target]
    sources = np.concatenate([source, twin[source[staying]]])
    targets = np.concatenate([np.where(entering, twin[target], target), twin[target[staying]]])
    return np.concatenate([road_of, road_of[inside]]), (sources, targets)


def _usable(
    roads: int, road_of: Integers, source: Integers, target: Integers, core: Flags
) -> Flags:
    """Return the roads that lead to the largest connected part of some states, and back."""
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


def _kinds(roads: Roads, before: Integers, after: Integers) -> Integers:
    """Classify turns. A bend with no other road to take is no turn."""
    cosine, sine = roads.bends(before, after)
    is_straight = (cosine > _STRAIGHT_COSINE) | (np.bincount(roads.tail)[roads.head[before]] == 1)
    cases = [roads.reverse[before] == after, is_straight, sine > 0]
    return np.select(cases, [Turn.BACK, Turn.STRAIGHT, Turn.LEFT], Turn.RIGHT).astype(np.int64)
