import datetime as dt
import math
from zoneinfo import ZoneInfo

import duckdb
import pytest

from coldroute import InputError
from coldroute.ingest.observations.trips import read_trips
from coldroute.ingest.tables.reader import TableOptions

ZONE = ZoneInfo("America/New_York")
HEADER = "departure,origin_lon,origin_lat,destination_lon,destination_lat,duration_s\n"
ENDS = "-74,40.7,-73.99,40.71"
WHEN = dt.datetime(2026, 4, 13, 18, 30, tzinfo=ZONE).timestamp()


def read(tmp_path, text, **options):
    (tmp_path / "trips.csv").write_text(text)
    return read_trips(tmp_path / "trips.csv", ZONE, TableOptions(**options), timed=True)


@pytest.mark.parametrize(
    "text",
    [
        "2026-04-13 18:30:00",
        "2026-04-13T22:30Z",
        "2026-04-14T00:30:00.000+02:00",
        "2026/4/13 18:30",
        "4/13/2026 6:30:00 PM",
        "13.04.2026 18:30",
        "13 Apr 2026 18:30",
        "13-Apr-26 6:30 pm",
        '"April 13th, 2026 at 6:30 PM"',
        '"Mon, 13 Apr 2026 22:30:00 GMT"',
        "2026年4月13日 18:30",
        "20260413T183000",
        "46125.7708333",
        "46125.77083",
        "1776119400",
    ],
)
def test_spellings_of_one_moment(tmp_path, text):
    file = read(tmp_path, f"{HEADER}{text},{ENDS},300\n2026-04-13 18:30,{ENDS},300")
    assert file.trips.departure_s.tolist() == [WHEN, WHEN]


def test_an_ambiguous_date_needs_a_flag(tmp_path):
    text = f"{HEADER}03/04/2026 10:00,{ENDS},300"
    with pytest.raises(InputError, match=r"line 2: .* `day_first=True` or `day_first=False`"):
        read(tmp_path, text)
    (april,), (march,) = (
        read(tmp_path, text, day_first=d).trips.departure_s for d in (True, False)
    )
    assert [dt.datetime.fromtimestamp(t, ZONE).month for t in (april, march)] == [4, 3]


def test_a_duration_from_arrival_is_real_time_across_a_clock_change(tmp_path):
    header = "pickup_datetime,pickup_longitude,pickup_latitude,dropoff_lng,dropoff_lat,Done,Mi\n"
    row = f"2026-03-08 01:55,{ENDS},2026-03-08 03:05,2"
    trips = read(tmp_path, header + row, columns={"arrival": "done", "distance_mi": "Mi"}).trips
    assert (trips.duration_s[0], trips.distance_m[0]) == (600, pytest.approx(3218.688))


def test_each_rejected_row_has_its_cause(tmp_path):
    rows = {
        f"2026-04-13 10:00,{ENDS},300": "",
        f"2026-04-13 10:00,{ENDS},300,stray": "stray_cells",
        f"yesterday,{ENDS},300": "bad_time",
        f"2026-04-13,{ENDS},300": "bad_time",
        f"2026-03-08 02:30,{ENDS},300": "bad_time",
        f"2026-11-01 01:30,{ENDS},300": "ambiguous_time",
        "2026-04-13 10:00,0,0,-74,40.7,300": "zero_coordinates",
        "2026-04-13 10:00,-74,400,-74,40.7,300": "bad_coordinates",
        "2026-04-13 10:00,-74": "bad_coordinates",
        f"2026-04-13 10:00,{ENDS},": "no_duration",
        f"2026-04-13 10:00,{ENDS},-5": "duration_not_positive",
        "2026-04-13 10:00,-74,40.7,-74,40.7,300": "too_short",
        f"2026-04-13 10:00,{ENDS},86000": "too_long",
        f"2026-04-13 10:00,{ENDS},9000": "too_slow",
        f"2026-04-13 10:00,{ENDS},31": "too_fast",
    }
    assert read(tmp_path, HEADER + "\n".join(rows)).rejection_causes().tolist() == list(
        rows.values()
    )


