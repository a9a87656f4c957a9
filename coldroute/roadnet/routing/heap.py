"""A binary min-heap of states in a fixed array. The caller keeps track of its size."""

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Records

ENTRY = np.dtype([("time_s", "f8"), ("state", "i8")], align=True)


@inline
def push(heap: Records, size: int, time_s: float, state: int) -> int:
    """Add an entry and return the new size."""
    hole = size
    while hole > 0 and heap[(hole - 1) >> 1].time_s > time_s:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole].time_s, heap[hole].state = time_s, state
    return size + 1


@inline
def pop(heap: Records, size: int) -> int:
    """Remove the earliest entry and return the new size."""
    size -= 1
    last_s, hole, child = heap[size].time_s, 0, 1
    while child < size:
        child += heap[child + 1].time_s < heap[child].time_s
        if heap[child].time_s >= last_s:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = heap[size]
    return size
