"""The ways to leave or reach a spot. Each is a *side*: a road, and how far along it.

A stop has one side, so that a vehicle drives on from it the way that it came. A depot, where
vehicles turn, and the end of an observed trip, whose direction is unknown, are *free*: they have a
side for each road that they are on. So is a stop right on a junction that allows every turn.
"""

from typing import Any

from coldroute.jit import inline
from coldroute.roadnet.routing.graph import Graph

Spot = Any
"""One record of `snapping.SPOT`."""

NO_ROAD = -1


@inline
def junction_at(graph: Graph, location: Spot) -> int:
    """Return the junction that a free spot lies on, or -1."""
    road = graph.roads[location.road]
    if location.is_free and location.offset_m <= 0.0:
        return int(road.tail)
    return int(road.head) if location.is_free and location.offset_m >= road.length_m else -1


@inline
def side_count(graph: Graph, location: Spot, leaving: bool) -> int:
    """Return how many sides a spot has."""
    junction = junction_at(graph, location)
    if junction >= 0:
        return int(graph.junctions[junction].outs if leaving else graph.junctions[junction].ins)
    return 2 if location.is_free and graph.roads[location.road].reverse != NO_ROAD else 1


@inline
def side_of(graph: Graph, location: Spot, leaving: bool, side: int) -> tuple[int, float]:
    """Return a side's road, which may be closed, and the offset along it."""
    junction = junction_at(graph, location)
    if junction >= 0 and leaving:
        return graph.roads_by_tail[graph.junctions[junction].first_out + side], 0.0
    if junction >= 0:
        road = graph.roads_by_head[graph.junctions[junction].first_in + side]
        return road, graph.roads[road].length_m
    if side == 0:
        return location.road, location.offset_m
    road = graph.roads[location.road].reverse
    return road, max(graph.roads[road].length_m - location.offset_m, 0.0)
