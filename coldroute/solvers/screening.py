"""Sets aside the orders that no vehicle can serve, so that a search wastes no time on them."""

from dataclasses import replace

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Flags
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Plan
from coldroute.solvers.constraints.eligibility import may_serve
from coldroute.solvers.core.packed_instance import Instance, PackedTable
from coldroute.solvers.core.packing import pack
from coldroute.solvers.core.route_timing import TOLERANCE
from coldroute.solvers.core.travel_times import arrive, table_of


class OrderScreen:
    """Holds `problem` without its unservable orders, and converts plans between the two."""

    def __init__(self, problem: Problem) -> None:
        servable = np.zeros(len(problem.orders), bool)
        one_of_each = tuple(replace(v, count=1) for v in problem.vehicle_types if v.count)
        relaxed = pack(replace(problem, vehicle_types=one_of_each))
        relaxed.nodes["latest"] += problem.rescheduling.leeway if problem.rescheduling else 0.0
        _mark_servable(relaxed, servable)
        for stop, order in enumerate(problem.orders):
            lacks_partner = order.partner and len(problem.with_partner(stop)) == 1
            servable[stop] &= not lacks_partner and any(v.could_carry(order) for v in one_of_each)
        servable &= servable[relaxed.nodes["partner"][: len(servable)]]
        self._kept: list[int] = np.flatnonzero(servable).tolist()
        self._unservable: list[int] = np.flatnonzero(~servable).tolist()
        self.problem = replace(problem, orders=tuple(problem.orders[i] for i in self._kept))

    def reduce(self, plan: Plan) -> Plan:
        """Turn routes for the whole problem into routes for the screened one."""
        rank = {order: rank for rank, order in enumerate(self._kept)}
        routes = (route.without(self._unservable).renumbered(rank) for route in plan.routes)
        return Plan(tuple(route for route in routes if route.stops))

    def restore(self, plan: Plan) -> Plan:
        """Turn a plan for the screened problem into one for the whole."""
        routes = (route.renumbered(self._kept) for route in plan.routes)
        unassigned = [*self._unservable, *(self._kept[i] for i in plan.unassigned)]
        return Plan(tuple(routes), tuple(sorted(unassigned)))


@kernel
def _mark_servable(instance: Instance, servable: Flags) -> None:
    for order in range(instance.order_count):
        stop = instance.nodes[order]
        for route in range(len(instance.vehicles)):
            vehicle, table = instance.vehicles[route], table_of(instance, route)
            if stop.demand > vehicle.capacity + TOLERANCE or not may_serve(instance, route, order):
                continue
            for detours in (0, instance.order_count):
                opens = instance.nodes[vehicle.start].earliest
                start = _earliest_start(instance, table, vehicle.start, order, opens, detours)
                back = _earliest_start(
                    instance, table, order, vehicle.end, start + stop.service, detours
                )
                if (
                    start <= stop.latest + TOLERANCE
                    and back <= instance.nodes[vehicle.end].latest + TOLERANCE
                ):
                    servable[order] = True
                    break


@inline
def _earliest_start(
    instance: Instance, table: PackedTable, first: int, last: int, leave: float, detours: int
) -> float:
    """Return the earliest start at a node, straight or by way of one of the first few orders.

    Without the triangle inequality, a detour can be the quicker way.
    """
    origin, goal = instance.nodes[first].place, instance.nodes[last]
    soonest = arrive(table, origin, goal.place, leave)
    for via in instance.nodes[:detours]:
        start = max(arrive(table, origin, via.place, leave), via.earliest)
        if start <= via.latest + TOLERANCE:
            soonest = min(soonest, arrive(table, via.place, goal.place, start + via.service))
    return float(max(soonest, goal.earliest))
