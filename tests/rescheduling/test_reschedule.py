import datetime as dt
import json
import math
from itertools import pairwise

import numpy as np
import pytest
import shapely

import coldroute
from coldroute import InputError, Search
from coldroute.jobs import reschedule as job
from coldroute.model.geometry import from_wkb
from tests.support import at, features, grid, illegal_steps, legal_arcs, line_length_m

SEARCH = Search(iterations=20, threads=1)
MORE = ",service_min,product"
# One van drives east along the first street and north along the last avenue.
ROUND = [
    ("a", 100, -5, 10, "08:00", "08:00", 10, "fish"),
    ("b", 700, -5, 10, "08:00", "08:20", 10, "fish"),
    ("c", 805, 300, 10, "08:00", "10:00", 10, "fish"),
    ("d", 805, 700, 10, "08:00", "08:40", 10, "fish"),
]


def revise(town, *events, run="latest", search=SEARCH, **settings):
    file = town.write("events.jsonl", "\n".join(map(json.dumps, events)))
    return coldroute.reschedule(run, file, db=town.db, out=town.out, search=search, **settings)


def stops(run):
    routes = run.plan().routes.items()
    return {stop.order_id: (name, stop) for name, route in routes for stop in route.stops}


def sequence(run, vehicle="van-1"):
    return "".join(stop.order_id for stop in run.plan().routes[vehicle].stops)


def new_order(time, order_id, east_m, north_m, **more):
    lon, lat = at(east_m, north_m)
    return {
        "time": time,
        "type": "add",
        "id": order_id,
        "lon": lon,
        "lat": lat,
        "demand": 5,
        **more,
    }


def closure(time, east_m, north_m, **more):
    lon, lat = at(east_m, north_m)
    return {"time": time, "type": "close", "lon": lon, "lat": lat, "radius_m": 10, **more}


def passes(route, east_m, north_m):
    return shapely.LineString(route.line).distance(shapely.Point(at(east_m, north_m))) < 1e-5


@pytest.fixture
def planned(town):
    run = town.plan(town.orders(*ROUND, more=MORE), town.fleet(count=2))
    assert (list(run.plan().routes), sequence(run)) == (["van-1"], "abcd")
    return run


def test_a_late_van_keeps_its_stop_and_reorders_the_rest_for_the_least_lateness(town, planned):
    revised = revise(
        town, {"time": "08:10:30", "type": "late", "vehicle": "van-1", "delay_min": 15}
    )
    assert sequence(revised) == "abdc"
    assert stops(revised)["a"] == stops(planned)["a"]
    b, was = stops(revised)["b"][1], stops(planned)["b"][1]
    assert (b.arrival - was.arrival, b.late_s) == (dt.timedelta(minutes=15), 360)
    assert b.quality_loss == pytest.approx(
        200 * (1 - math.exp(-0.02 * 970 / 3600 - 0.003 / 6)), rel=1e-3
    )
    assert (revised.revision.revises, revised.revision.number) == (planned.id, 1)
    assert "Serve these in a new order: d, c." in [c.message for c in revised.revision.changes]
    assert "reordered" in (town.out / "changes.csv").read_text()
    assert coldroute.load_run(db=town.db) == revised
    faults = coldroute.check(town.out, db=town.db).violations
    assert [fault.message for fault in faults] == ["van-1 is 6.0 min late at b"]


def test_an_event_that_is_reported_twice_changes_nothing(town, planned):
    late = {"time": "08:05", "type": "late", "vehicle": "van-1", "delay_min": 3}
    first = revise(town, late, late)
    assert stops(first)["a"][1].departure.minute == 13
    assert revise(town, late, run=planned.id) == first
    second = revise(
        town, late, {"time": "08:15", "type": "cancel", "order_id": "d"}, run=planned.id
    )
    assert (second.revision.revises, second.revision.events) == (
        first.id,
        ("08:15: d is cancelled.",),
    )
    assert [run.revises for run in coldroute.runs(db=town.db)] == [None, planned.id, first.id]
    assert (sequence(second), second.plan().unassigned[0].code) == ("abc", "cancelled")


def test_a_dry_run_shows_the_revision_and_stores_nothing(town, planned):
    shown = revise(town, {"time": "08:05", "type": "cancel", "order_id": "c"}, dry_run=True)
    assert (sequence(shown), len(features(town.out, "stops"))) == ("abd", 3)
    assert len(coldroute.runs(db=town.db)) == 1


