"""The steps of a move that differ under rules. numba compiles only the branch that is taken."""

from typing import NamedTuple

from coldroute.jit import inline, kernel, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.constraint_data import ConstraintData
from coldroute.solvers.constraints.route_repair import repair_route
from coldroute.solvers.constraints.scratch_route import ScratchRoute
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import uniform
from coldroute.solvers.core.route_costs import choose_departure, keep_departure
from coldroute.solvers.core.route_timing import retime
from coldroute.solvers.core.solution import Solution
from coldroute.solvers.hybrid.operators.constrained_insertion import (
    insert_with_constraints,
    label_for_estimates,
)
from coldroute.solvers.hybrid.operators.greedy_insertion import insert_greedily
from coldroute.solvers.hybrid.operators.insertion_cost import label
from coldroute.solvers.hybrid.search_state import AnnealingParameters, SearchState
from coldroute.solvers.hybrid.tuning import Tuning

_MERGE_PROBABILITY = 0.3
"""Of dropping the reloads that a ruined route no longer needs."""


class ConstraintContext(NamedTuple):
    """A problem's constraint data, and one thread's scratch route."""

    rules: ConstraintData
    scratch: ScratchRoute


@inline
def insert_order(
    instance: Instance,
    constraints: ConstraintContext | None,
    state: SearchState,
    tuning: Tuning,
    parameters: AnnealingParameters,
    order: int,
    alone: bool,
) -> float:
    """Insert an order and return the exact added cost, or infinity if it fits nowhere."""
    if constraints is None:
        return insert_greedily(instance, state, tuning, parameters, order, alone)
    return insert_with_constraints(
        instance, constraints.rules, constraints.scratch, state, tuning, parameters, order, alone
    )


@inline
def update_route(
    instance: Instance,
    constraints: ConstraintContext | None,
    state: SearchState,
    route: int,
    weights: Objectives,
) -> None:
    """Time, price and label a changed route, keeping about the same departure."""
    if constraints is None:
        _update_plain_route(instance, state.current, route, weights)
    else:
        may_merge = uniform(state.random_state) < _MERGE_PROBABILITY
        repair_route(
            instance,
            constraints.rules,
            constraints.scratch,
            state.current,
            route,
            weights,
            False,
            may_merge,
        )
        label_for_estimates(instance, state.current, route)


@routine
def _update_plain_route(
    instance: Instance, solution: Solution, route: int, weights: Objectives
) -> None:
    retime(instance, solution, route)
    if solution.routes[route].size > 0:
        keep_departure(instance, solution, route, weights)
    if instance.prices_time:
        label(instance, solution, route)


@inline
def optimise_timing(
    instance: Instance,
    constraints: ConstraintContext | None,
    solution: Solution,
    route: int,
    weights: Objectives,
) -> None:
    """Give a route its cheapest timing, which is too slow to do after every insertion."""
    if constraints is not None:
        repair_route(
            instance, constraints.rules, constraints.scratch, solution, route, weights, True, True
        )
        label_for_estimates(instance, solution, route)
    elif instance.free_departure and solution.routes[route].size > 0:
        choose_departure(instance, solution, route, weights)
        label(instance, solution, route)


@inline
def prize_of(constraints: ConstraintContext | None, order: int) -> int:
    """Return an order's prize, which is 1 in a problem without rules."""
    if constraints is None:
        return 1
    return int(constraints.rules.orders[order].prize)


@kernel
def reprice(
    instance: Instance,
    constraints: ConstraintContext | None,
    solution: Solution,
    weights: Objectives,
) -> None:
    """Bring every route up to date, with its best timing for these weights."""
    for route in range(len(solution.routes)):
        if constraints is None:
            _update_plain_route(instance, solution, route, weights)
        optimise_timing(instance, constraints, solution, route, weights)
