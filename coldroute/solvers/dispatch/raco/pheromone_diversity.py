"""RACO's pheromone diversity (Algorithm 2): many variations of one matrix, near new orders."""

import numpy as np

from coldroute.model.arrays import Floats, Integers

_TINY = 1e-9
_PAIRS_FOR_THE_MEAN = 2000


def variations(
    length: Floats,
    pheromone: Floats,
    old: Integers,
    new: Integers,
    max_count: int,
    random: np.random.Generator,
) -> tuple[Integers, Floats]:
    """Sample edges between old places until each strong one is drawn, at most `max_count` times.

    Return the strong edges' two ends, and their factors in each sample. Equation 8 leaves weak
    edges alone, so only strong ones are drawn, each with its probability in a sample of all pairs.
    """
    among_old = pheromone[np.ix_(old, old)]
    origins, destinations = ends = old[np.argwhere(np.triu(among_old > among_old.mean(), 1)).T]
    gaps, by_way_of = nearest_to_arcs(length, origins, destinations, new)
    factors = np.maximum(by_way_of / (length[origins, destinations] + _TINY) - 1.0, _TINY)  # (8)
    some, others = random.choice(old, (2, _PAIRS_FOR_THE_MEAN))
    usual, _ = nearest_to_arcs(length, some, others, new)
    farthest = max(gaps.max(initial=0.0), usual.max()) + _TINY
    dynamism = len(new) / (len(old) + len(new))
    probabilities = dynamism * (farthest - gaps) / (farthest - usual.mean())
    is_drawn = random.random((max_count, len(factors))) < probabilities
    is_incomplete = ~np.logical_or.accumulate(is_drawn).all(axis=1)
    return ends, np.where(is_drawn, factors, 1.0)[: is_incomplete.sum() + 1]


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