def test_an_event_that_touches_nobody_leaves_the_timetable_as_it_was(town, planned):
    revised = revise(town, closure("08:10:30", 100, 400))
    assert (revised.plan().routes, revised.revision.changes) == (planned.plan().routes, ())


@pytest.mark.parametrize("time", ["08:05", "08:10:05"], ids=["at a stop", "in mid-drive"])
def test_paths_go_round_a_closure(town, planned, time):
    assert passes(planned.plan().routes["van-1"], 500, 0)
    route = revise(town, closure(time, 500, 0)).plan().routes["van-1"]
    assert not passes(route, 500, 0)
    assert line_length_m(from_wkb(route.legs_wkb[1])) == pytest.approx(1000, abs=1)
    assert (route.stops[1].arrival - route.stops[0].departure).seconds == pytest.approx(100, abs=1)
    assert illegal_steps(route.line, legal_arcs(grid())) == []


def test_a_closure_that_is_over_is_driven_through_and_one_all_day_cuts_a_stop_off(town, planned):
    revised = revise(town, closure("08:01", 500, 0, duration_min=5), closure("08:01", 800, 300))
    assert line_length_m(from_wkb(revised.plan().routes["van-1"].legs_wkb[1])) == pytest.approx(
        600, abs=1
    )
    assert [(left.order_id, left.code) for left in revised.plan().unassigned] == [("c", "closed")]


@pytest.mark.parametrize(
    "where",
    [
        {"way_id": grid()[0].id},
        {"bbox": [*at(-10, -10), *at(810, 10)]},
        {"from_order": "a", "to_order": "b"},
    ],
)
def test_roads_are_slowed_by_way_area_or_leg(town, planned, where):
    a, b, *_ = (
        revise(town, {"time": "08:05", "type": "slow", "factor": 0.8, **where})
        .plan()
        .routes["van-1"]
        .stops
    )
    assert (b.arrival - a.departure).seconds == pytest.approx(75, abs=1)


def test_a_new_order_at_noon_is_fetched_from_a_depot_and_loaded_goods_stay_on_their_van(town):
    rows = [
        (n, 200 * i + 100, -5, 10, f"{h}:00", f"{h}:00", 5, "")
        for i, (n, h) in enumerate(zip("abc", (11, 13, 14), strict=True))
    ]
    planned = town.plan(town.orders(*rows, more=MORE), town.fleet(count=1, more="reload_min = 10"))
    revised = revise(town, new_order("12:00", "n", 700, -5))
    (reload,) = revised.plan().routes["van-1"].pauses
    assert [stops(revised)[n] for n in "ab"] == [stops(planned)[n] for n in "ab"]
    assert (reload.after, reload.depot, reload.start.hour) == (2, "yard", 13)
    assert reload.end - reload.start >= dt.timedelta(minutes=10)
    assert stops(revised)["n"][1].loaded_at == reload.end
    assert stops(revised)["c"][1].loaded_at == stops(planned)["c"][1].loaded_at
    assert coldroute.check(town.out, db=town.db).ok


@pytest.mark.parametrize(("demand", "reloads"), [(60, 0), (61, 1)])
def test_interchangeable_stock_serves_a_new_order_while_it_lasts(town, demand, reloads):
    town.plan(
        town.orders(*ROUND, more=MORE), town.fleet(count=1, more="interchangeable_stock = true")
    )
    revised = revise(town, new_order("08:15", "n", 805, 500, demand=demand))
    assert (len(stops(revised)), len(revised.plan().routes["van-1"].pauses)) == (5, reloads)


def test_a_broken_van_stops_where_it_is_and_its_orders_are_loaded_afresh(town, planned):
    revised = revise(town, {"time": "08:10:30", "type": "breakdown", "vehicle": "van-1"})
    broken, spare = revised.plan().routes.values()
    assert (sequence(revised), sorted(sequence(revised, "van-2"))) == ("a", ["b", "c", "d"])
    assert (broken.line[-1], broken.end_depot) == (pytest.approx(at(400, 0), abs=1e-5), "")
    assert spare.departure >= broken.return_time
    later = revise(town, new_order("09:30", "n", 300, -5))
    assert (later.plan().routes["van-1"], stops(later)["n"][0]) == (broken, "van-2")


@pytest.mark.parametrize(("time", "minute"), [("08:15", 15), ("08:24", 24)], ids=["early", "late"])
def test_a_stop_that_is_done_sets_the_clock(town, planned, time, minute):
    revised = revise(town, {"time": time, "type": "done", "order_id": "b"})
    _, b, third, _ = revised.plan().routes["van-1"].stops
    assert (b.departure.minute, (third.arrival - b.departure).seconds < 90) == (minute, True)


