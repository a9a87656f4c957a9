"""One thread's share of the search: a walk, with the archive and the shelf that it fills."""

from collections.abc import Iterable

import numpy as np

from coldroute.model.arrays import Integers
from coldroute.model.problem.plan import EVEN_WEIGHTS, Objectives, Route
from coldroute.solvers.constraints.data import Rules
from coldroute.solvers.constraints.scratch_route import new_draft
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.pareto_archive import new_archive, offer, trim
from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.core.route_timing import reset
from coldroute.solvers.core.solution import (
    UNASSIGNED,
    Solution,
    copy,
    duplicate,
    fill_route,
    objectives_of,
    put_routes,
    served_count,
)
from coldroute.solvers.hybrid.anneal import anneal, construct
from coldroute.solvers.hybrid.steps import Ruling, reprice
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.walk import Terms, new_walk, settle

_NEVER = np.zeros(1, np.int64)
_ARCHIVED_VISITS = 80_000
_ARCHIVE_SIZES = (20, 2000)


class Worker:
    """Drives a walk from Python, in batches of moves."""

    def __init__(
        self,
        instance: Instance,
        tuning: Tuning,
        neighbours: Integers,
        seed: int,
        number: int,
        rules: Rules | None = None,
    ) -> None:
        self.instance = instance
        self.ruling = rules and Ruling(rules, new_draft(instance))
        self.whole_merit = int(rules.orders["prize"].sum()) if rules else instance.order_count
        self.tuning = tuning
        self.is_small = instance.order_count <= tuning.small
        self.walk = new_walk(
            instance, neighbours, new_random_state(seed, number), has_shelf=self.is_small
        )
        capacity = int(np.clip(_ARCHIVED_VISITS // instance.order_count, *_ARCHIVE_SIZES))
        self.archive = new_archive(instance, capacity, spare=1)
        self.winners: list[Solution] = []
        """Solutions that were the best for some weights, and that crowding must not lose."""
        self.winner_rows: list[tuple[float, ...]] = []
        """Their objectives, and how many orders they serve."""
        reset(instance, self.walk.now)

    @property
    def moves(self) -> int:
        """How many moves it has made."""
        return int(self.walk.tally["moves"][0])

    @property
    def unassigned(self) -> int:
        """How many of its orders are on no route."""
        return int(self.walk.tally["pool"][0])

    @property
    def vehicles(self) -> int:
        """How many vehicles it uses."""
        return int(np.count_nonzero(self.walk.now.routes["size"]))

    def compile(self) -> None:
        """Call each kernel on nothing, so that none compiles on the clock."""
        terms = Terms(EVEN_WEIGHTS, 0.0, 1.0, False, False)
        construct(self.instance, self.ruling, self.walk, self.tuning, terms, 0)
        fill_route(self.instance, self.walk.now, 0, np.zeros(0, np.int64))
        self.start_from(self.walk.now, EVEN_WEIGHTS)
        self.run(terms, 0)
        self.report()

    def start_from(self, solution: Solution, weights: Objectives) -> None:
        """Stand on a solution, with its departures chosen for these weights."""
        copy(solution, self.walk.now)
        self.walk.marks["is_locked"] = False
        reprice(self.instance, self.ruling, self.walk.now, weights)
        settle(self.instance, self.walk)
        # A first idea of the scale of costs, which the walk then measures as it goes.
        cost = np.dot(objectives_of(self.walk.now), weights)
        self.walk.tally["setback"] = 0.1 * abs(cost) / self.instance.order_count + 1e-12

    def start_from_routes(self, routes: Iterable[Route], weights: Objectives) -> None:
        """Stand on the solution made of some routes."""
        reset(self.instance, self.walk.now)
        put_routes(self.instance, self.walk.now, routes)
        self.start_from(self.walk.now, weights)

    def build(self, terms: Terms, random: np.random.Generator) -> None:
        """Insert every unassigned order, by rank and otherwise in a random order."""
        random.shuffle(pool := self.walk.pool[: self.unassigned])
        if self.ruling:
            pool[:] = pool[np.argsort(-self.ruling.rules.orders["prize"][pool], kind="stable")]
        construct(self.instance, self.ruling, self.walk, self.tuning, terms, self.unassigned)

    def run(self, terms: Terms, moves: int, halt: Integers = _NEVER) -> None:
        """Make some moves."""
        anneal(self.instance, self.ruling, self.walk, self.archive, self.tuning, terms, moves, halt)

    def report(self, solution: Solution | None = None) -> None:
        """Offer a solution to the archive: the present one, unless another is given."""
        offer(self.archive, solution or self.walk.now)
        trim(self.archive)

    def crown(self, solution: Solution) -> None:
        """Keep a solution for good."""
        self.winners.append(duplicate(solution))
        self.winner_rows.append((*objectives_of(solution), served_count(solution)))

    def give_up_a_vehicle(self, weights: Objectives) -> None:
        """Unassign the smallest route's orders, and lock every unused vehicle."""
        sizes = self.walk.now.routes["size"]
        route = np.where(sizes > 0, sizes, np.inf).argmin()
        routes_of = self.walk.now.visits["route"][: self.instance.order_count]
        routes_of[routes_of == route] = UNASSIGNED
        sizes[route] = 0
        self.walk.marks["is_locked"] = sizes == 0
        reprice(self.instance, self.ruling, self.walk.now, weights)
        settle(self.instance, self.walk)
