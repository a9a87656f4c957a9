"""Runs workers in parallel, in rounds that are short enough to check the budget in between."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from coldroute.model.problem.plan import Objectives, Route
from coldroute.solvers.core.budget import Budget
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.core.solution import Solution
from coldroute.solvers.hybrid.elite_solutions import EliteSolutions
from coldroute.solvers.hybrid.operators.neighbours import chain_of_neighbours, find_neighbours
from coldroute.solvers.hybrid.search_state import AnnealingParameters, new_search_state
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.worker import Worker

MOVES_PER_ITERATION = 100

_MIN_ROUNDS = 12
"""In each stage, so that the temperature falls smoothly."""
_MAX_ROUND_S = 0.04
_MAX_MOVES_PER_ROUND = 2000


class WorkerGroup:
    """The workers of one search, their threads and their budget.

    Under a time limit a round ends for all when the first worker has done its moves, so that no
    core idles. Under an iteration limit each does exactly its own, so that runs repeat.
    """

    def __init__(
        self, instance: Instance, tuning: Tuning, seed: int, threads: int, budget: Budget
    ) -> None:
        shape = instance.order_count, min(tuning.neighbours, instance.order_count - 1)
        self.instance, self.tuning, self._budget = instance, tuning, budget
        self.random = np.random.default_rng(seed)
        self._neighbours = np.zeros(shape, np.uint32)
        self.workers = [
            Worker(new_search_state(instance, tuning, self._neighbours, new_random_state(seed, n)))
            for n in range(threads)
        ]
        self.is_small = self.workers[0].state.is_small
        self._moves_per_s, self._quota = 2000.0, 1
        self._executor = ThreadPoolExecutor(threads)  # Its threads end when it is collected.
        find_neighbours(instance, tuning, self._neighbours, 0, 0)

    def build_first(self, routes: Sequence[Route], weights: Objectives) -> None:
        """Find the neighbours, and archive some routes completed by insertion."""
        instance, first = self.instance, self.workers[0]
        rows = np.linspace(0, instance.order_count, len(self.workers) + 1).astype(int).tolist()
        self.each(
            lambda n: find_neighbours(instance, self.tuning, self._neighbours, *rows[n : n + 2])
        )
        sequence = chain_of_neighbours(instance, self._neighbours)
        # One order prefers a small vehicle, where a whole route may be cheaper in a large one.
        larger = np.unique(instance.vehicles["capacity"])[1:].tolist()
        for min_capacity in [0.0, *larger[-1:] * (not routes)]:
            first.start_from_routes(routes, weights)
            first.insert_unassigned(weights, sequence, min_capacity)
            first.offer_to_archive()

    def best(self, weights: Objectives) -> Solution:
        """Return the best solution so far. It is stale once a worker makes a move."""
        found = EliteSolutions(self.workers)
        return found.solution(found.best(weights))

    @property
    def moves_per_worker(self) -> float:
        """How many moves each worker will make in the whole budget, as far as is known by now."""
        if self._budget.iteration_limit is None:
            return self._moves_per_s * self._budget.time_limit_s
        return self._budget.iteration_limit * MOVES_PER_ITERATION / len(self.workers)

    def used(self) -> float:
        """Return the share of the budget that is gone."""
        moves = sum(worker.moves for worker in self.workers)
        self._budget.iterations = moves / MOVES_PER_ITERATION
        return 1.0 if self._budget.is_spent() else self._budget.used()

    def seconds_until(self, share: float) -> float:
        """Return the time left until a share of the budget is gone. Iterations set no deadline."""
        if self._budget.interrupted:
            return 0.0
        if self._budget.iteration_limit is not None:
            return math.inf
        return (share - self._budget.used()) * self._budget.time_limit_s

    def rounds(self, until: float) -> Iterator[float]:
        """Yield how far a stage has come, from 0 to 1, before each of its rounds."""
        start = self.used()
        while (used := self.used()) < min(until, 1.0):
            limit = self._moves_per_s * _MAX_ROUND_S
            if self._budget.iteration_limit is not None:
                limit = _MAX_MOVES_PER_ROUND
            share = min((until - start) / _MIN_ROUNDS, until - used)
            self._quota = int(min(limit, share * self.moves_per_worker)) + 1
            yield (used - start) / (until - start)

    def each(self, task: Callable[[int], None]) -> None:
        """Call a task with each worker's number, on a thread each."""
        others = [self._executor.submit(task, number) for number in range(1, len(self.workers))]
        task(0)
        for other in others:
            other.result()

    def run_round(
        self,
        parameters: Sequence[AnnealingParameters],
        prepare: Callable[[int], None] | None = None,
    ) -> None:
        """Run one round of moves on each worker, with its own annealing parameters."""
        halt, is_timed = np.zeros(1, np.int64), self._budget.iteration_limit is None
        started, before = time.perf_counter(), sum(worker.moves for worker in self.workers)

        def work(number: int) -> None:
            if prepare:
                prepare(number)
            worker, moves = self.workers[number], self.workers[number].moves
            worker.run(parameters[number], self._quota, halt)
            if is_timed and worker.moves - moves == self._quota:
                halt[0] = 1

        self.each(work)
        made = (sum(worker.moves for worker in self.workers) - before) / len(self.workers)
        self._moves_per_s += 0.3 * (made / (time.perf_counter() - started) - self._moves_per_s)
