"""Compresses the pair table of thousands of places: far pairs share rows of speeds.

Own speeds for every pair of 10,000 places would take 12 GB. But a long path averages many roads,
so its log speeds over the day lie close to a space of a few dimensions. A grid over that space
serves as a codebook. Each place's nearest pairs, which plans are made of, keep their own rows.
"""

import numpy as np

from coldroute.model.arrays import Floats, Integers

MAX_UNCOMPRESSED_SPEEDS = 150_000_000
"""Up to this many pairs times hours, every pair has its own row."""
OWN_ROWS_PER_PLACE = 200
"""Beyond that, how many pairs from each place have their own row."""

_DIMENSIONS = 4
_MAX_ROWS = 600_000


class SpeedCodebook:
    """A grid over the principal components of sample speeds, which are given as [pair, hour]."""

    def __init__(self, sample: Floats) -> None:
        logs = np.log(sample)
        self._mean = logs.mean(axis=0)
        self._axes = np.linalg.eigh(np.atleast_2d(np.cov(logs.T)))[1][:, -_DIMENSIONS:]
        self._low, high = np.quantile((logs - self._mean) @ self._axes, [0.0002, 0.9998], axis=0)
        self._step = 0.002
        while np.prod((high - self._low) // self._step + 2) > _MAX_ROWS:
            self._step *= 1.05
        self._shape = ((high - self._low) // self._step + 2).astype(np.int64)

    def rows(self) -> Floats:
        """Return the speeds at every point of the grid."""
        cells = np.indices(self._shape.tolist()).reshape(len(self._shape), -1).T
        return np.asarray(np.exp(self._mean + (self._low + self._step * cells) @ self._axes.T))

    def encode(self, speeds: Floats) -> Integers:
        """Return the index of the nearest row for each pair's speeds."""
        coordinates = np.einsum("ph,hd->dp", np.log(speeds) - self._mean, self._axes)
        cells = np.rint((coordinates - self._low[:, None]) / self._step).astype(np.int64)
        return np.asarray(np.ravel_multi_index(tuple(cells), self._shape.tolist(), mode="clip"))
