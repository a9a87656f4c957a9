"""Reloads, which cut a route into trips, and the release times that a loading must wait for."""

import math

import numpy as np

from coldroute.jit import inline
from coldroute.model.arrays import Records
from coldroute.model.problem.definition import Problem
from coldroute.solvers.constraints.stock import is_in_stock, needs_fetching
from coldroute.solvers.constraints.windows import window_at
from coldroute.solvers.core.clock import spend, wait_until
from coldroute.solvers.core.intrinsics import Record
from coldroute.solvers.core.packed_instance import Instance, OrderFields, VehicleFields
from coldroute.solvers.core.solution import NO_RELOAD, Solution
from coldroute.solvers.core.travel_times import arrive, leave_by, length_of, table_of

ORDER_FIELDS: OrderFields = {"release": lambda order: -math.inf if order.aboard else order.release}
VEHICLE_FIELDS: VehicleFields = {
    "max_reloads": lambda vehicle: vehicle.max_reloads if vehicle.reload_depots else 0,
    "reload_time": lambda vehicle: vehicle.reload_time,
}
_DEPOT = np.dtype([("place", "u4"), ("is_allowed", "?"), ("opens", "f8"), ("closes", "f8")], True)


def pack_depots(problem: Problem) -> Records:
    """Return `Instance.reload_depots`. Depot 0 stands for NO_RELOAD."""
    depots = np.zeros((len(problem.vehicle_types), 1 + len(problem.reload_depots)), _DEPOT)
    for number, depot in enumerate(problem.reload_depots):
        depots[:, 1 + number] = [
            (depot.place, number in vehicle.reload_depots, depot.opens, depot.closes)
            for vehicle in problem.vehicle_types
        ]
    return depots


@inline
def time_to_load(clock: Record, vehicle: Record, depot: Record) -> float:
    """Return how long a vehicle that now sets off for a depot will take to load there."""
    stands_there = clock.node == vehicle.start and depot.place == clock.place
    return float(max(vehicle.reload_time - vehicle.time_at_depot * stands_there, 0.0))


@inline
def load_trip(
    instance: Instance,
    clock: Record,
    route: int,
    depot: Record,
    loading: float,
    release: float,
    first: Record,
) -> None:
    """Load at a depot, as late as will still reach the trip's first stop on opening."""
    table = table_of(instance, route)
    wait_until(clock, depot.opens)
    spend(clock, loading)
    wait_until(clock, release)
    ready = arrive(table, depot.place, first.place, clock.now) + first.parking
    opens, _ = window_at(instance, first, ready)
    if opens > ready:
        wait_until(clock, leave_by(table, depot.place, first.place, opens - first.parking))
    clock.loading_opens, clock.loading_work = clock.opens, clock.work
    clock.loading_slope, clock.trip_closes = clock.slope, math.inf
    clock.doors_open, clock.is_parked = 0.0, False


@inline
def delay_loading(clock: Record, vehicle: Record, release: float) -> None:
    """Make the last loading of a resumed clock wait for one more release time, if it is to come."""
    if vehicle.is_under_way and clock.loading_work <= 0.0:
        return
    clock.loading_opens = max(clock.loading_opens, release - clock.loading_work)
    clock.time_warp = max(clock.time_warp, clock.loading_opens - clock.trip_closes)
    clock.opens = max(clock.opens, clock.loading_opens)
    clock.now = max(clock.now, clock.opens + clock.work)


@inline
def label_releases(instance: Instance, solution: Solution, vehicle: Record) -> None:
    """Store on each stop the latest release time from there to the end of its trip."""
    node, release = vehicle.end, -math.inf
    while True:
        release = max(release, instance.nodes[node].release)
        solution.labels[node].release_ahead = release
        if node == vehicle.start:
            return
        release = release if solution.visits[node].reload_depot == NO_RELOAD else -math.inf
        node = solution.visits[node].previous


@inline
def keep_allowed_reload(instance: Instance, solution: Solution, route: int, node: int) -> None:
    """Count a node's reload, after dropping a needless one or moving one to an allowed depot."""
    visit, vehicle = solution.visits[node], instance.vehicles[route]
    if visit.reload_depot == NO_RELOAD:
        return
    is_first = visit.previous == vehicle.start and not vehicle.is_under_way
    if node == vehicle.end or (is_first and not needs_fetching(instance, solution, node)):
        visit.reload_depot = NO_RELOAD
    else:
        visit.reload_depot = choose_depot(instance, route, visit.previous, node, visit.reload_depot)
    solution.routes[route].reloads += visit.reload_depot != NO_RELOAD


@inline
def choose_depot(instance: Instance, route: int, one: int, two: int, wanted: int) -> int:
    """Return where to reload between two nodes: as wanted if it can, or else the nearest."""
    depots = instance.reload_depots[instance.vehicles[route].vehicle_type]
    if depots[wanted].is_allowed and is_in_stock(instance, two, wanted):
        return wanted
    nearest, least = NO_RELOAD, math.inf
    for number in range(1, len(depots)):
        length = length_via(instance, route, one, number, two) if len(depots) > 2 else 0.0
        if depots[number].is_allowed and is_in_stock(instance, two, number) and length < least:
            nearest, least = number, length
    return nearest


@inline
def length_via(instance: Instance, route: int, one: int, depot: int, two: int) -> float:
    """Return the length from one node to another, by way of a depot unless that is NO_RELOAD."""
    table, origin, length = table_of(instance, route), instance.nodes[one].place, 0.0
    if depot != NO_RELOAD:
        place = instance.reload_depots[instance.vehicles[route].vehicle_type, depot].place
        origin, length = place, length_of(table, origin, place)
    return length + length_of(table, origin, instance.nodes[two].place)
