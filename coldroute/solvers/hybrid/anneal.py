"""The walk itself: ruin, recreate, and keep or undo by simulated annealing."""

import math

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Integers
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.pareto_archive import Archive, offer, trim
from coldroute.solvers.core.random_numbers import below, uniform
from coldroute.solvers.core.solution import UNASSIGNED
from coldroute.solvers.hybrid.recreate import sort_loose
from coldroute.solvers.hybrid.ruin import remove_strings
from coldroute.solvers.hybrid.shelf import shelve
from coldroute.solvers.hybrid.steps import Ruling, place, polish, prize_of, rebuild
from coldroute.solvers.hybrid.tails import exchange_tails
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.walk import Terms, Walk, cost_change, finish_move

_MOST_DRAWN = 10
"""Unassigned orders that one move tries again."""
_SETBACK_STEP = 0.01
_BY_MERIT_CHANCE = 0.7


@kernel
def anneal(
    instance: Instance,
    ruling: Ruling | None,
    walk: Walk,
    archive: Archive,
    tuning: Tuning,
    terms: Terms,
    moves: int,
    halt: Integers,
) -> None:
    """Make some moves, unless another thread sets `halt[0]`. A squeeze ends when it succeeds."""
    tally = walk.tally[0]
    for _ in range(moves):
        if halt[0] or tally.own == 0 or (terms.squeeze and tally.pool == 0):
            return
        tally.moves += 1
        drawn = _draw_from_pool(walk)
        wanted = 0
        for order in walk.loose[:drawn]:
            wanted += prize_of(ruling, order)
        _ruin(instance, ruling, walk, tuning, terms, drawn)
        sort_loose(instance, walk)
        if ruling is not None and drawn > 0 and uniform(walk.random_state) < _BY_MERIT_CHANCE:
            _sort_by_merit(ruling, walk)
        if terms.squeeze:
            keep = _recreate_for_room(instance, ruling, walk, tuning, terms, drawn, wanted)
        else:
            keep = _recreate_for_cost(instance, ruling, walk, tuning, terms, wanted)
        if terms.collect and _differs(walk):
            _collect(instance, walk, archive, keep)
        finish_move(instance, walk, drawn, keep)


@kernel
def construct(
    instance: Instance, ruling: Ruling | None, walk: Walk, tuning: Tuning, terms: Terms, count: int
) -> None:
    """Insert the last `count` orders of the pool, with no ruin."""
    tally = walk.tally[0]
    for order in walk.pool[tally.pool - count : tally.pool]:
        walk.loose[tally.loose] = order
        tally.loose += 1
        place(instance, ruling, walk, tuning, terms, order, False)
    finish_move(instance, walk, count, True)


@inline
def _differs(walk: Walk) -> bool:
    """Return whether the move in hand did more than put everything back."""
    for mark in walk.marks[: walk.tally[0].touched]:
        now, before = walk.now.routes[mark.touched], walk.before.routes[mark.touched]
        if now.transport_cost != before.transport_cost or now.crew_cost != before.crew_cost:
            return True
    return bool(walk.tally[0].pool > 0)


@inline
def _collect(instance: Instance, walk: Walk, archive: Archive, is_kept: bool) -> None:
    """Archive a solution that is new to the front. Shelve its routes, and those of near misses."""
    if is_kept and offer(archive, walk.now):
        trim(archive)
        for route in range(len(walk.marks)):
            shelve(instance, walk.shelf, walk.now, route)
    elif walk.tally[0].is_close:
        for mark in walk.marks[: walk.tally[0].touched]:
            shelve(instance, walk.shelf, walk.now, mark.touched)


@inline
def _draw_from_pool(walk: Walk) -> int:
    """Make a few unassigned orders loose, moving them to the pool's end. Return how many."""
    tally = walk.tally[0]
    for last in range(tally.pool - 1, max(tally.pool - _MOST_DRAWN, 0) - 1, -1):
        other = below(walk.random_state, last + 1)
        walk.pool[last], walk.pool[other] = walk.pool[other], walk.pool[last]
        walk.loose[tally.loose] = walk.pool[last]
        tally.loose += 1
    return int(tally.loose)


