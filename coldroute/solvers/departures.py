"""Chooses a departure for a route that came from outside a search."""

from dataclasses import replace

import numpy as np

from coldroute.model.plan import EVEN_WEIGHTS, Objectives
from coldroute.model.problem import Problem
from coldroute.solvers.instance import pack
from coldroute.solvers.routes import refresh, reset
from coldroute.solvers.solution import fill_route, new_solution


def cheapest_departure(
    problem: Problem, vehicle_type: int, stops: tuple[int, ...], weights: Objectives = EVEN_WEIGHTS
) -> float:
    """Return the cheapest departure that is on time, or the earliest one if none is."""
    vehicle = replace(problem.vehicle_types[vehicle_type], count=1)
    if not stops:
        return vehicle.opens
    orders = tuple(problem.orders[stop] for stop in stops)
    instance = pack(replace(problem, orders=orders, vehicle_types=(vehicle,)))
    solution = new_solution(instance)
    reset(instance, solution)
    fill_route(instance, solution, 0, np.arange(len(stops)))
    refresh(instance, solution, 0, weights)
    is_whole = solution.routes["size"][0] == len(stops)
    return float(solution.routes["departure"][0]) if is_whole else vehicle.opens
