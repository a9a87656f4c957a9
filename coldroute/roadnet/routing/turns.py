"""Lists the turns that one size of vehicle may make, with the access that each of them has.

A search moves between *states*: a road, plus whatever about the path so far limits the next turns.
Most roads have one plain state, which has the road's own number. The middle roads of a restriction
via ways get another, for vehicles that came the restricted way.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from coldroute.model.arrays import Integers
from coldroute.model.network.access import ALWAYS_OPEN, Access, TimedAccess
from coldroute.model.network.roads import Roads
from coldroute.model.network.speeds import Turn

MIN_JUNCTION_STREETS = 3
"""Where only two streets meet, one just goes on."""
_STRAIGHT_COSINE = 0.7
_Path = tuple[int, ...]


class AccessTable:
    """Numbers the distinct timed accesses of a network, so that arrays can name them."""

    def __init__(self) -> None:
        self._numbers = {ALWAYS_OPEN: 0}

    @property
    def accesses(self) -> list[TimedAccess]:
        """Every access so far, by its number. The first is open at all hours."""
        return list(self._numbers)

    def number(self, accesses: Iterable[TimedAccess]) -> Integers:
        """Return the numbers of some accesses."""
        numbers = self._numbers
        return np.array([numbers.setdefault(each, len(numbers)) for each in accesses], np.int64)

    def best(self, numbers: Integers) -> Integers:
        """Return the Access of each at the hours when it is most open."""
        return np.array([min(each.by_case) for each in self._numbers])[numbers]

    def worst(self, numbers: Integers) -> Integers:
        """Return the Access of each at the hours when it is least open."""
        return np.array([max(each.by_case) for each in self._numbers])[numbers]

    def together(self, first: Integers, second: Integers) -> Integers:
        """Return the numbers of the stricter of two accesses, pair by pair."""
        both, known, result = np.flatnonzero(first * second), self.accesses, first + second
        pairs = zip(first[both].tolist(), second[both].tolist(), strict=True)
        result[both] = self.number(known[a].together_with(known[b]) for a, b in pairs)
        return result


class Turns(NamedTuple):
    """The states, and the turns between them."""

    road_of: Integers
    """For each state."""
    source: Integers
    target: Integers
    access: Integers
    """Each turn's own, from its restrictions and its barrier, as a number of an AccessTable."""


def allowed_turns(
    roads: Roads, table: AccessTable, road_access: Integers, bans: Mapping[_Path, TimedAccess]
) -> Turns:
    """Return the turns that are allowed at some hour. A U-turn needs a junction, or no way on."""
    before, after = roads.successions()
    pairs = {path: access for path, access in bans.items() if len(path) == 2}
    access = np.zeros(len(before), np.int64)
    banned = np.searchsorted(before * len(roads) + after, [a * len(roads) + b for a, b in pairs])
    access[banned] = table.number(pairs.values())

    best, onward = table.best(road_access), table.together(access, road_access[after])
    is_open = (best[before] != Access.CLOSED) & (table.best(onward) != Access.CLOSED)
    turns_back = roads.reverse[before] == after
    is_no_stricter = (onward == road_access[before]) | (table.worst(onward) <= best[before])
    goes_on = is_open & ~turns_back & is_no_stricter
    is_dead_end = np.bincount(before[goes_on], minlength=len(roads)) == 0
    at_junction = street_counts(roads)[roads.head[before]] >= MIN_JUNCTION_STREETS
    keep = is_open & (~turns_back | is_dead_end[before] | at_junction)
    turns = Turns(np.arange(len(roads)), before[keep], after[keep], access[keep])
    return _with_via_way_states(turns, table, {p: a for p, a in bans.items() if len(p) > 2})


def street_counts(roads: Roads) -> Integers:
    """Return how many streets meet at each junction. A two-way street counts once."""
    return np.bincount(np.concatenate([roads.tail, roads.head[roads.reverse < 0]]))


def classify_turns(roads: Roads, before: Integers, after: Integers) -> Integers:
    """Return the `Turn` between each pair of roads. A bend with no other exit is straight on."""
    cosine, sine = roads.bends(before, after)
    is_straight = (cosine > _STRAIGHT_COSINE) | (np.bincount(roads.tail)[roads.head[before]] == 1)
    cases = [roads.reverse[before] == after, is_straight, sine > 0]
    return np.select(cases, [Turn.BACK, Turn.STRAIGHT, Turn.LEFT], Turn.RIGHT).astype(np.int64)


def _with_via_way_states(
    turns: Turns, table: AccessTable, bans: Mapping[_Path, TimedAccess]
) -> Turns:
    """Add a state for each prefix of a ban via ways, and put the ban on the turn that ends it."""
    count, after = len(turns.road_of), turns.target
    prefixes = sorted({ban[:size] for ban in bans for size in range(2, len(ban))})
    state_of = {path: count + index for index, path in enumerate(prefixes)}
    first = np.searchsorted(turns.source, np.arange(count + 1))
    target, added, known = after.copy(), [], table.accesses
    for path, state in state_of.items():
        if len(path) == 2:
            exits = slice(first[path[0]], first[path[0] + 1])
            target[exits][after[exits] == path[1]] = state
        for turn in range(first[path[-1]], first[path[-1] + 1]):
            road, access = int(after[turn]), known[turns.access[turn]]
            suffixes = [(*path[start:], road) for start in range(len(path))]
            for suffix in suffixes:
                access = access.together_with(bans[suffix]) if suffix in bans else access
            if min(access.by_case) != Access.CLOSED:
                following = next((state_of[s] for s in suffixes if s in state_of), road)
                added.append((state, following, *table.number([access])))
    plain = np.column_stack([turns.source, target, turns.access])
    columns = np.vstack([plain, np.array(added, np.int64).reshape(-1, 3)]).T
    return Turns(np.append(turns.road_of, [p[-1] for p in prefixes]).astype(np.int64), *columns)
