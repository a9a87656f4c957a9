import datetime as dt
import json
from zoneinfo import ZoneInfo

import polyline
import pytest

import coldroute
from coldroute import InputError, Search
from tests.solvers.vroom_problems import check_answer, vroom_problem
from tests.support import at

BRIEF = Search(iterations=5, threads=1)


def on_a_line(places=4, **keys):
    """A problem whose place n is 100 n seconds from place 0."""
    durations = [[100 * abs(a - b) for b in range(places)] for a in range(places)]
    vehicles = [{"id": 1, "start_index": 0, "end_index": 0} | keys.pop("vehicle", {})]
    jobs = [{"id": number, "location_index": number} for number in range(1, places)]
    return {
        "vehicles": vehicles,
        "jobs": jobs,
        "matrices": {"car": {"durations": durations}},
    } | keys


@pytest.fixture
def solve(tmp_path):
    def run(problem, **settings):
        (tmp_path / "problem.json").write_text(json.dumps(problem))
        settings.setdefault("search", BRIEF)
        solved = coldroute.solve(tmp_path / "problem.json", out=tmp_path / "out.json", **settings)
        return json.loads((tmp_path / "out.json").read_text()), solved

    return run


@pytest.mark.parametrize("seed", range(30))
def test_answers_to_mixed_problems_pass_a_checker_of_their_own(solve, seed):
    problem = vroom_problem(seed)
    answer, solved = solve(problem)
    _, served, _ = check_answer(problem, answer)
    assert sum(len(route.stops) for route in solved.plans[0].routes) == served > 0


def test_a_break_is_taken_on_the_road_when_neither_end_of_the_leg_would_do(solve):
    breaks = [{"id": 7, "service": 50, "time_windows": [[140, 160]]}]
    jobs = [{"id": 3, "location_index": 3, "time_windows": [[0, 350]]}]
    answer, _ = solve(on_a_line(vehicle={"breaks": breaks, "time_window": [0, 999]}, jobs=jobs))
    steps = [(s["type"], s["arrival"], s["duration"]) for s in answer["routes"][0]["steps"]]
    assert steps == [("start", 0, 0), ("break", 140, 140), ("job", 350, 300), ("end", 650, 600)]


def test_priorities_add_up_and_a_route_leaves_as_late_as_it_can(solve):
    jobs = [
        {
            "id": n,
            "location_index": n,
            "delivery": [load],
            "priority": worth,
            "time_windows": [[5000, 6000]],
        }
        for n, load, worth in ((1, 4, 10), (2, 2, 6), (3, 2, 6))
    ]
    answer, _ = solve(on_a_line(vehicle={"capacity": [4]}, jobs=jobs))
    assert ([task["id"] for task in answer["unassigned"]], answer["summary"]["waiting_time"]) == (
        [1],
        0,
    )


def test_a_matrix_of_costs_decides_the_order_and_the_durations_the_times(solve):
    problem = on_a_line(3)
    problem["matrices"]["car"]["costs"] = [[0, 9, 0], [0, 0, 9], [9, 1, 0]]
    answer, _ = solve(problem)
    assert check_answer(problem, answer) == (0, 2, pytest.approx(1))
    assert [step["arrival"] for step in answer["routes"][0]["steps"]] == [0, 200, 300, 400]


def test_steps_are_where_the_search_starts(solve):
    problem = vroom_problem(3, tasks=60)
    good, _ = solve(problem, search=Search(iterations=100, threads=1))
    for route in good["routes"]:
        vehicle = next(each for each in problem["vehicles"] if each["id"] == route["vehicle"])
        vehicle["steps"] = [{k: s[k] for k in ("type", "id") if k in s} for s in route["steps"]]
    (*served, cost), (*again, own) = (
        check_answer(problem, each)
        for each in (good, solve(problem, search=Search(iterations=1))[0])
    )
    assert (again, -own) >= (served, -cost - 1e-6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"vehicle": {"breaks": [{"id": 1, "max_load": [1]}]}},
            "vehicles[0].breaks[0].max_load cannot",
        ),
        ({"vehicle": {"costs": {"per_task_hour": 5}}}, "costs.per_task_hour cannot be honoured"),
        (
            {"jobs": [{"id": 1, "location_index": 1, "service_per_type": {}}]},
            "service_per_type cannot",
        ),
        ({"vehicle": {"max_distance": 5}}, "matrices.car.distances is missing"),
        ({"vehicle": {"profile": "bike"}}, "matrices.bike is missing"),
        ({"vehicle": {"steps": [{"type": "job", "id": 9}]}}, "steps[0] is job 9, which is unknown"),
        ({"jobs": [{"id": 1, "location_index": 4}]}, "jobs[0] has the index 4"),
        ({"jobs": [{"id": 1, "location": [9, 50]}]}, "jobs[0] has no index"),
        ({"jobs": [{"id": 1, "location_index": 1}] * 2}, "jobs[1].id is 1, as another"),
        ({"jobs": [{"id": 1, "location_index": 1, "delivery": [1]}]}, "has 1 amounts. Give 0"),
        (
            {"jobs": [{"id": 1, "location_index": 1, "time_windows": [[9, 1]]}]},
            "end before its start",
        ),
        ({"jobs": [{"id": "a", "location_index": 1}]}, "jobs[0].id is 'a'"),
        ({"jobs": []}, "has no jobs"),
        ({"matrices": {"car": {"durations": [[0] * 5] * 4}}}, "is not square"),
    ],
)
def test_bad_input_is_refused_by_name_with_code_2(solve, tmp_path, change, words):
    with pytest.raises(InputError) as refused:
        solve(on_a_line(**change))
    assert words in str(refused.value)
    assert json.loads((tmp_path / "out.json").read_text()) == {
        "code": 2,
        "error": str(refused.value),
    }


