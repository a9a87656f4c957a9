import numpy as np
import pytest
import shapely
from pyproj import Proj

from coldroute.model.network.access import VAN
from coldroute.roadnet.matching.snapping import Snapper
from coldroute.roadnet.routing.legal_roads import legal_roads
from tests.support import at, grid, helsinki, roads_of, way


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
    (location,) = Snapper(roads).snap(np.array([at(*place)]))
    assert roads.way_id[location["road"]] == grid()[0].id
    assert (location["gap_m"], location["offset_m"]) == pytest.approx((gap_m, 100), abs=0.2)


def test_a_stop_faces_so_that_its_address_is_on_the_right():
    roads = roads_of(grid())
    locations = Snapper(roads).snap(np.array([at(50, -10), at(50, 10), at(50, 210)]))
    heading_east = [np.diff(roads.shape(road)[:, 0])[0] > 0 for road in locations["road"]]
    assert heading_east == [True, False, True]  # The last is one-way.
    assert locations["offset_m"] == pytest.approx([50, 150, 50], abs=0.2)


def test_gaps_agree_with_shapely_on_real_roads():
    roads = helsinki()
    flat = Proj(proj="aeqd", lon_0=24.944, lat_0=60.171, ellps="WGS84")
    shapes = (roads.shape(road) for road in np.flatnonzero(legal_roads(roads, VAN).can_stop))
    streets = shapely.MultiLineString([np.column_stack(flat(*shape.T)) for shape in shapes])
    places = np.random.default_rng(0).uniform(roads.points.min(0), roads.points.max(0), (300, 2))
    expected = shapely.distance(shapely.points(*flat(*places.T)), streets)
    assert Snapper(roads).snap(places)["gap_m"] == pytest.approx(expected, abs=0.3, rel=0.005)


def test_a_stop_on_a_junction_faces_no_particular_way():
    locations = Snapper(roads_of(grid())).snap(np.array([at(600, 0), at(800, 0), at(590, 0)]))
    assert locations["is_free"].tolist() == [True, False, False]  # a junction, a bend, and near one
