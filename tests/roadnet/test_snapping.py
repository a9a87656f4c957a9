import numpy as np
import pytest
import shapely
from pyproj import Proj

from coldroute.ingest import osm
from coldroute.ingest.simulated import EXTRACT
from coldroute.roadnet.snapping import Snapper
from tests.support import at, grid, roads_of, way


@pytest.mark.parametrize(
    ("decoy", "place", "gap_m"),
    [
        (way((60, 45), (140, 45), highway="service"), (100, 40), 40),
        (way((0, 0), (100, 20), (200, 0), tunnel="yes"), (100, 20), 20),
        (way((0, 0), (100, 22), (200, 0), highway="motorway"), (100, 20), 20),
    ],
    ids=["cut-off car park", "tunnel", "motorway"],
)
def test_the_street_wins_over_a_nearer_road_with_no_way_to_stop(decoy, place, gap_m):
    roads = roads_of([*grid(), decoy])
    (spot,) = Snapper(roads).snap(np.array([at(*place)]))
    assert roads.way_id[spot["road"]] == grid()[0].id
    assert (spot["gap_m"], spot["offset_m"]) == pytest.approx((gap_m, 100), abs=0.2)


def test_gaps_agree_with_shapely_on_real_roads():
    roads = roads_of(osm.read_ways(EXTRACT))
    flat = Proj(proj="aeqd", lon_0=24.944, lat_0=60.171, ellps="WGS84")
    shapes = (roads.shape(road) for road in np.flatnonzero(roads.can_stop))
    streets = shapely.MultiLineString([np.column_stack(flat(*shape.T)) for shape in shapes])
    places = np.random.default_rng(0).uniform(roads.points.min(0), roads.points.max(0), (300, 2))
    expected = shapely.distance(shapely.points(*flat(*places.T)), streets)
    assert Snapper(roads).snap(places)["gap_m"] == pytest.approx(expected, abs=0.3, rel=0.005)
