"""Builds an instance's rounded lengths a block at a time, so that only the result is large."""

import numpy as np
from numpy.typing import ArrayLike

from coldroute.memory import require_memory
from coldroute.model.arrays import Floats, Lengths
from coldroute.model.problem.rounding import round_lengths

BLOCK_SIZE = 1 << 16
_MAX_SMALL_PLACES = 2000
"""Up to this, float32 saves too little memory to be worth compiling the kernels again."""


def stored_lengths(block: Floats, rounding: str, places: int) -> Lengths:
    """Round some of a table's lengths. In a large table, whole numbers under 2^24 are float32."""
    block = round_lengths(block, rounding)
    if places > _MAX_SMALL_PLACES and abs(block).max() < 2**24 and (block == np.floor(block)).all():
        return block.astype(np.float32)
    return block


def euclidean_lengths(coordinates: ArrayLike, rounding: str = "none") -> Lengths:
    """Return the lengths between points on a plane."""
    x, y = np.array(np.transpose(coordinates), np.float64, order="C")
    size, height = len(x), max(BLOCK_SIZE // len(x), 1)
    lengths: Lengths = np.empty((0, size), np.float32)
    for first in range(0, size, height):
        rows = slice(first, first + height)
        exact = np.sqrt((x[rows, None] - x) ** 2 + (y[rows, None] - y) ** 2)
        block = stored_lengths(exact, rounding, size)
        if not first or block.itemsize > lengths.itemsize:
            fix = "Free some, or solve a smaller instance."
            require_memory(size**2 * block.itemsize, f"A table of {size:,} places", fix)
            done, lengths = lengths[:first], np.empty((size, size), block.dtype)
            lengths[:first] = done
        lengths[rows] = block
    return lengths
