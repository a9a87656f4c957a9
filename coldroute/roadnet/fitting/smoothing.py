"""Graph Laplacians for the penalties that smooth speeds over neighbouring roads and hours."""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from coldroute.model.arrays import Floats, Integers
from coldroute.model.network.roads import Roads
from coldroute.model.network.speeds import WEEK_HOURS

_TURN_WEIGHT = 0.1
_OTHER_CLASS_WEIGHT = 0.3
_SAME_HOUR_NEXT_DAY_WEIGHT = (1.0, 1.0, 1.0, 0.5, 0.05, 0.3, 0.05)  # from Monday, Tuesday, ...


def road_laplacian(roads: Roads) -> csr_array:
    """Link each road to those that it leads into, most strongly straight ahead and in its class."""
    before, after = roads.successions()
    straightness = np.maximum(roads.bends(before, after)[0], 0.0) ** 4
    class_weight = np.where(roads.highway[before] == roads.highway[after], 1.0, _OTHER_CLASS_WEIGHT)
    return _laplacian(before, after, (straightness + _TURN_WEIGHT) * class_weight, len(roads))


def hour_laplacian() -> csr_array:
    """Link each hour to the next, and to the same hour of the next day if the days are alike."""
    hours = np.arange(WEEK_HOURS)
    others = np.concatenate([hours + 1, hours + 24]) % WEEK_HOURS
    weights = np.concatenate([np.full(WEEK_HOURS, 0.5), np.repeat(_SAME_HOUR_NEXT_DAY_WEIGHT, 24)])
    return _laplacian(np.tile(hours, 2), others, weights, WEEK_HOURS)


def _laplacian(first: Integers, second: Integers, weights: Floats, size: int) -> csr_array:
    adjacency = coo_array((weights, (first, second)), shape=(size, size)).tocsr()
    adjacency = adjacency + adjacency.T
    return csr_array(diags_array(adjacency.sum(axis=1)) - adjacency)
