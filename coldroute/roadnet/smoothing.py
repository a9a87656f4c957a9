"""Who borrows from whom when data is thin: neighbouring roads, and neighbouring hours."""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from coldroute.model.arrays import Floats, Integers
from coldroute.model.geometry import to_cartesian
from coldroute.model.roads import Roads
from coldroute.model.speeds import WEEK_HOURS

_TURN_WEIGHT = 0.1
_OTHER_CLASS_WEIGHT = 0.3
_SAME_HOUR_NEXT_DAY_WEIGHT = (1.0, 1.0, 1.0, 0.5, 0.05, 0.3, 0.05)  # from Monday, Tuesday, ...


def road_laplacian(roads: Roads) -> csr_array:
    """Tie each road to those that it leads into, most of all straight ahead and in its class."""
    first_out = np.searchsorted(roads.tail, np.arange(roads.junction_count + 1))
    exits = np.diff(first_out)[roads.head]
    before = np.repeat(np.arange(len(roads)), exits)
    rank = np.arange(len(before)) - np.repeat(np.cumsum(exits) - exits, exits)
    after = first_out[roads.head[before]] + rank

    start, end = roads.first_point[:-1], roads.first_point[1:] - 1
    arriving, leaving = _heading(roads, end - 1, end), _heading(roads, start, start + 1)
    straightness = np.maximum((arriving[before] * leaving[after]).sum(axis=1), 0.0) ** 4
    kinship = np.where(roads.highway[before] == roads.highway[after], 1.0, _OTHER_CLASS_WEIGHT)
    return _laplacian(before, after, (straightness + _TURN_WEIGHT) * kinship, len(roads))


def hour_laplacian() -> csr_array:
    """Tie each hour to the next, and to the same hour of the next day if the days are alike."""
    hours = np.arange(WEEK_HOURS)
    others = np.concatenate([hours + 1, hours + 24]) % WEEK_HOURS
    weights = np.concatenate([np.full(WEEK_HOURS, 0.5), np.repeat(_SAME_HOUR_NEXT_DAY_WEIGHT, 24)])
    return _laplacian(np.tile(hours, 2), others, weights, WEEK_HOURS)


def _heading(roads: Roads, start: Integers, end: Integers) -> Floats:
    step = to_cartesian(roads.points[end]) - to_cartesian(roads.points[start])
    return np.asarray(step / np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1e-9))


def _laplacian(first: Integers, second: Integers, weights: Floats, size: int) -> csr_array:
    ties = coo_array((weights, (first, second)), shape=(size, size)).tocsr()
    ties = ties + ties.T
    return csr_array(diags_array(ties.sum(axis=1)) - ties)
