import numpy as np
import pytest

from coldroute.errors import Source
from coldroute.ingest.crs import read_crs, to_gcj02
from coldroute.ingest.fleet.reader import parse_fleet
from tests.fixtures.town import Town
from tests.support import features

BEIJING = 116.4, 39.9
# The check values of the eviltransform package, and the Web Mercator formula.
WRITTEN = {
    "gcj02": (116.406243, 39.901404),
    "BD-09": (116.412628, 39.907734),
    "EPSG:3857": (
        6_378_137 * np.radians(116.4),
        6_378_137 * np.log(np.tan(np.radians(45 + 39.9 / 2))),
    ),
}


def test_gcj02_is_undone_to_a_centimetre_and_leaves_the_rest_of_the_world_alone():
    for point in np.random.default_rng(0).uniform((80, 20), (130, 50), (200, 2)):
        assert read_crs("gcj02").to_wgs84(*to_gcj02(*point)) == pytest.approx(point, abs=1e-7)
    assert read_crs("gcj02").to_wgs84(24.9, 60.2) == (24.9, 60.2)


@pytest.mark.parametrize("crs", WRITTEN)
def test_places_orders_and_depots_are_stored_and_exported_in_wgs84(serve, tmp_path, cli, crs):
    service, (x, y) = serve("baidu"), WRITTEN[crs]
    town = Town(tmp_path, service.db)
    fleet = "[[depots]]\nid = 'd'\nlon = {}\nlat = {}\n[[vehicles]]\nid = 'van'\ncapacity = 9\n"
    (depot,) = parse_fleet(f"crs = '{crs}'\n{fleet.format(x, y)}", Source("fleet.toml")).depots
    assert (depot.lon, depot.lat) == pytest.approx(BEIJING, abs=2e-6)

    fleet = town.write("fleet.toml", fleet.format(116.45, 39.95))
    orders = town.write("places.csv", f"id,x,y,demand\na,{x},{y},1\n")
    assert cli(*service.command, "--crs", crs, "--fleet", fleet)[0] == 0
    assert min(service.stored())[0] == pytest.approx(BEIJING, abs=2e-6)
    given = ["--db", town.db, "--crs", crs, "--fleet", fleet, "--date", "2026-06-02"]
    code, _, err = cli("plan", orders, *given, "--out", town.out, "--iterations", 2)
    assert (code, "depots are read as WGS 84" in err) == (0, True)
    (stop,) = features(town.out, "stops")
    assert stop["geometry"]["coordinates"] == pytest.approx(BEIJING, abs=2e-6)
    assert cli("check", town.out, "--db", town.db)[0] == 0
    assert cli("check", town.out, *given, "--orders", orders)[0] == 0
