"""The default dispatcher: the hybrid search, warm-started, with reserve vehicles and waiting."""

import math
from dataclasses import replace

import numpy as np

from coldroute.model.problem.definition import Ageing, Problem, UnderWay
from coldroute.model.problem.plan import Plan
from coldroute.solvers.dispatch.hybrid.vehicle_reserve import (
    with_free_vehicles,
    with_original_types,
)
from coldroute.solvers.dispatch.hybrid.warm_start import search_from
from coldroute.solvers.dispatch.interface import Decision, DispatcherSetup, Situation
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.waiting_strategies import (
    earliest_starts,
    latest_starts,
    set_off_for,
)

_RESERVE = 0.25
"""The slack that a waiting vehicle keeps, as a share of the time until the cut-off."""


class HybridDispatcher:
    """One iteration is 100 moves, as in the main search."""

    PARTS = ("room", "delay")

    def __init__(self, setup: DispatcherSetup) -> None:
        self._setup = setup
        self._random = np.random.default_rng(setup.seed)

    def decide(self, situation: Situation, budget: SliceBudget) -> Decision:
        """Improve what is left of the last plan, and then choose when each vehicle sets off."""
        problem, start, without = _with_stock_priced(situation), situation.plan, self._setup.without
        if "room" not in without:
            problem, start = with_free_vehicles(situation, problem)
        under_way, threads = len(situation.under_way), self._setup.threads
        seed = int(self._random.integers(2**31))
        found = search_from(problem, start, under_way, situation.weights, threads, seed, budget)
        plan = with_original_types(situation, found)
        if "delay" in without:
            return Decision(plan)
        return Decision(plan, _delays(situation, plan, 0.0 if "room" in without else _RESERVE))


def _with_stock_priced(situation: Situation) -> Problem:
    """Return the problem with the spoilage of the stock aboard included in its costs.

    Where leftovers spoil, a vehicle loses nearly as much whatever it delivers, so that goes on the
    price of a new one. Elsewhere the search is told how old the stock of each one under way is.
    """
    problem, stock = situation.problem, situation.settings.leftovers
    count = len(situation.under_way)
    begun, at_depots = problem.vehicle_types[:count], problem.vehicle_types[count:]
    if stock is not None:
        rest_of_day = max(situation.settings.ends - situation.now, 0.0)
        lost = stock.value * (1.0 - math.exp(-stock.decay_per_hour * rest_of_day))
        at_depots = tuple(
            replace(v, fixed_cost=v.fixed_cost + v.capacity * lost) for v in at_depots
        )
    elif any(order.product.value for order in problem.orders):
        begun = tuple(
            replace(v, fixed_cost=0.0, under_way=UnderWay(Ageing(past.departure, past.doors_open)))
            for v, past in zip(begun, situation.under_way, strict=True)
        )
    return replace(problem, vehicle_types=(*begun, *at_depots))


def _delays(situation: Situation, plan: Plan, share_kept: float) -> dict[int, float]:
    """Return the latest times to set off that keep each vehicle on time and home within the day.

    A vehicle with stock keeps some slack for orders to come. After the cut-off, vehicles wait only
    for windows.
    """
    problem, settings = situation.problem, situation.settings
    times: dict[int, float] = {}
    to_come = max(settings.cutoff - situation.now, 0.0)
    for route in plan.routes:
        has_stock = settings.carries_stock(problem.vehicle_types[route.vehicle_type])
        reserve = share_kept * to_come * has_stock if to_come else math.inf
        spans = earliest_starts(problem, route), latest_starts(problem, route, settings.ends)
        starts = [max(early, late - reserve) for early, late in zip(*spans, strict=True)]
        times |= set_off_for(problem, route, starts)
    return times
