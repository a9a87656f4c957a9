import pytest

import coldroute
from tests.support import node

A, B, C, FAR = (node(*corner)[0] for corner in [(0, 0), (200, 0), (400, 0), (9000, 0)])


def kmh(town, hour_of_week, tail=A, head=B):
    return coldroute.to_networkx(db=town.db, hour_of_week=hour_of_week)[tail][head][0]["speed_kph"]


def test_osrm_files_set_each_hours_speeds_and_count_what_matches_no_road(town, cli):
    rush = town.write("rush.csv", f"{A},{B},9\n{B},{A},30,1.5,a comment\n{A},{FAR},20\n{B},{C},0\n")
    report = coldroute.ingest_speeds(rush, db=town.db, hour=8)
    assert (report.rows, report.matched, report.unmatched, report.unreadable) == (4, 2, 1, 1)
    assert coldroute.ingest_speeds(rush, db=town.db, hour="8").duplicates == 3
    night = town.write("night.csv", f"{A},{B},40\n{B},{A},40\n")
    assert cli("ingest", "speeds", night, "--hour", "Tue 2", "--db", town.db)[0] == 0
    assert coldroute.info(db=town.db).fit_is_stale
    assert coldroute.fit(db=town.db).readings == 4
    found = kmh(town, 8), kmh(town, 4 * 24 + 8), kmh(town, 8, B, A), kmh(town, 24 + 2)
    assert found == pytest.approx((9, 9, 30, 40), rel=0.15)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("year,month,day,hour,speed_mph_mean", "2020,1,7,17,10"),
        ("year,quarter,hour_of_day,speed_kph_mean", "2020.0,1.0,17.0,16.09"),
    ],
)
def test_uber_segments_may_span_several_roads(town, header, row):
    text = f"osm_way_id,osm_start_node_id,osm_end_node_id,{header}\n1,{A},{C},{row}\n"
    assert coldroute.ingest_speeds(town.write("uber.csv", text), db=town.db).matched == 1
    coldroute.fit(db=town.db)
    assert (kmh(town, 24 + 17), kmh(town, 24 + 17, B, C)) == pytest.approx((16.09, 16.09), rel=0.03)


@pytest.mark.parametrize(
    ("text", "hour", "message"),
    [
        ("from_node,to_node,speed\n1,2,30\n", None, "no column gives a speed with its unit"),
        ("1,2,fast\n", None, "line 1: neither this row"),
        ("1,2,30\n", "25", "`hour` '25'"),
    ],
)
def test_bad_files_are_refused(town, text, hour, message):
    with pytest.raises(coldroute.InputError, match=message):
        coldroute.ingest_speeds(town.write("a.csv", text), db=town.db, hour=hour)
