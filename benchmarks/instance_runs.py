"""Runs one solver on one instance, on one thread. It writes a `.sol` file, which `check` prices."""

import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import coldroute
from benchmarks import peers
from benchmarks.common import run_command
from benchmarks.instance_sets import Case
from coldroute.jobs.common.instances import load_problem

BARRED = 10**7


class Result(NamedTuple):
    """A plan's figures. Its cost is NaN if it breaks a rule or leaves out a required customer."""

    cost: float
    routes: float
    peak_mb: float = math.nan


def price(case: Case, solution: Path) -> Result:
    """Check a `.sol` file."""
    report = coldroute.check(
        solution, instance=case.path, objective=case.objective, rounding=case.rounding
    )
    return Result(sum(report.objectives) if report.ok else math.nan, report.vehicles)


def best_known(case: Case) -> float:
    """Return the best known cost, or NaN. Files scale theirs variously, so routes are priced."""
    return price(case, case.best).cost if isinstance(case.best, Path) else case.best or math.nan


def run(case: Case, solver: str, seconds: float, seed: int, measures_memory: bool) -> Result:
    """Solve an instance. To measure our memory, the whole command has a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        out, peak_mb = Path(folder, "plan.sol"), math.nan
        if solver != "Coldroute":
            routes = _peer_routes(case, solver, seconds, seed).items()
            out.write_text("".join(f"Route #{k}: {' '.join(map(str, r))}\n" for k, r in routes))
        elif measures_memory:
            model = "--objective", case.objective, "--rounding", case.rounding
            budget = "--time-limit", seconds, "--threads", 1, "--seed", seed
            peak_mb = run_command("solve", case.path, *model, *budget, "--out", out).peak_mb
        else:
            search = coldroute.Search(time_limit_s=seconds, threads=1, seed=seed)
            coldroute.solve(
                case.path, objective=case.objective, rounding=case.rounding, out=out, search=search
            )
        result = price(case, out)._replace(peak_mb=peak_mb)
        if solver == "Coldroute" and case.objective == "cost":
            _require_same_price_from_pyvrp(case, out, result.cost)
    return result


def _peer_routes(case: Case, solver: str, seconds: float, seed: int) -> dict[int, list[int]]:
    """Return a peer's routes by vehicle, numbered as in a `.sol` file."""
    if solver == "KAYROS":
        routes = peers.run_kayros(case.path, seconds, seed)
    elif solver == "AILS-II":
        routes = peers.run_ails(case.path, seconds)
    elif case.objective == "cost":
        return _rich_pyvrp_routes(case, seconds, seed)
    else:
        problem = load_problem(case.path, case.objective, case.rounding)
        ticks, length = 10 if case.rounding == "tenths" else 1, problem.table.length
        routes = peers.run_pyvrp(problem, seconds, length, length * ticks, ticks, seed=seed)
    return {k: [stop + 1 for stop in route] for k, route in enumerate(routes, start=1)}


def _rich_pyvrp_data(case: Case) -> pyvrp.ProblemData:
    """Let PyVRP read an instance, in whole numbers. Rounding up keeps its plans on time."""
    if case.rounding == "tenths":
        return pyvrp.read(case.path, "dimacs")
    data = pyvrp.read(case.path, lambda values: np.ceil(100 * values - 1e-9).astype(np.int64))
    # PyVRP 0.14 bars a customer with a length of 2^44, and its search then does not return.
    return data.replace(
        distance_matrices=[each.clip(max=BARRED) for each in data.distance_matrices()],
        duration_matrices=[each.clip(max=BARRED) for each in data.duration_matrices()],
    )


def _rich_pyvrp_routes(case: Case, seconds: float, seed: int) -> dict[int, list[int]]:
    data, routes = _rich_pyvrp_data(case), {}
    unused = [iter(each.name.split(",")) for each in data.vehicle_types()]
    for route in pyvrp.solve(data, MaxRuntime(seconds), seed=seed, display=False).best.routes():
        _, *visits, _ = route.schedule()
        vehicle = int(next(unused[route.vehicle_type()])) + 1
        routes[vehicle] = [each.idx + data.num_depots * each.is_client() for each in visits]
    return routes


def _require_same_price_from_pyvrp(case: Case, solution: Path, cost: float) -> None:
    """Let PyVRP read our plan and the best known, and compare the ratio of their costs."""
    data = _rich_pyvrp_data(case)
    plans = (pyvrp.read_solution(each, data) for each in (solution, case.best))
    ours, best = (
        p.distance_cost() + p.fixed_vehicle_cost() + p.uncollected_prizes() for p in plans
    )
    ratio = ours / best / (cost / best_known(case))
    assert not abs(ratio - 1) > 1e-3, f"PyVRP prices {case.path.name} otherwise"
