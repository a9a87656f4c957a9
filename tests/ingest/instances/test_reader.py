import json
import re

import pytest

import coldroute
from coldroute.jobs.common.instances import load_problem
from coldroute.model.checker.evaluation import Checker
from coldroute.model.problem.plan import Plan, Route
from coldroute.planning.benchmark_models.objectives import measure
from coldroute.solvers.departures import with_best_timing
from tests.support import DATA, needs_data

FOLDER = DATA / "benchmarks"
SOLOMON = """\
invented

VEHICLE
NUMBER     CAPACITY
  3         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0    0     0     0    100    0
    1      1    2     4    20     30    5
    2     -1   -2     5    60     70    5
"""
VRPLIB = """\
NAME : invented
DIMENSION : 3
CAPACITY : 10
DISTANCE : 5
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 1 2
3 -1 -2
DEMAND_SECTION
1 0
2 4
3 5
DEPOT_SECTION
1
-1
"""


def solve(tmp_path, text, **options):
    (tmp_path / "instance").write_text(text)
    search = coldroute.Search(iterations=20)
    return coldroute.solve(tmp_path / "instance", search=search, **options).plans


@pytest.mark.parametrize(
    ("text", "objective", "rounding", "expected"),
    [
        (SOLOMON, "distance", "none", {"distance": 4 * 5**0.5}),
        (SOLOMON, "distance", "nearest", {"distance": 8}),
        (SOLOMON, "distance", "tenths", {"distance": 8.8}),
        (SOLOMON, "duration", "nearest", {"duration": 18, "vehicles": 2}),
        (SOLOMON, "vehicles", "none", {"vehicles": 1}),
        (VRPLIB, "vehicles", "none", {"vehicles": 2}),
    ],
)
def test_objectives_and_roundings(tmp_path, text, objective, rounding, expected):
    options = {"objective": objective, "rounding": rounding}
    (plan,) = solve(tmp_path, text, out=tmp_path / "out.json", **options)
    assert {name: plan.objectives[name] for name in expected} == pytest.approx(expected)
    assert sorted(stop for route in plan.routes for stop in route.stops) == [1, 2]
    assert coldroute.check(tmp_path / "out.json", instance=tmp_path / "instance", **options).ok


@pytest.mark.parametrize("text", [SOLOMON, VRPLIB])
def test_the_default_objective_works_on_every_format(tmp_path, text):
    assert all(not plan.unassigned for plan in solve(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOLOMON[:-8], "line 12: expected 7 numbers"),
        (SOLOMON.replace("60", "80"), "line 12: the window ends before it starts"),
        (VRPLIB[: VRPLIB.index("3 5")], "other than 3 nodes"),
        (VRPLIB.replace("CAPACITY : 10\n", ""), "'capacity' is missing"),
        (VRPLIB + "BACKHAUL_SECTION\n1 0\n2 0\n3 9\n", "cannot honour BACKHAUL"),
        (VRPLIB + "PRIZE_SECTION\n1 0\n2 0\n", "other than 3 nodes"),
        (VRPLIB + "PRIZE_SECTION\n1 0\n2 0\n3 -9\n", "PRIZE_SECTION, node 3: give one number"),
        (VRPLIB + "PRIZE_SECTION\n1 0\n2 x\n3 9\n", "PRIZE_SECTION, node 2: give one number"),
        (VRPLIB + "PRIZE_SECTION\n1 0\n2\n3 9\n", "PRIZE_SECTION, node 2: give one number"),
        ('{"speed_zones": [', "line 1"),
    ],
)
def test_a_broken_instance_is_named(tmp_path, text, message):
    with pytest.raises(coldroute.InputError, match=message):
        solve(tmp_path, text)


def cost_of(problem, objective, routes):
    listed = [tuple(customer - 1 for customer in route) for route in routes]
    plan = Plan(tuple(with_best_timing(problem, Route(0, 0, stops)) for stops in listed))
    evaluation = Checker(problem).check(plan)
    assert evaluation.violations == ()
    return measure(evaluation, objective)[objective]


@needs_data
@pytest.mark.parametrize(
    ("name", "rounding"),
    [
        ("solomon/RC204.txt", "tenths"),
        ("solomon/vrplib/RC201.vrp", "tenths"),
        ("homberger/400/R1_4_1.txt", "tenths"),
        ("li/Li_21.vrp", "none"),
        ("taillard/tai75a.vrp", "none"),
        ("fisher/F-n45-k4.vrp", "nearest"),
        ("x/X-n101-k25.vrp", "nearest"),
    ],
)
def test_published_static_solutions_cost_what_they_say(name, rounding):
    text = (FOLDER / name).with_suffix(".sol").read_text()
    routes = [map(int, stops.split()) for stops in re.findall(r"Route #\d+:(.*)", text)]
    cost = cost_of(load_problem(FOLDER / name, "distance", rounding), "distance", routes)
    assert cost == pytest.approx(float(text.split()[-1]), abs=0.01)


@needs_data
def test_published_time_dependent_solutions_cost_what_they_say():
    for best in sorted((FOLDER / "td-lera/200").glob("*.bks.Duration.json")):
        known = json.loads(best.read_text())
        problem = load_problem(best.with_name(best.name.replace("bks.Duration", "vrp")), "duration")
        assert cost_of(problem, "duration", known["routes"]) == pytest.approx(known["cost"])
    for known in json.loads((FOLDER / "td-dabia/solutions.json").read_text()):
        if known["instance_name"].endswith("_100") and "OPT" in known["tags"]:
            problem = load_problem(FOLDER / f"td-dabia/{known['instance_name']}.json", "duration")
            routes = [route["path"][1:-1] for route in known["routes"]]
            assert cost_of(problem, "duration", routes) == pytest.approx(known["value"], rel=1e-5)


@needs_data
def test_a_column_of_reveal_times_is_ignored():
    assert (
        load_problem(FOLDER / "dvrptw/c101-0.5.txt").orders
        == load_problem(FOLDER / "solomon/C101.txt").orders
    )