def test_when_the_only_van_breaks_down_its_orders_are_left_out(town):
    town.plan(town.orders(*ROUND, more=MORE), town.fleet(count=1))
    revised = revise(town, {"time": "07:00", "type": "breakdown", "vehicle": "van-1"})
    assert (revised.plan().routes, {u.code for u in revised.plan().unassigned}) == (
        {},
        {"no_vehicle"},
    )


def test_a_revision_that_another_job_stores_meanwhile_is_followed_on_from(
    town, planned, monkeypatch
):
    def overtaken(*arguments):
        monkeypatch.undo()
        revise(town, {"time": "08:02", "type": "cancel", "order_id": "c"})
        return job.load_travel_times(*arguments)

    monkeypatch.setattr(job, "load_travel_times", overtaken)
    revised = revise(town, {"time": "08:03", "type": "cancel", "order_id": "d"})
    assert (revised.revision.number, sequence(revised)) == (2, "ab")


def test_goods_that_would_be_aboard_too_long_are_not_delivered(town):
    fleet = town.fleet(count=1)
    fleet.write_text(fleet.read_text() + "max_aboard_min = 40\n")
    town.plan(town.orders(*ROUND, more=MORE), fleet)
    revised = revise(town, {"time": "08:05", "type": "late", "vehicle": "van-1", "delay_min": 60})
    assert [left.code for left in revised.plan().unassigned] == ["too_long_aboard"] * 3


def test_two_opt_reorders_and_says_that_it_places_no_new_order(town, planned):
    late = {"time": "08:10:30", "type": "late", "vehicle": "van-1", "delay_min": 15}
    revised = revise(
        town, late, new_order("08:10:30", "n", 300, -5), search=Search(algorithm="two-opt")
    )
    assert (sequence(revised), revised.plan().unassigned[0].code) == ("abdc", "two_opt")


def test_a_table_of_events_works_from_the_command_line(town, planned, cli):
    file = town.write("events.csv", "Time;Event;Vehicle;Delay min\n8:05 AM;Delay;VAN-1;20\n")
    code, out, _ = cli("reschedule", 1, file, "--db", town.db, "--out", town.out, "--iterations", 5)
    assert (code, "b is at 08:31, not 08:11. That is 11 min late." in out) == (0, True)
    assert max(f["properties"]["late_min"] for f in features(town.out, "stops")) == 11


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"type": "closd"}, "Did you mean 'close'"),
        ({"type": "close"}, "name the roads in one way"),
        ({"type": "close", "way_id": 7, "duration": 30}, "'duration' does not say how long"),
        ({"type": "close", "way_id": 7, "until": "10:00"}, "Give duration_min"),
        ({"type": "close", "way_id": 7}, "way 7 is not among"),
        ({"type": "close", "bbox": "1;2;3;4"}, "no road lies in this area"),
        ({"type": "close", "from_order": "a", "to_order": "d"}, "no such leg"),
        ({"type": "slow", "way_id": 7, "factor": 2}, "0.5 takes twice as long"),
        ({"type": "late", "vehicle": "van-9", "delay_min": 5}, "van-1 to van-2"),
        ({"type": "late", "vehicle": "van-1"}, "delay_min is empty"),
        ({"type": "done", "order_id": "z"}, "has no order 'z'"),
        ({"type": "done", "order_id": "b", "time": "2:00"}, "before the first shift starts"),
        (new_order("09:00", "a", 0, 0), "an order 'a' already"),
        ({"type": "cancel", "order_id": "a", "time": "2026-06-09T09:00"}, "not on 2026-06-02"),
    ],
)
def test_a_bad_event_is_refused_by_its_line_and_nothing_is_stored(town, planned, event, words):
    with pytest.raises(InputError, match=f"line 2: .*{words}"):
        revise(town, {"time": "08:05", "type": "done", "order_id": "a"}, {"time": "09:00", **event})
    assert len(coldroute.runs(db=town.db)) == 1


@pytest.mark.parametrize(
    "event",
    [
        {"type": "slow", "way_id": 7, "factor": "half"},
        {"type": "slow", "way_id": 7, "factor": -1},
        {"type": "done", "order_id": "a", "time": "noonish"},
    ],
)
def test_one_bad_cell_gets_one_complaint(town, planned, event):
    with pytest.raises(InputError) as raised:
        revise(town, {"time": "09:00", **event})
    assert str(raised.value).count("line 1:") == 1


