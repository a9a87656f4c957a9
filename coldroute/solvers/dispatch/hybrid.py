"""Our dispatcher: the main search, warm-started, which keeps room and delays commitment."""

import math
from dataclasses import replace

import numpy as np

from coldroute.model.plan import Objectives, Plan
from coldroute.model.problem import Problem, Product
from coldroute.solvers.dispatch.forecast import Forecast, expected_length, forecast
from coldroute.solvers.dispatch.interface import Decision, Setup, Situation
from coldroute.solvers.dispatch.packing import plan_of
from coldroute.solvers.dispatch.resume import Resumed
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.waiting import earliest_starts, latest_starts, set_off_for
from coldroute.solvers.hybrid.findings import Findings
from coldroute.solvers.instance import Instance
from coldroute.solvers.solution import Solution, duplicate

_HURRIES = (10.0, 3.0)
"""Extra weights on ageing. They bring work forward, which leaves room later in the day."""
_PRETENDED_LOSS = 0.2
"""Where nothing spoils: what a day's wait seems to cost an order, in drives from the depot."""
_SLOW_DECAY = 1e-3
_CANDIDATES = 24
_RESERVE = 0.25
"""The slack that a waiting vehicle keeps, as a share of the time until the cut-off."""


class Hybrid:
    """One iteration is 100 moves, as in the main search."""

    PARTS = ("room", "delay")

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._random = np.random.default_rng(setup.seed)

    def decide(self, situation: Situation, budget: SliceBudget) -> Decision:
        """Search, choose the plan that will cost least with the orders to come, and time it."""
        problem, weights = _with_stock_priced(situation), situation.weights
        ahead, weightings = forecast(situation, self._random), [weights]
        keeps_room = ahead.expected > 0 and "room" not in self._setup.without
        if keeps_room:
            problem, weights, hurried = _hurried(situation, problem, ahead)
            weightings = [*hurried, weights]
        under_way, threads = len(situation.under_way), self._setup.threads
        search = Resumed(problem, situation.plan, under_way, weights, threads, self._random)
        found = search.improve(budget, weightings)
        if keeps_room:
            best = _roomiest(search.instance, found, weights, under_way, ahead)
        else:
            best = found.solution(found.best(weights))
        plan = plan_of(search.instance, duplicate(best), weights)
        return Decision(plan, {} if "delay" in self._setup.without else _delays(situation, plan))


def _with_stock_priced(situation: Situation) -> Problem:
    """Where leftovers spoil, charge a new vehicle for its whole stock."""
    problem, stock, count = situation.problem, situation.regime.leftovers, len(situation.under_way)
    if stock is None:
        return problem
    lost = 1.0 - math.exp(-stock.decay_per_hour * max(situation.regime.ends - situation.now, 0.0))
    at_depots = (
        replace(v, fixed_cost=v.fixed_cost + v.capacity * stock.value * lost)
        for v in problem.vehicle_types[count:]
    )
    return replace(problem, vehicle_types=(*problem.vehicle_types[:count], *at_depots))


def _hurried(
    situation: Situation, problem: Problem, ahead: Forecast
) -> tuple[Problem, Objectives, list[Objectives]]:
    """Return a problem whose orders age, its true weights, and some that mind ageing more."""
    weights, regime = situation.weights, situation.regime
    if not any(order.latest < math.inf for order in problem.orders):
        return problem, weights, []
    unit = weights.quality_loss
    if not any(order.product.value for order in problem.orders):
        depot, decay = problem.vehicle_types[0].end, _SLOW_DECAY / (regime.ends - regime.opens)
        drive = float(problem.table.length[depot, [order.place for order in problem.orders]].mean())
        worth = _PRETENDED_LOSS * drive * ahead.expected / len(situation.known) / _SLOW_DECAY
        orders = (
            replace(order, product=Product(worth / (order.demand or 1.0), decay, decay))
            for order in problem.orders
        )
        problem = replace(problem, orders=tuple(orders))
        unit, weights = weights.transport_cost, weights._replace(quality_loss=0.0)
    extras = (weights.quality_loss + hurry * unit for hurry in _HURRIES)
    return problem, weights, [weights._replace(quality_loss=extra) for extra in extras]


def _roomiest(
    instance: Instance, found: Findings, weights: Objectives, under_way: int, ahead: Forecast
) -> Solution:
    """Try some plans from all along the front, the cheapest among them."""
    costs = found.points @ np.array(weights)
    ranks = np.unique(np.linspace(0, len(costs) - 1, _CANDIDATES).astype(int))
    per_length = weights.transport_cost * instance.vehicles["cost_per_km"].mean()

    def with_orders_to_come(index: int) -> float:
        added = expected_length(instance, found.solution(index), under_way, ahead)
        return float(costs[index] + per_length * added)

    return found.solution(min(costs.argsort()[ranks].tolist(), key=with_orders_to_come))


def _delays(situation: Situation, plan: Plan) -> dict[int, float]:
    """Have each vehicle wait for as long as it is still on time, and home within the day.

    One that can take orders on the way keeps some slack for them.
    """
    problem, regime = situation.problem, situation.regime
    times: dict[int, float] = {}
    to_come = max(regime.cutoff - situation.now, 0.0)
    reserve = _RESERVE * to_come * regime.carries_stock if to_come else math.inf
    for route in plan.routes:
        spans = earliest_starts(problem, route), latest_starts(problem, route, regime.ends)
        starts = [max(early, late - reserve) for early, late in zip(*spans, strict=True)]
        times |= set_off_for(problem, route, starts)
    return times
