"""VRPLIB's matrices and fleets. The small instances are invented."""

import itertools
import math

import numpy as np
import pytest
import vrplib

import coldroute
from coldroute.ingest.instances.reader import read_instance
from tests.support import DATA, needs_data

SEARCH = coldroute.Search(iterations=30, threads=1)
MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
POINTS = [(0, 0), (30, 0), (4, 3), (8, 6), (26, 9), (15, 8), (33, -4)]
DEMANDS, CAPACITIES, HOMES = [0, 0, 3, 4, 5, 2, 3], [5, 9, 5], [0, 1, 0]
FIXED, PER_LENGTH, ALLOWED = [1, 40, 1], [1, 2, 1], [{2, 3, 5}, {3, 4, 5, 6}, {2, 3, 5}]


def section(name, rows):
    lines = (" ".join(map(str, [n, *np.ravel(row)])) for n, row in enumerate(rows, start=1))
    return "\n".join([f"{name}_SECTION", *lines, ""])


MIXED = (
    "DIMENSION: 7\nVEHICLES: 3\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    + section("NODE_COORD", POINTS)
    + section("DEMAND", DEMANDS)
    + section("CAPACITY", CAPACITIES)
    + section("VEHICLES_DEPOT", [home + 1 for home in HOMES])
    + section("VEHICLES_FIXED_COST", FIXED)
    + section("VEHICLES_UNIT_DISTANCE_COST", PER_LENGTH)
    + section("VEHICLES_ALLOWED_CLIENTS", [[n + 1 for n in each] for each in ALLOWED])
    + "DEPOT_SECTION\n1\n2\nEOF\n"
)


def write(tmp_path, text):
    (tmp_path / "instance.vrp").write_text(text)
    return tmp_path / "instance.vrp"


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1\n0 4 5 2 4\n0 6 3 5 6\n0"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1 2 4 3\n5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0\n1 0\n2 4 0\n3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6.0e0 0"),
    ],
)
def test_a_matrix_is_read_in_any_layout(tmp_path, layout, numbers):
    head = f"DIMENSION: 4\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    text = f"{head}{section('DEMAND', [0, 1, 1, 1])}EDGE_WEIGHT_SECTION\n{numbers}\nEOF\n"
    assert (read_instance(write(tmp_path, text)).table.length == MATRIX).all()
    with pytest.raises(coldroute.InputError, match=f"numbers, and {layout} needs"):
        read_instance(write(tmp_path, text.replace("EOF", "7\nEOF")))


def price(routes):
    """Return the cost of a route for each vehicle of MIXED, or infinity if one breaks a rule."""
    total = 0
    for k, stops in enumerate(routes):
        if sum(DEMANDS[n] for n in stops) > CAPACITIES[k] or not ALLOWED[k] >= set(stops):
            return math.inf
        path = [POINTS[n] for n in (HOMES[k], *stops, HOMES[k])]
        total += FIXED[k] * bool(stops) + PER_LENGTH[k] * sum(map(math.dist, path, path[1:]))
    return total


def test_a_mixed_fleet_gets_the_optimum_of_brute_force_in_a_sol_file(tmp_path):
    instance, out = write(tmp_path, MIXED), tmp_path / "plan.sol"
    solved = coldroute.solve(instance, objective="cost", out=out, search=SEARCH)
    least = min(
        price([order[:a], order[a:b], order[b:]])
        for order in itertools.permutations(range(2, 7))
        for a, b in itertools.combinations_with_replacement(range(6), 2)
    )
    written = vrplib.read_solution(out)
    assert len(written["routes"]) == 3
    assert price(written["routes"]) == pytest.approx(least) == written["cost"]
    assert solved.plans[0].objectives["cost"] == pytest.approx(least)
    for plan in (solved, out):
        report = coldroute.check(plan, instance=instance, objective="cost")
        assert (report.ok, sum(report.objectives)) == (True, pytest.approx(least))
    out.write_text("Route #1: 6\nRoute #2: 4 3\nRoute #3: 2 5")
    (violation,) = coldroute.check(out, instance=instance, objective="cost").violations
    assert violation.order_id == "6"


