"""The MPMOACS paper's Guangzhou speeds, served by a stand-in on a simulated clock."""

import datetime as dt
from functools import cache

import numpy as np
import pytest

import coldroute
from coldroute.errors import Source
from coldroute.ingest.fleet.reader import read_fleet
from coldroute.jobs.common.city import load_travel_times
from coldroute.planning.problem_builder import DayInputs, build_problem
from tests.fixtures.town import Town
from tests.support import DATA, needs_data

FOLDER = DATA / "benchmarks" / "mpmoacs"
FLEET = """\
[[depots]]
id = "depot"
lon = {0}
lat = {1}
close = "{2}"
[[vehicles]]
id = "van"
count = 9
capacity = 200
"""


def clock_text(hours):
    seconds = round(hours * 3600)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def drive(km, speeds_kmh, now):
    """Use the distance up hour by hour, as the paper does, and return the hour of arrival."""
    while km > (reach := speeds_kmh[int(now)] * (int(now) + 1 - now)):
        km, now = km - reach, int(now) + 1
    return now + km / speeds_kmh[int(now)]


@needs_data
@pytest.mark.slow
def test_a_day_of_captures_gives_back_the_papers_table_and_a_feasible_plan(serve, tmp_path):
    nodes = np.loadtxt(FOLDER / "GZ_G1.txt", skiprows=3)
    km = np.loadtxt(FOLDER / "GZ-Real-distance(km).csv", delimiter=",", skiprows=1)[:, 1:]
    kmh = np.loadtxt(FOLDER / "GZ-speed(km per hour).csv", delimiter=",", skiprows=1)
    kmh = kmh[:, 4:].reshape(31, 31, 24)

    @cache
    def node(point):
        return np.abs(nodes[:, 1:3] - point).sum(axis=1).argmin()

    def guangzhou(origin, destination, moment):
        i, j, hour = node(origin), node(destination), int(moment // 3600 + 8) % 24
        return (0, 0) if i == j else (3600 * km[i, j] / kmh[i, j, hour], 1000 * km[i, j])

    service = serve("tomtom", guangzhou)
    town = Town(tmp_path, service.db)
    rows = [
        f"{n:.0f},{lon},{lat},{demand},{clock_text(ready)},{clock_text(due)},{60 * stay}"
        for n, lon, lat, demand, ready, due, stay in nodes[1:]
    ]
    header = "id,lon,lat,demand,window_start,window_end,service_min"
    orders = town.write("places.csv", "\n".join([header, *rows]))
    fleet = town.write("fleet.toml", FLEET.format(*nodes[0, 1:3], "24:00"))
    report = service.capture(fleet=fleet, every="1h", duration="24h")
    assert (report.ok, report.captured, report.timezone) == (True, 930 * 24, "Asia/Shanghai")

    deliveries = [
        coldroute.Delivery(id=str(n), lon=lon, lat=lat, demand=0) for n, lon, lat in nodes[:, :3]
    ]
    inputs = DayInputs(deliveries, Source("orders"), read_fleet(fleet), dt.date(2026, 6, 10))
    problem = build_problem(load_travel_times(town.db), inputs).problem
    pairs, moves = np.ix_(*[[order.place for order in problem.orders]] * 2), km > 0
    assert problem.table.length[pairs] == pytest.approx(km, abs=5e-4)
    speeds = problem.table.speeds[problem.table.profile[pairs]][moves]
    seconds_apart = 3600 * km[moves, None] * (1 / speeds - 1 / kmh[moves])
    assert np.abs(seconds_apart).max() <= 0.501  # The service gives whole seconds.

    town.write("fleet.toml", FLEET.format(*nodes[0, 1:3], clock_text(nodes[0, 5])))
    plan = town.plan(orders, fleet, date="2026-06-10").plan()
    assert coldroute.check(town.out, db=town.db).ok
    tours = [[int(stop.order_id) for stop in route.stops] for route in plan.routes.values()]
    assert sorted(np.concatenate(tours)) == list(range(1, 31))
    assert len(tours) <= 9
    for tour in tours:  # on the paper's own table, leaving when the depot opens
        now = 0.0
        for i, j in zip([0, *tour], [*tour, 0], strict=True):
            ready, due, stay = nodes[j, 4:]
            now = max(drive(km[i, j], kmh[i, j], now), ready)
            assert now <= due
            now += stay
        assert nodes[tour, 3].sum() <= 200
