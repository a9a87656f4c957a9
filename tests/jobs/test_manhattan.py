"""The main job on real roads and trips."""

import pandas as pd
import pytest

import coldroute
from coldroute.ingest.osm import osm_file
from tests.support import DATA, features, illegal_steps, legal_arcs, line_length_m, needs_data

pytestmark = [needs_data, pytest.mark.slow]
MANHATTAN = DATA / "manhattan"


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("manhattan") / "nyc.duckdb"
    coldroute.ingest_osm(MANHATTAN / "roads.osm.pbf", db=path, timezone="America/New_York")
    coldroute.ingest_trips(MANHATTAN / "trips_train.csv.gz", db=path)
    coldroute.fit(db=path)
    return path


def test_unseen_trips_are_predicted_within_153_s(db, tmp_path):
    coldroute.eta(MANHATTAN / "trips_test.csv.gz", db=db, out=tmp_path / "eta.csv")
    rows = pd.read_csv(tmp_path / "eta.csv")
    assert rows.predicted_s.count() == 28_388
    assert (rows.predicted_s - rows.duration_s).abs().mean() <= 153


def test_all_orders_are_served_along_legal_streets(db, tmp_path):
    inputs = {"fleet": MANHATTAN / "fleet.toml", "date": "2016-04-12", "db": db, "out": tmp_path}
    coldroute.plan(MANHATTAN / "orders_200.csv", search=coldroute.Search(iterations=5), **inputs)
    report = coldroute.check(tmp_path, db=db)
    assert (report.ok, report.served) == (True, 200)
    arcs = legal_arcs(osm_file.read_extract(MANHATTAN / "roads.osm.pbf").ways)
    for route in features(tmp_path, "routes"):
        line = route["geometry"]["coordinates"]
        assert illegal_steps(line, arcs) == []
        assert line_length_m(line) == pytest.approx(route["properties"]["distance_m"], rel=1e-3)
