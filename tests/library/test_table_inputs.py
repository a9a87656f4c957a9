"""DataFrames, GeoDataFrames and dicts, each beside the file that says the same."""

import datetime as dt
import io
import tomllib
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import coldroute
from coldroute import InputError
from tests.support import at, grid

ROWS = [
    ("a", 400, 5, 30, "08:00", "09:00", 4.5, "fish", "back door"),
    ("b", 805, 600, 60, "", "", 0, "", ""),
    ("c", 0, 700, 45, "07:00", "12:30", 10, "fish", "=1+1"),
    ("d", 600, 400, 20, "10:00", "", 1.234, "", ""),
]
MORE = ",service_min,product,note"
EVENTS = [
    {"time": "06:30", "type": "cancel", "order_id": "b"},
    {"time": dt.time(6, 40), "type": "close", "bbox": (*at(380, 300), *at(420, 350))},
    {"time": "06:45", "type": "add", "order_id": "e", "demand": np.int64(5)}
    | dict(zip(("lon", "lat"), at(200, 800), strict=True)),
]


def points(frame, crs, lon="lon", lat="lat"):
    geometry = gpd.points_from_xy(frame[lon], frame[lat], crs=4326)
    return gpd.GeoDataFrame(frame.drop(columns=[lon, lat]), geometry=geometry).to_crs(crs)


def typed(frame):
    starts = [dt.time.fromisoformat(t) if pd.notna(t) else None for t in frame.window_start]
    ends = pd.to_datetime("2026-06-02 " + frame.window_end).dt.tz_localize("America/New_York")
    service = frame.service_min.astype("float32")
    return frame.convert_dtypes().assign(
        window_start=starts, window_end=ends.dt.tz_convert("UTC"), service_min=service
    )


def without_lines(run):
    return [replace(order, line=0) for order in run.orders.values()]


