"""The main loop (Algorithm 1). One iteration is one generation. It runs on one thread."""

from collections.abc import Iterator

from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.core.budget import Budget
from coldroute.solvers.core.instance import pack
from coldroute.solvers.core.pareto_archive import new_archive, plans_of, trim
from coldroute.solvers.core.random_numbers import new_random_state
from coldroute.solvers.mpmoacs.colony import (
    ANTS_PER_COLONY,
    lay_first_pheromone,
    new_colonies,
    reinforce,
    send_ants,
)
from coldroute.solvers.mpmoacs.local_search import MOST_FAILURES, cross_archive, new_nursery

ARCHIVE_SIZE = 300
_MOST_CROSSINGS = 2000
"""Algorithm 2 never ends if two members always breed a "better" child that is already archived."""
_SMALL = 200
"""Up to this many orders a whole colony is quick enough to run between looks at the clock."""


def search(
    problem: Problem, weights: Objectives, budget: Budget, seed: int, *, local_search: bool = True
) -> list[Plan]:
    """Return the archive. `weights` only choose departures, where the problem leaves them free."""
    instance, random_state = pack(problem), new_random_state(seed)
    archive = new_archive(instance, ARCHIVE_SIZE, spare=3 * ANTS_PER_COLONY)
    colonies, nursery = new_colonies(instance, problem.in_hours), new_nursery(instance)
    batch = ANTS_PER_COLONY if instance.order_count <= _SMALL else 1

    def generation() -> Iterator[None]:
        for colony in range(3):
            for _ in range(ANTS_PER_COLONY // batch):
                yield send_ants(instance, colonies, archive, colony, batch, weights, random_state)
        trim(archive)
        reinforce(instance, colonies, archive)
        failures = 0
        for _ in range(_MOST_CROSSINGS // batch if local_search else 0):
            failures = cross_archive(
                instance, archive, nursery, failures, batch, weights, random_state
            )
            if failures >= MOST_FAILURES:
                break
            yield
        budget.iterations += 1

    # On an empty archive these do nothing but compile, before the clock starts.
    trim(archive)
    reinforce(instance, colonies, archive)
    cross_archive(instance, archive, nursery, 0, 0, weights, random_state)
    lay_first_pheromone(instance, colonies, archive, weights, random_state)
    with budget.running():
        while not budget.is_spent():
            for _ in generation():
                if budget.is_spent():
                    break
    trim(archive)
    return plans_of(instance, archive)