@inline
def _sort_by_merit(ruling: Ruling, walk: Walk) -> None:
    """Put the loose orders of higher ranks first, and otherwise keep their order."""
    for count in range(1, walk.tally[0].loose):
        order, rank = walk.loose[count], count
        while rank > 0 and prize_of(ruling, walk.loose[rank - 1]) < prize_of(ruling, order):
            walk.loose[rank], rank = walk.loose[rank - 1], rank - 1
        walk.loose[rank] = order


@inline
def _ruin(
    instance: Instance, ruling: Ruling | None, walk: Walk, tuning: Tuning, terms: Terms, drawn: int
) -> None:
    """Change a few routes, bring them up to date, and list the orders that they lost as loose."""
    tally = walk.tally[0]
    seed = walk.own[below(walk.random_state, tally.own)]
    if drawn > 0 and uniform(walk.random_state) < (0.5 if terms.squeeze else 0.1):
        seed = walk.loose[0]
    may_swap = uniform(walk.random_state) < tuning.tail_chance
    if ruling is not None:
        may_swap &= not ruling.rules.orders[seed].is_pinned
    swapped = may_swap and exchange_tails(instance, walk, seed)
    if not swapped or uniform(walk.random_state) < tuning.seam_chance:
        remove_strings(instance, walk, tuning, seed)
    for mark in walk.marks[: tally.touched]:
        rebuild(instance, ruling, walk, mark.touched, terms.weights)
    for mark in walk.marks[: tally.touched]:
        node = walk.before.visits[instance.vehicles[mark.touched].start].next
        while node < instance.order_count:
            if walk.now.visits[node].route == UNASSIGNED:
                walk.loose[tally.loose] = node
                tally.loose += 1
            node = walk.before.visits[node].next


@inline
def _recreate_for_cost(
    instance: Instance, ruling: Ruling | None, walk: Walk, tuning: Tuning, terms: Terms, wanted: int
) -> bool:
    """Insert the loose orders, and return whether to keep the move.

    `wanted` is the merit of those that were unassigned. Leaving out less than that always wins.
    """
    tally = walk.tally[0]
    allowance = -terms.heat * tally.setback * math.log(1.0 - uniform(walk.random_state))
    change, left_out = cost_change(instance, walk, terms), 0
    tally.is_close = False
    alone = uniform(walk.random_state) < tuning.opening_chance
    for order in walk.loose[: tally.loose]:
        added = place(instance, ruling, walk, tuning, terms, order, alone)
        alone = False
        if added == math.inf:
            left_out += prize_of(ruling, order)
        else:
            change += added
        if left_out > wanted:
            return False
        if wanted == 0 and change > max(allowance, tally.setback):
            break  # The other orders would only add to it.
    if (instance.free_departure or ruling is not None) and (
        left_out < wanted or change <= allowance
    ):
        for mark in walk.marks[: tally.touched]:
            polish(instance, ruling, walk.now, mark.touched, terms.weights)
        change = cost_change(instance, walk, terms)
    if left_out == wanted and change > 1e-9 * tally.setback:  # Track a quantile of the setbacks.
        step = tuning.setback_quantile - (change <= tally.setback)
        tally.setback *= 1.0 + _SETBACK_STEP * step
    tally.is_close = change <= max(allowance, tuning.near_miss * tally.setback)
    return left_out < wanted or bool(change <= allowance)


@inline
def _recreate_for_room(
    instance: Instance,
    ruling: Ruling | None,
    walk: Walk,
    tuning: Tuning,
    terms: Terms,
    drawn: int,
    wanted: int,
) -> bool:
    """Keep a move that leaves out fewer orders, or ones left out no more often."""
    tally = walk.tally[0]
    absences = left_out = 0
    for order in walk.pool[tally.pool - drawn : tally.pool]:
        absences -= walk.absences[order]
    for order in walk.loose[: tally.loose]:
        if place(instance, ruling, walk, tuning, terms, order, False) == math.inf:
            left_out += prize_of(ruling, order)
            absences += walk.absences[order]
            walk.absences[order] += 1
    tally.is_close = left_out < wanted or absences <= 0
    return bool(tally.is_close)
