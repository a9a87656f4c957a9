"""Runs PyVRP, VROOM and KAYROS on one thread, and checks their routes with our checker."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import kayros
import numpy as np
import pyvrp
import vroom
from pyvrp.stop import MaxRuntime

from coldroute.model.arrays import Floats
from coldroute.model.checker.evaluation import Checker, Evaluation
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Plan, Route
from coldroute.solvers.departures import with_best_timing

Routes = Sequence[Sequence[int]]
"""Indices into a problem's orders."""


def check_routes(problem: Problem, routes: Routes) -> Evaluation:
    """Check a peer's routes, each with the best departure that it can have."""
    timed = [with_best_timing(problem, Route(0, 0, tuple(r))) for r in routes if r]
    left_out = set(range(len(problem.orders))) - {stop for route in routes for stop in route}
    return Checker(problem).check(Plan(tuple(timed), tuple(sorted(left_out))))


def run_kayros(path: Path, seconds: float, seed: int = 0) -> Routes:
    """Solve a MAMUT file. KAYROS does not count loading it as search time, and nor do we."""
    solution = kayros.solve(path, time_limit=seconds, seed=seed)
    return [[customer - 1 for customer in route] for route in solution.routes]


def _whole(values: object, scale: float) -> list[int]:
    return np.minimum(np.round(np.multiply(values, scale)), 2**31 - 1).astype(np.int64).tolist()


def run_pyvrp(
    problem: Problem,
    seconds: float,
    duration: Floats,
    cost: Floats,
    ticks: float,
    wage: int = 0,
    seed: int = 0,
) -> Routes:
    """Solve on fixed matrices of time and whole-number cost. A unit of time is `ticks` ticks.

    `wage` is the cost of a tick on the road. With it, the fixed cost is scaled to match.
    """
    (fleet,) = problem.vehicle_types
    clients = [
        pyvrp.Client(order.place, [round(order.demand)], [], *_whole(times, ticks))
        for order in problem.orders
        for times in [(order.service, order.earliest, order.latest)]
    ]
    opens, closes = _whole((fleet.opens, fleet.closes), ticks)
    vehicles = pyvrp.VehicleType(
        fleet.count,
        [round(fleet.capacity)],
        fixed_cost=round(fleet.fixed_cost * wage * ticks / fleet.cost_per_hour) if wage else 0,
        tw_early=opens,
        tw_late=closes,
        unit_duration_cost=wage,
    )
    locations = [pyvrp.Location(0, 0) for _ in cost]
    matrices = [np.array(_whole(cost, 1))], [np.array(_whole(duration, ticks))]
    data = pyvrp.ProblemData(locations, clients, [pyvrp.Depot(fleet.start)], [vehicles], *matrices)
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return [[visit.idx for visit in route if visit.is_client()] for route in best.routes()]


def run_vroom(problem: Problem, seconds: float, hours: Floats) -> Routes:
    """Solve a city's problem on a fixed matrix. VROOM prices driving time, but not waiting."""
    (fleet,) = problem.vehicle_types
    model = vroom.Input()
    model.set_durations_matrix("car", np.array(_whole(hours, 3600), np.uint32))
    model.set_distances_matrix("car", np.array(_whole(problem.table.length, 1000), np.uint32))
    rates = fleet.fixed_cost, fleet.cost_per_hour + fleet.cost_per_driving_hour, fleet.cost_per_km
    fixed, per_hour, per_km = _whole(rates, 100)
    costs = vroom.VehicleCosts(fixed=fixed, per_hour=per_hour, per_km=per_km)
    shift = vroom.TimeWindow(*_whole((fleet.opens, fleet.closes), 3600))
    for number in range(fleet.count):
        model.add_vehicle(
            vroom.Vehicle(
                number,
                fleet.start,
                fleet.end,
                capacity=[round(fleet.capacity)],
                time_window=shift,
                costs=costs,
            )
        )
    for number, order in enumerate(problem.orders):
        service, *window = _whole((order.service, order.earliest, order.latest), 3600)
        model.add_job(
            vroom.Job(
                number,
                order.place,
                default_service=service,
                delivery=[round(order.demand)],
                time_windows=[vroom.TimeWindow(*window)],
            )
        )
    steps = model.solve(5, nb_threads=1, timeout=dt.timedelta(seconds=seconds)).routes
    jobs = steps[steps["type"] == "job"]
    return [[int(job) for job in route["id"]] for _, route in jobs.groupby("vehicle_id")]
