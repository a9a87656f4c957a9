"""String removal, as in Christiaens and Vanden Berghe's SISR: the ruin step of a move."""

from coldroute.jit import inline, routine
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.solution import UNASSIGNED, unlink
from coldroute.solvers.hybrid.search_state import SearchState, queue_order, touch
from coldroute.solvers.hybrid.tuning import Tuning


@routine
def remove_strings(instance: Instance, state: SearchState, tuning: Tuning, seed: int) -> None:
    """Remove consecutive orders from each of a few routes near the seed, leaving times stale.

    Orders on the way that are left out for their fee are queued, to be tried again.
    """
    longest = tuning.max_string_length
    if state.current.visits[seed].route >= 0:
        longest = min(longest, state.current.routes[state.current.visits[seed].route].size + 1.0)
    strings = int(
        1.0 + uniform(state.random_state) * (4.0 * tuning.mean_removed / (1.0 + longest) - 1.0)
    )
    for rank in range(-1, state.neighbours.shape[1]):
        order = seed if rank < 0 else state.neighbours[seed, rank]
        route = state.current.visits[order].route
        if state.backup.visits[order].route == UNASSIGNED and instance.nodes[order].prize == 0:
            queue_order(state, order)
        if route < 0 or state.route_marks[route].cut_in == state.counters[0].moves:
            continue
        state.route_marks[route].cut_in = state.counters[0].moves
        touch(instance, state, route)
        size = state.current.routes[route].size
        length = 1 + int(uniform(state.random_state) * min(size, longest))
        spared = 0
        if 1 < length < size and uniform(state.random_state) < tuning.split_probability:
            spared = 1
            while length + spared < size and uniform(state.random_state) < tuning.split_growth:
                spared += 1
        _cut(instance, state, order, length, spared)
        strings -= 1
        if strings == 0:
            return


@inline
def _cut(instance: Instance, state: SearchState, order: int, length: int, spared: int) -> None:
    """Remove `length` orders of a run that holds `order`, leaving `spared` in its middle."""
    visits, span = state.current.visits, length + spared
    first = last = order
    back = random_below(state.random_state, span)
    for step in range(1, span):
        can_go_back = visits[first].previous < instance.order_count
        if can_go_back and (step <= back or visits[last].next >= instance.order_count):
            first = visits[first].previous
        else:
            last = visits[last].next
    gap = 1 + random_below(state.random_state, length - 1)
    for step in range(span):
        if not gap <= step < gap + spared:
            unlink(instance, state.current, first)
        first = visits[first].next
