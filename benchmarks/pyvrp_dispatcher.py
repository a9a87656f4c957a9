"""PyVRP as a dispatcher for the DVRPTW: it solves each slice, starting from the last plan."""

import numpy as np
import pyvrp
from pyvrp.stop import MaxIterations, MaxRuntime

from coldroute.model.problem.plan import Plan, Route
from coldroute.solvers.dispatch.acs_km.construction import insert_waiting
from coldroute.solvers.dispatch.interface import Decision, DispatcherSetup, Situation
from coldroute.solvers.dispatch.kernels.array_conversion import pack_slice, plan_of, solution_of
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.waiting_strategies import just_in_time

TICKS = 10_000
"""To a unit of time or length. Times are rounded up, so its plans hold unrounded too."""
VEHICLE_COST = 1000 * TICKS
"""A vehicle's price: more than any of these days gains in length from one."""


class PyVrp:
    """It gets a feasible start by insertion, and waits for windows as `acs-km` does."""

    def __init__(self, setup: DispatcherSetup) -> None:
        self._seed = setup.seed

    def decide(self, situation: Situation, budget: SliceBudget) -> Decision:
        """Return PyVRP's plan, or the one that it started from if it has no feasible one."""
        under_way, weights = len(situation.under_way), situation.weights
        instance = pack_slice(situation.problem, under_way)
        first = solution_of(instance, situation.plan, weights)
        insert_waiting(instance, first, under_way, len(instance.vehicles))
        plan = plan_of(instance, first, weights)
        routed = sorted(stop for route in plan.routes for stop in route.stops)
        if routed:
            plan = self._improved(situation, plan, routed, budget)
        return Decision(plan, just_in_time(situation.problem, plan))

    def _improved(
        self, situation: Situation, plan: Plan, routed: list[int], budget: SliceBudget
    ) -> Plan:
        data, types = _data(situation, routed), situation.problem.vehicle_types
        routes = [
            pyvrp.Route(data, [routed.index(stop) for stop in r.stops], r.vehicle_type)
            for r in plan.routes
        ]
        stop = MaxRuntime(max(1.0 - budget.used(), 0.0) * budget.time_limit_s)
        if budget.iteration_limit is not None:
            stop = MaxIterations(budget.iteration_limit)
        start = pyvrp.Solution(data, routes)
        best = pyvrp.solve(data, stop, self._seed, False, initial_solution=start).best
        if not best.is_feasible():
            return plan
        found = (
            Route(
                route.vehicle_type(),
                types[route.vehicle_type()].opens,
                tuple(routed[visit.idx] for visit in route if visit.is_client()),
            )
            for route in best.routes()
        )
        return Plan(tuple(found))


def _up(value: float) -> int:
    return int(np.ceil(value * TICKS - 1e-6))


def _data(situation: Situation, routed: list[int]) -> pyvrp.ProblemData:
    """Give each vehicle a depot of its own.

    An unused one is free to PyVRP, but one under way still drives home. So a leg costs what it
    adds to the way home. Over a route that sums to its length, less the drive home from its start.
    """
    problem = situation.problem
    types, orders = problem.vehicle_types, [problem.orders[stop] for stop in routed]
    places = [types[-1].end, *(v.start for v in types), *(order.place for order in orders)]
    duration = np.ceil(problem.table.length[np.ix_(places, places)] * TICKS - 1e-6).astype(np.int64)
    homeward = duration[:, 0]
    length = (duration + homeward - homeward[:, None]).clip(0)
    clients = [
        pyvrp.Client(
            1 + len(types) + rank,
            [round(o.demand)],
            [],
            *map(_up, (o.service, o.earliest, o.latest)),
        )
        for rank, o in enumerate(orders)
    ]
    vehicles = [
        pyvrp.VehicleType(
            *(v.count, [round(v.capacity)], 1 + vehicle_type, 0),
            *(VEHICLE_COST * (v.fixed_cost > 0), min(_up(v.opens), _up(v.closes)), _up(v.closes)),
        )
        for vehicle_type, v in enumerate(types)
    ]
    depots = [pyvrp.Depot(place) for place in range(1 + len(types))]
    locations = [pyvrp.Location(0, 0) for _ in places]
    return pyvrp.ProblemData(locations, clients, depots, vehicles, [length], [duration])
