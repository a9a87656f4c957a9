"""Which rules a problem uses, beyond windows, one capacity, skills, depots and shifts."""

import math

from coldroute.errors import InputError
from coldroute.model.problem.definition import Problem

_NOT_ROUTE_RULES = {
    "priorities",
    "optional orders",
    "prices for leaving orders out",
    "pinned orders",
    "refrigeration costs",
}


def rules_in(problem: Problem) -> list[str]:
    """Name the rules that a problem uses."""
    orders, vehicles = problem.orders, [v for v in problem.vehicle_types if v.count]
    limited = {name for vehicle in vehicles for name in vehicle.capacities}
    in_use = {
        "compartments or further load dimensions": any(limited & o.loads.keys() for o in orders),
        "orders of several products": any(order.lines for order in orders),
        "a cap on time aboard": any(order.max_aboard < math.inf for order in orders),
        "several windows": any(order.gaps for order in orders),
        "release times": any(order.release > -math.inf for order in orders),
        "parking times": any(order.parking for order in orders),
        "priorities": len({order.priority for order in orders}) > 1,
        "optional orders": len({order.is_optional for order in orders}) > 1,
        "prices for leaving orders out": any(order.has_fee for order in orders),
        "returns": any(order.returns for order in orders),
        "pinned orders": any(order.pinned_to for order in orders),
        "a longest duration": any(vehicle.max_duration < math.inf for vehicle in vehicles),
        "a cap on stops": any(vehicle.max_stops < math.inf for vehicle in vehicles),
        "a cap on kilometres": any(vehicle.max_km < math.inf for vehicle in vehicles),
        "reloading": any(vehicle.max_reloads and vehicle.reload_depots for vehicle in vehicles),
        "breaks": any(vehicle.breaks for vehicle in vehicles),
        "limits on driving or work between breaks": any(v.driver_hours for v in vehicles),
        "a cap on driving": any(vehicle.max_driving < math.inf for vehicle in vehicles),
        "pickups": any(order.partner for order in orders),
        "stock at some depots only": any(order.depots for order in orders),
        "prices for lateness": any(order.late_cost_per_hour for order in orders),
        "overtime": any(vehicle.overtime_premium for vehicle in vehicles),
        "even days": any(vehicle.fair_share for vehicle in vehicles),
        "refrigeration costs": any(
            v.cooling_cost_per_hour or v.door_cost_per_hour for v in vehicles
        ),
        "vehicles under way": any(vehicle.under_way for vehicle in vehicles),
        "soft windows": problem.rescheduling is not None,
    }
    return [name for name, is_used in in_use.items() if is_used]


def route_rules_in(problem: Problem) -> list[str]:
    """Name those that bear on the order or the timing of one route's stops."""
    return [name for name in rules_in(problem) if name not in _NOT_ROUTE_RULES]


def refuse_rules(problem: Problem, algorithm: str, fix: str) -> None:
    """Refuse a problem that uses a rule which an algorithm cannot honour."""
    if beyond := rules_in(problem):
        raise InputError(f"{algorithm} cannot honour {', '.join(beyond)}. {fix}")