FORMS = {
    "DataFrame": lambda frame: frame,
    "indexed": lambda frame: frame.set_index("id").iloc[::-1],
    "typed": typed,
    "with an empty row": lambda frame: frame.reindex([0, 1, 9, 2, 3]),
    "WGS 84": lambda frame: points(frame, 4326),
    "UTM": lambda frame: points(frame, 32618),
    "feet": lambda frame: points(frame, 2263).rename_geometry("where"),
    "no EPSG code": lambda frame: points(frame, "+proj=aeqd +lat_0=40.7 +lon_0=-74"),
    "stale columns": lambda frame: points(frame, 3857).assign(lon=1.0, lat=2.0),
    "records": lambda frame: frame.to_dict("records"),
    "generator": lambda frame: (row for row in frame.to_dict("records")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_same_orders_gives_one_plan(town, form):
    file = town.orders(*ROWS, more=MORE)
    expected, run = town.plan(file), town.plan(FORMS[form](pd.read_csv(file)))
    assert without_lines(run) == without_lines(expected)
    assert run.front == expected.front
    assert coldroute.load_run(db=town.db).orders_file == "orders"


def test_a_frame_is_left_as_it_was(town):
    frame = points(pd.read_csv(town.orders(*ROWS, more=MORE)), 32618).set_index("id")
    before = frame.copy()
    town.plan(frame)
    pd.testing.assert_frame_equal(frame, before)


def test_bad_cells_are_named_by_the_index_of_their_rows(town):
    frame = pd.read_csv(town.orders(*ROWS, more=MORE)).set_axis([10, 20, 30, 40])
    frame.loc[20, "demand"], frame.loc[30, "lat"], frame.loc[40, "id"] = -1, np.nan, "a"
    with pytest.raises(InputError) as raised:
        town.plan(frame)
    assert [line.split(". ")[0] for line in str(raised.value).splitlines()] == [
        "orders, row 20: demand is -1",
        "orders, row 30: lat is empty",
        "orders, row 40: id 'a' is also on row 10",
    ]


def test_an_error_from_the_map_names_the_row_too(town):
    frame = pd.read_csv(town.orders(*ROWS, more=MORE)).set_index("id")
    frame.loc["c", ["lon", "lat"]] = frame.loc["c", ["lat", "lon"]].to_numpy()
    with pytest.raises(InputError, match=r"^orders, row c: .* look swapped"):
        town.plan(frame)


def test_a_shape_that_is_no_point_is_refused(town):
    frame = points(pd.read_csv(town.orders(*ROWS, more=MORE)), 32618)
    frame.loc[2, "geometry"] = frame.geometry[2].buffer(5)
    with pytest.raises(InputError, match=r"^orders, row 2: it is a Polygon"):
        town.plan(frame)


@pytest.mark.parametrize("value", [7, {"id": ["a"]}, [("a", 1)], io.StringIO("id\n"), b"id"])
def test_what_is_no_table_is_refused(town, value):
    with pytest.raises(InputError, match=r"^orders: this \w+ is not a table"):
        town.plan(value)


def test_a_fleet_as_a_dict_gives_the_plan_of_its_file(town):
    orders = town.orders(*ROWS, more=MORE)
    file = town.fleet(more='skills = ["a \\"lift\\""]\ncompartments = { cold = 80 }')
    fleet = tomllib.loads(file.read_text())
    fleet["depots"][0]["open"] = dt.time(6)
    fleet["vehicles"][0] |= {"count": np.int64(3), "max_km": None, "skills": {'a "lift"'}}
    fleet["products"]["ice cream]\n[x"] = {"value": np.float32(2)}
    run = town.plan(orders, fleet)
    assert run.front == town.plan(orders, file).front
    assert tomllib.loads(run.fleet_toml)["products"]["ice cream]\n[x"] == {"value": 2.0}
    assert coldroute.check(run, db=town.db).ok


@pytest.mark.parametrize(
    ("section", "change", "message"),
    [
        ("vehicles", {"count": -1}, r"key vehicles\[1\].count: count is -1"),
        ("vehicles", {"capcity": 5}, r"key vehicles\[1\].capcity: .* Did you mean 'capacity'"),
        ("vehicles", {"max_km": object()}, r"key vehicles\[1\].max_km: this object"),
        ("depots", {"lon": 10}, r"key depots\[1\]: depot 'second': It is .* km from"),
    ],
)
def test_a_bad_key_of_a_fleet_is_named_by_its_path(town, section, change, message):
    fleet = tomllib.loads(town.fleet(more='depot = "yard"').read_text())
    fleet[section].append(fleet[section][0] | {"id": "second"} | change)
    with pytest.raises(InputError, match=f"^fleet, {message}"):
        town.plan(town.orders(*ROWS, more=MORE), fleet)


def test_events_as_dicts_a_frame_or_a_file_are_the_same_events(town):
    run, search = town.plan(town.orders(*ROWS, more=MORE)), coldroute.Search(iterations=5)
    box, (lon, lat) = ";".join(map(str, EVENTS[1]["bbox"])), at(200, 800)
    text = "time,type,order_id,bbox,demand,lon,lat\n06:30,cancel,b\n"
    file = town.write("events.csv", f"{text}06:40,close,,{box}\n06:45,add,e,,5,{lon},{lat}")
    forms = file, EVENTS, pd.DataFrame(EVENTS)
    first, *others = (
        coldroute.reschedule(run, events, db=town.db, dry_run=True, search=search)
        for events in forms
    )
    assert len(first.revision.events) == 3
    for other in others:
        assert (other.revision, other.front) == (first.revision, first.front)
    assert coldroute.reschedule(run, [], db=town.db).id == run.id
    with pytest.raises(InputError, match=r"^events, item 1: run 1 has no order 'z'"):
        coldroute.reschedule(run, [EVENTS[0], EVENTS[0] | {"order_id": "z"}], db=town.db)


@pytest.fixture
def trips():
    ends = np.array([(*at(0, 0), *at(800, 100 * row)) for row in range(8)])
    names = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]
    departures = pd.date_range("2026-06-01 08:00", periods=8, freq="7min")
    return pd.DataFrame(ends, columns=names).assign(departure=departures, duration_s=200)


def test_trips_in_a_frame_are_those_of_its_file(town, trips):
    layer = points(trips[4:], 2263, "origin_lon", "origin_lat")
    assert coldroute.ingest_trips(trips[:4], layer, db=town.db).usable == 8
    trips.to_csv(file := town.folder / "trips.csv", index=False)
    assert coldroute.ingest_trips(file, db=town.db).duplicates == 8
    assert coldroute.info(db=town.db).trip_files == {"trips[0]": 4, "trips[1]": 4}


def test_eta_answers_beside_the_rows_that_were_asked(town, trips):
    trips.to_csv(file := town.folder / "trips.csv", index=False)
    of_file = coldroute.eta(file, db=town.db).to_dataframe()
    assert of_file.departure[0] == pd.Timestamp("2026-06-01 08:00", tz="America/New_York")
    assert of_file.predicted_s[0] == pytest.approx(80, abs=1)  # 800 m at 10 m/s
    assert (of_file.duration_s - of_file.predicted_s).gt(0).all()

    asked = trips.assign(reason="mine").reindex([7, 99, 0, 3])
    asked.loc[3, "origin_lon"] = 10.0
    report = coldroute.eta(asked, db=town.db)
    answers = report.to_dataframe()
    assert answers.index.tolist() == [7, 99, 0, 3]
    assert report.predicted_s == (of_file.predicted_s[7], None, of_file.predicted_s[0], None)
    assert answers.reason.tolist() == ["", "not_a_trip", "", "off_the_map"]
    assert answers.input_reason[7] == "mine"


@pytest.mark.parametrize("columns", [None, ["from_node", "to_node", "speed_kmh"]])
def test_speeds_in_a_frame_may_have_no_header(town, columns):
    (first, *_), (second, *_) = grid()[0].nodes[:2]
    frame = pd.DataFrame([(first, second, 18.0)], columns=columns)
    report = coldroute.ingest_speeds(frame, db=town.db)
    assert (report.rows, report.matched) == (1, 1)


def test_capture_and_simulate_take_frames(town):
    frame = pd.read_csv(town.orders(*ROWS, more=MORE)).assign(known_at=dt.time(6, 30))
    day = {"fleet": tomllib.loads(town.fleet().read_text()), "db": town.db}
    assert (
        coldroute.capture(points(frame, 32618), provider="google", dry_run=True, **day).places == 5
    )
    day |= {"date": "2026-06-02", "search": coldroute.Search(iterations=2)}
    routes = coldroute.simulate(frame, **day).plan().routes.values()
    assert sum(len(route.stops) for route in routes) == 4
    assert min(route.departure for route in routes).time() >= dt.time(6, 30)
    with pytest.raises(InputError, match=r"^orders, row 0: known_at 'soon'"):
        coldroute.simulate(frame.assign(known_at="soon"), **day)
