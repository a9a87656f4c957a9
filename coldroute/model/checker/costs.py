"""What a route costs, from how much of everything it uses."""

import math
from typing import NamedTuple

from coldroute.model.problem.definition import Order, VehicleType
from coldroute.model.problem.plan import Objectives


class Usage(NamedTuple):
    """The totals of a route that have a price."""

    duration: float
    length: float
    driving: float
    doors_open: float
    quality_loss: float
    late_charges: float = 0.0


def route_costs(vehicle: VehicleType, usage: Usage) -> Objectives:
    """Price a route. Lateness and overtime count as crew cost, and refrigeration as transport."""
    crew = vehicle.fixed_cost + vehicle.cost_per_hour * usage.duration + usage.late_charges
    crew += vehicle.overtime_premium * max(usage.duration - vehicle.overtime_after, 0.0)
    transport = vehicle.cost_per_km * usage.length + vehicle.cost_per_driving_hour * usage.driving
    transport += vehicle.cooling_cost_per_hour * usage.duration
    transport += vehicle.door_cost_per_hour * usage.doors_open
    return Objectives(usage.quality_loss, crew, transport)


def late_charge(order: Order, start: float) -> float:
    """Return the price of starting an order's service at some time."""
    return order.late_cost_per_hour * max(start - order.due, 0.0)


def quality_loss(order: Order, aboard: float, doors_open: float) -> float:
    """Return the value that an order loses on board (MPMOACS paper, equations 2 and 3).

    On the walk to the door its goods decay as they do with the doors open.
    """
    loss = 0.0
    for demand, product in order.goods:
        decay = product.decay_per_hour * (aboard - doors_open)
        decay += product.decay_per_hour_open * (doors_open + order.walk)
        loss += demand * product.value * (1.0 - math.exp(-decay))
    return loss
