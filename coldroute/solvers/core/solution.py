"""A search's mutable routes: linked lists of nodes, from each vehicle's start to its end."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Integers, Records
from coldroute.model.problem.plan import Objectives, Plan, Route
from coldroute.solvers.core.packed_instance import Instance

UNASSIGNED = -1

_VISIT = np.dtype(
    [
        ("previous", "i8"),
        ("next", "i8"),
        ("route", "i8"),
        ("earliest_leave", "f8"),  # if the vehicle sets out as early as it may
        ("latest_start", "f8"),  # of service here, that keeps the rest of the route on time
        # The rest describes the schedule from the chosen departure. See `insertion_cost`.
        ("leave", "f8"),
        ("onward_time", "f8"),  # driving, to the next node
        ("work", "f8"),  # driving and serving, up to leaving here
        ("latest_departure", "f8"),  # that is on time up to here
        ("earliest_return", "f8"),  # that the windows from here on allow
        ("doors_open", "f8"),  # up to leaving here
        ("spoilage", "f8"),  # per hour, of the goods delivered up to here
        ("open_spoilage", "f8"),  # what open doors add to that
        # The rest is kept only under rules. A trip runs from one loading to the next.
        ("reload_depot", "i4"),  # where the vehicle reloads before it, from 1, or 0
        ("loaded_at", "f4"),
        ("latest_loading", "f4"),  # that keeps the route on time
        ("load_behind", "f4"),  # delivered in the trip, up to and with this stop
        ("load_ahead", "f4"),  # and from this stop on
        ("spoilage_ahead", "f4"),
    ]
)
_ROUTE = np.dtype(
    [
        ("size", "i8"),
        ("load", "f8"),
        ("departure", "f8"),
        ("quality_loss", "f8"),
        ("crew_cost", "f8"),
        ("transport_cost", "f8"),
        # The rest is kept only under rules.
        ("extra_prize", "i8"),  # the sum of the orders' prizes, less 1 for each
        ("reloads", "i4"),
        ("break_after_node", "i4"),  # 1 + the node that the break follows, or 0
        ("length", "f8"),
        ("work", "f8"),  # its duration, less its waits
    ]
)


class Solution(NamedTuple):
    """A visit for each node and a route for each vehicle."""

    visits: Records
    routes: Records


def new_solution(instance: Instance, *copies: int) -> Solution:
    """Allocate a solution, or a stack of them. Call `route_timing.reset` before using one."""
    return Solution(
        np.zeros((*copies, len(instance.nodes)), _VISIT),
        np.zeros((*copies, len(instance.vehicles)), _ROUTE),
    )


def duplicate(solution: Solution) -> Solution:
    """Return a copy in new arrays."""
    return Solution(solution.visits.copy(), solution.routes.copy())


def put_routes(instance: Instance, solution: Solution, routes: Iterable[Route]) -> None:
    """Put routes on unused vehicles, while any are left. Their times and costs are then stale."""
    for route in routes:
        unused = (instance.vehicles["vehicle_type"] == route.vehicle_type) & (
            solution.routes["size"] == 0
        )
        if unused.any():
            index, stops = int(unused.argmax()), np.array(route.stops, np.int64)
            fill_route(instance, solution, index, stops)
            solution.routes["departure"][index] = route.departure
            solution.visits["reload_depot"][stops] = 0
            for after, reload_depot in route.reloads:
                solution.visits["reload_depot"][stops[after]] = reload_depot + 1


def to_plan(instance: Instance, solution: Solution) -> Plan:
    """Return a solution as a plan, with its routes in a fixed order."""
    following = solution.visits["next"].tolist()
    reload_depots = solution.visits["reload_depot"].tolist()
    routes = []
    for index in np.flatnonzero(solution.routes["size"]):
        vehicle, stops = instance.vehicles[index], []
        node = following[vehicle["start"]]
        while node < instance.order_count:
            stops.append(node)
            node = following[node]
        departure, break_after_node = solution.routes[index][
            ["departure", "break_after_node"]
        ].tolist()
        reloads = tuple(
            (after, reload_depots[stop] - 1)
            for after, stop in enumerate(stops)
            if reload_depots[stop]
        )
        break_after = (
            [vehicle["start"], *stops].index(break_after_node - 1) if break_after_node else None
        )
        routes.append(
            Route(int(vehicle["vehicle_type"]), departure, tuple(stops), reloads, break_after)
        )
    routes.sort(key=lambda route: (route.vehicle_type, route.departure, route.stops))
    left_out = solution.visits["route"][: instance.order_count] == UNASSIGNED
    return Plan(tuple(routes), tuple(np.flatnonzero(left_out).tolist()))


@inline
def link(instance: Instance, solution: Solution, order: int, after: int) -> None:
    """Put an order after a node. The route's times and costs are stale until it is refreshed."""
    visit, before = solution.visits[order], solution.visits[after]
    visit.previous, visit.next, visit.route = after, before.next, before.route
    solution.visits[before.next].previous = order
    before.next = order
    solution.routes[visit.route].size += 1
    solution.routes[visit.route].load += instance.nodes[order].demand


@kernel
def fill_route(instance: Instance, solution: Solution, route: int, orders: Integers) -> None:
    """Put orders on an empty route. Its times and costs are stale until it is refreshed."""
    after = instance.vehicles[route].start
    for order in orders:
        link(instance, solution, order, after)
        after = order


@inline
def unlink(instance: Instance, solution: Solution, order: int) -> None:
    """Take an order out. The route's times and costs are stale until it is refreshed."""
    visit = solution.visits[order]
    solution.visits[visit.previous].next = visit.next
    solution.visits[visit.next].previous = visit.previous
    solution.routes[visit.route].size -= 1
    solution.routes[visit.route].load -= instance.nodes[order].demand
    visit.route = UNASSIGNED
    if visit.reload_depot and visit.next < instance.order_count:
        following = solution.visits[visit.next]  # The rest of its trip keeps the reload.
        following.reload_depot = following.reload_depot or visit.reload_depot


@kernel
def copy(source: Solution, target: Solution) -> None:
    """Make the target the same as the source."""
    for node in range(len(source.visits)):
        target.visits[node] = source.visits[node]
    for route in range(len(source.routes)):
        target.routes[route] = source.routes[route]


@inline
def copy_route(instance: Instance, source: Solution, target: Solution, route: int) -> None:
    """Make one route of the target the same as in the source."""
    target.routes[route] = source.routes[route]
    node, end = instance.vehicles[route].start, instance.vehicles[route].end
    while node != end:
        target.visits[node] = source.visits[node]
        node = source.visits[node].next
    target.visits[end] = source.visits[end]


@kernel
def objectives_of(solution: Solution) -> Objectives:
    """Add up the routes' costs."""
    quality_loss = crew_cost = transport_cost = 0.0
    for route in solution.routes:
        quality_loss += route.quality_loss
        crew_cost += route.crew_cost
        transport_cost += route.transport_cost
    return Objectives(quality_loss, crew_cost, transport_cost)


@kernel
def served_prize(solution: Solution) -> int:
    """Return the total prize of the orders on routes. Without rules, each order's prize is 1."""
    count = 0
    for route in solution.routes:
        count += route.size + route.extra_prize
    return count
