"""Lets a leg begin or end in a zone, but never cut through one.

The *core* is the widest network of roads that are open to all at every hour. A state's *depth* is
the least number of gates and restricted stretches between it and the core, so a zone is whatever
has a depth, whether its own streets are tagged or not.

A leg has three phases, and a state has a copy for each phase that it can be in. The leg *leaves*
its zone, never going deeper. It goes *through* on open roads. It *enters* the zone of its
destination, never coming back up.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from coldroute.model.arrays import Flags, Floats, Integers
from coldroute.model.network.access import Access
from coldroute.model.network.components import adjacency, components
from coldroute.model.network.roads import Roads
from coldroute.roadnet.routing.graph import States
from coldroute.roadnet.routing.turns import AccessTable, Turns

_LEAVING, _THROUGH, _ENTERING = range(3)
_TINY = 1e-9
"""The weight of a turn that adds no depth. scipy would take 0 for no turn at all."""


class Networks(NamedTuple):
    """The sets of roads in which each can be reached from every other. A landmass has one."""

    of_road: Integers
    """Each road's network, or -1."""
    hubs: Integers
    """A road in the core of each network."""


class PhasedTurns(NamedTuple):
    """The turns between the phases' copies of the states."""

    original: Integers
    """The index of the turn that it copies."""
    source: Integers
    target: Integers
    access: Integers
    """That of the turn together with that of the road that it leads onto."""
    is_through: Flags
    """If so it needs its access to be open, and otherwise only not closed."""


def find_networks(
    roads: Roads, table: AccessTable, road_access: Integers, turns: Turns
) -> Networks:
    """Return the longest strongly connected network of each landmass, and a hub in each."""
    is_restricted = table.worst(road_access)[turns.road_of] > Access.OPEN
    is_public = ~is_restricted[turns.source] & ~is_restricted[turns.target]
    is_public &= table.worst(turns.access) == Access.OPEN
    network, length_m = _strong_components(roads, turns, np.ones(len(is_public), bool))
    core, core_m = _strong_components(roads, turns, is_public)
    # By extent, not by length: an estate may hold more street than the road that goes round it.
    places = pd.DataFrame(roads.points).groupby(core[roads.road_of_point])
    extent = np.hypot(*(places.transform("max") - places.transform("min")).to_numpy().T)
    core_extent = np.where(core_m[core] > 0, extent[roads.first_point[:-1]], -1.0)
    on_land = np.flatnonzero((length_m[network] > 0) & ~roads.is_ferry)
    by_length = on_land[np.argsort(-length_m[network[on_land]], kind="stable")]
    longest = by_length[np.unique(roads.landmass[by_length], return_index=True)[1]]
    of_road, hubs = np.full(len(roads), -1), []
    for number, chosen in enumerate(np.unique(network[longest])):
        members = np.flatnonzero(network == chosen)
        of_road[members] = number
        hubs.append(members[core_extent[members].argmax()])
    return Networks(of_road, np.array(hubs, np.int64))


def split_into_phases(
    table: AccessTable, road_access: Integers, turns: Turns, hubs: Integers
) -> tuple[States, PhasedTurns]:
    """Copy the states and the turns for each phase of a leg that they can be part of."""
    road_of, source, target, own = turns
    state_access = road_access[road_of]
    is_restricted, is_gate = table.worst(state_access) > Access.OPEN, table.worst(own) > Access.OPEN
    depth_in = _depths(source, target, is_restricted, is_gate, hubs)
    depth_out = _depths(target, source, is_restricted, is_gate, hubs)
    best = table.best(state_access)
    exists = np.array([depth_out > 0, best == Access.OPEN, depth_in > 0]) & (best != Access.CLOSED)
    number = np.cumsum(exists).reshape(exists.shape) - 1

    onward = table.together(own, state_access[target])
    # Delivery hours do not lock a vehicle in, and one that is on a street may drive off it.
    is_locked_in = _is_locked_in(table, turns, onward, hubs)[source]
    own_out, road_out = (
        np.where(is_locked_in & (table.best(access) == Access.ENDS_ONLY), 0, access)
        for access in (own, state_access[target])
    )
    driving_out = table.together(own_out, road_out)
    driving_off = np.where(state_access[source] == state_access[target], own_out, driving_out)
    goes_up, goes_down = (
        depth_out[target] <= depth_out[source],
        depth_in[target] >= depth_in[source],
    )
    parts = []
    for before, after, is_allowed, access in (
        (_LEAVING, _LEAVING, goes_up, driving_off),
        (_LEAVING, _THROUGH, goes_up, driving_out),
        (_LEAVING, _ENTERING, True, onward),
        (_THROUGH, _THROUGH, table.best(onward) == Access.OPEN, onward),
        (_THROUGH, _ENTERING, True, onward),
        (_ENTERING, _ENTERING, goes_down, onward),
    ):
        kept = np.flatnonzero(exists[before, source] & exists[after, target] & is_allowed)
        ends = number[before, source[kept]], number[after, target[kept]]
        parts.append((kept, *ends, access[kept], np.full(len(kept), before == after == _THROUGH)))
    phase, state = np.nonzero(exists)
    is_plain = state < len(road_access)
    states = States(road_of[state], is_plain & (phase != _ENTERING), phase != _LEAVING)
    return states, PhasedTurns(*map(np.concatenate, zip(*parts, strict=True)))


def _is_locked_in(table: AccessTable, turns: Turns, access: Integers, hubs: Integers) -> Flags:
    """Return the states from which every way to the core is closed at some hour."""
    is_open = table.worst(access) != Access.CLOSED
    backwards = adjacency(turns.target[is_open], turns.source[is_open], len(turns.road_of))
    return np.isinf(dijkstra(backwards, indices=hubs, min_only=True))


def _strong_components(roads: Roads, turns: Turns, usable: Flags) -> tuple[Integers, Floats]:
    """Return each road's component, and each one's length, which is 0 if it has no round trip."""
    source, target, count = turns.source[usable], turns.target[usable], len(turns.road_of)
    label = components(source, target, "strong", count).astype(np.int64)
    has_cycle = np.bincount(label[source[label[source] == label[target]]], minlength=count) > 0
    of_road = label[: len(roads)]
    length_m = np.bincount(of_road, (roads.length_m + 1) * ~roads.is_ferry, count)
    return of_road, np.where(has_cycle, length_m, 0.0)


def _depths(
    source: Integers, target: Integers, is_restricted: Flags, is_gate: Flags, hubs: Integers
) -> Floats:
    """Return how often a drive from a hub to each state must pass from open to restricted."""
    count, enters = len(is_restricted), (is_restricted[target] | is_gate) & ~is_restricted[source]
    links = adjacency(
        np.append(source, np.full(len(hubs), count)),
        np.append(target, hubs),
        count + 1,
        np.where(np.append(enters, is_restricted[hubs]), 1.0, _TINY),
    )
    return np.floor(dijkstra(links, indices=[count], min_only=True)[:count])