def test_a_name_does_not_turn_json_lines_into_geojson(town, planned):
    order = new_order("08:05", "n", 300, -5, name="Feature Foods", note="coordinates from the app")
    assert revise(town, order).orders["n"].name == "Feature Foods"


def test_a_delay_is_read_from_its_own_column_first(town, planned):
    late = {"time": "08:05", "type": "late", "vehicle": "van-1", "delay_min": 5, "duration_min": 60}
    assert "van-1 is 5 min late" in revise(town, late).revision.events[0]


RULES = """\
max_trips = 4
reload_min = 6
break_min = 15
break_earliest = "08:40"
break_latest = "09:20"
[[vehicles]]
id = "bike"
capacity = 50
fixed_cost = 5
returns_to_depot = false
"""


def random_event(random, run, minute, number):
    time, order_id = f"{minute // 60}:{minute % 60:02}", str(random.choice(list(run.orders)))
    vehicle, place = str(random.choice(["van-1", "van-2", "bike-1"])), random.uniform(0, 800, 2)
    events = [
        {"time": time, "type": "late", "vehicle": vehicle, "delay_min": int(random.integers(30))},
        {"time": time, "type": "cancel", "order_id": order_id},
        {"time": time, "type": "breakdown", "vehicle": vehicle},
        new_order(time, f"n{number}", *place, window_end="10:30", demand=20),
        closure(time, *place, radius_m=110, duration_min=12),
        closure(time, *place, radius_m=400, type="slow", factor=0.1),
    ]
    return events[random.choice(6, p=[0.2, 0.15, 0.05, 0.3, 0.15, 0.15])]


def assert_sound(route, orders):
    """Times run forwards, the line is whole and legal, and no trip carries too much."""
    breaks = [(pause.start, pause.end) for pause in route.pauses if pause.kind == "break"]

    def after_breaks(arrival, until):
        """A break on arrival lies within a stop's wait, or within a reload."""
        return max([arrival, *(end for start, end in breaks if arrival <= start < until)])

    calls = [
        (after_breaks(s.arrival, s.service_start), s.service_start, s.departure)
        for s in route.stops
    ]
    calls += [(after_breaks(p.start, p.end), p.end) for p in route.pauses if p.depot] + breaks
    times = [route.departure, *(time for call in sorted(calls) for time in call), route.return_time]
    assert times == sorted(times)
    legs = [from_wkb(leg) for leg in route.legs_wkb]
    assert all(line_length_m([a[-1], b[0]]) < 1 for a, b in pairwise(legs))
    assert route.distance_m == pytest.approx(line_length_m(route.line), abs=2)
    assert route.distance_m < 1 or illegal_steps(route.line, legal_arcs(grid())) == []
    loadings = [route.departure, *(pause.end for pause in route.pauses if pause.kind == "reload")]
    assert {stop.loaded_at for stop in route.stops} <= set(loadings)
    for time in loadings:
        aboard = [s for s in route.stops if s.loaded_at <= time <= s.service_start]
        assert sum(orders[stop.order_id].demand for stop in aboard) <= 100


@pytest.mark.parametrize("seed", range(4))
def test_through_random_events_the_past_is_frozen_and_goods_stay_on_their_van(town, seed):
    random, minute = np.random.default_rng(seed), 7 * 60 + 50
    rows = [
        (f"o{n}", *random.uniform(0, 800, 2), 25, f"{(h := 8 + n % 2)}:00", f"{h}:50", 7, "fish")
        for n in range(14)
    ]
    run = town.plan(town.orders(*rows, more=MORE), town.fleet(count=2, more=RULES))
    for number in range(6):
        minute += int(random.integers(5, 30))
        old, run = run, revise(town, event := random_event(random, run, minute, number))
        now, served = run.revision.at, stops(run)
        assert sorted([*served, *(u.order_id for u in run.plan().unassigned)]) == sorted(run.orders)
        for order_id, (vehicle, stop) in stops(old).items():
            if stop.departure < now:
                assert served[order_id] == (vehicle, stop)
            elif stop.loaded_at < now and order_id in served and event["type"] != "breakdown":
                assert (served[order_id][0], served[order_id][1].loaded_at) == (
                    vehicle,
                    stop.loaded_at,
                )
            elif order_id in served and stop.loaded_at >= now:
                assert served[order_id][1].loaded_at >= now
        for route in run.plan().routes.values():
            assert_sound(route, run.orders)
    report = coldroute.check(town.out, db=town.db)
    assert {fault.rule for fault in report.violations} <= {"window", "break", "return"}
    assert [*report.objectives] == pytest.approx([*run.plan().objectives], rel=1e-3)
