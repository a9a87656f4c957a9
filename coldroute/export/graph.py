"""The roads as a networkx graph, in OSMnx's conventions."""

import networkx as nx
import shapely

from coldroute.model.arrays import Singles
from coldroute.model.roads import Roads


def to_multidigraph(roads: Roads, pace_s_per_m: Singles) -> "nx.MultiDiGraph[int]":
    """Build a graph keyed by OSM node id, with lengths in metres and times at one hour's pace."""
    graph: nx.MultiDiGraph[int] = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    for road in range(len(roads)):
        ends = roads.first_point[road], roads.first_point[road + 1] - 1
        tail, head = (int(roads.node_id[end]) for end in ends)
        graph.add_node(tail, x=float(roads.points[ends[0], 0]), y=float(roads.points[ends[0], 1]))
        length_m, pace = float(roads.length_m[road]), float(pace_s_per_m[road])
        graph.add_edge(
            tail,
            head,
            osmid=int(roads.way_id[road]),
            name=roads.name[road],
            highway=roads.highway[road],
            oneway=bool(roads.reverse[road] < 0),
            length=length_m,
            speed_kph=3.6 / pace,
            travel_time=length_m * pace,
            geometry=shapely.LineString(roads.shape(road)),
        )
    return graph
