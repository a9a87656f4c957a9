"""Times and prices a route in plain Python. This is the definition that the kernels must match."""

import math
from dataclasses import dataclass

from coldroute.model.plan import Objectives, Route
from coldroute.model.problem import Order, Problem
from coldroute.model.table import Leg


@dataclass(frozen=True)
class Visit:
    """One order as it is served."""

    order: Order
    arrival: float
    service_start: float
    departure: float
    quality_loss: float


@dataclass(frozen=True)
class Schedule:
    """A route as it is driven."""

    route: Route
    visits: tuple[Visit, ...]
    return_time: float
    length: float
    objectives: Objectives
    legs: tuple[Leg, ...]


def schedule_route(problem: Problem, route: Route) -> Schedule:
    """Drive a route from its departure, waiting wherever a window is not yet open."""
    vehicle, table = problem.vehicle_types[route.vehicle_type], problem.table
    row, now = vehicle.first_row + vehicle.start, route.departure
    driving = doors_open = 0.0
    visits, legs = [], []
    for stop in route.stops:
        order = problem.orders[stop]
        arrival = table.arrive(row, order.place, now)
        legs.append(table.leg(row, order.place, now))
        driving += arrival - now
        service_start = max(arrival, order.earliest)
        doors_closed = service_start - route.departure - doors_open
        row, now = vehicle.first_row + order.place, service_start + order.service
        loss = quality_loss(order, doors_closed, doors_open)
        visits.append(Visit(order, arrival, service_start, now, loss))
        doors_open += order.service

    return_time = table.arrive(row, vehicle.end, now)
    legs.append(table.leg(row, vehicle.end, now))
    length = sum(map(table.length_of, legs))
    driving += return_time - now
    objectives = Objectives(
        quality_loss=sum(visit.quality_loss for visit in visits),
        crew_cost=vehicle.fixed_cost + vehicle.cost_per_hour * (return_time - route.departure),
        transport_cost=vehicle.cost_per_km * length + vehicle.cost_per_driving_hour * driving,
    )
    return Schedule(route, tuple(visits), return_time, length, objectives, tuple(legs))


def quality_loss(order: Order, doors_closed: float, doors_open: float) -> float:
    """Return the value that an order loses on board (MPMOACS paper, equations 2 and 3)."""
    product = order.product
    decay = product.decay_per_hour * doors_closed + product.decay_per_hour_open * doors_open
    return order.demand * product.value * (1.0 - math.exp(-decay))
