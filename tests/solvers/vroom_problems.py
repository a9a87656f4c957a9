"""Invented problems that mix VROOM's features, and a checker of answers in its format.

The checker reads only the two JSON documents, and shares no code with Coldroute.
"""

from functools import cache
from itertools import pairwise

import numpy as np

SLACK_S = 1
"""Each time in an answer is rounded on its own."""
TASKS = ("job", "pickup", "delivery")


def vroom_problem(seed, tasks=None):
    """Each feature is in about half of the problems, which have 10 to 100 tasks."""
    random = np.random.default_rng(seed)
    count, uses = tasks or int(random.integers(10, 101)), cache(lambda _: random.random() < 0.5)
    size, midnight = int(random.integers(1, 4)), 1_780_000_000 * (uses("stamps") and uses("shift"))
    points = random.uniform(0, 25_000, (count + 3, 2))
    metres = np.linalg.norm(points[:, None] - points, axis=2) * random.uniform(
        1.1, 1.4, (len(points),) * 2
    )

    def whole(low, high, shape=None):
        return np.asarray(random.integers(low, high, shape)).tolist()

    def some(feature, share=0.6, **keys):
        return keys if uses(feature) and random.random() < share else {}

    def hours(start, end):
        return [midnight + int(start * 3600), midnight + int(end * 3600)]

    def visit(number, opens):
        windows = [hours(opens, opens + random.uniform(0.5, 2.5))]
        windows += [hours(opens + 3, opens + 4)] * bool(some("more windows", 0.3, yes=1))
        index = whole(3, 6) if some("setup", 0.2, shared=1) else number + 3
        return (
            {"id": number, "location_index": index, "service": whole(60, 600)}
            | some("windows", 0.7, time_windows=windows)
            | some("setup", setup=whole(60, 300))
        )

    def needs():
        return some("skills", 0.25, skills=[whole(1, 3)]) | some("priority", priority=whole(0, 20))

    def job(number):
        loads = some("returns", 0.4, pickup=whole(0, 8, size))
        return (
            visit(number, random.uniform(8, 14)) | needs() | loads | {"delivery": whole(0, 8, size)}
        )

    def shipment(number):
        opens = random.uniform(8, 12)
        ends = {
            "pickup": visit(number, opens),
            "delivery": visit(number + 1, opens + random.uniform(0.5, 3)),
        }
        return ends | needs() | {"amount": whole(1, 12, size)}

    def vehicle(number):
        depot = whole(0, 3) if uses("depots") else 0
        ends = {"start_index": depot, "end_index": whole(0, 3) if uses("other ends") else depot}
        ends.pop(str(random.choice([*ends])) if some("open", 0.4, yes=1) else "", None)
        breaks = [{"id": 1, "service": 1800, "time_windows": [hours(11.5, 12.5)]}]
        second = {"id": 2, "service": 600, "time_windows": [hours(14, 14.25), hours(15, 15.25)]}
        costs = some("fixed", 1, fixed=whole(1000, 9000)) | some("km", per_km=whole(20, 200))
        return (
            {"id": number, "capacity": whole(35, 70, size), **ends}
            | {"costs": costs | some("hourly", per_hour=whole(1800, 7200))}
            | some("skills", 0.7, skills=sorted(set(whole(1, 3, 2))))
            | some("shift", 1, time_window=hours(random.uniform(7, 9), random.uniform(16, 19)))
            | some("breaks", 0.8, breaks=breaks + [second] * uses("two breaks"))
            | some("speed", speed_factor=float(random.choice([0.8, 1.25])))
            | some("profiles", 0.4, profile="truck")
            | some("tasks", max_tasks=whole(8, 20))
            | some("driving", max_travel_time=whole(7000, 15_000))
            | some("distance", max_distance=whole(70_000, 150_000))
        )

    pairs = whole(1, count // 2 + 1) if uses("shipments") else 0
    matrices = {
        profile: {
            "durations": (metres / speed).astype(int).tolist(),
            "distances": metres.astype(int).tolist(),
        }
        for profile, speed in (("car", 11), ("truck", 9))
    }
    vehicles = [vehicle(number) for number in range(1, count // whole(7, 13) + 2)]
    return {
        "vehicles": vehicles,
        "jobs": [job(number) for number in range(2 * pairs, count)],
        "shipments": [shipment(2 * number) for number in range(pairs)],
        "matrices": {name: matrices[name] for name in {v.get("profile", "car") for v in vehicles}},
    }


def check_answer(problem, answer):
    """Assert that an answer is valid. Return its priority, its tasks served and its cost."""
    tasks = {("job", job["id"]): job for job in problem.get("jobs", [])}
    for each in problem.get("shipments", []):
        shared = {key: each[key] for key in ("skills", "priority") if key in each}
        for end in ("pickup", "delivery"):
            own = {end: each.get("amount"), "shipment": each}
            tasks[end, each[end]["id"]] = each[end] | shared | own
    vehicles, routes = {each["id"]: each for each in problem["vehicles"]}, answer["routes"]
    served = [
        (s["type"], s["id"]) for route in routes for s in route["steps"] if s["type"] in TASKS
    ]
    left_out = [(task["type"], task["id"]) for task in answer["unassigned"]]
    assert (answer["code"], sorted(served + left_out)) == (0, sorted(tasks))
    costs = [
        _check_route(problem, vehicles.pop(route["vehicle"]), route, tasks) for route in routes
    ]
    summary, priority = answer["summary"], sum(tasks[key].get("priority", 0) for key in served)
    assert (summary["routes"], summary["unassigned"]) == (len(routes), len(left_out))
    assert summary["priority"] == priority
    for name in ("cost", "duration", "service", "setup", "waiting_time"):
        assert summary[name] == sum(route[name] for route in routes), name
    return priority, len(served), sum(costs)


def _check_route(problem, vehicle, route, tasks):
    visits = [tasks[s["type"], s["id"]] for s in route["steps"] if s["type"] in TASKS]
    assert 0 < len(visits) <= vehicle.get("max_tasks", len(visits))
    assert all({*visit.get("skills", ())} <= {*vehicle.get("skills", ())} for visit in visits)
    _check_loads(vehicle, [step for step in route["steps"] if step["type"] in TASKS], visits)
    matrices = problem["matrices"][vehicle.get("profile", "car")]
    driving = _check_times(vehicle, route["steps"], iter(visits), matrices["durations"])
    places = [
        vehicle.get("start_index"),
        *(v["location_index"] for v in visits),
        vehicle.get("end_index"),
    ]
    legs = [leg for leg in pairwise(places) if None not in leg]
    metres, own_cost = (
        sum(matrices[name][a][b] for a, b in legs) if name in matrices else None
        for name in ("distances", "costs")
    )
    assert abs(route["duration"] - driving) <= SLACK_S * len(route["steps"])
    assert driving <= vehicle.get("max_travel_time", driving) + 1e-6
    assert metres is None or route.get("distance", metres) == metres <= vehicle.get(
        "max_distance", metres
    )
    rates = {"fixed": 0, "per_hour": 3600, "per_km": 0} | vehicle.get("costs", {})
    running = rates["per_hour"] * driving / 3600 + rates["per_km"] * (metres or 0) / 1000
    cost = rates["fixed"] + (running if own_cost is None else own_cost)
    assert abs(route["cost"] - cost) <= 3  # VROOM rounds each of its parts down.
    return cost


def _check_loads(vehicle, steps, visits):
    none, aboard = np.zeros(len(vehicle.get("capacity", ())), int), []
    load = sum((np.array(v.get("delivery", none)) for v in visits if "shipment" not in v), none)
    for step, visit in zip(steps, visits, strict=True):
        assert (load <= vehicle.get("capacity", none)).all()
        if step["type"] == "pickup":
            aboard.append(visit["shipment"])
        elif step["type"] == "delivery":
            aboard.remove(visit["shipment"])
        load = load + (visit.get("pickup") or none) - (visit.get("delivery") or none)
        assert step.get("load", []) == load.tolist()
    assert ((load <= vehicle.get("capacity", none)).all(), aboard) == (True, [])


def _check_times(vehicle, steps, visits, durations):
    """Return the time spent driving."""
    (first, *middle, last), slowness = steps, round(100 / vehicle.get("speed_factor", 1)) / 100
    opens, closes = vehicle.get("time_window", (0, 2**32))
    assert (first["type"], last["type"]) == ("start", "end")
    assert opens <= first["arrival"] <= last["arrival"] <= closes
    breaks, place, now = (
        list(vehicle.get("breaks", [])),
        vehicle.get("start_index"),
        first["arrival"],
    )
    total = driven = 0.0
    for step in (*middle, last):
        start, driven = step["arrival"] + step["waiting_time"], driven + step["arrival"] - now
        assert step["arrival"] >= now - SLACK_S
        if step["type"] == "break":
            task, setup = breaks.pop(0), 0
            assert task["id"] == step["id"]
        else:
            task = {"location_index": vehicle.get("end_index")} if step is last else next(visits)
            there = task["location_index"]
            leg = 0 if None in (place, there) else durations[place][there] * slowness
            assert driven >= leg - SLACK_S * (1 + len(vehicle.get("breaks", ())))
            setup = task.get("setup", 0) * (place != there)
            place, total, driven = there, total + leg, 0.0
        assert any(a <= start <= b for a, b in task.get("time_windows", [(0, 2**32)]))
        assert (step["setup"], step["service"]) == (setup, task.get("service", 0))
        now = start + setup + step["service"]
    assert not breaks
    return total
