"""Branch and bound for an exact cover by routes, bounded by their reduced costs.

A cover costs the relaxation's bound plus the sum of its routes' reduced costs. So only covers
whose sum stays under the gap can beat the best plan, and when the gap is small there are few.
On these problems that is many times quicker than a general MIP solver.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Floats, Integers, Records

_LEVEL = np.dtype(
    [
        ("size", "i8"),  # of its list of candidates
        ("order", "i8"),  # the one to branch on, or -1 before the level is examined
        ("position", "i8"),  # of the next candidate to try
        ("spent", "f8"),  # reduced cost, by the levels above
        ("chosen", "i8"),
    ]
)


class OrderSets(NamedTuple):
    """Which orders each of some routes serves."""

    first_stop: Integers
    last_stop: Integers
    bits: NDArray[np.uint64]
    """[route, word]. Routes that share a bit exclude each other. The orders' bits come first."""
    stops: Integers
    order_count: int

    @classmethod
    def of(cls, matrix: csr_array) -> "OrderSets":
        """Pack a matrix of [route, order]."""
        (count, orders), stops = matrix.shape, matrix.indices.astype(np.int64)
        bits = np.zeros((count, -(-orders // 64)), np.uint64)
        bounds = matrix.indptr.astype(np.int64)
        routes = np.repeat(np.arange(count), np.diff(bounds))
        np.add.at(bits, (routes, stops // 64), np.uint64(1) << (stops % 64).astype(np.uint64))
        return cls(
            first_stop=bounds[:-1], last_stop=bounds[1:], bits=bits, stops=stops, order_count=orders
        )

    def pick(self, routes: Integers) -> "OrderSets":
        """Return some of the routes."""
        return self._replace(
            first_stop=self.first_stop[routes],
            last_stop=self.last_stop[routes],
            bits=self.bits[routes],
        )


class CandidateRoutes(NamedTuple):
    """Routes in the order of their reduced costs."""

    reduced: Floats
    first_stop: Integers
    last_stop: Integers
    bits: NDArray[np.uint64]
    stops: Integers


class _BranchStack(NamedTuple):
    levels: Records
    lists: Integers
    """[level, position]: the routes that still fit."""
    covered: Integers
    """For each order: the level whose route serves it, or a level deeper than any."""
    counts: Integers
    least: Floats
    best: Integers


def cheapest_cover(
    sets: OrderSets, reduced: Floats, gap: float, vehicles: int | None, work: int
) -> Integers | None:
    """Return routes that cover each order once within the gap, or None if none are found.

    The routes must be sorted by `reduced`. Narrow gaps are searched first, so the best covers are
    tried before `work` runs out.
    """
    count, orders = len(reduced), sets.order_count
    candidates = CandidateRoutes(
        reduced=reduced,
        first_stop=sets.first_stop,
        last_stop=sets.last_stop,
        bits=sets.bits,
        stops=sets.stops,
    )
    stack = _BranchStack(
        levels=np.zeros(orders + 2, _LEVEL),
        lists=np.empty((orders + 2, count), np.int64),
        covered=np.zeros(orders, np.int64),
        counts=np.zeros(orders, np.int64),
        least=np.zeros(orders),
        best=np.zeros(orders, np.int64),
    )
    for share in (0.15, 0.3, 0.5, 0.75, 1.0):
        size, work = _search(candidates, stack, share * gap, vehicles or 0, work)
        if size:
            return stack.best[:size]
    return None


@kernel
def _search(
    candidates: CandidateRoutes, stack: _BranchStack, gap: float, vehicles: int, work: int
) -> tuple[int, int]:
    """Search depth first. Return the size of the best cover, or 0, and the work that is left."""
    depth = found = 0
    root = stack.levels[0]
    root.size, root.order, root.position, root.spent = 0, -1, 0, 0.0
    while root.size < len(candidates.reduced) and candidates.reduced[root.size] < gap:
        stack.lists[0, root.size] = root.size
        root.size += 1
    for order in range(len(stack.covered)):
        stack.covered[order] = len(stack.levels)
    while depth >= 0 and work > 0:
        level = stack.levels[depth]
        if level.order < 0:
            work -= level.size + len(stack.covered) // 8
            level.order, bound = _examine(candidates, stack, depth)
            if level.order < 0 and (vehicles == 0 or vehicles == depth):
                found, gap = depth, level.spent - 1e-9
                for above in range(depth):
                    stack.best[above] = stack.levels[above].chosen
            if level.order < 0 or level.spent + bound >= gap or 0 < vehicles <= depth:
                depth -= 1
                continue
        else:
            _mark(candidates, stack, level.chosen, len(stack.levels))
        work -= level.size // 8
        depth += 1 if _descend(candidates, stack, depth, gap) else -1
    return found, work


@inline
def _mark(candidates: CandidateRoutes, stack: _BranchStack, route: int, depth: int) -> None:
    for stop in range(candidates.first_stop[route], candidates.last_stop[route]):
        stack.covered[candidates.stops[stop]] = depth


@inline
def _examine(candidates: CandidateRoutes, stack: _BranchStack, depth: int) -> tuple[int, float]:
    """Return the uncovered order with the fewest routes, or -1, and a bound on the cost to come."""
    for order in range(len(stack.covered)):
        stack.counts[order], stack.least[order] = 0, math.inf
    for route in stack.lists[depth, : stack.levels[depth].size]:
        first, last = candidates.first_stop[route], candidates.last_stop[route]
        share = candidates.reduced[route] / (last - first)
        for order in candidates.stops[first:last]:
            stack.counts[order] += 1
            stack.least[order] = min(stack.least[order], share)
    scarcest, bound = -1, 0.0
    for order in range(len(stack.covered)):
        if stack.covered[order] >= depth:
            bound += stack.least[order]
            if scarcest < 0 or stack.counts[order] < stack.counts[scarcest]:
                scarcest = order
    return scarcest, bound


@inline
def _descend(candidates: CandidateRoutes, stack: _BranchStack, depth: int, gap: float) -> bool:
    """Choose the next route that serves the level's order, and list what still fits beside it."""
    level, child, listed = stack.levels[depth], stack.levels[depth + 1], stack.lists[depth]
    word, bit = level.order // 64, np.uint64(1) << np.uint64(level.order % 64)
    while level.position < level.size and not candidates.bits[listed[level.position], word] & bit:
        level.position += 1
    if level.position == level.size:
        return False
    level.chosen, level.position = listed[level.position], level.position + 1
    child.spent = level.spent + candidates.reduced[level.chosen]
    if child.spent >= gap:
        return False
    child.size, child.order, child.position = 0, -1, 0
    for route in listed[: level.size]:
        if child.spent + candidates.reduced[route] >= gap:
            break
        clash = np.uint64(0)
        for part in range(candidates.bits.shape[1]):
            clash |= candidates.bits[route, part] & candidates.bits[level.chosen, part]
        stack.lists[depth + 1, child.size] = route
        child.size += clash == 0
    _mark(candidates, stack, level.chosen, depth)
    return True
