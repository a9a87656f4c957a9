"""Insertion under rules: the options that seem cheapest are driven in full, and the best wins."""

import math
from typing import NamedTuple

from coldroute.jit import inline, routine
from coldroute.solvers.constraints.data import NO_RELOAD, Rules
from coldroute.solvers.constraints.route_repair import adopt
from coldroute.solvers.constraints.scheduling import arrange
from coldroute.solvers.constraints.scratch_route import NOBODY, Draft, add_stop, write_out
from coldroute.solvers.core.instance import Instance
from coldroute.solvers.core.random_numbers import below, uniform
from coldroute.solvers.core.route_timing import SLACK, can_carry
from coldroute.solvers.core.solution import Solution, link
from coldroute.solvers.hybrid.estimate import label
from coldroute.solvers.hybrid.options import list_options
from coldroute.solvers.hybrid.positions import list_promising
from coldroute.solvers.hybrid.tuning import Tuning
from coldroute.solvers.hybrid.walk import Terms, Walk, fixed_share, route_cost, spare_vehicle, touch

_ALONE, _PROMISING, _EVERYWHERE, _EVEN_IF_LATE = range(4)
_MOST_PRICED = 3
_MOST_FAILURES = 24
_LAST_RESORT = 1e30


class _Choice(NamedTuple):
    added: float
    after: int
    reload_before: int
    reload_after: int


@routine
def insert_by_rules(
    instance: Instance,
    rules: Rules,
    draft: Draft,
    walk: Walk,
    tuning: Tuning,
    terms: Terms,
    order: int,
    alone: bool,
) -> float:
    """Do as `recreate.insert` does, looking further for as long as that seems worth while."""
    solution, best = walk.now, _Choice(math.inf, NOBODY, NO_RELOAD, NO_RELOAD)
    for stage in range(_ALONE if alone else _PROMISING, _EVEN_IF_LATE + (rules.leeway > 0.0)):
        positions = _list_positions(instance, rules, walk, order, stage)
        count = list_options(
            instance,
            rules,
            draft,
            walk,
            terms,
            order,
            positions,
            stage != _PROMISING,
            stage == _EVEN_IF_LATE,
        )
        for option in draft.options[:count]:
            option.estimate += _LAST_RESORT * (uniform(walk.random_state) < tuning.blink_chance)
        best = _best_option(instance, rules, draft, solution, terms, order, count, best)
        if best.after != NOBODY and (stage != _PROMISING or not _opens_a_trip(solution, best)):
            break
    if best.after == NOBODY:
        return math.inf
    _draft_with(instance, rules, draft, solution, terms, order, best)
    route = solution.visits[best.after].route
    touch(walk, route)
    link(instance, solution, order, best.after)
    adopt(instance, rules, draft, solution)
    label_for_estimates(instance, solution, route)
    return best.added


@inline
def label_for_estimates(instance: Instance, solution: Solution, route: int) -> None:
    """Label a route of one trip as `estimate` needs it."""
    if instance.prices_time and solution.routes[route].reloads == 0:
        label(instance, solution, route)


@inline
def _opens_a_trip(solution: Solution, choice: _Choice) -> bool:
    before = solution.visits[choice.after]
    reloads = (choice.reload_before != NO_RELOAD) + (choice.reload_after != NO_RELOAD)
    is_new = reloads > (solution.visits[before.next].reload_depot != NO_RELOAD)
    return bool(is_new or solution.routes[before.route].size == 0)


@inline
def _list_positions(instance: Instance, rules: Rules, walk: Walk, order: int, stage: int) -> int:
    if stage == _ALONE:
        route = spare_vehicle(walk, below(walk.random_state, len(walk.fleets)))
        walk.positions[0] = instance.vehicles[route].start
        return int(route >= 0)
    if stage == _PROMISING:
        return 0 if rules.orders[order].is_pinned else list_promising(instance, walk, order)
    solution, count = walk.now, 0
    latest = instance.nodes[order].latest + SLACK if stage == _EVERYWHERE else math.inf
    for route in range(len(walk.marks)):
        vehicle = instance.vehicles[route]
        if walk.marks[route].is_locked or not rules.may_serve[vehicle.kind, order]:
            continue
        is_candidate = solution.routes[route].size > 0 or spare_vehicle(walk, vehicle.kind) == route
        node = (
            vehicle.start
            if is_candidate and can_carry(instance, solution, route, order)
            else vehicle.end
        )
        while node != vehicle.end and solution.visits[node].earliest_leave <= latest:
            walk.positions[count], node = node, solution.visits[node].next
            count += 1
    return count


@inline
def _best_option(
    instance: Instance,
    rules: Rules,
    draft: Draft,
    solution: Solution,
    terms: Terms,
    order: int,
    count: int,
    best: _Choice,
) -> _Choice:
    """Price the options in the order of their estimates, for as long as those promise a gain.

    After many that break a rule, only unused vehicles are tried.
    """
    priced = failures = 0
    for rank in range(count):
        least = rank
        for other in range(rank + 1, count):
            least = (
                other if draft.options[other].estimate < draft.options[least].estimate else least
            )
        option = draft.options[least]
        estimate, choice = (
            option.estimate,
            _Choice(0.0, option.after, option.reload_before, option.reload_after),
        )
        draft.options[least] = draft.options[rank]
        if priced == _MOST_PRICED or estimate >= best.added - 1e-9 * abs(estimate):
            break
        route = solution.visits[choice.after].route
        state = solution.routes[route]
        if failures >= _MOST_FAILURES and state.size > 0:
            continue
        if not _draft_with(instance, rules, draft, solution, terms, order, choice):
            failures += 1
            continue
        relief = instance.vehicles[route].fixed_cost * (1.0 - fixed_share(terms, state.size + 1))
        added = draft.clocks[1].cost - terms.weights.crew_cost * relief
        added -= route_cost(instance, solution, terms, route)
        priced += 1
        if added < best.added:
            best = _Choice(added, choice.after, choice.reload_before, choice.reload_after)
    return best


@inline
def _draft_with(
    instance: Instance,
    rules: Rules,
    draft: Draft,
    solution: Solution,
    terms: Terms,
    order: int,
    choice: _Choice,
) -> bool:
    """Draft a route with one more order, and return whether it is legal."""
    write_out(instance, rules, solution, solution.visits[choice.after].route, draft)
    add_stop(draft, choice.after, order, choice.reload_before, choice.reload_after)
    return arrange(instance, rules, draft, terms.weights, False) == NOBODY
