"""Breaks on a long road, where a kilometre takes 100 seconds."""

import datetime as dt

import pytest

import coldroute
from coldroute import InputError
from coldroute.ingest.fleet.reader import read_fleet
from tests.support import features, way

LUNCH = 'break_min = 30\nbreak_earliest = "12:00"\nbreak_latest = "13:00"'
HOUR_M = 36_000


@pytest.fixture
def road(town):
    town.load([way((HOUR_M * n, 0), (HOUR_M * n + HOUR_M, 0)) for n in range(6)])
    return town


def plan_one(town, rows, keys, closes="23:30", more=",service_min"):
    """Plan, and make sure that the folder passes the check with the same times."""
    run = town.plan(town.orders(*rows, more=more), town.fleet(1, closes=closes, more=keys))
    report = coldroute.check(town.out, db=town.db)
    assert (report.violations, report.timed, coldroute.load_run(db=town.db)) == (
        (),
        run.plan(),
        run,
    )
    return run


def breaks_of(run):
    (route,) = run.plan().routes.values()
    return [
        (f"{p.start:%H:%M}", (p.end - p.start).seconds // 60)
        for p in route.pauses
        if p.kind == "break"
    ]


def test_a_long_day_cannot_dodge_its_break_by_leaving_when_the_window_closes(town):
    run = plan_one(town, [(f"o{n}", 60 * n, -5, 1, "", "", 50) for n in range(10)], LUNCH)
    ((start, minutes),) = breaks_of(run)
    assert ("12:00" <= start <= "13:00", minutes, run.plan().unassigned) == (True, 30, ())


def test_a_short_evening_route_owes_no_lunch(town):
    assert breaks_of(plan_one(town, [("a", 100, -5, 1, "18:00", "19:00", 120)], LUNCH)) == []


def test_a_break_is_taken_while_waiting_before_a_service(road):
    rows = [
        ("near", 10, -5, 1, "10:00", "10:00", 10),
        ("far", 2 * HOUR_M, -5, 1, "13:00", "13:05", 10),
    ]
    run = plan_one(road, rows, LUNCH)
    (route,) = run.plan().routes.values()
    assert (breaks_of(run), route.stops[1].arrival) == ([("12:09", 30)], route.pauses[0].start)
    assert route.pauses[0].lon == run.orders["far"].lon


def test_each_window_that_a_route_is_out_for_has_its_break(town):
    keys = """breaks = [
        { minutes = 15, earliest = "9:00", latest = "9:30" },
        { minutes = 20, earliest = "20:00", latest = "21:00" },
    ]
    """
    rows = [("a", 100, -5, 1, "08:00", "08:00", 10), ("b", 300, -5, 1, "15:00", "15:00", 10)]
    assert [minutes for _, minutes in breaks_of(plan_one(town, rows, keys + LUNCH))] == [15, 30]
    (line,) = features(town.out, "routes")
    assert (line["properties"]["breaks"], line["properties"]["break_places"]) == (2, "1:1;1:2")


@pytest.mark.parametrize(("preset", "expected"), [("eu", [45, 45]), ("US", [30])])
def test_a_preset_gives_its_break_before_its_limit_on_driving(road, preset, expected):
    rows = [(f"o{n}", n * HOUR_M, -5, 1, "", "", 5) for n in (1, 2, 3, 4, 5)]
    run = plan_one(road, rows, f'break_preset = "{preset}"')
    assert ([minutes for _, minutes in breaks_of(run)], run.plan().unassigned) == (expected, ())


@pytest.mark.parametrize("opens", ["10:00", "09:40"])
def test_a_wait_serves_as_a_break_and_a_shorter_one_is_stretched(road, opens):
    rows = [("a", 10, -5, 1, "06:05", "06:05", 0), ("b", 3 * HOUR_M, -5, 1, opens, "10:00", 10)]
    run = plan_one(road, rows, 'break_preset = "eu"')
    (route,) = run.plan().routes.values()
    assert breaks_of(run) == [("09:04", 45)] or breaks_of(run) == [("09:05", 45)]
    assert route.return_time - route.stops[1].departure < dt.timedelta(hours=3, minutes=1)


def test_a_break_falls_due_after_so_much_work(town):
    rows = [(f"o{n}", 60 * n, -5, 1, "", "", 100) for n in range(7)]
    run = plan_one(town, rows, "break_min = 30\nbreak_after_work_min = 360")
    assert [minutes for _, minutes in breaks_of(run)] == [30, 30]


def test_a_leg_that_is_longer_than_the_limit_is_refused_with_its_reason(road):
    (left,) = (
        plan_one(road, [("a", 5 * HOUR_M, -5, 1, "", "", 5)], 'break_preset = "eu"')
        .plan()
        .unassigned
    )
    assert (left.code, "min too long without a stop" in left.reason) == ("break", True)


@pytest.mark.parametrize("time", ["07:00", "09:20", "09:55", "11:00"])
def test_a_revision_counts_the_driving_and_the_breaks_that_are_past(road, time):
    rows = [("a", 10, -5, 1, "06:05", "06:05", 0), ("b", 3 * HOUR_M, -5, 1, "10:00", "10:00", 10)]
    run = plan_one(road, rows, 'break_preset = "eu"')
    last = way((5 * HOUR_M, 0), (6 * HOUR_M, 0))
    events = [{"time": time, "type": "slow", "factor": 0.99, "way_id": last.id, "duration_min": 5}]
    revised = coldroute.reschedule(run, events, db=road.db, out=road.out)
    assert (revised.plan().routes, revised.revision.changes) == (run.plan().routes, ())
    assert coldroute.check(road.out, db=road.db).violations == ()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('break_preset = "uk"', "'eu' or 'us'"),
        ("break_after_work_min = 360", "Give break_min"),
        ('breaks = [{ minutes = 5, earliest = "9:00" }]', "no 'latest of break 1'"),
        ('breaks = [{ minutes = 5, earliest = "12:30", latest = "14:00" }]\n' + LUNCH, "overlap"),
        ("overtime_after_min = 480", "needs both"),
        ("overtime_cost_per_hour = 5\novertime_after_min = 480", "not the surcharge"),
    ],
)
def test_bad_keys_are_refused_by_their_line(town, keys, words):
    with pytest.raises(InputError, match=f"line 13: .*{words}"):
        read_fleet(town.fleet(more=keys))
