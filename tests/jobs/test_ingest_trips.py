import csv
import gzip

import duckdb
import pytest

import coldroute
from coldroute.planning import planner
from tests.support import at, features, grid, write_osm

HEADER = "departure,origin_lon,origin_lat,destination_lon,destination_lat,duration_s\n"


def row(minute, duration_s, destination=(800, 0)):
    cells = (f"2026-06-01 08:{minute:02}", *at(0, 0), *at(*destination), duration_s)
    return ",".join(map(str, cells)) + "\n"


GOOD = "".join(row(minute, 240) for minute in range(20))
DIRTY = row(30, -4) + row(31, 400, (1600, 0)) + "soon,x,y,,,\n" + "later,x,y,,,\n"


def test_rows_are_counted_by_cause_and_loading_again_adds_nothing(town):
    path = town.write("trips.csv", HEADER + GOOD + DIRTY)
    report = coldroute.ingest_trips(path, db=town.db)
    assert report.usable == 20
    assert report.set_aside == {"bad_time": 2, "duration_not_positive": 1, "off_the_map": 1}
    before = coldroute.info(db=town.db)
    (town.folder / "copy.csv.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert coldroute.ingest_trips(path, town.folder / "copy.csv.gz", db=town.db).duplicates == 48
    assert not coldroute.ingest_osm(write_osm(town.folder / "a.osm", grid()), db=town.db).changed
    assert coldroute.info(db=town.db) == before

    overlap = coldroute.ingest_trips(town.write("b.csv", HEADER + GOOD + row(59, 99)), db=town.db)
    assert (overlap.usable, overlap.duplicates) == (1, 20)
    with duckdb.connect(town.db) as db:
        query = "SELECT name, line, cells FROM trips JOIN sources USING (source) WHERE line = 24"
        assert db.sql(query).fetchall() == [("trips.csv", 24, '["soon", "x", "y", "", "", ""]')]


def test_one_refused_file_keeps_the_others_out(town):
    files = town.write("a.csv", HEADER + GOOD), town.write("b.csv", HEADER + "soon,x,y,,,\n")
    with pytest.raises(coldroute.InputError, match=r"b\.csv, line 2"):
        coldroute.ingest_trips(*files, db=town.db)
    assert coldroute.info(db=town.db).usable_trips == 0


def test_swapped_headings_are_refused(town):
    header = HEADER.replace("lon", "x").replace("lat", "lon").replace("x", "lat")
    with pytest.raises(coldroute.InputError, match=r"line 2: .* look swapped"):
        coldroute.ingest_trips(town.write("a.csv", header + GOOD), db=town.db)


def test_without_trips_the_limits_are_used_with_a_warning(town, caplog):
    assert coldroute.fit(db=town.db) is None
    caplog.clear()
    report = coldroute.eta(town.write("a.csv", HEADER + row(0, 240)), db=town.db)
    assert report.predicted_s == (pytest.approx(80, abs=0.2),)
    assert "optimistic" in caplog.text


def test_eta_keeps_the_rows_gives_reasons_and_ignores_their_durations(town):
    coldroute.ingest_trips(town.write("a.csv", HEADER + GOOD), db=town.db)
    coldroute.fit(db=town.db)
    asked = town.write("b.csv", HEADER + DIRTY + row(30, 9999))
    coldroute.eta(asked, db=town.db, out=town.folder / "eta.csv")
    rows = list(csv.reader((town.folder / "eta.csv").read_text().splitlines()))
    assert [cells[:6] for cells in rows] == list(csv.reader(asked.read_text().splitlines()))
    assert [cells[7] for cells in rows] == ["reason", "", "off_the_map", *["bad_time"] * 2, ""]
    assert [cells[6] for cells in rows[2:5]] == [""] * 3
    assert float(rows[1][6]) == float(rows[5][6]) == pytest.approx(240, rel=0.03)


def test_stale_speeds_are_noticed_and_new_roads_bring_trips_back(town, caplog):
    trips = town.write("a.csv", HEADER + GOOD + DIRTY)
    coldroute.ingest_trips(trips, db=town.db)
    coldroute.fit(db=town.db)
    coldroute.ingest_trips(town.write("b.csv", HEADER + row(59, 99)), db=town.db)
    coldroute.eta(trips, db=town.db)
    assert "trips that its speeds have not seen" in caplog.text

    larger = write_osm(town.folder / "larger.osm", grid(9))
    with pytest.raises(coldroute.InputError, match="local times in America/New_York"):
        coldroute.ingest_osm(larger, db=town.db, timezone="Europe/Paris")
    coldroute.ingest_osm(larger, db=town.db)
    city = coldroute.info(db=town.db)
    assert (city.usable_trips, city.fit, "off_the_map" in city.set_aside) == (22, None, False)


def test_an_empty_table_is_no_error(town):
    path = town.write("a.csv", HEADER)
    assert coldroute.ingest_trips(path, db=town.db).rows == 0
    assert coldroute.eta(path, db=town.db).predicted_s == ()


def test_chances_need_a_fit_and_reach_the_outputs(town):
    trips, orders = (
        town.write("a.csv", HEADER + GOOD),
        town.orders(("a", 800, 0, 1, "08:00", "08:01")),
    )
    with pytest.raises(coldroute.InputError, match="`on_time` needs fitted speeds"):
        town.plan(orders, on_time=0.9)
    coldroute.ingest_trips(trips, db=town.db)
    coldroute.fit(db=town.db)
    typical, safe = (
        coldroute.eta(trips, db=town.db, quantile=q).predicted_s[0] for q in (None, 0.9)
    )
    assert safe / typical == pytest.approx(1.47, abs=0.01)  # 30% is assumed, with so few trips
    with pytest.raises(coldroute.InputError, match="`quantile` is 90"):
        coldroute.eta(trips, db=town.db, quantile=90)

    run = town.plan(orders, on_time=0.9)
    (stop,) = (feature["properties"] for feature in features(town.out, "stops"))
    assert 0.9 <= stop["on_time_probability"] < 0.93
    assert stop["arrival_p10"] < stop["arrival"] < stop["arrival_p90"]
    assert coldroute.load_run(db=town.db) == run
    assert coldroute.check(town.out, db=town.db).timed == run.plan()


def test_speeds_from_over_a_year_before_the_day_are_pointed_out(town, caplog):
    coldroute.ingest_trips(town.write("a.csv", HEADER + GOOD), db=town.db)
    coldroute.fit(db=town.db)
    town.plan(town.orders(), date="2027-05-31")
    assert "stale" not in caplog.text
    town.plan(town.orders(), date="2027-07-01")
    assert "from 2026-06-01, over a year before 2027-07-01" in caplog.text


def test_a_fit_during_a_search_is_pointed_out_and_leaves_old_runs_whole(town, caplog, monkeypatch):
    coldroute.ingest_trips(town.write("a.csv", HEADER + GOOD), db=town.db)
    search = planner.find_front
    monkeypatch.setattr(
        planner, "find_front", lambda *a, **k: coldroute.fit(db=town.db) and search(*a, **k)
    )
    first = town.plan(town.orders(("a", 400, 0, 1)))
    assert "speeds changed during the search" in caplog.text
    stops = features(town.out, "stops")
    town.plan(town.orders(("a", 400, 0, 1)))
    assert coldroute.export_run(first.id, db=town.db, out=town.out) == first
    assert features(town.out, "stops") == stops
