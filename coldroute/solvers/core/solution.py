"""A search's mutable routes: linked lists of nodes, from each vehicle's start to its end."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from coldroute.jit import by_reference, inline, kernel
from coldroute.model.arrays import Integers, Records
from coldroute.model.problem.driver_rules import MAX_BREAKS
from coldroute.model.problem.plan import EARLY_BREAK, Objectives, Plan, Route
from coldroute.solvers.core.packed_instance import Instance

UNASSIGNED = -1
NO_NODE = -1
NO_RELOAD = 0
"""Kernels number the reload depots from 1."""
EARLY_BREAK_BIT = 1 << MAX_BREAKS
_BREAK_NUMBERS = [*range(MAX_BREAKS), EARLY_BREAK]
"""What each bit of a visit's `breaks` stands for."""

_VISIT = np.dtype(
    [
        ("previous", "u4"),
        ("next", "u4"),
        ("route", "i4"),
        ("breaks", "u1"),  # a bit for each that is taken on the way here
        ("reload_depot", "u2"),  # on the way here too, which starts a trip
        ("earliest_leave", "f8"),  # if the vehicle sets out as early as it may
        ("latest_start", "f8"),  # of service here, that keeps the rest of the route on time
    ],
    align=True,
)
_LABELS = np.dtype(
    [
        # The clock on leaving this stop.
        ("work", "f8"),
        ("length", "f8"),
        ("driving", "f8"),
        ("doors_open", "f8"),
        ("opens", "f8"),
        ("closes", "f8"),
        ("trip_closes", "f8"),
        ("loading_opens", "f8"),
        ("loading_work", "f8"),
        # The rest of the route, from the start of service here.
        ("opens_ahead", "f8"),
        ("closes_ahead", "f8"),
        # Its trip, up to and with this stop, or from this stop on.
        ("spoilage_behind", "f8"),
        ("spoilage_ahead", "f8"),
        ("open_spoilage_ahead", "f8"),
        ("wait", "f8"),  # since the stop before
        ("next_wait", "i4"),  # the next node that has one, or NO_NODE
        # The rest is kept only under rules.
        ("position", "u2"),  # on its route
        ("rests", "u1"),  # the breaks for the driver's hours on the way here
        ("saved_breaks", "u1"),
        ("slope", "f8"),
        ("load_behind", "f8"),  # from the depot
        ("collected_behind", "f8"),
        ("peak_behind", "f8"),  # the greatest load, if the trip ended here
        ("load_ahead", "f8"),
        ("peak_ahead", "f8"),  # and if it began here
        ("release_ahead", "f8"),
        ("spare_aboard", "f8"),  # how much longer the goods ahead may stay aboard
    ]
)
_ROUTE = np.dtype(
    [
        ("size", "i8"),
        ("load", "f8"),
        ("prize", "i8"),
        ("fees", "f8"),  # that serving its orders saves, and that its transport cost is net of
        ("departure", "f8"),
        ("quality_loss", "f8"),
        ("crew_cost", "f8"),
        ("transport_cost", "f8"),
        # The rest is kept only under rules.
        ("reloads", "i4"),
        ("fullest_load", "i4"),  # the one that the labels count
        ("breaks", "i8"),  # a bit for each that has a clock window
    ]
)


@by_reference
class Solution(NamedTuple):
    """A visit for each node and a route for each vehicle."""

    visits: Records
    routes: Records
    labels: Records
    """For each node, what the evaluator stored there. Empty if routes are not scheduled."""


def new_solution(instance: Instance) -> Solution:
    """Allocate a solution. Call `route_timing.reset` before using it."""
    return Solution(
        visits=np.zeros(len(instance.nodes), _VISIT),
        routes=np.zeros(len(instance.vehicles), _ROUTE),
        labels=np.zeros(len(instance.nodes) * instance.is_scheduled, _LABELS),
    )


def duplicate(solution: Solution) -> Solution:
    """Return a copy in new arrays."""
    return Solution(*(part.copy() for part in solution))


def put_routes(instance: Instance, solution: Solution, routes: Iterable[Route]) -> None:
    """Put routes on unused vehicles, while any are left. Their times and costs are then stale."""
    visits, types = solution.visits, instance.vehicles["vehicle_type"]
    for route in routes:
        unused = (types == route.vehicle_type) & (solution.routes["size"] == 0)
        if unused.any():
            index, stops = int(unused.argmax()), np.array(route.stops, np.int64)
            fill_route(instance, solution, index, stops)
            solution.routes["departure"][index] = route.departure
            for after, reload_depot in route.reloads:
                visits["reload_depot"][stops[after]] = reload_depot + 1
            nodes = [*route.stops, instance.vehicles["end"][index]]
            for after, number in (each for each in route.breaks if each[1] in _BREAK_NUMBERS):
                visits["breaks"][nodes[after]] |= 1 << _BREAK_NUMBERS.index(number)


