"""S-PSO-D (Jia et al. 2018): the manager, which runs a swarm for each region."""

from collections import Counter
from dataclasses import replace

import numpy as np

from coldroute.model.arrays import Floats, Integers
from coldroute.model.problem.plan import Plan, Route
from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.dispatch.interface import Decision, DispatcherSetup, Situation
from coldroute.solvers.dispatch.kernels.array_conversion import pack_slice, plan_of
from coldroute.solvers.dispatch.slice_budget import SliceBudget
from coldroute.solvers.dispatch.spso_d.swarm import Swarm, SwarmArchive

VEHICLES_PER_REGION = 3
_DEPOT = -1
_MAX_ROUNDS = 100


class SpsoD:
    """Least distance. One iteration is one generation in every region."""

    PARTS = ("regions", "archive", "refinement")

    def __init__(self, setup: DispatcherSetup) -> None:
        self._without = setup.without
        self._random_state = new_random_state(setup.seed)
        self._random = np.random.default_rng(setup.seed)
        self._regions: KMeansRegions | None = None
        self._archives: dict[int, SwarmArchive] = {}

    def decide(self, situation: Situation, budget: SliceBudget) -> Decision:
        """Share the orders and the vehicles under way among the regions, and solve each."""
        problem, under_way = situation.problem, len(situation.under_way)
        places = np.array([order.place for order in problem.orders])
        length = problem.table.length[: problem.table.length.shape[1]]
        if self._regions is None:
            self._regions = KMeansRegions(
                length, places, self._region_count(situation), self._random
            )
        of_orders = self._regions.nearest(length, places)
        starts = np.array([vehicle.start for vehicle in problem.vehicle_types[:under_way]], int)
        of_vehicles = self._regions.nearest(length, starts)
        routes: list[Route] = []
        for region in np.unique(of_orders).tolist():
            orders = np.flatnonzero(of_orders == region).tolist()
            type_indices = np.flatnonzero(of_vehicles == region).tolist()
            share = len(orders) / np.count_nonzero(of_orders >= region)
            taken = Counter(route.vehicle_type for route in routes)
            routes += self._solve(situation, region, orders, type_indices, taken, share, budget)
        return Decision(Plan(tuple(routes)))

    def _region_count(self, situation: Situation) -> int:
        """Apply equation 13."""
        problem = situation.problem
        capacity = max(vehicle.capacity for vehicle in problem.vehicle_types)
        if "regions" in self._without or capacity <= 0:
            return 1
        loads = sum(order.demand for order in problem.orders) / capacity
        return int(loads / VEHICLES_PER_REGION) + 1

    def _solve(
        self,
        situation: Situation,
        region: int,
        orders: list[int],
        own: list[int],
        taken: Counter[int],
        share: float,
        budget: SliceBudget,
    ) -> list[Route]:
        """Plan some orders with a region's own vehicles, and those still at the depots."""
        whole, types = situation.problem, situation.problem.vehicle_types
        type_indices = [*own, *range(len(situation.under_way), len(types))]
        fleet = tuple(replace(types[k], count=types[k].count - taken[k]) for k in type_indices)
        if not any(vehicle.count for vehicle in fleet):
            return []
        part = replace(whole, orders=tuple(whole.orders[i] for i in orders), vehicle_types=fleet)
        instance = pack_slice(part, len(own))
        names = [situation.numbers[order] for order in orders]
        names += [_DEPOT, *(situation.under_way[vehicle_type].last_stop for vehicle_type in own)]
        refines = "refinement" not in self._without
        swarm = Swarm(instance, np.array(names), refines, self._random_state, self._random)
        if region in self._archives and "archive" not in self._without:
            swarm.inherit(self._archives[region])
        for done in budget.generations(share):
            swarm.run_generation(done)
        self._archives[region] = swarm.archive()
        return [
            Route(
                type_indices[r.vehicle_type], r.departure, tuple(orders[stop] for stop in r.stops)
            )
            for r in plan_of(instance, swarm.best, situation.weights).routes
        ]


class KMeansRegions:
    """K-means on lengths alone, so that it works on roads. On a plane it is the usual one."""

    def __init__(
        self, length: Floats, places: Integers, count: int, random: np.random.Generator
    ) -> None:
        self._places = places
        squares = self._squares(length, places)
        seeds = [int(random.integers(len(places)))]
        while len(seeds) < count and (gaps := squares[seeds].min(axis=0)).any():  # k-means++
            seeds.append(int(random.choice(len(places), p=gaps / gaps.sum())))
        labels = squares[seeds].argmin(axis=0)
        for _ in range(_MAX_ROUNDS):
            members = labels[:, None] == np.unique(labels)
            self._shares = members / members.sum(axis=0)
            self._spreads = (self._shares * (squares @ self._shares)).sum(axis=0) / 2
            before, labels = labels, self.nearest(length, places)
            if (labels == before).all():
                break

    def nearest(self, length: Floats, places: Integers) -> Integers:
        """Return each place's region: its mean square to the members, less their own spread."""
        to_centres = self._squares(length, places) @ self._shares - self._spreads
        return np.asarray(to_centres.argmin(axis=1))

    def _squares(self, length: Floats, places: Integers) -> Floats:
        there, back = length[np.ix_(places, self._places)], length[np.ix_(self._places, places)]
        return np.asarray(((there + back.T) / 2) ** 2)
