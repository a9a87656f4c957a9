"""Chooses the objective weights to search under, and thins the final front."""

import moocore
import numpy as np
from scipy.spatial import ConvexHull, KDTree

from coldroute.model.arrays import Floats, Integers
from coldroute.model.problem.plan import Objectives

_MIN_WEIGHT = 1e-4
_MIN_SHARE = 0.03
"""An objective that the planner gave less of the total cost is stepped from this share."""
_STEPS = [
    *((factor**sign, 1, 1) for factor in (1.5, 2.2, 3.2, 4.7, 12) for sign in (1, -1)),
    *((1, 1, factor) for factor in (4, 16)),
]
"""Factors on the weights. Crew and transport costs mostly fall together, so they get fewer."""
_MIXTURES = np.random.default_rng(0).dirichlet([0.4] * 3, 6000)
"""The weightings that planners might ask for, which tend to be uneven."""


def draw_weights(points: Floats, episode: int, random: np.random.Generator) -> Objectives:
    """Return random weights, or in 3 episodes of 16, weights for nearly one objective alone."""
    mixture = np.eye(3)[episode % 16] if episode % 16 < 3 else random.dirichlet([0.5] * 3)
    return Objectives(*((mixture + _MIN_WEIGHT) / _spans(points)).tolist())


def stepped_weights(costs: Floats, weights: Objectives) -> list[Objectives]:
    """Return weights ever further from the preferred ones, whose best plan has these costs."""
    floors = _MIN_SHARE * abs(costs @ weights) / np.maximum(abs(costs), 1e-9)
    base = np.where(costs != 0.0, np.maximum(weights, floors), weights)
    return [Objectives(*(base * factors).tolist()) for factors in _STEPS]


def extreme_weights(points: Floats) -> list[Objectives]:
    """Return weightings in which one objective dominates, and the others only break ties."""
    mixtures = [np.eye(3)[main] + rest for main in range(3) for rest in (1e-5, 1e-3, 1e-2)]
    spans = 2.0 ** np.log2(_spans(points)).round()  # so that they stay put as the front grows
    return [Objectives(*(mixture / spans).tolist()) for mixture in mixtures]


def hull_faces(points: Floats) -> list[tuple[Objectives, Integers]]:
    """Return the faces of the front's convex hull, as weights and corner points.

    If no plan lies beyond any face, the front holds the best plan for every weighted sum. Faces
    that are the nearest to the most weightings come first.
    """
    spans = _spans(points)
    scaled = (points - points.min(axis=0)) / spans
    # Copies far out along each axis close the hull off, and give it its faces with a zero weight.
    hull = ConvexHull(np.vstack([scaled, *(scaled + 2 * axis for axis in np.eye(3))]))
    facing = (hull.equations[:, :3] < 1e-9).all(axis=1) & (hull.simplices < len(points)).any(axis=1)
    corners, normals = hull.simplices[facing] % len(points), np.abs(hull.equations[facing, :3])
    tree = KDTree(np.sqrt(normals / normals.sum(axis=1, keepdims=True)))
    _, nearest = tree.query(np.sqrt(_MIXTURES))
    extents = np.ptp(scaled[corners], axis=1).mean(axis=1)
    sizes = np.bincount(nearest, minlength=len(normals)) + extents
    return [
        (Objectives(*((normals[face] + 1e-7) / spans).tolist()), corners[face])
        for face in np.argsort(-sizes, kind="stable")
    ]


def thin_front(points: Floats, weights: Objectives, size: int) -> Integers:
    """Return the indices of at most `size` non-dominated points.

    A corner of the convex hull is the best for some weighted sum, so a planner can ask for it, and
    it stays for as long as possible. Otherwise points go in the order of least hypervolume lost.
    """
    kept = np.flatnonzero(moocore.is_nondominated(points))
    if len(kept) <= size:
        return kept
    scaled = (points[kept] - points[kept].min(axis=0)) / _spans(points[kept])
    priority = np.zeros(len(kept))
    priority[np.concatenate([corners for _, corners in hull_faces(points[kept])])] = 10.0
    for some in np.array_split(_MIXTURES + 1e-9, 30):
        np.add.at(priority, np.einsum("wo,po->wp", some, scaled).argmin(axis=1), 0.01)
    priority[[*scaled.argmin(axis=0), (points[kept] @ weights).argmin()]] = 1000.0
    while len(kept) > size:
        worth = priority + moocore.hv_contributions(scaled, ref=[1.1] * 3)
        staying = np.sort(np.argsort(worth, kind="stable")[1 + (len(kept) - size) // 100 :])
        kept, scaled, priority = kept[staying], scaled[staying], priority[staying]
    return kept


def _spans(points: Floats) -> Floats:
    """Return each objective's range, or while that is still tiny, a share of its size."""
    return np.asarray(np.maximum(np.ptp(points, axis=0), 0.03 * abs(points.min(axis=0)) + 1e-9))
