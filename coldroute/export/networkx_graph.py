"""The roads as a networkx graph, in OSMnx's conventions."""

import networkx as nx
import numpy as np
import shapely

from coldroute.model.arrays import Singles
from coldroute.model.network.access import VAN, Access
from coldroute.model.network.roads import Roads


def to_multidigraph(roads: Roads, pace_s_per_m: Singles) -> "nx.MultiDiGraph[int]":
    """Build the graph of a van's roads, keyed by OSM node id. It has no turn bans or hours."""
    graph: nx.MultiDiGraph[int] = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    access = roads.access_for(VAN)
    for road in np.flatnonzero(access != Access.CLOSED).tolist():
        ends = roads.first_point[road], roads.first_point[road + 1] - 1
        tail, head = (int(roads.node_id[end]) for end in ends)
        graph.add_node(tail, x=float(roads.points[ends[0], 0]), y=float(roads.points[ends[0], 1]))
        graph.add_node(head, x=float(roads.points[ends[1], 0]), y=float(roads.points[ends[1], 1]))
        length_m, pace = float(roads.length_m[road]), float(pace_s_per_m[road])
        graph.add_edge(
            tail,
            head,
            osmid=int(roads.way_id[road]),
            name=roads.name[road],
            highway=roads.highway[road],
            oneway=bool(roads.reverse[road] < 0),
            **dict.fromkeys(
                ("access", "motor_vehicle"), "yes" if access[road] == Access.OPEN else "destination"
            ),
            length=length_m,
            speed_kph=3.6 / pace,
            travel_time=length_m * pace,
            geometry=shapely.LineString(roads.shape(road)),
        )
    return graph
