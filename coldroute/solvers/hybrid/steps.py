"""The steps of a move that differ under rules. numba compiles only the branch that is taken."""

from typing import NamedTuple

from coldroute.jit import inline, kernel, routine
from coldroute.model.problem.plan import Objectives
from coldroute.solvers.constraints.data import Rules
from coldroute.solvers.constraints.route_repair import mend
from coldroute.solvers.constraints.scratch_route import Draft
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.pricing import choose_departure, keep_departure
from coldroute.solvers.core.random_numbers import uniform
from coldroute.solvers.core.route_timing import retime
from coldroute.solvers.core.solution import Solution
from coldroute.solvers.hybrid.estimate import label
from coldroute.solvers.hybrid.recreate import insert
from coldroute.solvers.hybrid.recreate_by_rules import insert_by_rules, label_for_estimates
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.walk import Terms, Walk

_MERGE_CHANCE = 0.3
"""That a ruined route loses the reloads that it no longer needs."""


class Ruling(NamedTuple):
    """A problem's rules, and one thread's draft."""

    rules: Rules
    draft: Draft


@inline
def place(
    instance: Instance,
    ruling: Ruling | None,
    walk: Walk,
    tuning: Tuning,
    terms: Terms,
    order: int,
    alone: bool,
) -> float:
    """Insert an order and return what it really added, or infinity if it fits nowhere."""
    if ruling is None:
        return insert(instance, walk, tuning, terms, order, alone)
    return insert_by_rules(instance, ruling.rules, ruling.draft, walk, tuning, terms, order, alone)


@inline
def rebuild(
    instance: Instance, ruling: Ruling | None, walk: Walk, route: int, weights: Objectives
) -> None:
    """Time, price and label a route that has changed, leaving about when it did before."""
    if ruling is None:
        _rebuild(instance, walk.now, route, weights)
    else:
        may_merge = uniform(walk.random_state) < _MERGE_CHANCE
        mend(instance, ruling.rules, ruling.draft, walk.now, route, weights, False, may_merge)
        label_for_estimates(instance, walk.now, route)


@routine
def _rebuild(instance: Instance, solution: Solution, route: int, weights: Objectives) -> None:
    retime(instance, solution, route)
    if solution.routes[route].size > 0:
        keep_departure(instance, solution, route, weights)
    if instance.prices_time:
        label(instance, solution, route)


@inline
def polish(
    instance: Instance, ruling: Ruling | None, solution: Solution, route: int, weights: Objectives
) -> None:
    """Give a route its very best timing, which is too slow to do after every insertion."""
    if ruling is not None:
        mend(instance, ruling.rules, ruling.draft, solution, route, weights, True, True)
        label_for_estimates(instance, solution, route)
    elif instance.free_departure and solution.routes[route].size > 0:
        choose_departure(instance, solution, route, weights)
        label(instance, solution, route)


@inline
def prize_of(ruling: Ruling | None, order: int) -> int:
    """Return what it is worth to serve an order at all."""
    if ruling is None:
        return 1
    return int(ruling.rules.orders[order].prize)


@kernel
def reprice(
    instance: Instance, ruling: Ruling | None, solution: Solution, weights: Objectives
) -> None:
    """Bring every route up to date, with its best timing for these weights."""
    for route in range(len(solution.routes)):
        if ruling is None:
            _rebuild(instance, solution, route, weights)
        polish(instance, ruling, solution, route, weights)
