"""Connects a snapped location to the graph. A *connector* is a road, and an offset along it.

A stop has one connector, so that a vehicle drives on from it in the direction that it came. A
depot, where vehicles turn, and the end of an observed trip, whose direction is unknown, are *free*:
they have a connector for each road that they are on. So is a stop right on a junction that allows
every turn. A stop where a vehicle may turn has a second connector, across the street, with a delay.
"""

from typing import Any

from coldroute.jit import inline
from coldroute.roadnet.routing.graph import TurnGraph

SnappedLocation = Any
"""One record of `snapping.SNAPPED_LOCATION`."""

NO_ROAD = -1


@inline
def junction_at(graph: TurnGraph, location: SnappedLocation) -> int:
    """Return the junction that a free location lies on, or -1."""
    road = graph.roads[location.road]
    if location.is_free and location.offset_m <= 0.0:
        return int(road.tail)
    return int(road.head) if location.is_free and location.offset_m >= road.length_m else -1


@inline
def connector_count(graph: TurnGraph, location: SnappedLocation, leaving: bool) -> int:
    """Return how many connectors there are for `leaving` a location, or else for reaching it."""
    junction = junction_at(graph, location)
    if junction >= 0:
        return int(
            graph.junctions[junction].out_degree if leaving else graph.junctions[junction].in_degree
        )
    may_turn = location.is_free or connector_delay_s(location, leaving, 1) > 0.0
    return 2 if may_turn and graph.roads[location.road].reverse != NO_ROAD else 1


@inline
def connector_delay_s(location: SnappedLocation, leaving: bool, connector: int) -> float:
    """Return the time that it takes to turn in the street, if a connector needs that."""
    turn_s: float = location.turn_out_s if leaving else location.turn_in_s
    return turn_s if connector == 1 else 0.0


@inline
def connector_of(
    graph: TurnGraph, location: SnappedLocation, leaving: bool, connector: int
) -> tuple[int, float]:
    """Return a connector's road, which may be closed, and the offset along it."""
    junction = junction_at(graph, location)
    if junction >= 0 and leaving:
        return graph.roads_by_tail[graph.junctions[junction].first_out + connector], 0.0
    if junction >= 0:
        road = graph.roads_by_head[graph.junctions[junction].first_in + connector]
        return road, graph.roads[road].length_m
    if connector == 0:
        return location.road, location.offset_m
    road = graph.roads[location.road].reverse
    return road, max(graph.roads[road].length_m - location.offset_m, 0.0)
