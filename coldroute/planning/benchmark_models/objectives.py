"""Expresses each benchmark objective and rounding in the three-objective cost model."""

import logging
import math
from dataclasses import replace

from coldroute.argument_names import argument
from coldroute.errors import InputError, suggest
from coldroute.model.checker.evaluation import Evaluation
from coldroute.model.problem.definition import Problem, Product
from coldroute.model.problem.rounding import with_rounded_lengths

_log = logging.getLogger(__name__)
OBJECTIVES = ("pareto", "distance", "duration", "vehicles", "cost")


def apply_objective(problem: Problem, objective: str = "pareto", rounding: str = "none") -> Problem:
    """Round an instance's lengths, and set its costs so that their sum is the objective.

    Its prizes are fees under "cost". The other objectives drop them, and serve all that they can.
    """
    if objective not in OBJECTIVES:
        hint = suggest(objective, OBJECTIVES)
        raise InputError(f"There is no {argument('objective')} '{objective}'. {hint}")
    problem = with_rounded_lengths(problem, rounding)
    if objective != "cost" and any(order.has_fee for order in problem.orders):
        _log.warning("The instance's prizes count only with %s.", argument("objective", "cost"))
        problem = replace(problem, orders=tuple(replace(o, fee=math.inf) for o in problem.orders))
    if objective == "pareto":
        return problem

    longest_plan = 2 * len(problem.orders) * float(problem.table.length.max()) + 1
    costs = {
        "fixed_cost": longest_plan if objective == "vehicles" else 0.0,
        "cost_per_hour": float(objective == "duration"),
        "cost_per_km": float(objective != "duration"),
        "cost_per_driving_hour": 0.0,
    }
    if objective == "cost" and problem.has_own_costs:
        del costs["fixed_cost"], costs["cost_per_km"]
    has_longest_day = any(each.max_duration < math.inf for each in problem.vehicle_types)
    return replace(
        problem,
        orders=tuple(replace(order, product=Product(value=0.0)) for order in problem.orders),
        vehicle_types=tuple(replace(v, **costs) for v in problem.vehicle_types),  # type: ignore[arg-type]
        free_departure=objective == "duration" or has_longest_day,
    )


def measure(evaluation: Evaluation, objective: str) -> dict[str, float]:
    """Return a plan's figures, named as is usual for its objective."""
    if objective == "pareto":
        return evaluation.objectives._asdict()
    cost = {"cost": sum(evaluation.objectives), "prizes_forgone": evaluation.fees}
    return (cost if objective == "cost" else {}) | {
        "distance": sum(schedule.length for schedule in evaluation.schedules),
        "duration": sum(s.return_time - s.route.departure for s in evaluation.schedules),
        "vehicles": len(evaluation.schedules),
    }
