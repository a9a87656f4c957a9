"""Invented maps and problems for the tests."""

import datetime as dt
import json
import os
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest
import shapely
from pyproj import Geod

from coldroute.ingest.demo_inputs import EXTRACT
from coldroute.ingest.osm import osm_file
from coldroute.ingest.osm.network import Extract, Way, build_network
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.network.speeds import Drift, Speeds
from coldroute.model.problem.definition import Order, Problem, Product, VehicleType
from coldroute.model.problem.pair_table import PairTable

GEOD = Geod(ellps="WGS84")
DATA = Path(os.environ.get("COLDROUTE_DATA", Path(__file__).parents[2] / "shared" / "data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="COLDROUTE_DATA names no folder")


def at(east_m, north_m):
    """Return the (lon, lat) so many metres from a point in New York."""
    return round(-74 + east_m / 84_520, 7), round(40.7 + north_m / 111_050, 7)


def node(east_m, north_m):
    """Nodes at the same position are the same node."""
    return (east_m + 100_000) * 1_000_000 + north_m + 100_000, *at(east_m, north_m)


def way(*corners, **tags):
    nodes = [node(*corner) for corner in corners]
    way_id = sum((i + 1) * n[0] for i, n in enumerate(nodes)) % 1_000_000_007
    return Way(way_id, nodes, {"highway": "residential", "maxspeed": "36", **tags})


def grid(size=5, block_m=200):
    """Streets at 10 m/s. The second runs east only, and the second avenue runs south only."""
    steps = range(0, size * block_m, block_m)
    return [
        *(way(*((x, y) for x in steps), oneway="yes" if y == block_m else "no") for y in steps),
        *(way(*((x, y) for y in steps), oneway="-1" if x == block_m else "no") for x in steps),
    ]


def roads_of(ways, barriers=(), restrictions=()):
    return build_network(Extract(ways, dict(barriers), restrictions), "test").roads


@cache
def helsinki():
    return build_network(osm_file.read_extract(EXTRACT), "test").roads


def write_osm(path, ways, absent=(), ways_first=False, barriers=None):
    nodes = sorted({n for w in ways for n in w.nodes} - set(absent))

    def xml_tags(tags):
        return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())

    parts = [
        [
            f'<node id="{i}" lon="{lon}" lat="{lat}">{xml_tags((barriers or {}).get(i, {}))}</node>'
            for i, lon, lat in nodes
        ],
        [
            f'<way id="{w.id}">'
            + "".join(f'<nd ref="{n[0]}"/>' for n in w.nodes)
            + xml_tags(w.tags)
            + "</way>"
            for w in ways
        ],
    ]
    body = "\n".join(line for part in parts[:: -1 if ways_first else 1] for line in part)
    path.write_text(f'<?xml version="1.0"?>\n<osm version="0.6">\n{body}\n</osm>\n', "utf-8")
    return path


def wild_speeds(roads, random, overhead_s=0.0):
    """Speeds that jump severalfold from hour to hour and day to day, differently on each road."""
    patterns = random.normal(0, 0.5, (len(roads), 3))
    patterns[:, 0] += np.log(0.3)
    mix = np.column_stack([np.ones(168), random.normal(0, 1, (168, 2))])
    level, drift = random.normal(0, 0.5, 168), Drift(20_000, random.normal(0, 0.3, 1000))
    return Speeds(patterns, mix, level, overhead_s, np.array([0.0, 9, 4, 30]), drift)


def epoch(text, zone):
    return dt.datetime.fromisoformat(text).replace(tzinfo=zone).timestamp()


def random_table(random, places):
    """Asymmetric, with uneven periods, and far from the triangle inequality."""
    length = random.uniform(1, 25, (places, places)) * (1 - np.eye(places))
    changes = np.sort(random.uniform(1, 12, 7))
    return PairTable.per_pair(length, random.uniform(15, 70, (places, places, 8)), changes)


def random_problem(seed, orders=12, free_departure=True, vehicles=4):
    """Two depots, two vehicle types with their own roads, a skill and several products."""
    random = np.random.default_rng(seed)
    table = random_table(random, orders + 2)
    slower = replace(table, length=table.length * random.uniform(1, 1.5, table.length.shape))
    listed = tuple(
        Order(
            id=str(i + 1),
            place=i + 2,
            demand=float(random.integers(0, 30)),
            earliest=(opens := random.uniform(0, 8)),
            latest=opens + random.uniform(0.5, 5),
            service=random.uniform(0, 0.3),
            product=Product(random.uniform(1, 20), random.uniform(0, 0.05), random.uniform(0, 0.1)),
            skills=frozenset({"lift"} if random.random() < 0.15 else ()),
        )
        for i in range(orders)
    )
    types = (
        VehicleType("van", vehicles, 70, 0.0, 13.0, 0, 0, 40, 20, 0.5, 4),
        VehicleType("truck", vehicles // 2, 120, 1.0, 12.0, 1, 0, 70, 2, 1, 6, frozenset({"lift"})),
    )
    truck = replace(types[1], first_row=orders + 2, out_of_reach=frozenset({"3"}))
    return Problem(listed, (types[0], truck), PairTable.stacked([table, slower]), free_departure)


def fleet_with(*products):
    return Fleet((), (), dict.fromkeys(products, Product()), "")


def features(folder, name):
    return json.loads((folder / f"{name}.geojson").read_text("utf-8"))["features"]


def line_length_m(coordinates):
    return GEOD.line_length(*zip(*coordinates, strict=True))


def illegal_steps(coordinates, arcs):
    """Return the steps of a line that do not run along one of the directed (from, to) arcs."""
    lines = shapely.linestrings(arcs)
    tree, reach = shapely.STRtree(lines), 1e-6  # degrees: about 10 cm
    illegal = []
    for a, b in pairwise(shapely.points(coordinates)):
        under = lines[np.intersect1d(*(tree.query(p, "dwithin", reach) for p in (a, b)))]
        if not (shapely.line_locate_point(under, a) <= shapely.line_locate_point(under, b)).any():
            illegal.append((a, b))
    return illegal


def legal_arcs(ways):
    """List the directed arcs of ways from their `oneway` tag alone."""
    arcs = []
    for w in ways:
        steps = list(pairwise(n[1:] for n in w.nodes))
        arcs += steps if w.tags.get("oneway") != "-1" else []
        arcs += [(b, a) for a, b in steps] if w.tags.get("oneway") not in ("yes", "True") else []
    return arcs
