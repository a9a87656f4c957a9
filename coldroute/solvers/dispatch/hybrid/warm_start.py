"""The hybrid search, warm-started from the last decision's plan."""

from dataclasses import replace
from functools import partial

import numpy as np

from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.solution import Solution, to_plan
from coldroute.solvers.dispatch.kernels.array_conversion import pack_slice
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.hybrid.episodes import minimise_fleet, run_episode
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.worker_group import WorkerGroup

_FIRST_DESCENT = 0.03
_FLEET_MINIMISATION = 0.3
"""Both are shares of the budget."""
_INITIAL_TEMPERATURE = 2.0
_MAX_EPISODES = 3
_MIN_MOVES = 200
_SPARE_VEHICLES = 2


def search_from(
    problem: Problem,
    start: Plan,
    under_way: int,
    weights: Objectives,
    threads: int,
    seed: int,
    budget: SliceBudget,
) -> Plan:
    """Minimise the fleet, run some episodes, and return the best plan.

    Only vehicles with a fixed cost, so none under way, are removed. A problem of a few orders
    finishes before its budget is spent.
    """
    instance = pack_slice(_with_enough_vehicles(problem, start), under_way)
    group = WorkerGroup(instance, Tuning(), seed, threads, budget)
    ideal_moves = group.tuning.moves_per_order_squared * instance.order_count**2 + _MIN_MOVES

    def until(share: float) -> float:
        return group.used() + min(share, 2 * ideal_moves / group.moves_per_worker)

    group.build_first(start.routes, weights)
    run_episode(group, [weights], group.tuning.final_temperature, until(_FIRST_DESCENT))
    may_shrink = partial(_could_save_a_vehicle, instance, weights)
    among = instance.vehicles["fixed_cost"] > 0
    minimise_fleet(group, weights, until(_FLEET_MINIMISATION), may_shrink, among)
    fit = (1.0 - group.used()) * group.moves_per_worker / ideal_moves
    for left in range(min(max(round(fit), 1), _MAX_EPISODES), 0, -1):
        run_episode(group, [weights], _INITIAL_TEMPERATURE, until((1.0 - group.used()) / left))
    group.workers[0].start_from(group.best(weights), weights)
    return to_plan(instance, group.workers[0].state.current)


def _could_save_a_vehicle(instance: Instance, weights: Objectives, solution: Solution) -> bool:
    """Return whether a new vehicle costs more than all the driving, and the rest have room."""
    vehicles, routes = instance.vehicles, solution.routes
    is_paid_for = vehicles["fixed_cost"] <= 0
    fresh = vehicles[~is_paid_for & (routes["size"] > 0)]
    if len(fresh) == 0 or len(fresh) + is_paid_for.sum() == 1:
        return False
    room = vehicles["capacity"][is_paid_for].sum() + np.sort(fresh["capacity"])[1:].sum()
    driving = weights.transport_cost * routes["transport_cost"].sum()
    is_costly = weights.crew_cost * fresh["fixed_cost"].min() > driving
    return bool(is_costly and room >= routes["load"].sum())


def _with_enough_vehicles(problem: Problem, start: Plan) -> Problem:
    """Cut a large fleet down to what a plan could come to need, as each vehicle takes time."""
    to_insert = len(problem.orders) - sum(len(route.stops) for route in start.routes)
    limit = len(start.routes) + to_insert + _SPARE_VEHICLES
    fleet = tuple(replace(v, count=min(v.count, limit)) for v in problem.vehicle_types)
    return replace(problem, vehicle_types=fleet)
