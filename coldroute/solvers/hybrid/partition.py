"""Set partitioning: the cheapest choice of shelved routes that serves every order exactly once.

The shelves hold far too many routes to branch on. So HiGHS solves the linear relaxation, adding
only routes that price out, and the search for a cover gets only those that could beat the best.
"""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from coldroute.model.arrays import Floats, Integers
from coldroute.model.plan import Objectives
from coldroute.solvers.hybrid.cover import OrderSets, cheapest_cover
from coldroute.solvers.hybrid.shelf import Shelf
from coldroute.solvers.instance import Instance

_SCALE = 1e4
"""Costs are scaled so that the plan to beat costs this, whatever the units."""
_GAIN = 1e-5
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_strategy": 4,  # primal, since only the costs change
}
_MOST_ACTIVE_PER_ORDER = 20
_ADDED_PER_PASS = 100
_SHORTLIST = 4000
_MOST_CANDIDATES = 8000


class Columns(NamedTuple):
    """Distinct routes."""

    matrix: csr_array
    """[route, row]: a row for each order, for each vehicle type, and for the whole fleet."""
    sets: OrderSets
    objectives: Floats
    """[objective, route]"""
    kinds: Integers
    fleet_sizes: Integers

    def stops(self, column: int) -> list[int]:
        """Return a route's orders. Its entries are stored in the order that they are served."""
        span = slice(self.matrix.indptr[column], self.matrix.indptr[column + 1] - 2)
        return [int(order) for order in self.matrix.indices[span]]


def gather_columns(instance: Instance, shelves: Sequence[Shelf]) -> Columns:
    """Merge the workers' shelves."""
    entries = np.concatenate([shelf.entries[1 : shelf.filled[0]] for shelf in shelves])
    objectives = np.concatenate([shelf.objectives[1 : shelf.filled[0]] for shelf in shelves])
    stops = np.concatenate([s.stops[: s.entries["size"][: s.filled[0]].sum()] for s in shelves])
    orders, fleet_sizes = instance.order_count, np.bincount(instance.vehicles["kind"])
    ends = np.cumsum(entries["size"])
    vehicle_rows = np.column_stack(
        [orders + entries["kind"], np.full(len(ends), orders + len(fleet_sizes))]
    )
    rows = np.insert(stops, np.repeat(ends, 2), vehicle_rows.ravel())
    starts = np.concatenate([[0], np.cumsum(entries["size"] + 2)]).astype(np.int32)
    matrix = csr_array(
        (np.ones(len(rows)), rows, starts), shape=(len(ends), orders + len(fleet_sizes) + 1)
    )
    distinct = np.sort(np.unique(entries["key"], return_index=True)[1])
    matrix, by_objective = matrix[distinct], objectives[distinct].T.copy()
    sets = OrderSets.of(matrix[:, :orders])
    return Columns(matrix, sets, by_objective, entries["kind"][distinct], fleet_sizes)


class Partitioner:
    """Solves for one weighting after another, each starting from the basis of the last."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._rows = columns.matrix.shape[1]
        self._orders = self._rows - len(columns.fleet_sizes) - 1
        self._lp = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._lp.setOptionValue(name, value)
        self._likely = np.zeros(0, np.int64)
        self._likely_matrix = columns.matrix[self._likely]
        self._start_again(self._likely)

    def solve(
        self, weights: Objectives, to_beat: float, vehicles: int | None, seconds: float, work: int
    ) -> list[tuple[int, list[int]]] | None:
        """Return routes, as types and stops, that cost less than `to_beat`.

        If `vehicles` is given, there are exactly so many.
        """
        if to_beat <= 0:
            return None
        costs = np.einsum("ji,j", self._columns.objectives, np.array(weights) * _SCALE / to_beat)
        self._lp.setOptionValue("time_limit", self._lp.getRunTime() + seconds)
        self._lp.changeRowBounds(self._rows - 1, vehicles or 0, vehicles or np.inf)
        reduced = self._relax(costs, time.perf_counter() + seconds)
        gap = _SCALE - _GAIN - self._lp.getObjectiveValue()
        if reduced is None or gap <= 0:
            return None
        hopeful = np.flatnonzero(reduced < gap)
        hopeful = hopeful[np.argsort(reduced[hopeful])[:_MOST_CANDIDATES]]
        if len(self._active) > _MOST_ACTIVE_PER_ORDER * self._orders:
            self._start_again(hopeful[: 4 * self._orders])

        sets, excess = self._columns.sets.pick(hopeful), reduced[hopeful].clip(0)
        cover = cheapest_cover(sets, excess, gap, vehicles, work)
        if cover is None:
            return None
        chosen, kinds, sizes = hopeful[cover], self._columns.kinds, self._columns.fleet_sizes
        if (np.bincount(kinds[chosen], minlength=len(sizes)) > sizes).any():
            return None
        return [(int(kinds[route]), self._columns.stops(route)) for route in chosen]

    def _relax(self, costs: Floats, deadline: float) -> Floats | None:
        """Solve the relaxation over all the routes, and return their reduced costs."""
        count = len(self._active)
        self._lp.changeColsCost(count, self._rows + np.arange(count), costs[self._active])
        while time.perf_counter() < deadline:
            self._lp.run()
            if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            duals = np.array(self._lp.getSolution().row_dual)
            new = self._likely[_most_negative(costs[self._likely] - self._likely_matrix @ duals)]
            new = new[~np.isin(new, self._active)]
            if not len(new):
                reduced: Floats = costs - self._columns.matrix @ duals
                new = _most_negative(reduced)
                new = new[~np.isin(new, self._active)]
                if not len(new):
                    return reduced
                self._shortlist(reduced)
            self._add(new, costs[new])
        return None

    def _shortlist(self, reduced: Floats) -> None:
        """Note the routes that nearly price out. Pricing only those is enough for most passes."""
        if len(reduced) > _SHORTLIST:
            self._likely = np.sort(np.argpartition(reduced, _SHORTLIST)[:_SHORTLIST])
            self._likely_matrix = self._columns.matrix[self._likely]

    def _start_again(self, routes: Integers) -> None:
        """Empty the model. A dear slack in each row keeps it feasible with any routes."""
        ones, rows = np.ones(self._rows), np.arange(self._rows, dtype=np.int32)
        low, high = ones.copy(), ones.copy()
        low[self._orders :], high[self._orders : -1] = 0, self._columns.fleet_sizes
        self._lp.clearModel()
        self._lp.addRows(self._rows, low, high, 0, rows[:0], rows[:0], ones[:0])
        self._lp.addCols(
            self._rows, _SCALE * ones, 0 * ones, np.inf * ones, self._rows, rows, rows, ones
        )
        self._active = np.zeros(0, np.int64)
        self._add(routes, np.zeros(len(routes)))

    def _add(self, routes: Integers, costs: Floats) -> None:
        part, count = self._columns.matrix[routes], len(routes)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._lp.addCols(count, costs, *bounds, part.nnz, part.indptr[:-1], part.indices, part.data)
        self._active = np.concatenate([self._active, routes])


def _most_negative(reduced: Floats) -> Integers:
    negative = np.flatnonzero(reduced < -1e-6)
    if len(negative) <= _ADDED_PER_PASS:
        return negative
    return negative[np.argpartition(reduced[negative], _ADDED_PER_PASS)[:_ADDED_PER_PASS]]
