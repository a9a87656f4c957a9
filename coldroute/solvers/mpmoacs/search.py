"""The main loop (Algorithm 1). One iteration is one generation. It runs on one thread."""

from collections.abc import Iterator

from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.core.budget import Budget
from coldroute.solvers.core.packing import pack
from coldroute.solvers.core.pareto_archive import new_archive, plans_of, trim
from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.mpmoacs.colony import (
    ANTS_PER_COLONY,
    global_update,
    initialise_pheromone,
    new_colonies,
    run_ants,
)
from coldroute.solvers.mpmoacs.local_search import MAX_FAILURES, cross_archive, new_offspring

ARCHIVE_SIZE = 300
_MAX_CROSSOVERS = 2000
"""Caps Algorithm 2, which never ends if crossover keeps producing an archived solution."""
_MAX_BATCHED_ORDERS = 200
"""Up to this many orders a whole colony is quick enough to run between checks of the budget."""


def search(
    problem: Problem, weights: Objectives, budget: Budget, seed: int, *, local_search: bool = True
) -> list[Plan]:
    """Return the archive. `weights` only choose departures, where the problem leaves them free."""
    instance, random_state = pack(problem), new_random_state(seed)
    archive = new_archive(instance, ARCHIVE_SIZE, spare=3 * ANTS_PER_COLONY)
    colonies, offspring = new_colonies(instance, problem.in_hours), new_offspring(instance)
    batch = ANTS_PER_COLONY if instance.order_count <= _MAX_BATCHED_ORDERS else 1

    def generation() -> Iterator[None]:
        for colony in range(3):
            for _ in range(ANTS_PER_COLONY // batch):
                yield run_ants(instance, colonies, archive, colony, batch, weights, random_state)
        trim(archive)
        global_update(instance, colonies, archive)
        failures = 0
        for _ in range(_MAX_CROSSOVERS // batch if local_search else 0):
            failures = cross_archive(
                instance, archive, offspring, failures, batch, weights, random_state
            )
            if failures >= MAX_FAILURES:
                break
            yield
        budget.iterations += 1

    # On an empty archive these do nothing but compile, before the clock starts.
    trim(archive)
    global_update(instance, colonies, archive)
    cross_archive(instance, archive, offspring, 0, 0, weights, random_state)
    initialise_pheromone(instance, colonies, archive, weights, random_state)
    with budget.running():
        while not budget.is_spent():
            for _ in generation():
                if budget.is_spent():
                    break
    trim(archive)
    return plans_of(instance, archive)
