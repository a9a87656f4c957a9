"""Puts a decision's problem into the kernels' arrays, and reads their answer out."""

import numpy as np

from coldroute.model.plan import Objectives, Plan
from coldroute.model.problem import Problem
from coldroute.solvers.instance import Instance, pack
from coldroute.solvers.routes import refresh, reset
from coldroute.solvers.solution import Solution, fill_route, new_solution, to_plan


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
    for route in plan.routes:
        unused = (instance.vehicles["kind"] == route.vehicle_type) & (solution.routes["size"] == 0)
        fill_route(instance, solution, int(unused.argmax()), np.array(route.stops, np.int64))
        refresh(instance, solution, int(unused.argmax()), weights)
    return solution


def plan_of(instance: Instance, solution: Solution, weights: Objectives) -> Plan:
    """Return a solution as a plan, with the cheapest departures."""
    for route in np.flatnonzero(solution.routes["size"]).tolist():
        refresh(instance, solution, route, weights)
    return to_plan(instance, solution)
