"""Chooses the pairs of places whose paths cover most of a city's roads, by lazy greedy selection.

A pair's gain is the weighted length of its path, and a road's weight halves each time that a chosen
pair drives it. Gains can then only shrink, so a pair's gain is computed again only when it reaches
the top of the heap.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from coldroute.model.arrays import Records
from coldroute.roadnet.routing.oracle import Oracle

_MIN_CANDIDATES = 20_000
_CANDIDATES_PER_CHOICE = 3


def covering_pairs(oracle: Oracle, locations: Records, count: int) -> list[tuple[int, int]]:
    """Return up to `count` (origin, destination) indices of `locations`, highest gain first."""
    others = len(locations) - 1
    sample = min(len(locations) * others, max(_MIN_CANDIDATES, _CANDIDATES_PER_CHOICE * count))
    if sample == 0:
        return []
    drawn = np.sort(np.random.default_rng(0).choice(len(locations) * others, sample, replace=False))
    origin, destination = np.divmod(drawn, others)
    destination += destination >= origin
    paths = oracle.route(locations[origin], locations[destination], np.zeros(sample))
    ranked = _lazy_greedy([paths[pair] for pair in range(sample)], len(oracle.roads))
    return [
        (int(origin[i]), int(destination[i])) for _, i in zip(range(count), ranked, strict=False)
    ]


def _lazy_greedy(paths: list[Records], road_count: int) -> Iterator[int]:
    """Yield the paths' indices, each time the one with the highest gain."""
    weight = np.ones(road_count)

    def gain(pair: int) -> float:
        path = paths[pair]
        return float(weight[path["road"]] @ (path["to_m"] - path["from_m"]))

    heap = [(-gain(pair), pair) for pair in range(len(paths))]
    heapq.heapify(heap)
    while heap:
        _, pair = heapq.heappop(heap)
        entry = (-gain(pair), pair)
        if heap and entry > heap[0]:
            heapq.heappush(heap, entry)
        else:
            weight[paths[pair]["road"]] /= 2
            yield pair