def test_parquet(tmp_path):
    read(tmp_path, f"{HEADER}2026-04-13 18:30:00,{ENDS},300")
    duckdb.read_csv(tmp_path / "trips.csv").write_parquet(str(tmp_path / "trips.parquet"))
    trips = read_trips(tmp_path / "trips.parquet", ZONE, timed=True).trips
    assert (trips.departure_s[0], trips.duration_s[0], *trips.origin[0]) == (WHEN, 300, -74, 40.7)


def test_numbers_that_may_have_thousands_are_all_named_and_a_flag_settles_them(tmp_path):
    text = HEADER + f'2026-04-13 10:00,{ENDS},"1,240"\n' * 2
    with pytest.raises(
        InputError, match=r"(?s)line 2: duration_s '1,240'.*line 3.*decimal_comma=False"
    ):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal_comma=False).trips.duration_s[0] == 1240
    assert read(tmp_path, text, decimal_comma=True).trips.duration_s[0] == 1.24


@pytest.mark.parametrize("duration", ["1 240", '"1,240.0"', "1'240", "1240 s", "0:20:40"])
def test_spellings_of_one_duration(tmp_path, duration):
    file = read(tmp_path, f"{HEADER}2026-04-13 10:00,{ENDS},{duration}")
    assert file.trips.duration_s[0] == 1240


def test_an_arrival_settles_the_order_of_day_and_month_for_its_departure(tmp_path):
    text = HEADER.replace("duration_s", "arrival") + f"12/04/2026 23:55,{ENDS},13/04/2026 00:05"
    assert read(tmp_path, text).trips.duration_s[0] == 600


def test_serial_dates_without_times_are_not_taken_for_midnights(tmp_path):
    assert read(tmp_path, f"{HEADER}46125,{ENDS},300").rejection_causes().tolist() == ["bad_time"]


def test_a_distance_with_no_unit_is_named_with_its_flag(tmp_path, caplog):
    text = f"{HEADER.strip()},Trip Distance\n2026-04-13 10:00,{ENDS},300,2"
    assert math.isnan(read(tmp_path, text).trips.distance_m[0])
    (warning,) = caplog.messages
    assert "'Trip Distance' names no unit" in warning
    assert "`columns={'distance_m': 'Trip Distance'}` (or distance_km, distance_mi)" in warning


@pytest.mark.parametrize(
    ("header", "last"),
    [
        ("depart_time,o_lon,o_lat,d_lon,d_lat,Travel time (h)", "0.25"),
        ("startTime,lngOrigin,latOrigin,lngDestination,latDestination,tripMinutes", "15"),
        (
            "Trip_Pickup_DateTime,Start_Lon,Start_Lat,End_Lon,End_Lat,Trip_Dropoff_DateTime",
            "2026-04-13 10:15",
        ),
        (
            "Trip Start Timestamp,Pickup Centroid Longitude,Pickup Centroid Latitude,"
            "Dropoff Centroid Longitude,Dropoff Centroid Latitude,Trip End Timestamp",
            "04/13/2026 10:15:00 AM",
        ),
    ],
)
def test_headings_are_recognised_by_their_words_and_unit(tmp_path, caplog, header, last):
    trips = read(tmp_path, f"{header}\n2026-04-13 10:00,1,2,3,4,{last}").trips
    assert (*trips.origin[0], *trips.destination[0], trips.duration_s[0]) == (1, 2, 3, 4, 900)
    assert not caplog.messages


def test_a_guessed_column_that_cannot_be_read_is_left_out(tmp_path, caplog):
    text = f'{HEADER.strip()},Length (km)\n2026-04-13 10:00,{ENDS},300,"1,200"'
    assert math.isnan(read(tmp_path, text).trips.distance_m[0])
    assert "'Length (km)' is not used" in caplog.text


def test_the_unit_of_a_mapped_heading_counts(tmp_path):
    text = f"{HEADER.replace('duration_s', 'Driven mins')}2026-04-13 10:00,{ENDS},5"
    assert read(tmp_path, text, columns={"duration_s": "Driven mins"}).trips.duration_s[0] == 300