def test_a_reload_waits_for_released_goods_and_is_written_as_its_depot(tmp_path):
    text = "DIMENSION: 3\nVEHICLES: 1\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    text += section("NODE_COORD", [(0, 0), (3, 4), (6, 8)]) + section("DEMAND", [0, 1, 1])
    text += section("TIME_WINDOW", [(0, 100), (0, 100), (0, 15)])
    text += section("RELEASE_TIME", [0, 50, 0]) + section("VEHICLES_RELOAD_DEPOT", [1])
    instance = write(tmp_path, text)
    for out in (tmp_path / "plan.sol", tmp_path / "plan.json"):
        coldroute.solve(instance, objective="cost", out=out, search=SEARCH)
        assert coldroute.check(out, instance=instance, objective="cost").ok
    assert (tmp_path / "plan.sol").read_text() == "Route #1: 2 0 1\nCost: 30\n"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VEHICLES: 3", "VEHICLES: 4", "CAPACITY needs one number, or one for each of 4"),
        ("DEPOT_SECTION\n1\n2\n", "DEPOT_SECTION\n1\n", "vehicle 2 names a depot"),
        ("DEPOT_SECTION\n1\n2\n", "DEPOT_SECTION\n1\n3\n", "must name the first nodes"),
        ("2 40", "2 -40", "VEHICLES_FIXED_COST must be 0 or more"),
    ],
)
def test_a_broken_fleet_is_named(tmp_path, old, new, message):
    with pytest.raises(coldroute.InputError, match=message):
        read_instance(write(tmp_path, MIXED.replace(old, new)))


def test_a_dispatcher_refuses_a_mixed_fleet(tmp_path):
    with pytest.raises(coldroute.InputError, match="one depot and one kind of vehicle"):
        coldroute.simulate(write(tmp_path, MIXED), model="dvrptw")


def with_prizes(tmp_path, prizes, demands=(0, 1, 1)):
    text = "DIMENSION: 3\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EUC_2D\n" + section("DEMAND", demands)
    text += section("NODE_COORD", [(0, 0), (3, 4), (6, 8)]) + section("PRIZE", prizes)
    return write(tmp_path, text)


def test_a_customer_may_be_left_out_for_its_prize_under_cost_alone(tmp_path, cli):
    instance, out = with_prizes(tmp_path, [0, 0, 7.5]), tmp_path / "plan.sol"
    out.write_text("Route #1: 1")
    report = coldroute.check(out, instance=instance, objective="cost")
    assert (report.ok, report.unassigned, report.fees) == (True, 1, 7.5)
    assert report.objectives == (0, 0, 17.5)
    code, printed, *_ = cli("check", out, "--instance", instance, "--objective", "cost")
    assert (code, "includes 7.50 for the orders" in printed) == (0, True)
    for objective in ("distance", "pareto"):
        (violation,) = coldroute.check(out, instance=instance, objective=objective).violations
        assert (violation.rule, violation.order_id) == ("missing", "2")
    out.write_text("Route #1: 2")
    (violation,) = coldroute.check(out, instance=instance, objective="cost").violations
    assert (violation.rule, violation.order_id) == ("missing", "1")
    with pytest.raises(coldroute.InputError, match="prices for leaving orders out"):
        coldroute.simulate(instance, model="dcvrp")


def test_solve_tells_forgone_prizes_from_required_customers(tmp_path, cli):
    """Both customers are too heavy, so that no search has a choice."""
    instance, out = with_prizes(tmp_path, [0, 0, 7], (0, 10, 10)), tmp_path / "plan.sol"
    code, printed, *_ = cli("solve", instance, "--objective", "cost", "--out", out)
    assert code == 0
    assert "cost 7, prizes_forgone 7," in printed
    assert "their prizes: 1.\nUnassigned: 1.\n" in printed
    report = coldroute.check(out, instance=with_prizes(tmp_path, [0, 2, 7]), objective="cost")
    assert (report.ok, report.vehicles, report.fees) == (True, 0, 9)


@needs_data
@pytest.mark.parametrize(
    ("name", "rounding", "scale"),
    [
        ("HFVRP/X101-FSMFD", "none", 0.01),
        ("MDVRPTW/PR11A", "none", 1000),
        ("MTVRPTWR/C201R0.5", "tenths", 10),
        ("PCVRPTW/C1_10_1", "tenths", 10),
        ("PCVRPTW/R1_10_3", "tenths", 10),
        ("PCVRPTW/RC2_10_5", "tenths", 10),
        ("SDVRPTW/PR04", "none", 1000),
    ],
)
def test_a_published_solution_passes_the_check_at_its_published_cost(name, rounding, scale):
    instance, best = (DATA / f"benchmarks/rich/{name}.{suffix}" for suffix in ("vrp", "sol"))
    report = coldroute.check(best, instance=instance, objective="cost", rounding=rounding)
    assert report.ok
    assert sum(report.objectives) * scale == pytest.approx(
        vrplib.read_solution(best)["cost"], rel=1e-5
    )
