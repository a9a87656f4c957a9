"""Which rules a problem uses, beyond windows, one capacity, skills, depots and shifts."""

import math
from collections import Counter

from coldroute.errors import InputError
from coldroute.model.problem import Problem

_MERIT_BITS = 38
"""Sums of merits must be exact as floats."""


def rules_in(problem: Problem) -> list[str]:
    """Name the rules that a problem uses."""
    orders, vehicles = problem.orders, [v for v in problem.vehicle_types if v.count]
    limited = {name for vehicle in vehicles for name in vehicle.capacities}
    in_use = {
        "compartments or further load dimensions": any(limited & o.loads.keys() for o in orders),
        "orders of several products": any(order.lines for order in orders),
        "a cap on time aboard": any(order.longest_aboard < math.inf for order in orders),
        "several windows": any(order.gaps for order in orders),
        "release times": any(order.release > -math.inf for order in orders),
        "parking times": any(order.parking for order in orders),
        "priorities": len({order.priority for order in orders}) > 1,
        "optional orders": len({order.is_optional for order in orders}) > 1,
        "returns": any(order.returns for order in orders),
        "pinned orders": any(order.pinned_to for order in orders),
        "a longest duration": any(vehicle.longest < math.inf for vehicle in vehicles),
        "a cap on stops": any(vehicle.most_stops < math.inf for vehicle in vehicles),
        "a cap on kilometres": any(vehicle.most_km < math.inf for vehicle in vehicles),
        "reloading": any(vehicle.most_reloads and vehicle.docks for vehicle in vehicles),
        "breaks": any(vehicle.rest for vehicle in vehicles),
        "vehicles under way": any(vehicle.under_way for vehicle in vehicles),
        "soft windows": problem.revising is not None,
    }
    return [name for name, is_used in in_use.items() if is_used]


def refuse_rules(problem: Problem, algorithm: str, fix: str) -> None:
    """Refuse a problem that uses a rule which an algorithm cannot honour."""
    if beyond := rules_in(problem):
        raise InputError(f"{algorithm} cannot honour {', '.join(beyond)}. {fix}")


def merits(problem: Problem) -> list[int]:
    """Return what serving each order is worth: more than all the orders of lower ranks together.

    Optional orders rank below all others. Where there are too many ranks for that to be exact,
    each is worth a fixed multiple of the one below.
    """
    ranks = [(not order.is_optional, order.priority) for order in problem.orders]
    sizes, worth, below, last = Counter(ranks), {}, 0, 0
    most_growth = 2 ** (_MERIT_BITS / max(len(sizes) - 1, 1))
    for rank in sorted(sizes):
        worth[rank] = last = min(below + 1, int(last * most_growth) + 1)
        below += last * sizes[rank]
    return [worth[rank] for rank in ranks]
