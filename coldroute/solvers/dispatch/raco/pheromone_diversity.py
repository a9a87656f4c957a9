"""RACO's pheromone diversity (Algorithm 2): many variations of one matrix, near new orders."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, Self

import numpy as np

from coldroute.model.arrays import Floats, Integers

_TINY = 1e-9
_PAIRS_FOR_THE_MEAN = 2000


class PheromoneVariation(NamedTuple):
    """The entries of a transformation matrix that are not 1."""

    origins: Integers
    destinations: Integers
    factors: Floats

    @classmethod
    def none(cls) -> Self:
        """Return the variation that changes nothing."""
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))

    @contextmanager
    def applied_to(self, pheromone: Floats) -> Iterator[None]:
        """Transform the pheromone for the length of a block."""
        before = pheromone[self.origins, self.destinations]
        pheromone[self.origins, self.destinations] = before * self.factors
        yield
        pheromone[self.origins, self.destinations] = before


def variations(
    length: Floats,
    pheromone: Floats,
    old: Integers,
    new: Integers,
    max_count: int,
    random: np.random.Generator,
) -> list[PheromoneVariation]:
    """Sample arcs between old places until each strong one is drawn, at most `max_count` times.

    Equation 8 leaves weak arcs alone, so only the strong ones are drawn, each with the probability
    that it would have in a sample from all pairs.
    """
    among_old = pheromone[np.ix_(old, old)]
    origins, destinations = old[np.array(np.nonzero(among_old > among_old.mean()))]
    gaps, by_way_of = nearest_to_arcs(length, origins, destinations, new)
    factors = np.maximum(by_way_of / (length[origins, destinations] + _TINY) - 1.0, _TINY)  # (8)
    some, others = random.choice(old, (2, _PAIRS_FOR_THE_MEAN))
    usual, _ = nearest_to_arcs(length, some, others, new)
    farthest = max(gaps.max(initial=0.0), usual.max()) + _TINY
    dynamism = len(new) / (len(old) + len(new))
    probabilities = dynamism * (farthest - gaps) / (farthest - usual.mean())
    found: list[PheromoneVariation] = []
    is_covered = np.zeros(len(probabilities), bool)
    while len(found) < max_count and not (found and is_covered.all()):
        drawn = random.random(len(probabilities)) < probabilities
        found.append(PheromoneVariation(origins[drawn], destinations[drawn], factors[drawn]))
        is_covered |= drawn
    return found


def nearest_to_arcs(
    length: Floats, origins: Integers, destinations: Integers, places: Integers
) -> tuple[Floats, Floats]:
    """Return how far the nearest place is from each arc, and the arc's length by way of it.

    The three lengths are taken as the sides of a triangle, which on a plane they are.
    """
    base = length[origins, destinations][:, None]
    there, onward = length[np.ix_(origins, places)], length[np.ix_(places, destinations)].T
    foot = (there**2 - onward**2 + base**2) / (2 * base + _TINY)
    height = np.sqrt(np.maximum(there**2 - foot**2, 0.0))
    gaps = np.where((foot > 0) & (foot < base), height, np.minimum(there, onward))
    nearest = np.arange(len(gaps)), gaps.argmin(axis=1)
    return gaps[nearest], (there + onward)[nearest]
