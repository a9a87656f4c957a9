"""Runs the hybrid search's phases: an initial solution, the preferred weights, then the front.

An episode is one run of simulated annealing, from a high temperature to a low one. On a small
problem the workers run many in parallel, and set partitioning recombines their routes. On a large
one they share a single episode by regions.
"""

import logging
from itertools import count

import numpy as np

from coldroute.argument_names import argument
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.core.budget import Budget
from coldroute.solvers.core.packing import pack
from coldroute.solvers.core.solution import to_plan
from coldroute.solvers.hybrid.elite_solutions import EliteSolutions
from coldroute.solvers.hybrid.episodes import minimise_fleet, run_episode
from coldroute.solvers.hybrid.objective_weights import draw_weights, stepped_weights, thin_front
from coldroute.solvers.hybrid.set_partitioning import recombination
from coldroute.solvers.hybrid.tuning import Tuning, tuning_for
from coldroute.solvers.hybrid.worker_group import WorkerGroup

_log = logging.getLogger(__name__)
FRONT_SIZE = 300
_LARGE_FRONT_VISITS, _MIN_FRONT_SIZE = 30_000, 12
"""A large problem's plans share few routes, and each route has to be checked, drawn and stored."""
_NOTABLE_OVERRUN_S = 1.0

# Shares of the budget.
_FIRST_DESCENT = 0.01
_FLEET_MINIMISATION, _WHEN_OVERLOADED = 0.4, 0.1
_MAX_FOR_PREFERRED = 0.8
_LARGE_FOR_PREFERRED = 0.6
_MIN_EPISODE = 0.004
_MAX_RECOMBINATION = 0.17
_FRONT_RECOMBINATION = 0.66
"""The last part of the front's share, which goes mostly to set partitioning."""

_MIN_FRONT_EPISODES = 12


def search(
    problem: Problem,
    weights: Objectives,
    budget: Budget,
    seed: int,
    threads: int,
    whole_front: bool = True,
    tuning: Tuning | None = None,
    start: Plan | None = None,
) -> list[Plan]:
    """Return a front around the best plan for `weights`. Without `whole_front`, only that plan.

    The initial solution is `start`, less the orders that make it late, plus those it leaves out.
    """
    instance = pack(problem)
    group = WorkerGroup(instance, tuning or tuning_for(instance), seed, threads, budget)
    if group.is_small:
        recombination.compile_kernels()
    with budget.running():
        _begin(group, weights, start or Plan(()))
        if group.is_small:
            _run_many_episodes(group, weights, whole_front)
        else:
            until = _LARGE_FOR_PREFERRED if whole_front else 1.0
            run_episode(group, [weights], group.tuning.long_episode_temperature, until)
        if whole_front:
            _sample_front(group) if group.is_small else _walk_front(group, weights)
    found, fitting = EliteSolutions(group.workers), _LARGE_FRONT_VISITS // len(problem.orders)
    size = FRONT_SIZE if group.is_small else max(fitting, _MIN_FRONT_SIZE)
    chosen = thin_front(found.points, weights, size) if whole_front else [found.best(weights)]
    return [to_plan(group.instance, found.solution(index)) for index in chosen]


def _begin(group: WorkerGroup, weights: Objectives, start: Plan) -> None:
    """Build the initial solution, measure moves a second briefly, and size the fleet."""
    group.build_first(start.routes, weights)
    if (overrun := -group.seconds_until(1.0)) > _NOTABLE_OVERRUN_S:
        _log.warning(
            "The first plan alone took %.0f s more than the time limit. Raise %s to improve on it.",
            *(overrun, argument("time_limit_s")),
        )
    run_episode(group, [weights], group.tuning.final_temperature, group.used() + _FIRST_DESCENT)
    nodes, capacities = group.instance.nodes, group.instance.vehicles["capacity"]
    demand = nodes["demand"][nodes["prize"] > 0].sum()
    fewest = max(np.ceil(demand / max(capacities.max(), 1e-9) - 1e-9), 1)
    dominates = _fixed_cost_dominates(group, weights) and demand <= capacities.sum()
    until = _FLEET_MINIMISATION if demand <= capacities.sum() else _WHEN_OVERLOADED
    minimise_fleet(
        group, weights, until, lambda s: dominates and (s.routes["size"] > 0).sum() > fewest
    )


def _fixed_cost_dominates(group: WorkerGroup, weights: Objectives) -> bool:
    """Return whether one vehicle costs more than all the running of the best plan."""
    group.workers[0].start_from(group.best(weights), weights)
    _, running = group.workers[0].costs(weights)
    return bool(weights.crew_cost * group.instance.vehicles["fixed_cost"].min() > running)


def _episode_share(group: WorkerGroup) -> float:
    moves = group.tuning.moves_per_order_squared * max(group.instance.order_count, 20) ** 2
    return max(moves / group.moves_per_worker, _MIN_EPISODE)


def _run_many_episodes(group: WorkerGroup, weights: Objectives, leave_time: bool) -> None:
    """Run as many episodes under the preferred weights as suit the budget, and recombine them."""
    tuning, start, episode = group.tuning, group.used(), _episode_share(group)
    until = (
        min(start + tuning.preferred_episodes * episode, _MAX_FOR_PREFERRED) if leave_time else 1
    )
    partitioning = tuning.partition_share * (until - start)
    episodes = max(1, round((until - partitioning - start) / episode))
    may_restart = not _fixed_cost_dominates(group, weights)
    for number, end in enumerate(np.linspace(start, until - partitioning, episodes + 1)[1:]):
        afresh = may_restart and number > 0
        ramped = afresh and number % 2 == 1
        run_episode(group, [weights], tuning.initial_temperature, end, afresh=afresh, ramped=ramped)
    while group.used() < until:
        recombination.recombine_for(group, weights, until)
        end = min(group.used() + partitioning / 3, until)
        run_episode(group, [weights], tuning.refining_temperature, end)


def _sample_front(group: WorkerGroup) -> None:
    """Run short episodes under random weights and, if time allows, recombine their routes."""
    tuning, threads, left = group.tuning, len(group.workers), 1.0 - group.used()
    ideal = tuning.front_episode * _episode_share(group)
    longest = left * threads / _MIN_FRONT_EPISODES
    has_time = 2 * ideal < longest
    share = max(ideal if has_time else longest, _MIN_EPISODE)
    tried: set[object] = set()
    for number in count():
        if has_time and group.used() >= 1.0 - _FRONT_RECOMBINATION * left:
            recombination.recombine_front(group, tried, min(group.used() + _MAX_RECOMBINATION, 1.0))
        if group.used() >= 1.0:
            return
        points = EliteSolutions(group.workers).points
        weights = [draw_weights(points, number * threads + n, group.random) for n in range(threads)]
        end, is_hot = min(group.used() + share, 1.0), has_time and number % 3 != 1
        temperature = tuning.initial_temperature if is_hot else tuning.refining_temperature
        afresh = is_hot and number % 3 == 2
        run_episode(group, weights, temperature, end, afresh=afresh, ramped=is_hot)


def _walk_front(group: WorkerGroup, weights: Objectives) -> None:
    """Move the weights away from the preferred ones in small steps, refining a plan at each."""
    found, threads = EliteSolutions(group.workers), len(group.workers)
    steps = stepped_weights(found.points[found.best(weights)], weights)
    ends = np.linspace(group.used(), 1.0, 1 + -(-len(steps) // threads))
    for number, end in enumerate(ends[1:]):
        own_steps = steps[number * threads :][:threads]
        run_episode(group, own_steps, group.tuning.front_temperature, end, ramped=True)
