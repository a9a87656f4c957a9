"""String removal, as in Christiaens and Vanden Berghe's SISR: cut runs out of nearby routes."""

from coldroute.jit import inline, routine
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.random_numbers import below, uniform
from coldroute.solvers.core.solution import unlink
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.walk import Walk, touch


@routine
def remove_strings(instance: Instance, walk: Walk, tuning: Tuning, seed: int) -> None:
    """Cut one string from each of a few routes near the seed. Their times are then stale."""
    longest = tuning.longest_string
    if walk.now.visits[seed].route >= 0:
        longest = min(longest, walk.now.routes[walk.now.visits[seed].route].size + 1.0)
    strings = int(
        1.0 + uniform(walk.random_state) * (4.0 * tuning.mean_removed / (1.0 + longest) - 1.0)
    )
    for rank in range(-1, walk.neighbours.shape[1]):
        order = seed if rank < 0 else walk.neighbours[seed, rank]
        route = walk.now.visits[order].route
        if route < 0 or walk.marks[route].cut_in == walk.tally[0].moves:
            continue
        walk.marks[route].cut_in = walk.tally[0].moves
        touch(walk, route)
        size = walk.now.routes[route].size
        length = 1 + int(uniform(walk.random_state) * min(size, longest))
        spared = 0
        if 1 < length < size and uniform(walk.random_state) < tuning.split_chance:
            spared = 1
            while length + spared < size and uniform(walk.random_state) < tuning.split_growth:
                spared += 1
        _cut(instance, walk, order, length, spared)
        strings -= 1
        if strings == 0:
            return


@inline
def _cut(instance: Instance, walk: Walk, order: int, length: int, spared: int) -> None:
    """Remove `length` orders of a run that holds `order`, leaving `spared` in its middle."""
    visits, span = walk.now.visits, length + spared
    first = last = order
    back = below(walk.random_state, span)
    for step in range(1, span):
        can_go_back = visits[first].previous < instance.order_count
        if can_go_back and (step <= back or visits[last].next >= instance.order_count):
            first = visits[first].previous
        else:
            last = visits[last].next
    gap = 1 + below(walk.random_state, length - 1)
    for step in range(span):
        if not gap <= step < gap + spared:
            unlink(instance, walk.now, first)
        first = visits[first].next
