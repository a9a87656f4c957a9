"""Converts a VROOM problem into ours. Tasks keep their order, and equal vehicles share a type."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from coldroute.model.clock import HOUR_S
from coldroute.model.inputs.vroom import VroomProblem, VroomShipment, VroomTask, VroomVehicle
from coldroute.model.problem.definition import DEMAND, Loads, Order, Problem, Product, VehicleType
from coldroute.model.problem.driver_rules import Break
from coldroute.model.problem.plan import Plan, Route
from coldroute.model.problem.spans import Span
from coldroute.planning.vroom.networks import VroomNetwork, priced_matrix
from coldroute.solvers.departures import feasible_part


def to_problem(vroom: VroomProblem, network: VroomNetwork) -> Problem:
    """Return the problem. A type's `names` are its vehicles' ids."""
    alike = defaultdict(list)
    for vehicle in vroom.vehicles:
        unnamed = vehicle.model_copy(update={"id": 0, "description": ""})
        alike[unnamed.model_dump_json()].append(vehicle)
    return Problem(
        orders=tuple(_order(task, network, len(vroom.tasks)) for task in vroom.tasks),
        vehicle_types=tuple(_vehicle_type(vroom, each, network) for each in alike.values()),
        table=network.table,
        free_departure=bool(network.table.changes),
        in_hours=network.unit_s == HOUR_S,
        waits_before_parking=True,
    )


def initial_plan(vroom: VroomProblem, problem: Problem) -> Plan:
    """Return as much of the vehicles' `steps` as breaks no rule."""
    index = {order.id: number for number, order in enumerate(problem.orders)}
    type_of = {name: n for n, each in enumerate(problem.vehicle_types) for name in each.names}
    routes = []
    for vehicle in vroom.vehicles:
        names, number = (f"{s.type} {s.id}" for s in vehicle.steps), type_of[str(vehicle.id)]
        if stops := tuple(index[name] for name in names if name in index):
            route = Route(number, problem.vehicle_types[number].opens, stops)
            routes.append(feasible_part(problem, route))
    return Plan(tuple(routes))


def _loads(amounts: Sequence[int] | None) -> Loads:
    return {f"amount {n}" if n else DEMAND: amount for n, amount in enumerate(amounts or ())}


def _windows(given: Sequence[tuple[int, int]] | None, network: VroomNetwork) -> list[Span]:
    spans = [(network.time(start), network.time(end)) for start, end in sorted(given or ())]
    return spans or [(0.0, math.inf)]


def _order(task: VroomTask, network: VroomNetwork, task_count: int) -> Order:
    """Convert a task. VROOM ranks plans by the sum of their priorities, and then by their tasks."""
    visit, owner = task.visit, task.owner
    loads = dict(_loads(task.pickup if task.type == "pickup" else task.delivery))
    order = Order(
        id=task.name,
        place=network.place[visit.place],
        demand=loads.pop(DEMAND, 0),
        earliest=0.0,
        latest=math.inf,
        service=visit.service / network.unit_s,
        product=Product(value=0.0),
        skills=frozenset(map(str, owner.skills)),
        loads=loads,
        parking=visit.setup / network.unit_s,
        prize=(owner.priority * (task_count + 1) + 1) * (1 if task.type == "job" else 2),
    ).with_windows(_windows(visit.time_windows, network))
    if not isinstance(owner, VroomShipment):
        return replace(order, returns=_loads(task.pickup if any(task.pickup or ()) else ()))
    if task.type == "pickup":
        return replace(order, drop_off=f"delivery {owner.delivery.id}")
    return replace(order, pickup=f"pickup {owner.pickup.id}")


def _vehicle_type(
    vroom: VroomProblem, alike: Sequence[VroomVehicle], network: VroomNetwork
) -> VehicleType:
    vehicle, capacities = alike[0], dict(_loads(alike[0].capacity))
    ((opens, closes),) = _windows([*filter(None, [vehicle.time_window])], network)
    start, end = (network.place[each] for each in vehicle.ends)
    per_length, per_time = _rates(vroom, vehicle, network)

    def limit(most: int | None, unit: float = 1.0) -> float:
        return math.inf if most is None else most / unit

    return VehicleType(
        id=str(vehicle.id),
        count=len(alike),
        capacity=capacities.pop(DEMAND, 0),
        opens=max(opens, 0.0),
        closes=closes,
        start=start,
        end=end,
        fixed_cost=vehicle.costs.fixed,
        cost_per_hour=0.0,
        cost_per_km=per_length,
        cost_per_driving_hour=per_time,
        skills=frozenset(map(str, vehicle.skills)),
        first_row=network.first_row[vehicle.id],
        names=tuple(str(each.id) for each in alike),
        capacities=capacities,
        max_stops=limit(vehicle.max_tasks),
        max_km=limit(vehicle.max_distance, network.unit_m),
        max_driving=limit(vehicle.max_travel_time, network.unit_s),
        breaks=tuple(
            _break(_windows(each.time_windows, network), each.service / network.unit_s)
            for each in vehicle.breaks
        ),
    )


def _rates(
    vroom: VroomProblem, vehicle: VroomVehicle, network: VroomNetwork
) -> tuple[float, float]:
    """Return the price of a unit of the table's length, and of a unit of driving time."""
    per_time = vehicle.costs.per_hour * network.unit_s / HOUR_S
    if vroom.profiles and vroom.profiles[vehicle.profile].costs:
        return 1.0, 0.0
    if vroom.profiles and priced_matrix(vroom, vehicle.profile) is None:
        return per_time, 0.0
    return vehicle.costs.per_km * network.unit_m / 1000, per_time


def _break(windows: Sequence[Span], length: float) -> Break:
    gaps = tuple((before[1], after[0]) for before, after in pairwise(windows))
    return Break(windows[0][0], windows[-1][1], length, gaps, is_mandatory=True)
