"""One thread's part of the search: its search state, Pareto archive and elite solutions."""

from collections.abc import Iterable

import numpy as np

from coldroute.model.arrays import Flags, Integers
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives, Route
from coldroute.solvers.core.pareto_archive import offer_and_trim
from coldroute.solvers.core.route_timing import reset
from coldroute.solvers.core.solution import (
    UNASSIGNED,
    Solution,
    copy,
    duplicate,
    fill_route,
    put_routes,
)
from coldroute.solvers.hybrid.search_state import (
    CONSTRUCTING,
    AnnealingParameters,
    SearchState,
)
from coldroute.solvers.hybrid.simulated_annealing import anneal

_NO_HALT = np.zeros(1, np.int64)


class Worker:
    """Calls the annealing kernels from Python, in batches of moves."""

    def __init__(self, state: SearchState) -> None:
        """Call each kernel with no work to do, so that compiling takes none of the budget."""
        self.state, self.instance = state, state.instance
        self.elites: list[Solution] = []
        """Solutions that were the best for some weights, and that crowding must not lose."""
        self.elite_rows: list[tuple[float, ...]] = []
        """Their objectives and total prizes."""
        self.start_from_routes((), EVEN_WEIGHTS)
        fill_route(self.instance, state.current, 0, np.zeros(0, np.int64))
        self.offer_to_archive()
        state.archive.status["size"] = 0

    @property
    def moves(self) -> int:
        """How many moves it has made."""
        return int(self.state.counters["moves"][0])

    @property
    def unassigned(self) -> int:
        """How many of its orders are on no route."""
        return int(self.state.counters["unassigned"][0])

    @property
    def vehicles(self) -> int:
        """How many vehicles it uses."""
        return int(np.count_nonzero(self.state.current.routes["size"]))

    def costs(self, weights: Objectives) -> tuple[float, float]:
        """Return its solution's weighted fixed costs, and the rest without any fees saved."""
        routes = self.state.current.routes
        fixed = weights.crew_cost * self.instance.vehicles["fixed_cost"][routes["size"] > 0].sum()
        whole = np.dot([routes[name].sum() for name in Objectives._fields], weights)
        return fixed, whole - fixed + weights.transport_cost * routes["fees"].sum()

    def start_from(self, solution: Solution, weights: Objectives) -> None:
        """Make a solution the current one, with its departures chosen for these weights."""
        current, counters = self.state.current, self.state.counters
        copy(solution, current)
        self.state.route_marks["is_locked"] = False
        self.run(AnnealingParameters(weights, aim=CONSTRUCTING), 0)
        # A first estimate of the typical worsening, which the moves then adjust.
        sizes, (fixed, running) = current.routes["size"], self.costs(weights)
        stops = max(sizes.sum(), 1)
        counters["cost_per_stop"] = abs(running or fixed) / stops + 1e-12
        counters["typical_worsening"] = 0.2 * counters["cost_per_stop"]
        if self.instance.is_scheduled:
            ends = current.labels[self.instance.vehicles["end"][sizes > 0]]
            counters["work_per_stop"] = ends["work"].sum() / stops

    def start_from_routes(self, routes: Iterable[Route], weights: Objectives) -> None:
        """Make the current solution out of some routes."""
        reset(self.instance, self.state.current)
        put_routes(self.instance, self.state.current, routes)
        self.start_from(self.state.current, weights)

    def insert_unassigned(
        self, weights: Objectives, sequence: Integers, min_capacity: float = 0
    ) -> None:
        """Insert every unassigned order, by prize and otherwise in a sequence of all orders.

        Vehicles with less than `min_capacity` get only the orders that the others cannot take.
        """
        ranks = np.argsort(-self.instance.nodes["prize"][sequence], kind="stable")
        is_empty = self.state.current.routes["size"] == 0
        for least in sorted({min_capacity, 0}, reverse=True):
            self.state.route_marks["is_locked"] = is_empty & (
                self.instance.vehicles["capacity"] < least
            )
            self.state.to_insert[:] = sequence[ranks]
            self.run(AnnealingParameters(weights, aim=CONSTRUCTING), len(sequence))
        self.start_from(self.state.current, weights)

    def run(self, parameters: AnnealingParameters, moves: int, halt: Integers = _NO_HALT) -> None:
        """Make some moves."""
        anneal(self.state._replace(parameters=parameters), moves, halt)

    def offer_to_archive(self, solution: Solution | None = None) -> None:
        """Offer a solution to the archive: the present one, unless another is given."""
        offer_and_trim(self.state.archive, solution or self.state.current)

    def keep_elite(self, solution: Solution) -> None:
        """Keep a copy of a solution as an elite, which is never dropped."""
        self.elites.append(duplicate(solution._replace(labels=self.state.archive.no_labels)))
        self.elite_rows.append(
            tuple(solution.routes[name].sum() for name in (*Objectives._fields, "prize"))
        )

    def remove_smallest_route(self, weights: Objectives, among: Flags | bool = True) -> None:
        """Unassign the smallest route's orders, and lock the unused vehicles.

        Both apply only to the vehicles that `among` selects, which by default is all of them.
        """
        sizes = self.state.current.routes["size"]
        route = np.where(among & (sizes > 0), sizes, np.inf).argmin()
        routes_of = self.state.current.visits["route"][: self.instance.order_count]
        routes_of[routes_of == route] = UNASSIGNED
        sizes[route] = 0
        self.state.route_marks["is_locked"] = among & (sizes == 0)
        self.run(AnnealingParameters(weights, aim=CONSTRUCTING), 0)
