"""Random numbers for kernels (SplitMix64). The state is passed in, so runs repeat exactly."""

import numpy as np
from numpy.typing import NDArray

from coldroute.jit import inline
from coldroute.model.arrays import Floats, Integers

RandomState = NDArray[np.uint64]


def new_random_state(seed: int, stream: int = 0) -> RandomState:
    """Return a state. Each stream of one seed is independent of the others."""
    return np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64).astype(np.uint64)


@inline
def uniform(random_state: RandomState) -> float:
    """Draw from [0, 1)."""
    random_state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random_state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def random_below(random_state: RandomState, count: int) -> int:
    """Draw a whole number from 0 up to, but not including, `count`."""
    return int(uniform(random_state) * count)


@inline
def roulette_wheel(random_state: RandomState, weights: Floats, total: float, default: int) -> int:
    """Draw an index in proportion to its weight, or `default` if none is drawn.

    `total` is the sum of the weights. None is drawn if that is 0, or by rounding.
    """
    remaining = uniform(random_state) * total
    for index in range(len(weights)):
        remaining -= weights[index]
        if remaining < 0.0:
            return index
    return default


@inline
def shuffle(random_state: RandomState, values: Integers) -> None:
    """Put values in a random order."""
    for last in range(len(values) - 1, 0, -1):
        other = random_below(random_state, last + 1)
        values[last], values[other] = values[other], values[last]
