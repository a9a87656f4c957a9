"""Reserves vehicles for the orders that are still to come.

A plan that fits the known orders into the fewest vehicles sends them on long routes, and then needs
more vehicles all the same. So those that will be needed anyway are given no fixed cost.
"""

import math
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Plan
from coldroute.solvers.dispatch.interface import Situation

_MIN_GROWTH = 0.15
"""Before any order has come, this share of the known ones is still expected."""
_DECAY = 3
"""The mean rate from now on is the recent one over this."""
_UNCERTAINTY_OVERHEAD = 0.7
"""The extra work from not knowing orders in advance, if as many are to come as are known."""


def expected_orders(situation: Situation) -> float:
    """Return a low estimate of the number of orders still to come.

    It assumes that their recent rate falls off by the cut-off, and that the orders at most double.
    """
    settings, known, now = situation.settings, situation.known, situation.now
    if now >= settings.cutoff:
        return 0.0
    recent = max((now - settings.opens) / 2, situation.until - now)
    since = max(now - settings.lag - recent, settings.opens)
    rate = sum(one.known_at > since for one in known) / recent
    left = (settings.cutoff - now) / (settings.cutoff - settings.opens)
    least, most = _MIN_GROWTH * left**2 * len(known), left * len(known)
    return min(max(rate * (settings.cutoff - now) / _DECAY, least), most)


def with_free_vehicles(situation: Situation, problem: Problem) -> tuple[Problem, Plan]:
    """Return the problem with one more type, of free vehicles, and the last plan to match.

    They are taken from the last type, which `with_original_types` puts them back into.
    """
    *others, last = problem.vehicle_types
    free = min(_surely_needed(situation), last.count) if last.fixed_cost > 0 else 0
    if free <= 0:
        return problem, situation.plan
    split = replace(last, count=last.count - free), replace(last, count=free, fixed_cost=0.0)
    theirs = [route for route in situation.plan.routes if route.vehicle_type == len(others)]
    longest = sorted(theirs, key=lambda route: -len(route.stops))[:free]
    routes = tuple(
        replace(route, vehicle_type=len(others) + 1) if route in longest else route
        for route in situation.plan.routes
    )
    return replace(problem, vehicle_types=(*others, *split)), Plan(routes)


def with_original_types(situation: Situation, plan: Plan) -> Plan:
    """Return a plan in the situation's own vehicle types."""
    last = len(situation.problem.vehicle_types) - 1
    routes = (replace(route, vehicle_type=min(route.vehicle_type, last)) for route in plan.routes)
    return replace(plan, routes=tuple(routes))


def _surely_needed(situation: Situation) -> int:
    """Count the vehicles that the load and the work call for, beyond all those of other types."""
    problem, settings, to_come = situation.problem, situation.settings, expected_orders(situation)
    *others, last = problem.vehicle_types
    if not to_come or not settings.carries_stock(last) or last.capacity <= 0:
        return 0
    load = sum(order.demand for order in problem.orders)
    load += to_come * fmean(one.order.demand for one in situation.known)
    load -= sum(vehicle.count * vehicle.capacity for vehicle in others)
    work = (len(problem.orders) + to_come) * _time_per_order(situation)
    work -= sum(vehicle.count * max(settings.ends - vehicle.opens, 0.0) for vehicle in others)
    work *= 1.0 + _UNCERTAINTY_OVERHEAD * to_come / len(situation.known)
    shift = settings.ends - last.opens
    return max(math.ceil(load / last.capacity), round(work / shift) if shift > 0 else 0)


def _time_per_order(situation: Situation) -> float:
    """Return the mean service time, plus the mean driving time of a leg in the last plan."""
    problem, now, drives = situation.problem, situation.now, []
    for route in situation.plan.routes:
        vehicle = problem.vehicle_types[route.vehicle_type]
        places = [vehicle.start, *(problem.orders[stop].place for stop in route.stops)]
        drives += [
            problem.table.arrive(vehicle.first_row + a, b, now) - now for a, b in pairwise(places)
        ]
    return fmean(order.service for order in problem.orders) + fmean(drives or [0.0])
