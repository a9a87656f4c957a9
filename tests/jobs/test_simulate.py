"""The command, for instances and for a city."""

import datetime as dt
import json
import math

import numpy as np
import pytest

import coldroute
from coldroute.jobs.common.instances import load_scenario
from coldroute.planning.benchmark_models.scenarios import ScenarioOptions
from coldroute.solvers.dispatch.run_dispatcher import DISPATCHERS
from tests.support import DATA, features, needs_data

QUICK = "--iterations", 2, "--threads", 1
HEAD = (
    "toy\n\nVEHICLE\nNUMBER CAPACITY\n 9 40\n\nCUSTOMER\nCUST NO. X Y DEMAND READY DUE SERVICE\n\n"
)


def solomon(folder, reveals=True):
    """Return an invented instance and its rows: number, x, y, demand, window, service, reveal."""
    random, rows = np.random.default_rng(0), [[0, 25, 25, 0, 0, 400, 0, 0]]
    for number in range(1, 21):
        ready = int(random.integers(60, 280))
        place, reveal = random.integers(0, 50, 2).tolist(), (ready - 55) * (number % 2)
        rows.append([number, *place, number % 9 + 1, ready, ready + 60, 5, reveal])
    lines = (" ".join(map(str, row[: 7 + reveals])) for row in rows)
    (folder / "toy.txt").write_text(HEAD + "\n".join(lines) + "\n")
    return folder / "toy.txt", rows


def vrplib(folder):
    points = np.random.default_rng(1).integers(0, 99, (21, 2)).tolist()
    text = "NAME : toy\nTYPE : CVRP\nDIMENSION : 21\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 5\n"
    text += "NODE_COORD_SECTION\n" + "".join(f"{n} {x} {y}\n" for n, (x, y) in enumerate(points, 1))
    text += "DEMAND_SECTION\n" + "".join(f"{n} {int(n > 1)}\n" for n in range(1, 22))
    (folder / "toy.vrp").write_text(text + "DEPOT_SECTION\n1\n-1\nEOF\n")
    return folder / "toy.vrp"


def replay(route, rows):
    """Drive a route from the file alone. Return its length, its loss and its return."""
    here, free, length, loss, doors_open = rows[0], 0.0, 0.0, 0.0, 0.0

    def spoiled(time):
        return 1 - math.exp(-0.002 * (time - route["departure"] - doors_open) - 0.003 * doors_open)

    for stop, set_off in zip(route["stops"], route["set_off"], strict=True):
        _, *place, demand, ready, due, service, reveal = rows[stop]
        assert set_off >= max(free, reveal) - 1e-6
        start = max(set_off + math.dist(here[1:3], place), ready)
        assert start <= due + 1e-6
        length, loss = length + math.dist(here[1:3], place), loss + demand * spoiled(start)
        here, free, doors_open = rows[stop], start + service, doors_open + service
    way_home, left = math.dist(here[1:3], (25, 25)), 40 - sum(rows[s][3] for s in route["stops"])
    assert left >= 0
    back = route["set_off_home"] + way_home
    return length + way_home, loss + left * spoiled(back), back


@pytest.mark.parametrize("name", DISPATCHERS)
@pytest.mark.parametrize("model", ["dvrptw", "dccl"])
def test_the_file_holds_a_day_that_can_be_driven_at_its_stated_cost(cli, tmp_path, model, name):
    (instance, rows), out = solomon(tmp_path), tmp_path / "day.json"
    flags = "--model", model, "--algorithm", name, "--slices", 10, "--out", out, "--json"
    code, text, _ = cli("simulate", instance, *flags, *QUICK)
    (plan,) = json.loads(out.read_text())["plans"]
    assert (code, json.loads(text)["objectives"]) == (0, plan["objectives"])
    served = [stop for route in plan["routes"] for stop in route["stops"]]
    assert sorted(served + plan["unassigned"]) == list(range(1, 21))
    lengths, losses, returns = zip(*(replay(route, rows) for route in plan["routes"]), strict=True)
    assert plan["objectives"]["distance"] == pytest.approx(sum(lengths))
    if model == "dvrptw":
        assert max(returns) <= 400 + 1e-6
    else:
        cost = 100 * len(lengths) + sum(lengths) + 1000 * len(plan["unassigned"]) + sum(losses)
        assert plan["objectives"]["cost"] == pytest.approx(cost)
        assert min(returns) >= 400


def test_reveal_times_are_drawn_as_the_papers_say_whatever_the_search_seed(tmp_path):
    instance, rows = solomon(tmp_path, reveals=False)
    known_at = load_scenario(instance, ScenarioOptions("dccl")).known_at
    assert set(known_at[:10]) == {0}
    assert all(0 < time < row[4] for time, row in zip(known_at[10:], rows[11:], strict=True))

    def drawn(seed, **settings):
        search = coldroute.Search(iterations=1, seed=seed, threads=1)
        day = coldroute.simulate(vrplib(tmp_path), model="dcvrp", search=search, **settings)
        assert day.plans[0].unassigned == ()
        return [time for time in day.known_at.values() if time]

    assert drawn(0) == drawn(1) != drawn(0, draw=1)
    assert len(drawn(0)) == 10
    assert np.mean(drawn(0)) < np.mean(drawn(0, arrivals="half-normal")) < 100


