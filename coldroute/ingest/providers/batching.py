"""Cuts the wanted pairs into requests: the lowest bill first, then the fewest requests."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from coldroute.ingest.providers.base import Provider
from coldroute.model.arrays import Flags, Integers

_DENSE = 0.1
"""Below this share of all pairs, whole squares are too rare to be worth looking for."""


class Block(NamedTuple):
    """One request: each of some places to each of some others."""

    origins: Integers
    destinations: Integers

    def billed(self, provider: Provider) -> int:
        """Return how many cells it is charged as."""
        return provider.billed(len(self.origins), len(self.destinations))

    def pairs(self) -> int:
        """Count its cells, without those from a place to itself."""
        selves = len(np.intersect1d(self.origins, self.destinations))
        return len(self.origins) * len(self.destinations) - selves

    def cut_to(self, cells: int) -> Self:
        """Return a corner of it that has at most `cells` cells, which must be 1 or more."""
        destinations = self.destinations[::-1][:cells]  # The far corner is off the diagonal.
        return type(self)(self.origins[: cells // len(destinations)], destinations)


def cut_into_blocks(wanted: Flags, provider: Provider, most_cells: int) -> list[Block]:
    """Cover `wanted[origin, destination]`. No other pair is asked for, save a place to itself."""
    ways = [[Block(rows, column) for column, rows in _strips(wanted.T, most_cells)]]
    if not provider.one_destination:
        ways.insert(0, list(_strips(wanted, most_cells)))
        if wanted.mean() >= _DENSE:
            ways.append(list(_squares(wanted, provider, math.isqrt(most_cells))))
    return min(ways, key=lambda blocks: _price(blocks, provider))


def least_bill(pairs: int, provider: Provider, most_cells: int) -> float:
    """Return a bill that no way of cutting so many pairs comes under."""
    side = math.isqrt(most_cells) + 1
    return pairs * provider.billed(side, side) / side**2


def _price(blocks: Sequence[Block], provider: Provider) -> tuple[int, int]:
    return sum(block.billed(provider) for block in blocks), len(blocks)


def _strips(wanted: Flags, most_cells: int) -> Iterator[Block]:
    for origin in np.flatnonzero(wanted.any(axis=1)):
        destinations = np.flatnonzero(wanted[origin])
        for first in range(0, len(destinations), most_cells):
            yield Block(np.array([origin]), destinations[first : first + most_cells])


def _squares(wanted: Flags, provider: Provider, side: int) -> Iterator[Block]:
    """Ask for each tile whole, if all of it is wanted and that is no dearer than by rows."""
    for top, left in product(range(0, len(wanted), side), repeat=2):
        tile = wanted[top : top + side, left : left + side]
        rows, columns = np.flatnonzero(tile.any(axis=1)), np.flatnonzero(tile.any(axis=0))
        whole, cells = Block(top + rows, left + columns), int(tile.sum())
        if cells and whole.pairs() == cells and whole.billed(provider) <= cells:
            yield whole
        else:
            yield from (Block(top + row, left + ends) for row, ends in _strips(tile, side))
