"""One thread's part of the search: its search state, Pareto archive and elite solutions."""

from collections.abc import Iterable

import numpy as np

from coldroute.model.arrays import Flags, Integers, Neighbours
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives, Route
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.pareto_archive import new_archive, offer, trim
from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.core.route_timing import reset
from coldroute.solvers.core.solution import (
    UNASSIGNED,
    Solution,
    copy,
    fill_route,
    objectives_of,
    put_routes,
    served_prize,
)
from coldroute.solvers.hybrid.search_state import (
    CONSTRUCTING,
    AnnealingParameters,
    initialise_state,
    new_search_state,
)
from coldroute.solvers.hybrid.set_partitioning.route_pool import new_route_pool
from coldroute.solvers.hybrid.simulated_annealing import anneal
from coldroute.solvers.hybrid.tuning import Tuning

_NO_HALT = np.zeros(1, np.int64)
_ARCHIVED_VISITS = 80_000
_ARCHIVE_SIZES = (20, 2000)


class Worker:
    """Calls the annealing kernels from Python, in batches of moves."""

    def __init__(
        self, instance: Instance, tuning: Tuning, neighbours: Neighbours, seed: int, number: int
    ) -> None:
        self.instance = instance
        self.total_prize = int(instance.nodes["prize"].sum())
        self.tuning = tuning
        self.is_small = instance.order_count <= tuning.max_small_orders
        self.state = new_search_state(instance, neighbours, new_random_state(seed, number))
        self.route_pool = new_route_pool(self.is_small)
        capacity = int(np.clip(_ARCHIVED_VISITS // instance.order_count, *_ARCHIVE_SIZES))
        self.archive = new_archive(instance, capacity, spare=1)
        self.elites: list[Solution] = []
        """Solutions that were the best for some weights, and that crowding must not lose."""
        self.elite_rows: list[tuple[float, ...]] = []
        """Their objectives and total prizes."""
        reset(instance, self.state.current)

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

    def compile(self) -> None:
        """Call each kernel with no work to do, so that compiling takes none of the budget."""
        fill_route(self.instance, self.state.current, 0, np.zeros(0, np.int64))
        initialise_state(self.instance, self.state)
        self.start_from(self.state.current, EVEN_WEIGHTS)
        self.offer_to_archive()

    def start_from(self, solution: Solution, weights: Objectives) -> None:
        """Make a solution the current one, with its departures chosen for these weights."""
        current, counters = self.state.current, self.state.counters
        copy(solution, current)
        self.state.route_marks["is_locked"] = False
        self.run(AnnealingParameters(weights, aim=CONSTRUCTING), 0)
        # A first estimate of the typical worsening, which the moves then adjust.
        cost = np.dot(objectives_of(current), weights)
        cost += weights.transport_cost * current.routes["fees"].sum()
        counters["typical_worsening"] = 0.1 * abs(cost) / self.instance.order_count + 1e-12
        if self.instance.is_scheduled:
            sizes = current.routes["size"]
            work = current.labels["work"][self.instance.vehicles["end"][sizes > 0]]
            counters["work_per_stop"] = work.sum() / max(sizes.sum(), 1)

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
        stores = self.state, self.archive, self.route_pool
        anneal(self.instance, *stores, self.tuning, parameters, moves, halt)

    def offer_to_archive(self, solution: Solution | None = None) -> None:
        """Offer a solution to the archive: the present one, unless another is given."""
        offer(self.archive, solution or self.state.current)
        trim(self.archive)

    def keep_elite(self, solution: Solution) -> None:
        """Keep a copy of a solution as an elite, which is never dropped."""
        self.elites.append(
            Solution(solution.visits.copy(), solution.routes.copy(), self.archive.no_labels)
        )
        self.elite_rows.append((*objectives_of(solution), served_prize(solution)))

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
