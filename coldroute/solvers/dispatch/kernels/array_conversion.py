"""Converts a decision's problem and plan to the kernels' arrays, and back."""

import numpy as np

from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.packing import pack
from coldroute.solvers.core.route_repair import refresh
from coldroute.solvers.core.route_timing import reset
from coldroute.solvers.core.solution import Solution, new_solution, put_routes, to_plan


def pack_slice(problem: Problem, under_way: int) -> Instance:
    """Pack a problem whose first few vehicles are under way, and so cannot choose to leave."""
    instance = pack(problem)
    starts = instance.vehicles["start"][:under_way]
    instance.nodes["latest"][starts] = instance.nodes["earliest"][starts]
    return instance


def solution_of(instance: Instance, plan: Plan, weights: Objectives) -> Solution:
    """Return a plan as a timed solution, less any orders that make it late."""
    solution = new_solution(instance)
    reset(instance, solution)
    put_routes(instance, solution, plan.routes)
    _refresh_all(instance, solution, weights)
    return solution


def plan_of(instance: Instance, solution: Solution, weights: Objectives) -> Plan:
    """Return a solution as a plan, with the cheapest departures."""
    _refresh_all(instance, solution, weights)
    return to_plan(instance, solution)


def _refresh_all(instance: Instance, solution: Solution, weights: Objectives) -> None:
    for route in np.flatnonzero(solution.routes["size"]).tolist():
        refresh(instance, solution, route, weights)
