"""Splits the wanted pairs into requests: the lowest bill first, then the fewest requests."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from coldroute.ingest.providers.interface import Provider
from coldroute.model.arrays import Flags, Integers

_MIN_DENSITY_FOR_SQUARES = 0.1
"""Below this share of all pairs, whole squares are too rare to be worth looking for."""


class MatrixBlock(NamedTuple):
    """The indices of the places in one request."""

    origins: Integers
    destinations: Integers

    def billed(self, provider: Provider) -> int:
        """Return how many cells it is charged as."""
        return provider.billed(len(self.origins), len(self.destinations))

    def pairs(self) -> int:
        """Count its cells, without those from a place to itself."""
        diagonal = len(np.intersect1d(self.origins, self.destinations))
        return len(self.origins) * len(self.destinations) - diagonal

    def cut_to(self, cells: int) -> Self:
        """Return a corner of it that has at most `cells` cells, which must be 1 or more."""
        destinations = self.destinations[::-1][:cells]  # The far corner is off the diagonal.
        return type(self)(self.origins[: cells // len(destinations)], destinations)


def split_into_blocks(wanted: Flags, provider: Provider, max_cells: int) -> list[MatrixBlock]:
    """Return blocks that cover `wanted[origin, destination]`, and otherwise only the diagonal."""
    candidates = [[MatrixBlock(rows, column) for column, rows in _row_blocks(wanted.T, max_cells)]]
    if not provider.one_destination:
        candidates.insert(0, list(_row_blocks(wanted, max_cells)))
        if wanted.mean() >= _MIN_DENSITY_FOR_SQUARES:
            candidates.append(list(_square_blocks(wanted, provider, math.isqrt(max_cells))))
    return min(candidates, key=lambda blocks: _cost(blocks, provider))


def min_billed_cells(pairs: int, provider: Provider, max_cells: int) -> float:
    """Return a lower bound on the billed cells of any blocks that cover so many pairs."""
    side = math.isqrt(max_cells) + 1
    return pairs * provider.billed(side, side) / side**2


def _cost(blocks: Sequence[MatrixBlock], provider: Provider) -> tuple[int, int]:
    return sum(block.billed(provider) for block in blocks), len(blocks)


def _row_blocks(wanted: Flags, max_cells: int) -> Iterator[MatrixBlock]:
    """Yield blocks of one origin each."""
    for origin in np.flatnonzero(wanted.any(axis=1)):
        destinations = np.flatnonzero(wanted[origin])
        for first in range(0, len(destinations), max_cells):
            yield MatrixBlock(np.array([origin]), destinations[first : first + max_cells])


def _square_blocks(wanted: Flags, provider: Provider, side: int) -> Iterator[MatrixBlock]:
    """Yield each square tile as one block if all of it is wanted and rows would cost no less."""
    for top, left in product(range(0, len(wanted), side), repeat=2):
        tile = wanted[top : top + side, left : left + side]
        rows, columns = np.flatnonzero(tile.any(axis=1)), np.flatnonzero(tile.any(axis=0))
        whole, cells = MatrixBlock(top + rows, left + columns), int(tile.sum())
        if cells and whole.pairs() == cells and whole.billed(provider) <= cells:
            yield whole
        else:
            yield from (
                MatrixBlock(top + row, left + ends) for row, ends in _row_blocks(tile, side)
            )
