"""The chance constraint: every stop must be on time with at least a given probability.

The margin that a run of legs needs grows only with the square root of their variance, so padding
each leg to its own quantile wastes time. A tangent to that square root is a straight line: a
little on every leg, and a buffer on every deadline. The search solves that ordinary problem.
Simulation then moves each route's departure to the cheapest one that meets the constraint.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from coldroute.model.arrays import Floats
from coldroute.model.checker.evaluation import hard_violations
from coldroute.model.checker.on_time import OnTimeSimulator
from coldroute.model.checker.rules import earliest_departure
from coldroute.model.checker.schedule import Schedule, schedule_route
from coldroute.model.clock import HOUR_S, floor_to_second
from coldroute.model.network.travel_time_spread import Spread
from coldroute.model.problem.definition import Order, Problem
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import Objectives, Plan, Route, weighted_sum
from coldroute.model.problem.prizes import order_prizes
from coldroute.solvers.departures import with_best_timing

_TYPICAL_RUN_S = np.full(20, 240.0)
"""The legs since the last wait, for which the tangent is exact. Elsewhere it overestimates.

A shorter run pads each leg more, and cost more on Manhattan's 200 orders.
"""
_MAX_STEPS_BACK = 8


def buffered_problem(problem: Problem, spread: Spread, probability: float) -> Problem:
    """Return the problem with padded legs and earlier deadlines, for the search to solve."""
    sigmas, own = max(NormalDist().inv_cdf(probability), 0.0), spread.own_factors()
    mean, variance = own.mean(axis=1), own.var(axis=1)
    typical_s = math.sqrt((variance[spread.group_of(_TYPICAL_RUN_S)] * _TYPICAL_RUN_S**2).sum()) + 1

    def padded_s(leg_s: Floats) -> Floats:
        group = spread.group_of(leg_s)
        margin = np.minimum(variance[group] * leg_s / (2 * typical_s), np.sqrt(variance[group]))
        return np.asarray(leg_s * (mean[group] + sigmas * (margin + spread.day_sigma / 2)).clip(1))

    buffer = sigmas * typical_s / 2 / HOUR_S
    orders = tuple(_with_buffer(order, buffer) for order in problem.orders)
    return replace(problem, orders=orders, table=padded(problem.table, padded_s))


def _with_buffer(order: Order, buffer: float) -> Order:
    """End each of an order's windows sooner, and make a soft one hard."""
    windows = [(start, max(min(end, order.due) - buffer, start)) for start, end in order.windows]
    return replace(order.with_windows(windows), late_cost_per_hour=0.0)


def padded(table: PairTable, padded_s: Callable[[Floats], Floats]) -> PairTable:
    """Slow each pair down, so that its usual seconds become `padded_s` of them."""
    factor, mean_kmh = np.ones(len(table.speeds)), table.speeds.mean(axis=1)
    for length_km, rows in zip(table.length, table.profile, strict=True):
        leg_s = np.maximum(length_km / mean_kmh[rows] * HOUR_S, 1.0)
        factor[rows] = np.maximum(factor[rows], padded_s(leg_s) / leg_s)
    return replace(table, speeds=table.speeds / factor[:, None])


class ChanceConstraint:
    """Turns plans for the buffered problem into real plans that meet the constraint."""

    def __init__(
        self, problem: Problem, simulator: OnTimeSimulator, probability: float, weights: Objectives
    ) -> None:
        self._problem = problem
        self._simulator = simulator
        self._probability = probability
        self._weights = weights
        self._prizes = order_prizes(problem)
        self._safe: dict[Route, Route | None] = {}

    def enforce(self, plan: Plan) -> Plan:
        """Choose safe departures. A stop with none gets a spare vehicle, or else is left out."""
        routes, removed = [], list(plan.unassigned)
        for route in plan.routes:
            while route.stops and not (safe := self._safe_route(route)):
                riskiest = self._problem.with_partner(route.stops[self._riskiest_position(route)])
                removed, route = [*removed, *riskiest], route.without(riskiest)
            routes += [safe] if route.stops and safe else []
        used, unassigned = Counter(route.vehicle_type for route in routes), list[int]()
        groups = set(map(self._problem.with_partner, removed))
        for stops in sorted(groups, key=lambda stops: (-self._prizes[stops[-1]], stops)):
            spare = (k for k, v in enumerate(self._problem.vehicle_types) if used[k] < v.count)
            lone_routes = filter(None, (self._safe_route(Route(k, 0, stops)) for k in spare))
            if alone := next(filter(self._is_worth_driving, lone_routes), None):
                routes.append(alone)
                used[alone.vehicle_type] += 1
            else:
                unassigned += stops
        routes.sort(key=lambda route: (route.vehicle_type, route.departure, route.stops))
        return Plan(tuple(routes), tuple(unassigned))

    def can_serve_alone(self, stop: int) -> bool:
        """Return whether a vehicle sent straight to an order would meet the constraint."""
        vehicle_types = enumerate(self._problem.vehicle_types)
        return any(
            vehicle.count and self._safe_route(Route(index, 0, self._problem.with_partner(stop)))
            for index, vehicle in vehicle_types
        )

    def _safe_route(self, route: Route) -> Route | None:
        """Return the route with a departure that meets the constraint, or None if none does."""
        untimed = replace(route, departure=0.0)
        if untimed not in self._safe:
            cheapest = with_best_timing(self._problem, untimed, self._weights)
            self._safe[untimed] = self._step_back(cheapest)
        if self._safe[untimed] is None and route.departure:  # Its own timing may do better.
            return self._step_back(route)
        return self._safe[untimed]

    def _step_back(self, route: Route) -> Route | None:
        """Move a departure earlier until it is safe. Leg times change with it, so this iterates."""
        soonest = earliest_departure(self._problem, route.vehicle_type, route.trips()[0][1])
        departure = route.departure
        for step in range(_MAX_STEPS_BACK):
            departure = floor_to_second(max(departure, soonest))
            schedule = self._schedule(replace(route, departure=departure))
            latest = float(self._simulator.latest_departures(schedule, self._probability).min())
            if latest >= departure:
                return None if hard_violations(self._problem, schedule) else schedule.route
            departure = latest - step**2 / 600
        return None

    def _is_worth_driving(self, alone: Route) -> bool:
        """Return whether a route for one order or pair costs no more than any fee for it."""
        order, weights = self._problem.orders[alone.stops[-1]], self._weights
        cost = weighted_sum(self._schedule(alone).objectives, weights)
        return not order.has_fee or cost <= weights.transport_cost * order.fee

    def _riskiest_position(self, route: Route) -> int:
        """Return the position of the stop that is least likely to be on time."""
        forecasts = self._simulator.forecasts(self._schedule(route))
        return int(np.argmin([forecast.on_time for forecast in forecasts]))

    def _schedule(self, route: Route) -> Schedule:
        return schedule_route(self._problem, route)
