"""String removal, as in Christiaens and Vanden Berghe's SISR."""

from coldroute.jit import inline, routine
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.solution import UNASSIGNED, unlink
from coldroute.solvers.hybrid.search_state import SearchState, happens, queue_order, touch


@routine
def remove_strings(state: SearchState, seed: int) -> None:
    """Remove consecutive orders from each of a few routes near the seed, leaving times stale.

    Orders on the way that were left out for their fee are queued, to be tried again.
    """
    tuning, visits, routes = state.tuning, state.current.visits, state.current.routes
    longest = tuning.max_string_length
    if visits[seed].route >= 0:
        longest = min(longest, routes[visits[seed].route].size + 1.0)
    strings = int(1 + uniform(state.random_state) * (4 * tuning.mean_removed / (1 + longest) - 1))
    for rank in range(-1, state.neighbours.shape[1]):
        order = seed if rank < 0 else state.neighbours[seed, rank]
        route = visits[order].route
        if (
            state.instance.nodes[order].prize == 0
            and state.backup.visits[order].route == UNASSIGNED
        ):
            queue_order(state, order)
        if route < 0 or state.route_marks[route].cut_in == state.counters[0].moves:
            continue
        state.route_marks[route].cut_in = state.counters[0].moves
        touch(state, route)
        size = routes[route].size
        length, spared = 1 + int(uniform(state.random_state) * min(size, longest)), 0
        if 1 < length < size and happens(state, tuning.split_probability):
            spared = 1
            while length + spared < size and happens(state, tuning.split_growth):
                spared += 1
        _cut(state, order, length, spared)
        strings -= 1
        if strings <= 0:
            return


@inline
def _cut(state: SearchState, order: int, length: int, spared: int) -> None:
    """Remove `length` orders of a run that holds `order`, leaving `spared` in its middle."""
    visits, orders, span = state.current.visits, state.instance.order_count, length + spared
    first = last = order
    back = random_below(state.random_state, span)
    for step in range(1, span):
        if visits[first].previous < orders and (step <= back or visits[last].next >= orders):
            first = visits[first].previous
        else:
            last = visits[last].next
    gap = 1 + random_below(state.random_state, length - 1)
    for step in range(span):
        if not gap <= step < gap + spared:
            unlink(state.instance, state.current, first)
        first = visits[first].next
