"""The benchmarks' objectives and roundings, each put in terms of the one cost model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from coldroute.errors import InputError, suggest
from coldroute.ingest.instances.formats import read_instance
from coldroute.model.checker import Verdict
from coldroute.model.problem import Problem, Product

OBJECTIVES = ("pareto", "distance", "duration", "vehicles")
_ROUNDINGS = {
    "none": lambda length: length,
    "nearest": lambda length: np.floor(length + 0.5),
    "tenths": lambda length: np.floor(length * 10 + 1e-9) / 10,
}


def pose(path: Path, objective: str = "pareto", rounding: str = "none") -> Problem:
    """Read an instance, and set its costs so that their sum is the objective."""
    for flag, word, valid in (
        ("objective", objective, OBJECTIVES),
        ("rounding", rounding, _ROUNDINGS),
    ):
        if word not in valid:
            raise InputError(f"There is no --{flag} '{word}'. {suggest(word, valid)}")
    problem = read_instance(path)
    length = _ROUNDINGS[rounding](problem.table.length)
    problem = replace(problem, table=replace(problem.table, length=length))
    if objective == "pareto":
        return problem

    longest_plan = 2 * len(problem.orders) * float(length.max()) + 1
    costs = {
        "fixed_cost": longest_plan if objective == "vehicles" else 0.0,
        "cost_per_hour": float(objective == "duration"),
        "cost_per_km": float(objective != "duration"),
        "cost_per_driving_hour": 0.0,
    }
    return replace(
        problem,
        orders=tuple(replace(order, product=Product(value=0.0)) for order in problem.orders),
        vehicle_types=tuple(replace(kind, **costs) for kind in problem.vehicle_types),  # type: ignore[arg-type]
        free_departure=objective == "duration",
    )


def measure(verdict: Verdict, objective: str) -> dict[str, float]:
    """Return a plan's figures under the names that its objective goes by."""
    if objective == "pareto":
        return verdict.objectives._asdict()
    return {
        "distance": sum(schedule.length for schedule in verdict.schedules),
        "duration": sum(s.return_time - s.route.departure for s in verdict.schedules),
        "vehicles": len(verdict.schedules),
    }
