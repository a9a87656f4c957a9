"""Set partitioning: the cheapest choice of pooled routes that serves every order exactly once.

The route pools hold far too many routes to branch on. The linear relaxation gives each a reduced
cost, and the search for a cover gets only those that could be part of a better plan.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from coldroute.model.arrays import Floats, Indices, Integers
from coldroute.model.problem.plan import Objectives, Route
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.hybrid.set_partitioning.exact_cover import OrderSets, cheapest_cover
from coldroute.solvers.hybrid.set_partitioning.linear_relaxation import (
    LinearProgram,
    optimise,
    slack_basis,
)
from coldroute.solvers.hybrid.set_partitioning.route_pool import RoutePool

_SCALE = 1e4
"""Costs are scaled so that the plan to beat costs this, whatever the units."""
_MIN_GAIN = 1e-5
_PIVOTS_PER_BATCH = 500
_PIVOTS_BEFORE_RESTART = 20_000
"""Rounding builds up in the inverse."""
_MAX_CANDIDATES = 8000


class Columns(NamedTuple):
    """The distinct routes of the route pools, as columns of the set partitioning problem."""

    matrix: csr_array
    """[route, row]: a row for each order, for each vehicle type, and for the whole fleet."""
    sets: OrderSets
    objectives: Floats
    """[objective, route]"""
    vehicle_types: Integers
    fleet_sizes: Integers
    reload_depots: Indices
    first_reload_depot: Integers
    """Where each route's stops start in `reload_depots`."""

    def route(self, column: int) -> Route:
        """Return a route, yet to be timed. Its entries are stored in the order of its stops."""
        span = slice(self.matrix.indptr[column], self.matrix.indptr[column + 1] - 2)
        stops = tuple(self.matrix.indices[span].tolist())
        reload_depots = self.reload_depots[self.first_reload_depot[column] :][: len(stops)].tolist()
        reloads = tuple(
            (after, reload_depot - 1)
            for after, reload_depot in enumerate(reload_depots)
            if reload_depot
        )
        return Route(int(self.vehicle_types[column]), 0.0, stops, reloads)


def gather_columns(instance: Instance, route_pools: Sequence[RoutePool]) -> Columns:
    """Merge the workers' route pools, dropping duplicates."""
    entries = np.concatenate(
        [route_pool.entries[1 : route_pool.filled[0]] for route_pool in route_pools]
    )
    objectives = np.concatenate(
        [route_pool.objectives[1 : route_pool.filled[0]] for route_pool in route_pools]
    )
    stops = np.concatenate([s.stops[: s.entries["size"][: s.filled[0]].sum()] for s in route_pools])
    reload_depots = np.concatenate(
        [s.reload_depots[: s.entries["size"][: s.filled[0]].sum()] for s in route_pools]
    )
    orders, fleet_sizes = instance.order_count, np.bincount(instance.vehicles["vehicle_type"])
    ends = np.cumsum(entries["size"])
    vehicle_rows = np.column_stack(
        [orders + entries["vehicle_type"], np.full(len(ends), orders + len(fleet_sizes))]
    )
    rows = np.insert(stops, np.repeat(ends, 2), vehicle_rows.ravel())
    starts = np.concatenate([[0], np.cumsum(entries["size"] + 2)]).astype(np.int32)
    matrix = csr_array(
        (np.ones(len(rows)), rows, starts), shape=(len(ends), orders + len(fleet_sizes) + 1)
    )
    distinct = np.unique(entries["key"], return_index=True)[1]
    distinct = distinct[np.argsort(entries["size"][distinct], kind="stable")]  # Pricing is faster.
    matrix, by_objective = matrix[distinct], objectives[distinct].T.copy()
    sets = OrderSets.of(matrix[:, :orders])
    only_vehicles = OrderSets.of(matrix[:, orders + np.flatnonzero(fleet_sizes == 1)])
    sets = sets._replace(bits=np.hstack([sets.bits, only_vehicles.bits]))
    vehicle_types = entries["vehicle_type"][distinct]
    first_reload_depot = (ends - entries["size"])[distinct]
    return Columns(
        matrix=matrix,
        sets=sets,
        objectives=by_objective,
        vehicle_types=vehicle_types,
        fleet_sizes=fleet_sizes,
        reload_depots=reload_depots,
        first_reload_depot=first_reload_depot,
    )


class Partitioner:
    """Solves for one weighting after another, each starting from the basis of the last."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        matrix, rows = columns.matrix, columns.matrix.shape[1]
        self._orders = columns.sets.order_count
        first_entry = np.r_[:rows, rows + matrix.indptr].astype(np.uint32)
        entries = np.r_[:rows, matrix.indices].astype(np.uint32)
        self._program = LinearProgram(first_entry, entries, np.zeros(rows + matrix.shape[0]))
        self._slack_costs, self._costs = np.split(self._program.costs, [rows])
        self._reset_basis(None)

    def solve(
        self, weights: Objectives, to_beat: float, vehicles: int | None, seconds: float, work: int
    ) -> list[Route] | None:
        """Return routes that cost less than `to_beat` in all, or None if none are found.

        If `vehicles` is given, there are exactly so many.
        """
        if to_beat <= 0:
            return None
        if vehicles != self._vehicles or self._pivots > _PIVOTS_BEFORE_RESTART:
            self._reset_basis(vehicles)
        scaled = np.array(weights) * _SCALE / to_beat
        np.einsum("ji,j", self._columns.objectives, scaled, out=self._costs)
        if not self._relax(time.perf_counter() + seconds):
            return None
        gap = _SCALE - _MIN_GAIN - float(self._basis.duals @ self._totals)
        reduced = self._basis.reduced[len(self._totals) :]
        promising = np.flatnonzero(reduced < gap)
        promising = promising[np.argsort(reduced[promising])[:_MAX_CANDIDATES]]
        sets, excess = self._columns.sets.pick(promising), reduced[promising].clip(0)
        cover = cheapest_cover(sets, excess, gap, vehicles, work) if gap > 0 else None
        if cover is None:
            return None
        chosen = promising[cover]
        vehicle_types = self._columns.vehicle_types
        sizes = self._columns.fleet_sizes
        if (np.bincount(vehicle_types[chosen], minlength=len(sizes)) > sizes).any():
            return None
        return [self._columns.route(column) for column in chosen]

    def _relax(self, deadline: float) -> bool:
        for _ in range(self._orders):
            is_optimal, pivots = optimise(self._program, self._basis, _PIVOTS_PER_BATCH)
            self._pivots += pivots
            if is_optimal or time.perf_counter() > deadline:
                return is_optimal
        return False

    def _reset_basis(self, vehicles: int | None) -> None:
        """Reset to the slack basis. The slacks of the equality rows get a high cost."""
        sizes = self._columns.fleet_sizes
        self._totals = np.concatenate([np.ones(self._orders), sizes, [vehicles or sizes.sum()]])
        self._slack_costs[: self._orders], self._slack_costs[-1] = _SCALE, _SCALE * bool(vehicles)
        self._basis = slack_basis(len(self._program.costs), self._totals)
        self._vehicles, self._pivots = vehicles, 0
