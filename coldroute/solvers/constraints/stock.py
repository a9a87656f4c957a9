"""Goods that only some depots have."""

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Flags
from coldroute.model.problem.definition import Problem
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.solution import NO_RELOAD, Solution


def pack_stock(problem: Problem) -> Flags:
    """Return `Instance.in_stock`. Column 0 says whether an order's goods are at every depot."""
    ids = ["", *(depot.id for depot in problem.reload_depots)]
    orders = problem.orders if any(order.depots for order in problem.orders) else ()
    return np.array([[*map(o.is_stocked_at, ids)] for o in orders], bool).reshape(-1, len(ids))


def home_depots(problem: Problem) -> dict[str, list[int]]:
    """Return the number of the depot whose goods each type leaves with."""
    numbers = {depot.id: number for number, depot in enumerate(problem.reload_depots, 1)}
    return {"home": [numbers.get(vehicle.depot, 0) for vehicle in problem.vehicle_types]}


@inline
def is_in_stock(instance: Instance, node: int, depot: int) -> bool:
    """Return whether a depot has a node's goods."""
    return node >= len(instance.in_stock) or bool(instance.in_stock[node, depot])


@inline
def depot_of_trip(instance: Instance, solution: Solution, node: int) -> int:
    """Return where a node's trip is loaded."""
    while node < instance.order_count and solution.visits[node].reload_depot == NO_RELOAD:
        node = solution.visits[node].previous
    visit = solution.visits[node]
    return int(visit.reload_depot or instance.vehicles[visit.route].home)


@inline
def needs_fetching(instance: Instance, solution: Solution, first: int) -> bool:
    """Return whether a trip, from its first stop on, has goods that its vehicle's depot lacks."""
    node, home = first, instance.vehicles[solution.visits[first].route].home
    while node < len(instance.in_stock):
        if not instance.in_stock[node, home]:
            return True
        node = solution.visits[node].next
        if solution.visits[node].reload_depot != NO_RELOAD:
            break
    return False
