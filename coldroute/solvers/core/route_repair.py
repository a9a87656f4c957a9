"""Brings a changed route up to date, taking orders out until it breaks no rule.

Without the triangle inequality, even taking one order out can make another late.
"""

from coldroute.jit import inline, kernel
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.pairs import unlink_orphans
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.route_evaluation import check_untimed, evaluate_route, label_backwards
from coldroute.solvers.core.route_timing import empty_route, retime
from coldroute.solvers.core.scheduling import choose_schedule
from coldroute.solvers.core.solution import NO_NODE, Solution, unlink
from coldroute.solvers.core.travel_times import length_of, table_of


@kernel
def repair_route(
    instance: Instance, solution: Solution, route: int, weights: Objectives, thorough: bool
) -> None:
    """Time, price and label a route. Without rules, it must be within its capacity."""
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    if not instance.is_scheduled:
        retime(instance, solution, route)
        price_by_length(instance, solution, route)
        return
    if instance.has_pairs and summary.size > 0:  # An emptied route may have stale links.
        unlink_orphans(instance, solution, route)
    while summary.size > 0:
        blame = choose_schedule(instance, solution, route, weights, thorough)
        if blame == NO_NODE:
            break
        blame = solution.visits[blame].next if blame == vehicle.start else blame
        unlink(
            instance, solution, solution.visits[blame].previous if blame == vehicle.end else blame
        )
    if summary.size == 0:  # An unused vehicle has labels too, but no costs.
        empty_route(instance, solution, route)
        check_untimed(instance, solution, route)
        evaluate_route(instance, solution, route, instance.nodes[vehicle.start].earliest, 0.0)
        empty_route(instance, solution, route)
    label_backwards(instance, solution, route)


@kernel
def refresh(instance: Instance, solution: Solution, route: int, weights: Objectives) -> None:
    """Price a route without rules, and give it the exact times that `is_on_time` needs."""
    retime(instance, solution, route)
    if not instance.is_scheduled:
        price_by_length(instance, solution, route)
    elif solution.routes[route].size > 0:
        choose_schedule(instance, solution, route, weights, True)


@inline
def price_by_length(instance: Instance, solution: Solution, route: int) -> None:
    """Store the costs of a route in a problem that is not scheduled."""
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    if summary.size > 0:
        length = route_length(instance, solution, route)
        summary.transport_cost = vehicle.cost_per_km * length - summary.fees
        summary.crew_cost = vehicle.fixed_cost
        summary.departure = instance.nodes[vehicle.start].earliest


@inline
def route_length(instance: Instance, solution: Solution, route: int) -> float:
    """Return the sum of the usual lengths of a route's legs."""
    node, length = instance.vehicles[route].start, 0.0
    while node != instance.vehicles[route].end:
        origin, node = instance.nodes[node].place, solution.visits[node].next
        length += length_of(table_of(instance, route), origin, instance.nodes[node].place)
    return length
