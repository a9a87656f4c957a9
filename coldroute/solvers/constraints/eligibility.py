"""Which vehicle types may serve which orders: skills, roads and pins."""

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Flags
from coldroute.model.problem.definition import Problem
from coldroute.solvers.core.packed_instance import Instance, OrderFields

ORDER_FIELDS: OrderFields = {"is_pinned": lambda order: bool(order.pinned_to)}


def pack_eligibility(problem: Problem) -> Flags:
    """Return `Instance.may_serve`."""
    types, barred = (
        problem.vehicle_types,
        {n for v in problem.vehicle_types for n in v.out_of_reach},
    )
    allowed = np.ones((len(problem.orders), len(types)), bool)
    for row, order in zip(allowed, problem.orders, strict=True):
        if order.skills or order.pinned_to or order.id in barred:
            row[:] = [
                v.may_take(order) and order.skills <= v.skills and order.id not in v.out_of_reach
                for v in types
            ]
    return allowed[: 0 if allowed.all() else None]


@inline
def may_serve(instance: Instance, route: int, order: int) -> bool:
    """Return whether a vehicle may serve an order."""
    allowed = instance.may_serve
    return len(allowed) == 0 or bool(allowed[order, instance.vehicles[route].vehicle_type])


@inline
def may_share_vehicle(instance: Instance, one: int, two: int) -> bool:
    """Return whether some vehicle type may serve both of two orders."""
    allowed = instance.may_serve
    shared = len(allowed) == 0
    for vehicle_type in range(allowed.shape[1] if len(allowed) else 0):
        shared |= allowed[one, vehicle_type] & allowed[two, vehicle_type]
    return shared
