"""Connected components of a graph that is given as its arcs."""

from typing import Literal

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from coldroute.model.arrays import Floats, Indices, Integers


def adjacency(
    source: Integers | Indices, target: Integers | Indices, size: int, weight: Floats | None = None
) -> csr_array:
    """Return some arcs as a sparse matrix, in which the weights of parallel arcs are added up."""
    weight = np.ones(len(source)) if weight is None else weight
    return coo_array((weight, (source, target)), shape=(size, size)).tocsr()


def components(
    source: Integers | Indices,
    target: Integers | Indices,
    connection: Literal["weak", "strong"],
    size: int | None = None,
) -> Indices:
    """Return a number for each vertex, which it shares with the others of its component."""
    size = int(max(source.max(), target.max())) + 1 if size is None else size
    return connected_components(adjacency(source, target, size), connection=connection)[1]
