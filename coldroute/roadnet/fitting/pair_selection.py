"""Chooses the pairs of places whose travel times say most about a city's roads.

A pair is worth the metres of road on its path, and a road's worth halves each time that a chosen
pair drives it. Gains then only shrink, which suits a greedy choice, and a
pair needs pricing again only when it reaches the top of the heap.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from coldroute.model.arrays import Records
from coldroute.roadnet.routing.oracle import Oracle

_LEAST_CANDIDATES = 20_000
_CANDIDATES_PER_CHOICE = 3


def covering_pairs(oracle: Oracle, locations: Records, count: int) -> list[tuple[int, int]]:
    """Return up to `count` (origin, destination) pairs of spots, the most telling first."""
    others = len(locations) - 1
    sample = min(len(locations) * others, max(_LEAST_CANDIDATES, _CANDIDATES_PER_CHOICE * count))
    if sample == 0:
        return []
    drawn = np.sort(np.random.default_rng(0).choice(len(locations) * others, sample, replace=False))
    origin, destination = np.divmod(drawn, others)
    destination += destination >= origin
    paths = oracle.route(locations[origin], locations[destination], np.zeros(sample))
    ranked = _greedily([paths[pair] for pair in range(sample)], len(oracle.roads))
    return [
        (int(origin[i]), int(destination[i])) for _, i in zip(range(count), ranked, strict=False)
    ]


def _greedily(paths: list[Records], roads: int) -> Iterator[int]:
    worth = np.ones(roads)

    def gain(pair: int) -> float:
        path = paths[pair]
        return float(worth[path["road"]] @ (path["to_m"] - path["from_m"]))

    heap = [(-gain(pair), pair) for pair in range(len(paths))]
    heapq.heapify(heap)
    while heap:
        _, pair = heapq.heappop(heap)
        entry = (-gain(pair), pair)
        if heap and entry > heap[0]:
            heapq.heappush(heap, entry)
        else:
            worth[paths[pair]["road"]] /= 2
            yield pair
