"""The solutions that episodes start from: greedy insertion, the best so far, or MPMOACS's ants."""

import numpy as np
from scipy.sparse import csr_array

from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.model.problem.rules_in_use import rules_in
from coldroute.solvers.core.pareto_archive import trim
from coldroute.solvers.core.solution import objectives_of
from coldroute.solvers.hybrid.elite_solutions import EliteSolutions
from coldroute.solvers.hybrid.operators.neighbours import chain_of_neighbours, find_neighbours
from coldroute.solvers.hybrid.set_partitioning.exact_cover import OrderSets, cheapest_cover
from coldroute.solvers.hybrid.set_partitioning.linear_relaxation import (
    LinearProgram,
    optimise,
    slack_basis,
)
from coldroute.solvers.hybrid.worker import Worker
from coldroute.solvers.hybrid.worker_group import WorkerGroup
from coldroute.solvers.mpmoacs import colony


class InitialSolutions:
    """Gives workers their initial solutions.

    An ant looks at every pair of orders and ignores rules, so only small problems without rules use
    ants.
    """

    def __init__(self, group: WorkerGroup, problem: Problem, random: np.random.Generator) -> None:
        self._group = group
        self._random = random
        first = group.workers[0]
        has_ants = first.is_small and not rules_in(problem)
        self._colonies = colony.new_colonies(first.instance, problem.in_hours) if has_ants else None

    def compile(self, weights: Objectives) -> None:
        """Call each kernel with no work to do, so that compiling takes none of the budget."""
        find_neighbours(self._group.workers[0].instance, self._group.workers[0].tuning, 0, 0)
        if self._group.workers[0].is_small:
            one = np.arange(2)
            optimise(LinearProgram(one, one, np.zeros(1)), slack_basis(1, np.ones(1)), 0)
            cheapest_cover(OrderSets.of(csr_array(np.ones((1, 1)))), np.zeros(1), 1.0, None, 0)
        self._run_ants(self._group.workers[0], weights, count=0)

    def build_first(self, weights: Objectives, start: Plan) -> None:
        """Find the neighbours, complete `start` by insertion, and copy it to every worker."""
        workers, first = self._group.workers, self._group.workers[0]
        instance, neighbours = first.instance, first.state.neighbours
        rows = np.linspace(0, instance.order_count, len(workers) + 1).astype(int).tolist()

        def list_neighbours(n: int) -> None:
            neighbours[rows[n] : rows[n + 1]] = find_neighbours(
                instance, first.tuning, *rows[n : n + 2]
            )

        self._group.each(list_neighbours)
        sequence = (
            chain_of_neighbours(instance, neighbours)
            if first.tuning.chain
            else self._random.permutation(instance.order_count)
        )
        # One order alone prefers a small vehicle, where a whole route may be cheaper in a large one.
        capacities = np.unique(instance.vehicles["capacity"]).tolist()
        for min_capacity in sorted({0, *capacities[1:][::-3]}):
            first.start_from_routes(start.routes, weights)
            first.insert_unassigned(weights, sequence, min_capacity)
            first.offer_to_archive()
        found = EliteSolutions([first])
        for worker in workers[::-1]:
            worker.start_from(found.solution(found.best(weights)), weights)
            worker.offer_to_archive()
        if self._colonies:
            random_state = first.state.random_state
            colony.initialise_pheromone(
                first.instance, self._colonies, first.archive, weights, random_state
            )
            first.offer_to_archive()

    def restart(self, worker: Worker, weights: Objectives, afresh: bool) -> None:
        """Start a worker from a new solution, or from the best of all workers for some weights."""
        if afresh and self._colonies:
            self._run_ants(worker, weights, count=1)
            worker.start_from(self._colonies.ant, weights)
        elif afresh:
            worker.start_from_routes((), weights)
            worker.insert_unassigned(weights, self._random.permutation(worker.instance.order_count))
        else:
            found = EliteSolutions(self._group.workers)
            worker.start_from(found.solution(found.best(weights)), weights)
        worker.offer_to_archive()

    def _run_ants(self, worker: Worker, weights: Objectives, count: int) -> None:
        """Update the pheromone, and run `count` ants in a colony drawn by its share of the cost."""
        if self._colonies:
            stakes = np.multiply(objectives_of(worker.state.current), weights) + 1e-12
            which = int(self._random.choice(3, p=stakes / stakes.sum()))
            instance = worker.instance
            archive = worker.archive
            random_state = worker.state.random_state
            colony.global_update(instance, self._colonies, archive)
            colony.run_ants(instance, self._colonies, archive, which, count, weights, random_state)
            trim(archive)