def to_plan(instance: Instance, solution: Solution) -> Plan:
    """Return a solution as a plan, with its routes in a fixed order."""
    following, depots, breaks = (
        solution.visits[name].tolist() for name in ("next", "reload_depot", "breaks")
    )
    routes = []
    for index in np.flatnonzero(solution.routes["size"]):
        vehicle = instance.vehicles[index]
        nodes = [following[vehicle["start"]]]
        while nodes[-1] < instance.order_count:
            nodes.append(following[nodes[-1]])
        route = Route(
            vehicle_type=int(vehicle["vehicle_type"]),
            departure=float(solution.routes["departure"][index]),
            stops=tuple(nodes[:-1]),
            reloads=tuple((after, depots[n] - 1) for after, n in enumerate(nodes) if depots[n]),
            breaks=tuple(
                (after, number)
                for after, node in enumerate(nodes)
                if breaks[node]
                for bit, number in enumerate(_BREAK_NUMBERS)
                if breaks[node] >> bit & 1
            ),
        )
        routes.append(route)
    routes.sort(key=lambda route: (route.vehicle_type, route.departure, route.stops))
    left_out = solution.visits["route"][: instance.order_count] == UNASSIGNED
    return Plan(tuple(routes), tuple(np.flatnonzero(left_out).tolist()))


@inline
def count_order(instance: Instance, solution: Solution, order: int, sign: int) -> None:
    """Add an order to its route's totals, or with a sign of -1 subtract it."""
    summary, stop = solution.routes[solution.visits[order].route], instance.nodes[order]
    summary.size += sign
    summary.load += sign * stop.demand
    summary.prize += sign * stop.prize
    summary.fees += sign * stop.fee


@inline
def link(instance: Instance, solution: Solution, order: int, after: int) -> None:
    """Put an order after a node. The route's times and costs are stale until it is refreshed."""
    visit, before = solution.visits[order], solution.visits[after]
    visit.previous, visit.next, visit.route = after, before.next, before.route
    visit.breaks, visit.reload_depot = 0, NO_RELOAD
    solution.visits[before.next].previous = order
    before.next = order
    count_order(instance, solution, order, 1)


@kernel
def fill_route(instance: Instance, solution: Solution, route: int, orders: Integers) -> None:
    """Put orders on an empty route. Its times and costs are stale until it is refreshed."""
    after = instance.vehicles[route].start
    for order in orders:
        link(instance, solution, order, after)
        after = order


@inline
def unlink(instance: Instance, solution: Solution, order: int) -> None:
    """Take an order out, and leave its breaks and reload to the next node. Times are then stale."""
    visit = solution.visits[order]
    following = solution.visits[visit.next]
    solution.visits[visit.previous].next, following.previous = visit.next, visit.previous
    following.breaks |= visit.breaks
    following.reload_depot = following.reload_depot or visit.reload_depot
    count_order(instance, solution, order, -1)
    visit.route = UNASSIGNED


@kernel
def copy(source: Solution, target: Solution) -> None:
    """Make the target the same as the source. Labels are copied if both have them."""
    for node in range(len(source.visits)):
        target.visits[node] = source.visits[node]
    for node in range(min(len(source.labels), len(target.labels))):
        target.labels[node] = source.labels[node]
    for route in range(len(source.routes)):
        target.routes[route] = source.routes[route]


@inline
def copy_route(instance: Instance, source: Solution, target: Solution, route: int) -> None:
    """Make one route of the target the same as in the source."""
    target.routes[route] = source.routes[route]
    node, end = instance.vehicles[route].start, instance.vehicles[route].end
    while True:
        target.visits[node] = source.visits[node]
        if instance.is_scheduled:
            target.labels[node] = source.labels[node]
        if node == end:
            return
        node = source.visits[node].next


@kernel
def objectives_of(solution: Solution) -> Objectives:
    """Add up the routes' costs."""
    quality_loss = crew_cost = transport_cost = 0.0
    for route in solution.routes:
        quality_loss += route.quality_loss
        crew_cost += route.crew_cost
        transport_cost += route.transport_cost
    return Objectives(quality_loss, crew_cost, transport_cost)


@inline
def weighted_cost(solution: Solution, route: int, weights: Objectives) -> float:
    """Return the weighted sum of a route's three objectives."""
    summary = solution.routes[route]
    cost = summary.quality_loss * weights.quality_loss + summary.crew_cost * weights.crew_cost
    return float(cost + summary.transport_cost * weights.transport_cost)


@kernel
def served_prize(solution: Solution) -> int:
    """Return the total prize of the orders on routes."""
    prize = 0
    for route in solution.routes:
        prize += route.prize
    return prize