def in_town(midnight=0):
    window = [midnight + 9 * 3600, midnight + 10 * 3600]
    ends = {
        "pickup": {"id": 1, "location": at(600, -5)},
        "delivery": {"id": 2, "location": at(200, -5)},
    }
    return {
        "vehicles": [{"id": 1, "start": at(0, 0), "time_window": window}],
        "shipments": [ends],
    }


@pytest.mark.parametrize("has_timestamps", [False, True])
def test_a_city_gives_times_distances_and_geometry(town, solve, has_timestamps):
    midnight = int(dt.datetime(2026, 6, 2, tzinfo=ZoneInfo("America/New_York")).timestamp())
    midnight *= has_timestamps
    answer, _ = solve(in_town(midnight), db=town.db, date=None if midnight else "2026-06-02")
    (route,) = answer["routes"]
    assert [step["type"] for step in route["steps"]] == ["start", "pickup", "delivery", "end"]
    assert (route["distance"], route["duration"]) == pytest.approx((1000, 100), abs=25)
    assert route["steps"][-1]["arrival"] - route["duration"] == pytest.approx(
        midnight + 9 * 3600, abs=1
    )
    line = polyline.decode(route["geometry"], geojson=True)
    assert [*line[0], *line[-1]] == pytest.approx([*at(0, 0), *at(200, 0)], abs=1e-4)


def test_no_travel_times_is_code_3(town, solve, tmp_path):
    problem = in_town()
    problem["vehicles"][0]["start"] = at(90_000, 0)
    for settings, words in (
        ({}, "no matrices"),
        ({"db": town.db, "date": "2026-06-02"}, r"vehicles\[0\].start at"),
    ):
        with pytest.raises(InputError, match=words):
            solve(problem, **settings)
        assert json.loads((tmp_path / "out.json").read_text())["code"] == 3


def test_plan_answers_such_json_with_one_line_whose_command_works(town, cli, monkeypatch):
    monkeypatch.chdir(town.folder)
    problem = town.write("problem.json", json.dumps(on_a_line(), indent=1))
    day = ["--fleet", town.fleet(), "--db", town.db, "--date", "2026-06-02", "--out", town.out]
    code, _, error = cli("plan", problem.name, *day)
    (line,) = [line for line in error.splitlines() if "speed limits" not in line]
    assert (code, cli(*line.partition("Run: coldroute ")[2].split(), "--iterations", 1)[0]) == (
        2,
        0,
    )
    assert json.loads((town.folder / "answer.json").read_text())["summary"]["cost"] == 600


LI_AND_LIM = """2 10 1
0 0 0 0 0 100 0 0 0
1 3 0 10 0 100 1 0 2
2 1 0 -10 0 100 1 1 0
3 4 0 10 0 100 1 0 4
4 2 0 -10 0 100 1 3 0
"""


def test_li_and_lims_pairs_are_kept_in_order_and_within_the_capacity(tmp_path):
    (path := tmp_path / "pairs.txt").write_text(LI_AND_LIM)
    (plan,) = coldroute.solve(path, objective="vehicles", search=BRIEF).plans
    assert (plan.routes[0].stops, plan.objectives["distance"]) == ((3, 4, 1, 2), 10)
    (wrong := tmp_path / "wrong.sol").write_text("Route 1 : 2 1\nRoute 2 : 3 4\n")
    assert {each.rule for each in coldroute.check(wrong, instance=path).violations} == {"pair"}
    path.write_text(LI_AND_LIM[: LI_AND_LIM.rindex("4 2 0")])
    with pytest.raises(InputError, match="line 5: no customer matches it"):
        coldroute.solve(path)
