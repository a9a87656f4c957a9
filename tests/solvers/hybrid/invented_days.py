"""Invented problems of 100 to 200 orders, on which the quality of the search is measured."""

from dataclasses import replace

import numpy as np

from coldroute.model.problem.definition import Order, Problem, Product, ReloadDepot, VehicleType
from coldroute.model.problem.driver_rules import Break
from coldroute.model.problem.pair_table import PairTable

DAY_HOURS = 12


def _places_and_orders(count, seed, product):
    """A depot in the middle of 30 km by 30, and orders with windows of one to four hours."""
    random = np.random.default_rng(seed)
    points = np.vstack([[15, 15], random.uniform(0, 30, (count, 2))])
    opens, widths = random.uniform(1, 7, count), random.uniform(1, 4, count)
    demands = random.integers(5, 40, count)
    orders = tuple(
        Order(str(n), n + 1, float(demands[n]), opens[n], opens[n] + widths[n], 0.1, product)
        for n in range(count)
    )
    return np.linalg.norm(points[:, None] - points, axis=2).round(2), orders


def plain():
    """200 orders, one speed, and the least distance."""
    km, orders = _places_and_orders(200, 1, Product(value=0))
    costs = {"fixed_cost": 0, "cost_per_hour": 0, "cost_per_km": 1, "cost_per_driving_hour": 0}
    vans = VehicleType("van", 40, 400, 0, DAY_HOURS, **costs)
    return Problem(orders, (vans,), PairTable.constant(km, 30))


def time_dependent(count=150):
    """Rush hours that are worst near the depot, free departures, wages and spoilage."""
    km, orders = _places_and_orders(count, 2, Product(2, 0.01, 0.03))
    hours = np.arange(DAY_HOURS)
    rush = np.exp(-((hours - 2) ** 2) / 2) + np.exp(-((hours - 9) ** 2) / 2)
    is_central = np.exp(-(km[0][:, None] + km[0]) / 25)
    kmh = 36 / (1 + 2.5 * is_central[..., None] * rush)
    vans = VehicleType("van", 30, 400, 0, DAY_HOURS, fixed_cost=30, cost_per_hour=20)
    return Problem(orders, (vans,), PairTable.per_pair(km, kmh, hours[1:]), free_departure=True)


def ruled():
    """Small vans that reload, with a break and a longest day, at time-dependent speeds."""
    problem = time_dependent(100)
    vans = replace(
        problem.vehicle_types[0],
        capacity=150,
        fixed_cost=100,
        max_reloads=2,
        reload_depots=(0,),
        reload_time=0.25,
        breaks=(Break(4, 6, 0.5),),
        max_duration=9,
    )
    depot = ReloadDepot("depot", 0, 0, DAY_HOURS)
    return replace(problem, vehicle_types=(vans,), reload_depots=(depot,))
