"""Revisions: vehicles under way, the goods that they carry, and charges for lateness and change."""

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Floats
from coldroute.model.checker.rules import lateness
from coldroute.model.checker.schedule import schedule_route
from coldroute.model.problem.definition import Ageing, Problem, UnderWay, VehicleType
from coldroute.model.problem.plan import Route
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance, OrderFields, VehicleFields
from coldroute.solvers.core.solution import NO_NODE, Solution


def _past(vehicle: VehicleType) -> UnderWay:
    return vehicle.under_way or UnderWay()


ORDER_FIELDS: OrderFields = {
    "is_aboard": lambda order: bool(order.aboard),
    "loaded_at": lambda order: (order.aboard or Ageing(0.0)).loaded_at,
    "doors_open": lambda order: (order.aboard or Ageing(0.0)).doors_open,
}
VEHICLE_FIELDS: VehicleFields = {
    "is_under_way": lambda vehicle: bool(vehicle.under_way),
    "is_parked": lambda vehicle: _past(vehicle).is_parked,
    "time_at_depot": lambda vehicle: _past(vehicle).time_at_depot,
    "has_stock": lambda vehicle: bool(_past(vehicle).stock),
    "loaded_at": lambda vehicle: (_past(vehicle).stock or Ageing(0.0)).loaded_at,
    "doors_open": lambda vehicle: (_past(vehicle).stock or Ageing(0.0)).doors_open,
}


def old_positions(problem: Problem) -> dict[str, list[int]]:
    """Return each order's vehicle type and predecessor in the old plan, with -1 for none."""
    known = problem.rescheduling.old_positions if problem.rescheduling else {}
    index = {order.id: number for number, order in enumerate(problem.orders)}
    positions = [known.get(order.id, (-1, "")) for order in problem.orders]
    return {
        "old_vehicle_type": [vehicle_type for vehicle_type, _ in positions],
        "old_predecessor": [index.get(before, NO_NODE) for _, before in positions],
    }


def idle_costs(problem: Problem) -> dict[str, Floats]:
    """Return what each type that is under way costs even if it only drives home."""
    crew, transport, late = np.zeros((3, len(problem.vehicle_types)))
    for number, vehicle in enumerate(problem.vehicle_types):
        if vehicle.under_way:
            way_home = schedule_route(problem, Route(number, vehicle.opens, ()))
            _, crew[number], transport[number] = way_home.objectives
            late[number] = lateness(problem, way_home)
    return {"idle_crew": crew, "idle_transport": transport, "idle_lateness": late}


@inline
def has_goods(vehicle: Record, stop: Record, has_reloaded: bool) -> bool:
    """Return whether a vehicle carries an order's goods. One under way may have to fetch them."""
    needs_none = stop.is_aboard or stop.is_pickup or stop.is_drop_off
    return bool(not vehicle.is_under_way or has_reloaded or vehicle.has_stock or needs_none)


@inline
def charges(instance: Instance, solution: Solution, vehicle: Record, late: float) -> float:
    """Return what a route is charged for its lateness and its changes, as crew cost."""
    changes, previous, node = 0, NO_NODE, solution.visits[vehicle.start].next
    while instance.change_cost > 0.0 and node != vehicle.end:
        stop = instance.nodes[node]
        changes += stop.old_vehicle_type != vehicle.vehicle_type or stop.old_predecessor != previous
        previous, node = node, solution.visits[node].next
    late_cost = instance.late_cost * (late - vehicle.idle_lateness)
    return float(late_cost + instance.change_cost * changes)
