"""The sequence in which a move inserts its orders."""

from coldroute.jit import routine
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.travel_times import length_of
from coldroute.solvers.hybrid.search_state import SearchState

_BY_PRIZE_PROBABILITY = 0.7


@routine
def sort_for_insertion(instance: Instance, state: SearchState) -> None:
    """Sort `to_insert` by a criterion drawn at random, in SISR's proportions.

    While some orders are left out, the higher prizes mostly go first.
    """
    criterion = random_below(state.random_state, 17 if instance.has_deadlines else 11)
    depot, is_short = instance.nodes[instance.order_count].place, state.counters[0].unassigned > 0
    by_prize = is_short and uniform(state.random_state) < _BY_PRIZE_PROBABILITY
    for count in range(state.counters[0].to_insert):
        order = state.to_insert[count]
        stop = instance.nodes[order]
        if criterion < 4:
            key = uniform(state.random_state)
        elif criterion < 8:  # The light ones first serves more orders when not all can be served.
            key = stop.demand if criterion < 6 and is_short else -stop.demand
        elif criterion < 11:
            key = length_of(instance.table, depot, stop.place) * (-1.0 if criterion < 10 else 1.0)
        elif criterion < 13:
            key = stop.latest - stop.earliest
        else:
            key = stop.earliest if criterion < 15 else -stop.latest
        rank = count
        while rank > 0:
            lead = by_prize * (stop.prize - instance.nodes[state.to_insert[rank - 1]].prize)
            if lead < 0 or (lead == 0 and state.sort_keys[rank - 1] <= key):
                break
            state.sort_keys[rank] = state.sort_keys[rank - 1]
            state.to_insert[rank] = state.to_insert[rank - 1]
            rank -= 1
        state.sort_keys[rank], state.to_insert[rank] = key, order