@needs_data
def test_lis_instances_take_the_raco_papers_day():
    scenario = load_scenario(DATA / "benchmarks" / "li" / "Li_22.vrp", ScenarioOptions("dcvrp"))
    settings = scenario.settings
    assert (settings.ends, settings.cutoff, settings.slices) == (1272, 636, 25)
    assert {order.service for order in scenario.problem.orders} == {13}


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "Give --model"),
        ("--model dvrp", "Did you mean 'dcvrp'"),
        ("--model dvrptw", "eighth column"),
        ("--model dcvrp", "no time windows"),
        ("--model dccl --rules published", "dvrptw alone"),
        ("--model dccl --algorithm bac", "Did you mean 'bacs'"),
        ("--model dccl --without matching", "hybrid has no part"),
        ("--model dccl --slices 0", "--slices is 0"),
        ("--model dccl --slice-time nan", "--slice-time is nan"),
        ("--model dccl --slice-time 1 --iterations 5", "only one of"),
        ("--model dccl --date 2026-06-02", "--date is only for a city"),
    ],
)
def test_bad_flags_are_refused_by_name(cli, tmp_path, flags, said):
    instance, out = solomon(tmp_path, reveals=False)[0], tmp_path / "day.json"
    code, _, error = cli("simulate", instance, "--out", out, *flags.split())
    assert (code, out.exists()) == (2, False)
    assert said in error


def city_day(town, orders, fleet=None, algorithm=None, **settings):
    search = coldroute.Search(iterations=5, threads=1, algorithm=algorithm)
    where = {"fleet": fleet or town.fleet(), "db": town.db, "date": "2026-06-02", "out": town.out}
    return coldroute.simulate(orders, search=search, **where, **settings)


@pytest.mark.parametrize("name", DISPATCHERS)
def test_a_city_day_is_a_stored_run_that_loads_no_order_before_it_is_known(town, name):
    orders = town.orders(
        ("early", 600, 0, 10, "07:00", "08:00", ""),
        ("eve", 400, 400, 10, "07:00", "15:00", "2026-06-01 19:30"),
        ("noon", 200, 600, 10, "12:00", "14:00", "11:40"),
        ("missed", 600, 600, 10, "09:00", "10:00", "2026-06-02T14:01:00Z"),
        ("night", 0, 600, 10, "", "", "9:00 PM"),
        more=",known_at",
    )
    run = city_day(town, orders, algorithm=name)
    stops = {f["properties"]["order_id"]: f["properties"] for f in features(town.out, "stops")}
    assert set(stops) == {"early", "eve", "noon"}
    assert dt.datetime.fromisoformat(stops["noon"]["loaded_at"]).time() >= dt.time(11, 45)
    reasons = {left.order_id: (left.code, left.reason) for left in run.plan().unassigned}
    assert reasons["night"][0] == reasons["missed"][0] == "known_too_late"
    assert "10:15" in reasons["missed"][1]
    checked = coldroute.check(town.out, db=town.db)
    assert checked.ok
    assert checked.objectives == pytest.approx(run.plan().objectives)
    assert coldroute.load_run(run.id, db=town.db).effort.algorithm == name


def test_a_van_stays_at_the_depot_while_it_can_and_so_takes_a_later_order(town):
    rows = ("a", 600, 0, 10, "07:00", "12:00", ""), ("b", 600, 400, 10, "07:00", "12:00", "10:00")
    orders = town.orders(*rows, more=",phoned")
    assert len(city_day(town, orders, columns={"known_at": "phoned"}).plan().routes) == 1


@pytest.mark.parametrize(("stock", "vans"), [("false", 2), ("true", 1)])
def test_a_van_under_way_takes_a_new_order_only_from_interchangeable_stock(town, stock, vans):
    rows = ("a", 600, 0, 10, "07:00", "07:05", 60, ""), ("b", 600, 400, 10, "", "09:00", 5, "07:20")
    fleet = town.fleet(more=f"interchangeable_stock = {stock}")
    run = city_day(town, town.orders(*rows, more=",service_min,known_at"), fleet)
    assert (len(run.plan().routes), run.plan().unassigned) == (vans, ())
    assert coldroute.check(town.out, db=town.db).ok


@pytest.mark.parametrize("name", DISPATCHERS)
def test_routes_may_end_at_their_last_stop(town, name):
    rows = [(f"o{n}", 200 * n, 600, 10, "", "", f"{6 + n}:00") for n in range(4)]
    fleet = town.fleet(count=4, more="returns_to_depot = false")
    run = city_day(town, town.orders(*rows, more=",known_at"), fleet, name)
    assert run.plan().unassigned == ()
    assert all(r.return_time == r.stops[-1].departure for r in run.plan().routes.values())


def test_on_a_night_shift_a_small_hour_is_the_next_morning(town):
    orders = town.orders(("a", 600, 0, 10, "", "", "01:00"), more=",known_at")
    run = city_day(town, orders, town.fleet(opens="22:00", closes="06:00"), without=["delay"])
    assert run.plan().routes["van-1"].departure.isoformat() >= "2026-06-03T01:00"


def test_a_bad_or_missing_known_at_is_refused_with_its_line(town):
    with pytest.raises(coldroute.InputError, match="line 2: known_at 'soon' is not a time"):
        city_day(town, town.orders(("a", 600, 0, 10, "", "", "soon"), more=",known_at"))
    with pytest.raises(coldroute.InputError, match="no column 'known_at'"):
        city_day(town, town.orders(("a", 600, 0, 10, "", "")))
    assert not coldroute.runs(db=town.db)
