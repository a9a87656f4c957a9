"""Takes the turns that no fastest path between some stops can make out of the graph."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from coldroute.model.arrays import Records
from coldroute.model.network.components import adjacency
from coldroute.model.network.speeds import Turn
from coldroute.roadnet.routing.graph import TurnGraph, turn_sources, without_turns
from coldroute.roadnet.routing.oracle import Oracle


def pruned_graph(oracle: Oracle, locations: Records) -> TurnGraph:
    """Return the graph without idle U-turns, and without what then lies between no stops.

    A U-turn leads back to the last junction. If that allows every turn, turning there would have
    been quicker, unless a stop lies between. A quarter of a city's turns are such.
    """
    graph, roads, turn_s = oracle.graph, oracle.roads, oracle.speeds.turn_s
    ends = np.append(roads.tail[locations["road"]], roads.head[locations["road"]])
    is_by_a_stop = np.isin(roads.tail, ends) | np.isin(roads.head, ends)
    is_idle = oracle.legal.allows_every_turn[roads.head] & ~is_by_a_stop
    is_idle &= turn_s[Turn.BACK] == turn_s.max()
    source, target, road_of = turn_sources(graph), graph.turns["state"], graph.states["road"]
    is_dropped = (graph.turns["kind"] == Turn.BACK) & is_idle[road_of[target]]
    links = adjacency(source[~is_dropped], target[~is_dropped], len(road_of))
    near = np.flatnonzero(is_by_a_stop[road_of])
    from_a_stop, to_a_stop = (
        np.isfinite(dijkstra(each, indices=near, min_only=True)) for each in (links, links.T)
    )
    return without_turns(graph, is_dropped | ~from_a_stop[source] | ~to_a_stop[target])
