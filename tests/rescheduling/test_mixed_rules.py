"""Invented days that mix the rules, planned, checked, and revised twice for random events."""

from collections import Counter

import numpy as np
import pytest

import coldroute
from tests.support import at, way

BLOCK_M = 9000
"""A quarter of an hour's drive."""
KEYS = (
    'break_min = 30\nbreak_earliest = "11:00"\nbreak_latest = "12:00"',
    'breaks = [{ minutes = 10, earliest = "8:30", latest = "9:30" }]',
    'break_preset = "eu"\nbreak_after_driving_min = 130',
    'reload_at = ["yard", "store"]\nreload_min = 15',
    "overtime_after_min = 200\novertime_cost_per_hour = 50",
    "cooling_cost_per_hour = 4\ncost_per_min_doors_open = 0.2",
)
TOP = ("cost_per_min_late = 1\nmax_late_min = 40", "split_orders = true", 'even_days = "hours"')


def random_day(town, random):
    def some(texts):
        return "".join(f"{text}\n" for text in texts if random.random() < 0.6)

    steps = range(0, 4 * BLOCK_M, BLOCK_M)
    town.load([way(*((x, y)[::turn] for x in steps)) for y in steps for turn in (1, -1)])
    lon, lat = at(3 * BLOCK_M, 2 * BLOCK_M)
    store = f'[[depots]]\nid = "store"\nlon = {lon}\nlat = {lat}\n'
    keys, top = f'depot = "yard"\n{some(KEYS)}', f"parking_min = 2\n{some(TOP)}{store}"
    rows = []
    for n in range(14):
        opens, is_pickup, is_drop_off = int(random.integers(7, 15)), n in (0, 2, 4), n in (1, 3, 5)
        opens = 7 + n + 2 * is_drop_off if n < 6 else opens
        place = int(random.integers(100, 3 * BLOCK_M)), int(random.choice(steps)) - 5
        demand = "" if is_pickup else random.choice([10, 20, 40, 130], p=[0.4, 0.3, 0.2, 0.1])
        rules = f"o{n - 1}" * is_drop_off, "store" * (n == 6), "60" * (n in (5, 7))
        rows.append((f"o{n}", *place, demand, f"{opens}:00", f"{opens + 1}:00", 15, "fish", *rules))
    columns = ",service_min,product,pickup_id,stock_at,unassigned_cost"
    return town.orders(*rows, more=columns), town.fleet(3, closes="21:00", more=keys, top=top)


def random_event(run, hour, random):
    vehicle = str(random.choice([*run.plan().routes]))
    order_id = str(random.choice([*run.orders]))
    kinds = [
        {"type": "late", "vehicle": vehicle, "delay_min": int(random.integers(1, 50))},
        {"type": "breakdown", "vehicle": vehicle},
        {"type": "cancel", "order_id": order_id},
    ]
    return {"time": f"{hour}:{random.integers(60):02}"} | kinds[random.choice([0, 0, 1, 2])]


def assert_is_whole(run):
    plan = run.plan()
    served = {s.order_id: (name, s) for name, route in plan.routes.items() for s in route.stops}
    stops = [stop.order_id for route in plan.routes.values() for stop in route.stops]
    assert Counter(stops + [left.order_id for left in plan.unassigned]) == Counter([*run.orders])
    for order_id, (vehicle, stop) in served.items():
        if pickup_id := run.orders[order_id].pickup_id:
            assert served[pickup_id][0] == vehicle
            assert abs((served[pickup_id][1].departure - stop.loaded_at).total_seconds()) <= 1
    for route in plan.routes.values():
        for pause in (pause for pause in route.pauses if pause.kind == "break"):
            assert not any(
                pause.start < stop.departure and stop.service_start < pause.end
                for stop in route.stops
            )


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 16, 25, 29, 44])
def test_every_order_is_accounted_for_and_a_revision_breaks_only_deadlines(town, seed):
    random, search = np.random.default_rng(seed), coldroute.Search(iterations=10, threads=1)
    run = town.plan(*random_day(town, random), search=search)
    report = coldroute.check(town.out, db=town.db)
    assert (report.violations, report.timed) == ((), run.plan())
    assert_is_whole(run)
    for hour in (random.integers(7, 11), random.integers(11, 15)):
        event = random_event(run, hour, random)
        run = coldroute.reschedule(run, [event], db=town.db, out=town.out, search=search)
        assert_is_whole(run)
        report = coldroute.check(town.out, db=town.db)
        broken = [each for each in report.violations if each.rule not in ("window", "return")]
        assert all(each.rule == "break" and "without" not in each.message for each in broken)
        assert sum(report.objectives) == pytest.approx(sum(run.plan().objectives), rel=2e-3)
