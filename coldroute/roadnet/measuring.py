"""Measures the paths from one stop to all the others, in every hour of a day at once."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Floats, Records, Singles
from coldroute.roadnet.dijkstra import Tree, approach, clear, grow, new_tree, stretch_of
from coldroute.roadnet.graph import Graph, Traffic

_GRAIN = np.float32(128)
"""Stretches are rounded to this many parts of a second or a metre. Their sums are then exact, and
so the same whichever end a path is measured from."""


class Tally(NamedTuple):
    """Some paths."""

    length_m: Floats
    time_s: Singles
    """[path, hour]"""


def measure_from(
    graph: Graph, mean: Traffic, pace_by_road: Singles, spots: Records, origins: Iterable[int]
) -> Iterator[Tally]:
    """Yield each origin's paths to every spot. A row is overwritten by the next."""
    tree, hours = new_tree(graph), pace_by_road.shape[1]
    # The spare last state stays zero: it is index -1, the origin itself.
    states, row = (
        Tally(np.zeros(count), np.zeros((count, hours), np.float32))
        for count in (len(tree.labels) + 1, len(spots))
    )
    for origin in origins:
        _measure(graph, mean, pace_by_road, tree, spots, origin, states, row)
        yield row


@inline
def _extend(
    source: Tally,
    before: int,
    target: Tally,
    after: int,
    length_m: float,
    pace: Singles,
    turn_s: float,
) -> None:
    """Make path `after` of the target: path `before` of the source, a stretch and a turn."""
    stretch, delay = np.float32(np.rint(length_m * _GRAIN)), np.float32(np.rint(turn_s * _GRAIN))
    target.length_m[after] = source.length_m[before] + stretch / _GRAIN
    so_far_s, time_s = source.time_s[before], target.time_s[after]
    for hour in range(len(pace)):
        time_s[hour] = so_far_s[hour] + (np.rint(stretch * pace[hour]) + delay) / _GRAIN


@kernel
def _measure(
    graph: Graph,
    mean: Traffic,
    pace_by_road: Singles,
    tree: Tree,
    spots: Records,
    source: int,
    states: Tally,
    row: Tally,
) -> None:
    """Grow one tree at the mean pace, and add up its paths in every hour."""
    origin = spots[source]
    settled = grow(graph, mean, tree, origin, 0.0, origin, True)
    for state in tree.settled[:settled]:
        parent, turn_s = tree.labels[state].parent, mean.turn_s[tree.labels[state].turn]
        road, from_m, to_m = stretch_of(graph, origin, parent)
        _extend(states, max(parent, -1), states, state, to_m - from_m, pace_by_road[road], turn_s)
    for target in range(len(spots)):
        last = approach(graph, mean, tree, origin, 0.0, spots[target])
        _extend(
            states, last.state, row, target, last.to_m - last.from_m, pace_by_road[last.road], 0.0
        )
    clear(tree, settled)
